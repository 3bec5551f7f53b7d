"""Bring the cross-spectra of one or more recordings onto one set of sensors and one scale."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from ..core.arrays import Array
from ..core.checks import listing
from ..exceptions import SourceError
from .geometry import middle_position, to_common_position, with_sound_positions
from .sensors import FEWEST_SENSORS, average_reference
from .spectra import CrossSpectra

# A sensor is used if it is good in more than this share of the recordings. So up to four
# recordings, such as one subject's conditions, use only the sensors that all have.
_QUORUM = 0.75
# The sensor noise that interpolation assumes, as a share of the brain's power.
_NOISE = 1e-3


def common_sensors(
    good: Sequence[Sequence[str]], infos: Sequence[mne.Info]
) -> mne.Info:
    """Return the info of the sensors that most recordings have, without what names a person."""
    counts = Counter(name for names in good for name in names)
    wanted = {name for name in counts if counts[name] > _QUORUM * len(good)}
    fullest = max(infos, key=lambda info: len(wanted.intersection(info.ch_names)))
    picks = [n for n, name in enumerate(fullest.ch_names) if name in wanted]
    fewest = min(len({fullest.ch_names[n] for n in picks} & set(x)) for x in good)
    if fewest < max(FEWEST_SENSORS, 2 * len(picks) / 3):
        raise SourceError(
            f"The recordings have only {fewest} good sensors in common, and differ in "
            f"{listing(sorted(set(counts) - wanted))}; give the same sensors the same names."
        )
    info = mne.pick_info(fullest, picks, verbose="error")
    info["bads"] = []
    # Without a date, MNE need not move the file's own dates, which it cannot move before 1901.
    info = mne.io.anonymize_info(info.set_meas_date(None), verbose="error")
    if (position := middle_position(infos)) is not None:
        info["dev_head_t"] = position
    return with_sound_positions(info)


def in_common_position(
    spectra: CrossSpectra, own: mne.Info, info: mne.Info
) -> CrossSpectra:
    """Move a recording's MEG to the common position of the head."""
    names = [name for name in spectra.names if name in info.ch_names]
    if (mapping := to_common_position(own, info, names)) is None:
        return spectra
    chosen = np.eye(len(spectra.names))[[spectra.names.index(name) for name in names]]
    return replace(spectra.mapped(mapping @ chosen), names=names)


def on_sensors(spectra: CrossSpectra, info: mne.Info, fields: Array) -> CrossSpectra:
    """Take the average reference, and interpolate the sensors that it lacks.

    A missing sensor gets its expected value, given the others, if all dipoles were alike active.
    """
    types = np.array(info.get_channel_types())
    names = info.ch_names
    known = np.isin(names, spectra.names)
    columns = [spectra.names.index(name) for name in np.array(names)[known]]
    mapping = np.zeros((len(names), len(spectra.names)))
    mapping[known, columns] = 1
    for kind in np.unique(types[~known]):
        good = known & (types == kind)
        absent = ~known & (types == kind)
        if not good.any():
            raise SourceError(
                f"Only some of the recordings have {kind}; choose a type with picks."
            )
        gain = fields.reshape(len(names), -1)
        reference = average_reference(types[good])
        offset = np.full(good.sum(), (kind == "eeg") / good.sum())
        given = reference @ gain[good]
        wanted = gain[absent] - offset @ gain[good]
        covariance = given @ given.T
        covariance += _NOISE * covariance.diagonal().mean() * np.eye(good.sum())
        weights = np.linalg.solve(covariance, given @ wanted.T).T @ reference + offset
        mapping[absent] = weights @ mapping[good]
    return replace(
        spectra.mapped(average_reference(list(types)) @ mapping), names=list(names)
    )


def pooled(spectra: Iterable[CrossSpectra]) -> CrossSpectra:
    """Average recordings on the same sensors, each scaled to their mean power in the band."""
    sums = dict[str, Any]()
    count = 0
    n_flanks = 2
    for one in spectra:
        power = np.trace(one.band.sum(axis=0))
        terms = {key: getattr(one, key) / power for key in ("band", "flanks", "coarse")}
        terms |= {"counts": 1 / one.counts, "power": power}
        sums = {key: sums.get(key, 0) + term for key, term in terms.items()}
        count = count + 1
        n_flanks = min(n_flanks, one.n_flanks)
    counts = count**2 / sums.pop("counts")
    power = sums.pop("power") / count
    means = {key: total * (power / count) for key, total in sums.items()}
    return replace(one, counts=counts, n_flanks=n_flanks, **means)

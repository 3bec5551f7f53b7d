"""Find the sources of a rhythm under the scalp."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import mne
import numpy as np
import xarray as xr

from ..core.arrays import Array
from ..core.checks import check_count, check_option, warn
from ..core.unmixing.subspace import leading_directions
from ..jobs import run_jobs
from ..phases.kernels import Band, check_band
from .head import HeadModel, SourceError
from .lobes import place_names
from .pooling import common_sensors, on_sensors, pooled
from .result import FORMAT, FORMAT_VERSION, VOLTS, Sources
from .sensors import average_reference, check_instance, read_sensors, type_scales
from .spectra import CrossSpectra
from .unmixing import Subspace, Unmixed, stability

# More sources than this make too many edges for some minutes of data.
_MOST_SOURCES = 20
# Sources that are left out are worth a warning once they hold this share of the rhythm.
_LEFT_OUT = 0.1


def check_n_sources(n_sources: Any, name: str = "n_sources") -> None:
    """Refuse anything but ``"auto"`` and a count of at least two."""
    if isinstance(n_sources, str):
        check_option(f"{name}, if not a number,", n_sources, ["auto"])
    else:
        check_count(name, n_sources, 2)


def _choose_count(whole: Subspace, found: int, n_sources: Any, band: Band) -> int:
    """Return the number of sources, saying so if the rhythm or the sensors do not allow it."""
    words = "{:g} to {:g} Hz".format(*band)
    room = max(min(whole.rank, 2 * whole.basis.shape[1]) // 2, 1)
    if found < 2:
        fault = (
            f"{'Only one source' if found else 'No rhythm'} stands out in {words} against the "
            "frequencies beside it"
        )
        remedy = "Choose a band around a peak of the spectrum, or use more data"
        if n_sources == "auto":
            raise SourceError(f"{fault}, so there is no network to find. {remedy}.")
        warn(f"{fault}, so the sources are mostly background. {remedy}.")
    if (n_sources != "auto" and n_sources >= whole.basis.shape[1]) or room < 2:
        raise SourceError(
            f"The data have only {whole.basis.shape[1]} usable dimensions, too few for "
            f"{max(found, 2) if n_sources == 'auto' else n_sources} sources; ask for fewer, or "
            "use more sensors, more data or less cleaning."
        )
    count = min(found, room, _MOST_SOURCES) if n_sources == "auto" else int(n_sources)
    if count > room or (found > room and whole.left_out(count) > _LEFT_OUT):
        warn(
            f"There are too few sensors for the sources: {whole.rank} dimensions can tell about "
            f"{room} apart, not {max(count, found)}. Some sources are then blends, and their edges "
            "may be false; use more sensors or a narrower band."
        )
    return count


def _scaled_fields(head: HeadModel, types: list[str], scales: Array) -> Array:
    """Return the fields as the data are referenced and scaled, with EEG and MEG alike."""
    fields = np.tensordot(scales[:, None] * average_reference(types), head.fields, 1)
    is_eeg = np.array(types) == "eeg"
    for own in (is_eeg, ~is_eeg):
        if own.any():
            fields[own] /= np.sqrt(np.mean(fields[own] ** 2))
    return fields


def _dataset(
    space: Subspace, found: list[Unmixed], head: HeadModel, scales: Array
) -> xr.Dataset:
    """Describe the sources in the sensors' own units, strongest first."""
    spectra = space.spectra
    whole, *halves = found
    band = spectra.band.sum(axis=0)
    flanks = spectra.flanks.sum(axis=0)
    filters = whole.filters
    patterns = np.linalg.solve(filters @ band @ filters.T, filters @ band)
    signs = np.sign(
        np.take_along_axis(patterns, np.abs(patterns).argmax(axis=1)[:, None], 1)
    )
    kept = leading_directions(spectra.total, len(band))[0]
    first = patterns @ kept
    second = whole.fields.T @ kept
    gof = (first * second).sum(axis=1) ** 2 / (
        (first**2).sum(axis=1) * (second**2).sum(axis=1)
    )
    inside, beside, *coarse = np.einsum(
        "fkc,kc->fk", filters @ np.array([band, flanks, *spectra.coarse]), filters
    )
    in_hertz = np.array(coarse).T
    dataset = xr.Dataset(
        {
            "patterns": (("source", "channel"), signs * patterns / scales / VOLTS),
            "filters": (("source", "channel"), signs * filters * scales * VOLTS),
            "positions": (("source", "axis"), head.points[whole.points]),
            "gof": ("source", gof),
            "stability": ("source", stability(whole, halves, band)),
            "ratio": ("source", inside / beside),
            "spectra": (("source", "freq"), np.where(in_hertz > 0, in_hertz, np.nan)),
            "scales": ("channel", scales),
            "band": (("channel", "other"), band),
            "total": (("channel", "other"), spectra.total),
        },
        coords={"channel": spectra.names, "freq": spectra.freqs},
    ).isel(source=np.argsort(-(patterns**2).sum(axis=1), kind="stable"))
    return dataset.assign_coords(
        source=place_names((dataset["positions"].values - head.centre) / head.radius)
    )


def _unmix(shared: tuple[Subspace, Array, int], half: int | None) -> Unmixed:
    space, fields, count = shared
    return space.unmix(fields, count, half)


def sources_of(
    spectra: Iterable[CrossSpectra],
    infos: Sequence[mne.Info],
    band: Band,
    n_sources: Any,
    forward: mne.Forward | None = None,
    n_jobs: int | None = 1,
) -> Sources:
    """Find one set of sources from some recordings' cross-spectra, which are read three times."""
    info = common_sensors([one.names for one in spectra], infos)
    types = info.get_channel_types()
    head = (
        HeadModel.of_sensors(info)
        if forward is None
        else HeadModel.of_forward(forward, info.ch_names)
    )
    powers = [
        np.einsum("hcc->c", on_sensors(x, info, head.fields).flanks) for x in spectra
    ]
    scales = type_scales(types, np.mean(powers, axis=0))
    counts = []

    def scaled(one: CrossSpectra) -> CrossSpectra:
        one = on_sensors(one, info, head.fields).mapped(np.diag(scales))
        counts.append(Subspace.of(one).n_rhythmic)
        return one

    space = Subspace.of(pooled(map(scaled, spectra)))
    # Unlike heads smear a source over several directions, which no one recording has.
    count = _choose_count(space, min(space.n_rhythmic, max(counts)), n_sources, band)
    if count > len(head.points):
        raise SourceError(
            f"forward has {len(head.points)} points for {count} sources; use a whole brain."
        )
    shared = (space, _scaled_fields(head, types, scales), count)
    found = list(run_jobs(_unmix, shared, [None, 0, 1], n_jobs, "Finding sources"))
    dataset = _dataset(space, found, head, scales).assign_attrs(
        format=FORMAT,
        format_version=FORMAT_VERSION,
        band=np.array(band),
        head="sphere" if forward is None else "forward",
        centre=head.centre,
        radius=head.radius,
        rank=space.rank,
        n_directions=space.basis.shape[1],
        n_rhythmic=space.n_rhythmic,
        n_recordings=len(infos),
    )
    return Sources(dataset, info)


@mne.verbose
def find_sources(
    data: Any,
    *,
    fmin: float,
    fmax: float,
    n_sources: int | Literal["auto"] = "auto",
    forward: mne.Forward | None = None,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
) -> Sources:
    """Find the sources of a rhythm from EEG or MEG sensors, without an MRI.

    Each sensor records a mixture of all sources, which hides their network. This finds the
    directions in which the band stands out from the frequencies beside it, and turns them until
    each looks like one dipole. It does not look at phase lags, so the same data may then be tested
    with ``method="pce_imag"``.

    Parameters
    ----------
    data : Raw | Epochs | list
        A recording with positions, in any reference, that is not filtered to the band. A list of
        conditions, runs or subjects gives one set for all, to which each counts equally.
    fmin, fmax : float
        The band, in Hz.
    n_sources : int | "auto"
        ``"auto"`` takes those that stand out by more than chance, up to 20 and up to half the
        rank. Too few are worse than too many: one that is left out links those that it drives.
    forward : mne.Forward | None
        The head. By default a sphere is fitted to the sensors, which is enough to separate
        sources, but places them only roughly.
    picks : str | list | slice | None
        The sensors. By default all good EEG and MEG sensors that have a position.
    tmin, tmax : float | None
        Use only these times.
    n_jobs : int | None
        The number of workers. It does not change the result.
    verbose : bool | str | int | None
        MNE's logging level.

    Returns
    -------
    sources : Sources
        The sources, strongest first. Their :meth:`~Sources.transform` gives their signals.

    Raises
    ------
    ValueError
        If no rhythm stands out in the band, or the sensors are too few, have no positions or lie
        inside the head.

    Examples
    --------
    >>> from mne_pce import find_sources, simulation, stats
    >>> epochs, _ = simulation.simulate_scalp([(0, 1, 0.02)], 60, n_sources=3, rng=0)
    >>> sources = find_sources(epochs, fmin=8, fmax=13, verbose=False)
    >>> stats.edge_test(
    ...     sources.transform(epochs), method="pce_imag", fmin=8, fmax=13, faverage=True,
    ...     verbose=False)
    <StatsResult | pce_imag, direct: 1 of 3 significant at 0.05, correction fdr>
    """
    check_n_sources(n_sources)
    spectra = []
    infos = []
    for inst in data if isinstance(data, list | tuple) and data else [data]:
        check_instance(inst)
        band = check_band((fmin, fmax), inst.info["sfreq"], "The band")
        spectra.append(
            CrossSpectra.of(
                read_sensors(inst, picks, forward is None, (tmin, tmax)), band
            )
        )
        infos.append(inst.info)
    return sources_of(spectra, infos, band, n_sources, forward, n_jobs)

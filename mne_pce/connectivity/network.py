"""Find and fit one person's own network."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import mne
import numpy as np
import pandas as pd
import xarray as xr

from ..caveats import issue, issues_caveats, repeating, warn
from ..core.arrays import Seed, spread
from ..core.checks import check_count, check_number, check_option
from ..core.inference.influence import MIN_UNITS
from ..engine.estimation import estimate
from ..engine.grid import Analysis
from ..engine.same_frequency.options import EpochOptions
from ..exceptions import MixingWarning, TooFewDataError, TooFewDataWarning
from ..networks.conditions import (
    alternating,
    as_mne,
    by_condition,
    cleaned_alike,
    read_conditions,
    with_average_reference,
)
from ..networks.fits import fit_ends, fit_halves, fit_with_noise
from ..networks.halves import LADDER
from ..networks.subject import METHODS, MNI, SubjectNetwork
from ..phases.kernels import Band, check_band
from ..phases.settings import slope_spectrum, taper_settings
from ..power.matching import OF_SCALP_SENSORS, check_matchable
from ..power.spectra import LEAST_SNR, PowerSpectra
from ..recording.channels import are_intracranial
from ..recording.inputs import read_recording
from ..recording.marks.mixing import are_scalp_sensors
from ..recording.marks.unmixed import source_set
from ..recording.recording import Recording
from ..sources.anatomy import contacts_mni
from ..sources.find import check_n_sources, find_sources
from ..sources.result import Sources
from ..stats.common.inference import Inference
from ..stats.within.arrows import slope_indices
from ..stats.within.presence import PresenceTest, run_together

# Penalties from 0.02 to 0.3 found the same edges and changes in ``benchmarks.groups``.
REG = 0.1


def _own_sources(
    recordings: Mapping[str, Recording],
    n_epochs: int,
    band: Band,
    sources: Any,
    forward: Any,
) -> Sources:
    if isinstance(sources, Sources):
        return sources
    equal = [as_mne(x.take(spread(x.n_epochs, n_epochs))) for x in recordings.values()]
    return find_sources(
        equal, fmin=band[0], fmax=band[1], n_sources=sources, forward=forward
    )


def _nodes(recording: Recording, sources: Sources | None, kind: str) -> pd.DataFrame:
    if sources is not None:
        return sources.to_data_frame().filter(["name", *MNI, "region", "doubt"])
    assert recording.info is not None
    places = contacts_mni(recording.info)
    if kind != "contacts":
        places[:] = np.nan
    return pd.DataFrame({"name": recording.node_names, **dict(zip(MNI, places.T))})


def _pooled(
    options: EpochOptions, recordings: list[Recording], methods: list[str]
) -> dict[str, Any]:
    """Fit and test all the conditions together, which is blind to their difference."""
    data = np.concatenate([x.data for x in recordings], axis=1)
    recording = replace(recordings[0], data=data, trials={}, kept=None, selection=None)
    analysis = options.plan(recording)
    estimates = estimate(analysis, [*methods, "isolated"], 1)
    edges = analysis.layout.edges
    pvalues = np.full((len(METHODS), len(edges[0])), np.nan)
    inference = Inference.of(None, 0.05, 1000, 0)
    try:
        tests = [PresenceTest.of(analysis, x, inference, "direct") for x in methods]
        for method, test in zip(methods, run_together(tests, estimates, "auto", 1)):
            pvalues[METHODS.index(method)] = test["pvalue"].ravel()
            issue(test.caveats)
    except TooFewDataError as error:
        warn(
            f"The edges were not tested, so none counts as clear. {error}",
            TooFewDataWarning,
        )
    limits = {"fmin": options.fmin, "fmax": options.fmax}
    return {
        "pooled": ("edge", estimates[0]["isolated"].values.ravel()),
        "pvalue": (("measure", "edge"), pvalues),
        "common_contact": (
            "edge",
            analysis.dimensions.common_contacts[edges].astype(np.int8),
        ),
        "lead": (
            "edge",
            slope_indices(recording, slope_spectrum(recording, limits), edges),
        ),
    }


def _with_noise(
    options: EpochOptions, analyses: Sequence[Analysis], band: Band, rng: Seed
) -> tuple[dict[str, Any], str]:
    """Return the fits with added noise or else NaN, and the reason for that."""
    recordings = [x.recording for x in analyses]
    n_nodes = len(recordings[0].nodes)
    shape = (2, n_nodes * (n_nodes - 1) // 2)
    matched, ladder = (
        np.full((len(recordings), n, *shape), np.nan, complex) for n in (1, len(LADDER))
    )
    snr = np.full((len(recordings), n_nodes), np.nan)
    reason = OF_SCALP_SENSORS if any(map(are_scalp_sensors, recordings)) else ""
    try:
        spectra = [PowerSpectra.over_time(x, band) for x in recordings]
        check_matchable(spectra)
    except ValueError as error:
        reason = str(error)
    if not reason:
        snr = 10 * np.log10(np.maximum([x.snr for x in spectra], LEAST_SNR))
        matched, ladder = fit_with_noise(options, analyses, spectra, rng)
    return {
        "matched": (
            ("condition", "draw", "half", "edge"),
            matched.astype(np.complex64),
        ),
        "ladder": (("condition", "step", "half", "edge"), ladder.astype(np.complex64)),
        "snr": (("condition", "node"), snr),
    }, reason


def _fitted(
    recordings: Mapping[str, Recording],
    n_epochs: int,
    band: Band,
    methods: list[str],
    model: dict[str, Any],
    rng: Seed,
) -> xr.Dataset:
    """Make all the fits. The first of the ``methods`` is the network's own."""
    first = next(iter(recordings.values()))
    settings = taper_settings(first, band, "lengthen them")
    options = EpochOptions.from_keywords(settings | model)
    equal = [x.take(spread(x.n_epochs, n_epochs)) for x in recordings.values()]
    analyses = list(map(options.plan, equal))
    fits = [estimate(x, ["isolated"], 1)[0]["isolated"] for x in analyses]
    with repeating():
        noisy, unmatched = _with_noise(options, analyses, band, rng)
        ends = [fit_ends(options, x, n_epochs) for x in recordings.values()]
    variables = {
        "whole": (("condition", "edge"), [x.values.ravel() for x in fits]),
        "halves": (("condition", "half", "edge"), list(map(fit_halves, analyses))),
        "ends": (("condition", "end", "half", "edge"), ends),
        **noisy,
        **_pooled(options, equal, methods),
    }
    described = [x.attrs | {"freqs": x.layout.freqs, "band": band} for x in fits]
    return xr.Dataset(
        variables,
        {
            "condition": list(recordings),
            "node": first.node_names,
            "measure": list(METHODS),
        },
        {
            "method": methods[0],
            "band": np.array(band),
            "reg": model["reg"],
            "amplitude": model["amplitude"],
            "n_epochs": n_epochs,
            "seconds": n_epochs * first.n_times / first.sfreq,
            "unmatched": unmatched,
            "fits": json.dumps(described, default=lambda x: x.tolist()),
        },
    )


@issues_caveats
@mne.verbose
def subject_network(
    data: Any,
    *,
    fmin: float,
    fmax: float,
    method: str = "pce_imag",
    sources: Sources | int | bool | Literal["auto"] = "auto",
    forward: Any = None,
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    evoked: str = "auto",
    duration: float = 2.0,
    n_epochs: int | None = None,
    reg: float = REG,
    amplitude: float = 0.0,
    rng: Seed = 0,
    verbose: bool | str | int | None = None,
) -> SubjectNetwork:
    """Find one person's own network, and fit it in each of their conditions.

    No two brains are alike, so filters that are common to a group lose most of its network. Scalp
    sensors therefore get the person's own sources, from all conditions together. Intracranial
    contacts are used as they are. Every condition gives equally many epochs of the same channels,
    and loses the dimensions that the cleaning of any other took away. Each is fitted whole, in
    halves, and with matched noise.

    Give a list of the results to :func:`~mne_pce.stats.network_test` and
    :func:`~mne_pce.shared_edges`. The method is mne-pce's own.

    Parameters
    ----------
    data : Raw | Epochs | dict
        One person's recording, or a dict of them by condition. It must not be filtered to the band.
    fmin, fmax : float
        The band, in Hz.
    method : "pce_imag" | "pce"
        The measure. Some mixing remains between sources, and only the lagged part is free of it.
    sources : "auto" | int | False | Sources
        Find as many sources as stand out, or this many; or take the channels as they are; or use
        sources that you found, picked or labelled yourself, from all conditions together.
    forward : mne.Forward | "sphere" | None
        The head. By default a sphere is fitted to the sensors, which is enough to separate
        sources, but places them only roughly. For more than 20 sources of EEG the default is
        fsaverage's head, which takes some seconds; ``"sphere"`` keeps the sphere.
    picks : str | list | slice | None
        The channels to use, by type, name or number. By default, the good data channels.
    tmin, tmax : float | None
        Use only these times.
    evoked : "auto" | "keep" | "remove"
        Channels that each respond to an event are locked to each other, with a lag if their
        latencies differ. ``"remove"`` first subtracts the mean over epochs, for each kind of event.

        ``"auto"`` does so if the epochs start before time 0.
    duration : float
        The length of the epochs that Raw is cut into, in seconds.
    n_epochs : int | None
        Use at most this many epochs of each condition. To compare groups, give everyone the same.
    reg, amplitude : float
        The penalty, and the weight of amplitude; see :func:`~mne_pce.pce_connectivity_epochs`.
        Give everyone the same.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.

    Returns
    -------
    network : SubjectNetwork
        The nodes and the fits, without the recording.

    Raises
    ------
    ValueError
        If sources are to be found and no rhythm stands out in the band, or the sensors are too few
        or have no positions.

    Examples
    --------
    >>> from mne_pce import simulation, subject_network
    >>> epochs, _ = simulation.simulate_scalp([(0, 1, 0.02)], 80, n_sources=3, rng=0)
    >>> subject_network(dict(rest=epochs[:40], task=epochs[40:]), fmin=8, fmax=13, verbose=False)
    <SubjectNetwork | pce_imag of 3 sources, 8 to 13 Hz, in rest, task>
    """
    check_option("method", method, METHODS)
    check_number("reg, which must be one number for everyone,", reg, zero=True)
    check_number("amplitude", amplitude, zero=True)
    check_number("duration", duration)
    if n_epochs is not None:
        check_count("n_epochs", n_epochs, MIN_UNITS)
    if not isinstance(sources, Sources | bool):
        check_n_sources(sources, "sources")
    given = by_condition(data)
    recordings = read_conditions(given, picks, (tmin, tmax), duration, evoked)
    first = next(iter(recordings.values()))
    assert first.info is not None
    band = check_band((fmin, fmax), first.sfreq, "The band")
    n_epochs = min(
        n_epochs or first.n_epochs, *(x.n_epochs for x in recordings.values())
    )
    in_turns = alternating(recordings)
    kind = "contacts" if are_intracranial(first.info) else "sources"
    found = None
    if kind == "sources" and sources is not False and not source_set(first.info):
        referenced = {name: with_average_reference(x) for name, x in recordings.items()}
        recordings = cleaned_alike(referenced)
        found = _own_sources(
            recordings, n_epochs, band, "auto" if sources is True else sources, forward
        )
        with repeating():
            recordings = {
                k: read_recording(found.transform(as_mne(x)))
                for k, x in recordings.items()
            }
    else:
        recordings = cleaned_alike(recordings)
        if kind == "sources" and not source_set(first.info):
            kind = "channels"
    methods = (
        list(dict.fromkeys([method, *METHODS])) if kind == "contacts" else [method]
    )
    model = {"reg": reg, "amplitude": amplitude}
    dataset = _fitted(recordings, n_epochs, band, methods, model, rng)
    dataset["alternating"] = ("condition", "other"), in_turns.astype(np.int8)
    if dataset.attrs["unmatched"] == OF_SCALP_SENSORS:
        warn(OF_SCALP_SENSORS, MixingWarning)
    return SubjectNetwork(
        dataset.assign_attrs(kind=kind), _nodes(first, found, kind), found
    )

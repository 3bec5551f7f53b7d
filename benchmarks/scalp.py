"""Calibrations of ``find_sources``, in heads that it does not know and on real recordings."""

import os
from functools import cache
from pathlib import Path

import mne
import numpy as np

from mne_pce import (
    find_sources,
    pce_connectivity_epochs,
    simulation,
    stats,
    to_data_frame,
)
from mne_pce.pipeline.positions import place_channels
from tests.heads import real_head
from tests.scalp import score

from .signals import eeg

BAND = {"fmin": 8, "fmax": 13}
POOLED = BAND | {"faverage": True}
# The background is 3 or 10 times weaker than the sources.
LEVELS = {"strong": 10 * np.log10(3), "weak": 10.0}
SENSORS = ("biosemi64", "biosemi32", "10-20", "neuromag", "maxwell")


def recording(rng, sensors, level, **options):
    """Simulate in the real head, with stretches of real EEG as the sources' own rhythms."""
    info, forward = real_head(sensors.replace("maxwell", "neuromag"))
    epochs, truth = simulation.simulate_scalp(
        sensors=info,
        forward=forward,
        courses=eeg(),
        snr=LEVELS[level],
        rng=rng,
        **options,
    )
    if sensors == "maxwell":
        raw = mne.io.RawArray(np.hstack(epochs.get_data()), epochs.info)
        raw = mne.preprocessing.maxwell_filter(
            raw, origin=(0, 0, 0.04), bad_condition="ignore"
        )
        epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    return epochs, truth


def lagged(epochs, method="pce_imag", **options):
    return stats.edge_test(epochs, method=method, reg=0.01, **POOLED | options)


def network(rng, sensors, level):
    epochs, truth = recording(rng, sensors, level)
    sources = find_sources(epochs, **BAND)
    signals = sources.transform(epochs)
    pairs = truth.match(signals)
    errors = [
        np.linalg.norm(
            sources.positions[sources.names.index(name)] - truth.positions[n]
        )
        for name, (n, _) in pairs.items()
    ]
    return score(lagged(signals), truth, pairs) | {
        "correlation": sum(r for _, r in pairs.values()) / len(truth.positions),
        "sources": len(sources.names),
        "median error in mm": 1e3 * np.median(errors),
    }


def uncoupled(rng, sensors, level, n_sources):
    epochs, _ = recording(rng, sensors, level, edges=[], n_sources=n_sources)
    sources = find_sources(epochs, **BAND)
    found = lagged(sources.transform(epochs)).significant.get_data()
    return {"runs with an edge": found.any(), "sources": len(sources.names)}


def _lcmv(epochs, forward, count):
    """Return a beamformer's filters at the peaks of the band's power over the flanks'."""
    band, flanks = (
        mne.compute_covariance(epochs.copy().filter(*edges, method="iir"))
        for edges in [(8, 13), (15, 30)]
    )
    beams = mne.beamformer.make_lcmv(
        epochs.info,
        forward,
        band,
        0.05,
        flanks,
        pick_ori="max-power",
        reduce_rank=False,
    )
    identity = mne.EvokedArray(np.eye(len(epochs.ch_names)), epochs.info)
    filters = mne.beamformer.apply_lcmv(identity, beams).data
    ratio = np.einsum("pc,pc->p", filters @ band.data, filters) / np.einsum(
        "pc,pc->p", filters @ flanks.data, filters
    )
    points = forward["source_rr"]
    peaks = []
    for point in np.argsort(-ratio):
        if all(np.linalg.norm(points[point] - points[x]) > 0.03 for x in peaks):
            peaks.append(point)
    return filters, peaks[:count]


def rivals(rng, level):
    """Give each rival the true number of sources; a source's sensor is its strongest."""
    epochs, truth = recording(rng, "biosemi64", level)
    epochs.set_eeg_reference(projection=True).apply_proj()
    forward = real_head("biosemi64")[1]
    count = len(truth.positions)

    def judged(signals, method="pce_imag"):
        return score(lagged(signals, method), truth, truth.match(signals))

    def through(filters):
        info = mne.create_info(len(filters), epochs.info["sfreq"], "eeg")
        return mne.EpochsArray(filters @ epochs.get_data(), info)

    ours = find_sources(epochs, **BAND).transform(epochs)
    ica = mne.preprocessing.ICA(count, random_state=0).fit(
        epochs.copy().filter(8, 13, method="iir")
    )
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[:count]
    beams, peaks = _lcmv(epochs, forward, count)
    known = np.linalg.norm(
        forward["source_rr"] - truth.positions[:, None], axis=2
    ).argmin(axis=1)
    peak = np.abs(truth.patterns - truth.patterns.mean(axis=1, keepdims=True)).argmax(
        axis=1
    )
    sensors = {epochs.ch_names[c]: (n, 1) for n, c in enumerate(peak)}
    found = {
        "ours": judged(ours),
        "ours, leak=0": score(lagged(ours, leak=0), truth, truth.match(ours)),
        "ours, true head": judged(
            find_sources(epochs, forward=forward, **BAND).transform(epochs)
        ),
        "ours, kappa": judged(ours, "pce"),
        "ours, imcoh": judged(ours, "imcoh"),
        "sensors, kappa": score(lagged(epochs, "pce"), truth, sensors),
        "sensors, lagged": score(lagged(epochs), truth, sensors),
        "ICA": judged(through(unmixing)),
        "LCMV at its peaks": judged(through(beams[peaks])),
        "LCMV at the true places": judged(through(beams[known])),
    }
    return {
        f"{name}: {key}": x for name, own in found.items() for key, x in own.items()
    }


def study(rng, strength):
    """Compare 16 subjects twice; the link from 1 to 3 falls from 0.7 to some ``strength``.

    Their heads differ, and each source moves by 5 mm along each axis and turns by about 15 degrees.
    """
    _, shared = recording(rng, "biosemi64", "weak", n_epochs=1)
    moments = rng.standard_normal((9, 3))
    subjects = []
    moments /= np.linalg.norm(moments, axis=1, keepdims=True)
    for variant in range(1, 17):
        info, forward = real_head("biosemi64", variant)
        own = {
            "positions": shared.positions + rng.normal(0, 0.005, (9, 3)),
            "orientations": moments + rng.normal(0, 0.2, (9, 3)),
            "snr": rng.uniform(*LEVELS.values()),
        }
        subjects.append(
            [
                simulation.simulate_scalp(
                    n_epochs=60, strength=[0.7, 0.7, x, 0.7, 0.7], sensors=info,
                    forward=forward, courses=eeg(), rng=rng, **own,
                )
                for x in (0.7, strength)
            ]
        )  # fmt: skip
    sources = find_sources([x for own in subjects for x, _ in own], **BAND)
    signals = [[sources.transform(x) for x, _ in own] for own in subjects]
    votes = [own[0][1].match(x[0]) for own, x in zip(subjects, signals)]
    ends = {
        max(
            sources.names,
            key=lambda name: sum(
                r for x in votes for m, r in [x.get(name, (-1, 0))] if m == n
            ),
        )
        for n in (1, 3)
    }
    first, second = (
        [
            pce_connectivity_epochs(x, method="pce_imag", reg=0.01, **POOLED)
            for x in side
        ]
        for side in zip(*signals)
    )
    figures = {"sources": len(sources.names)}
    for correction in ("cluster", "max"):
        table = stats.group_test(
            first, second, correction=correction, rng=rng
        ).to_data_frame()
        edges = [{x.source, x.target} for x in table.query("significant").itertuples()]
        figures[f"{correction}: the edge"] = ends in edges
        figures[f"{correction}: any edge"] = bool(edges)
        figures[f"{correction}: other edges"] = sum(x != ends for x in edges)
    return figures


@cache
def real_epochs(name):
    raw = eeg()
    if name != "EEGLAB":
        raw = mne.io.read_raw(
            Path(os.environ["MNE_PCE_DATA"], "eegmmidb", f"{name}.edf")
        )
        place_channels(
            raw.crop(0, raw.times[-1] - 1), None
        )  # The files end in padding.
    return mne.make_fixed_length_epochs(raw, 2, preload=True)


def split_half(rng, name):
    """Correlate the lagged coupling of random halves, with the sources found in the first."""
    epochs = real_epochs(name)
    halves = [
        epochs[np.sort(x)] for x in np.array_split(rng.permutation(len(epochs)), 2)
    ]

    def agreement(parts):
        cons = (pce_connectivity_epochs(x, method="pce_imag", **POOLED) for x in parts)
        return np.corrcoef([to_data_frame(x)["value"] for x in cons])[0, 1]

    sources = find_sources(halves[0], **BAND)
    return {
        "between sources": agreement(map(sources.transform, halves)),
        "between sensors": agreement(halves),
        "sources": len(sources.names),
    }


REAL = [
    "EEGLAB",
    *(f"S00{n}R0{run}" for n in range(1, 5) for run in (1, 2)),
    "S001R04",
    "S001R08",
]
STUDIES = {
    **{f"scalp_network_{x}_{y}": (20, network, x, y) for x in SENSORS for y in LEVELS},
    **{
        f"scalp_uncoupled_{x}_{n}_{y}": (20, uncoupled, x, y, n)
        for x, n in [
            *((x, 9) for x in SENSORS),
            *((x, n) for x in SENSORS[::3] for n in (4, 14)),
        ]
        for y in LEVELS
    },
    **{f"scalp_rivals_{y}": (20, rivals, y) for y in LEVELS},
    "scalp_study_effect": (20, study, 0.4),
    "scalp_study_null": (80, study, 0.7),
    **{f"scalp_halves_{name}": (10, split_half, name) for name in REAL},
}

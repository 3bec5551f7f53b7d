"""What a study estimates and tests of each recording, at one level."""

from operator import itemgetter
from typing import Any

import mne
import numpy as np

from ...caveats import issue, repeating
from ...core.arrays import spread
from ...engine.estimation import estimate
from ...engine.grid import Analysis
from ...engine.same_frequency.dispatch import estimate_all
from ...engine.same_frequency.options import EpochOptions
from ...phases.kernels import Band
from ...pipeline.bands import SHOWN, fit_band, plan_band
from ...pipeline.margins import narrowed
from ...pipeline.pac import PAC, PAC_PHASE, fit_pac, plan_pac
from ...power.spectra import PowerSpectra
from ...questions.common.given import Work
from ...questions.presence.subjects import AS_TESTED
from ...recording.inputs import read_recording
from ...results.layout import EdgeValues


def spectra_of(epochs: mne.BaseEpochs, edges: Band) -> PowerSpectra:
    """Return the spectra around a band."""
    with repeating():
        return PowerSpectra.of(read_recording(epochs), edges)


def _split_half(analysis: Analysis) -> dict[str, float]:
    """Correlate the edges of the first and the second half; a single edge has no correlation."""
    (block,) = analysis.blocks()
    samples = analysis.samples(block, ["pce"])
    half = analysis.n_epochs // 2
    first, second = (
        samples.map(itemgetter(np.s_[:, :, part]))
        .coupling(analysis.model, analysis.layout.edges)[0]
        .ravel()
        for part in (slice(half), slice(half, None))
    )
    if len(first) < 2:
        return {"split_half_pce": np.nan, "split_half_pce_imag": np.nan}
    return {
        "split_half_pce": float(np.corrcoef(np.abs(first), np.abs(second))[0, 1]),
        "split_half_pce_imag": float(np.corrcoef(first.imag, second.imag)[0, 1]),
    }


def _of_fewer(
    epochs: mne.BaseEpochs, edges: Band, settings: dict[str, Any]
) -> dict[str, EdgeValues]:
    """Return the estimates of the epochs that are compared."""
    with repeating():
        if "phase_band" in settings:
            return {PAC: estimate(plan_pac(epochs, settings, 0), ["pce"], 1)[0]["pce"]}
        cons = estimate_all(
            epochs, EpochOptions.from_keywords(settings), list(SHOWN), 1, 1
        )
    return {
        method: x.with_values(x.values, band=list(edges)) for method, x in cons.items()
    }


def fit_level(
    epochs: mne.BaseEpochs,
    band: str,
    edges: Band,
    n_compared: int,
    n_tested: int,
    followed: bool,
    margin: int = 0,
    **settings: Any,
) -> Work:
    """Return the estimates and significant edges, the columns of ``quality.csv``, and spectra.

    Edges are tested on all ``n_tested`` epochs; what is compared across recordings comes from some.
    Where noise can be matched, the rhythm is also ``followed`` through the epochs.
    """
    halves = {}
    if "phase_band" in settings:
        fit = fit_pac(epochs, settings, margin, 1)
    else:
        analysis = plan_band(epochs, edges, settings, margin)
        fit = fit_band(analysis, band, settings, margin, 1)
        halves = _split_half(analysis)
    results = {x: fit.estimates[x] for x in (*SHOWN, PAC) if x in fit.estimates}
    compared = epochs
    if n_compared < n_tested:
        compared = epochs[spread(n_tested, n_compared)]
        results = {method + AS_TESTED: x for method, x in results.items()}
        results |= _of_fewer(compared, edges, fit.settings)
    if PAC_PHASE in fit.estimates:
        results[PAC_PHASE] = fit.estimates[PAC_PHASE]
    for method, test in fit.tests.items():
        if "between_sites" in test:
            results["pac_between_sites"] = test.fields["between_sites"]
        issue(test.caveats)
        results.setdefault(method, test.estimate)
        results[f"{method}_significant"] = test.marks
        if test.best_estimate is not test.estimate:
            results[method + AS_TESTED] = test.best_estimate
    quality = {key: fit.attrs[key] for key in ("rank", "n_refilled")}
    quality |= halves | {"conditioning": fit.conditioning}
    if not followed:
        return Work(results, quality, spectra_of(narrowed(compared, margin), edges))
    with repeating():
        spectra = PowerSpectra.over_time(read_recording(compared), edges, margin)
    return Work(results, quality, spectra)

"""Centre each band on every subject's own peak, found without regard to condition."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...files import Files
from ...phases.kernels import Band
from ...power.spectra import PowerSpectra, find_peak
from .. import recordings
from .plan import BandPlan, Plan, shortest_epoch
from .runner import Job, Note, Runner

# A filter moves in steps of this many Hz, so that one changed file seldom moves it.
_STEP = 0.25


def search_range(band: Band) -> Band:
    """Return where a band's rhythm may peak: 6.6 to 13.7 Hz for alpha, which slows with age."""
    low, high = band
    return max(0.8 * low, (low + high) / 2 / 1.6), 1.05 * high


def common_peak(spectra: Sequence[PowerSpectra], band: Band) -> float:
    """Return the peak of the mean over some recordings' channels, or NaN if there is none."""
    freqs = spectra[0].freqs
    relative = np.mean(
        [np.interp(freqs, x.freqs, x.relative.mean(axis=0)) for x in spectra], axis=0
    )
    return find_peak(
        freqs, relative, search_range(band), sum(x.n_segments for x in spectra)
    )


def _shift(analysis: BandPlan, peak: float, sfreq: float, duration: float) -> float:
    """Return the move that centres the band on a peak, as far as the filters have room."""
    low, high = analysis.edges
    step = 1 / duration if analysis.settings["mode"] == "multitaper" else _STEP
    room = max(0.45 * sfreq - high, 0)
    steps = np.round((peak - (low + high) / 2) / step)
    return float(step * np.clip(steps, -(low / 2 // step), room // step))


def _store(job: Job, spectra: PowerSpectra) -> tuple[Note, Files]:
    return {}, {f"cache/{job.key}.npz": spectra.save}


def centre_on_peaks(runner: Runner, plan: Plan) -> Plan:
    """Return the plan with each subject's own bands; one without a peak keeps the given band."""
    jobs = {
        Job(entry, plan.key("peak", entry, {"edges": x.edges}), {"edges": x.edges}): x
        for entry, x in plan.pairs(plan.cohort.surveys)
        if not x.is_pac
    }
    runner.folder.keep_only("peak", {job.key for job in jobs})
    done = runner.run(
        "Finding peaks", recordings.spectra, list(jobs), plan.portions, _store
    )
    analyses = []
    for analysis in plan.analyses:
        spectra: dict[str, list[PowerSpectra]] = {}
        for job in done:
            if jobs[job] is analysis:
                own = PowerSpectra.load(runner.folder.path / f"cache/{job.key}.npz")
                spectra.setdefault(job.entry.subject, []).append(own)
        peaks = {
            subject: common_peak(own, analysis.edges)
            for subject, own in spectra.items()
        }
        shifts = {
            subject: _shift(analysis, peak, *shortest_epoch(plan.cohort))
            for subject, peak in peaks.items()
            if np.isfinite(peak)
        }
        analyses.append(replace(analysis, peaks=peaks, shifts=shifts))
    return replace(plan, analyses=analyses)

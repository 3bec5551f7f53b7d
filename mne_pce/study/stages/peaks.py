"""Centre each band on every subject's own peak, found without regard to condition."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ...files import Files
from ...phases.kernels import Band
from ...pipeline.pages.wording import span
from ...power.spectra import PowerSpectra, common_peak, search_range
from ...questions.common.levels import Level
from .estimates import spectra_of
from .plan import Plan, shortest_epoch
from .runner import Job, Note, Runner

# A filter moves in steps of this many Hz, so that one changed file seldom moves it.
_STEP = 0.25
# A rhythm reaches about this many Hz from its peak.
_SKIRT = 2.0


def _clear_of_others(spectra: Sequence[PowerSpectra], band: Band, peak: float) -> float:
    """Return the move that centres a band on a peak, but stops half way to any other rhythm."""
    low, high = band
    move = peak - (low + high) / 2
    if move < 0:
        other = common_peak(spectra, (low + move - _SKIRT, min(low, peak - _SKIRT)))
        return move if np.isnan(other) else max(move, min((other + peak) / 2 - low, 0))
    other = common_peak(spectra, (max(high, peak + _SKIRT), high + move + _SKIRT))
    return move if np.isnan(other) else min(move, max((other + peak) / 2 - high, 0))


def _shift(level: Level, move: float, sfreq: float, duration: float) -> float:
    """Return a move in whole steps, as far as the filters have room."""
    low, high = level.edges
    step = 1 / duration if level.settings["mode"] == "multitaper" else _STEP
    room = max(0.45 * sfreq - high, 0)
    steps = np.round(move / step)
    return float(step * np.clip(steps, -(low / 2 // step), room // step))


def _store(job: Job, spectra: PowerSpectra) -> tuple[Note, Files]:
    return {}, {f"cache/{job.key}.npz": spectra.save}


def centre_on_peaks(runner: Runner, plan: Plan) -> Plan:
    """Return the plan with each subject's own bands; one without a peak keeps the given band."""
    jobs = {
        Job(entry, plan.key("peak", entry, {"edges": x.edges}), {"edges": x.edges}): x
        for x, entry in plan.pairs(plan.cohort.surveys)
        if not x.is_pac
    }
    runner.folder.keep_only("peak", {job.key for job in jobs})
    done = runner.run("Finding peaks", spectra_of, list(jobs), plan.portions, _store)
    levels = []
    for level in plan.levels:
        spectra: dict[str, list[PowerSpectra]] = {}
        for job in done:
            if jobs[job] is level:
                own = PowerSpectra.load(runner.folder.path / f"cache/{job.key}.npz")
                spectra.setdefault(job.entry.subject, []).append(own)
        peaks = {
            subject: common_peak(own, search_range(level.edges))
            for subject, own in spectra.items()
        }
        shifts = {
            subject: _shift(
                level,
                _clear_of_others(spectra[subject], level.edges, peak),
                *shortest_epoch(plan.cohort),
            )
            for subject, peak in peaks.items()
            if np.isfinite(peak)
        }
        levels.append(replace(level, peaks=peaks, shifts=shifts))
    return replace(plan, levels=levels)


def peaks_in_words(levels: Iterable[Level]) -> list[str]:
    """Say where the subjects' own bands lie, and name those who have no peak."""
    texts = []
    for level in levels:
        found = [x for x in level.peaks.values() if np.isfinite(x)]
        sentences = []
        if found:
            sentences.append(
                f"For {level.title}, the band was centred on each subject's own peak, which was "
                f"found without regard to condition and lay at {span(np.round(found, 1).tolist())} "
                "Hz."
            )
        if lacking := [name for name, x in level.peaks.items() if np.isnan(x)]:
            sentences.append(
                f"These subjects have no peak near {level.title}, and keep that band: "
                f"{', '.join(lacking)}."
            )
        if sentences:
            texts.append(" ".join(sentences))
    return texts

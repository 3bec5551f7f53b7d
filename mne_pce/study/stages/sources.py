"""Find each band's one set of sources for a whole study, blind to condition."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import mne

from ...files import Files
from ...pipeline.pages.text import recorded_warnings
from ...pipeline.source_level import sensors_for_sources
from ...sources.find import sources_of
from ...sources.head import SourceError
from ...sources.result import read_sources
from ...sources.spectra import CrossSpectra
from .. import recordings
from ..entries import Entry
from ..folder import StudyFolder, digest
from .plan import BandPlan, CommonSources, Plan
from .runner import Job, Note, Runner


@dataclass(frozen=True)
class _Saved:
    """Cross-spectra on disk, so that only one is in memory at a time."""

    paths: list[Path]

    def __iter__(self) -> Iterator[CrossSpectra]:
        return map(CrossSpectra.load, self.paths)


def _store(job: Job, value: CrossSpectra | str) -> tuple[Note, Files]:
    if isinstance(value, str):
        return {"reason": value}, {}
    return {}, {f"cache/{job.key}.npz": value.save}


def _sensors(
    folder: StudyFolder, plan: Plan, n_sources: Any
) -> tuple[dict[Entry, mne.Info], dict[Entry, str]]:
    """Return the sensors of the recordings that allow sources, and a reason for the others."""
    infos = {}
    reasons = {}
    for entry, survey in plan.cohort.surveys.items():
        info = survey.read_info(folder)
        info["bads"] = [
            x for x in info.ch_names if x not in plan.portions[entry].channels
        ]
        try:
            sensors_for_sources(info, n_sources)
            infos[entry] = info
        except SourceError as error:
            reasons[entry] = str(error)
    return infos, reasons


def _find(
    folder: StudyFolder,
    analysis: BandPlan,
    spectra: dict[Entry, Note],
    infos: dict[Entry, mne.Info],
    n_sources: Any,
) -> Note:
    """Return the note of a band's sources, which holds a ``reason`` if there are none."""
    kind = f"sources-{analysis.band}-"
    key = kind + digest([note["key"] for note in spectra.values()], n_sources)
    folder.keep_only(kind, [key])
    if (note := folder.recall(key)) is not None:
        return note
    saved = _Saved([folder.path / f"cache/{x['key']}.npz" for x in spectra.values()])
    with recorded_warnings() as messages:
        try:
            sources = sources_of(
                saved, [infos[x] for x in spectra], analysis.edges, n_sources
            )
        except SourceError as error:
            return folder.remember(key, {"key": key, "reason": str(error)}, {})
        note = {
            "key": key,
            "file": f"sources/{analysis.band}_sources.nc",
            "warnings": messages(),
        }
    return folder.remember(key, note, {note["file"]: sources.save})


def add_sources(
    runner: Runner, plan: Plan, n_sources: Any, atlas: Any
) -> tuple[Plan, list[str]]:
    """Return the plan with an analysis of sources for each band that allows one, and warnings."""
    folder = runner.folder
    if not n_sources:
        folder.keep_only("spectra", ())
        folder.keep_only("sources", ())
        return plan, []
    infos, unfit = _sensors(folder, plan, n_sources)
    bands = [x for x in plan.analyses if not x.is_pac]
    jobs = {}
    for entry in infos:
        for analysis in bands:
            settings = {
                "band": analysis.edges_of(entry),
                "shown": analysis.edges,
                "n_sources": n_sources,
            }
            jobs[Job(entry, plan.key("spectra", entry, settings), settings)] = analysis
    folder.keep_only("spectra", {job.key for job in jobs})
    done = runner.run(
        "Cross-spectra", recordings.cross_spectra, list(jobs), plan.portions, _store
    )

    analyses = list(plan.analyses)
    no_sources = {}
    keys = []
    messages = []
    for analysis in bands:
        notes = {job.entry: note for job, note in done.items() if jobs[job] is analysis}
        reasons = unfit | {
            x: note["reason"] for x, note in notes.items() if "reason" in note
        }
        spectra = {x: note for x, note in notes.items() if x not in reasons}
        if len(spectra) > len(reasons):
            note = _find(folder, analysis, spectra, infos, n_sources)
            keys.append(note["key"])
        else:
            note = {
                "reason": next(iter(reasons.values()), "No recording could be read.")
            }
        if "reason" in note:
            no_sources[analysis.band] = note["reason"]
            if n_sources != "auto":
                messages.append(
                    f"There are no sources for {analysis.band}. {note['reason']}"
                )
            continue
        messages += note["warnings"]
        messages += [
            f"{x.label} is left out of the sources. {why}" for x, why in reasons.items()
        ]
        sources = read_sources(folder.path / note["file"])
        if atlas is not None:
            sources = sources.label(atlas)
        common = CommonSources(sources, note["key"], frozenset(spectra))
        analyses.append(replace(analysis, common=common))
    folder.keep_only("sources", keys)
    return replace(plan, analyses=analyses, no_sources=no_sources), messages

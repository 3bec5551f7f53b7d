"""Find each band's one set of sources for a whole study, blind to condition."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import mne

from ...caveats import issue, warn
from ...exceptions import SourceError, SourceWarning
from ...files import Files
from ...phases.kernels import Band
from ...pipeline.libraries import gathered_with_libraries
from ...pipeline.source_level import sensors_for_sources
from ...questions.common.design import Entry
from ...questions.common.levels import Level
from ...recording.inputs import read_recording
from ...sources.find import sources_of
from ...sources.result import read_sources
from ...sources.spectra import CrossSpectra
from ..folder import StudyFolder, digest
from .plan import CommonSources, Plan
from .runner import Job, Note, Runner, caveats_in


@dataclass(frozen=True)
class _Saved:
    """Cross-spectra on disk, so that only one is in memory at a time."""

    paths: list[Path]

    def __iter__(self) -> Iterator[CrossSpectra]:
        return map(CrossSpectra.load, self.paths)


def cross_spectra(
    epochs: mne.BaseEpochs, band: Band, shown: Band, n_sources: Any
) -> CrossSpectra | str:
    """Return what a common set of sources needs of this recording, or why it cannot have it."""
    try:
        return CrossSpectra.of(
            read_recording(epochs, picks=sensors_for_sources(epochs.info, n_sources)),
            band,
            shown,
        )
    except SourceError as error:
        return str(error)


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
    level: Level,
    spectra: dict[Entry, Note],
    infos: dict[Entry, mne.Info],
    n_sources: Any,
) -> Note:
    """Return the note of a band's sources, which holds a ``reason`` if there are none."""
    kind = f"sources-{level.band}"
    key = f"{kind}-" + digest([note["key"] for note in spectra.values()], n_sources)
    folder.keep_only(kind, [key])
    if (note := folder.recall(key)) is not None:
        return note
    saved = _Saved([folder.path / f"cache/{x['key']}.npz" for x in spectra.values()])
    with gathered_with_libraries() as caveats:
        try:
            sources = sources_of(
                saved, [infos[x] for x in spectra], level.edges, n_sources
            )
        except SourceError as error:
            return folder.remember(key, {"key": key, "reason": str(error)}, {})
        note = {
            "key": key,
            "file": f"sources/{level.band}_sources.nc",
            "warnings": [x.to_json() for x in caveats],
        }
    return folder.remember(key, note, {note["file"]: sources.save})


def with_common_sources(runner: Runner, plan: Plan, n_sources: Any, atlas: Any) -> Plan:
    """Return the plan with a level of sources for each band that allows one."""
    folder = runner.folder
    if not n_sources or (n_sources == "auto" and plan.levels[0].nodes == "contacts"):
        folder.keep_only("spectra", ())
        folder.keep_only("sources", ())
        return plan
    infos, unfit = _sensors(folder, plan, n_sources)
    bands = [x for x in plan.levels if not x.is_pac]
    jobs = {}
    for entry in infos:
        for level in bands:
            settings = {
                "band": level.edges_of(entry.subject),
                "shown": level.edges,
                "n_sources": n_sources,
            }
            jobs[Job(entry, plan.key("spectra", entry, settings), settings)] = level
    folder.keep_only("spectra", {job.key for job in jobs})
    done = runner.run("Cross-spectra", cross_spectra, list(jobs), plan.portions, _store)

    levels = list(plan.levels)
    no_sources = {}
    keys = []
    common = {}
    for level in bands:
        notes = {job.entry: note for job, note in done.items() if jobs[job] is level}
        reasons = unfit | {
            x: note["reason"] for x, note in notes.items() if "reason" in note
        }
        spectra = {x: note for x, note in notes.items() if x not in reasons}
        if len(spectra) > len(reasons):
            note = _find(folder, level, spectra, infos, n_sources)
            keys.append(note["key"])
        else:
            note = {
                "reason": next(iter(reasons.values()), "No recording could be read.")
            }
        if "reason" in note:
            no_sources[level.band] = note["reason"]
            if n_sources != "auto":
                warn(
                    f"There are no sources for {level.band}. {note['reason']}",
                    SourceWarning,
                )
            continue
        issue(caveats_in(note))
        for entry, why in reasons.items():
            warn(f"{entry.label} is left out of the sources. {why}", SourceWarning)
        sources = read_sources(folder.path / note["file"])
        if atlas is not None:
            sources = sources.label(atlas)
        common[level.band] = CommonSources(note["key"], frozenset(spectra))
        levels.append(level.between(sources))
    folder.keep_only("sources", keys)
    return replace(
        plan,
        levels=levels,
        common=common,
        no_sources=no_sources,
        unfit=frozenset(unfit),
    )

"""Give each subject their own network, from all their recordings together."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ...files import Files
from ...networks.subject import MNI, SubjectNetwork, read_network
from ...pipeline.settings import Settings
from ...questions.common.design import Entry, safe_name
from ...questions.common.given import OwnNetwork
from ...questions.common.levels import Level
from ..folder import digest
from ..recordings import Portion
from .plan import Plan
from .runner import Job, Note, Runner, caveats_in

KIND = "network"


def _file(subject: str, level: Level) -> str:
    return f"subjects/{safe_name(subject)}/{level.band}_network.nc"


def _job(plan: Plan, settings: Settings, level: Level, entries: Sequence[Entry]) -> Job:
    low, high = level.edges_of(entries[0].subject)
    arguments: dict[str, Any] = {
        "fmin": low,
        "fmax": high,
        "sources": settings.n_sources or "auto",
        "evoked": level.settings.get("evoked", "keep"),
        "n_epochs": min(plan.portions[x].n_epochs for x in entries),
        "rng": settings.seed,
    }
    # A penalty that was chosen for the sensors, or for common sources, would not suit.
    model = {"reg": settings.model.reg, "amplitude": settings.model.amplitude}
    arguments |= {name: x for name, x in model.items() if x != "auto"}
    parts = [plan.key(KIND, x, {"band": level.band}) for x in entries]
    return Job(
        entries[0], f"{KIND}-{digest(parts, arguments)}", arguments, tuple(entries[1:])
    )


def own_networks(
    runner: Runner,
    plan: Plan,
    settings: Settings,
    entries: Sequence[Entry],
    function: Callable[..., SubjectNetwork | str],
    levels: Sequence[Level],
) -> tuple[dict[Level, dict[str, OwnNetwork]], list[str]]:
    """Return each level's networks by subject, and the names of the work that made them."""
    by_subject: dict[str, list[Entry]] = {}
    for entry in entries:
        by_subject.setdefault(entry.subject, []).append(entry)
    possible = settings.n_sources and any(x not in plan.unfit for x in entries)
    levels = [x for x in levels if x.nodes == "contacts" or possible]
    jobs = {
        _job(plan, settings, x, own): x for own in by_subject.values() for x in levels
    }
    runner.folder.keep_only(KIND, [job.key for job in jobs])
    fresh = {}

    def store(job: Job, value: SubjectNetwork | str) -> tuple[Note, Files]:
        if isinstance(value, str):
            return {"reason": value}, {}
        fresh[job] = _labelled(value, settings, job.entry.subject)
        return {}, {_file(job.entry.subject, jobs[job]): value.save}

    # All the epochs are read, since a long condition shows its drift.
    portions: dict[Entry, Portion] = {
        x: replace(plan.portions[x], n_epochs=plan.cohort.surveys[x].n_epochs)
        for x in entries
    }
    notes = runner.run("Own networks", function, list(jobs), portions, store)
    found: dict[Level, dict[str, OwnNetwork]] = {x: {} for x in levels}
    for job, level in jobs.items():
        subject = job.entry.subject
        note = notes.get(job) or {"reason": runner.failed[job.entry]}
        if "reason" in note:
            found[level][subject] = OwnNetwork(None, note["reason"])
            continue
        path = runner.folder.path / _file(subject, level)
        network = fresh.get(job) or _labelled(read_network(path), settings, subject)
        found[level][subject] = OwnNetwork(network, "", caveats_in(note))
    return found, [job.key for job in jobs]


def _labelled(
    network: SubjectNetwork, settings: Settings, subject: str
) -> SubjectNetwork:
    """Give a network's contacts today's regions, which cost no new fit."""
    if network.sources is None:
        network.nodes = settings.contacts(network.nodes[["name", *MNI]], subject)
    return network

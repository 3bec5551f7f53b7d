"""The question that leads a study: what each person's own network shows."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import mne

from ...connectivity.network import subject_network
from ...exceptions import SourceError, TooFewDataError
from ...networks.subject import SubjectNetwork
from ...phases.settings import at_rate
from ...pipeline.source_level import sensors_for_sources
from ...recording.channels import are_intracranial
from ..common.given import OneRecording, Outline, Study
from ..common.question import Answer, Planned, Question
from ..contrast.hypotheses import hypotheses
from .people import People
from .shared import Shared, SharedCompared
from .whole import WholeNetworks


def network_or_reason(
    conditions: dict[str, mne.BaseEpochs], **arguments: Any
) -> SubjectNetwork | str:
    """Return one subject's network, or why they have none."""
    first = next(iter(conditions.values()))
    try:
        picks = None
        if not are_intracranial(first.info):
            picks = sensors_for_sources(first.info, arguments["sources"])
            picks = [
                x
                for x in picks
                if all(
                    x in y.ch_names and x not in y.info["bads"]
                    for y in conditions.values()
                )
            ]
        rate = min(x.info["sfreq"] for x in conditions.values())
        alike = {name: at_rate(x, rate) for name, x in conditions.items()}
        return subject_network(alike, picks=picks, **arguments)
    except (SourceError, TooFewDataError) as error:
        return str(error)


class OwnNetworks(Question):
    """Whether people's networks differ as wholes, which edges they share, and which of these do."""

    def check(self, outline: Outline) -> list[Planned]:
        """List nothing, since it takes the comparisons' own hypotheses."""
        return []

    def of_recording(self, recording: OneRecording) -> Iterable[Answer]:
        """One person is no group."""
        return []

    def of_study(self, study: Study) -> list[Answer]:
        """Ask in each band in which anyone has a network."""
        settings = study.outline.settings
        levels = [x for x in study.levels if not (x.sources or x.is_pac)]
        found = study.networks(network_or_reason, levels)
        found = {
            x: own for x, own in found.items() if any(y.network for y in own.values())
        }
        asked = hypotheses(study.design) if study.design.compares else []
        whole: list[Answer | None] = []
        compared: list[Answer | None] = []
        described: list[Answer | None] = []
        for level, own in found.items():
            people = People(level, own, study.entries(level), len(found))
            described.append(shared := Shared.of(people, settings))
            for hypothesis in asked if len(people.networks) > 1 else []:
                whole.append(
                    WholeNetworks.of(
                        people,
                        hypothesis,
                        replace(settings.inference, correction=None, threshold=None),
                    )
                )
                compared.append(SharedCompared.on(study, shared, hypothesis))
        return [x for x in whole + compared + described if x is not None]

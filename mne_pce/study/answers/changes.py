"""Test the subjects' changes from the baseline."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from ...core.checks import warn
from ...pipeline.change import BandChange
from ...results.averaging import grand_average
from ...results.baseline import apply_baseline
from ...results.containers.classes import Container
from ...results.stats_result import StatsResult
from ...stats.across.group import group_test
from ...stats.common.validity import TooFewDataError
from ..design import Side
from ..stages.changes import OVER_TIME, ChangeMap
from ..stages.fitting import FittedStudy


def _of_side(
    study: FittedStudy, change: ChangeMap, side: Side, options: dict[str, Any]
) -> tuple[StatsResult, Container]:
    """Set the subjects' changes against zero; return the test, and their mean map."""
    maps = []
    for entries in side.values():
        own = [
            x
            for entry in entries
            if (x := study.read(change.analysis, entry, OVER_TIME))
        ]
        if own:
            maps.append(grand_average(own) if len(own) > 1 else own[0])
    if not maps:
        raise TooFewDataError("No recording could be fitted.")
    return group_test(
        [apply_baseline(x, change.baseline) for x in maps], **options
    ), grand_average(maps)


def changes(
    study: FittedStudy, maps: list[ChangeMap], options: dict[str, Any]
) -> Iterator[tuple[BandChange, ChangeMap]]:
    """Yield the change of each band in each side of the design."""
    if maps and study.plan.cohort.several_implants:
        warn(
            "Contacts are not matched across patients, so the change from the baseline is not "
            "tested across them; use mne-pce run on each."
        )
        return
    sides = study.usable.sides
    for change in maps:
        analysis = change.analysis
        for number, (name, side) in enumerate(sides.items(), 1):
            stem = f"{analysis.name}_change"
            title = f"Change from the baseline; {analysis.title}"
            if len(sides) > 1:
                stem += f"_{number}"
                title = f"Change from the baseline in {name}; {analysis.title}"
            try:
                run = partial(_of_side, study, change, side, options)
                yield BandChange.tested(stem, title, study.nodes(analysis), run), change
            except TooFewDataError as error:
                warn(f"{title} was not tested. {error}")

"""Say whether a change in power could explain what a comparison found."""

from collections.abc import Sequence

import numpy as np

from ...core.checks import warn
from ...pipeline.pages.figures import count, with_findings
from ...pipeline.pages.findings import HOLDS, MAY_BE_POWER, SENSORS_MAY_BE_POWER
from ...pipeline.pages.wording import counted
from .hypotheses import SIDE
from .questions import Answer


def in_doubt(answer: Answer, method: str) -> bool:
    """Tell whether power could explain all that was found of a measure."""
    if (beyond := answer.beyond_power(method)) is not None:
        return not count(beyond.significant)
    differs = answer.power is not None and answer.power.differs
    # Between sensors, a source's power moves edges in either direction, and far from itself.
    return answer.comparisons[method].like_power or (
        answer.level.nodes == "sensors" and differs
    )


def _unresolved(answer: Answer) -> bool:
    """Tell whether power could explain a finding that was not tested with matched noise."""
    found = with_findings(answer.tests)
    return any(answer.beyond_power(x) is None and in_doubt(answer, x) for x in found)


def of_matched(answer: Answer, method: str) -> str:
    """Give the verdict on a measure whose effect was also tested with matched noise."""
    beyond = answer.beyond_power(method)
    if beyond is None:
        return ""
    n_found = count(answer.tests[method].significant)
    n_beyond = count(beyond.significant)
    sentences = []
    if n_beyond:
        sentences.append(HOLDS)
    elif n_found:
        sentences.append(MAY_BE_POWER)
    if 0 < n_beyond < n_found:
        sentences.append(
            f"Power could explain the effect in a further {counted(n_found - n_beyond, 'edge')}."
        )
    if n_hidden := count(beyond.possibly_hidden):
        sentences.append(
            f"Only the test with matched noise found {counted(n_hidden, 'edge')}; power may hide "
            "an effect there, but that is no finding."
        )
    return " ".join(sentences)


def _change_in_words(answer: Answer) -> str:
    assert answer.power is not None
    change = answer.power
    table = next(iter(answer.comparisons.values())).hypothesis.table
    if change.overall and answer.kind == "contrast":
        means = change.levels.mean(axis=1).groupby(table[SIDE], observed=True).mean()
        return (
            f"The rhythm's power was {change.overall:.1f} dB higher in {means.idxmax()} than in "
            f"{means.idxmin()}."
        )
    if change.overall:
        return (
            f"The rhythm's power went with the same term, over a range of "
            f"{change.overall:.1f} dB."
        )
    if len(sizes := change.sizes[change.sizes > 0]):
        return (
            f"The rhythm's power, or its ratio to the background, differed in {len(sizes)} of the "
            f"{len(change.sizes)} {answer.level.nodes} (by {np.median(sizes):.1f} dB)."
        )
    return "The rhythm's power did not clearly differ."


def of_power(answer: Answer) -> str:
    """Say how the power changed and, without matched noise, what that means for the findings."""
    assert answer.power is not None
    doubtful = _unresolved(answer)
    text = _change_in_words(answer)
    if doubtful and not answer.power.differs:
        text = "The power at the ends of these edges changed as they did."
    if doubtful and answer.level.nodes == "sensors":
        text += f" {SENSORS_MAY_BE_POWER}"
    elif doubtful:
        text += (
            " Power could explain this effect, since it changed in the same way "
            "at the edges' ends."
        )
    matching = answer.level.matching
    if (
        with_findings(answer.tests)
        and answer.kind == "contrast"
        and matching
        and matching.reason
    ):
        text += f" Noise could not be matched. {matching.reason}"
    return text


def warn_of_power(answers: Sequence[Answer]) -> None:
    """Warn of the effects that power could explain, where no matched noise gave a verdict."""
    for answer in answers:
        if answer.comparisons and _unresolved(answer):
            remedy = "Compare two or more levels as a contrast, which is checked with matched noise"
            if answer.level.nodes == "sensors":
                remedy = (
                    "Only a contrast between sources or intracranial contacts can rule "
                    "that out"
                )
            elif answer.level.matching and answer.level.matching.reason:
                remedy = answer.level.matching.reason.rstrip(".")
            warn(
                f"{answer.title}, {answer.level.title}, between {answer.level.nodes}: a change in "
                f"power could explain the effect. {remedy}."
            )

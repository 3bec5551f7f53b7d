"""Say whether a change in power could explain what a comparison found."""

from ...caveats import Caveat
from ...exceptions import PowerWarning
from ...pipeline.pages.findings import with_findings
from ...pipeline.pages.wording import counted
from .question import Answer

HOLDS = "This holds with matched noise, so power does not explain it."
MAY_BE_POWER = "This does not hold with matched noise, so power could explain it."
LIKE_POWER = "Power could explain this effect, since it changed in the same way at the edges' ends."
SENSORS_MAY_BE_POWER = (
    "Between sensors, a change in the sources' power can explain these differences, so they do not "
    "show that coupling changed."
)


def in_doubt(answer: Answer, method: str) -> bool:
    """Tell whether power could explain all that was found of a measure."""
    if beyond := answer.beyond_power(method):
        return not beyond.n_significant
    # Between sensors, a source's power moves edges in either direction, and far from itself.
    return answer.tests[method].warns_of(PowerWarning) or (
        answer.level.nodes == "sensors" and answer.power_differs
    )


def unresolved(answer: Answer) -> bool:
    """Tell whether power could explain a finding that was not tested with matched noise."""
    found = with_findings(answer.tests)
    return any(x not in answer.matched and in_doubt(answer, x) for x in found)


def with_matched_noise(answer: Answer, method: str) -> str:
    """Give the verdict on a measure whose effect was also tested with matched noise."""
    beyond = answer.beyond_power(method)
    if beyond is None:
        return ""
    n_found = answer.tests[method].n_significant
    n_beyond = beyond.n_significant
    sentences = []
    if n_beyond:
        sentences.append(HOLDS)
    elif n_found:
        sentences.append(MAY_BE_POWER)
    if 0 < n_beyond < n_found:
        sentences.append(
            f"Power could explain the effect in a further {counted(n_found - n_beyond, 'edge')}."
        )
    if n_hidden := beyond["possibly_hidden"].sum():
        sentences.append(
            f"Only the test with matched noise found {counted(n_hidden, 'edge')}; power may hide "
            "an effect there, but that is no finding."
        )
    return " ".join(sentences)


def without_matched_noise(answer: Answer) -> str:
    """Give the verdict on the findings that were not tested with matched noise."""
    sentences = []
    if unresolved(answer):
        sentences.append(
            SENSORS_MAY_BE_POWER if answer.level.nodes == "sensors" else LIKE_POWER
        )
    if answer.unmatched and with_findings(answer.tests):
        sentences.append(f"Noise could not be matched. {answer.unmatched}")
    return " ".join(sentences)


def unresolved_caveats(answer: Answer) -> list[Caveat]:
    """Return a caveat if power could explain an effect on which no matched noise gave a verdict."""
    if not unresolved(answer):
        return []
    remedy = (
        "Compare two or more levels as a contrast, which is checked with matched noise"
    )
    if answer.level.nodes == "sensors":
        remedy = (
            "Only a contrast between sources or intracranial contacts can rule that out"
        )
    elif answer.unmatched:
        remedy = answer.unmatched.rstrip(".")
    message = (
        f"{answer.title}, {answer.level.title}, between {answer.level.nodes}: a change in "
        f"power could explain the effect. {remedy}."
    )
    return [Caveat(message, PowerWarning)]

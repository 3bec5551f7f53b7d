"""Say whether a change in power could explain what a comparison found."""

from typing import Any

import pandas as pd

from ...caveats import Caveat
from ...exceptions import PowerWarning
from ...pipeline.pages.findings import with_findings
from ...pipeline.pages.page import Page
from ...pipeline.pages.wording import MEASURES, capital, counted
from ...results.fields.tested import Tested
from ...stats.common.beyond_power import is_borderline
from .question import Answer

# Of two opposite lags, the smaller counts from this share of the larger; below it, one has
# vanished.
_COMPARABLE = 1 / 3
HOLDS = "This holds with matched noise, so power does not explain it."
MAY_BE_POWER = "This does not hold with matched noise, so power could explain it."
UNDECIDED = (
    "Matched noise reverses the effect in {}: there the change in power is too large to rule a "
    "change in coupling out or in."
)
_BORDERLINE = (
    "With matched noise the result is borderline: its {} draws disagree about whether power "
    "explains "
    "it."
)
MATCHING_IN_METHODS = (
    "To tell coupling from power, we fitted a power law beside the band of each signal, "
    "and added noise of that spectrum until what was compared had one signal-to-noise ratio, at "
    "each "
    "time of the epochs where the rhythm's size varied. The test was repeated with 3 draws of that "
    "noise, or 15 where the verdict was close. An effect counted as beyond power if the plain test "
    "and most of these found it in the same direction (mne-pce's own method; for the confound, see "
    "Bastos and Schoffelen, 2016)."
)
LIKE_POWER = "Power could explain this effect, since it changed in the same way at the edges' ends."
SENSORS_MAY_BE_POWER = (
    "Between sensors, a change in the sources' power can explain these differences, so they do not "
    "show that coupling changed."
)


def in_doubt(answer: Answer, method: str) -> bool:
    """Tell whether power could explain all that was found of a measure."""
    if beyond := answer.beyond_power(method):
        return not beyond.n_significant or is_borderline(beyond)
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
    plain = answer.tests[method]
    n_found = int((plain.significant & answer.matched[method].covered).sum())
    n_beyond = beyond.n_significant
    sentences = []
    if is_borderline(beyond):
        sentences.append(_BORDERLINE.format(beyond.attrs["n_noise_draws"]))
    elif n_beyond:
        sentences.append(HOLDS)
    elif n_found:
        sentences.append(MAY_BE_POWER)
    if 0 < n_beyond < n_found and plain.layout.times is None:
        sentences.append(
            f"Power could explain the effect in a further {counted(n_found - n_beyond, 'edge')}."
        )
    if n_reversed := int((beyond["undecided"] == 1).any(axis=(0, 2, 3)).sum()):
        sentences.append(UNDECIDED.format(counted(n_reversed, "edge")))
        if levels := answer.noise_levels.get(method):
            sentences.append(levels.in_words())
    n_hidden = int(((beyond["possibly_hidden"] == 1) & ~plain.significant).sum())
    if n_hidden and plain.layout.times is None:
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
        extent = " for every edge, and these get no verdict" if answer.matched else ""
        sentences.append(f"Noise could not be matched{extent}. {answer.unmatched}")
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


def lag_reversed(first: float, second: float) -> bool:
    """Tell whether a lagged edge changed its leader, rather than its size."""
    return first * second < 0 and _COMPARABLE * max(abs(first), abs(second)) < min(
        abs(first), abs(second)
    )


def show_noise_levels(page: Page, name: str, answer: Answer) -> None:
    """Draw the effects that matched noise reverses, under several amounts of it."""
    if not answer.noise_levels:
        return

    def draw() -> Any:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(5, 3.4), layout="constrained")
        axes = figure.add_subplot(xlabel="Background raised by (dB)", ylabel="Effect")
        axes.axhline(0, color="0.6", linewidth=0.8)
        for method, levels in answer.noise_levels.items():
            axes.plot(
                levels.decibels, levels.effects, "o-", label=capital(MEASURES[method])
            )
        axes.legend(frameon=False)
        axes.spines[["top", "right"]].set_visible(False)
        return figure

    page.figure(
        f"{name}_noise",
        "The effect under added noise",
        draw,
        "The clearest effect that matched noise reverses, from no added noise to all of it. The "
        "background is only estimated, so the fair amount may be less than all, and the effect may "
        "have either sign.",
    )


def verdict_columns(beyond: Tested | None) -> dict[str, Any]:
    """Return a table's columns for what holds with matched noise, if that was tried."""
    if beyond is None:
        return {"beyond_power": pd.NA}
    marks = {
        x: beyond[x].ravel() == 1
        for x in ("possibly_hidden", "borderline", "undecided")
    }
    return {"beyond_power": beyond.significant.ravel(), **marks}

"""The parts of a finding that reports and studies share."""

from typing import Literal

import pandas as pd
from scipy import stats

from ...results.stats_result import StatsResult
from .wording import p_value

# An effect is reliably revealed if this share of recordings or studies finds it (Cohen, 1988).
RELIABLE = 0.8
Nodes = Literal["sensors", "sources", "contacts"]
HOLDS = "This holds with matched noise, so power does not explain it."
MAY_BE_POWER = "This does not hold with matched noise, so power could explain it."
SENSORS_MAY_BE_POWER = (
    "Between sensors, a change in the sources' power can explain these differences, so they do not "
    "show that coupling changed."
)


def where(edge: pd.Series, nodes: Nodes, method: str = "pce") -> str:
    """Say where a row of a table of edges lies."""
    source = edge["source"]
    target = edge["target"]
    if method == "pac":
        return f"from the phase of {source} to the amplitude of {target}"
    if source == target:
        return "on average over each patient's contacts"
    if nodes == "sources":
        return f"between the {source} and the {target} source"
    return f"between {source} and {target}"


def corrected_p(edge: pd.Series) -> str:
    """Give an edge's p-value, as it decided its significance."""
    return f"corrected {p_value(edge['pvalue_corrected'])}"


def no_proof_of_absence(what_would_show: str) -> str:
    """Say what a test that found nothing could have found."""
    return f"That does not show that there is none: {what_would_show}."


def detectable_edge(test: StatsResult) -> str:
    """Say how strong a lone edge must be for one recording's test to find it reliably."""
    table = test.to_data_frame().dropna(subset="pvalue")
    critical = stats.norm.isf(test.pvalue.attrs["alpha"] / 2 / len(table))
    size = (critical + stats.norm.ppf(RELIABLE)) * table["standard_error"].median()
    return no_proof_of_absence(
        f"these data would reliably reveal a single edge only from a strength of about {size:.2g}"
    )

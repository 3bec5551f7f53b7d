"""The parts of a finding that reports and studies share."""

from typing import Literal

import pandas as pd
from scipy import stats

from ...results.stats_result import StatsResult
from ...sources.result import Sources
from .wording import joined, p_value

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
        doubt = f" (doubtful: {edge['doubt']})" if edge.get("doubt") else ""
        return f"between the {source} and the {target} source{doubt}"
    return f"between {source} and {target}"


def corrected_p(edge: pd.Series, test: StatsResult | None = None) -> str:
    """Give an edge's p-value, as it decided its significance."""
    uncorrected = test is not None and test.pvalue.attrs["correction"] == "none"
    return f"{'uncorrected' if uncorrected else 'corrected'} {p_value(edge['pvalue_corrected'])}"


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


def doubts_in_words(sources: Sources | None, edges: pd.DataFrame) -> str:
    """Name the doubtful sources among the ends of some edges."""
    if sources is None:
        return ""
    ends = {*edges["source"], *edges["target"]}
    named = [
        f"{name} ({doubt})"
        for name, doubt in zip(sources.names, sources.doubts)
        if doubt and name in ends
    ]
    return f"Take care with the edges of {joined(named)}." if named else ""

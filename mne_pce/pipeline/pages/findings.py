"""The parts of a finding that reports and studies share."""

from collections.abc import Mapping
from typing import Literal

import pandas as pd
from scipy import stats

from ...recording.naming import on_shaft
from ...results.fields.tested import Tested
from ...sources.result import Sources
from .wording import joined, p_value

# An effect is reliably revealed if this share of recordings or studies finds it (Cohen, 1988).
RELIABLE = 0.8
Nodes = Literal["sensors", "sources", "contacts", "own sources", "regions"]


def with_findings(tests: Mapping[str, Tested]) -> dict[str, Tested]:
    """Return the tests that found any edge."""
    return {method: test for method, test in tests.items() if test.n_significant}


def unpadded(name: str) -> str:
    """Drop the dots with which some EDF files fill a name, and which would end a sentence."""
    return str(name).rstrip(". ") or name


def where(edge: pd.Series, nodes: Nodes, method: str = "pce") -> str:
    """Say where a row of a table of edges lies."""
    source, target = (unpadded(edge[end]) for end in ("source", "target"))
    if method == "pac":
        return f"from the phase of {source} to the amplitude of {target}"
    if source == target:
        return "on average over each patient's contacts"
    if nodes.endswith("sources"):
        doubt = f" (doubtful: {edge['doubt']})" if edge.get("doubt") else ""
        return f"between the {source} and the {target} source{doubt}"
    return f"between {source} and {target}"


def corrected_p(edge: pd.Series, test: Tested | None = None) -> str:
    """Give an edge's p-value, as it decided its significance."""
    uncorrected = test is not None and test.attrs["correction"] == "none"
    return f"{'uncorrected' if uncorrected else 'corrected'} {p_value(edge['pvalue_corrected'])}"


def no_proof_of_absence(what_would_show: str) -> str:
    """Say what a test that found nothing could have found."""
    return f"That does not show that there is none: {what_would_show}."


def detectable_edge(test: Tested) -> str:
    """Say how strong a lone edge must be for one recording's test to find it reliably."""
    table = test.table().dropna(subset="pvalue")
    critical = stats.norm.isf(test.attrs["alpha"] / 2 / len(table))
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


def reasons_in_words(reasons: dict[str, str], common: bool = False) -> list[str]:
    """Say why some bands have no sources, or no ``common`` ones."""
    bands = {
        x: " and ".join(k for k in reasons if reasons[k] == x) for x in reasons.values()
    }
    return [
        f"There are no {'common ' if common else ''}sources for {names}. {reason}"
        for reason, names in bands.items()
    ]


def along_electrodes(edges: pd.DataFrame) -> str:
    """Say how many direct edges join contacts of one electrode."""
    found = edges[edges["pce_significant"]]
    count = sum(
        on_shaft(a)[0] == on_shaft(b)[0]
        for a, b in zip(found["source"], found["target"])
    )
    if not count:
        return ""
    return (
        f"Of {len(found)} direct edges, {count} join two contacts of one shaft or grid. Neighbours "
        "record the same tissue, so that alone is no network."
    )

"""Finish a test: correct its evidence, and wrap it in a result."""

from typing import Any

import numpy as np

from ....core.arrays import Array
from ....results.containers.classes import Container
from ....results.layout import Layout
from ....results.stats_result import StatsResult
from ..evidence import Evidence
from ..inference import Inference
from .clusters import find_clusters
from .pvalues import corrected_pvalues, result_fields


def build_result(
    inference: Inference,
    layout: Layout,
    estimate: Container,
    evidence: Evidence,
    test: str,
    floor: float | None = None,
    neighbours: Array | None = None,
    **settings: Any,
) -> StatsResult:
    """Correct the p-values, and wrap the evidence in containers that record the ``settings``.

    ``floor`` is the least p-value that the subjects allow. For clusters, ``neighbours`` may say
    which entries are adjacent.
    """
    antisymmetric = bool(estimate.attrs["antisymmetric"])
    if inference.threshold is None:
        corrected = corrected_pvalues(evidence, inference.correction)
        arrays = result_fields(evidence, corrected, inference, floor)
    else:
        numbers, corrected = find_clusters(
            layout, evidence, not antisymmetric, neighbours
        )
        arrays = result_fields(evidence, corrected, inference, floor) | {
            "cluster": numbers
        }
    attrs = {"tested": estimate.method, "test": test, **inference.attrs}
    settings = {"resampling": evidence.resampling, **settings}
    attrs |= {key: value for key, value in settings.items() if value is not None}
    fills = {name: np.nan for name in arrays if name.startswith("pvalue")}
    fills |= {
        "significant": 0,
        "cluster": 0,
        "in_parts": 0,
        "part_estimate": np.nan,
        "part_freq": np.nan,
    }
    turns = antisymmetric or estimate.method == "dpli"
    signed = turns and bool((evidence.statistic < 0).any())
    flips = {
        "statistic": signed,
        "unpenalized": antisymmetric,
        "part_estimate": antisymmetric,
    }
    containers = {
        name: layout.pending(
            values.reshape(layout.shape),
            name,
            fills.get(name),
            antisymmetric=flips.get(name, False),
            **attrs,
        )
        for name, values in arrays.items()
    }
    return StatsResult(estimate, **containers)

"""Run any test of edges: measure its statistic against its null, correct, and check."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from ...caveats import Caveat
from ...core.arrays import Array
from ...results.fields.tested import Tested, as_field
from ...results.layout import EdgeValues, Layout
from .corrections.clusters import check_cluster_memory, find_clusters
from .corrections.pvalues import corrected_pvalues, result_fields
from .evidence import Evidence
from .inference import Inference
from .validity import conditioned

# From a corrected result to what else could explain its findings.
Check: TypeAlias = Callable[[Tested], Iterable[Caveat]]


@dataclass(frozen=True, eq=False)
class Measurement:
    """The ``estimate`` under test, and the ``evidence`` of its statistic against the ``null``.

    The result records the null's name and the ``settings``. ``floor`` is the least p-value that the
    subjects allow. For clusters, ``neighbours`` may say which entries are adjacent.
    """

    estimate: EdgeValues
    evidence: Evidence
    null: str
    settings: dict[str, Any] = field(default_factory=dict)
    floor: float | None = None
    neighbours: Array | None = None


def _corrected(layout: Layout, measured: Measurement, inference: Inference) -> Tested:
    estimate = measured.estimate
    evidence = measured.evidence
    clusters = {}
    if inference.threshold is None:
        corrected = corrected_pvalues(evidence, inference.correction)
    else:
        clusters["cluster"], corrected = find_clusters(
            layout, evidence, not estimate.antisymmetric, measured.neighbours
        )
        if np.isfinite(evidence.pvalue).sum() == 1:  # There is nothing to correct over.
            corrected = corrected_pvalues(evidence, None).reshape(layout.shape)
            clusters["cluster"] = np.maximum(
                clusters["cluster"], corrected <= inference.alpha
            )
    arrays = result_fields(evidence, corrected, inference, measured.floor) | clusters
    settings = {"resampling": evidence.resampling, **measured.settings}
    layout = layout.with_attrs(
        tested=estimate.method,
        test=measured.null,
        **inference.attrs,
        **{key: value for key, value in settings.items() if value is not None},
    )
    turns = estimate.antisymmetric or estimate.method == "dpli"
    signed = {
        "statistic": turns and bool(np.any(evidence.statistic < 0)),
        "unpenalized": estimate.antisymmetric,
        "part_estimate": estimate.antisymmetric,
        "cohens_d": turns,
    }
    fields = {
        name: as_field(layout, name, values, signed.get(name, False))
        for name, values in arrays.items()
    }
    return Tested({"estimate": estimate, **fields})


def run_test(
    layout: Layout,
    measure: Callable[[str], Measurement],
    inference: Inference,
    checks: Sequence[Check] = (),
    conditioning: str = "all",
) -> Tested:
    """Return the corrected result of ``measure(conditioning)``, with its checks' caveats.

    A measure that finds the data too few to condition on all channels is asked again, for local
    fits.
    """
    check_cluster_memory(layout, inference)
    tested = _corrected(layout, conditioned(measure, conditioning), inference)
    caveats = tuple(caveat for check in checks for caveat in check(tested))
    return replace(tested, caveats=caveats)

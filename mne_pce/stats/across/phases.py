"""Whether subjects share a phase."""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import unit
from ...results.alignment import align
from ...results.fields.tested import Tested
from ...results.layout import EdgeValues
from ..common.driver import Measurement, run_test
from ..common.evidence import Evidence
from ..common.inference import Inference
from .comparability import check_comparable


def shared_phase(cons: Sequence[EdgeValues], inference: Inference) -> Tested:
    """Test that each entry's angle is uniform over the subjects.

    With the length ``R`` of the sum of ``n`` unit phasors, Rayleigh's p-value is about
    ``exp(sqrt((1 + 2 n)^2 - 4 R^2) - (1 + 2 n))`` (Zar, Biostatistical Analysis).
    """
    if inference.correction in ("max", "cluster"):
        raise ValueError(
            'Rayleigh\'s test has no permutations for this correction; use "bonferroni".'
        )
    layout, values = align(cons)
    if cons[0].method == "pce_offset":
        values = np.exp(1j * values)
    if not np.iscomplexobj(values):
        raise ValueError(
            f"Rayleigh's test is of angles, and {cons[0].method!r} has none; use a complex "
            "measure such as 'empirical' or 'isolated'."
        )
    check_comparable(cons, None)
    phasors = unit(np.nan_to_num(values))
    count = np.count_nonzero(phasors, axis=0)
    count = np.where(count > 1, count, np.nan)
    total = phasors.sum(axis=0)
    statistic = np.abs(total) ** 2 / count
    pvalue = np.exp(
        np.sqrt((1 + 2 * count) ** 2 - 4 * np.abs(total) ** 2) - 1 - 2 * count
    )
    estimate = layout.holding(np.angle(total), "pce_offset", n_subjects=[len(cons)])
    measured = Measurement(estimate, Evidence(statistic, pvalue, statistic), "rayleigh")
    return run_test(layout, lambda _: measured, inference)

"""Test the strength, the lag and the PLV of one pooled band at the cost of one test."""

from ...engine.estimation import Estimates
from ...engine.grid import Analysis
from ...engine.turning import find_turning, record_turning
from ...results.stats_result import StatsResult
from ..common.inference import Inference
from ..common.validity import check_validity, conditioned
from ..common.wald import DirectTest, Fits
from .presence import PresenceTest

_NULLS = {"pce": "direct", "pce_imag": "direct", "plv": "rayleigh"}


def presence_together(
    analysis: Analysis, estimates: Estimates, inference: Inference
) -> dict[str, StatsResult]:
    """Return what ``edge_test`` gives for each method, in an analysis that has a single fit."""
    cons, models = estimates
    tests = {
        method: PresenceTest.of(analysis, method, inference, null)
        for method, null in _NULLS.items()
    }
    units = tests["pce"].units
    (block,) = analysis.blocks()
    samples = units.arrange(analysis.samples(block, tests["pce"].measures))

    partial = find_turning(analysis, "pce")
    turnings = {
        "pce": partial,
        "pce_imag": partial,
        "plv": find_turning(analysis, "plv"),
    }
    for method, own in turnings.items():
        record_turning(cons[method], analysis, own)

    def tested(conditioning: str) -> dict[str, StatsResult]:
        fits = None
        evidence = {}
        for method, test in tests.items():
            of_fit = test.of_one_fit(models, conditioning)
            if isinstance(of_fit, DirectTest):
                fits = fits or Fits(of_fit.wald, samples, block.freq)
                evidence[method] = of_fit.judge(fits)
            else:
                evidence[method] = of_fit(samples, block.freq)
        check_validity(analysis, units.count, evidence["pce"])
        for method, test in tests.items():
            evidence[method] = test.with_parts(
                evidence[method], models, turnings[method], conditioning, 1
            )
        return {
            method: test.result(cons[method], evidence[method], conditioning)
            for method, test in tests.items()
        }

    return conditioned(tested, "auto")

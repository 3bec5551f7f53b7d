"""The default tests of PCE, lagged PCE and the PLV, from one fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.model import Model
from ..engine.grid import Analysis
from ..engine.samples import Samples
from ..results.layout import Container
from ..results.outcome import StatsResult
from .conditional import Conditional
from .driver import walk_several
from .evidence import Evidence
from .presence import Rayleigh
from .result import Inference
from .units import find_units
from .validity import check_units, check_validity

_LEAK = 1.0


@dataclass(frozen=True, eq=False)
class _Battery:
    direct: Conditional
    rayleigh: Rayleigh

    def __call__(self, samples: Samples, freq: int) -> list[Evidence]:
        found = self.direct.influences(samples, freq)
        walds = (replace(self.direct, lagged=lagged) for lagged in (False, True))
        return [*(x.judge(samples, found) for x in walds), self.rayleigh(samples, freq)]


def run_battery(
    analysis: Analysis,
    estimates: Mapping[str, Container],
    models: Sequence[Model],
    n_jobs: int | None,
) -> dict[str, StatsResult]:
    """Return what ``edge_test`` gives for each measure, with Rayleigh's null for the PLV."""
    layout, inference = analysis.layout, Inference("fdr", 0.05, 1000, 0)
    units = find_units(analysis, None, grouped=True)
    check_units(analysis, units.count)
    direct = Conditional.of(analysis, models, "pce", inference, _LEAK, units)
    for conditioning in ("all", "local"):
        battery = _Battery(
            replace(direct, local=conditioning == "local"),
            Rayleigh(layout.edges, layout.directed, units),
        )
        *walds, rayleigh = walk_several([analysis], battery, units, n_jobs, ["pce"])
        if all(np.isfinite(x.pvalue).any(axis=1).all() for x in walds):
            break
    check_validity(analysis, units.count, walds[0])
    settings = {"n_units": units.count, "conditioning": conditioning, "leak": _LEAK}
    tests = {
        method: inference.result(
            layout, estimates[method], evidence, "direct", None, **settings
        )
        for method, evidence in zip(["pce", "pce_imag"], walds)
    }
    plv = inference.result(
        layout, estimates["plv"], rayleigh, "rayleigh", n_units=units.count
    )
    return tests | {"plv": plv}

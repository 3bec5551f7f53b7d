"""The arguments that every test shares."""

from dataclasses import dataclass
from typing import Any

from ...core.arrays import Seed
from ...core.checks import check_option
from .nulls.randomization import Randomization


@dataclass(frozen=True, eq=False)
class Inference:
    """How a test draws under its null, and how it corrects.

    ``threshold`` is the p-value at which an entry joins a cluster, and is None under any other
    correction. A ``contrast`` is a test that could have corrected by cluster.
    """

    correction: str | None
    alpha: float
    draws: Randomization
    threshold: float | None
    resampling: str
    contrast: bool

    @classmethod
    def of(
        cls,
        correction: str | None,
        alpha: float,
        n_permutations: int,
        rng: Seed,
        threshold: float | None = None,
        resampling: str = "auto",
    ) -> "Inference":
        """Validate a test's arguments. Only a test that offers clusters gives a ``threshold``."""
        check_option("resampling", resampling, ["auto", "permute"])
        if threshold is not None:
            check_option(
                "correction", correction, ["fdr", "max", "bonferroni", "cluster", None]
            )
        elif correction == "cluster":
            raise ValueError(
                'correction="cluster" is for baseline_test, condition_test, covariate_test, '
                'group_test, model_test and itpc_test; here use "max", "fdr" or "bonferroni".'
            )
        else:
            check_option("correction", correction, ["fdr", "max", "bonferroni", None])
        if not 0 < alpha < 1:
            raise ValueError(f"alpha must lie between 0 and 1; got {alpha}.")
        if not (threshold is None or 0 < threshold < 1):
            raise ValueError(
                "threshold is the p-value at which an entry joins a cluster, between 0 and 1; "
                f"got {threshold}."
            )
        return cls(
            correction,
            alpha,
            Randomization.of(n_permutations, rng),
            threshold if correction == "cluster" else None,
            resampling,
            contrast=threshold is not None,
        )

    @property
    def attrs(self) -> dict[str, Any]:
        """The settings that a result records."""
        attrs = {
            "correction": self.correction or "none",
            "alpha": self.alpha,
            "n_permutations": self.draws.count,
        }
        if self.threshold is not None:
            attrs["threshold"] = self.threshold
        return attrs

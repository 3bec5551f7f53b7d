"""The arguments that every test shares."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from ...core.arrays import Seed
from ...core.checks import check_option
from .nulls.randomization import Randomization


def _is_probability(value: Any) -> bool:
    return isinstance(value, Real) and 0 < float(value) < 1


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
        resampling: str = "auto",
    ) -> "Inference":
        """Validate the arguments of a test that offers no clusters."""
        check_option("resampling", resampling, ["auto", "permute"])
        if correction == "cluster":
            raise ValueError(
                'correction="cluster" is for baseline_test, condition_test, covariate_test, '
                'group_test, model_test and itpc_test; here use "max", "fdr" or "bonferroni".'
            )
        check_option("correction", correction, ["fdr", "max", "bonferroni", None])
        if not _is_probability(alpha):
            raise ValueError(f"alpha must lie between 0 and 1; got {alpha!r}.")
        draws = Randomization.of(n_permutations, rng)
        return cls(correction, alpha, draws, None, resampling, contrast=False)

    @classmethod
    def of_contrast(
        cls,
        correction: str | None,
        alpha: float,
        n_permutations: int,
        rng: Seed,
        threshold: float | None,
        resampling: str = "auto",
    ) -> "Inference":
        """Validate the arguments of a test that offers clusters."""
        check_option(
            "correction", correction, ["fdr", "max", "bonferroni", "cluster", None]
        )
        clustered = correction == "cluster"
        if (clustered or threshold is not None) and not _is_probability(threshold):
            raise ValueError(
                "threshold is the p-value at which an entry joins a cluster, between 0 and 1, such "
                f"as 0.05; got {threshold!r}."
            )
        return replace(
            cls.of(None, alpha, n_permutations, rng, resampling),
            correction=correction,
            threshold=threshold if clustered else None,
            contrast=True,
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

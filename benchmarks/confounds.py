"""Calibrations where an event, a drift, unequal noise or a missing channel can mislead."""

import numpy as np

from mne_pce import stats
from tests.confounds import EVOKED, drifting, subjects
from tests.oracles import flagged


def evoked(rng, kind):
    test, make = EVOKED[kind]

    def found(data, how):
        return flagged(test(data, evoked=how, reg=1, **options))

    noise, response, options = make(rng, False)
    coupled = make(rng, True)[0]
    return {
        "response alone, kept": found(noise + response, "keep").mean(),
        "removed": found(noise + response, "remove").mean(),
        "power without a response": found(coupled, "keep")[0],
        "with one, removed": found(coupled + response, "remove")[0],
    }


def drift(rng, memory, effect=0.0):
    epochs, covariate, options = drifting(rng, 4, memory, effect)
    result, permuted = (
        stats.covariate_test(
            epochs, covariate, correction="max", resampling=x, **options
        )
        for x in ("auto", "permute")
    )
    return {
        "edges": flagged(result).mean(),
        "family-wise": result.significant.get_data().any(),
        "edges, permuted": flagged(permuted).mean(),
    }


def _rates(rng, *cons, **options):
    figures = {}
    for correction in ("max", "cluster"):
        result = stats.group_test(
            *cons, correction=correction, n_permutations=199, rng=rng, **options
        )
        figures[correction] = result.to_data_frame().significant.any()
    return {"edges": flagged(result).mean()} | figures


def groups(rng, sizes, noise, n_lacking=0):
    first = subjects(rng, [noise] * sizes[0], range(n_lacking))
    second = subjects(rng, [1] * sizes[1])
    return _rates(rng, first, second, paired=False)


def covariate(rng, slope, n_lacking=0):
    """Let the subjects' noise grow with the covariate, or the highest of them lack a channel."""
    ages = -np.sort(-rng.standard_normal(24))
    return _rates(
        rng, subjects(rng, np.exp(slope * ages), range(n_lacking)), covariate=ages
    )


STUDIES = {
    **{f"evoked_{kind}": (100, evoked, kind) for kind in EVOKED},
    **{f"drift_{memory}": (300, drift, memory) for memory in (1.0, 0.9, 0.6)},
    "drift_with_effect": (100, drift, 1.0, 0.3),
    "across_missing": (1000, groups, (12, 12), 1, 10),
    "across_equal_noisy": (1000, groups, (12, 12), 3),
    "across_covariate_noise": (1000, covariate, 0.6),
    "across_covariate_missing": (1000, covariate, 0, 18),
}

"""A test of each time and frequency against the baseline."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import mne
import numpy as np

from ...caveats import Caveat, issues_caveats
from ...core.arrays import Array, Seed
from ...core.checks import check_memory, check_number, check_option
from ...engine.estimation import estimate
from ...engine.grid import Analysis, Block
from ...engine.same_frequency.options import EpochOptions
from ...exceptions import TooFewDataError
from ...results.baseline import from_baseline
from ...results.fields.tested import Tested
from ...results.layout import EdgeValues
from ...results.stats_result import StatsResult, published
from ..common.checks.evoked import check_evoked
from ..common.checks.power import Change, check_power, epoch_levels
from ..common.driver import Check, Measurement, run_test
from ..common.inference import Inference
from ..common.planning import TESTED, plan, warn_unused
from ..common.units import independent_epochs
from ..common.validity import check_units
from ..common.wald import Mixing, WaldTest, resolve_mixing, warn_if_no_allowance
from .baseline_change import ChangeTest, change_evidence
from .baseline_times import BaselineTimes, baseline_times

# At 0.05, chance entries of a dense grid join across the whole head, and bury a single edge.
THRESHOLD = 0.005


def _check_power(
    analysis: Analysis, times: BaselineTimes, con: EdgeValues, tested: Tested
) -> list[Caveat]:
    sizes = np.abs(con.values)
    weights = times.inside / times.inside.sum(axis=1, keepdims=True)
    stronger = sizes - (sizes * weights).sum(axis=-1, keepdims=True)

    @cache
    def reference(freq: int) -> Array:
        blocks = (
            Block(freq, range(x, x + 1)) for x in np.flatnonzero(times.inside[freq])
        )
        return np.mean([epoch_levels(analysis, block) for block in blocks], axis=0)

    return check_power(
        [analysis], tested.significant, stronger, Change.of_differences, reference
    )


def change_from_baseline(
    analysis: Analysis,
    baseline: Any,
    method: str,
    inference: Inference,
    leak: float = 1.0,
    mixing: Mixing = "auto",
    conditioning: str = "auto",
    n_jobs: int | None = 1,
) -> tuple[Tested, EdgeValues]:
    """Return the test of a planned analysis, and the estimate before its baseline is taken out."""
    layout = analysis.layout
    times = baseline_times(analysis, baseline)
    units = independent_epochs([analysis])
    check_units(analysis, units.count)
    n_held = times.inside.sum(axis=1).max() + 4
    check_memory(
        8.0 * inference.draws.count * layout.shape[1] * n_held,
        f"{inference.draws.count} permutations of {layout.shape[1]} edges over the baseline",
        "raise decim, or use indices, picks or fewer permutations",
    )
    share = resolve_mixing(mixing, analysis)
    if method == "plv":
        warn_if_no_allowance(leak, mixing, "a pairwise measure allows for no relays")
        warn_unused(
            "the PLV conditions on nothing", conditioning=conditioning == "local"
        )
    cons, models = estimate(analysis, [method], n_jobs)
    change = from_baseline(cons[method], times.window)
    wald = WaldTest.of(analysis, models, method, inference, leak, units, share)

    def measure(conditioning: str) -> Measurement:
        local = conditioning == "local"
        test = ChangeTest(
            analysis, method, replace(wald, local=local), times, conditioning == "auto"
        )
        evidence = change_evidence(test, n_jobs)
        if np.isnan(evidence.pvalue).all():
            raise TooFewDataError(
                f"Too few data for a valid test: {units.count} epochs of {len(layout.nodes)} "
                'channels. Pool times with window, pick fewer channels, or use conditioning="auto".'
            )
        settings: dict[str, Any] = {
            "baseline": list(times.window),
            "n_units": units.count,
        }
        if method != "plv":
            settings |= {
                "leak": leak,
                "mixing": share,
                "conditioning": "local" if local else "all",
            }
        return Measurement(change, evidence, "baseline", settings)

    checks: list[Check] = [
        partial(check_evoked, [analysis], method),
        partial(_check_power, analysis, times, cons[method]),
    ]
    return run_test(layout, measure, inference, checks, conditioning), cons[method]


@issues_caveats
@mne.verbose
def baseline_test(
    data: Any,
    *,
    baseline: tuple[float | None, float | None],
    method: str = "pce",
    leak: float = 1.0,
    mixing: Mixing = "auto",
    conditioning: str = "auto",
    correction: str | None = "cluster",
    threshold: float = THRESHOLD,
    alpha: float = 0.05,
    n_permutations: int = 1000,
    rng: Seed = None,
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
    **estimator_arguments: Any,
) -> StatsResult:
    """Test where, when and at which frequency an event changes the coupling.

    Each edge, at each time and frequency, is set against its own mean over the baseline. Both come
    from the same epochs and the same transform, so they have the same bias. The null gives each
    epoch's influence on that difference a random sign.

    Parameters
    ----------
    data : Epochs | EpochsTFR | array-like
        Sensors or sources, with the event at time 0. Arrays start at time 0.
    baseline : tuple of float | None
        The first and last time of the baseline in seconds; None is that end of the fits. Its
        filters must not reach past the event. A message gives a window that would do.
    method : "pce" | "pce_imag" | "plv"
        The direct strength, its lagged part, or the pairwise locking. For sensors and sources
        prefer ``"pce_imag"``, which mixing cannot produce.
    leak : float
        For PCE, how much of the two-step paths beside an edge may remain in it. 1 covers relays
        seen at 5 dB, and 0 allows for none.

        With 0, a relayed edge is flagged whenever the edges that relay it, or the noise, change
        enough.
    mixing : float | "auto"
        The share of one signal that may remain in another, as it does after unmixing. ``"auto"`` is
        0.08 for the signals of :meth:`mne_pce.Sources.transform`, and else 0;
        ``result.pvalue.attrs["mixing"]`` tells.
    conditioning : "auto" | "all" | "local"
        For PCE, condition each edge on all the channels, or on its six likeliest relays. The first
        needs about three independent samples per channel; the second works at a single time point,
        but takes a relay that it misses for a direct link. ``"auto"`` is ``"all"`` if every fit
        allows it, and else ``"local"`` for all the fits; ``result.pvalue.attrs["conditioning"]``
        tells.

        An edge has the same relays at all times.
    correction : "cluster" | "max" | "fdr" | "bonferroni" | None
        How to allow for the many edges, frequencies and times: by Benjamini and Hochberg's false
        discovery rate, by the distribution of the largest statistic, or by Bonferroni's rule. The
        last two control the chance of any false finding.

        A cluster joins neighbouring entries, and finds weak and widespread effects. The claim is
        then about each of ``result.clusters`` as a whole, never about one edge or time in it.
    threshold : float
        For clusters, the uncorrected p-value at which an entry joins one.
    alpha : float
        The level at which a corrected p-value is significant.
    n_permutations : int
        The number of random draws that make the null distribution.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.
    **estimator_arguments
        Those of :func:`~mne_pce.pce_connectivity_epochs`. The ``mode`` is ``"cwt_morlet"`` if
        ``cwt_freqs`` are given, and else ``"hilbert"``. Around a stimulus give
        ``evoked="remove"``, and for a map ``reg="shared"``.

    Returns
    -------
    result : StatsResult
        ``estimate`` is the change, as from :func:`~mne_pce.apply_baseline`. ``statistic`` is a z
        score of the unpenalised change. Times whose filter reaches outside the epochs are neither
        tested nor part of the test's baseline; their p-values are NaN.

    References
    ----------
    Maris and Oostenveld (2007). Nonparametric statistical testing of EEG- and MEG-data. Journal of
    Neuroscience Methods 164:177.

    Examples
    --------
    >>> from mne_pce import simulation, stats
    >>> link = simulation.network_from_edges([(0, 1, 3.0, 1.0)], 3)
    >>> epochs = simulation.simulate_epochs(
    ...     lambda t: link * (t > 0), 60, duration=3, tmin=-1.5, diffusion=8, rng=0)
    >>> result = stats.baseline_test(
    ...     epochs, baseline=(-1, -0.3), cwt_freqs=[10], cwt_n_cycles=3, decim=25, rng=0,
    ...     verbose=False)
    >>> found = result.to_data_frame().query("significant")
    >>> bool((found["time"] > 0).all() and (found["estimate"] > 0).all())
    True
    """
    check_option("method", method, TESTED)
    check_option("conditioning", conditioning, ["auto", "all", "local"])
    check_number("leak", leak, zero=True)
    inference = Inference.of_contrast(correction, alpha, n_permutations, rng, threshold)
    mode = "hilbert" if estimator_arguments.get("cwt_freqs") is None else "cwt_morlet"
    options = EpochOptions.from_keywords({"mode": mode, **estimator_arguments})
    analysis = plan(options, options.read(data))
    tested, _ = change_from_baseline(
        analysis, baseline, method, inference, leak, mixing, conditioning, n_jobs
    )
    return published(tested)

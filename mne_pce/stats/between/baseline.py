"""A test of each time and frequency against the baseline."""

from typing import Any

import mne

from ...caveats import issues_caveats
from ...core.arrays import Seed
from ...core.checks import check_flag, check_number, check_option
from ...engine.same_frequency.options import EpochOptions
from ...results.stats_result import StatsResult, published
from ..common.inference import Inference
from ..common.planning import TESTED
from ..common.wald import Mixing
from .baseline_run import THRESHOLD, BaselineTest


@issues_caveats
@mne.verbose
def baseline_test(
    data: Any,
    *,
    baseline: tuple[float | None, float | None],
    method: str = "pce",
    match_power: bool = False,
    leak: float = 1.0,
    mixing: Mixing = "auto",
    conditioning: str = "auto",
    correction: str | None = "cluster",
    threshold: float = THRESHOLD,
    resampling: str = "auto",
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
    epoch's influence on that difference a random weight.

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
    match_power : bool
        Also repeat the test with added noise, until the rhythms stand equally far above their
        background at all times, and keep only what both find;
        see :func:`beyond_power`. The noise follows each rhythm through the epochs, in each band of
        the test. It is drawn 3 times, or 15 if the verdict is close, and
        ``result.pvalue.attrs["n_noise_draws"]`` tells. It is for sources and contacts.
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
    resampling : "auto" | "permute"
        Where signals share a strong source, a few epochs carry an estimate, and chance has heavier
        tails. ``"auto"`` allows for that. ``"permute"`` only gives each epoch a random sign, and
        then finds changes that are not there.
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
    inference = Inference.of_contrast(
        correction, alpha, n_permutations, rng, threshold, resampling
    )
    mode = "hilbert" if estimator_arguments.get("cwt_freqs") is None else "cwt_morlet"
    options = EpochOptions.from_keywords({"mode": mode, **estimator_arguments})
    check_flag("match_power", match_power)
    recording = options.read(data)
    test = BaselineTest(
        options, baseline, method, inference, leak, mixing, conditioning, n_jobs
    )
    plain = test.run(recording)
    if not match_power:
        return published(plain)
    planned = test.repetition(recording)
    return published(
        planned.beyond_power(plain, test.repeated_like(plain), inference.draws.seed)
    )

"""Tests of whether each edge is present."""

from typing import Any

import mne

from ...caveats import issues_caveats
from ...core.arrays import Seed
from ...core.checks import check_option
from ...engine.cross_frequency.nm import NM_METHODS, NmOptions
from ...engine.cross_frequency.pac import PacOptions
from ...engine.cross_frequency.samples import ANTISYMMETRIC
from ...engine.measures import OF_LAG
from ...results.stats_result import StatsResult, published
from ..common.inference import Inference
from ..common.planning import PAC_TESTED, TESTED, plan, same_frequency_options
from ..common.wald import Leak, Mixing
from .presence import PresenceTest
from .sites import with_sites
from .subbands import Subbands


@issues_caveats
@mne.verbose
def edge_test(
    data: Any,
    *,
    method: str = "pce",
    null: str | None = None,
    leak: Leak = 1.0,
    mixing: Mixing = "auto",
    subbands: Subbands = "auto",
    conditioning: str = "auto",
    correction: str | None = "fdr",
    alpha: float = 0.05,
    n_permutations: int = 1000,
    rng: Seed = None,
    block_duration: float | None = None,
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
    **estimator_arguments: Any,
) -> StatsResult:
    """Test each same-frequency edge.

    Parameters
    ----------
    data : Epochs | Raw | array-like
        Whatever :func:`~mne_pce.pce_connectivity_epochs` takes, or continuous data.
    method : "pce" | "pce_imag" | "plv" | "imcoh" | "wpli" | "dpli"
        The measure. For scalp data prefer ``"pce_imag"``, which volume conduction of
        independent sources cannot produce. Nor can it produce the last three, but they are of
        pairs, and so flag relayed links too.
    null : str | None
        The hypothesis that is tested:

        - ``"direct"`` (the default for PCE): this edge is no more than its relays could
          leave behind, whatever the other edges are. It is a Wald test with epochs as the
          independent units. The edge must hold both with and without the weight of amplitude,
          and gets the larger p-value.
        - ``"one_model"``: the same, under the estimator's ``amplitude`` alone. It takes half the
          time, and flags more relayed edges where amplitude is unsteady.
        - ``"conditional"``: the same test that the edge is exactly zero. With noise or
          fluctuating amplitude that is false for relayed edges too, so it flags them.
        - ``"trial_shuffle"`` (the default for the PLV): all channels are independent,
          apart from their locking to the event.
        - ``"time_shift"`` (the default for the PLV of continuous data): all channels
          are independent and stationary. Each is shifted circularly in each epoch.
        - ``"rayleigh"`` (PLV only): the pair's mean phase difference in an epoch is
          uniformly distributed over epochs.
        - ``"zero_lag"`` (the only one for ``"imcoh"``, ``"wpli"`` and ``"dpli"``): neither end
          is ahead in phase. It is a t test of the epochs' terms in the measure, with their signs,
          so opposite lags within one pooled band cancel.

        Only the first two can tell a direct edge from a relayed one. With PCE, the two shuffles
        call many absent edges significant whenever any edges are present.
    leak : float | tuple of float
        For PCE, how much of the two-step paths beside an edge may remain in it. 1 covers relays
        seen at 5 dB, and 0 allows for none.

        0 is the conditional test. A pair gives each of the two models its own.
    mixing : float | "auto"
        The share of one signal that may remain in another, as it does after unmixing. ``"auto"`` is
        0.08 for the signals of :meth:`mne_pce.Sources.transform`, and else 0;
        ``result.pvalue.attrs["mixing"]`` tells.
    subbands : "auto" | int
        A delay makes an edge's offset turn with frequency, so a pooled band can cancel it.
        ``"auto"`` also tests the parts of the band that show such an edge, except under
        ``null="conditional"`` and ``"one_model"``. A number tests that many parts of every edge. 1
        is the pooled test alone, in which the second model has 0.7 of the ``leak``.
    conditioning : "auto" | "all" | "local"
        For PCE, condition each edge on all the channels, or on its six likeliest relays. The first
        needs about three independent samples per channel; the second works at a single time point,
        but takes a relay that it misses for a direct link. ``"auto"`` is ``"all"`` if every fit
        allows it, and else ``"local"`` for all the fits; ``result.pvalue.attrs["conditioning"]``
        tells.
    correction : "fdr" | "max" | "bonferroni" | None
        How to allow for the many edges, frequencies and times: by Benjamini and Hochberg's false
        discovery rate, by the distribution of the largest statistic, or by Bonferroni's rule. The
        last two control the chance of any false finding.
    alpha : float
        The level at which a corrected p-value is significant.
    n_permutations : int
        The number of random draws that make the null distribution.

        Only surrogates and ``correction="max"`` need any.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.
    block_duration : float | None
        For continuous data, the length in seconds of the blocks that stand in for epochs. It must
        be well above the time for which phase differences persist.

        By default there are up to 50 blocks, each at least four filter widths long.
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.
    **estimator_arguments
        Those of :func:`~mne_pce.pce_connectivity_epochs` or, for continuous data, of
        :func:`~mne_pce.pce_connectivity_time`, in Hilbert mode unless ``freqs`` is given.

    Returns
    -------
    result : StatsResult
        ``estimate`` is what the estimator gives for the same arguments. The direct and
        conditional tests do not depend on the penalty: they rest on ``unpenalized``, and give
        its ``standard_error``. Their ``statistic`` is Hotelling's T², or t for
        ``"pce_imag"``. The direct test adds ``pvalue_conditional`` and ``leak_needed``.
        Against surrogates the statistic is a z score, for the PLV that of the pooled
        samples; for Rayleigh's test it is ``n * R**2``. ``in_parts`` marks the edges that only a
        part of the band shows; ``part_estimate`` and ``part_freq`` describe that part.

    Raises
    ------
    ValueError
        If the data are too few for a valid test.

    References
    ----------
    Cadieu and Koepsell (2010). Phase coupling estimation from multivariate phase statistics.
    Neural Computation 22:3107.

    MacKinnon and White (1985). Journal of Econometrics 29:305.

    Examples
    --------
    >>> from mne_pce import simulation, stats
    >>> K = simulation.example_network("spurious")
    >>> epochs = simulation.simulate_epochs(K, 100, rng=0)
    >>> stats.edge_test(epochs, fmin=8, fmax=12, faverage=True, verbose=False)
    <StatsResult | pce, direct: 2 of 3 significant at 0.05, correction fdr>
    """
    check_option("method", method, TESTED + OF_LAG)
    inference = Inference.of(correction, alpha, n_permutations, rng)
    options = same_frequency_options(data, estimator_arguments)
    analysis = plan(options, options.read(data))
    test = PresenceTest.of(
        analysis,
        method,
        inference,
        null,
        leak,
        mixing,
        block_duration,
        subbands=subbands,
    )
    return published(test.run(conditioning, n_jobs))


@issues_caveats
@mne.verbose
def pac_test(
    data: Any,
    *,
    method: str = "pce",
    null: str | None = None,
    leak: Leak = 1.0,
    conditioning: str = "auto",
    correction: str | None = "fdr",
    alpha: float = 0.05,
    n_permutations: int = 1000,
    rng: Seed = None,
    block_duration: float | None = None,
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
    **estimator_arguments: Any,
) -> StatsResult:
    """Test phase-amplitude coupling between each pair of channels.

    Parameters
    ----------
    data : Epochs | Raw | array-like
        Epoched or continuous signals.
    method : "pce" | "plv" | "mvl" | "mi" | "erpac" | "antisymmetric"
        The measure. The last is zero for any mixture of independent sources, so it shows that two
        sites interact. If they are also mixed it flags both directions, and PCE says whose phase
        matters.
    null : str | None
        ``"direct"``, the default for PCE, tests that this slow phase's link to the envelope
        is no more than the other slow phases could relay, and ``"conditional"`` that it
        is zero. ``"trial_shuffle"`` and ``"time_shift"`` test that the
        envelope is independent of all the slow phases, by moving it against them all
        together. They are the defaults for epochs and for continuous data.
        ``"rayleigh"`` (PLV only) tests that the phase difference is uniform over epochs.
        ``"mixture"``, the only one for ``"antisymmetric"``, flips the signs of the epochs' parts.
    leak : float | tuple of float
        For PCE, how much of the two-step paths beside an edge may remain in it. 1 covers relays
        seen at 5 dB, and 0 allows for none.

        0 is the conditional test. A pair gives each of the two models its own.
    conditioning : "auto" | "all" | "local"
        For PCE, condition each edge on all the channels, or on its six likeliest relays. The first
        needs about three independent samples per channel; the second works at a single time point,
        but takes a relay that it misses for a direct link. ``"auto"`` is ``"all"`` if every fit
        allows it, and else ``"local"`` for all the fits; ``result.pvalue.attrs["conditioning"]``
        tells.
    correction : "fdr" | "max" | "bonferroni" | None
        How to allow for the many edges, frequencies and times: by Benjamini and Hochberg's false
        discovery rate, by the distribution of the largest statistic, or by Bonferroni's rule. The
        last two control the chance of any false finding.
    alpha : float
        The level at which a corrected p-value is significant.
    n_permutations : int
        The number of random draws that make the null distribution.

        Only surrogates and ``correction="max"`` need any.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.
    block_duration : float | None
        For continuous data, the length in seconds of the blocks that stand in for epochs. It must
        be well above the time for which phase differences persist.

        By default there are up to 50 blocks, each at least four filter widths long.
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.
    **estimator_arguments
        Those of :func:`~mne_pce.pac_connectivity`, with ``phase_band`` and ``amp_band``.

    Returns
    -------
    result : StatsResult
        Directed; otherwise as from :func:`edge_test`. ``between_sites`` marks the findings between
        two channels that also pass the antisymmetric test, and a warning names the others.

    References
    ----------
    Canolty and colleagues (2012). IEEE Transactions on Biomedical Engineering 59:8.

    Chella and colleagues (2014). NeuroImage 91:146.

    Tort and colleagues (2010). Journal of Neurophysiology 104:1195.

    Voytek and colleagues (2013). NeuroImage 64:416.
    """
    check_option("method", method, (*PAC_TESTED, ANTISYMMETRIC))
    inference = Inference.of(correction, alpha, n_permutations, rng)
    options = PacOptions.from_keywords(estimator_arguments)
    analysis = plan(options, options.read(data))
    test = PresenceTest.of(
        analysis, method, inference, null, leak, block_duration=block_duration
    )
    tested = test.run(conditioning, n_jobs)
    return published(with_sites(analysis, tested, block_duration, n_jobs))


@issues_caveats
@mne.verbose
def nm_test(
    data: Any,
    *,
    method: str = "plv",
    null: str | None = None,
    leak: Leak = 1.0,
    conditioning: str = "auto",
    correction: str | None = "fdr",
    alpha: float = 0.05,
    n_permutations: int = 1000,
    rng: Seed = None,
    block_duration: float | None = None,
    n_jobs: int | None = 1,
    verbose: bool | str | int | None = None,
    **estimator_arguments: Any,
) -> StatsResult:
    """Test n:m locking between each pair of channels.

    Parameters
    ----------
    data : Epochs | Raw | array-like
        Epoched or continuous signals.
    method : "plv" | "pce"
        The measure. The PLV is compared with its surrogates after Fisher's z transform.
    null : str | None
        ``"direct"``, the default for PCE, tests that a link is no more than the other slow phases
        could relay, and ``"conditional"`` that it is zero. ``"trial_shuffle"`` and
        ``"time_shift"``, the other defaults for epochs and for continuous data, test that the fast
        phase is independent of all the slow phases. ``"rayleigh"`` tests that the phase difference
        is uniform over epochs.
    leak : float | tuple of float
        For PCE, how much of the two-step paths beside an edge may remain in it. 1 covers relays
        seen at 5 dB, and 0 allows for none.

        0 is the conditional test. A pair gives each of the two models its own.
    conditioning : "auto" | "all" | "local"
        For PCE, condition each edge on all the channels, or on its six likeliest relays. The first
        needs about three independent samples per channel; the second works at a single time point,
        but takes a relay that it misses for a direct link. ``"auto"`` is ``"all"`` if every fit
        allows it, and else ``"local"`` for all the fits; ``result.pvalue.attrs["conditioning"]``
        tells.
    correction : "fdr" | "max" | "bonferroni" | None
        How to allow for the many edges, frequencies and times: by Benjamini and Hochberg's false
        discovery rate, by the distribution of the largest statistic, or by Bonferroni's rule. The
        last two control the chance of any false finding.
    alpha : float
        The level at which a corrected p-value is significant.
    n_permutations : int
        The number of random draws that make the null distribution.

        Only surrogates and ``correction="max"`` need any.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.
    block_duration : float | None
        For continuous data, the length in seconds of the blocks that stand in for epochs. It must
        be well above the time for which phase differences persist.

        By default there are up to 50 blocks, each at least four filter widths long.
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.
    **estimator_arguments
        Those of :func:`~mne_pce.nm_connectivity`, with both bands and ``ratio``.

    Returns
    -------
    result : StatsResult
        Directed; otherwise as from :func:`edge_test`.

    References
    ----------
    Cohen and Voytek. Linking nonlinear neural dynamics to single-trial human behavior.
    """
    check_option("method", method, NM_METHODS)
    inference = Inference.of(correction, alpha, n_permutations, rng)
    options = NmOptions.from_keywords(estimator_arguments)
    analysis = plan(options, options.read(data))
    test = PresenceTest.of(
        analysis,
        method,
        inference,
        null,
        leak,
        block_duration=block_duration,
        fisher=method == "plv",
    )
    return published(test.run(conditioning, n_jobs))

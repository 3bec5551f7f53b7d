"""A test of which end of each direct edge leads."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np
from numpy.typing import ArrayLike

from ...caveats import issue, issues_caveats
from ...core.arrays import Seed
from ...core.checks import check_number, check_option
from ...core.inference.influence import MIN_UNITS
from ...engine.same_frequency.options import EpochOptions
from ...exceptions import TooFewDataError
from ...phases.kernels import band_list
from ...phases.spectral import SpectralOptions
from ...results.stats_result import StatsResult, published
from ..common.inference import Inference
from ..common.planning import plan
from ..common.wald import Leak, Mixing
from .arrows import check_bins, find_arrows
from .presence import PresenceTest
from .subbands import Subbands


def _options(fmin: ArrayLike, fmax: ArrayLike, given: dict[str, Any]) -> EpochOptions:
    """Return the options of one fit for each band."""
    pooled = {"faverage": True, "window": "all", "fdecim": 1}
    if odd := [
        name for name in pooled if given.get(name, pooled[name]) != pooled[name]
    ]:
        raise ValueError(
            f"A slope takes every frequency and time of a band at once, so leave {odd[0]} out; "
            "choose the times with tmin and tmax."
        )
    if np.size(fmin) != np.size(fmax):
        raise ValueError(
            f"fmin and fmax need one value each per band; got {fmin!r} and {fmax!r}."
        )
    timed = given.get("mode") in ("hilbert", "cwt_morlet")
    pooled |= {} if timed else {"window": None}
    return EpochOptions.from_keywords(given | pooled | {"fmin": fmin, "fmax": fmax})


@issues_caveats
@mne.verbose
def direction_test(
    data: Any,
    *,
    fmin: ArrayLike,
    fmax: ArrayLike,
    method: str = "pce",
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
    """Test which end of each direct edge leads, and by how long.

    An arrow needs two things: :func:`edge_test` finds the edge, and the phase difference across
    it grows with frequency, as a delay makes it do. So a link that is only relayed gets no arrow,
    although one of its ends is earlier too.

    Parameters
    ----------
    data : Epochs | Raw | array-like
        The signals. Continuous data are cut into blocks, which stand in for epochs.
    fmin, fmax : float | tuple of float
        The edges of one or more bands, in Hz. Three frequency bins must lie inside each.
    method : "pce" | "pce_imag"
        The test of whether an edge is direct. For sources and scalp data use ``"pce_imag"``.
    leak, mixing, subbands, conditioning
        The settings of that test: its allowances for relays and for mixing, the parts of the band
        that it tries, and the channels that it holds fixed. See :func:`edge_test`.
    alpha : float
        The level at which a corrected p-value is significant.
    n_permutations : int
        The number of random draws that make the null distribution.

        Only surrogates and ``correction="max"`` need any.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.
    correction : "fdr" | "max" | "bonferroni" | None
        How to allow for the many edges, frequencies and times: by Benjamini and Hochberg's false
        discovery rate, by the distribution of the largest statistic, or by Bonferroni's rule. The
        last two control the chance of any false finding.

        It applies first to all edges, and then to the slopes of those that are direct.
    block_duration : float | None
        For continuous data, the length in seconds of the blocks that stand in for epochs. It must
        be well above the time for which phase differences persist.

        By default 2 s, or as long as ten frequency bins in the band and eight cycles need.
    **estimator_arguments
        Those of :func:`~mne_pce.pce_connectivity_epochs`; each band is pooled. The slope comes
        from the multitaper spectrum, or with ``mode="fourier"`` from that one.

    Returns
    -------
    result : StatsResult
        Directed: a significant entry means that the source (row) leads the target (column)
        directly. ``direct`` marks the direct edges, with or without a clear leader, and ``delay``
        gives their delay in seconds, between ``delay_low`` and ``delay_high``. ``estimate`` is
        mne-connectivity's phase slope index, for every pair, and ``statistic`` the t of a direct
        edge's slope. A p-value is the larger of those of the edge and of its slope, and is 1
        against the slope.

    Notes
    -----
    Leading is not causing: a hidden driver that reaches one signal sooner gives an arrow too. A
    delay is known only up to the epochs' length, and is underestimated beyond about a tenth of it.

    References
    ----------
    Nolte and colleagues (2008). Physical Review Letters 100:234101.

    Examples
    --------
    >>> from mne_pce import simulation, stats
    >>> _, truth = simulation.simulate_scalp([(0, 1, 0.03), (1, 2, 0.03)], n_sources=3, rng=0)
    >>> result = stats.direction_test(truth.courses, sfreq=128, fmin=8, fmax=13, verbose=False)
    >>> print(result.to_data_frame().query("significant")[["source", "target"]].values.tolist())
    [['0', '1'], ['1', '2']]
    """
    check_option("method", method, ["pce", "pce_imag"])
    if hasattr(data, "freqs"):
        raise ValueError(
            "A delay is measured from the signals themselves; pass Epochs, Raw or an array "
            "instead of their coefficients."
        )
    inference = Inference.of(correction, alpha, n_permutations, rng)
    options = _options(fmin, fmax, estimator_arguments)
    recording = options.read(data)
    bands = band_list(
        np.c_[np.ravel(fmin), np.ravel(fmax)], recording.sfreq, "The band"
    )
    if continuous := recording.continuous:
        if block_duration is None:
            block_duration = max(
                2, *(max(10 / (high - low), 8 / low) for low, high in bands)
            )
        check_number("block_duration", block_duration)
        recording = recording.tiled(max(round(block_duration * recording.sfreq), 1))
    elif block_duration is not None:
        raise ValueError("block_duration is for continuous data; epochs are the units.")
    for band in bands:
        check_bins(recording, band, "a block_duration" if continuous else "epochs")
    if continuous and recording.n_epochs < MIN_UNITS:
        raise TooFewDataError(
            f"Too few data for a test: {recording.n_epochs} blocks of {block_duration:.3g} s, "
            f"where {MIN_UNITS} are needed; use a longer recording or a shorter block_duration."
        )
    analysis = plan(options, recording)
    tapers = SpectralOptions(
        "fourier" if options.mode == "fourier" else "multitaper",
        mt_bandwidth=options.mt_bandwidth,
        mt_low_bias=options.mt_low_bias,
    )
    spectra = [replace(tapers, fmin=low, fmax=high) for low, high in bands]
    test = PresenceTest.of(
        analysis, method, inference, "direct", leak, mixing, subbands=subbands
    )
    direct = test.run(conditioning, n_jobs)
    issue(direct.caveats)
    return published(find_arrows(analysis, direct, spectra, inference))

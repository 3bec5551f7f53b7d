"""A test of phase-amplitude coupling over a whole map of frequencies."""

from typing import Any

import mne
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...caveats import issue, issues_caveats
from ...core.arrays import Seed
from ...core.checks import check_option
from ...engine.cross_frequency.comodulogram import ComodulogramOptions
from ...engine.cross_frequency.samples import OF_AMPLITUDE
from ...engine.estimation import Estimates, estimate
from ..common.checks.evoked import count_evoked, evoked_caveats
from ..common.corrections.pvalues import corrected_pvalues, result_fields
from ..common.evidence import Evidence, join
from ..common.inference import Inference
from ..common.planning import PAC_TESTED
from ..common.validity import conditioned
from ..common.wald import Leak
from .presence import PresenceTest, pooled_evidence
from .sites import between_sites, mixture_pvalues, of_two_channels


@issues_caveats
@mne.verbose
def comodulogram_test(
    data: Any,
    *,
    phase_freqs: ArrayLike,
    amp_freqs: ArrayLike,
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
) -> xr.Dataset:
    """Test every cell of a comodulogram, with one correction over all pairs and cells.

    Parameters
    ----------
    data : Epochs | Raw | array-like
        Epoched or continuous signals.
    phase_freqs, amp_freqs : array-like
        The centres of the slow and the fast bands, in Hz.
    method : "pce" | "plv" | "mvl" | "mi" | "erpac"
        The measure; see :func:`~mne_pce.pac_connectivity`.
    null : str | None
        ``"direct"``, the default for PCE, tests that a link is no more than the other slow phases
        could relay, and ``"conditional"`` that it is zero. ``"trial_shuffle"`` and
        ``"time_shift"``, the other defaults for epochs and for continuous data, test that the
        envelope is independent of all the slow phases.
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

        Neighbouring cells are much alike, which ``"max"`` allows for.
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
        Those of :func:`~mne_pce.comodulogram`.

    Returns
    -------
    result : xarray.Dataset
        The fields of :class:`StatsResult`, each with the dimensions of the comodulogram;
        ``significant`` and ``between_sites`` are boolean.
        :func:`~mne_pce.viz.plot_comodulogram` shows it.

    References
    ----------
    Canolty and colleagues (2012). IEEE Transactions on Biomedical Engineering 59:8.

    Examples
    --------
    >>> from mne_pce import simulation, stats
    >>> epochs = simulation.simulate_pac(rng=0)  # 6 Hz of channel 0 drives 60 Hz of 2
    >>> result = stats.comodulogram_test(
    ...     epochs, phase_freqs=[6], amp_freqs=[60, 100], indices=([0], [2]), verbose=False)
    >>> print(result.significant.values.ravel())
    [ True False]
    """
    check_option("method", method, PAC_TESTED)
    inference = Inference.of(correction, alpha, n_permutations, rng)
    grid = {"phase_freqs": phase_freqs, "amp_freqs": amp_freqs}
    options = ComodulogramOptions.from_keywords(estimator_arguments | grid)
    planner = options.planner(options.read(data))
    if not planner.layout.shape[1]:
        raise ValueError("None of the edges in indices is in the model; check picks.")
    planner.keep_phases(thinned=method not in OF_AMPLITUDE, modelled=method == "pce")
    estimates: list[Estimates] = []

    def each_band(conditioning: str) -> tuple[list[Evidence], dict[str, Any]]:
        parts = []
        for number, analysis in enumerate(planner):
            test = PresenceTest.of(
                analysis, method, inference, null, leak, block_duration=block_duration
            )
            test.check_conditioning(conditioning)
            # A second pass has the estimates of the first.
            if number == len(estimates):
                estimates.append(estimate(analysis, [method], n_jobs))
            parts += pooled_evidence([test], estimates[number][1], conditioning, n_jobs)
        return parts, {"test": test.null, **test.settings(conditioning)}

    parts, settings = conditioned(each_band, conditioning)
    cons = [values[method] for values, _ in estimates]

    def side_by_side(bands: Any) -> Any:
        return np.concatenate(bands, axis=-1)[0]

    arrays = {"estimate": side_by_side([con.values for con in cons])}
    evidence = join(parts, side_by_side)
    arrays |= result_fields(
        evidence, corrected_pvalues(evidence, correction), inference
    )
    marks = arrays["significant"][np.newaxis]
    if settings["test"] != "trial_shuffle":
        bands = np.flatnonzero(marks.any(axis=(0, 1, 2))).tolist()
        counts = (
            count_evoked([planner.analysis(x)], marks[..., [x]], False) for x in bands
        )
        issue(evoked_caveats(sum(counts), marks.sum()))
    findings = of_two_channels(planner.layout, marks)
    pvalue = np.full(marks.shape, np.nan)
    for band in np.flatnonzero(findings.any(axis=(0, 1, 2))).tolist():
        pvalue[..., [band]] = mixture_pvalues(
            planner.analysis(band), findings[..., [band]], block_duration, n_jobs
        )
    (arrays["between_sites"],), caveats = between_sites(planner.layout, pvalue, alpha)
    issue(caveats)
    fields = {
        name: options.label(x, planner.layout, method) for name, x in arrays.items()
    }
    result = xr.Dataset(
        fields, attrs=fields["estimate"].attrs | inference.attrs | settings
    )
    if method == "pce":
        result.attrs |= planner.dimensions.attrs
        for name in ("reg", "amplitude"):
            result.coords[name] = (
                ("amp_freq", "phase_freq"),
                [con.attrs[name] for con in cons],
            )
    return result.assign({x: result[x] == 1 for x in ("significant", "between_sites")})

"""Keep the effects that a test finds both without and with matched noise."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Array, ratio
from ...results.layout import same_axis
from ...results.reading import unpack
from ...results.stats_result import StatsResult

_SETTINGS = (
    "test",
    "tested",
    "alpha",
    "correction",
    "contrast",
    "formula",
    "term",
    "paired",
)


def _check_one_test(plain: StatsResult, matched: StatsResult) -> None:
    for name, result in (("plain", plain), ("matched", matched)):
        if not isinstance(result, StatsResult):
            raise TypeError(
                f"{name} must be the result of a test, such as group_test; got "
                f"{type(result).__name__}."
            )
    first, second = (unpack(x.pvalue)[0] for x in (plain, matched))
    differing = [x for x in _SETTINGS if first.attrs.get(x) != second.attrs.get(x)]
    if first.names != second.names or not np.array_equal(first.entries, second.entries):
        differing.append("edges")
    if not (
        same_axis(first.freqs, second.freqs) and same_axis(first.times, second.times)
    ):
        differing.append("frequencies or times")
    if differing:
        raise ValueError(
            f"The two results differ in their {differing[0]}; run one test twice, with the same "
            "arguments, on the data and on the copies from match_noise."
        )
    if first.attrs.get("noise_matched") and not second.attrs.get("noise_matched"):
        raise ValueError(
            "The first result is that with matched noise; give the plain one first."
        )


def _same_direction(plain: StatsResult, matched: StatsResult) -> Array:
    """Go by the statistic's sign or, where it has none, by the estimate's direction."""
    first, second = (unpack(x.statistic)[1] for x in (plain, matched))
    attrs = plain.pvalue.attrs
    unsigned = attrs.get("contrast") == "complex" or attrs["test"] == "covariate"
    if unsigned:
        first, second = (unpack(x.estimate)[1] for x in (plain, matched))
    return (first * np.conj(second)).real > 0


def _more_than_ghost(plain: StatsResult, matched: StatsResult) -> Array | bool:
    """Mark the effects that lie two standard errors beyond what a changing mixture could make."""
    if "ghost" not in plain.estimate.attrs:
        return True
    size, statistic = (
        np.abs(unpack(x)[1]) for x in (matched.estimate, matched.statistic)
    )
    if plain.estimate.attrs.get("df_term", 1) > 1:
        statistic = np.sqrt(statistic)
    ghost = np.reshape(plain.estimate.attrs["ghost"], size.shape)
    return size - 2 * ratio(size, statistic) > ghost


def found_by_both(
    plain: StatsResult, matched: StatsResult, agree: Array
) -> StatsResult:
    """Return the plain result with the larger of each two p-values, or 1 unless they ``agree``."""
    layout, found = unpack(plain.significant)
    confirmed = unpack(matched.significant)[1]
    clear = _more_than_ghost(plain, matched)
    agree = agree & clear
    layout = replace(layout, attrs=layout.attrs | {"beyond_power": 1})
    fields = {}
    for name in ("pvalue", "pvalue_corrected"):
        larger = np.maximum(*(unpack(getattr(x, name))[1] for x in (plain, matched)))
        larger = np.where(agree | np.isnan(larger), larger, 1)
        fields[name] = layout.container(larger, name, np.nan)
    both = (found == 1) & (confirmed == 1) & agree
    hidden = (confirmed == 1) & clear & ~both
    return replace(
        plain,
        significant=layout.container(both, "significant", 0),
        possibly_hidden=layout.container(hidden, "possibly_hidden", 0),
        cluster=None,
        **fields,
    )


def beyond_power(plain: StatsResult, matched: StatsResult) -> StatsResult:
    """Keep the effects that a change in power does not explain.

    Both tests are needed, because the background is only estimated. The plain one favours the
    louder condition, and the matched one may overshoot and favour the quieter. The method is
    mne-pce's own, and holds between sources or intracranial contacts, but not scalp sensors.
    Across subjects, an effect between sources must also exceed what their leak into each other
    could make of it, where some change in power more than others.

    Parameters
    ----------
    plain : StatsResult
        A comparison of the data, as by :func:`condition_test`, :func:`group_test` or
        :func:`model_test`.
    matched : StatsResult
        The same comparison of the copies from :func:`~mne_pce.match_noise`.

    Returns
    -------
    result : StatsResult
        ``significant`` marks what both find, in the same direction. Each p-value is the larger of
        the two, or 1 if the directions differ. The estimate and statistic are those of ``plain``.
        ``possibly_hidden`` marks what only ``matched`` finds: power may have hidden an effect
        there, but it is no finding.

    Examples
    --------
    >>> import warnings
    >>> from mne_pce import match_noise, simulation, stats
    >>> network = simulation.network_from_edges([(0, 1, 2.0, 1.0)], 2)
    >>> data = [simulation.simulate_realistic(network, 200, snr=x, rng=x) for x in (12, 0)]
    >>> band = dict(fmin=8, fmax=13)
    >>> test = dict(faverage=True, rng=0, verbose="error", **band)
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore")
    ...     plain = stats.condition_test(*data, **test)
    >>> matched = stats.condition_test(*match_noise(data, rng=0, **band), **test)
    >>> [int(x.significant.get_data().sum()) for x in (plain, stats.beyond_power(plain, matched))]
    [1, 0]
    """
    _check_one_test(plain, matched)
    if (
        plain.estimate.attrs.get("df_term", 1) > 1
        or plain.estimate.method == "weighted_plv"
    ):
        raise ValueError(
            "This effect has no direction in which the two tests could agree; compare two levels "
            "at a time."
        )
    return found_by_both(plain, matched, _same_direction(plain, matched))

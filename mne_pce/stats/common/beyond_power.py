"""Keep the effects that a test finds both without and with matched noise."""

from typing import Any

import numpy as np

from ...core.arrays import Array, ratio
from ...results.fields.tested import Tested
from ...results.layout import same_axis
from ...results.stats_result import StatsResult, published, read_tested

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


def _check_one_test(plain: Tested, matched: Tested) -> None:
    first, second = plain.layout, matched.layout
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


def same_direction(plain: Tested, matched: Tested) -> Array:
    """Go by the statistic's sign or, where it has none, by the estimate's direction."""
    attrs = plain.attrs
    unsigned = attrs.get("contrast") == "complex" or attrs["test"] == "covariate"
    name = "estimate" if unsigned else "statistic"
    return (plain[name] * np.conj(matched[name])).real > 0


def _more_than_ghost(plain: Tested, matched: Tested) -> Array | bool:
    """Mark the effects that lie two standard errors beyond what a changing mixture could make."""
    if "ghost" not in plain.estimate.attrs:
        return True
    size = np.abs(matched["estimate"])
    statistic = np.abs(matched["statistic"])
    if plain.estimate.attrs.get("df_term", 1) > 1:
        statistic = np.sqrt(statistic)
    ghost = np.reshape(plain.estimate.attrs["ghost"], size.shape)
    return size - 2 * ratio(size, statistic) > ghost


def found_by_both(plain: Tested, matched: Tested, agree: Array) -> Tested:
    """Return the plain result with the larger of each two p-values, or 1 unless they ``agree``."""
    clear = _more_than_ghost(plain, matched)
    agree = agree & clear
    fields = {}
    for name in ("pvalue", "pvalue_corrected"):
        larger = np.maximum(plain[name], matched[name])
        fields[name] = np.where(agree | np.isnan(larger), larger, 1)
    both = plain.significant & matched.significant & agree
    hidden = matched.significant & clear & ~both
    return plain.without("cluster").with_fields(
        {"beyond_power": 1}, significant=both, possibly_hidden=hidden, **fields
    )


def _read(name: str, result: Any) -> Tested:
    if not isinstance(result, StatsResult):
        raise TypeError(
            f"{name} must be the result of a test, such as group_test; got "
            f"{type(result).__name__}."
        )
    return read_tested(result)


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
    first, second = _read("plain", plain), _read("matched", matched)
    _check_one_test(first, second)
    if (
        plain.estimate.attrs.get("df_term", 1) > 1
        or plain.estimate.method == "weighted_plv"
    ):
        raise ValueError(
            "This effect has no direction in which the two tests could agree; compare two levels "
            "at a time."
        )
    return published(found_by_both(first, second, same_direction(first, second)))

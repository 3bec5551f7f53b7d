"""Keep the effects that a test finds both without and with matched noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...caveats import Caveat, issue, issues_caveats, warn
from ...core.arrays import Array, ratio
from ...core.checks import listing
from ...exceptions import PowerWarning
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


# Draws disagree if at least this share of them goes against the rest.
_DISSENT = 0.2
# An effect counts as reversed from this share of its size in the other direction.
_REVERSAL = 0.25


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


def _upper_median(values: Sequence[Array]) -> Array:
    """Return the p-value that more than half of the draws reach."""
    return np.sort(values, axis=0)[len(values) // 2]


@dataclass(frozen=True, eq=False)
class MatchedTests:
    """A test under several ``draws`` of matched noise.

    ``agree`` marks, for each, the entries that go the way of the plain test. Only the entries that
    are ``covered`` had their noise matched.
    """

    draws: list[Tested]
    agree: list[Array]
    covered: Array | bool = True

    @classmethod
    def of(
        cls, plain: Tested, draws: list[Tested], covered: Array | bool = True
    ) -> "MatchedTests":
        """Compare the directions of tests that have one."""
        return cls(draws, [same_direction(plain, x) for x in draws], covered)

    def corrected_over(self, n_bands: int) -> "MatchedTests":
        """Apply Bonferroni's rule over bands to each draw."""
        return replace(self, draws=[x.corrected_over(n_bands) for x in self.draws])

    def joint(self, plain: Tested, name: str) -> list[Array]:
        """Return each draw's p-values or the plain ones, if larger; or 1 unless the two agree."""
        found = []
        for draw, agree in zip(self.draws, self.agree):
            larger = np.maximum(plain[name], draw[name])
            larger = np.where(
                (agree & _more_than_ghost(plain, draw)) | np.isnan(larger), larger, 1
            )
            found.append(np.where(self.covered, larger, np.nan))
        return found

    def _reversed(self, plain: Tested) -> Array:
        """Mark what most draws turn around, either significantly or by a good part of its size."""
        effect = plain["estimate"]
        turned = []
        for draw, agree in zip(self.draws, self.agree):
            against = -(draw["estimate"] * np.conj(effect)).real
            far = against >= _REVERSAL * np.abs(effect) ** 2
            turned.append(~agree & (far | (draw["pvalue"] <= plain.attrs["alpha"])))
        return np.mean(turned, axis=0) > 0.5

    def beyond(self, plain: Tested) -> Tested:
        """Return the plain result with what most of the draws confirm."""
        alpha = plain.attrs["alpha"]
        corrected = self.joint(plain, "pvalue_corrected")
        share = np.mean([x <= alpha for x in corrected], axis=0)
        alone = [x.significant & _more_than_ghost(plain, x) for x in self.draws]
        undecided = plain.significant & self._reversed(plain) & self.covered
        hidden = (np.mean(alone, axis=0) > 0.5) & (share <= 0.5) & self.covered
        found = plain.without("cluster").with_fields(
            {"beyond_power": 1, "n_noise_draws": len(self.draws)},
            pvalue=_upper_median(self.joint(plain, "pvalue")),
            pvalue_corrected=_upper_median(corrected),
            significant=share > 0.5,
            possibly_hidden=hidden,
            borderline=np.minimum(share, 1 - share) >= _DISSENT - 1e-9,
            undecided=undecided,
        )
        others = tuple(x for x in plain.caveats if x.category is not PowerWarning)
        return replace(found, caveats=others)


def is_borderline(beyond: Tested) -> bool:
    """Tell whether another draw of the noise could well change whether anything holds."""
    borderline = beyond["borderline"] == 1
    return bool(borderline.any() and not (beyond.significant & ~borderline).any())


def verdict_caveats(beyond: Tested, levels: str = "") -> list[Caveat]:
    """Say where matching did not decide. ``levels`` may give the effect under less noise."""
    caveats = []
    if is_borderline(beyond):
        message = (
            f"The result is borderline: the {beyond.attrs['n_noise_draws']} draws of matched noise "
            "disagree about whether the effect is beyond power. Report it as that."
        )
        caveats.append(Caveat(message, PowerWarning))
    if count := int(beyond["undecided"].sum()):
        message = (
            f"With matched noise the effect reverses in {count} of the entries (see the field "
            f"undecided), so the change in power is too large to rule it out or in. {levels}"
        )
        caveats.append(Caveat(message.strip(), PowerWarning))
    return caveats


def _covered(plain: Tested, matched: Tested) -> tuple[Array, str]:
    """Mark the frequencies at which a result's noise was matched, and say why not at the rest."""
    attrs = matched.attrs
    nowhere = np.zeros(matched.layout.shape[2], bool)
    # Other packages' estimates record nothing of their data, so the user's word has to count.
    foreign = not {"evoked", "decim", "padding"} & set(matched.estimate.attrs)
    if foreign and not np.array_equal(
        plain["estimate"], matched["estimate"], equal_nan=True
    ):
        return ~nowhere, ""
    if not attrs.get("noise_matched"):
        return nowhere, "The second result is not of the copies from match_noise"
    if attrs.get("matched_between") == "others":
        return nowhere, (
            "The noise was matched within each person, but the test compares people, for which "
            'connectivity takes matched="subjects"'
        )
    of_estimate = matched.estimate.attrs
    one_side = not matched.estimate.method.endswith(
        ("_difference", "_slope", "_effect")
    )
    if "baseline_mode" in of_estimate and one_side:
        return (
            nowhere,
            "The noise was matched between recordings, but not against their baseline",
        )
    # Results of release 0.3 do not say where.
    flags = np.ravel(attrs.get("matched_freqs", 1))
    covered = nowhere | ((flags if len(flags) == len(nowhere) else flags.min()) == 1)
    freqs = [] if matched.layout.freqs is None else matched.layout.freqs[~covered]
    return covered, (
        "The noise was matched in another band, or over other times, than those of the test at "
        f"{listing(f'{x:.3g}' for x in freqs)} Hz, or a device leaves a line there"
    )


def _read(name: str, result: Any) -> Tested:
    if not isinstance(result, StatsResult):
        raise TypeError(
            f"{name} must be the result of a test, such as group_test; got "
            f"{type(result).__name__}."
        )
    return read_tested(result)


@issues_caveats
def beyond_power(
    plain: StatsResult, matched: StatsResult | Sequence[StatsResult]
) -> StatsResult:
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
    matched : StatsResult | list of StatsResult
        The same comparison of the copies from :func:`~mne_pce.match_noise`. Give a list from
        several draws of the noise, so that the verdict does not depend on one seed.

    Returns
    -------
    result : StatsResult
        ``significant`` marks what both find, in the same direction. Each p-value is the larger of
        the two, or 1 if the directions differ; of several draws, the median. The estimate and
        statistic are those of ``plain``. ``possibly_hidden`` marks what only ``matched`` finds:
        power may have hidden an effect there, but it is no finding. ``borderline`` marks where the
        draws disagree, and ``undecided`` where the effect reverses. Where the noise was not
        matched, the p-values are NaN.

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
    first = _read("plain", plain)
    draws = [
        _read("matched", x)
        for x in (matched if isinstance(matched, Sequence) else [matched])
    ]
    if not draws:
        raise ValueError(
            "matched is empty; give the result of at least one draw of the noise."
        )
    covered = np.ones(first.layout.shape[2], bool)
    for draw in draws:
        _check_one_test(first, draw)
    if (
        first.estimate.attrs.get("df_term", 1) > 1
        or first.estimate.method == "weighted_plv"
    ):
        raise ValueError(
            "This effect has no direction in which the two tests could agree; compare two levels "
            "at a time."
        )
    for own, fault in (_covered(first, x) for x in draws):
        covered &= own
        if not own.all():
            warn(
                f"{fault}, so nothing there counts as beyond power. Match where the test looks, as "
                "match_power=True does in condition_test and baseline_test.",
                PowerWarning,
            )
    beyond = MatchedTests.of(first, draws, covered[:, np.newaxis]).beyond(first)
    issue(verdict_caveats(beyond))
    return published(beyond)

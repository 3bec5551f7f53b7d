"""Repeat a test with noise that is matched where it looks, until its verdict is settled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....caveats import Caveat, repeating
from ....core.arrays import Array, unit
from ....core.checks import listing
from ....engine.grid import Analysis
from ....exceptions import PowerWarning
from ....phases.kernels import Band
from ....power.matching import OF_SCALP_SENSORS, check_matchable
from ....power.noise import AddedNoise, apart, noisier
from ....power.spectra import PowerSpectra
from ....recording.marks.mixing import are_scalp_sensors
from ....recording.recording import Recording
from ....results.fields.tested import Tested
from ....results.layout import Layout
from ..beyond_power import MatchedTests, verdict_caveats

# The draws come in rounds, and a further one only while the verdict is in doubt.
ROUNDS = (range(3), range(3, 15))
# A verdict is settled if every draw's least p-value lies this factor beyond alpha, on one side.
_CLEAR = 3.0
# Where matched noise reverses an effect, it is also shown under these shares of it, in dB.
SHARES = (1 / 3, 2 / 3)
# Single frequencies are matched in bands that reach this share beyond them, and span at most this
# ratio of them; a wider one would pool unlike rhythms.
_REACH = 0.1
_WIDEST = 1.7


def until_settled(
    plain: Tested, tests_of: Callable[[range], MatchedTests]
) -> MatchedTests:
    """Return the tests of as many numbered draws as the verdict needs."""
    alpha = plain.attrs["alpha"]
    matched = tests_of(ROUNDS[0])
    for numbers in ROUNDS[1:]:
        least = np.array(
            [
                np.fmin.reduce(x, None, initial=1)
                for x in matched.joint(plain, "pvalue_corrected")
            ]
        )
        # No draw can be clearer than the plain test itself.
        clearest = np.fmin.reduce(plain["pvalue_corrected"], None, initial=1)
        holds = (least <= max(alpha / _CLEAR, clearest)).all()
        if not plain.n_significant or holds or (least > alpha * _CLEAR).all():
            break
        more = tests_of(numbers)
        matched = replace(
            matched, draws=matched.draws + more.draws, agree=matched.agree + more.agree
        )
    return matched


@dataclass(frozen=True)
class NoiseLevels:
    """One reversed ``entry``'s ``effects``, with the background at its ends raised by some dB."""

    entry: int
    decibels: list[float]
    effects: list[float]

    @classmethod
    def of(
        cls,
        plain: Tested,
        matched: MatchedTests,
        noises: Sequence[AddedNoise],
        effect_under: Callable[[float], Array],
    ) -> "NoiseLevels | None":
        """Follow the clearest effect that matching reverses, if there is one."""
        undecided = matched.beyond(plain)["undecided"] == 1
        if not undecided.any():
            return None
        entry = int(np.where(undecided, np.abs(plain["statistic"]), -1).argmax())
        layout = plain.layout
        edge = np.unravel_index(entry, layout.shape)[1]
        ends = {layout.node_names[side[edge]] for side in layout.edges}
        factors = [x.mean_factors for x in noises]
        raised = [own[name] for own in factors for name in ends & set(own)]
        raised = raised or [x for own in factors for x in own.values()]
        whole = float(np.mean([10 * np.log10(x) for x in raised if x > 1] or [0]))
        effects = [
            plain["estimate"],
            *map(effect_under, SHARES),
            np.mean([x["estimate"] for x in matched.draws], axis=0),
        ]
        # The plain effect's own direction counts as positive.
        along = np.conj(unit(effects[0].ravel()[[entry]]))[0]
        sizes = [float(np.real(x.flat[entry] * along)) for x in effects]
        return cls(entry, [whole * x for x in (0, *SHARES, 1)], sizes)

    def in_words(self) -> str:
        """Give the effect at each level."""
        effects = ", ".join(f"{x:+.2g}" for x in self.effects)
        decibels = ", ".join(f"{x:.1f}" for x in self.decibels)
        return f"The clearest effect is {effects} with the background raised by {decibels} dB."


def bands_of(analysis: Analysis) -> list[tuple[Band, list[int]]]:
    """Return the bands in which to match an analysis, each with the numbers of its frequencies."""
    layout = analysis.layout
    if layout.directed:
        raise ValueError(
            "match_power is for coupling within one band; no noise matches two rhythms at once."
        )
    assert layout.freqs is not None
    pooled = [analysis.pooled_band(freq) for freq in range(layout.shape[2])]
    bands = [(x, [freq]) for freq, x in enumerate(pooled) if x is not None]
    single = sorted(
        (n for n, x in enumerate(pooled) if x is None), key=layout.freqs.__getitem__
    )
    while single:
        freqs = layout.freqs[single]
        # The bands are made equally wide, so that none is left with a sliver.
        n_left = max(np.ceil(np.log(freqs[-1] / freqs[0]) / np.log(_WIDEST)), 1)
        own = freqs <= freqs[0] * (freqs[-1] / freqs[0]) ** (1 / n_left) * (1 + 1e-9)
        reach = _REACH * (2 if freqs[own][-1] < (1 + _REACH) * freqs[0] else 1)
        high = min((1 + reach) * freqs[own][-1], 0.49 * analysis.recording.sfreq)
        bands.append((((1 - reach) * freqs[0], high), single[: own.sum()]))
        single = single[own.sum() :]
    return bands


@dataclass(frozen=True, eq=False)
class Repetition:
    """What it takes to repeat a test of some ``recordings`` with matched noise.

    ``noises`` has each one's noise in all bands. ``covered`` marks the entries that it matches, and
    ``faults`` say why not the others.
    """

    recordings: Sequence[Recording]
    noises: list[list[AddedNoise]]
    covered: Array
    faults: list[str]

    @classmethod
    def of(
        cls,
        recordings: Sequence[Recording],
        layout: Layout,
        bands: Sequence[tuple[Band, list[int]]],
        margin: int,
        noise_of: Callable[[list[PowerSpectra]], list[AddedNoise]],
    ) -> "Repetition":
        """Measure each band, without the ``margin``, and work out its noise."""
        by_band = []
        covered = np.zeros(layout.shape, bool)
        faults = []
        if any(map(are_scalp_sensors, recordings)):
            return cls(recordings, [], covered, [OF_SCALP_SENSORS])
        for band, freqs in bands:
            try:
                spectra = [PowerSpectra.over_time(x, band, margin) for x in recordings]
                absent = check_matchable(spectra)
                by_band.append(noise_of(spectra))
            except ValueError as error:
                faults.append(str(error))
                continue
            rhythmic = ~np.isin(layout.node_names, absent)
            covered[:, :, freqs] = rhythmic[np.array(layout.edges)].all(axis=0)[
                :, None, None
            ]
            if absent:
                faults.append(
                    f"No rhythm stands out in {band[0]:.3g} to {band[1]:.3g} Hz in "
                    f"{listing(absent)}."
                )
        return cls(recordings, [apart(x) for x in zip(*by_band)], covered, faults)

    def repeat(
        self, plain: Tested, test: Callable[[list[Recording]], Tested], seed: int
    ) -> tuple[MatchedTests, NoiseLevels | None]:
        """Return the tests with matched noise, and the effect under less if they reverse it."""

        def tested(number: int, share: float = 1.0) -> Tested:
            rng = np.random.default_rng([seed, number])
            with repeating():
                return test(
                    [
                        noisier(x, [noise.part(share) for noise in own], rng)
                        for x, own in zip(self.recordings, self.noises)
                    ]
                )

        if not self.covered.any():
            return MatchedTests.of(plain, [plain], self.covered), None
        matched = until_settled(
            plain,
            lambda numbers: MatchedTests.of(
                plain, list(map(tested, numbers)), self.covered
            ),
        )
        noises = [x for own in self.noises for x in own]
        return matched, NoiseLevels.of(
            plain, matched, noises, lambda x: tested(0, x)["estimate"]
        )

    def beyond_power(
        self, plain: Tested, test: Callable[[list[Recording]], Tested], seed: int
    ) -> Tested:
        """Return what holds with matched noise, with caveats where that is not decided."""
        matched, levels = self.repeat(plain, test, seed)
        beyond = matched.beyond(plain)
        caveats = verdict_caveats(beyond, levels.in_words() if levels else "")
        if not self.covered.any() or (plain.significant & ~self.covered).any():
            message = (
                "Noise could not be matched everywhere, and nothing there counts as beyond "
                "power."
            )
            caveats.append(
                Caveat(" ".join([message, *dict.fromkeys(self.faults)]), PowerWarning)
            )
        return replace(beyond, caveats=(*beyond.caveats, *caveats))

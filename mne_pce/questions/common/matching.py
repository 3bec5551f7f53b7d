"""What the questions of a study share in repeating their fits with matched noise."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from zlib import crc32

import numpy as np

from ...engine.estimation import estimate
from ...engine.options import Options
from ...power.matching import spoiled_by_lines
from ...power.noise import AddedNoise, noisier
from ...power.spectra import PowerSpectra
from ...recording.recording import Recording
from ...results.layout import EdgeValues
from .design import Entry
from .given import Study

# A study's rhythm must stand out in half the channels of this share of its recordings.
_RHYTHMIC_RECORDINGS = 0.25


def why_unmatchable(spectra: Collection[PowerSpectra]) -> str:
    """Say why the recordings' noise cannot be matched, if it cannot."""
    if lacking := [x for x in spectra if not x.has_flanks]:
        return lacking[0].no_flanks
    if reason := spoiled_by_lines(spectra):
        return reason
    if (
        np.quantile([np.mean(x.has_rhythm) for x in spectra], 1 - _RHYTHMIC_RECORDINGS)
        < 0.5
    ):
        return (
            "No rhythm stands out from the background in most channels; choose a band "
            "around a peak of the spectrum."
        )
    return ""


@dataclass(frozen=True)
class Draw:
    """The ``number`` of a draw of the noise, and the ``share`` of it that is added, in dB."""

    number: int
    share: float = 1.0

    def name(self, result: str) -> str:
        """Return the name of a result with this noise."""
        if self.share < 1:
            return f"{result}_matched_{100 * self.share:.0f}percent"
        return f"{result}_matched_{self.number}" if self.number else f"{result}_matched"


def seed_of(study: Study, entry: Entry) -> list[int]:
    """Return a recording's own seed."""
    return [study.outline.settings.seed, crc32(entry.folder.encode())]


def fit_with_noise(
    options: Options,
    recording: Recording,
    noise: AddedNoise,
    methods: Mapping[str, str],
    draws: Sequence[Draw],
    seed: list[int],
) -> dict[str, EdgeValues]:
    """Estimate some methods, each under the name of its result, with each draw of the noise."""
    results = {}
    for draw in draws:
        rng = np.random.default_rng([*seed, draw.number])
        analysis = options.plan(noisier(recording, [noise.part(draw.share)], rng))
        for method, con in estimate(analysis, list(methods), 1)[0].items():
            results[draw.name(methods[method])] = con.with_values(
                con.values, noise_matched=True
            )
    return results


class MatchingError(Exception):
    """A recording could not be fitted with noise, so its question gets no verdict."""

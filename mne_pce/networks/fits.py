"""Fit each of a person's conditions: whole, in halves, and with added noise."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Array, Seed
from ..engine.grid import Analysis
from ..engine.same_frequency.options import EpochOptions
from ..power.noise import AddedNoise, noise_between, noisier
from ..power.spectra import PowerSpectra
from ..recording.rank.dimensions import Dimensions
from ..recording.recording import Recording
from .halves import LADDER

N_DRAWS = 3
# A condition shows its drift if it has this many times the epochs that are compared.
_LONG = 1.8


def fit_halves(analysis: Analysis) -> Array:
    """Return the ``(2, n_edges)`` complex coupling of the first and the last half of the epochs."""
    (block,) = analysis.blocks()
    samples = analysis.samples(block, ["pce"])
    half = analysis.n_epochs // 2
    both = samples.map(lambda x: np.concatenate([x[:, :, :half], x[:, :, -half:]]))
    return both.coupling(analysis.model, analysis.layout.edges)[0]


def fit_ends(options: EpochOptions, recording: Recording, n_epochs: int) -> Array:
    """Return the halves of a long condition's first and last epochs, or NaN if it is not long."""
    n_nodes = len(recording.nodes)
    if recording.n_epochs < _LONG * n_epochs:
        return np.full((2, 2, n_nodes * (n_nodes - 1) // 2), np.nan, complex)
    first = np.arange(min(n_epochs, recording.n_epochs // 2))
    ends = first, first + recording.n_epochs - len(first)
    return np.array([fit_halves(options.plan(recording.take(x))) for x in ends])


def _raised(spectra: PowerSpectra, decibels: float) -> AddedNoise:
    everywhere = np.ones(len(spectra.names), bool)
    factors = np.full((len(everywhere), 1), 10 ** (decibels / 10))
    return AddedNoise.of(spectra, everywhere, np.zeros(0), factors)


def fit_with_noise(
    options: EpochOptions,
    analyses: Sequence[Analysis],
    spectra: Sequence[PowerSpectra],
    rng: Seed,
) -> tuple[Array, Array]:
    """Return each condition's halves under draws of matched noise, and under the ladder's."""
    generator = np.random.default_rng(rng)

    def under(analysis: Analysis, noise: AddedNoise) -> Array:
        recording = noisier(analysis.recording, [noise], generator)
        # The noise must not hide what the recording has lost.
        dimensions = Dimensions(recording, "full", analysis.dimensions.lost)
        return fit_halves(replace(options.plan(recording), dimensions=dimensions))

    n_draws = N_DRAWS if len(analyses) > 1 else 1
    matching = noise_between(spectra, range(len(spectra)), "auto")
    matched = [
        [under(x, noise) for _ in range(n_draws)]
        for x, noise in zip(analyses, matching)
    ]
    ladder = [
        [under(x, _raised(own, db)) for db in LADDER]
        for x, own in zip(analyses, spectra)
    ]
    return np.array(matched), np.array(ladder)

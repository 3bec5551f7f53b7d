"""Operations on the cycles of an unwrapped phase."""

import numpy as np

from ..arrays import Array, as_phasors

_HARMONICS = 10


def protophase_to_phase(protophase: Array) -> Array:
    """Remap one rhythm's Hilbert phase so that, on average, it grows uniformly.

    ``phi = theta + sum_k (2 / k) Im(S_k (exp(i k theta) - 1))``, with ``S_k = mean
    exp(-i k theta)`` (Kralemann et al., 2008, Phys Rev E 77:066205). This takes the
    shape of the waveform out of the phase.
    """
    phasors = as_phasors(protophase)
    power = np.ones_like(phasors)
    factors = []
    for harmonic in range(1, _HARMONICS + 1):
        power *= phasors
        factors.append(2 / harmonic * power.mean().conj())
    series = np.zeros_like(phasors)
    for factor in reversed(factors):
        series += factor
        series *= phasors
    return protophase + (series.imag - sum(factors).imag)


def shuffle_cycles(phase: Array, rng: np.random.Generator) -> Array:
    """Put the whole cycles of an unwrapped phase in random order."""
    turns = np.maximum.accumulate(np.floor(phase / (2 * np.pi))).astype(int)
    cycle = turns - turns[0]
    rank = np.r_[0, 1 + rng.permutation(max(cycle[-1] - 1, 0)), cycle[-1]]
    order = np.argsort(rank[cycle], kind="stable")
    return (phase + 2 * np.pi * (rank[cycle] - cycle))[order]

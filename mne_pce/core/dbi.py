"""Dynamical Bayesian inference of two coupled phases, for many pairs at once.

The model is ``phi_i' = c_i . F(phi) + noise`` with covariance ``D``, where ``F`` is a
Fourier basis in the two phases (Stankovski et al., 2017, Front Syst Neurosci 11:33).
Every sum that the inference needs is a Fourier moment of the two phases, so all pairs
come from a few matrix products per window.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .pce import as_phasors

_MAX_ITERATIONS = 100
_SETTLED = 1e-6
# Independent phases give the basis a smallest eigenvalue of 0.5; locked ones, 0.
_MIN_EIGENVALUE = 1e-3


@dataclass(frozen=True, eq=False)
class Basis:
    """Terms ``cos(a phi_source + b phi_target)``, or the sine; the constant is first."""

    source: Array
    target: Array
    sine: Array

    @classmethod
    def up_to(cls, order: int) -> "Basis":
        """Return the ``(2 order + 1)^2`` terms with ``|a|, |b| <= order``."""
        steps = range(-order, order + 1)
        waves = [(a, b) for a in steps for b in steps if (a, b) > (0, 0)]
        terms = [(0, 0, 0), *((a, b, sine) for a, b in waves for sine in (0, 1))]
        return cls(*np.transpose(terms))

    def __call__(self, source: Array, target: Array) -> Array:
        """Evaluate the terms, along a new last axis."""
        angles = np.multiply.outer(source, self.source) + np.multiply.outer(
            target, self.target
        )
        return np.cos(angles - self.sine * np.pi / 2)

    def component(self, name: str) -> Array:
        """Return which terms make up a component of the target's equation."""
        source, target = self.source != 0, self.target != 0
        return {
            "self": target & ~source,
            "direct": source & ~target,
            "common": source & target,
            "net": source | target,
        }[name]


@dataclass(frozen=True, eq=False)
class _Means:
    """One window's means over time, for each pair; equation 0 is the source's."""

    gram: Array  # F F^T, (n_pairs, n_terms, n_terms)
    drive: Array  # v F^T, (n_pairs, 2, n_terms)
    slope: Array  # dF / dphi_i, (n_pairs, 2, n_terms)
    power: Array  # v v^T, (n_pairs, 2, 2)


def _powers(phases: Array, highest: int) -> Array:
    """Return ``exp(i k phi)`` at the midpoints, for ``k = -highest .. highest``."""
    powers = np.ones((len(phases), 2 * highest + 1, phases.shape[1] - 1), complex)
    phasors = as_phasors((phases[:, 1:] + phases[:, :-1]) / 2)
    for k in range(highest + 1, 2 * highest + 1):
        np.multiply(powers[:, k - 1], phasors, out=powers[:, k])
    np.conjugate(powers[:, :highest:-1], out=powers[:, :highest])
    return powers


def _means(
    sources: Array,
    targets: Array,
    pairs: tuple[Array, Array],
    step: float,
    basis: Basis,
) -> _Means:
    order, n_steps = int(basis.source.max()), sources.shape[1] - 1

    def moments(left: Array, right: Array) -> Array:
        product = left.reshape(-1, n_steps) @ right.reshape(-1, n_steps).T
        product = product.reshape(*left.shape[:2], *right.shape[:2])
        return product[pairs[0], :, pairs[1]] / n_steps

    # Negative orders of the source follow by conjugation.
    first, second = (
        _powers(sources, 2 * order)[:, 2 * order :],
        _powers(targets, 2 * order),
    )
    half = moments(first, second)
    plain = np.concatenate([half[:, :0:-1, ::-1].conj(), half], axis=1)
    speeds = [np.diff(x)[:, np.newaxis] / step for x in (sources, targets)]
    first, second = first[:, : order + 1], second[:, order : 3 * order + 1]
    weighted = [moments(first * speeds[0], second), moments(first, second * speeds[1])]
    a, b, turn = basis.source, basis.target, (-1j) ** basis.sine

    def at(source: Array, target: Array) -> Array:
        return plain[:, source + 2 * order, target + 2 * order]

    gram = at(np.add.outer(a, a), np.add.outer(b, b)) * np.outer(turn, turn)
    gram += at(np.subtract.outer(a, a), np.subtract.outer(b, b)) * np.outer(
        turn, turn.conj()
    )
    own = [(speed**2).mean(axis=(1, 2))[side] for speed, side in zip(speeds, pairs)]
    cross = moments(*speeds).ravel()
    return _Means(
        gram=gram.real / 2,
        drive=np.stack([(x[:, a, b + order] * turn).real for x in weighted], axis=1),
        slope=(1j * turn * at(a, b)).real[:, np.newaxis] * np.array([a, b]),
        power=np.stack([own[0], cross, cross, own[1]], axis=-1).reshape(-1, 2, 2),
    )


def _well_posed(gram: Array) -> Array:
    """Tell which pairs visit enough of the torus to separate the terms."""
    # Gershgorin's bound clears most pairs without a decomposition.
    bound = (2 * np.einsum("pii->pi", gram) - np.abs(gram).sum(axis=-1)).min(axis=-1)
    doubtful = bound < _MIN_EIGENVALUE
    bound[doubtful] = np.linalg.eigvalsh(gram[doubtful])[:, 0]
    return bound >= _MIN_EIGENVALUE


def _noise(means: _Means, coefficients: Array, step: float) -> Array:
    """Return ``D = h mean((v - c F)(v - c F)^T)``, floored for noiseless phases."""
    half = (coefficients @ means.gram / 2 - means.drive) @ coefficients.swapaxes(1, 2)
    floor = 1e-12 * means.power * np.eye(2)
    return step * (means.power + half + half.swapaxes(1, 2) + floor)


def _inverse(matrices: Array) -> Array:
    """Invert positive definite matrices by halves, which is faster for small ones."""
    half = matrices.shape[-1] // 2
    if half < 7:
        return np.linalg.inv(matrices)
    first, corner = _inverse(matrices[:, :half, :half]), matrices[:, half:, :half]
    factor = corner @ first
    last = _inverse(matrices[:, half:, half:] - factor @ corner.swapaxes(1, 2))
    side = -last @ factor
    first -= factor.swapaxes(1, 2) @ side
    return np.block([[first, side.swapaxes(1, 2)], [side, last]])


def _posterior(
    means: _Means, step: float, duration: float, precision: Array, mean: Array
) -> tuple[Array, Array, Array]:
    """Iterate between noise and coefficients; return both, and the covariance."""
    n_pairs, _, n_terms = means.drive.shape
    pull = precision @ mean.reshape(n_pairs, -1, 1)
    least_squares = np.linalg.solve(means.gram, means.drive.swapaxes(1, 2))
    noise = _noise(means, least_squares.swapaxes(1, 2), step)
    coefficients, total = np.empty_like(means.drive), np.empty_like(precision)
    active = np.arange(n_pairs)
    for _ in range(_MAX_ITERATIONS):
        weight = duration * np.linalg.inv(noise[active])
        blocks = weight[:, :, None, :, None] * means.gram[active, None, :, None, :]
        system = blocks.reshape(-1, 2 * n_terms, 2 * n_terms)
        system += precision[active]
        target = weight @ means.drive[active] - duration / 2 * means.slope[active]
        solution = np.linalg.solve(
            system, pull[active] + target.reshape(len(active), -1, 1)
        )
        coefficients[active], total[active] = solution.reshape(-1, 2, n_terms), system
        previous, noise = noise, _noise(means, coefficients, step)
        change = np.abs(np.linalg.solve(noise, previous) - np.eye(2)).max(axis=(1, 2))
        active = active[change[active] > _SETTLED]
        if not len(active):
            break
    return coefficients, noise, _inverse(total)


def infer(
    sources: Array,
    targets: Array,
    pairs: tuple[Array, Array],
    windows: Sequence[slice],
    sfreq: float,
    basis: Basis,
    propagation: float,
) -> tuple[Array, Array, Array]:
    """Infer each pair's target equation in successive windows.

    ``sources`` and ``targets`` are ``(n_signals, n_times)`` unwrapped phases, and
    ``pairs`` numbers their rows. Returns the coefficients and their posterior
    deviations in Hz, as ``(n_pairs, n_windows, n_terms)``, and the target's noise in
    rad² per second. A pair gets NaN in a window where its fit is ill-posed.
    """
    n_pairs, n_terms = len(pairs[0]), len(basis.sine)
    values, deviations = np.full((2, n_pairs, len(windows), n_terms), np.nan)
    noises = np.full((n_pairs, len(windows)), np.nan)
    precision = np.zeros((n_pairs, 2 * n_terms, 2 * n_terms))
    mean = np.zeros((n_pairs, 2, n_terms))
    for index, window in enumerate(windows):
        means = _means(sources[:, window], targets[:, window], pairs, 1 / sfreq, basis)
        good = _well_posed(means.gram)
        if not good.any():
            continue
        means = _Means(*(array[good] for array in vars(means).values()))
        n_times = window.stop - window.start
        mean[good], noise, covariance = _posterior(
            means, 1 / sfreq, (n_times - 1) / sfreq, precision[good], mean[good]
        )
        variances = np.einsum("pii->pi", covariance)
        values[good, index], noises[good, index] = mean[good, 1], noise[:, 1, 1]
        deviations[good, index] = np.sqrt(variances[:, n_terms:])
        variances *= 1 + (propagation * n_times / sfreq) ** 2
        precision[good] = _inverse(covariance)
    return values / (2 * np.pi), deviations / (2 * np.pi), noises

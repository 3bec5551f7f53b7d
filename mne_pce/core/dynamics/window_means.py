"""The means over one window that dynamical Bayesian inference needs.

With terms ``F`` at the midpoints of the steps, and the velocities ``v`` of the phases that have
an equation, these are the means of ``F F^T``, ``v F^T``, ``dF / dphi`` and ``v v^T``.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Array, as_phasors, chunks
from .basis import Basis

_ENTRIES = 2**19


@dataclass(frozen=True, eq=False)
class Means:
    """One window's means, for each of several models; the last equation is the target's."""

    gram: Array  # (n_models, n_terms, n_terms)
    drive: Array  # (n_models, n_equations, n_terms)
    slope: Array  # (n_models, n_equations, n_terms)
    power: Array  # (n_models, n_equations, n_equations)

    def __getitem__(self, models: Array | slice) -> "Means":
        return Means(*(array[models] for array in vars(self).values()))


def midpoints(phases: Array) -> Array:
    """Return the phasors halfway through each step."""
    return as_phasors((phases[..., 1:] + phases[..., :-1]) / 2)


def _powers(phasors: Array, highest: int, negative: bool = True) -> Array:
    """Return the powers from ``-highest``, or from 0, to ``highest``, along a new second axis."""
    zero = highest * negative
    powers = np.empty((len(phasors), zero + highest + 1, phasors.shape[1]), complex)
    powers[:, zero] = 1
    for k in range(zero + 1, zero + highest + 1):
        np.multiply(powers[:, k - 1], phasors, out=powers[:, k])
    if negative:
        np.conjugate(powers[:, :zero:-1], out=powers[:, :zero])
    return powers


def _harmonics(phases: Array, highest: int) -> Array:
    """Return 1, then each harmonic's cosine and sine at the midpoints, along a new first axis."""
    middle = (phases[:, 1:] + phases[:, :-1]) / 2
    rows = np.empty((highest + 1, 2, *middle.shape))
    rows[0, 0] = 1
    rows[0, 1] = 0
    twice = 2 * np.cos(middle, out=rows[1, 0])
    np.sin(middle, out=rows[1, 1])
    for k in range(2, highest + 1):
        np.multiply(twice, rows[k - 1], out=rows[k])
        rows[k] -= rows[k - 2]
    rows[0, 1] = 1
    return rows.reshape(-1, *middle.shape)[1:]


@cache
def _euler(highest: int) -> Array:
    """Return the matrix that turns such rows into the powers from ``-highest`` to ``highest``."""
    powers, rows = np.ogrid[-highest : highest + 1, : 2 * highest + 1]
    sine = (rows > 0) & (rows % 2 == 0)
    return (abs(powers) == (rows + 1) // 2) * np.where(sine, 1j * np.sign(powers), 1)


def pair_means(
    sources: Array,
    targets: Array,
    pairs: tuple[Array, Array],
    step: float,
    basis: Basis,
) -> Means:
    """Return the means of many two-phase models, each with an equation for both phases.

    Each mean is a Fourier moment of the two phases, so all come from a few matrix products.
    """
    order = basis.order
    n_steps = sources.shape[1] - 1

    def moments(left: Array, right: Array) -> Array:
        product = left.reshape(-1, n_steps) @ right.reshape(-1, n_steps).T
        product = product.reshape(*left.shape[:2], *right.shape[:2])
        euler = _euler(len(left) // 2)
        return euler @ product[:, pairs[0], :, pairs[1]] @ (euler.T / n_steps)

    first = _harmonics(sources, 2 * order)
    second = _harmonics(targets, 2 * order)
    plain = moments(first, second)
    speeds = [np.diff(x)[np.newaxis] / step for x in (sources, targets)]
    first = first[: 2 * order + 1]
    second = second[: 2 * order + 1]
    weighted = [moments(first * speeds[0], second), moments(first, second * speeds[1])]
    a = basis.source
    b = basis.target
    turn = (-1j) ** basis.sine

    def at(source: Array, target: Array) -> Array:
        return plain[:, source + 2 * order, target + 2 * order]

    gram = at(np.add.outer(a, a), np.add.outer(b, b)) * np.outer(turn, turn)
    gram += at(np.subtract.outer(a, a), np.subtract.outer(b, b)) * np.outer(
        turn, turn.conj()
    )
    own = [(speed**2).mean(axis=(0, 2))[side] for speed, side in zip(speeds, pairs)]
    cross = moments(*speeds).real.ravel()
    return Means(
        gram=gram.real / 2,
        drive=np.stack(
            [(x[:, a + order, b + order] * turn).real for x in weighted], axis=1
        ),
        slope=(1j * turn * at(a, b)).real[:, np.newaxis] * np.array([a, b]),
        power=np.stack([own[0], cross, cross, own[1]], axis=-1).reshape(-1, 2, 2),
    )


def _terms(phasors: Array, n_sources: int, basis: Basis, out: Array) -> None:
    """Fill the rows of ``out`` with the terms of one model."""
    order = basis.order
    powers = _powers(phasors[n_sources:], order)

    def waves(chosen: Array) -> Array:
        b, c, k = (
            x[chosen & (basis.sine == 1)]
            for x in (basis.target, basis.given, basis.which)
        )
        return powers[-1, b + order] * powers[k, c + order]

    shared, beside = waves(basis.source == 0), waves(basis.source == 1)
    sources = _powers(phasors[:n_sources], order, negative=False)[:, 1:]
    out[0] = 1
    start = 1
    for values in [shared, *(source * beside for own in sources for source in own)]:
        stop = start + 2 * len(values)
        out[start:stop:2] = values.real
        out[start + 1 : stop : 2] = values.imag
        start = stop


def _as_means(sums: Array, target: Array) -> Means:
    """Split the mean products of the terms and, last, the velocity."""
    # The derivative of a cosine is minus the sine beside it, and that of a sine the cosine.
    slope = target * np.r_[0, (sums[0, 1:-1].reshape(-1, 2)[:, ::-1] * [-1, 1]).ravel()]
    sums = sums[np.newaxis]
    return Means(
        sums[:, :-1, :-1], sums[:, -1:, :-1], slope[None, None], sums[:, -1:, -1:]
    )


def network_means(
    phasors: Array,
    speed: Array,
    n_sources: int,
    basis: Basis,
    stand_ins: Sequence[tuple[int, Array]] = (),
) -> Iterator[Means]:
    """Yield the means of one model, whose only equation is the target's.

    ``phasors`` holds the midpoints of the sources, then of the given phases, and last of the
    target, whose velocity is ``speed``. With ``stand_ins``, each a source's place and other phasors
    for it, yield instead the means with each of these; only its own rows are computed again.
    """
    target = basis.waves(n_sources)[:, -1]
    n_own = int((basis.source != 0).sum())
    sums = np.zeros((len(target) + 1,) * 2)
    beside = np.zeros((len(stand_ins), n_own, len(sums)))
    among = np.zeros((len(stand_ins), n_own, n_own))
    for part in chunks(len(speed), len(sums), max(_ENTRIES, 512 * len(sums))):
        rows = np.empty((len(sums), part.stop - part.start))
        _terms(phasors[:, part], n_sources, basis, rows[:-1])
        rows[-1] = speed[part]
        sums += rows @ rows.T
        for some in chunks(len(stand_ins), n_own * rows.shape[1], _ENTRIES):
            others = [x[part] for _, x in stand_ins[some]]
            own = np.empty(
                (len(basis.source) + n_own * (len(others) - 1), rows.shape[1])
            )
            _terms(
                np.vstack([*others, phasors[n_sources:, part]]), len(others), basis, own
            )
            own = own[-n_own * len(others) :]
            beside[some] += (own @ rows.T).reshape(-1, n_own, len(sums))
            own = own.reshape(len(others), n_own, -1)
            among[some] += own @ own.swapaxes(1, 2)
    sums /= len(speed)
    if not stand_ins:
        yield _as_means(sums, target)
    for (place, _), cross, block in zip(
        stand_ins, beside / len(speed), among / len(speed)
    ):
        start = len(basis.source) + n_own * (place - 1)
        changed = sums.copy()
        at = slice(start, start + n_own)
        changed[at] = cross
        changed[:, at] = cross.T
        changed[at, at] = block
        yield _as_means(changed, target)

"""Small array operations shared by the kernels."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Linear: TypeAlias = Callable[[Array], Array]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


def adjoint(matrices: Array) -> Array:
    """Return the conjugate transpose over the last two axes."""
    return matrices.conj().swapaxes(-1, -2)


def zero_diagonal(matrices: Array) -> Array:
    """Set the diagonals to zero in place, and return the matrices."""
    np.einsum("...ii->...i", matrices)[...] = 0
    return matrices


def inner(left: Array, right: Array) -> Array:
    """Return ``Re <left, right>`` of each matrix, with shape ``(n_fits, 1, 1)``."""
    rows = left.reshape(len(left), 1, -1).view(left.real.dtype)
    columns = right.reshape(len(right), 1, -1).view(right.real.dtype)
    return rows @ columns.swapaxes(1, 2)


def norm(matrices: Array) -> Array:
    """Return the Frobenius norm of each matrix, with shape ``(n_fits, 1, 1)``."""
    return np.sqrt(inner(matrices, matrices))


def ratio(numerator: Array, denominator: Array) -> Array:
    """Divide, giving zero where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


def unit(values: Array) -> Array:
    """Return complex values scaled to modulus one; zeros become one."""
    modulus = np.abs(values)
    if not modulus.all():
        values = np.where(modulus == 0, 1, values)
        modulus[modulus == 0] = 1
    return values * np.reciprocal(modulus, out=modulus)


def as_phasors(phases: Array) -> Array:
    """Return unit phasors, in double precision, from angles or complex numbers."""
    if np.iscomplexobj(phases):
        phasors = phases.astype(complex, copy=False)
        modulus = np.abs(phasors)
        ready = modulus.size and max(modulus.max() - 1, 1 - modulus.min()) < 1e-14
        return phasors if ready else unit(phasors)
    phasors = np.empty(phases.shape, complex)
    np.cos(phases, out=phasors.real, dtype=float)
    np.sin(phases, out=phasors.imag, dtype=float)
    return phasors


def make_unit(values: Array) -> Array:
    """Do as :func:`unit` does in place, a few rows at a time."""
    for part in chunks(len(values), values[:1].size, 2**16):
        values[part] = unit(values[part])
    return values


def mean_outer(left: Array, right: Array) -> Array:
    """Return ``left @ right^H / n``: the complex phase locking of unit phasors."""
    return left @ adjoint(right) / left.shape[-1]


def mean_of_fitted(values: Array, axis: int) -> Array:
    """Average, keeping the axis and passing over NaN; all NaN stays NaN."""
    count = np.isfinite(values).sum(axis, keepdims=True)
    return np.nansum(values, axis, keepdims=True) * (1 / np.where(count, count, np.nan))


def flatten_samples(values: Array) -> Array:
    """Merge the last two axes, epochs and points, into one axis of samples."""
    return values.reshape(*values.shape[:-2], -1)


def runs(mask: Array) -> list[tuple[int, int]]:
    """Return the start and stop of each stretch in which a mask is true."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(changes[::2], changes[1::2]))


def chunks(length: int, item_size: float, budget: float) -> Iterator[slice]:
    """Split ``range(length)`` evenly into slices of at most ``budget`` total size."""
    n_chunks = -(-length // max(1, int(budget // max(item_size, 1))))
    for index in range(n_chunks):
        yield slice(index * length // n_chunks, (index + 1) * length // n_chunks)


def spread(length: int, count: int) -> Array:
    """Return up to ``count`` indices at the middles of equal parts of a range."""
    count = min(length, count)
    return (2 * np.arange(count) + 1) * length // (2 * count)


def circular_mean(angles: Array, axis: int = -1) -> Array:
    """Return the mean direction of some angles."""
    return np.angle(np.exp(1j * angles).mean(axis))

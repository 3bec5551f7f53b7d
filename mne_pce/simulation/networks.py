"""Coupling matrices with a known structure, and oscillators that follow them."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array, Seed, adjoint, as_phasors
from ..core.checks import check_count, check_coupling, check_number, check_option
from ..core.pce import sample_pce

Network: TypeAlias = ArrayLike | Callable[[float], ArrayLike]

_A, _B, _C, _D = range(4)
_LEAD = 3 * np.pi / 4
_LAG = -np.pi / 2
_EXAMPLES: dict[str, list[tuple[int, int, float, float]]] = {
    "spurious": [(_C, _A, 1.1, 0), (_C, _B, 0.9, 0)],
    "missing": [
        (_A, _B, 0.5, _LEAD),
        (_C, _A, 0.75, _LEAD),
        (_B, _C, 0.75, _LAG),
        (_D, _A, 0.75, _LAG),
        (_B, _D, 0.75, _LEAD),
    ],
    "wrong_offset": [(_A, _B, 0.3, _LEAD), (_C, _A, 0.9, -_LEAD), (_C, _B, 1.1, _LEAD)],
}


def network_from_edges(
    edges: Iterable[tuple[int, int, float, float]], n_signals: int
) -> Array:
    """Build a coupling matrix from a list of edges.

    Parameters
    ----------
    edges : iterable of (int, int, float, float)
        Each edge's ``(m, n, kappa, mu)``, where ``mu`` is the preferred value of
        ``theta_m - theta_n``.
    n_signals : int
        The number of nodes.

    Returns
    -------
    K : ndarray, shape (n_signals, n_signals)
        The coupling matrix.
    """
    coupling = np.zeros((n_signals, n_signals), complex)
    for row, column, kappa, offset in edges:
        coupling[row, column] = kappa * np.exp(1j * offset)
    return check_coupling(coupling + adjoint(coupling))


def example_network(name: str) -> Array:
    """Return a network on which the PLV misleads about the edge between nodes 0 and 1.

    These are the networks of Figure 2 of Canolty and colleagues (2012).

    Parameters
    ----------
    name : "spurious" | "missing" | "wrong_offset"
        The PLV finds an edge that is absent, misses one that is present, or gives it
        the wrong phase offset.

    Returns
    -------
    K : ndarray, shape (n_signals, n_signals)
        The coupling matrix of three or four nodes.

    References
    ----------
    Canolty and colleagues (2012). Journal of Neurophysiology 107:2020.
    """
    check_option("name", name, _EXAMPLES)
    edges = _EXAMPLES[name]
    return network_from_edges(edges, 1 + max(max(edge[:2]) for edge in edges))


def random_network(
    n_signals: int,
    *,
    degree: float = 3,
    kappa: tuple[float, float] = (0.5, 1.5),
    rng: Seed = None,
) -> Array:
    """Draw a sparse network with uniformly random edges and offsets.

    Parameters
    ----------
    n_signals : int
        The number of nodes.
    degree : float
        The mean number of edges at a node.
    kappa : tuple of float
        The range of the edges' strengths.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.

    Returns
    -------
    K : ndarray, shape (n_signals, n_signals)
        The coupling matrix.
    """
    check_count("n_signals", n_signals, 2)
    if not 0 <= degree <= n_signals - 1:
        raise ValueError(f"degree must be from 0 to {n_signals - 1}; got {degree}.")
    rng = np.random.default_rng(rng)
    pairs = np.transpose(np.tril_indices(n_signals, -1))
    rows, columns = rng.choice(pairs, int(degree * n_signals / 2), replace=False).T
    strengths = rng.uniform(*kappa, len(rows))
    offsets = rng.uniform(-np.pi, np.pi, len(rows))
    return network_from_edges(zip(rows, columns, strengths, offsets), n_signals)


def simulate_oscillators(
    K: Network,
    n_times: int,
    *,
    n_epochs: int = 1,
    sfreq: float = 1000.0,
    freq: float = 10.0,
    diffusion: float = 2.0,
    tmin: float = 0.0,
    rng: Seed = None,
) -> Array:
    """Simulate noisy coupled oscillators whose stationary law is the PCE model.

    ``d theta_m = (omega - s / 2 * sum_n kappa_mn sin(theta_m - theta_n - mu_mn)) dt +
    sqrt(s) dW``, where ``s`` is the diffusion. Each epoch starts from that law.

    Parameters
    ----------
    K : array-like | callable
        The coupling matrix, or a function that gives it at a time in seconds.
    n_times : int
        The number of time points.
    n_epochs : int
        The number of independent runs.
    sfreq : float
        The sampling rate, in Hz.
    freq : float
        The oscillators' frequency, in Hz.
    diffusion : float
        The growth of phase variance, in rad² per second. The network forgets its state,
        and follows a change of ``K``, in about ``1 / diffusion`` seconds.
    tmin : float
        The time of the first point.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.

    Returns
    -------
    phases : ndarray, shape (n_epochs, n_signals, n_times)
        Angles in radians, not wrapped.
    """
    check_count("n_times", n_times)
    check_count("n_epochs", n_epochs)
    check_number("sfreq", sfreq)
    check_number("diffusion", diffusion)
    rng = np.random.default_rng(rng)
    times = tmin + np.arange(n_times) / sfreq
    coupling = check_coupling(K(tmin) if callable(K) else K)
    state = sample_pce(coupling, n_epochs, rng=rng)
    phases = np.empty((n_times, *state.shape))

    def count_steps(coupling: Array) -> int:
        """Euler steps must be short beside the network's fastest relaxation."""
        rate = diffusion * np.abs(coupling).sum(axis=1).max()
        return 1 + int(10 * rate / sfreq)

    n_steps = count_steps(coupling)
    for index, time in enumerate(times):
        phases[index] = state
        if callable(K) and not np.array_equal(current := K(time), coupling):
            coupling = check_coupling(current)
            n_steps = count_steps(coupling)
        variance = diffusion / sfreq / n_steps
        for _ in range(n_steps):
            phasors = as_phasors(state)
            pull = (phasors.conj() * (coupling @ phasors)).imag
            state += variance / 2 * pull + rng.normal(0, variance**0.5, state.shape)
    return phases.T + 2 * np.pi * freq * times

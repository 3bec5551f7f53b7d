"""Phase coupling estimation on arrays: fit a coupling matrix, or sample from one."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..caveats import warn
from ..exceptions import FitWarning
from .arrays import Array, Seed, as_phasors, spread, unit
from .checks import check_count, check_coupling, check_memory, check_phases, listing
from .model.amplitude import check_amplitudes, weights
from .model.fitting import Model, fit
from .tuning.cross_validation import Probes, tune

# Peak bytes per phasor and per matrix entry while one fit runs.
BYTES_PER_PHASOR = 96
BYTES_PER_ENTRY = 300
N_PROBES = 10


def fit_pce(
    phases: ArrayLike,
    *,
    reg: float | Literal["auto"] = 0.0,
    penalty: str = "ridge",
    marginals: bool = False,
    groups: ArrayLike | None = None,
    tol: float = 1e-6,
    amplitude: float | Literal["auto"] = 0.0,
) -> Array:
    """Fit the matrix of direct couplings to phases.

    The model is ``p(theta) ~ exp(z^H K z / 2)`` with ``z = exp(1j * theta)``, fitted
    by score matching (Canolty et al., 2012, J Neurophysiol 107:2020).

    Parameters
    ----------
    phases : array-like, shape (..., n_signals, n_samples)
        Angles in radians, or complex numbers of any modulus. Leading axes are
        separate fits.
    reg : float | "auto"
        Strength of the penalty. 0 is the estimator of the papers. ``"auto"`` chooses
        one value for all the fits, by cross-validation.
    penalty : "ridge" | "lasso"
        ``"ridge"`` shrinks all the edges, and ``"lasso"`` sets the weak ones to exactly zero.

        The first adds ``reg * sum(kappa**2) / 2`` to the loss, and the second ``reg * sum(kappa)``.
    marginals : bool
        Let each signal have a preferred phase of its own, so that locking to a
        common event does not read as coupling.
    groups : array-like, shape (n_samples,) | None
        The epoch of each sample. Cross-validation keeps a group in one fold. By
        default the folds are contiguous runs of samples.
    tol : float
        The relative residual at which the solver stops.
    amplitude : float | "auto"
        The weight of amplitude, from 0 (the papers' model of phases alone) to 1. Loud moments then
        couple more strongly and count for more, which suits real rhythms. Compare values only under
        one weight.

        It needs complex input. ``z`` is multiplied by this power of the modulus, and each signal is
        scaled to unit power; 1 is exact for Gaussian signals. ``"auto"`` chooses in steps of 0.25,
        on held-out samples.

    Returns
    -------
    K : ndarray, shape (..., n_signals, n_signals)
        Hermitian with a zero diagonal. ``K[m, n] = kappa * exp(1j * mu)``, where
        ``mu`` is the preferred value of ``theta_m - theta_n``.

    References
    ----------
    Cadieu and Koepsell (2010). Phase coupling estimation from multivariate phase statistics.
    Neural Computation 22:3107.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_pce import fit_pce, sample_pce
    >>> chain = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    >>> np.abs(fit_pce(sample_pce(chain, 5000, rng=0))).round()
    array([[0., 1., 0.],
           [1., 0., 1.],
           [0., 1., 0.]])
    """
    model = Model(reg, penalty, marginals, tol, amplitude)
    phases = check_phases(phases)
    *batch, n_signals, n_samples = phases.shape
    labels = np.arange(n_samples) if groups is None else np.asarray(groups)
    if labels.shape != (n_samples,):
        raise ValueError(
            f"groups needs one label for each of the {n_samples} samples; got shape "
            f"{labels.shape}."
        )
    model.check_samples(n_signals + marginals, n_samples)
    n_fits = int(np.prod(batch))
    check_memory(
        32 * n_fits * n_signals * (n_signals + n_samples)
        + n_signals * (BYTES_PER_PHASOR * n_samples + BYTES_PER_ENTRY * n_signals),
        f"Fitting {n_signals} signals x {n_samples} samples",
        "check that the shape is (..., n_signals, n_samples), or fit fewer signals",
    )
    phases = phases.reshape(n_fits, n_signals, n_samples)
    if model.weighted:
        check_amplitudes(phases)
    phasors = as_phasors(phases)
    chosen = spread(n_fits, N_PROBES)

    def samples(gamma: float, fits: slice = slice(None)) -> Array:
        values = phasors[fits]
        if gamma:
            values = values * weights(np.abs(phases[fits]).astype(float), gamma)
        if marginals:
            values = np.concatenate([values, np.ones_like(values[:, :1])], axis=1)
        return values

    probes = Probes(
        lambda gamma: [samples(gamma, slice(i, i + 1))[0] for i in chosen],
        [labels] * len(chosen),
    )
    model = tune(model, probes)
    warn_copies(probes.copies, [f"signal {index}" for index in range(n_signals)])
    coupling, residuals = fit(samples(float(model.amplitude)), model)
    if not (residuals <= tol).all():
        worst = np.unravel_index(np.argmax(residuals), batch or [1])
        warn_residual(residuals.max(), f"fit {listing(worst)}")
    coupling = coupling[:, :n_signals, :n_signals].astype(complex, copy=False)
    return coupling.reshape(*batch, n_signals, n_signals)


def warn_copies(copies: list[tuple[int, int]], names: list[str]) -> None:
    """Name the pairs of signals that are copies; a node past the names is the event."""
    if copies:
        names = [*names, "the event"]
        pairs = listing(f"{names[m]} and {names[n]}" for m, n in copies)
        warn(
            f"The phases of {pairs} are locked perfectly, as in identical or bridged "
            "channels. The penalty alone limits the coupling of such a pair, and the "
            "two share their other edges. Leave one of each pair out.",
            FitWarning,
        )


def warn_residual(residual: float, where: str) -> None:
    """Report a fit that did not converge."""
    warn(
        f"The solver did not converge: the relative residual is {residual:.1e} at "
        f"{where}. Do not trust that fit; raise reg, pool more samples or pick fewer "
        "channels.",
        FitWarning,
    )


def sample_pce(
    K: ArrayLike, n_samples: int, *, rng: Seed = None, n_sweeps: int = 60
) -> Array:
    """Draw independent samples of phases from the model with coupling matrix ``K``.

    Each sample ends its own Markov chain. A sweep draws every ``theta_m`` from its von
    Mises conditional, of complex parameter ``(K z)_m``, and then mirrors every phase
    about its conditional mean, which carries strongly coupled groups along faster.

    Parameters
    ----------
    K : array-like, shape (n_signals, n_signals)
        Hermitian with a zero diagonal.
    n_samples : int
        The number of samples.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.
    n_sweeps : int
        The length of each chain. Raise it if some kappa exceeds about 20.

    Returns
    -------
    phases : ndarray, shape (n_signals, n_samples)
        Angles in radians, from -pi to pi.

    References
    ----------
    Cadieu and Koepsell (2010). Phase coupling estimation from multivariate phase statistics.
    Neural Computation 22:3107.
    """
    coupling = check_coupling(K)
    if coupling.ndim != 2:
        raise ValueError(f"K must be one square matrix; got shape {coupling.shape}.")
    check_count("n_samples", n_samples)
    check_count("n_sweeps", n_sweeps)
    rng = np.random.default_rng(rng)
    phasors = as_phasors(rng.uniform(-np.pi, np.pi, (len(coupling), n_samples)))
    # Raising the coupling gradually keeps chains out of poor local modes.
    for share in np.minimum(1, 2 * np.arange(1, n_sweeps + 1) / n_sweeps) ** 2:
        for node, row in enumerate(share * coupling):
            field = row @ phasors
            phasors[node] = unit(field) * as_phasors(rng.vonmises(0, np.abs(field)))
        for node, row in 2 * list(enumerate(coupling)):
            phasors[node] = unit(row @ phasors) ** 2 * phasors[node].conj()
    return np.angle(phasors)

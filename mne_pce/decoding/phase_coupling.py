"""Each epoch's coupling, as features."""

from dataclasses import replace
from typing import Any, Literal

import mne
import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ..caveats import warn
from ..core.arrays import Array
from ..core.checks import check_option, listing
from ..engine.estimation import compute
from ..engine.measures import JOINT
from ..engine.penalty import tune_models
from ..engine.same_frequency.analysis import SameFrequencyAnalysis
from ..engine.same_frequency.options import TimeOptions
from ..exceptions import DataWarning
from ..jobs import run_jobs
from ..phases.kernels import Transition
from ..recording.recording import Recording, check_sfreq, real_signals

_METHODS = ("pce", "pce_imag", "pce_plv", "pcoh", "plv", "imcoh", "wpli")


def _holding(analysis: SameFrequencyAnalysis, data: Array) -> SameFrequencyAnalysis:
    """Return the same analysis of one other epoch, of shape ``(n_nodes, n_times)``."""
    recording = replace(analysis.recording, data=data[:, np.newaxis])
    spectrum = replace(
        analysis.spectrum, transform=analysis.spectrum.transform.of(recording)
    )
    return replace(analysis, recording=recording, spectrum=spectrum)


def _template(analysis: SameFrequencyAnalysis, method: str) -> SameFrequencyAnalysis:
    """Keep the filters and the lost dimensions of an analysis, for one epoch that is yet blank."""
    full = analysis.recording
    lost = analysis.lost_for([method])
    blank = Recording(
        np.zeros_like(full.data[:, :1]), full.names, full.nodes, full.sfreq, full.times
    )
    if lost is not None:
        noise = lost.noise.data[:, :1].copy()
        noise[-1] *= not lost.referenced  # Each epoch loses its own mean instead.
        lost = replace(lost, noise=replace(blank, data=noise))
    single = replace(
        analysis,
        recording=blank,
        layout=replace(analysis.layout, n_rows=1, trials={}, attrs={}),
        dimensions=replace(
            analysis.dimensions, recording=blank, setting="full", given=lost
        ),
    )
    return _holding(single, blank.data[:, 0])


def _features(shared: tuple[SameFrequencyAnalysis, Any, str], epoch: Array) -> Array:
    template, models, method = shared
    if template.dimensions.lost is not None and template.dimensions.lost.referenced:
        epoch = epoch - epoch.mean(axis=0)
    with mne.use_log_level("warning"):
        values = compute(_holding(template, epoch), [method], models, 1)[method]
    return values[0, :, :, 0].T.ravel()


def _as_epochs(X: Any) -> Any:
    """Join the list of single Epochs in which scikit-learn hands over a fold."""
    if not (isinstance(X, list | tuple) and X and isinstance(X[0], mne.BaseEpochs)):
        return X
    if any(x.ch_names != X[0].ch_names for x in X):
        raise ValueError(
            "The epochs of X differ in their channels; use mne.equalize_channels."
        )
    info = X[0].info.copy()
    info["bads"] = sorted({name for x in X for name in x.info["bads"]})
    data = np.concatenate([x.get_data(verbose="error") for x in X])
    return mne.EpochsArray(data, info, tmin=X[0].tmin, proj=False, verbose="error")


class PhaseCoupling(TransformerMixin, BaseEstimator):
    """Turn each epoch into its edges' coupling, as features for scikit-learn.

    :meth:`fit` chooses all that adapts to the data: the penalty, the weight of amplitude, the
    filters, the flat channels and the lost dimensions. An epoch's features then depend on that
    epoch alone, so nothing leaks between the folds of a cross-validation.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    fmin, fmax : float | tuple of float
        The edges of one or more bands, in Hz.
    method : "pce" | "pce_imag" | "pce_plv" | "pcoh" | "plv" | "imcoh" | "wpli"
        The measure; see :func:`~mne_pce.pce_connectivity_epochs`.
    names : list of str | None
        Names for the signals of an array. MNE objects keep their own.
    decim : int
        Use every ``decim``-th time point.
    padding : float
        Drop this many seconds from each end after the transform, where it reaches beyond the data.
    reg : float | "auto"
        The strength of the penalty. ``"auto"`` cross-validates it on the training epochs.
    penalty : "ridge" | "lasso"
        ``"ridge"`` shrinks all the edges, and ``"lasso"`` sets the weak ones to exactly zero.
    amplitude : float | "auto"
        The weight of amplitude, from 0 (the papers' model of phases alone) to 1. Loud moments then
        couple more strongly and count for more, which suits real rhythms. Compare values only under
        one weight.
    rank : "auto" | "full" | None
        ``"auto"`` finds the dimensions that referencing, ICA, projectors or interpolation took from
        the data, and keeps them from reading as direct coupling; a result's ``attrs["rank"]``
        records what is left. ``"full"`` fits the data as they are. None means ``"auto"``. Pairwise
        methods are not affected.
    transition : float | tuple of float | "auto" | None
        In Hilbert mode, the width in Hz of the filter's transitions, which lie outside the band; a
        pair gives the lower and the upper one. The filter lasts ``3.3 / transition`` seconds. None
        is MNE's default filter. ``"auto"`` narrows its transitions to the band's own width, as far
        as the data's length allows.
    n_jobs : int | None
        The number of workers; -1 uses all cores. It does not change the result.

    Attributes
    ----------
    reg_ : ndarray, shape (n_bands,)
        The penalty of each band; 0 for a measure that has none.
    amplitude_ : ndarray, shape (n_bands,)
        The weight of amplitude in each band.
    n_features_in_ : int
        The number of channels.

    References
    ----------
    Cadieu and Koepsell (2010). Phase coupling estimation from multivariate phase statistics.
    Neural Computation 22:3107.

    Examples
    --------
    >>> from mne_pce import decoding, simulation
    >>> epochs = simulation.simulate_epochs(simulation.example_network("spurious"), 20, rng=0)
    >>> coupling = decoding.PhaseCoupling(128, fmin=8, fmax=12)
    >>> coupling.fit_transform(epochs.get_data()).shape
    (20, 3)
    """

    def __init__(
        self,
        sfreq: float,
        *,
        fmin: ArrayLike,
        fmax: ArrayLike,
        method: str = "pce",
        names: Any = None,
        decim: int = 1,
        padding: float = 0.0,
        reg: float | Literal["auto"] = "auto",
        penalty: str = "ridge",
        amplitude: float | Literal["auto"] = 0.0,
        rank: str = "auto",
        transition: Transition = "auto",
        n_jobs: int | None = 1,
    ) -> None:
        self.sfreq = sfreq
        self.fmin = fmin
        self.fmax = fmax
        self.method = method
        self.names = names
        self.decim = decim
        self.padding = padding
        self.reg = reg
        self.penalty = penalty
        self.amplitude = amplitude
        self.rank = rank
        self.transition = transition
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> "PhaseCoupling":
        """Choose what adapts to the data.

        Parameters
        ----------
        X : Epochs | array-like, shape (n_epochs, n_channels, n_times)
            The signals.
        y : array-like | None
            Not used.

        Returns
        -------
        self : PhaseCoupling
            The fitted transformer.
        """
        check_option("method", self.method, _METHODS)
        X = _as_epochs(X)
        options = TimeOptions(
            mode="hilbert",
            sfreq=self.sfreq,
            fmin=self.fmin,
            fmax=self.fmax,
            names=self.names,
            decim=self.decim,
            padding=self.padding,
            reg=self.reg,
            penalty=self.penalty,
            amplitude=self.amplitude,
            rank=self.rank,
            transition=self.transition,
        )
        with mne.use_log_level("warning"):
            analysis = options.plan(
                options.read(X if hasattr(X, "info") else self._array(X))
            )
            self._models = tune_models([analysis], [self.method], self.n_jobs)
        self._template = _template(analysis, self.method)
        self._n_times = len(X.times) if hasattr(X, "info") else np.shape(X[0])[-1]
        start = X.times[0] if hasattr(X, "info") else 0
        assert analysis.recording.times is not None
        self._start = round((analysis.recording.times[0] - start) * self.sfreq)
        self._named = hasattr(X, "info")
        self.n_features_in_ = len(analysis.recording.names)
        penalties = [
            x.shrinkage if self.method == "pcoh" else x.reg for x in self._models
        ]
        self.reg_ = np.array(
            penalties if self.method in JOINT else [0] * len(penalties), float
        )
        self.amplitude_ = np.array(
            [0 if x.amplitude == "auto" else x.amplitude for x in self._models], float
        )
        return self

    def _array(self, X: Any) -> Array:
        if np.ndim(X) != 3:
            raise ValueError(
                f"X needs shape (n_epochs, n_channels, n_times); got {np.shape(X)}."
            )
        return np.asarray(X)

    def transform(self, X: Any) -> Array:
        """Estimate the coupling in each epoch.

        Parameters
        ----------
        X : Epochs | array-like, shape (n_epochs, n_channels, n_times)
            Signals with the channels and the length that :meth:`fit` had.

        Returns
        -------
        features : ndarray, shape (n_epochs, n_bands * n_edges)
            In the order of :meth:`get_feature_names_out`.
        """
        check_is_fitted(self)
        X = _as_epochs(X)
        recording = self._template.recording
        if hasattr(X, "info"):
            check_sfreq(self.sfreq, X.info["sfreq"])
            if self._named and X.ch_names != recording.names:
                raise ValueError(
                    "X differs from the fitted data in its channels or their order; use "
                    "mne.equalize_channels."
                )
            X = X.copy().get_data()
        data = self._array(X)
        fitted = (self.n_features_in_, self._n_times)
        if data.shape[1:] != fitted:
            raise ValueError(
                f"X has {data.shape[1]} channels and {data.shape[2]} samples, but the fitted data "
                f"had {fitted[0]} and {fitted[1]}; pick and crop them alike."
            )
        data = real_signals(
            data[:, recording.nodes, self._start :][..., : recording.n_times]
        )
        if len(odd := np.flatnonzero(~np.isfinite(data).all(axis=(1, 2)))):
            raise ValueError(
                f"Epoch {listing(odd)} of X has NaN or infinite samples; drop it."
            )
        if len(flat := np.argwhere(np.ptp(data, axis=-1) == 0)):
            warn(
                f"Epoch {listing(np.unique(flat[:, 0]))} of X is flat in "
                f"{listing(np.array(recording.node_names)[np.unique(flat[:, 1])])}, and has no "
                "phase there; those edges get 0. Drop the epoch, or mark the channel as bad.",
                DataWarning,
            )
        shared = (self._template, self._models, self.method)
        with mne.use_log_level("warning"):
            rows = list(
                run_jobs(
                    _features, shared, list(data), self.n_jobs, "Fitting", small=True
                )
            )
        layout = self._template.layout
        features = np.reshape(rows, (len(data), layout.shape[2], layout.shape[1]))
        for epoch, node in flat:
            features[epoch][:, (np.array(layout.edges) == node).any(axis=0)] = 0
        return features.reshape(len(data), np.prod(layout.shape))

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Name each feature by its two channels and, if there are several, its band.

        Parameters
        ----------
        input_features : array-like of str | None
            The channels' names, in place of those that :meth:`fit` had.

        Returns
        -------
        names : ndarray of str
            Such as ``"O2-Fz"``, or ``"O2-Fz 8-13 Hz"``.
        """
        check_is_fitted(self)
        layout = self._template.layout
        bands = self._template.spectrum.limits or []
        names = layout.names if input_features is None else list(input_features)
        if len(names) != self.n_features_in_:
            raise ValueError(
                f"input_features needs {self.n_features_in_} names; got {len(names)}."
            )
        edges = [
            f"{names[a]}-{names[b]}" for a, b in layout.nodes[np.array(layout.edges)].T
        ]
        suffixes = [
            (f" {low:g}-{high:g} Hz" if len(bands) > 1 else "") for low, high in bands
        ]
        return np.array(
            [edge + suffix for suffix in suffixes for edge in edges], object
        )

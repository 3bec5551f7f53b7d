"""The result of a coupling-function analysis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..core.arrays import Array, mean_of_fitted
from ..core.checks import check_count, check_option, listing
from ..core.dynamics.basis import Basis
from ..files import PathLike, as_path, staged
from ..recording.channels import channel_numbers
from .containers.classes import Container
from .layout import Layout
from .selection import choose

FORMAT_VERSION = 2
OF_SOURCE = ("direct", "common", "net")
# These exist only where further oscillators are given.
OF_GIVEN = ("joint", "given")
COMPONENTS = ("self", *OF_SOURCE, *OF_GIVEN)
# The share of uncoupled pairs that may be expected to pass mean + 2 SD, at most.
_THRESHOLD_LEVEL = 0.1


def component_strength(coefficients: Array, basis: Basis, component: str) -> Array:
    """Return the Euclidean norm of a component's coefficients, on the last axis."""
    return np.linalg.norm(coefficients[..., basis.component(component)], axis=-1)


def polar_similarity(coefficients: Array, basis: Basis) -> Array:
    """Return the net function's correlation with a wave in the source's phase, as a phasor."""
    net = coefficients * basis.component("net")
    first = net[..., (basis.source == 1) & basis.component("direct")]
    return (first[..., 0] + 1j * first[..., 1]) * (1 / np.linalg.norm(net, axis=-1))


class CouplingFunctions:
    """How each source's phase changes each target's frequency, window by window.

    Made by :func:`~mne_pce.coupling_functions`, :func:`~mne_pce.fit_coupling_functions`
    or :func:`~mne_pce.read_coupling_functions`.

    A ``component`` is a group of terms in the target's equation: ``"self"`` (its own
    phase alone), ``"direct"`` (the source's alone) or ``"common"`` (both). With ``given``
    oscillators there are also ``"joint"`` (terms that need the source and a given phase at
    once) and ``"given"`` (the given phases' own drive, without the source). ``"net"`` is all
    but the last.

    Parameters
    ----------
    dataset : xarray.Dataset
        The values; see :attr:`dataset`.

    Attributes
    ----------
    dataset : xarray.Dataset
        ``coefficients`` and their posterior ``deviations`` (pair, time, term; in Hz),
        the target's ``noise`` (pair, time; in rad² per second) and the strengths of
        the ``surrogates`` (pair, surrogate, component), with the modulus of their
        ``surrogate_similarity`` (pair, surrogate). A term is the cosine, or where
        ``sine`` is 1 the sine, of ``source_order * phi_source + target_order *
        phi_target``, to which ``given_order`` times the given phase number ``given_index`` is
        added if there are any. Windows in which a pair could not be fitted hold NaN.
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self.dataset = dataset

    def __repr__(self) -> str:
        sizes = self.dataset.sizes
        return (
            f"<CouplingFunctions | {sizes['pair']} pairs, {sizes['time']} windows, "
            f"{sizes['surrogate']} surrogates>"
        )

    @property
    def names(self) -> list[str]:
        """The names of the channels."""
        return [str(name) for name in self.dataset["channel"].values]

    @property
    def given(self) -> list[str]:
        """The names of the given oscillators."""
        return [
            str(name) for name in np.ravel(self.dataset.coords.get("given_name", []))
        ]

    @property
    def times(self) -> Array:
        """The windows' centres in seconds; epochs count as laid end to end."""
        return self.dataset["time"].values

    @property
    def _basis(self) -> Basis:
        a, b, sine = (
            self.dataset[key].values for key in ("source_order", "target_order", "sine")
        )
        if not self.given:
            return Basis(a, b, sine, 0 * a, 0 * a - 1)
        return Basis(
            a,
            b,
            sine,
            *(self.dataset[key].values for key in ("given_order", "given_index")),
        )

    def _check_component(self, component: str) -> None:
        check_option("component", component, COMPONENTS)
        if component in OF_GIVEN and not self.given:
            raise ValueError(
                f"The component {component!r} needs a third oscillator; compute the functions "
                "with given=."
            )

    def _coefficients(self, component: str, average: bool) -> Array:
        self._check_component(component)
        values = self.dataset["coefficients"].values * self._basis.component(component)
        return mean_of_fitted(values, 1) if average else values

    def _container(
        self, values: Array, method: str, average: bool, **attrs: Any
    ) -> Container:
        data = self.dataset
        indices = (data["source"].values, data["target"].values)
        layout = Layout(
            self.names,
            np.flatnonzero(data["picked"].values),
            None if data.attrs["all_pairs"] else indices,
            directed=True,
            times=None if average else self.times,
            attrs={
                k: v
                for k, v in data.attrs.items()
                if k not in ("all_pairs", "format_version")
            },
        )
        values = values[
            np.newaxis, layout.entries if layout.indices else slice(None), np.newaxis
        ]
        return layout.container(values, method, **attrs)

    def _surrogates(self, component: str) -> Array:
        self._check_component(component)
        check_option("Against surrogates, component", component, [*OF_SOURCE, "joint"])
        if not self.dataset.sizes["surrogate"]:
            raise ValueError(
                "This result has no surrogates; compute it with n_surrogates."
            )
        return self.dataset["surrogates"].sel(component=component).values

    def _strength(self, component: str, average: bool) -> Array:
        values = np.linalg.norm(self._coefficients(component, False), axis=-1)
        return mean_of_fitted(values, 1) if average else values

    def strength(
        self,
        component: str = "direct",
        average: bool = True,
        *,
        above_surrogates: bool = False,
    ) -> Container:
        """Return the Euclidean norm of a component's coefficients, in Hz.

        Noise alone gives a positive strength, so judge it against surrogates.

        Parameters
        ----------
        component : "direct" | "self" | "common" | "joint" | "given" | "net"
            The group of terms.
        average : bool
            Average the windows' strengths.
        above_surrogates : bool
            Subtract the mean strength of the surrogates.

        Returns
        -------
        con : Connectivity | TemporalConnectivity
            Directed: rows are sources, and columns targets.
        """
        values = self._strength(component, average)
        method = "strength"
        if above_surrogates:
            values = values - mean_of_fitted(self._surrogates(component), 1)
            method = "strength_above_surrogates"
        return self._container(values, method, average, component=component)

    def significant(self, component: str = "direct") -> Container:
        """Tell which pairs' mean strength exceeds the surrogates' mean + 2 SD.

        The threshold applies to each pair alone, with no correction for their number.

        Parameters
        ----------
        component : "direct" | "common" | "joint" | "net"
            The group of terms.

        Returns
        -------
        con : Connectivity
            Directed; 1 where the threshold is passed, else 0.
        """
        strength = self._strength(component, True)
        null = self._surrogates(component)
        threshold = null.mean(axis=1) + 2 * null.std(axis=1, ddof=1)
        passed = strength > threshold[:, np.newaxis]
        return self._container(
            passed,
            "significant",
            True,
            fill=0,
            component=component,
            alpha=_THRESHOLD_LEVEL,
        )

    def similarity(self, average: bool = True) -> Container:
        """Return the polar similarity index.

        Its modulus is the greatest correlation between the net function and
        ``cos(phi_source - angle)``. Its angle is that angle: the ridge, or the source
        phase at which the target runs fastest.

        Parameters
        ----------
        average : bool
            Use the function averaged over windows.

        Returns
        -------
        con : Connectivity | TemporalConnectivity
            Directed and complex.
        """
        index = polar_similarity(self._coefficients("net", average), self._basis)
        return self._container(index, "similarity", average)

    def correlation(
        self, other: "CouplingFunctions", component: str = "net"
    ) -> Container:
        """Correlate each pair's mean function with the same pair's in another result.

        Parameters
        ----------
        other : CouplingFunctions
            A result with the same channels, pairs and order.
        component : "net" | "direct" | "self" | "common" | "joint" | "given"
            The group of terms.

        Returns
        -------
        con : Connectivity
            Directed; from -1 to 1.
        """
        _check_alike([self, other])
        first, second = (x._coefficients(component, True) for x in (self, other))
        norms = np.linalg.norm(first, axis=-1) * np.linalg.norm(second, axis=-1)
        values = (first * second).sum(axis=-1) / norms
        return self._container(values, "correlation", True, component=component)

    def _given_phases(self, phases: Any) -> Array:
        angles = np.ravel(np.asarray(phases, float))
        if len(angles) != len(self.given) or not np.isfinite(angles).all():
            raise ValueError(
                "given_phase needs one angle for each given oscillator, and this result has "
                f"{listing(self.given) or 'none'}; got {phases!r}."
            )
        return angles

    def evaluate(
        self,
        source: str | int,
        target: str | int,
        component: str = "net",
        time: float | None = None,
        *,
        n_points: int = 64,
        given_phase: Any = None,
    ) -> xr.DataArray:
        """Return one pair's coupling function on a grid of phases.

        Parameters
        ----------
        source, target : str | int
            The channels, by name or number.
        component : "net" | "direct" | "self" | "common" | "joint" | "given"
            The group of terms.
        time : float | None
            Take the window nearest this time. By default, the mean over windows.
        n_points : int
            The grid's size on each axis, from 0 up to 2 pi.
        given_phase : float | list of float | None
            The phase of each given oscillator, in radians. By default the function is
            averaged over them, which leaves nothing of ``"joint"`` and ``"given"``.

        Returns
        -------
        surface : xarray.DataArray
            The change of the target's frequency in Hz, over ``source_phase`` and
            ``target_phase``.
        """
        check_count("n_points", n_points)
        thirds = None if given_phase is None else self._given_phases(given_phase)
        row, column = channel_numbers([source, target], self.names, "The pair")
        found = (self.dataset["source"] == row) & (self.dataset["target"] == column)
        window = 0
        if time is not None:
            half = self.dataset.attrs["window"] / 2
            window = choose(
                self.times, time, "time", self.times[[0, -1]] + [-half, half]
            )
        values = self._coefficients(component, time is None)[found.values, window]
        if not values.size or np.isnan(values).any():
            raise ValueError(
                f"{self.names[row]} to {self.names[column]} has no function here: it "
                "was left out by indices or picks, or its fit was ill-posed."
            )
        grid = np.linspace(0, 2 * np.pi, n_points, endpoint=False)
        return xr.DataArray(
            self._basis(*np.meshgrid(grid, grid, indexing="ij"), given=thirds)
            @ values[0],
            coords={"source_phase": grid, "target_phase": grid},
            dims=("source_phase", "target_phase"),
            name=component,
            attrs={
                "units": "Hz",
                "source": self.names[row],
                "target": self.names[column],
            },
        )

    def average(self) -> "CouplingFunctions":
        """Average the functions over time.

        Returns
        -------
        functions : CouplingFunctions
            A result with one window. It has no surrogates, since theirs are strengths
            of single windows, which noise makes larger than that of a mean function.
        """
        return _mean(self.dataset, "time", self.times.mean())

    def save(self, fname: PathLike, *, overwrite: bool = False) -> None:
        """Save to a netCDF file.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``.nc``.
        overwrite : bool
            Replace the file if it exists.
        """
        with staged(as_path(fname), overwrite) as draft:
            self.dataset.to_netcdf(draft, engine="h5netcdf")


def _mean(data: xr.Dataset, dim: str, time: float) -> CouplingFunctions:
    """Average along a dimension, taking the deviations as independent."""
    count = data["coefficients"].count(dim)
    mean = data[["coefficients", "noise"]].mean(dim)
    mean["deviations"] = (
        (data["deviations"] ** 2).mean(dim) / count.where(count > 0)
    ) ** 0.5
    mean = mean.expand_dims(time=[time], axis=1)
    rest = data.drop_dims(dim).isel(surrogate=slice(0))
    return CouplingFunctions(rest.assign(mean).assign_attrs(data.attrs))


def _check_alike(results: Sequence[CouplingFunctions]) -> None:
    models = {
        (len(x.given), int(x.dataset.attrs.get("conditional", 0))) for x in results
    }
    if len(models) > 1:
        raise ValueError(
            "The results are of different models; compute all with the same conditional and given."
        )
    for number, result in enumerate(results):
        for key in ("channel", "source", "target", "source_order"):
            if not np.array_equal(result.dataset[key], results[0].dataset[key]):
                raise ValueError(
                    f"Result {number} differs from the first in its channels, pairs or "
                    "order; compute all with the same picks, indices and order."
                )


def average_coupling_functions(
    results: Sequence[CouplingFunctions],
) -> CouplingFunctions:
    """Average coupling functions over time, and then over subjects.

    Parameters
    ----------
    results : list of CouplingFunctions
        One for each subject, with the same channels, pairs and order.

    Returns
    -------
    functions : CouplingFunctions
        A result with one window. Its deviations come from the posteriors alone, and do
        not hold the differences between subjects.
    """
    if not len(results):
        raise ValueError("There is nothing to average; give at least one result.")
    _check_alike(results)
    means = [result.average().dataset for result in results]
    joined = xr.concat(
        means, "time", data_vars="minimal", coords="minimal", compat="override"
    )
    return CouplingFunctions(joined).average()


def read_coupling_functions(fname: PathLike) -> CouplingFunctions:
    """Read coupling functions that were saved with :meth:`CouplingFunctions.save`.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    functions : CouplingFunctions
        The result, wholly in memory.
    """
    dataset = xr.load_dataset(fname, engine="h5netcdf")
    version = dataset.attrs.get("format_version")
    if version is None or "coefficients" not in dataset:
        raise ValueError(
            f"{fname} does not hold coupling functions; for a connectivity result, use "
            "read_connectivity."
        )
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{fname} has format version {version}, but this release reads up to "
            f"{FORMAT_VERSION}; upgrade mne-pce."
        )
    return CouplingFunctions(dataset)

"""Build, write and read containers.

They are mne-connectivity's own classes, except where a result for each epoch needs a thin subclass:
offsets, whose mean over epochs is circular, and a single epoch, whose events would lose an axis in
the file. A subclass has the stock class's name, and its file holds the stock class.
"""

from typing import Any, Protocol

import mne_connectivity
import numpy as np

from ...core.arrays import Array, circular_mean
from ...files import PathLike, as_path
from .netcdf import read_netcdf, write_netcdf
from .parts import Parts


class Container(Protocol):
    """What is used of mne-connectivity's eight classes, and of the subclasses below."""

    attrs: dict[str, Any]
    coords: Any
    dims: tuple[str, ...]
    indices: Any
    is_epoched: bool
    method: str
    n_epochs: int
    n_nodes: int
    names: list[str]

    def get_data(self, output: str = ...) -> Array:
        """Return the values, raveled or as matrices."""

    def save(self, fname: PathLike, **options: Any) -> None:
        """Write a file."""

    def combine(self, combine: Any = ...) -> "Container":
        """Combine the epochs."""


class _AsStock(type):
    """Count the stock class as the subclass, which mne-connectivity's ``append`` asks for."""

    def __instancecheck__(cls, instance: Any) -> bool:
        return isinstance(instance, getattr(mne_connectivity, cls.__name__, ()))


class _Epoched(metaclass=_AsStock):
    def save(self, fname: PathLike, **options: Any) -> None:
        """Save to a file that mne-connectivity reads too; an existing file is replaced.

        The format is netCDF. A name that ends in ``.h5`` or ``.hdf5`` is instead left to
        mne-connectivity, with any ``options``.
        """
        if options or as_path(fname).suffix in (".h5", ".hdf5"):
            _stock(Parts.of(self)).save(as_path(fname), **options)
        else:
            write_netcdf(Parts.of(self), as_path(fname))

    def combine_epochs(self, combine: Any = "mean") -> Container:
        """Combine the epochs by ``"mean"``, ``"median"`` or a function; offsets are angles."""
        parts = Parts.of(self)
        if parts.attrs["method"] == "pce_offset":
            if combine == "median":
                raise ValueError(
                    "Offsets are angles, which have no plain median; use the mean."
                )
            if combine == "mean":
                combine = circular_mean
        stock = parts.build(getattr(mne_connectivity, parts.kind))
        # mne-connectivity up to 0.9 knows this method only as combine.
        method = getattr(stock, "combine_epochs", None) or stock.combine
        return _ready_to_save(method(combine))

    combine = combine_epochs


class EpochConnectivity(_Epoched, mne_connectivity.EpochConnectivity):
    """A value for each epoch and edge."""


class EpochSpectralConnectivity(_Epoched, mne_connectivity.EpochSpectralConnectivity):
    """A value for each epoch, edge and frequency."""


class EpochTemporalConnectivity(_Epoched, mne_connectivity.EpochTemporalConnectivity):
    """A value for each epoch, edge and time."""


class EpochSpectroTemporalConnectivity(
    _Epoched, mne_connectivity.EpochSpectroTemporalConnectivity
):
    """A value for each epoch, edge, frequency and time."""


_SUBCLASSES = {kind.__name__: kind for kind in _Epoched.__subclasses__()}


def _stock(parts: Parts) -> Container:
    return _ready_to_save(parts.build(getattr(mne_connectivity, parts.kind)))


def _ready_to_save(con: Container) -> Container:
    events: Any = con.attrs.get("events")
    if np.shape(events) == (1, 3):
        # h5netcdf drops an attribute's first axis if its length is one.
        con.attrs["events"] = events[np.newaxis]
    return con


def from_parts(parts: Parts) -> Container:
    """Build the container that some parts describe."""
    if parts.kind in _SUBCLASSES and (
        parts.attrs["method"] == "pce_offset" or len(parts.values) == 1
    ):
        return parts.build(_SUBCLASSES[parts.kind])
    return _stock(parts)


def write_connectivity(con: Container, fname: PathLike) -> None:
    """Write any container as netCDF, whatever format mne-connectivity itself saves."""
    write_netcdf(Parts.of(con), as_path(fname))


def read_connectivity(fname: PathLike) -> Container:
    """Read a saved result, as it was before it was saved.

    Unlike ``mne_connectivity.read_connectivity``, this returns a container whose mean of offsets
    over epochs is circular, and it does not depend on mne-connectivity to read netCDF.

    Parameters
    ----------
    fname : path-like
        A file from the ``save`` method of any result, of this package or of mne-connectivity.

    Returns
    -------
    con : Connectivity
        The result, wholly in memory.
    """
    parts = read_netcdf(as_path(fname))
    if parts is None:
        try:
            parts = Parts.of(mne_connectivity.read_connectivity(as_path(fname)))
        except Exception as error:  # HDF5 can raise anything.
            raise ValueError(
                f"{fname} is damaged, or holds no connectivity; restore it, or compute it again. "
                "Other results have readers of their own: read_stats, read_sources and "
                "read_coupling_functions."
            ) from error
    return from_parts(parts)

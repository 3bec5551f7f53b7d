"""Read and write a container in the netCDF layout of mne-connectivity 0.9.

The values are the file's one variable. Its attributes are the container's, with ``"n/a"`` for None,
the class in ``data_structure``, and the metadata as JSON. h5netcdf reads an attribute of length one
without its first axis, so such an attribute is written with one more.

A netCDF file is an HDF5 file whose axes are dimension scales. It is written with h5py, in a sixth
of the time that xarray takes, because a study writes hundreds.
"""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from ...files import staged
from .metadata import decode, encode
from .parts import AXES, DERIVED, Parts, as_listed

_NONE = "n/a"
# What xarray calls the variable of a file that holds one array without a name.
_VARIABLE = "__xarray_dataarray_variable__"
# Attributes with two numbers for each band.
_PAIRS = ("freqs_used", "transition")


def _encoded(value: Any) -> Any:
    if value is None:
        return _NONE
    if isinstance(value, list | np.ndarray) and np.ndim(value) and len(value) == 1:
        return np.asarray(value)[np.newaxis].tolist()
    return value


def _decoded(key: str, value: Any) -> Any:
    if isinstance(value, str) and value == _NONE:
        return None
    if key == "indices" and isinstance(value, np.ndarray):
        # Groups of channels are padded with -1 to one length.
        return tuple(np.ma.masked_values(value, -1) if value.ndim > 2 else value)
    return as_listed(key, value.item() if isinstance(value, np.generic) else value)


def _encoded_trials(trials: dict[str, Any]) -> dict[str, Any]:
    event_id = trials.get("event_id") or {}
    metadata = trials.get("metadata")
    table = {"metadata": "[]"}
    if metadata is not None and len(metadata):
        table = encode(metadata)
    return {
        "events": _encoded(trials.get("events", np.empty((0, 3)))),
        "event_id_keys": list(event_id),
        "event_id_vals": list(event_id.values()),
        **table,
    }


def _decoded_trials(attrs: dict[str, Any]) -> dict[str, Any]:
    trials: dict[str, Any] = {}
    if np.size(attrs.get("events", [])):
        names = np.ravel(attrs.get("event_id_keys", [])).tolist()
        codes = np.ravel(attrs.get("event_id_vals", [])).tolist()
        trials["events"] = np.reshape(attrs["events"], (-1, 3))
        trials["event_id"] = dict(zip(names, codes)) or None
    text = attrs.get("metadata", _NONE)
    metadata = (
        None if text == _NONE else decode(text, attrs.get("metadata_types", "{}"))
    )
    if metadata is not None:
        trials["metadata"] = metadata
    return trials


def _stored(value: Any) -> Any:
    """Return a value as HDF5 keeps it for netCDF: text of any length, and numbers with an axis."""
    if isinstance(value, str):
        return str(value)
    array = np.atleast_1d(value)
    return array.astype(h5py.string_dtype()) if array.dtype.kind == "U" else array


def _add_variable(file: h5py.File, name: str, values: Any) -> h5py.Dataset:
    # Only a variable that tracks their order can have attributes of over 64 kB.
    variable = file.create_dataset(name, data=_stored(values), track_order=True)
    if variable.dtype.kind == "f":
        variable.attrs["_FillValue"] = np.full(1, np.nan, variable.dtype)
    return variable


def write_netcdf(parts: Parts, path: Path) -> None:
    """Write a container's parts; the file appears only once it is whole."""
    if path.is_dir():
        raise IsADirectoryError(
            f"{path} is a folder; name a file, such as {path / 'con.nc'}."
        )
    numbered = ["node_in -> node_out"]
    if parts.kind.startswith("Epoch"):
        numbered.insert(0, "epochs")
    axes = {
        axis: np.arange(size).astype(str)
        for axis, size in zip(numbered, parts.values.shape)
    }
    attrs = {key: _encoded(value) for key, value in parts.attrs.items()}
    attrs |= _encoded_trials(parts.trials) | {"data_structure": parts.kind}
    with (
        staged(path, overwrite=True) as draft,
        h5py.File(draft, "w", track_order=True) as file,
    ):
        variable = _add_variable(file, _VARIABLE, parts.values)
        for dimension, (axis, labels) in zip(
            variable.dims, (axes | parts.axes).items()
        ):
            scale = _add_variable(file, axis, labels)
            scale.make_scale(axis)
            dimension.attach_scale(scale)
        variable.attrs.update({key: _stored(value) for key, value in attrs.items()})


def read_netcdf(path: Path) -> Parts | None:
    """Read a container's parts, or return None if the file does not have this layout."""
    if not path.is_file():
        raise FileNotFoundError(f"{path} is not a file; check the name and the folder.")
    try:
        array = xr.load_dataarray(path, engine="h5netcdf")
    except Exception:  # HDF5 can raise anything.
        return None
    if "data_structure" not in array.attrs:
        return None
    attrs = {
        key: _decoded(key, x) for key, x in array.attrs.items() if key not in DERIVED
    }
    if array.sizes.get("freqs") == 1:
        # mne-connectivity's own writer leaves a list of one pair as that pair.
        attrs |= {
            key: [attrs[key].tolist()]
            for key in _PAIRS
            if np.shape(attrs.get(key, ())) == (2,)
        }
    if (
        "power" in attrs
        and len(attrs.get("picks", ())) == 1
        and "epochs" not in array.dims
    ):
        attrs["power"] = np.reshape(attrs["power"], (1, *array.shape[1:]))
    return Parts(
        array.attrs["data_structure"],
        array.values,
        {axis: array.coords[axis].values for axis in AXES if axis in array.dims},
        attrs,
        _decoded_trials(array.attrs),
    )

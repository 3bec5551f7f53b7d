"""Keep the containers of a test's result in one netCDF file.

Each is a variable of raveled values; complex ones have a last axis of two parts. Its class,
labels and attributes are JSON in the variable's attribute ``container``, since netCDF keeps
neither None nor the shape of a short list. ``sha256`` covers all of that.
"""

import json
from hashlib import sha256
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ...files import read_dataset, staged
from ..containers.classes import Container, from_parts
from ..containers.parts import AXES, Parts

FORMAT = "mne-pce stats"
# Version 2 has further fields.
FORMAT_VERSION = 2


def _as_variable(con: Container) -> xr.Variable:
    parts = Parts.of(con)
    values = parts.values
    dims = ["entry", *parts.axes]
    if np.iscomplexobj(values):
        values = np.stack([values.real, values.imag], axis=-1)
        dims.append("part")
    metadata = parts.trials.get("metadata")
    stored = {
        "class": parts.kind,
        "arguments": parts.attrs | parts.axes,
        "events": parts.trials.get("events", []),
        "event_id": parts.trials.get("event_id", {}),
        "metadata": None,
    }
    if metadata is not None and not metadata.empty:
        stored["metadata"] = metadata.to_json(
            orient="split", double_precision=15, date_format="iso"
        )
    text = json.dumps(stored, default=lambda value: value.tolist())
    return xr.Variable(dims, values, {"container": text})


def _as_container(variable: xr.DataArray) -> Container:
    stored = json.loads(variable.attrs["container"])
    values = variable.values
    if "part" in variable.dims:
        values = np.ascontiguousarray(values).view(complex)[..., 0]
    attrs = stored["arguments"]
    axes = {axis: attrs.pop(axis) for axis in AXES if axis in attrs}
    if isinstance(attrs["indices"], list):
        attrs["indices"] = tuple(map(np.array, attrs["indices"]))
    trials = {}
    if stored["events"]:
        trials = {"events": np.array(stored["events"]), "event_id": stored["event_id"]}
    if stored["metadata"]:
        trials["metadata"] = pd.DataFrame(**json.loads(stored["metadata"]))
    return from_parts(Parts(stored["class"], values, axes, attrs, trials))


def _digest(dataset: xr.Dataset) -> str:
    digest = sha256()
    for name in sorted(map(str, dataset.data_vars)):
        digest.update(f"{name}{dataset[name].attrs.get('container')}".encode())
        digest.update(np.ascontiguousarray(dataset[name].values, "<f8").data)
    return digest.hexdigest()


def write_containers(
    containers: dict[str, Container], path: Path, overwrite: bool
) -> None:
    """Write containers of one shape; the file appears only once it is whole."""
    dataset = xr.Dataset({name: _as_variable(con) for name, con in containers.items()})
    dataset.attrs = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "sha256": _digest(dataset),
    }
    with staged(path, overwrite) as draft:
        dataset.to_netcdf(draft, engine="h5netcdf")


def read_containers(path: Path) -> dict[str, Container]:
    """Read them back, refusing a file that is damaged, foreign or too new."""
    dataset = read_dataset(path, FORMAT, FORMAT_VERSION)
    if dataset.attrs.get("sha256") != _digest(dataset):
        raise ValueError(f"{path} is damaged; restore it, or run the test again.")
    return {str(name): _as_container(variable) for name, variable in dataset.items()}

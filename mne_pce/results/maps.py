"""Comodulograms as labelled arrays, and as the values that the layers pass on.

In a layout, the frequencies are those of the phase, and the times stand for those of the amplitude.
"""

from typing import Any

import numpy as np
import xarray as xr

from ..core.arrays import Array
from .fields.tested import FIELDS, Tested
from .layout import EdgeValues, Layout

_DIMS = ("source", "target", "phase_freq", "amp_freq")
# What a mean over the channels is called.
_MEAN = "mean"


def is_map(result: Any) -> bool:
    """Tell whether a result is a comodulogram, or its test."""
    return (
        isinstance(result, xr.DataArray | xr.Dataset) and "phase_freq" in result.coords
    )


def _in_hertz(name: str) -> dict[str, Any]:
    return {"long_name": name, "units": "Hz"}


def label_map(
    values: Array, layout: Layout, method: str, attrs: dict[str, Any]
) -> xr.DataArray:
    """Label ``(n_edges, n_slow, n_fast)`` values; pairs that are absent get NaN."""
    (sources, rows), (targets, columns) = (
        np.unique(side, return_inverse=True) for side in layout.edges
    )
    grid = np.full((len(sources), len(targets), *values.shape[1:]), np.nan)
    grid[rows, columns] = values
    names = np.array(layout.node_names)
    return xr.DataArray(
        grid,
        name=method,
        coords={
            "source": names[sources],
            "target": names[targets],
            "phase_freq": ("phase_freq", layout.freqs, _in_hertz("Phase frequency")),
            "amp_freq": ("amp_freq", layout.times, _in_hertz("Amplitude frequency")),
        },
        dims=_DIMS,
        attrs={"method": method, **attrs},
    )


def read_map(result: xr.DataArray | xr.Dataset, field: str = "estimate") -> EdgeValues:
    """Return the values of a comodulogram or of a field of its test; it may be a selection."""
    grid = result[field] if isinstance(result, xr.Dataset) else result
    for dim in _DIMS:
        if dim not in grid.dims:
            grid = grid.expand_dims(dim if dim in grid.coords else {dim: [_MEAN]})
    grid = grid.transpose(*_DIMS)
    ends = [list(map(str, grid[x].values)) for x in _DIMS[:2]]
    names = list(dict.fromkeys(ends[0] + ends[1]))
    rows, columns = np.meshgrid(
        *([names.index(x) for x in own] for own in ends), indexing="ij"
    )
    attrs = {key: x for key, x in result.attrs.items() if key != "method"}
    attrs |= {
        x: grid[x].values.ravel().tolist()
        for x in ("reg", "amplitude")
        if x in grid.coords
    }
    layout = Layout(
        names,
        np.arange(len(names)),
        (rows.ravel(), columns.ravel()),
        directed=True,
        freqs=grid["phase_freq"].values,
        times=grid["amp_freq"].values,
        attrs=attrs,
    )
    return layout.holding(grid.values, str(result.attrs.get("method", grid.name)))


def as_map(con: EdgeValues) -> xr.DataArray:
    """Return such values as a comodulogram."""
    attrs = {key: x for key, x in con.attrs.items() if np.isscalar(x)}
    return label_map(con.values[0], con.layout, con.method, attrs)


def as_tested_map(tested: Tested) -> xr.Dataset:
    """Return a test of comodulograms, with a variable for each field."""
    fields = {name: as_map(x) for name, x in tested.fields.items()}
    for name, grid in fields.items():
        if dtype := FIELDS[name].dtype:
            fields[name] = grid.fillna(0).astype(dtype)
    return xr.Dataset(
        fields, attrs=fields["pvalue"].attrs | {"method": tested.estimate.method}
    )

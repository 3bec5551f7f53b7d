"""Mend two methods of a stock container, on the instance, where they would go wrong.

h5netcdf reads an attribute of length one without its first axis. The penalty of a single
band would come back as a bare number, and the events of a single epoch would make the file
unreadable. And ``combine`` takes the plain mean, which is wrong for angles.
"""

import gc
import warnings
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from ..core.arrays import Array

# Bytes from which a result is worth a collection of its predecessors.
_LARGE = 2**26


def circular_mean(angles: Array, axis: int = -1) -> Array:
    """Return the mean direction of some angles."""
    return np.angle(np.exp(1j * angles).mean(axis))


def _save(con: Any, *args: Any, **kwargs: Any) -> None:
    """Save, with one more axis on each attribute that would lose one."""
    attrs = copy(con.attrs)
    try:
        for key, value in attrs.items():
            if isinstance(value, list | np.ndarray) and len(value) == 1:
                con.attrs[key] = np.asarray(value)[np.newaxis].tolist()
        with warnings.catch_warnings():
            # mne-connectivity always asks for the extension that complex values need.
            warnings.filterwarnings("ignore", "You are writing invalid netcdf")
            type(con).save(con, *args, **kwargs)
    finally:
        con.xarray.attrs = attrs


def _combine(con: Any, combine: Any = "mean") -> Any:
    """Combine the epochs; the mean of offsets is circular."""
    if con.method == "pce_offset" and combine == "median":
        raise ValueError(
            "Offsets are angles, which have no plain median; use the mean."
        )
    if con.method == "pce_offset" and combine == "mean":
        combine = circular_mean
    return mended(type(con).combine(con, combine))


def mended(con: Any) -> Any:
    """Return the container, whose class stays the stock one."""
    con.save, con.combine = partial(_save, con), partial(_combine, con)
    if con.xarray.nbytes > _LARGE:
        # A container now refers to itself, so only the collector frees earlier ones.
        gc.collect()
    return con

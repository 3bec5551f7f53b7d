"""Average results, treating angles as angles."""

from dataclasses import replace

import numpy as np

from .layout import Container
from .reading import unpack


def average_epochs(con: Container) -> Container:
    """Return the mean over the epochs of a result that has one value for each."""
    layout, values = unpack(con)
    if con.method == "pce_offset":
        mean = np.angle(np.exp(1j * values).mean(axis=0, keepdims=True))
    else:
        mean = values.mean(axis=0, keepdims=True)
    return replace(layout, n_rows=None).container(mean, con.method)

"""Average results, treating angles as angles."""

from dataclasses import replace

import numpy as np

from .layout import Container
from .mending import circular_mean
from .reading import is_antisymmetric, unpack


def average_epochs(con: Container) -> Container:
    """Return the mean over the epochs of a result that has one value for each."""
    layout, values = unpack(con)
    if con.method == "pce_offset":
        mean = circular_mean(values, axis=0)[np.newaxis]
    else:
        mean = values.mean(axis=0, keepdims=True)
    return replace(layout, n_rows=None).container(
        mean, con.method, antisymmetric=is_antisymmetric(con)
    )

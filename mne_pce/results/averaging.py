"""Average results, treating angles as angles."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import circular_mean, mean_of_fitted
from .alignment import align, align_levels
from .containers.classes import Container
from .power import mean_attrs, recorded_levels
from .reading import is_antisymmetric, unpack


def average_epochs(con: Container) -> Container:
    """Return the mean over the epochs of a result that has one value for each."""
    layout, values = unpack(con)
    if con.method == "pce_offset":
        mean = circular_mean(values, axis=0)[np.newaxis]
    else:
        mean = values.mean(axis=0, keepdims=True)
    attrs = {key: x for key, x in layout.attrs.items() if key != "selection"}
    if recorded_levels(layout) is not None:
        attrs["power"] = np.reshape(attrs["power"], (len(values), -1)).mean(axis=0)
        attrs["power"] = attrs["power"].reshape(len(layout.nodes), *con.shape[2:])
    return replace(layout, n_rows=None, attrs=attrs).container(
        mean, con.method, antisymmetric=is_antisymmetric(con)
    )


def grand_average(cons: Any) -> Container:
    """Average results over subjects, matching their channels by name.

    Each edge is averaged over the results that estimated it, so a bad channel does not
    count as zero. Offsets get their circular mean.

    Parameters
    ----------
    cons : list of Connectivity | Connectivity
        Results of one method; a test's result gives its estimate. Each may have its own
        channels, and its own band of one rhythm. A result with one value for each epoch
        is first averaged over them.

    Returns
    -------
    con : Connectivity
        It has every channel that any result has. An edge that none estimated is NaN.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_connectivity import Connectivity
    >>> from mne_pce import grand_average, to_matrix
    >>> cons = [Connectivity(np.array([0, 0, x, 0]), 2, names, method="pce_imag")
    ...         for x, names in [(1.0, ["a", "b"]), (-3.0, ["b", "a"])]]
    >>> print(to_matrix(grand_average(cons))[1, 0])
    2.0
    """
    if isinstance(cons, Mapping):
        cons = cons.values()
    cons = [
        getattr(con, "estimate", con) for con in (cons if np.iterable(cons) else [cons])
    ]
    if not cons:
        raise ValueError("There is nothing to average; give at least one result.")
    cons = [average_epochs(x) if getattr(x, "is_epoched", False) else x for x in cons]
    layout, values = align(cons)
    method = cons[0].method
    if method == "pce_offset":
        mean = np.angle(mean_of_fitted(np.exp(1j * values), 0))
    else:
        mean = mean_of_fitted(values, 0)
    return layout.container(
        mean,
        method,
        antisymmetric=is_antisymmetric(cons[0]),
        n_subjects=len(cons),
        **mean_attrs(layout, align_levels(cons, layout)),
    )

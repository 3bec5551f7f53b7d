"""Average results, treating angles as angles."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..caveats import issues_caveats
from ..core.arrays import circular_mean, mean_of_fitted
from .alignment import align, align_levels, mean_baseline
from .layout import EdgeValues
from .maps import as_map, is_map, read_map
from .power import mean_attrs, power_attrs, recorded_levels
from .reading import read_values


def average_epochs(con: EdgeValues) -> EdgeValues:
    """Return the mean over the epochs of a result that has one value for each."""
    layout = con.layout
    if con.method == "pce_offset":
        mean = circular_mean(con.values, axis=0)
    else:
        mean = con.values.mean(axis=0)
    attrs = {key: x for key, x in layout.attrs.items() if key != "selection"}
    if recorded_levels(layout) is not None:
        power = np.reshape(attrs["power"], (len(con.values), len(layout.nodes), -1))
        attrs |= power_attrs(
            replace(layout, n_rows=None),
            power.mean(axis=0).reshape(1, -1, *layout.shape[2:]),
            None,
        )
    return replace(layout, n_rows=None, attrs=attrs).holding(
        mean, con.method, antisymmetric=con.antisymmetric
    )


def average(cons: Sequence[EdgeValues]) -> EdgeValues:
    """Average each edge over the results that have it."""
    layout, values = align(cons)
    method = cons[0].method
    if method == "pce_offset":
        mean = np.angle(mean_of_fitted(np.exp(1j * values), 0))
    else:
        mean = mean_of_fitted(values, 0)
    return layout.holding(
        mean,
        method,
        antisymmetric=cons[0].antisymmetric,
        n_subjects=len(cons),
        **mean_baseline(cons),
        **mean_attrs(layout, align_levels(cons, layout)),
    )


@issues_caveats
def grand_average(cons: Any) -> Any:
    """Average results over subjects, matching their channels by name.

    Each edge is averaged over the results that estimated it, so a bad channel does not
    count as zero. Offsets get their circular mean.

    Parameters
    ----------
    cons : list of Connectivity | Connectivity | list of xarray.DataArray
        Results of one method; a test's result gives its estimate. Each may have its own
        channels, and its own band of one rhythm. A result with one value for each epoch
        is first averaged over them. Comodulograms give a comodulogram.

    Returns
    -------
    con : Connectivity | xarray.DataArray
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
    if is_map(cons) or not np.iterable(cons):
        cons = [cons]
    cons = list(cons.values() if isinstance(cons, Mapping) else cons)
    if not cons:
        raise ValueError("There is nothing to average; give at least one result.")
    if all(map(is_map, cons)):
        return as_map(average(list(map(read_map, cons))))
    found = [read_values(getattr(con, "estimate", con)) for con in cons]
    return average(
        [average_epochs(x) if x.layout.n_rows else x for x in found]
    ).container()

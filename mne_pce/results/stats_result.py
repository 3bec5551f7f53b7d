"""What every test returns."""

from dataclasses import KW_ONLY, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..files import PathLike
from .containers.classes import Container
from .export import to_data_frame
from .layout import Pending
from .reading import is_antisymmetric, unpack
from .storage import read_containers, write_containers

# Containers hold floats, even for marks and numbers.
_COLUMN_TYPES = {
    "significant": bool,
    "cluster": int,
    "direct": bool,
    "possibly_hidden": bool,
    "in_parts": bool,
}


@dataclass(frozen=True, eq=False)
class StatsResult:
    """The outcome of a test, as connectivity containers of one shape.

    An entry that was not tested has a p-value of NaN, and is not significant.

    Attributes
    ----------
    estimate : Connectivity
        The quantity under test.
    statistic : Connectivity
        The test statistic.
    pvalue : Connectivity
        Uncorrected p-values.
    pvalue_corrected : Connectivity
        P-values corrected over all edges, frequencies and times.
    significant : Connectivity
        1 where the corrected p-value is at most ``alpha``, else 0.
    unpenalized : Connectivity | None
        From the direct and conditional tests: the estimate without a penalty, on which it rests.
    standard_error : Connectivity | None
        From the direct and conditional tests: the standard error of ``unpenalized``.
    count, count_b : Connectivity | None
        From :func:`group_test`: the number of subjects in whom an edge is significant.
    pvalue_conditional : Connectivity | None
        From the direct test: the uncorrected p-values without any allowance for a leak.
    leak_needed : Connectivity | None
        From the direct test: the least ``leak`` that lifts the uncorrected p-value above
        ``alpha``. It is 0 for an edge that is not significant anyway, below 1 for one that a
        noisy relay could explain, and infinite for one that no relay could.
    cluster : Connectivity | None
        From the cluster correction: each entry's number in :attr:`clusters`, or 0.
    direct : Connectivity | None
        From :func:`direction_test`: 1, in both directions, where the edge is direct. If neither
        direction is ``significant``, it has no clear leader.
    delay, delay_low, delay_high : Connectivity | None
        From :func:`direction_test`: the seconds by which the source leads a direct edge's target,
        and the ends of their interval, whose coverage is ``1 - alpha``.
    margin : Connectivity | None
        From :func:`model_test`: half the ``1 - alpha`` interval of ``estimate``. It holds for each
        edge by itself, and allows each subject their own variance.
    effect_size, effect_size_low, effect_size_high : Connectivity | None
        From :func:`model_test`: the partial eta squared, and the ends of its ``1 - alpha``
        interval, which assumes equal variances. It is the share that the term explains of the
        variance that the other terms leave.
    df : Connectivity | None
        From :func:`model_test`: the degrees of freedom of each edge's error.
    possibly_hidden : Connectivity | None
        From :func:`beyond_power`: 1 where only the test with matched noise is significant.
    in_parts : Connectivity | None
        From tests of a pooled band: 1 where an edge is significant only in a part of it.
    part_estimate, part_freq : Connectivity | None
        Where a part shows an edge more clearly than the pooled band: its estimate there, and the
        part's centre in Hz. The statistic and the other fields are then those of the part too.
    """

    estimate: Container
    statistic: Container
    pvalue: Container
    pvalue_corrected: Container
    significant: Container
    unpenalized: Container = None
    standard_error: Container = None
    count: Container = None
    count_b: Container = None
    _: KW_ONLY
    pvalue_conditional: Container = None
    leak_needed: Container = None
    cluster: Container = None
    direct: Container = None
    delay: Container = None
    delay_low: Container = None
    delay_high: Container = None
    margin: Container = None
    effect_size: Container = None
    effect_size_low: Container = None
    effect_size_high: Container = None
    df: Container = None
    possibly_hidden: Container = None
    in_parts: Container = None
    part_estimate: Container = None
    part_freq: Container = None

    def __getattribute__(self, name: str) -> Any:
        """Build a field's container when it is first wanted; a study never wants most of them."""
        stored = super().__getattribute__("__dict__")
        for key in stored if name == "__dict__" else [name]:
            if isinstance(field := stored.get(key), Pending):
                stored[key] = field.build(field.values)
        return super().__getattribute__(name)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def __repr__(self) -> str:
        attrs = self.pvalue.attrs
        local = " (local)" if attrs.get("conditioning") == "local" else ""
        return (
            f"<StatsResult | {attrs['tested']}, {attrs['test']}{local}: "
            f"{self.significant.get_data('raveled').sum():.0f} of "
            f"{np.isfinite(self.pvalue.get_data('raveled')).sum()} significant at "
            f"{attrs['alpha']:g}, correction {attrs['correction']}>"
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return a tidy table, with one row per edge, frequency and time.

        Returns
        -------
        table : pandas.DataFrame
            The labels of :func:`~mne_pce.to_data_frame`, and a column for each field. With
            ``margin`` come ``estimate_low`` and ``estimate_high``.
        """
        columns = dict(to_data_frame(self.estimate).items())
        del columns["value"]
        for field in fields(self):
            if (values := _values(self, field.name)) is not None:
                kind = _COLUMN_TYPES.get(field.name, values.dtype)
                columns[field.name] = values.ravel().astype(kind, copy=False)
        if "margin" in columns:
            columns["estimate_low"] = columns["estimate"] - columns["margin"]
            columns["estimate_high"] = columns["estimate"] + columns["margin"]
        return pd.DataFrame(columns)

    def containers(self) -> dict[str, Container]:
        """Return the fields that this test has.

        Returns
        -------
        containers : dict
            Each field that is not None, by its name.
        """
        found = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: con for name, con in found.items() if con is not None}

    @property
    def best_estimate(self) -> Container:
        """``estimate``, but ``part_estimate`` where significant edges have one, as in plots."""
        if (of_parts := _values(self, "part_estimate")) is None:
            return self.estimate
        taken = np.isfinite(of_parts) & (_values(self, "significant") == 1)
        if not taken.any():
            return self.estimate
        layout, values = unpack(self.estimate)
        return layout.container(
            np.where(taken, of_parts, values),
            self.estimate.method,
            antisymmetric=is_antisymmetric(self.estimate),
        )

    @property
    def clusters(self) -> pd.DataFrame | None:
        """The table of clusters, largest first; None under another correction.

        Its index is the cluster's number. ``size`` counts the entries, ``mass`` sums their
        statistic, and ``pvalue`` is corrected. ``members`` lists each entry's source and
        target, and then its frequency and time where the result has them.
        """
        if self.cluster is None:
            return None
        table = self.to_data_frame().query("cluster > 0")
        labels = table.filter(["source", "target", "freq", "time"])
        table = table.assign(members=list(labels.itertuples(index=False, name=None)))
        if is_antisymmetric(self.estimate):
            table["statistic"] = table["statistic"].abs()
        return table.groupby("cluster").agg(
            size=("statistic", "size"),
            mass=("statistic", "sum"),
            pvalue=("pvalue_corrected", "first"),
            significant=("significant", "first"),
            members=("members", list),
        )

    def save(self, fname: PathLike, *, overwrite: bool = False) -> None:
        """Save all the fields to one netCDF file, for :func:`~mne_pce.stats.read_stats`.

        Parameters
        ----------
        fname : path-like
            The file, by convention ending in ``.nc``.
        overwrite : bool
            Replace the file if it exists.
        """
        write_containers(self.containers(), Path(fname), overwrite)


def _values(result: StatsResult, name: str) -> Any:
    """Return a field's values in its layout's shape, or None, without building its container."""
    field = object.__getattribute__(result, name)
    if isinstance(field, Pending):
        return field.values.astype(np.result_type(field.values, float))
    return None if field is None else unpack(field)[1]


def significant_where_tested(result: StatsResult) -> Container:
    """Return ``significant`` with NaN, rather than 0, for the entries that were not tested."""
    layout, marks = unpack(result.significant)
    pvalues = _values(result, "pvalue")
    return layout.container(np.where(np.isnan(pvalues), np.nan, marks), "significant")


def read_stats(fname: PathLike) -> StatsResult:
    """Read the result of a test that was saved with :meth:`StatsResult.save`.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    result : StatsResult
        The result, wholly in memory.
    """
    return StatsResult(**read_containers(Path(fname)))

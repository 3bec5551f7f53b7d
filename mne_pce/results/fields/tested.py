"""A test's result as the layers pass it on: labelled arrays, and the caveats of its checks."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...caveats import Caveat
from ...core.arrays import Array
from ...exceptions import PCEWarning
from ..export import edge_table
from ..layout import EdgeValues, Layout


@dataclass(frozen=True)
class Field:
    """A field's type in a table, and what it holds where nothing was computed."""

    dtype: type | None = None
    fill: float | None = None


_PVALUE = Field(fill=np.nan)
_MARK = Field(bool, 0)
# Those of ``StatsResult``, in the order of a table's columns.
FIELDS = {
    "estimate": Field(),
    "statistic": Field(),
    "pvalue": _PVALUE,
    "pvalue_corrected": _PVALUE,
    "significant": _MARK,
    "unpenalized": Field(),
    "standard_error": Field(),
    "count": Field(),
    "count_b": Field(),
    "pvalue_conditional": _PVALUE,
    "leak_needed": Field(),
    "cluster": Field(int, 0),
    "direct": _MARK,
    "delay": Field(fill=np.nan),
    "delay_low": Field(fill=np.nan),
    "delay_high": Field(fill=np.nan),
    "margin": Field(),
    "effect_size": Field(),
    "effect_size_low": Field(),
    "effect_size_high": Field(),
    "df": Field(),
    "possibly_hidden": _MARK,
    "in_parts": _MARK,
    "part_estimate": Field(fill=np.nan),
    "part_freq": Field(fill=np.nan),
    "borderline": _MARK,
    "undecided": _MARK,
    "cohens_d": Field(),
    "between_sites": _MARK,
}


def as_field(
    layout: Layout, name: str, values: Array, signed: bool = False
) -> EdgeValues:
    """Label a field's values; ``signed`` ones change sign when their channels swap."""
    return layout.holding(values, name, FIELDS[name].fill, signed)


@dataclass(frozen=True, eq=False)
class Tested:
    """The ``fields`` that a test has, by name, and what its checks found."""

    fields: dict[str, EdgeValues]
    caveats: tuple[Caveat, ...] = ()

    def __getitem__(self, name: str) -> Array:
        return self.fields[name].values

    def __contains__(self, name: str) -> bool:
        return name in self.fields

    @property
    def estimate(self) -> EdgeValues:
        """The quantity under test."""
        return self.fields["estimate"]

    @property
    def layout(self) -> Layout:
        """The layout whose attributes hold the test's settings."""
        return self.fields["pvalue"].layout

    @property
    def attrs(self) -> dict[str, Any]:
        """The test's settings."""
        return self.layout.attrs

    @property
    def significant(self) -> Array:
        """Which entries are significant."""
        return self["significant"] == 1

    @property
    def n_significant(self) -> int:
        """How many are."""
        return int(self.significant.sum())

    def warns_of(self, category: type[PCEWarning]) -> bool:
        """Tell whether a check found something of a kind."""
        return any(x.category is category for x in self.caveats)

    def with_fields(self, attrs: dict[str, Any], **arrays: Array) -> "Tested":
        """Replace or add some fields, which record further ``attrs``."""
        layout = self.layout.with_attrs(**attrs)
        changed = {name: as_field(layout, name, x) for name, x in arrays.items()}
        return replace(self, fields=self.fields | changed)

    def without(self, name: str) -> "Tested":
        """Leave a field out."""
        return replace(self, fields={k: x for k, x in self.fields.items() if k != name})

    def corrected_over(self, n_bands: int) -> "Tested":
        """Apply Bonferroni's rule over bands, on top of the test's own correction if it has one."""
        if n_bands == 1 or self.attrs["correction"] == "none":
            return self
        pvalue = np.minimum(n_bands * self["pvalue_corrected"], 1)
        return self.with_fields(
            {"n_bands": n_bands},
            pvalue_corrected=pvalue,
            significant=pvalue <= self.attrs["alpha"],
        )

    @property
    def marks(self) -> EdgeValues:
        """``significant`` with NaN, rather than 0, for the entries that were not tested."""
        marks = np.where(np.isnan(self["pvalue"]), np.nan, self["significant"])
        return self.fields["significant"].layout.holding(marks, "significant")

    @property
    def best_estimate(self) -> EdgeValues:
        """The estimate, but that of a part of the band where a significant edge has one."""
        if "part_estimate" not in self:
            return self.estimate
        taken = np.isfinite(self["part_estimate"]) & self.significant
        if not taken.any():
            return self.estimate
        return self.estimate.with_values(
            np.where(taken, self["part_estimate"], self["estimate"])
        )

    def table(self) -> pd.DataFrame:
        """Return a row for each entry, and a column for each field."""
        columns = dict(edge_table(self.estimate).items())
        del columns["value"]
        for name, field in FIELDS.items():
            if name in self:
                values = self[name].ravel()
                columns[name] = values.astype(field.dtype or values.dtype, copy=False)
        if "margin" in self:
            # A model's table has always had the interval under other names too.
            for name in ("estimate", "ci") if "df" in self else ("ci",):
                columns[f"{name}_low"] = columns["estimate"] - columns["margin"]
                columns[f"{name}_high"] = columns["estimate"] + columns["margin"]
        return pd.DataFrame(columns)

    def clusters(self) -> pd.DataFrame | None:
        """Return a row for each cluster, or None under another correction."""
        if "cluster" not in self:
            return None
        table = self.table().query("cluster > 0")
        labels = table.filter(["source", "target", "freq", "time"])
        table = table.assign(members=list(labels.itertuples(index=False, name=None)))
        if self.estimate.antisymmetric:
            table["statistic"] = table["statistic"].abs()
        return table.groupby("cluster").agg(
            size=("statistic", "size"),
            mass=("statistic", "sum"),
            pvalue=("pvalue_corrected", "first"),
            significant=("significant", "first"),
            members=("members", list),
        )

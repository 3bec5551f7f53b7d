"""What a plot is of: a result, its mask, and the words that say how certain it is."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Array, ratio
from ...core.checks import listing
from ...results.averaging import grand_average
from ...results.baseline import as_growth
from ...results.containers.classes import Container
from ...results.layout import Layout
from ...results.reading import is_antisymmetric, read_values, unpack
from ...results.selection import Place, choose_freqs, choose_range
from ...results.stats_result import StatsResult
from .style import measure_label

_CORRECTIONS = {
    "fdr": "FDR",
    "max": "max correction",
    "bonferroni": "Bonferroni",
    "cluster": "by cluster",
    "none": "uncorrected",
}


_CHANGES = {
    "mean": "change from baseline",
    "ratio": "ratio to baseline",
    "logratio": "log ratio to baseline",
    "percent": "relative change from baseline",
    "zscore": "z score against baseline",
    "zlogratio": "z score of log ratio to baseline",
}


def significance(attrs: Any) -> str:
    """Say at which level, and under which correction, a test's result is significant."""
    return f"significant at {attrs['alpha']:g}, {_CORRECTIONS[attrs['correction']]}"


def _bands(layout: Layout) -> Array:
    """Return the bands' edges as they were asked for, not those of their bins or filters."""
    attrs = layout.attrs
    used = np.ravel(attrs.get("freqs_used", []))
    asked = np.array(
        [*zip(np.ravel(attrs.get("fmin", [])), np.ravel(attrs.get("fmax", [])))], float
    )
    asked = np.ravel(attrs.get("band", asked))
    return asked if len(asked) == len(used) and np.isfinite(asked).all() else used


def where(layout: Layout, freq: Place, time: Place, timed: bool = True) -> str:
    """Say which frequency and time are shown."""
    words = []
    if layout.freqs is not None:
        bands = _bands(layout)
        banded = len(bands) == 2 * len(layout.freqs)
        limits = (bands.reshape(-1, 2) if banded else layout.freqs)[
            choose_freqs(layout, freq)
        ]
        ends = np.unique([limits.min(), limits.max()])
        words.append("\N{EN DASH}".join(f"{x:.3g}" for x in ends) + " Hz")
    if timed and layout.times is not None:
        ends = np.unique(
            layout.times[choose_range(layout.times, time, "time")[[0, -1]]]
        )
        words.append(
            f"{ends[0]:.3f} s" if len(ends) == 1 else "{:.2f} to {:.2f} s".format(*ends)
        )
    return ", ".join(words)


def penalty(attrs: Any, places: Array | None = None) -> str:
    """Name a result's penalty: that of one frequency, or the range over all."""
    regs = np.ravel(attrs.get("reg", [])).astype(float)
    if np.isnan(regs).all():
        return ""
    if places is not None and places.max() < len(regs):
        regs = regs[places]
    if not regs.any():
        return "no penalty"
    span = " to ".join(
        dict.fromkeys(f"{x:.2g}" for x in (np.nanmin(regs), np.nanmax(regs)))
    )
    return f"{attrs.get('penalty', '')} penalty {span}".strip()


def _one_cluster(test: Any, number: int) -> tuple[Container, str]:
    """Return a mask of one cluster, and its verdict."""
    table = test.clusters if isinstance(test, StatsResult) else None
    if table is None:
        raise ValueError(
            'cluster= needs the result of a test with correction="cluster".'
        )
    if isinstance(number, bool) or number not in table.index:
        raise ValueError(
            f"There is no cluster {number!r}; the index of result.clusters has "
            f"{listing(map(str, table.index)) or 'none'}."
        )
    layout, numbers = unpack(test.cluster)
    verdict = f"significant at {layout.attrs['alpha']:g}"
    if not table["significant"][number]:
        verdict = f"not {verdict}"
    words = f"cluster {number}, p = {table['pvalue'][number]:.2g}, {verdict}"
    return layout.container(numbers == number, "members"), words


@dataclass(frozen=True, eq=False)
class Plotted:
    """Values, the mask that thresholds them if any, and a ``status`` that says which."""

    con: Container
    mask: Container
    status: str
    note: str = ""
    grown: bool = False

    @classmethod
    def of(cls, con: Any, mask: Any, cluster: int | None = None) -> "Plotted":
        """Take a container, a test's result, which is its own mask, or a list to average."""
        note = ""
        if isinstance(con, list | tuple | Mapping):
            note = f"mean of {len(con)}"
            con = grand_average(con)
        if isinstance(con, StatsResult):
            mask = con if mask is None else mask
            if con.best_estimate is not con.estimate:
                note = "some edges from a part of the band"
            con = con.best_estimate
        if getattr(con, "is_epoched", False):
            raise ValueError(
                "This result has one value per epoch; average them with mne_pce.grand_average, "
                "or compute it with average=True."
            )
        if cluster is not None:
            return cls(con, *_one_cluster(mask, cluster), note)
        mask = mask.significant if isinstance(mask, StatsResult) else mask
        method = str(getattr(mask, "method", ""))
        if method.startswith("pvalue"):
            raise ValueError(
                "A mask says what to keep; pass .significant, not p-values."
            )
        status = "not thresholded" if mask is None else "masked"
        if method == "significant" and {"alpha", "correction"} <= set(mask.attrs):
            status = significance(mask.attrs)
        elif method == "significant" and "n_surrogates" in mask.attrs:
            status = "significant against surrogates, uncorrected"
        return cls(con, mask, status, note)

    def as_growth(self) -> "Plotted":
        """Show a lagged measure's change from its baseline as that of its size."""
        if "baseline_level" not in getattr(self.con, "attrs", {}):
            return self
        growth = as_growth(read_values(self.con))
        return (
            self
            if growth is None
            else replace(self, con=growth.container(), grown=True)
        )

    @property
    def centre(self) -> float | None:
        """The value of no change, if the result is one from a baseline."""
        if (mode := self.con.attrs.get("baseline_mode")) is None:
            return None
        return 1.0 if mode == "ratio" else 0.0

    @property
    def label(self) -> str:
        """The words for the values."""
        label = measure_label(self.con.method)
        if self.grown:
            label += ", size"
        mode = self.con.attrs.get("baseline_mode")
        return label if mode is None else f"{label},\n{_CHANGES[mode]}"

    def verdict(self, anything: bool, lead: str = "") -> str:
        """Return the status, saying plainly if nothing that is shown is significant."""
        if not self.status.startswith("significant"):
            return self.status
        return lead + self.status if anything else f"nothing {self.status}"

    def heading(self, freq: Place, time: Place, timed: bool = True) -> str:
        """Say where in the result the plot is, and under which penalty."""
        layout = unpack(self.con)[0]
        # The parts of a band have a penalty each.
        whole = layout.freqs is None or "subbands" in layout.attrs
        places = None if whole else choose_freqs(layout, freq)
        words = [
            where(layout, freq, time, timed),
            self.note,
            penalty(layout.attrs, places),
        ]
        return ", ".join(filter(None, words))

    def pooled(self, freq: Place, time: Place) -> "Plotted":
        """Average each edge over its masked entries, along the axes that were not chosen."""
        (layout, values), (masked, marks) = unpack(self.con), unpack(self.mask)
        axes = {
            name: axis
            for name, axis, chosen in [("freqs", 2, freq), ("times", 3, time)]
            if chosen is None and values.shape[axis] > 1
        }
        if not axes:
            return self
        if marks.shape != values.shape:
            raise ValueError(
                "The cluster is of other data; pass the test's result itself."
            )
        over: dict[str, Any] = {"axis": tuple(axes.values()), "keepdims": True}
        gone: dict[str, Any] = dict.fromkeys(axes)
        counts = (marks != 0).sum(**over)
        mean = ratio(np.where(marks != 0, values, 0).sum(**over), counts)
        con = replace(layout, **gone).container(
            mean, self.con.method, antisymmetric=is_antisymmetric(self.con)
        )
        mask = replace(masked, **gone).container(counts > 0, "members")
        return Plotted(con, mask, self.status, "mean over the cluster", self.grown)

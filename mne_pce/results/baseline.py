"""Express a result over time as a change from its baseline."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np

from ..core.arrays import Array, circular_mean, ratio
from ..core.checks import check_option
from .containers.classes import Container
from .containers.parts import MEASURED
from .conventions import Symmetry
from .layout import EdgeValues, Layout
from .power import power_attrs, recorded_levels
from .reading import read_values

_OF_POSITIVE = ("ratio", "logratio", "percent", "zlogratio")
MODES = ("mean", "zscore", *_OF_POSITIVE)


def baseline_window(baseline: Any, first: float, last: float) -> tuple[float, float]:
    """Return the two ends of a baseline, in which None stands for an end of the times."""
    try:
        start, stop = (
            end if x is None else float(x)
            for x, end in zip(baseline, (first, last), strict=True)
        )
    except (TypeError, ValueError):
        raise ValueError(
            f"baseline must be (start, stop) in seconds; got {baseline!r}."
        ) from None
    if not start <= stop and None not in baseline:
        raise ValueError(f"baseline must start before it stops; got {tuple(baseline)}.")
    return start, stop


def within(times: Array, window: tuple[float, float]) -> Array:
    """Mark the times in a window."""
    return (times >= window[0] - 1e-9) & (times <= window[1] + 1e-9)


def _power_change(layout: Layout, inside: Array) -> dict[str, Any]:
    """Return the recorded power as a ratio to its own baseline."""
    if (levels := recorded_levels(layout)) is None:
        return {}
    power = 10 ** (levels[0] / 10)
    return power_attrs(
        layout, power / power[..., inside].mean(axis=-1, keepdims=True), None
    )


def apply_baseline(
    con: Container, baseline: tuple[float | None, float | None], mode: str = "mean"
) -> Container:
    """Express each edge, at each frequency, as a change from its own baseline.

    Parameters
    ----------
    con : Connectivity
        A result with times, of this package or of mne-connectivity. It is not changed.
    baseline : tuple of float | None
        The first and the last time of the baseline, in seconds. None is that end of the result.
    mode : "mean" | "zscore" | "ratio" | "logratio" | "percent" | "zlogratio"
        The modes of :func:`mne.baseline.rescale`. ``"mean"`` subtracts the baseline's mean, and
        ``"zscore"`` then divides by its standard deviation. The other four divide by the mean, so
        they are only for measures that are never negative. Offsets take only ``"mean"``, which is
        circular for them.

    Returns
    -------
    change : Connectivity
        A container of the same class, whose ``attrs`` record ``baseline`` and ``baseline_mode``.
        Plots centre their colours on no change and, where they pool the edges of a lagged measure,
        show by how much its size grew. :func:`~mne_pce.stats.group_test` can set one list
        of them against zero, in any mode but ``"ratio"``.

    See Also
    --------
    mne_pce.stats.baseline_test : Test the change within one recording.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_connectivity import TemporalConnectivity
    >>> from mne_pce import apply_baseline
    >>> edge = ([1], [0])
    >>> con = TemporalConnectivity(np.array([[1.0, 3.0, 5.0]]), [-2, -1, 1], 2, indices=edge)
    >>> apply_baseline(con, (None, 0)).get_data()
    array([[-1.,  1.,  3.]])
    """
    check_option("mode", mode, MODES)
    return from_baseline(read_values(con), baseline, mode).container()


def from_baseline(con: EdgeValues, baseline: Any, mode: str = "mean") -> EdgeValues:
    """Return each edge's change from its baseline."""
    layout, values = con.layout, con.values
    if layout.times is None:
        raise ValueError(
            'This result has no times; compute it with mode="cwt_morlet" or "hilbert", and with '
            "window=None or in seconds."
        )
    if "baseline_mode" in layout.attrs:
        raise ValueError(
            "This result is a change from a baseline already; start from the original."
        )
    times = layout.times
    window = baseline_window(baseline, times[0], times[-1])
    inside = within(times, window)
    if inside.sum() < (fewest := 2 if mode.startswith("z") else 1):
        stop = times[times < 0].max(initial=times[min(fewest, len(times)) - 1])
        raise ValueError(
            f"The baseline {tuple(baseline)} holds {inside.sum()} of the result's times, which run "
            f"from {times[0]:.3f} to {times[-1]:.3f} s; use one such as ({times[0]:.3f}, "
            f"{stop:.3f})."
        )
    signed = con.symmetry in (Symmetry.ANTISYMMETRIC, Symmetry.COMPLEMENTARY)
    angles = con.method == "pce_offset"
    if mode != "mean" and (angles or np.iscomplexobj(values)):
        raise ValueError(f'Angles and complex values have no {mode}; use mode="mean".')
    if mode in _OF_POSITIVE and (signed or (values < 0).any()):
        raise ValueError(
            f"mode={mode!r} divides by the baseline, but {con.method!r} has a direction or a sign, "
            "so "
            'its baseline may be zero; use mode="mean" or "zscore".'
        )
    if angles:
        change = np.angle(
            np.exp(1j * (values - circular_mean(values[..., inside])[..., np.newaxis]))
        )
    else:
        ends = times[inside][[0, -1]]
        with np.errstate(all="ignore"):  # An edge that is zero throughout has no ratio.
            change = mne.baseline.rescale(
                values, times, tuple(ends), mode, verbose="error"
            )
        change[~np.isfinite(change)] = np.nan
    attrs = {key: x for key, x in layout.attrs.items() if key not in MEASURED}
    attrs |= {"baseline": list(window), "baseline_mode": mode} | _power_change(
        layout, inside
    )
    if signed and not (angles or layout.n_rows):
        before = values[0][..., inside]
        level = before.mean(axis=-1) - (con.symmetry is Symmetry.COMPLEMENTARY) / 2
        attrs["baseline_level"] = (
            ratio(level, before.std(axis=-1)) if mode == "zscore" else level
        )
    return replace(layout, attrs=attrs).holding(
        change, con.method, antisymmetric=signed
    )


def as_growth(change: EdgeValues) -> EdgeValues | None:
    """Return how much each edge's size grew, if its own sign only says which end is first.

    Noise adds to a size in the baseline too, so this lies around zero where nothing happens.
    """
    layout = change.layout
    level = np.asarray(layout.attrs.get("baseline_level", []), float)
    if (
        not change.antisymmetric
        or layout.times is None
        or level.size != np.prod(layout.shape[1:3])
    ):
        return None
    sizes = np.abs(change.values + level.reshape(*layout.shape[1:3], 1))
    before = sizes[..., within(layout.times, layout.attrs["baseline"])]
    return replace(
        change, values=sizes - before.mean(axis=-1, keepdims=True), antisymmetric=False
    )

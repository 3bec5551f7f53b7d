"""The mean slow wave around each burst of fast activity."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..recording.channels import channel_numbers
from .parts.look import Look
from .parts.style import axes_for


def plot_waveform(
    table: pd.DataFrame,
    channel: str | int | None = None,
    *,
    title: str | None = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Draw a channel's mean signal around the peaks of its fast envelope.

    A true fast rhythm averages out, and leaves a smooth wave. A kink or a spike at time 0 is
    the slow wave's own shape.

    Parameters
    ----------
    table : pandas.DataFrame
        From :func:`~mne_pce.stats.waveform_check`.
    channel : str | int | None
        The channel, by name or by its place in the table; by default the most consistent.
    title : str | None
        The title; by default the channel's consistency, beside chance.
    axes : matplotlib.axes.Axes | None
        The axes to draw in.
    show : bool
        Show the figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        The figure.
    """
    if "waveforms" not in getattr(table, "attrs", {}):
        raise ValueError(
            "This table has no waveforms, which a file or a merge drops; pass the one that "
            "stats.waveform_check returned."
        )
    place = table["consistency"].argmax()
    if channel is not None:
        place = channel_numbers(channel, list(table["channel"]), "channel")[0]
    row = table.iloc[place]
    axes = axes_for(axes, (5.5, 3.5))
    wave = np.array(table.attrs["waveforms"][row["channel"]])
    times = 1e3 * (np.arange(len(wave)) - len(wave) // 2) / table.attrs["sfreq"]
    axes.axvline(0, color="0.6", linewidth=0.8, linestyle="--")
    axes.plot(times, wave, color="#0072b2")
    axes.set(
        xlabel="Time from the fast envelope's peak (ms)",
        ylabel=f"Mean of {row['n_cycles']} cycles",
    )
    axes.spines[["top", "right"]].set_visible(False)
    verdict = (
        "the wave's shape may explain the coupling"
        if row["marked"]
        else "no sign of a sharp wave"
    )
    figures = (
        f"consistency {row['consistency']:.2f}, by chance up to {row['chance']:.2f}"
    )
    if row.get("spikes"):
        verdict = f"{row['n_transients']} spikes hold {row['transient_percent']}% of the coupling"
    lines = [f"{row['channel']}: {figures}", verdict]
    return Look(title=title).finish(axes, lines, show)

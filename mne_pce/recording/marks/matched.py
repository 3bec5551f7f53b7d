"""The record of the noise that ``match_noise`` added.

It is a line of the description, which survives saving. No estimate depends on it. It keeps the
tests from advising the remedy that was just applied, and tells ``beyond_power`` where it was
applied.
"""

import re
from collections.abc import Mapping

import mne
import numpy as np

from ...core.arrays import Array

_START = "Noise matched by mne-pce"
_SPOILED = ", despite a line"
_NUMBER = r"([-+.\de]+)"
_LINE = re.compile(
    rf"{_START} in {_NUMBER} to {_NUMBER} Hz(?:, in the mean from {_NUMBER} to {_NUMBER} s)?"
    rf"({_SPOILED})?"
)
# A band counts as matched if this share of it was. A single frequency may lie this share outside.
_COVERED = 2 / 3
_BESIDE = 0.05
# A mean holds for a stretch that has this share of its length.
_NEARLY_ALL = 0.9


def mark_as_matched(
    info: mne.Info,
    band: tuple[float, float],
    factors: Mapping[str, float],
    mean_over: tuple[float, float] | None,
    has_line: bool = False,
) -> None:
    """Record the factor by which each channel's background was raised.

    The ratios agree at each time, or else only in their ``mean_over`` some seconds. If the band
    ``has_line``, the matching holds nowhere.
    """
    raised = ", ".join(f"{name} {10 * np.log10(x):.2f}" for name, x in factors.items())
    when = (
        ""
        if mean_over is None
        else ", in the mean from {:g} to {:g} s".format(*mean_over)
    )
    if has_line:
        when += _SPOILED
    line = f"{_START} in {band[0]:g} to {band[1]:g} Hz{when}. Background raised by (dB): {raised}"
    # FIF files hold a description as Latin-1.
    line = line.encode("latin-1", "backslashreplace").decode("latin-1")
    info["description"] = (
        f"{info['description']}\n{line}" if info["description"] else line
    )


def is_matched(info: mne.Info | None) -> bool:
    """Tell whether the signals came from ``match_noise``."""
    return info is not None and bool(_LINE.search(info["description"] or ""))


def matched_in(info: mne.Info, bands: Array, seconds: float) -> list[int]:
    """Tell for which ``(n, 2)`` bands the last matching holds, in fits of some length."""
    *_, last = _LINE.finditer(info["description"])
    low, high = float(last[1]), float(last[2])
    too_short = last[3] and seconds < _NEARLY_ALL * (float(last[4]) - float(last[3]))
    if too_short or last[5]:
        return [0] * len(bands)
    covered = np.clip(bands, (1 - _BESIDE) * low, (1 + _BESIDE) * high)
    widths = np.ptp(bands, axis=1)
    inside = np.where(
        widths > 0,
        np.ptp(covered, axis=1) >= _COVERED * widths,
        covered[:, 0] == bands[:, 0],
    )
    return inside.astype(int).tolist()

"""The record of the noise that ``match_noise`` added.

It is a line of the description, which survives saving. No number depends on it: it only keeps the
tests from advising the remedy that was just applied.
"""

from collections.abc import Mapping

import mne
import numpy as np

_START = "Noise matched by mne-pce"


def mark_as_matched(
    info: mne.Info, band: tuple[float, float], factors: Mapping[str, float]
) -> None:
    """Record the factor by which each channel's background was raised."""
    raised = ", ".join(f"{name} {10 * np.log10(x):.2f}" for name, x in factors.items())
    line = f"{_START} in {band[0]:g} to {band[1]:g} Hz. Background raised by (dB): {raised}"
    # FIF files hold a description as Latin-1.
    line = line.encode("latin-1", "backslashreplace").decode("latin-1")
    info["description"] = (
        f"{info['description']}\n{line}" if info["description"] else line
    )


def is_matched(info: mne.Info | None) -> bool:
    """Tell whether the signals came from ``match_noise``."""
    return info is not None and _START in (info["description"] or "")

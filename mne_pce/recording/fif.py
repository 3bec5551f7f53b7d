"""Keep a description of channels in a FIF file, which holds less than MNE's ``Info`` does."""

from collections.abc import Iterable
from pathlib import Path

import mne

# A date is kept as 32 bits of seconds since 1970.
_LATEST = 2**31 - 1


def write_info(path: Path, info: mne.Info) -> None:
    """Write all that FIF can hold. Names beyond ASCII become numbers."""
    info = info.copy()
    info.rename_channels(
        {x: f"#{n}" for n, x in enumerate(info.ch_names) if not x.isascii()}
    )
    if info["meas_date"] and abs(info["meas_date"].timestamp()) > _LATEST:
        info.set_meas_date(None)
    try:
        mne.io.write_info(path, info)
    except (
        UnicodeError,
        OverflowError,
        RuntimeError,
    ):  # Of a person's name or birthday, say.
        path.unlink(missing_ok=True)
        mne.io.write_info(path, info.set_meas_date(None).anonymize())


def read_info(path: Path, names: Iterable[str]) -> mne.Info:
    """Read that back, and give the channels their ``names`` again."""
    info = mne.io.read_info(path, verbose="error")
    return info.rename_channels(dict(zip(info.ch_names, map(str, names))))

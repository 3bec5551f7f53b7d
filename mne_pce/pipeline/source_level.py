"""When reports and studies analyse sources."""

from typing import Any

import mne

from ..exceptions import SourceError
from ..sources.find import check_n_sources
from ..sources.sensors import FEWEST_SENSORS, scalp_channels

# The 10-20 system. With fewer sensors, sources are found only if their number is given.
_FEWEST_FOR_AUTO = 19


def check_sources(sources: Any) -> Any:
    """Return ``"auto"``, a number of sources, or False."""
    if isinstance(sources, bool):
        return sources and "auto"
    check_n_sources(sources, "sources")
    return sources


def sensors_for_sources(info: mne.Info, n_sources: Any) -> list[str]:
    """Name the sensors in which to find sources, or raise the reason why there will be none."""
    names = scalp_channels(info, None)[0]
    fewest = _FEWEST_FOR_AUTO if n_sources == "auto" else FEWEST_SENSORS
    if len(names) < fewest:
        raise SourceError(
            f"Sources need {fewest} or more EEG or MEG sensors with positions, and "
            f"there are {len(names)}."
        )
    return names

"""Gather other libraries' warnings with our own, for a page that lists them all."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from logging import WARNING
from typing import Any

import mne

from ..caveats import Caveat, gathered
from ..exceptions import PCEWarning

_FOR_PROGRAMMERS = (DeprecationWarning, PendingDeprecationWarning, ResourceWarning)


@contextmanager
def gathered_with_libraries() -> Iterator[list[Caveat]]:
    """Yield the list that receives all caveats and warnings meanwhile."""

    def keep(message: Warning | str, *_: Any, **__: Any) -> None:
        held.append(Caveat(str(message), PCEWarning))

    # MNE issues no warnings above this level.
    level = min(mne.utils.logger.getEffectiveLevel(), WARNING)
    with gathered() as held, warnings.catch_warnings(), mne.use_log_level(level):
        warnings.simplefilter("always")
        for category in _FOR_PROGRAMMERS:
            warnings.simplefilter("ignore", category)
        warnings.showwarning = keep
        yield held

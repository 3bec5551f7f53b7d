"""The ``mne-pce`` command. Each subcommand loads only once it is called."""

import gc
import io
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from .arguments import parse
from .messages import say

# New objects between two collections.
_RARELY = 200_000


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command.

    Parameters
    ----------
    argv : list of str | None
        The arguments; by default those of the command line.

    Returns
    -------
    status : int
        0 if every result was written.
    """
    if isinstance(
        sys.stdout, io.TextIOWrapper
    ):  # A locale may lack the findings' characters.
        sys.stdout.reconfigure(errors="backslashreplace")
    options = parse(argv)
    # Being told to stop then cleans up as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        # If the process is ours, its collections need not search all that is imported.
        if argv is None:
            gc.set_threshold(_RARELY)
        command = import_module(f"{__name__}.{options.pop('command')}").command
        if argv is None:
            gc.freeze()
        return 0 if command(**options) else 1
    except KeyboardInterrupt:
        say("error", "interrupted; the unfinished result was not written.")
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)

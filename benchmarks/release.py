"""Time one program in this checkout and in a release, each in a process of its own."""

import compileall
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

RELEASE = "2bba125"
ROOT = Path(__file__).parents[1]


@contextmanager
def released():
    """Yield a folder in which ``import mne_pce`` gives the release."""
    with TemporaryDirectory() as folder:
        archive = subprocess.check_output(
            ["git", "archive", RELEASE, "mne_pce"], cwd=ROOT
        )
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        for root in (folder, ROOT):  # As an installation does.
            compileall.compile_dir(Path(root, "mne_pce"), quiet=1)
        yield folder


def run(program, *words, folder=ROOT):
    """Return a program's seconds, its peak memory, and what it printed."""
    start = time.perf_counter()
    command = [sys.executable, "-c", program, *map(str, words)]
    process = subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    with process.stdout:
        output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss, output


def command(*words, folder=ROOT):
    return run(
        "from mne_pce.cli import main; import sys; sys.exit(main())",
        *words,
        folder=folder,
    )

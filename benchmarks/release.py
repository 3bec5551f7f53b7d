"""Time one call in this checkout and in the release, each in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

RELEASE = "d13a723"
ROOT = Path(__file__).parents[1]
PROGRAM = """
import time, mne, numpy as np, mne_pce
mne.set_log_level("error")
distance = np.abs(np.subtract.outer(np.arange(306), np.arange(306)))
data = np.exp(-distance / 3) @ np.random.default_rng(0).standard_normal(({n_epochs}, 306, 500))
start = time.perf_counter()
mne_pce.{call}
print(time.perf_counter() - start)
"""


def _run(folder, program):
    process = subprocess.Popen(
        [sys.executable, "-c", program], cwd=folder, stdout=subprocess.PIPE
    )
    with process.stdout:
        seconds = float(process.stdout.read())
    return seconds, os.wait4(process.pid, 0)[2].ru_maxrss


def against_release(call, n_epochs):
    """Return our seconds and peak memory on 306 channels, and then the release's."""
    program = PROGRAM.format(call=call, n_epochs=n_epochs)
    with TemporaryDirectory() as folder:
        archive = subprocess.check_output(
            ["git", "archive", RELEASE, "mne_pce"], cwd=ROOT
        )
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        return _run(ROOT, program), _run(folder, program)

"""``mne-pce demo``: a report on simulated EEG, set beside its truth."""

from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from .. import simulation
from ..sources.result import read_sources
from .run import report

# Each edge is (source, target, delay): a chain, along which the PLV also links the ends.
_EDGES = [(0, 1, 0.020), (1, 2, 0.025), (2, 3, 0.015)]
# In head coordinates: occipital, parietal, central and frontal, and two that are on their own.
_PLACES = 1e-3 * np.array(
    [
        (25, -58, 50),
        (-35, -35, 82),
        (42, 2, 90),
        (-28, 48, 75),
        (-62, 0, 42),
        (40, 50, 55),
    ]
)


def command(out: Path | None, overwrite: bool) -> bool:
    """Write the report, and print each pair of sources."""
    if out is None:
        names = (
            Path(f"mne-pce-demo-{n}" if n > 1 else "mne-pce-demo") for n in count(1)
        )
        out = next(path for path in names if overwrite or not path.exists())
    epochs, truth = simulation.simulate_scalp(
        _EDGES, n_sources=6, sensors="biosemi32", positions=_PLACES, rng=0
    )
    if not report(epochs, out, title="Simulated EEG", overwrite=overwrite):
        return False
    pairs = truth.match(
        read_sources(out / "sources" / "alpha_sources.nc").transform(epochs)
    )
    links = [{source, target} for source, target, _ in truth.edges]
    print(f"\n{'Sources':<36}{'PLV':>6}{'Lagged PCE':>13}  Truth")
    for row in pd.read_csv(out / "source_edges.csv").itertuples():
        plv, pce = (
            " *"[flag] for flag in (row.plv_significant, row.pce_imag_significant)
        )
        linked = {pairs.get(x, [None])[0] for x in (row.source, row.target)} in links
        line = f"{row.target + ' - ' + row.source:<36}{row.plv:6.2f}{plv}"
        line += f"{abs(row.pce_imag):12.2f}{pce}"
        print(f"{line} linked" if linked else line.rstrip())
    print(
        "\n* significant at a false discovery rate of 0.05. The sources come from 32 electrodes."
        "\nThe PLV also links sources that only share a neighbour; PCE tells them apart."
    )
    return True

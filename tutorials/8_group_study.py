"""
A study of many subjects
========================

Compute and save one result for each subject and condition, and then test across
subjects. In these twelve simulated subjects, one link of a chain weakens during a task.
"""

# %%
# Each subject
# ------------
# A penalty shrinks the estimates, so everyone gets the same one. Here it is chosen by
# cross-validation on one recording.

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne_connectivity import read_connectivity

import mne_pce
from mne_pce import simulation, stats, viz

mne.set_log_level("warning")
rng = np.random.default_rng(0)
scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)
alpha = {"mode": "hilbert", "fmin": 8, "fmax": 12, "window": "all", "padding": 0.4}


def load(condition):
    kappa = {"rest": 2.0, "task": 0.8}[condition] * rng.uniform(0.8, 1.2)
    edges = [(2, 6, kappa, 0.5), (6, 13, 2, 0.5), (4, 10, 1.5, -1)]
    return simulation.simulate_epochs(simulation.network_from_edges(edges, 16), rng=rng)


(reg,) = mne_pce.pce_connectivity_epochs(load("rest"), **alpha).attrs["reg"]
for subject in range(12):
    for condition in ["rest", "task"]:
        cons = mne_pce.pce_connectivity_epochs(
            load(condition), method=["plv", "pce"], reg=reg, decim=4, **alpha
        )
        for con in cons:
            con.save(folder / f"{condition}_{con.method}_{subject:02}.nc")

# %%
# The group
# ---------
# The PLV changes along the whole chain. PCE places the change in the link that made it.

info = load("rest").info
figure, axes = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
for method, panel in zip(["plv", "pce"], axes):
    task, rest = (
        [
            read_connectivity(path)
            for path in sorted(folder.glob(f"{name}_{method}_*.nc"))
        ]
        for name in ["task", "rest"]
    )
    result = stats.group_test(task, rest, correction="max", rng=0)
    print(result)
    viz.plot_connectome(result, info, axes=panel, show=False)
scratch.cleanup()

# %%
# For a first look at many recordings, ``mne-pce run *.fif --out results`` writes one report
# for each; see :doc:`/command`.

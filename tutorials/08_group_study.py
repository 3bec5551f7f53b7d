"""
A study of many subjects
========================

From files to a group result in one call. In these ten simulated subjects, two links of a
chain weaken during a task.
"""

# %%
# The files
# ---------
# A study is a BIDS root, or a table like this one.

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

from mne_pce import simulation, study, viz

mne.set_log_level("warning")
rng = np.random.default_rng(0)
scratch = tempfile.TemporaryDirectory()
folder, rows = Path(scratch.name), []
for subject in range(10):
    for condition, kappa in [("rest", 2.0), ("task", 0.8)]:
        kappa *= rng.uniform(0.8, 1.2)
        edges = [
            (2, 6, kappa, 0.5),
            (6, 13, kappa, 0.5),
            (13, 12, 2, 0.5),
            (4, 10, 1.5, -1),
        ]
        epochs = simulation.simulate_epochs(
            simulation.network_from_edges(edges, 16), 40, rng=rng
        )
        rows.append((f"{subject:02}", condition, f"{subject:02}_{condition}-epo.fif"))
        epochs.save(folder / rows[-1][2])
table = pd.DataFrame(rows, columns=["subject", "condition", "file"])
table.to_csv(folder / "study.csv", index=False)
print(table.head(4))

# %%
# The study
# ---------
# Every recording gets the same penalty and filters, and the two conditions equally many
# epochs. The folder gets a report, tables and saved results. In a shell, this is
# ``mne-pce study study.csv --out results --contrast task rest --reg 0.01``; see
# :doc:`/command`. A weak penalty is given because a strong one, which predicts best in so sparse
# a network, lets relayed changes back into the estimates.

result = study.run_study(
    folder / "study.csv", folder / "results", contrast=("task", "rest"), reg=0.01
)
print(result.tests["alpha_pce_contrast"].clusters[["size", "mass", "pvalue"]].head(3))

# %%
# The PLV (left) changes along the whole chain. PCE (right) places the change in the links that made
# it. Blue is weaker in the task.

figure, axes = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
for method, panel in zip(["plv", "pce"], axes):
    test = result.tests[f"alpha_{method}_contrast"]
    viz.plot_connectome(test, epochs.info, cluster=1, axes=panel, show=False)
scratch.cleanup()

# %%
# What to conclude
# ----------------
# The two bold lines of the right head, from C3 to F4 and to O1, are the links that were weakened.
# Its faint lines joined the cluster by chance. So report a cluster of weaker direct coupling and
# its strongest edges, and claim nothing of each member. In real data, ask next whether it is
# :doc:`only power <12_power_or_coupling>`.
#
# For results that you computed yourself, :func:`~mne_pce.stats.group_test` is the same test.
# The next step up, groups by conditions, is in :doc:`11_mixed_design`.

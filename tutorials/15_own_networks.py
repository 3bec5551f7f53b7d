"""
A group whose brains differ
===========================

Twelve people have one chain of four sources, but in each it lies and points a little otherwise. In
a task, its middle link weakens. Five lines find the chain and the change. The methods are
mne-pce's own; see :doc:`/group`.
"""

# %%
# The people
# ----------
# Six further rhythms, which are coupled to nothing, crowd each head.

import mne
import numpy as np

import mne_pce
from mne_pce import simulation, stats, viz

mne.set_log_level("warning")
rng = np.random.default_rng(0)
places = [(-40, -45, 75), (-35, 40, 80), (35, 45, 80), (40, -45, 70)]
chain = [(0, 1, 0.025), (1, 2, 0.02), (2, 3, 0.025)]
recordings = []
for person in range(12):
    head = {
        "n_sources": 4,
        "n_others": 6,
        "positions": rng.normal(places, 5) / 1000,
        "orientations": rng.normal((0, 0, 1), 0.3, (4, 3)),
        "rng": person,
    }
    rest, _ = simulation.simulate_scalp(chain, 100, strength=0.7, **head)
    task, _ = simulation.simulate_scalp(chain, 100, strength=[0.7, 0.3, 0.7], **head)
    recordings.append((rest[:50], task[50:]))

# %%
# Five lines
# ----------

networks = [
    mne_pce.subject_network({"rest": a, "task": b}, fmin=8, fmax=13)
    for a, b in recordings
]
print(stats.network_test(networks, contrast=("task", "rest"), rng=0).T)
shared = mne_pce.shared_edges(networks, rng=0)
result = stats.group_test(
    shared.connectivity("task"), shared.connectivity("rest"), correction="max"
)
viz.plot_brain(result, shared)

# %%
# The table says that the network got weaker and changed its pattern, and that neither is only a
# matter of power. The brain shows the edges that differ, with each person's own faintly behind.
#
# What the people share
# ---------------------
# ``source_leads`` is the share of the people in whom the first end is the earlier one.

columns = ["source", "target", "n_subjects", "pvalue_corrected", "source_leads"]
print(shared.to_data_frame()[columns].to_string())
viz.plot_brain(None, shared)

# %%
# Is the change only power?
# -------------------------
# Each network was also fitted with matched noise, so this costs no further fit.

matched = stats.group_test(
    shared.connectivity("task", matched=True),
    shared.connectivity("rest", matched=True),
    correction="max",
)
table = stats.beyond_power(result, matched).to_data_frame()
print(table[["source", "target", "estimate", "significant"]].to_string())

# %%
# What to conclude
# ----------------
# The link between the two frontal sources is weaker in the task. If a neighbour of it differs too,
# and by less, it may only have been taken along. Report the clearest edge, and the places to
# about 2 cm.

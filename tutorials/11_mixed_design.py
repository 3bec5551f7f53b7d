"""
Groups by conditions
====================

Twelve controls and eight patients each rest and do a task. In the controls one link strengthens
during the task, and in the patients it does not. The patients are also older, and another link
weakens with age. Which of these is a difference between the groups?
"""

# %%
# The results, and their table
# ----------------------------
# Every recording gets the same penalty. The table has one row for each result, in the same order.

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_pce
from mne_pce import simulation, stats, viz

mne.set_log_level("warning")
rng, cons, rows = np.random.default_rng(0), [], []
for subject, group in enumerate(["control"] * 12 + ["patient"] * 8):
    age = rng.uniform(20, 50) + 30 * (group == "patient")
    for condition in ("rest", "task"):
        engaged = group == "control" and condition == "task"
        edges = [(2, 6, 2.0 if engaged else 0.8, 0.5), (4, 10, 3.4 - age / 25, 0.5)]
        network = simulation.network_from_edges(edges, 16)
        epochs = simulation.simulate_epochs(network, 40, rng=rng)
        options = {"fmin": 8, "fmax": 12, "faverage": True, "reg": 0.01}
        cons.append(mne_pce.pce_connectivity_epochs(epochs, **options))
        rows.append((subject, group, age, condition))
table = pd.DataFrame(rows, columns=["subject", "group", "age", "condition"])
print(table.head(4))

# %%
# The interaction
# ---------------
# ``group:condition`` asks whether the change between the conditions differs between the groups.
# ``subject`` says which rows belong to one person. The estimate is a difference of differences,
# with the levels in alphabetical order: (rest minus task) in controls, minus the same in patients.

formula, options = (
    "group * condition + age",
    {"subject": "subject", "correction": "max", "rng": 0},
)
result = stats.model_test(cons, table, formula, term="group:condition", **options)
columns = [
    "source",
    "target",
    "estimate",
    "estimate_low",
    "estimate_high",
    "statistic",
    "df",
    "effect_size",
]
print(result.to_data_frame().query("significant")[columns].round(2).to_string())

# %%
# Why adjust for age?
# -------------------
# Without age in the model, its link passes for a difference between the groups. With it, that link
# goes to the term where it belongs. The task's link differs between the groups either way, since a
# main effect is the mean over both conditions.

figure, axes = plt.subplots(1, 3, figsize=(13, 4.2), layout="constrained")
for panel, (title, model, term) in zip(
    axes,
    [
        ("Group, not adjusted", "group * condition", "group"),
        ("Group, adjusted for age", formula, "group"),
        ("Age", formula, "age"),
    ],
):
    test = stats.model_test(cons, table, model, term=term, **options)
    viz.plot_connectome(test, epochs.info, title=title, axes=panel, show=False)

# %%
# What to conclude
# ----------------
# The interaction is significant for C3 and F4 alone: the task changes that link in the controls
# more than in the patients. The link from F3 to P4 is in the left head, but moves to the right one
# once age is in the model. Report it as an effect of age, and not of the illness. The more the
# groups differ in age, the less any model can tell the two apart.
#
# From files, ``mne-pce study`` runs the same with ``--formula "group * condition + age"``.

"""
From a raw recording to significant edges
=========================================

Which electrodes are directly coupled in the alpha band? The data are the EEGLAB tutorial
recording of the Swartz Center for Computational Neuroscience: 30 EEG channels and 80
visual stimuli.
"""

# %%
# Epochs
# ------
# Cut the epochs longer than the time of interest, so that the filter's edges can be
# dropped. The eye channels are typed as EOG, which keeps them out of the model.

import matplotlib.pyplot as plt
import mne

import mne_pce
from mne_pce import stats, viz

mne.set_log_level("warning")
raw = mne_pce.datasets.read_eeglab()
events, event_id = mne.events_from_annotations(raw)
epochs = mne.Epochs(raw, events, event_id["square"], -1, 2, baseline=None, preload=True)
alpha = {"mode": "hilbert", "fmin": 8, "fmax": 13, "window": "all", "padding": 0.5}
alpha["decim"] = 4

# %%
# Tests
# -----
# The PLV finds nearly every pair, since locking is passed on from neighbour to
# neighbour. PCE keeps mostly the neighbours themselves.

results = {
    method: stats.edge_test(epochs, method=method, n_permutations=200, rng=0, **alpha)
    for method in ["plv", "pce"]
}
figure, axes = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
for result, panel in zip(results.values(), axes):
    print(result)
    viz.plot_connectome(result, epochs.info, axes=panel, show=False)

# %%
# A seed shows the same thing as a map.

figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for result, panel in zip(results.values(), axes):
    viz.plot_topomap(result.estimate, epochs.info, "Pz", axes=panel, show=False)

# %%
# What can be claimed
# -------------------
# Neighbouring electrodes are directly coupled because they record the same sources. That
# is volume conduction, and PCE does not remove it. Only the lagged part of the coupling
# is free of it, and here none of that survives the correction.

lagged = stats.edge_test(epochs, method="pce_imag", **alpha)
print(lagged)
table = lagged.to_data_frame().nsmallest(5, "pvalue")
print(table[["source", "target", "unpenalized", "standard_error", "pvalue_corrected"]])

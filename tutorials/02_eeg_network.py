"""
From a raw recording to a network with arrows
=============================================

Which sources of the alpha rhythm are directly coupled, and which of them leads? The data are
the EEGLAB tutorial recording of the Swartz Center for Computational Neuroscience: 30 EEG
channels and 80 visual stimuli.
"""

# %%
# Epochs
# ------
# The eye channels are typed as EOG, which keeps them out of the analysis.

import matplotlib.pyplot as plt
import mne

import mne_pce
from mne_pce import stats, viz

mne.set_log_level("warning")
raw = mne_pce.datasets.read_eeglab()
events, event_id = mne.events_from_annotations(raw)
epochs = mne.Epochs(raw, events, event_id["square"], -1, 2, baseline=None, preload=True)

# %%
# Sources
# -------
# Each electrode records a mixture of sources, so unmix them first. A good source has a map with
# one or two poles, a peak in the band, and a stability near 1.

sources = mne_pce.find_sources(epochs, fmin=8, fmax=13)
figure = sources.plot(show=False)

# %%
# Direct edges
# ------------
# ``transform`` gives ordinary Epochs. Some mixing remains, and it has no lag, so test the lagged
# part of the coupling. Two sources that both respond to the stimulus would look coupled, which
# ``evoked="remove"`` prevents.

signals = sources.transform(epochs)
alpha = {"fmin": 8, "fmax": 13, "evoked": "remove"}
edges = stats.edge_test(signals, method="pce_imag", faverage=True, **alpha)
print(edges)
figure = viz.plot_sources(edges, sources, show=False)

# %%
# Who leads?
# ----------
# An arrow points from the earlier end of a direct edge to the later one. Edges without a clear
# leader stay as dotted lines. Leading is not causing; see :doc:`/direction`.

arrows = stats.direction_test(signals, method="pce_imag", **alpha)
table = arrows.to_data_frame().query("significant")
print(table[["source", "target", "delay", "delay_low", "delay_high"]].round(3))
figure = viz.plot_sources(arrows, sources, show=False)

# %%
# What the electrodes alone show
# ------------------------------
# The PLV finds nearly every pair. PCE keeps mostly neighbours, which record the same sources.
# The lagged test is free of that, but between electrodes it finds next to nothing.

figure, axes = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
for method, panel in zip(["plv", "pce", "pce_imag"], axes):
    result = stats.edge_test(
        epochs, method=method, faverage=True, n_permutations=200, rng=0, **alpha
    )
    viz.plot_connectome(result, epochs.info, axes=panel, show=False)

# %%
# What to conclude
# ----------------
# The heads of sources show a few lagged links, and the heads of electrodes mostly the cap. Report
# the former, as links that are direct among these sources. One recording says nothing about people
# in general; :doc:`14_eeg_checklist` has the checks to make before you publish.

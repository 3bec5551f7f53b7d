"""
Phase and reaction time
=======================

A phase can matter to behaviour without being the same in every trial. Weighting each
trial by its reaction time finds that (Cohen and Voytek; see :doc:`/references`). The data
are the EEGLAB tutorial recording of the Swartz Center for Computational Neuroscience.
"""

# %%
# Reaction times as metadata
# --------------------------
# Some stimuli got no response. Their reaction time is missing, and they are left out.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_pce
from mne_pce import stats, viz

mne.set_log_level("warning")
raw = mne_pce.datasets.read_eeglab()
events, event_id = mne.events_from_annotations(raw)
metadata, events, event_id = mne.epochs.make_metadata(
    events, event_id, 0, 1, raw.info["sfreq"], row_events="square"
)
epochs = mne.Epochs(raw, events, event_id, -1, 2, baseline=None, metadata=metadata)
print(metadata["rt"].isna().sum(), "of", len(metadata), "trials have no reaction time")

# %%
# Coherence, plain and weighted
# -----------------------------
# Both results are MNE's own ``AverageTFR``. The weighted one holds z scores, which are
# not corrected for the many points of the map.

options = {"freqs": np.arange(3, 20), "n_cycles": 3, "decim": 2, "padding": 0.5}
coherence = mne_pce.itpc(epochs, **options)
weighted = mne_pce.weighted_itpc(epochs, "rt", rng=0, **options)
figure, axes = plt.subplots(1, 2, figsize=(10, 3.5), layout="constrained")
for tfr, panel in zip([coherence, weighted], axes):
    tfr.plot("Cz", axes=panel, show=False)
    panel.set_title(f"{tfr.comment} at Cz")

# %%
# Which direct edges follow the behaviour?
# ----------------------------------------
# :func:`~mne_pce.stats.covariate_test` asks that of each edge. Seventy-odd trials are few
# for 435 such questions, so the plot shows the strongest trends, not findings.

theta = {"mode": "hilbert", "fmin": 4, "fmax": 8, "window": "all", "padding": 0.5}
result = stats.covariate_test(epochs, "rt", correction="max", rng=0, decim=4, **theta)
print(result)
figure = viz.plot_connectome(result.statistic, epochs.info, n_lines=8, show=False)

# %%
# What to conclude
# ----------------
# Where the left map is bright, the stimulus sets the phase. The right map asks something else, and
# its patches are uncorrected, so they are leads for a new study. Take findings only from the test's
# count of significant edges. With this few trials, finding none does not show that there are none.

"""
What does a stimulus change?
============================

From the epochs of the EEGLAB recording to a map of change, its test and topomaps, for direct
coupling beside the PLV.
"""

# %%
# Epochs
# ------
# They start well before the stimulus, so that the baseline's wavelets fit in between.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_pce
from mne_pce import datasets, stats, viz

mne.set_log_level("warning")
raw = datasets.read_eeglab(download=False)
events, ids = mne.events_from_annotations(raw)
epochs = mne.Epochs(
    raw, events, ids["square"], -1.2, 1.3, baseline=None, picks="eeg", preload=True
)
epochs.pick(epochs.ch_names[::2])  # Half of the electrodes keep this page quick.

# %%
# A map, with and without its baseline
# ------------------------------------
# ``reg="shared"`` gives all the rows one penalty, so that they can be compared, and
# ``evoked="remove"`` keeps the evoked response from counting as coupling.

freqs = np.arange(6, 21, 2)
grid = {
    "mode": "cwt_morlet",
    "cwt_freqs": freqs,
    "cwt_n_cycles": freqs / 2,
    "decim": 10,
}
grid |= {"padding": 0.3, "reg": "shared", "evoked": "remove"}
baseline = (-0.9, -0.25)
cons = mne_pce.pce_connectivity_epochs(epochs, method=["plv", "pce"], **grid)

figure, axes = plt.subplots(2, 2, figsize=(11, 7), layout="constrained")
for con, (plain, changed) in zip(cons, axes):
    viz.plot_time_frequency(con, axes=plain, show=False)
    viz.plot_time_frequency(
        mne_pce.apply_baseline(con, baseline), axes=changed, show=False
    )

# %%
# The left maps show mostly what is there all the time: a stripe of alpha. The right ones show what
# the stimulus changes, with red for more and blue for less.
#
# The test
# --------
# Each edge at each time and frequency is set against its own baseline. The maps are the mean over
# the edges of each measure's largest cluster, which is outlined.

figure, axes = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
results = []
for method, panel in zip(["plv", "pce"], axes):
    result = stats.baseline_test(
        epochs, baseline=baseline, method=method, n_permutations=500, rng=0, **grid
    )
    print(method, result.clusters[["size", "pvalue"]].head(2), sep="\n")
    viz.plot_time_frequency(result, cluster=1, axes=panel, show=False)
    results.append(result)

# %%
# Where on the head
# -----------------
# A list of windows gives a row of topomaps on one scale.

windows = [(-0.6, -0.3), (0.1, 0.3), (0.3, 0.6), (0.6, 0.9)]
for result in results:
    figure = viz.plot_topomap(
        result.estimate, epochs.info, freq=(8, 12), time=windows, show=False
    )

# %%
# What to conclude
# ----------------
# Both measures rise in the alpha band after the stimulus. For the PLV that is a significant
# cluster, but the test warns that alpha's power rose with it, and a louder rhythm alone raises the
# PLV between all the electrodes that it reaches. PCE has no significant cluster. So these data show
# more alpha after the stimulus, and do not show a change in direct coupling. To ask about the brain
# rather than the scalp, repeat the test between :doc:`sources </sources>`.

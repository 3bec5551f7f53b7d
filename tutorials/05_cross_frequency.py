"""
Phase-amplitude coupling and n:m locking
========================================

A channel that merely shares a slow rhythm with the true driver of a fast one looks like
a driver too. The multivariate fit of Canolty et al. (2012b) tells them apart; see
:doc:`/references`.
"""

# %%
# Direct and relayed
# ------------------
# The first channel's theta modulates the third's gamma. The second's theta is only locked
# to the first's. Rows give the phase, and columns the amplitude.

import warnings

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_pce
from mne_pce import simulation, stats, viz

mne.set_log_level("warning")
epochs = simulation.simulate_pac("relayed", rng=0)
bands = {"phase_band": (4, 8), "amp_band": (45, 75)}
figure, axes = plt.subplots(1, 2, figsize=(8, 3.3), layout="constrained")
for method, panel in zip(["plv", "pce"], axes):
    result = stats.pac_test(epochs, method=method, rng=0, **bands)
    viz.plot_matrix(result, axes=panel, show=False)

# %%
# Which frequencies?
# ------------------

grid = mne_pce.comodulogram(
    epochs,
    phase_freqs=np.arange(4, 13),
    amp_freqs=np.arange(35, 95, 5),
    indices=([0], [2]),
)
figure = viz.plot_comodulogram(grid, show=False)

# %%
# :func:`~mne_pce.stats.comodulogram_test` takes the same arguments, and corrects over the
# whole map. One comodulogram for each subject goes through :func:`~mne_pce.grand_average` and
# :func:`~mne_pce.stats.group_test`, with ``correction="cluster"``.
#
# Is it only the wave's shape?
# ----------------------------
# A sharp slow wave has harmonics that look like coupling. Their phase repeats in every cycle, and
# leaves a kink in the mean wave. This true fast rhythm averages out.

shapes = stats.waveform_check(epochs, **bands)
print(shapes[["channel", "consistency", "chance", "marked"]].round(2))
figure = viz.plot_waveform(shapes, 2, show=False)

# %%
# The same check marks coupling that rests on a few epileptic spikes, in its column ``spikes``.
#
# Two sites, or one source seen twice?
# ------------------------------------
# One source has coupling of its own, and two contacts see it. Nothing acts between two sites, but
# each contact's phase goes with the other's amplitude. :func:`~mne_pce.stats.pac_test` warns of
# that, and marks in ``between_sites`` only what also passes the antisymmetric test.

signals = epochs.get_data()
source = signals[:, 0] + mne.filter.filter_data(
    signals[:, 2], epochs.info["sfreq"], 30, None
)
contacts = np.stack([source, 0.8 * source], axis=1)
contacts += source.std() * np.random.default_rng(0).standard_normal(contacts.shape)
with warnings.catch_warnings(record=True) as caught:
    mixed = stats.pac_test(
        contacts, sfreq=epochs.info["sfreq"], names=["A", "B"], **bands
    )
print(caught[0].message)
columns = ["source", "target", "between_sites"]
print(mixed.to_data_frame().query("significant")[columns])

# %%
# The coupling from the first example, which is truly between two sites, passes.

print(stats.pac_test(epochs, **bands).to_data_frame().query("significant")[columns])

# %%
# When?
# -----
# With ``window=None`` each time point is measured across epochs. This modulation lasts
# from 0.25 to 0.5 s.

epochs = simulation.simulate_pac("event_related", 150, rng=0)
over_time = {"method": "erpac", "window": None, "decim": 4, "indices": ([0], [2])}
result = stats.pac_test(epochs, correction="max", rng=0, **over_time, **bands)
figure = viz.plot_time_course(result, [(0, 2)], show=False)

# %%
# n:m locking
# -----------
# ``ratio=(n, m)`` measures the locking of ``n * slow - m * fast``. Here 12 Hz is locked
# to 18 Hz.

epochs = simulation.simulate_nm((3, 2), slow_freq=12, rng=0)
for ratio in [(2, 1), (3, 2), (4, 3)]:
    con = mne_pce.nm_connectivity(
        epochs, slow_band=(11, 13), fast_band=(17, 26), ratio=ratio
    )
    print(ratio, mne_pce.to_matrix(con)[0, 2].round(2))

# %%
# What to conclude
# ----------------
# In the first matrices, the PLV marks both slow channels as drivers, and PCE only the first. The
# comodulogram peaks at the planted pair of bands, and only the ratio 3:2 is locked. On real data,
# claim a modulation only where the slow wave is not marked, and between two channels only where
# ``between_sites`` is.

"""
Coupling functions in two states
================================

A coupling function says *how* one rhythm acts on another: at which phase of delta the
alpha rhythm is sped up or slowed (Stankovski et al., 2017; see :doc:`/references`). Eight
simulated subjects have a stronger drive with their eyes closed than open.
"""

# %%
# One result for each subject and state
# -------------------------------------

import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy.signal import lfilter

import mne_pce
from mne_pce import simulation, stats, viz

mne.set_log_level("warning")
rng = np.random.default_rng(0)


def record(size, ridge):
    def drive(delta, alpha, time):
        return size * np.cos(delta - ridge)

    raw = simulation.simulate_driven_raw(drive, 80, sfreq=100, rng=rng)
    return mne_pce.coupling_functions(raw, n_surrogates=20, rng=rng)


ridges = rng.normal(4.7, 0.3, 8)
closed = [record(0.8, ridge) for ridge in ridges]
opened = [record(0.3, ridge) for ridge in ridges]

# %%
# The form of the coupling
# ------------------------
# The mean function is a wave along the source's phase. Each dot of the polar plot is a
# subject, at the phase of its ridge. Its distance from the centre says how well one wave fits.
# Surrogates reach into the grey area too, so a large similarity alone is no finding.

mean = mne_pce.average_coupling_functions(closed)
figure = plt.figure(figsize=(10, 4.2), layout="constrained")
surface = figure.add_subplot(121, projection="3d")
polar = figure.add_subplot(122, projection="polar")
viz.plot_coupling_function(mean, 0, 1, kind="surface", axes=surface, show=False)
figure = viz.plot_polar_similarity(closed, 0, 1, axes=polar, show=False)

# %%
# Statistics
# ----------
# Noise alone has a positive strength, so compare what lies above the surrogates.

states = [closed, opened]
above = [[one.strength(above_surrogates=True) for one in state] for state in states]
table = stats.group_test(*above, test="wilcoxon").to_data_frame()
print(table[["source", "target", "estimate", "pvalue_corrected"]])

# %%
# The form can be compared too. The test takes each similarity's modulus.

forms = [[one.similarity() for one in state] for state in states]
table = stats.group_test(*forms, test="wilcoxon").to_data_frame()
print(table[["source", "target", "estimate", "pvalue_corrected"]])

# %%
# In how many subjects does each pair pass its surrogates?

counts = stats.group_test([one.significant() for one in closed])
figure = viz.plot_matrix(counts.count, show=False)


# %%
# A false arrow, and its removal
# ------------------------------
# The first channel's delta drives the third's alpha. The second's delta only follows the
# first's, yet a pairwise fit credits it too. ``conditional=True`` fits the sources together.

sfreq, n_times = 100, 24_000
slow = np.cumsum(rng.normal(2 * np.pi * 2 / sfreq, 0.1, (3, n_times)), axis=1)
lag = lfilter([1], [1, -0.98], rng.normal(0, 0.17, n_times))
slow[1] = slow[0] + lag
fast = np.cumsum(rng.normal(2 * np.pi * 10 / sfreq, 0.07, (3, n_times)), axis=1)
fast[2] += np.cumsum(2 * np.pi * 0.8 * np.cos(slow[0]) / sfreq)
info = mne.create_info(["F3", "F4", "Pz"], sfreq, "eeg").set_montage("biosemi32")
raw = mne.io.RawArray(
    np.cos(slow) + np.cos(fast) + rng.normal(0, 0.3, slow.shape), info
)

figure, axes = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
for conditional, panel in zip([False, True], axes):
    functions = mne_pce.coupling_functions(
        raw,
        indices=(["F3", "F4"], ["Pz", "Pz"]),
        conditional=conditional,
        n_surrogates=20,
        rng=rng,
    )
    strength = functions.strength()
    print(f"conditional={conditional}: {strength.get_data().round(2)} Hz")
    viz.plot_connectome(
        strength, info, mask=functions.significant(), vmax=1, axes=panel, show=False
    )

# %%
# ``given=[("ECG", (0.7, 2))]`` would add the heart to every model, and
# ``strength("joint")`` would then be the drive that needs both phases at once.
#
# What to conclude
# ----------------
# The surface varies along the source's phase and hardly along the target's: delta speeds alpha up
# near a phase of 3π/2, in every subject. The table finds that drive stronger with the eyes closed,
# for the planted pair alone. In the matrix, all eight subjects have it. A single subject in another
# cell is what an uncorrected threshold gives by chance.
#
# Of the two heads, the pairwise fit (left) has a false arrow from F4, and the conditional one has
# not. Name a driver only from a model that holds its rivals.

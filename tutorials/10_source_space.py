"""
Regions of an atlas: by an inverse, or by sources
=================================================

Most of MNE's users reach the brain through an inverse solution, with a time course for each
region of an atlas. Those courses are still heavily mixed. Here one simulated head is analysed that
way, and then with :func:`~mne_pce.find_sources` and the same atlas.
"""

# %%
# A head with 40 regions
# ----------------------
# Each region is one radial dipole. Five hold a rhythm, and three of those form a chain.

import warnings

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.minimum_norm import apply_inverse_epochs, make_inverse_operator

import mne_pce
from mne_pce import simulation, stats, viz

mne.set_log_level("error")
montage = mne.channels.make_standard_montage("biosemi64")
info = mne.create_info(montage.ch_names, 128, "eeg").set_montage(montage)
sphere = mne.make_sphere_model("auto", "auto", info)
turns = np.arange(40) + 0.5
heights = 1 - turns / 40
rings = np.sqrt(1 - heights**2)
outward = np.c_[rings * np.cos(2.4 * turns), rings * np.sin(2.4 * turns), heights]
places = sphere["r0"] + 0.065 * outward
space = mne.setup_volume_source_space(pos={"rr": places, "nn": outward})
forward = mne.make_forward_solution(info, None, space, sphere)

active = [4, 10, 16, 21, 27]
epochs, truth = simulation.simulate_scalp(
    [(0, 1, 0.025), (1, 2, 0.02)],
    n_sources=5,
    positions=places[active],
    orientations=outward[active],
    sensors=info,
    rng=0,
)
epochs.set_eeg_reference(projection=True).apply_proj()
lagged = {"method": "pce_imag", "fmin": 8, "fmax": 13, "faverage": True}

# %%
# The inverse
# -----------
# Keep one signed time course for each region, since a magnitude has no phase. With an atlas, that
# is ``mne.extract_label_time_course(..., mode="pca_flip")``.

covariance = mne.make_ad_hoc_cov(info)
inverse = make_inverse_operator(epochs.info, forward, covariance, loose=1, depth=None)
estimates = apply_inverse_epochs(epochs, inverse, 1 / 9, "MNE", pick_ori="vector")
courses = np.array([(x.data * outward[..., None]).sum(axis=1) for x in estimates])
with mne.use_log_level("warning"), warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    regions = stats.edge_test(courses, sfreq=128, **lagged)
print(*(x.message for x in caught), sep="\n")
print(regions.to_data_frame().query("significant")[["source", "target"]])

# %%
# Sources first, and then their regions
# -------------------------------------
# Give your own forward solution, and name the sources afterwards. A real atlas is a list of labels
# or a file; :meth:`~mne_pce.Sources.label` then adds each source's nearest regions to its table.
# Here the nearest dipole stands in for that.

sources = mne_pce.find_sources(epochs, fmin=8, fmax=13, forward=forward)
nearest = np.linalg.norm(sources.positions[:, None] - places, axis=2).argmin(axis=1)
sources = sources.rename({x: f"region {n}" for x, n in zip(sources.names, nearest)})
edges = stats.edge_test(sources.transform(epochs), **lagged)
print(edges.to_data_frame().query("significant")[["source", "target"]])

figure, axes = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
viz.plot_matrix(regions.estimate, axes=axes[0], show=False)
figure = viz.plot_sources(edges, sources, axes=axes[1], show=False)

# %%
# What to conclude
# ----------------
# The true links join region 4 with 10, and 10 with 16. The head on the right shows those two. The
# matrix on the left holds the inverse's estimates. None is significant, because each rhythm is
# spread too thinly over the regions. Where the test warns of such mixing, neither its edges nor
# their absence may be reported.

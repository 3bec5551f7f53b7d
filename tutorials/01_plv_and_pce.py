"""
PLV against PCE on three networks
=================================

The phase-locking value (PLV) looks at two channels at a time. It can report a link that
is only relayed, miss one that other paths cancel, or give one the wrong offset. Phase
coupling estimation (PCE) fits all channels together. Here both are applied to the three
networks of Figure 2 of Canolty et al. (2012a); see :doc:`/references`.
"""

# %%
# A relayed link
# --------------
# Nodes 0 and 1 are both coupled to node 2, and not to each other. ``"pce_plv"`` puts
# direct coupling on the scale of the PLV.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_pce
from mne_pce import simulation, viz

mne.set_log_level("warning")
alpha = {"mode": "hilbert", "fmin": 8, "fmax": 12, "window": "all", "padding": 0.4}
epochs = simulation.simulate_epochs(simulation.example_network("spurious"), 1000, rng=0)
cons = mne_pce.pce_connectivity_epochs(epochs, method=["plv", "pce_plv"], **alpha)

figure, axes = plt.subplots(1, 2, figsize=(8, 3.3), layout="constrained")
for con, panel in zip(cons, axes):
    viz.plot_matrix(con, vmax=0.5, axes=panel, show=False)

# %%
# Look at the pair Fp1 and T7, which are nodes 0 and 1. The PLV (left) gives them about 0.2, and
# PCE (right) nearly nothing. Both show the two true links, to P4.
#
# Three distributions
# -------------------
# The distribution of a pair's phase difference (*empirical*) splits into the part from
# their direct link (*isolated*) and the part that the other nodes bring about
# (*network*). The PLV sees only the first. For the edge from node 0 to node 1:

for name in ["spurious", "missing", "wrong_offset"]:
    truth = simulation.example_network(name)
    epochs = simulation.simulate_epochs(truth, 1000, rng=0)
    cons = mne_pce.pce_connectivity_epochs(
        epochs, method=["isolated", "empirical"], decim=4, **alpha
    )
    analytic = epochs.copy().filter(8, 12).apply_hilbert().get_data(tmin=0.4, tmax=1.6)
    differences = np.angle(analytic[:, 0] / analytic[:, 1])
    figure = viz.plot_distributions(cons, 0, 1, differences=differences, show=False)
    figure.suptitle(name.replace("_", " ").capitalize())
    direct, total = (mne_pce.to_matrix(con)[0, 1] for con in cons)
    print(f"{name}: truth {truth[0, 1]:.2f}, PCE {direct:.2f}, pairwise {total:.2f}")

# %%
# The grey histogram is what was observed, and the orange curve is the direct link.
#
# - **Spurious:** the histogram has a peak, but the orange curve is flat. The network made the peak.
# - **Missing:** the histogram is flat, because the link and the network pull against each other.
# - **Wrong offset:** the histogram peaks between the link's offset and the network's.
#
# What to conclude
# ----------------
# The printed values of PCE are near the truth in all three, and the pairwise ones in none. So a
# high PLV does not show a link, and a low one does not rule it out. These estimates had 1000
# epochs. With the usual 100, rely on a test instead; see :doc:`09_direct_edges`.

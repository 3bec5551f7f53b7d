"""
Volume conduction and lagged coupling
=====================================

Every electrode records several sources, so electrodes are coupled even if no sources
are. Mixing is instantaneous, however, so the coupling that it makes has no phase lag.
"""

# %%
# One true link
# -------------
# Sixteen sources lie under sixteen electrodes, in a sphere head model. Only two of them
# are coupled, a quarter of a cycle apart.

import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_pce import simulation, stats, viz

mne.set_log_level("warning")
truth = simulation.network_from_edges([(12, 2, 2, np.pi / 2)], 16)
epochs = simulation.simulate_epochs(truth, 100, mixing=True, rng=0)
print("The true link:", epochs.ch_names[12], "to", epochs.ch_names[2])

# %%
# Two tests
# ---------
# ``"pce"`` finds the neighbours, whose coupling is direct but is not in the brain.
# ``"pce_imag"`` tests the imaginary part alone.

figure, axes = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
for method, panel in zip(["pce", "pce_imag"], axes):
    result = stats.edge_test(epochs, method=method, fmin=8, fmax=12, faverage=True)
    print(result)
    viz.plot_connectome(result, epochs.info, axes=panel, show=False)

# %%
# The lagged test has two costs. It is blind to true coupling at zero lag, and a true link
# can spread to the electrodes around its two sources. The surface Laplacian
# (``mne.preprocessing.compute_current_source_density``) and source estimates reduce the
# mixing itself, and both go into the same functions.

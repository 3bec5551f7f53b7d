"""
Volume conduction, and the network under it
===========================================

Every electrode records several sources, so electrodes are coupled even if no sources are. Here
the brain's network is known, and we look for it at the scalp and among the sources.
"""

# %%
# A known brain
# -------------
# Of six cortical patches, four form a chain with delays of 20 to 30 ms.

import matplotlib.pyplot as plt
import mne

from mne_pce import find_sources, simulation, stats, viz

mne.set_log_level("warning")
chain = [(0, 1, 0.02), (1, 2, 0.03), (2, 3, 0.025)]
epochs, truth = simulation.simulate_scalp(chain, n_sources=6, rng=0)
alpha = {"fmin": 8, "fmax": 13}

# %%
# At the scalp
# ------------
# ``"pce"`` finds the neighbours, whose coupling is direct but is not in the brain. Mixing has no
# lag, so ``"pce_imag"`` is free of it, but each true link is spread too thinly to be found.

figure, axes = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
for method, panel in zip(["pce", "pce_imag"], axes):
    result = stats.edge_test(epochs, method=method, faverage=True, **alpha)
    viz.plot_connectome(result, epochs.info, axes=panel, show=False)

# %%
# Among the sources
# -----------------
# Only a simulation can say which true patch a source is. The chain is 0, 1, 2, 3.

sources = find_sources(epochs, **alpha)
signals = sources.transform(epochs)
for name, (patch, correlation) in truth.match(signals).items():
    print(f"{name} is patch {patch}, with r = {correlation:.2f}")

arrows = stats.direction_test(signals, method="pce_imag", **alpha)
print(
    arrows.to_data_frame().query("significant")[["source", "target", "delay"]].round(3)
)
figure = viz.plot_sources(arrows, sources, show=False)

# %%
# What to conclude
# ----------------
# At the scalp, the left head shows the grid of the cap, and the right one nothing. Neither shows
# the brain's network. Among the sources, the three arrows are the chain, with about its delays, and
# the two lone patches stay unlinked. So finding no lagged edge between electrodes does not show
# that there is no network. Even between sources, the lagged test is blind to true coupling at zero
# lag. :doc:`/validation` has its error rates.

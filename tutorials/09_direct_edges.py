"""
When is an edge direct?
=======================

A relay that is seen through noise is accounted for only in part, so some of its path stays
in the estimate. That rest is not zero, and enough data make it significant.
"""

# %%
# A noisy chain
# -------------
# These are Gaussian rhythms at 5 dB, which do not follow the PCE model.

from itertools import pairwise

import matplotlib.pyplot as plt
import mne

from mne_pce import simulation, stats, viz

mne.set_log_level("warning")
truth = simulation.network_from_edges(
    [(m, n, 2.5, 0.4) for m, n in pairwise(range(6))], 6
)
epochs = simulation.simulate_realistic(truth, 200, kind="gaussian", snr=5, rng=0)
alpha = {
    "mode": "hilbert",
    "fmin": 8,
    "fmax": 12,
    "window": "all",
    "padding": 0.5,
    "decim": 4,
}

# %%
# Two hypotheses
# --------------
# ``"conditional"`` asks whether an edge is zero. The default, ``"direct"``, asks whether it is
# more than the two-step paths beside it could leave behind.

figure, axes = plt.subplots(
    1, 2, figsize=(9, 4.2), layout="constrained", subplot_kw={"polar": True}
)
for null, panel in zip(["conditional", "direct"], axes):
    result = stats.edge_test(epochs, null=null, **alpha)
    viz.plot_circle(
        result, vmax=2, title=f'Significant with null="{null}"', axes=panel, show=False
    )

# %%
# How firm is each edge?
# ----------------------
# ``leak_needed`` is the share of those paths that would explain an edge away. The test allows
# 1. Report it beside an edge that your claim rests on.

table = result.to_data_frame().query("pvalue_conditional < 0.05")
print(table[["source", "target", "estimate", "pvalue", "leak_needed"]].round(3))

# %%
# Amplitude
# ---------
# A faint moment has a poor phase. ``amplitude`` lets loud moments count for more, and
# ``"auto"`` chooses its weight on held-out epochs. Whatever you choose, the direct test also
# checks each edge under the opposite choice; see :doc:`/inference`.

result = stats.edge_test(epochs, amplitude="auto", **alpha)
print(result, "with amplitude", result.estimate.attrs["amplitude"])

# %%
# What to conclude
# ----------------
# Read the significant edges, and not the small values of an estimate: noise in a relay leaves
# something in every pair that it joins. The default test allows for that, and so may miss a weak
# edge beside a strong path.

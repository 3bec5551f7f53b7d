"""
Event-related coupling, and a contrast of conditions
====================================================

With a time-resolved mode there is one fit for each time point, across the epochs. Here
a link lets go at time 0 in one condition and holds in the other.
"""

# %%
# Two conditions
# --------------

import mne

from mne_pce import simulation, stats, viz

mne.set_log_level("warning")
held = simulation.network_from_edges([(0, 1, 2, 0.5), (1, 2, 1.5, 0)], 4)
released = simulation.network_from_edges([(1, 2, 1.5, 0)], 4)
trial = {"duration": 3, "tmin": -1.5, "diffusion": 6}
move = simulation.simulate_epochs(lambda t: held if t < 0 else released, rng=0, **trial)
rest = simulation.simulate_epochs(held, rng=1, **trial)
a, b, c, _ = move.ch_names

# %%
# Coupling over time
# ------------------
# ``decim`` sets the step between fits, and ``window`` pools the time points around each.
# All the fits of a frequency share one penalty, so they can be compared.

options = {"mode": "cwt_morlet", "cwt_freqs": [10], "cwt_n_cycles": 5}
options |= {"window": 0.1, "decim": 12, "padding": 0.4}
present = stats.edge_test(move, **options)
figure = viz.plot_time_course(present, [(a, b), (b, c), (a, c)], show=False)

# %%
# The contrast
# ------------
# "Significant here but not there" is no evidence of a difference.
# :func:`~mne_pce.stats.condition_test` tests the difference itself, and ``"max"``
# corrects for all the edges and times.

change = stats.condition_test(
    move, rest, correction="max", n_permutations=200, rng=0, **options
)
figure = viz.plot_time_course(change, [(a, b), (b, c)], show=False)

# %%
# If a stimulus resets the phase of several channels, they are locked to each other with
# no link between them. ``marginals=True`` takes that out.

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

from mne_pce import datasets, simulation, stats, viz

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
# A bar under the curves marks where an edge is significant. That of the released link (blue) ends
# soon after time 0: not at once, since the wavelet and the window smear the change. The relayed
# pair (green) has small values, but no bar.
#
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
# The estimate of the link that held (orange) dips a little too. Only the released one has a
# significant change.
#
# Over frequency too
# ------------------
# A change that is spread over neighbouring times and frequencies is best found as a cluster.
# ``reg="shared"`` gives all the rows one penalty. The outline marks the cluster, which is
# significant as a whole: its border is no estimate of when the change began.

options |= {"cwt_freqs": range(6, 20, 2), "cwt_n_cycles": 4, "reg": "shared"}
change = stats.condition_test(
    move, rest, correction="cluster", n_permutations=200, rng=0, **options
)
figure = viz.plot_time_frequency(change, a, b, show=False)

# %%
# A real recording, one time point at a time
# ------------------------------------------
# Eighty trials are too few to condition an edge on all of 30 channels, so the test takes
# each edge's likeliest relays, and says so. A stimulus that resets the phase of several
# channels locks them with no link between them; ``marginals=True`` takes that out.

try:
    raw = datasets.read_eeglab(download=False)
except FileNotFoundError:
    print(
        "This part needs the EEGLAB recording; call mne_pce.datasets.eeglab_path() once."
    )
else:
    events, ids = mne.events_from_annotations(raw)
    epochs = mne.Epochs(raw, events, ids["square"], -1, 1.5, baseline=None)
    alpha = {"mode": "cwt_morlet", "cwt_freqs": [10], "cwt_n_cycles": 4, "padding": 0.5}
    result = stats.edge_test(epochs, marginals=True, decim=8, **alpha)
    print(result)
    edges = [("O1", "Oz"), ("Fz", "Oz")]
    figure = viz.plot_time_course(result, edges, show=False)

# %%
# What to conclude
# ----------------
# In the simulation, the link was weaker after the event than in the other condition. In the
# map, the change reaches far beyond the rhythm's 10 Hz. That is because short wavelets are wide in
# frequency, so do not read a band from it.
#
# In the recording, the neighbours O1 and Oz have a large κ throughout, as volume conduction gives.
# Yet it is significant only now and then, since one time point of 80 trials holds little evidence.
# The start or end of such a bar is thus no change in coupling. To ask for one, see
# :doc:`13_eeg_change_from_baseline`.

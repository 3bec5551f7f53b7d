"""
Regions across patients
=======================

No two patients have the same contacts. In these eight, some frontal contact drives some temporal
one during sleep, but each time another. :doc:`/intracranial` has the same analysis as one command.
"""

# %%
# The patients
# ------------
# Each has three shafts of four contacts, and a table that gives their places and lobes.

import mne
import numpy as np
import pandas as pd

import mne_pce
from mne_pce import simulation, stats, viz

mne.set_log_level("warning")
rng = np.random.default_rng(0)
LOBES = {
    "frontal": (-20, 30, 30),
    "temporal": (-35, -15, -15),
    "parietal": (-20, -55, 45),
}


def implant():
    """Return the contacts, which lie 8 mm apart along each shaft."""
    rows = []
    for lobe, place in LOBES.items():
        x, y, z = rng.normal(place, 5)
        rows += [(f"{lobe[0].upper()}{n + 1}", lobe, x - 8 * n, y, z) for n in range(4)]
    return pd.DataFrame(rows, columns=["name", "lobe", "mni_x", "mni_y", "mni_z"])


def recorded(contacts, edges):
    """Neighbours on a shaft are always coupled, without a lag."""
    neighbours = [(n, n + 1, 1.0, 0.0) for n in range(11) if n % 4 < 3]
    network = simulation.network_from_edges(neighbours + edges, 12)
    epochs = simulation.simulate_realistic(network, 40, snr=10, rng=rng)
    info = mne.create_info(list(contacts["name"]), epochs.info["sfreq"], "seeg")
    return mne.EpochsArray(epochs.get_data(), info)


# %%
# Each patient's network
# ----------------------
# The contacts are used as they are. Their table becomes the network's ``nodes``.

networks = []
for _ in range(8):
    contacts = implant()
    link = (rng.integers(4), 4 + rng.integers(4), 1.5, 1.2)
    states = {"sleep": recorded(contacts, [link]), "wake": recorded(contacts, [])}
    network = mne_pce.subject_network(states, fmin=8, fmax=12)
    network.nodes = contacts
    networks.append(network)
print(networks[0].to_data_frame().to_string())

# %%
# Pairs of regions
# ----------------
# ``n_subjects`` patients cover a pair, and ``n_clear`` of them have an edge there. Contacts within
# 15 mm of each other may record the same tissue, and are left out.

shared = mne_pce.shared_edges(networks, regions="lobe", min_distance=15)
columns = ["source", "target", "n_subjects", "n_clear", "pvalue_corrected"]
print(shared.to_data_frame()[columns].to_string())

# %%
# Sleep against wake
# ------------------


def compare(matched):
    sleep, wake = (shared.connectivity(x, matched) for x in ("sleep", "wake"))
    return stats.group_test(sleep, wake, correction="max")


result = stats.beyond_power(compare(matched=False), compare(matched=True))
viz.plot_brain(result, shared)

# %%
# What to conclude
# ----------------
# Lagged coupling between the frontal and the temporal lobe is stronger in sleep, and not because of
# power. It is direct among the contacts that were implanted. A region without contacts can still
# drive both.

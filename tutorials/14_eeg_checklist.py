"""
A checklist for a paper
=======================

Five questions that a reviewer will ask, answered for the alpha rhythm of the EEGLAB recording. The
claim under test is that the stimulus changes the coupling between its sources.
"""

# %%
# 1. Are the sources in the brain?
# --------------------------------
# Read the column ``doubt``. Drop eyes and muscle, and build no claim on a source with any doubt.

import mne

import mne_pce
from mne_pce import stats, viz

mne.set_log_level("warning")
raw = mne_pce.datasets.read_eeglab(download=False)
events, ids = mne.events_from_annotations(raw)
epochs = mne.Epochs(raw, events, ids["square"], -1, 2, baseline=None, preload=True)
band = {"fmin": 8, "fmax": 13}

sources = mne_pce.find_sources(epochs, **band)
table = sources.to_data_frame()
print(table[["name", "mni_x", "mni_y", "mni_z", "stability", "doubt"]].round(1))
sources = sources.pick(list(table.query("doubt not in ['eyes', 'muscle']")["name"]))
signals = sources.transform(epochs)

# %%
# 2. Is it the evoked response?
# -----------------------------
# Sources that each follow the stimulus look coupled. Report the edges that remain without it.

lagged = {"method": "pce_imag", "faverage": True, **band}
for evoked in ["keep", "remove"]:
    edges = stats.edge_test(signals, evoked=evoked, **lagged)
    print(evoked, edges.to_data_frame()["significant"].sum(), "edges")
figure = viz.plot_brain(edges, sources, show=False)

# %%
# 3. Did a delay hide an edge, or does it explain one?
# ----------------------------------------------------
# The test has already looked at the parts of the band. Give each arrow's delay with its interval,
# and set aside those that have a ``doubt``.

arrows = stats.direction_test(signals, method="pce_imag", evoked="remove", **band)
columns = ["source", "target", "delay", "delay_low", "delay_high", "doubt"]
print(arrows.to_data_frame().query("significant")[columns].round(3).to_string())

# %%
# 4. Is the change only power?
# ----------------------------
# Compare the second after the stimulus with the one before, without and with matched noise.

sides = [signals.copy().crop(0, 1), signals.copy().crop(-1, 0)]
after, before = (mne_pce.band_power(x, **band)["snr"] for x in sides)
print("Change in signal to noise, in dB:", (after - before).round(1).tolist())

test = {"paired": True, "evoked": "remove", "correction": "max", "rng": 0, **lagged}
plain = stats.condition_test(*sides, **test)
print(plain, stats.condition_test(*sides, match_power=True, **test), sep="\n")

# %%
# 5. What should the paper say?
# -----------------------------
# - The band, the numbers of sources and epochs, the penalty, the test and its correction.
# - Each source's coordinates and doubt, and that edges are direct *among these sources*.
# - That evoked responses were removed, and how the rhythm's power changed.
# - As changes in coupling, only those beyond power. Here the glass brain shows a steady network,
#   and the last test supports no claim that the stimulus changes it.
# - Which methods are mne-pce's own, and its version; see :doc:`/methods`.

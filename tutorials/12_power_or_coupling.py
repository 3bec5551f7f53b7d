"""
Is it coupling, or only power?
==============================

A rhythm that gets quieter has a noisier phase, so every measure of coupling falls. This shows the
trap, and a remedy of mne-pce's own.
"""

# %%
# Two conditions
# --------------
# There are two links, each between two sources. In the second condition the background is 8 dB
# louder beside the sources, but only the second link is really weaker.

import warnings

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_pce
from mne_pce import simulation, stats, viz

mne.set_log_level("warning")
head = {
    "edges": [(0, 1, 0.025), (2, 3, 0.025)],
    "n_sources": 4,
    "n_epochs": 50,
    "sensors": "biosemi32",
    "positions": [
        (-0.04, -0.04, 0.08),
        (-0.04, 0.04, 0.07),
        (0.04, -0.05, 0.06),
        (0.03, 0.05, 0.08),
    ],
    "orientations": np.tile([0, 0, 1], (4, 1)),
}
loud = [
    simulation.simulate_scalp(strength=0.8, snr=4, rng=n, **head)[0] for n in range(10)
]
quiet = [
    simulation.simulate_scalp(strength=[0.8, 0.4], snr=-4, rng=10 + n, **head)[0]
    for n in range(10)
]

alpha = {"fmin": 8, "fmax": 13}
sources = mne_pce.find_sources(loud + quiet, **alpha)
subjects = [[sources.transform(x) for x in pair] for pair in zip(loud, quiet)]
for name, signals in zip(["loud", "quiet"], subjects[0]):
    print(name, mne_pce.band_power(signals, **alpha)["snr"].round(1).tolist(), "dB")

# %%
# The trap
# --------
# The usual comparison finds both links weaker. It also warns, because the rhythms at their ends
# changed in the same way.


def compare(subjects):
    """Test the first condition against the second."""
    fit = {"method": "pce_imag", "reg": 0.01, "faverage": True, **alpha}
    sides = (
        [mne_pce.pce_connectivity_epochs(x, **fit) for x in side]
        for side in zip(*subjects)
    )
    return stats.group_test(*sides, correction="max", rng=0)


with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    plain = compare(subjects)
print(caught[0].message)

# %%
# The remedy
# ----------
# :func:`~mne_pce.match_noise` adds noise to each subject's cleaner condition, until both stand
# equally far above their background. :func:`~mne_pce.stats.beyond_power` keeps what the test finds
# both without and with that noise.

matched = compare(
    [mne_pce.match_noise(pair, rng=n, **alpha) for n, pair in enumerate(subjects)]
)
beyond = stats.beyond_power(plain, matched)

figure, axes = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
for result, title, panel in zip([plain, beyond], ["Significant", "Beyond power"], axes):
    viz.plot_sources(result, sources, axes=panel, show=False)
    panel.set_title(title)

# %%
# What to conclude
# ----------------
# The left head shows both links, and the right one only that in the right hemisphere, which is
# the one that changed. Report that one as a change in coupling, and the other as a difference that
# power could explain. That is no proof that it stayed the same, since the added noise also costs
# sensitivity. The remedy does not work between scalp sensors; see :doc:`/power`.

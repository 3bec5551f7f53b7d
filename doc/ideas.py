"""The guide's pictures, which are drawn when it is built."""

import warnings
from itertools import pairwise

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from mne_connectivity import Connectivity
from scipy import signal

import mne_pce
from mne_pce import simulation, stats, viz

mne.set_log_level("error")
warnings.simplefilter("ignore", RuntimeWarning)
ALPHA = {"fmin": 8, "fmax": 13, "faverage": True}
HILBERT = {"mode": "hilbert", "fmin": 6, "fmax": 14, "window": "all", "padding": 0.5}
BLUE, ORANGE = "#0072b2", "#d55e00"
CHAIN = simulation.network_from_edges([(0, 1, 3, 0.6), (1, 2, 3, 0.6)], 3)


def _panels(count, width=4.0, **options):
    _, axes = plt.subplots(
        1, count, figsize=(count * width, 3.2), layout="constrained", **options
    )
    for own in np.ravel(axes):
        own.spines[["top", "right"]].set_visible(False)
    return axes


def _head(edges=((0, 1, 0.025), (1, 2, 0.02)), **options):
    places = [(-0.04, -0.04, 0.08), (-0.035, 0.045, 0.08), (0.045, 0.0, 0.085)]
    return simulation.simulate_scalp(
        edges, 80, n_sources=3, sensors="biosemi32", positions=places, rng=0, **options
    )[0]


def _delayed_pair(delay, snr=1.0, seed=0):
    """Return epochs of an alpha rhythm and its delayed echo, each in noise of unit power."""
    rng = np.random.default_rng(seed)
    rhythms = mne.filter.filter_data(rng.standard_normal((2, 51200)), 256, 9, 12)
    rhythms[1] = 0.8 * np.roll(rhythms[0], round(256 * delay)) + 0.6 * rhythms[1]
    values = np.sqrt(snr) * rhythms + rng.standard_normal(rhythms.shape)
    return mne.EpochsArray(
        values.reshape(2, 100, -1).swapaxes(0, 1), mne.create_info(2, 256, "ecog")
    )


def direct_and_relayed():
    chain = [2, 6, 10, 13, 12, 8]
    truth = simulation.network_from_edges(
        [(m, n, 2.5, 0.4) for m, n in pairwise(chain)], 16
    )
    epochs = simulation.simulate_epochs(truth, 100, duration=3, rng=0)
    options = {
        "mode": "hilbert",
        "fmin": 8,
        "fmax": 12,
        "window": "all",
        "padding": 0.4,
    }
    options |= {"correction": "max", "decim": 4, "rng": 0}
    panels = {
        "The true network": Connectivity(
            np.abs(truth).ravel(), 16, epochs.ch_names, method="pce"
        ),
        "Significant PLV": stats.edge_test(epochs, method="plv", **options),
        "Significant PCE": stats.edge_test(epochs, method="pce", **options),
    }
    figure = plt.figure(figsize=(12, 3.5), layout="constrained")
    for axes, (title, con) in zip(figure.subplots(1, 3), panels.items()):
        vmax = 1 if "PLV" in title else 3
        viz.plot_connectome(
            con, epochs.info, vmax=vmax, title=title, axes=axes, show=False
        )


def distributions():
    epochs = simulation.simulate_epochs(CHAIN, 100, duration=3, rng=0)
    cons = mne_pce.pce_connectivity_epochs(
        epochs, method=["empirical", "isolated"], **HILBERT
    )
    figure = plt.figure(figsize=(13, 3.6), layout="constrained")
    grid = figure.add_gridspec(1, 4, width_ratios=[3, 2, 3, 2])
    for number, pair in enumerate([(1, 0), (2, 0)]):
        axes = [figure.add_subplot(grid[2 * number + k], polar=bool(k)) for k in (0, 1)]
        viz.plot_distributions(cons, *pair, axes=axes, show=False)


def mixing():
    epochs = _head()
    sources = mne_pce.find_sources(epochs, fmin=8, fmax=13)
    _, axes = plt.subplots(1, 2, figsize=(10, 4.4), layout="constrained")
    sensors = stats.edge_test(epochs, **ALPHA)
    viz.plot_connectome(
        sensors, epochs.info, title="Between sensors", axes=axes[0], show=False
    )
    found = stats.edge_test(sources.transform(epochs), method="pce_imag", **ALPHA)
    viz.plot_sources(found, sources, title="Between sources", axes=axes[1], show=False)


def brain():
    epochs = _head()
    sources = mne_pce.find_sources(epochs, fmin=8, fmax=13)
    viz.plot_brain(
        stats.direction_test(
            sources.transform(epochs), method="pce_imag", fmin=8, fmax=13
        ),
        sources,
        show=False,
    )


def leak():
    rng = np.random.default_rng(0)
    first, step, last = (
        rng.uniform(-np.pi, np.pi, 20000),
        *rng.vonmises(0, 3, (2, 20000)),
    )
    jitters = np.linspace(0, 1.5, 10)
    sizes = []
    for jitter in jitters:
        phases = [
            first,
            first + step + jitter * rng.standard_normal(20000),
            first + step + last,
        ]
        sizes.append(np.abs(mne_pce.fit_pce(np.array(phases), reg=0)[0, 1:]))
    axes = _panels(1, 6)
    for values, label, colour in zip(
        np.transpose(sizes),
        ["A to B, a true edge", "A to C, relayed by B"],
        [BLUE, ORANGE],
    ):
        axes.plot(jitters, values, "o-", color=colour, label=label)
    axes.set(xlabel="Noise in the phase of B (radians)", ylabel="Estimated κ")
    axes.legend(frameon=False)


def shrinkage():
    epochs = simulation.simulate_epochs(CHAIN, 100, rng=0)
    penalties = np.logspace(-3, 1, 9)
    sizes = [
        mne_pce.to_matrix(mne_pce.pce_connectivity_epochs(epochs, reg=x, **HILBERT))[
            0, 1:
        ]
        for x in penalties
    ]
    axes = _panels(1, 6)
    for values, label, colour in zip(
        np.transpose(sizes), ["A true edge", "A relayed pair"], [BLUE, ORANGE]
    ):
        axes.semilogx(penalties, values, "o-", color=colour, label=label)
    axes.set(xlabel="Penalty (reg)", ylabel="Estimated κ")
    axes.legend(frameon=False)


def slope():
    rng = np.random.default_rng(0)
    leader, noise = rng.standard_normal((2, 50000))
    axes = _panels(1, 6)
    for delay, colour in [(8, BLUE), (24, ORANGE)]:
        freqs, cross = signal.csd(
            np.roll(leader, delay // 4) + noise, leader, 250, nperseg=250
        )
        axes.plot(
            freqs[:41],
            np.unwrap(np.angle(cross[:41])),
            ".",
            color=colour,
            label=f"{delay} ms",
        )
    axes.axvspan(13, 30, color="0.92", zorder=0)
    axes.axhline(np.pi, color="0.5", linestyle=":")
    axes.text(0, np.pi + 0.1, "half a cycle: the lagged part is zero", color="0.3")
    axes.set(
        xlabel="Frequency (Hz); beta is shaded",
        ylabel="Leader's phase minus follower's",
    )
    axes.legend(title="Delay", frameon=False)


def delays():
    table = pd.read_csv("_static/delays.csv")
    panels = _panels(3, 3.4, sharey=True)
    for axes, (band, own) in zip(panels, table.groupby("band")):
        axes.plot(own["delay"], own["auto"], "o-", color=BLUE, label='subbands="auto"')
        axes.plot(own["delay"], own["pooled"], "x--", color=ORANGE, label="subbands=1")
        axes.set(title=band.capitalize(), xlabel="Delay (ms)")
    panels[0].set_ylabel("Share of true edges found")
    panels[0].legend(frameon=False)


def loudness():
    levels = np.arange(0, 21, 4)
    sizes = [
        mne_pce.to_matrix(
            mne_pce.pce_connectivity_epochs(
                _delayed_pair(0.025, 10 ** (x / 10)), reg=0, **ALPHA
            )
        )[0, 1]
        for x in levels
    ]
    axes = _panels(1, 6)
    axes.plot(levels, sizes, "o-", color=BLUE)
    axes.set(
        xlabel="The rhythm's power over the background's (dB)",
        ylabel="Estimated κ",
        ylim=0,
    )


def matching():
    plain = [_delayed_pair(0.025, snr, seed) for seed, snr in enumerate([16, 4])]
    matched = mne_pce.match_noise(plain, fmin=8, fmax=13, rng=0)
    for axes, own, title in zip(
        _panels(2, 4.5, sharey=True),
        [plain, matched],
        ["As recorded", "With matched noise"],
    ):
        for epochs, name, colour in zip(own, ["loud", "quiet"], [BLUE, ORANGE]):
            size = mne_pce.to_matrix(
                mne_pce.pce_connectivity_epochs(epochs, reg=0, **ALPHA)
            )[0, 1]
            power, freqs = epochs.compute_psd(fmin=3, fmax=25).get_data(
                return_freqs=True
            )
            axes.plot(
                freqs,
                10 * np.log10(power.mean(axis=(0, 1))),
                color=colour,
                label=f"{name}: κ = {size:.2f}",
            )
        axes.set(title=title, xlabel="Frequency (Hz)", ylabel="Power (dB)")
        axes.legend(frameon=False)


def baseline():
    rng = np.random.default_rng(0)
    times = np.arange(-1.5, 1.5, 1 / 128)
    values = rng.standard_normal((100, 2, len(times)))
    steady, brief = (
        mne.filter.filter_data(rng.standard_normal((100, 1, len(times))), 128, *x)
        for x in [(9, 11), (18, 24)]
    )
    values += 2.5 * steady + 1.5 * brief * (np.abs(times - 0.45) < 0.2)
    epochs = mne.EpochsArray(values, mne.create_info(2, 128, "ecog"), tmin=-1.5)
    freqs = np.arange(6, 31, 2)
    con = mne_pce.pce_connectivity_epochs(
        epochs,
        mode="cwt_morlet",
        cwt_freqs=freqs,
        cwt_n_cycles=freqs / 2,
        decim=6,
        padding=0.4,
        reg="shared",
    )
    changed = mne_pce.apply_baseline(con, (-1, -0.3))
    for axes, own, title in zip(
        _panels(2, 5), [con, changed], ["Coupling", "Less its baseline"]
    ):
        viz.plot_time_frequency(own, title=title, axes=axes, show=False)

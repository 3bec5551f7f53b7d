"""Signals whose arrows are known."""

import numpy as np

from mne_pce import simulation


def random_edges(rng, n_signals=10, delays=(0.008, 0.031)):
    """Return a tree in which each node follows a random earlier one."""
    return [
        (int(rng.integers(n)), n, rng.uniform(*delays)) for n in range(1, n_signals)
    ]


def delayed_tree(rng, edges, raw=None, **options):
    """Return ``(n_epochs, n_signals, n_times)`` courses at 128 Hz, of a recording or Gaussian."""
    count = 1 + max(max(edge[:2]) for edge in edges)
    return simulation.simulate_scalp(
        edges, n_sources=count, sensors="biosemi16", courses=raw, rng=rng, **options
    )[1].courses


def oscillators(rng, pulls, diffusion=8.0, delay=0.0, n_epochs=120, noise=0.2):
    """Return noisy 10 Hz phase oscillators; ``pulls[m, n]`` draws n toward m, in rad/s."""
    shape = (n_epochs, len(pulls))
    lag = round(delay * 128)
    phases = list(rng.uniform(0, 2 * np.pi, (1 + lag, *shape)))
    for _ in range(512):
        earlier, own = (np.exp(1j * phases[k]) for k in (-1 - lag, -1))
        pull = (earlier @ pulls * own.conj()).imag
        kicks = np.sqrt(np.divide(diffusion, 128)) * rng.standard_normal(shape)
        phases.append(phases[-1] + (2 * np.pi * 10 + pull) / 128 + kicks)
    signals = np.moveaxis(np.cos(phases[-256:]), 0, -1)
    return signals + np.reshape(noise, (-1, 1)) * rng.standard_normal(signals.shape)


def arrows(result, numbers=int):
    """Return each significant arrow's delay, by its source and target."""
    table = result.to_data_frame().query("significant")
    return {(numbers(x.source), numbers(x.target)): x.delay for x in table.itertuples()}


def judged(found, edges, n_signals):
    """Return the shares of true arrows found and reversed, and of relayed pairs with one."""
    linked = np.zeros((n_signals, n_signals), int)
    linked[tuple(np.array([x[:2] for x in edges]).T)] = 1
    linked += linked.T
    relayed = [
        tuple(x) for x in np.argwhere(np.triu((linked @ linked > 0) & ~(linked > 0), 1))
    ]
    return {
        "found": np.mean([x[:2] in found for x in edges]),
        "reversed": np.mean([x[1::-1] in found for x in edges]),
        "relayed": np.mean([x in found or x[::-1] in found for x in relayed]),
    }


def mixed_tree(seed, band, delay, n_signals=6, strength=0.7, share=0.05, n_epochs=100):
    """Return a noisy tree's epochs at 256 Hz, and its edges; neighbours mix by a ``share``."""
    rng = np.random.default_rng([35, seed])
    edges = [(0, 1, delay), (0, 2, delay), (1, 3, delay), (1, 4, delay), (2, 5, delay)]
    freqs = np.fft.rfftfreq(512 * n_epochs, 1 / 256)
    own, noise = rng.standard_normal((2, n_signals, len(freqs), 2)).view(complex)[
        ..., 0
    ]
    own *= np.exp(-(((freqs - np.mean(band)) / np.ptp(band) * 2) ** 2))
    for source, target, _ in edges:
        late = own[source] * np.exp(-2j * np.pi * freqs * delay)
        own[target] = np.sqrt(1 - strength**2) * own[target] + strength * late
    own += share * (np.roll(own, 1, axis=0) + np.roll(own, -1, axis=0)) + 0.2 * noise
    return np.fft.irfft(own).reshape(n_signals, n_epochs, 512).swapaxes(0, 1), edges

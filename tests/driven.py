"""Networks of phase oscillators with planted drives, written apart from the package."""

import numpy as np


def simulate(rng, drive, duration=240, sfreq=100, n_bystanders=0):
    """Return a 2 Hz driver, its follower, a 1.15 Hz third, a 10 Hz target and bystanders.

    ``drive(driver, third)`` is the change of the target's frequency in Hz.
    """
    n_times = round(duration * sfreq)
    h = 1 / sfreq
    freqs = np.r_[2, 2, 1.15, 10, rng.uniform(1.6, 2.6, n_bystanders)]
    diffusion = np.r_[1, 1, 0.3, 0.5, np.ones(n_bystanders)]
    steps = rng.normal(
        2 * np.pi * freqs * h, np.sqrt(diffusion * h), (n_times, len(freqs))
    ).T
    phases = np.cumsum(steps, axis=1)
    lag = 0.0
    lags = []
    for kick in (steps[1] - steps[0]).tolist():
        lag += kick - 1.8 * h * np.sin(lag)
        lags.append(lag)
    phases[1] = phases[0] + lags
    middle = phases - steps / 2
    phases[3] += np.cumsum(2 * np.pi * h * drive(middle[0], middle[2]))
    return phases


def single(driver, third):
    return 0.8 * np.cos(driver - 4.7)


def joint(driver, third):
    return 0.8 * np.cos(driver + third)


def electrocardiogram(phase, rng):
    """Return spikes at phase 0, each followed by a broad wave, on a drifting baseline."""
    angle = np.angle(np.exp(1j * phase))
    shape = np.exp(-((angle / 0.1) ** 2)) + 0.35 * np.exp(-(((angle - 2) / 0.45) ** 2))
    return (
        shape
        + rng.normal(0, 0.02, len(phase))
        + np.cumsum(rng.normal(0, 0.01, len(phase)))
    )


def signals(phases, rng, noise=0.3):
    """Return the driver's, the follower's and the target's channel, each with both rhythms."""
    idle = np.cumsum(
        rng.normal(np.diff(phases[3]).mean(), 0.07, (3, phases.shape[1])), axis=1
    )
    slow = np.cos([phases[0], phases[1], idle[2] / 4.5])
    fast = np.cos([*idle[:2], phases[3]])
    return slow + fast + rng.normal(0, noise, slow.shape)

"""Groups whose anatomy differs, with a known network among a crowd of other rhythms."""

from dataclasses import dataclass

import mne
import numpy as np

from mne_pce import simulation

TREE = ((0, 1, 0.016), (0, 2, 0.023), (1, 3, 0.031), (1, 4, 0.008), (2, 5, 0.016))
N_SOURCES = 9


def random_tree(rng, n_nodes=N_SOURCES):
    """Return as many edges as the common tree has, between other sources."""
    order = rng.permutation(n_nodes)
    return [
        (int(order[rng.integers(n + 1)]), int(order[n + 1]), delay)
        for n, (*_, delay) in enumerate(TREE)
    ]


@dataclass(frozen=True)
class Group:
    """People whose sources lie ``spread`` metres apart along each axis, and ``tilt`` askew.

    ``heads`` are pairs of sensors and forward solutions, which they take in turn.
    """

    seed: int
    spread: float = 0.006
    tilt: float = 0.29
    n_others: int = 20
    heads: tuple = (("biosemi64", None),)
    courses: mne.io.BaseRaw | None = None

    def anatomy(self, subject):
        """Return the arguments of ``simulate_scalp`` that make one person."""
        rng = np.random.default_rng([47, self.seed])
        sensors, forward = self.heads[0]
        common = simulation.simulate_scalp(
            n_epochs=1, sensors=sensors, forward=forward, rng=rng
        )
        moments = rng.standard_normal((N_SOURCES, 3))
        moments /= np.linalg.norm(moments, axis=1, keepdims=True)
        rng = np.random.default_rng([47, self.seed, subject])
        sensors, forward = self.heads[subject % len(self.heads)]
        return {
            "sensors": sensors,
            "forward": forward,
            "positions": common[1].positions
            + rng.normal(0, self.spread, moments.shape),
            "orientations": moments + rng.normal(0, self.tilt, moments.shape),
            "n_others": self.n_others,
            "snr": rng.uniform(5, 15),
            "courses": self.courses,
            "rng": [47, self.seed, subject, 1],
        }

    def record(self, subject, n_epochs=120, decibels=0, **network):
        """Return one person's epochs and truth. The network's sources may be some dB louder."""
        epochs, truth = simulation.simulate_scalp(
            n_epochs=n_epochs, **self.anatomy(subject), **network
        )
        gains = 10 ** (np.broadcast_to(decibels, N_SOURCES) / 20) - 1
        data = epochs.get_data() + truth.patterns.T * gains @ truth.courses
        return mne.EpochsArray(data, epochs.info, verbose="error"), truth

    def conditions(self, subject, n_epochs=(60, 60), rest=None, task=None):
        """Return two conditions, from two stretches of the same rhythms, and the first truth."""
        first, truth = self.record(subject, sum(n_epochs), **(rest or {}))
        second = self.record(subject, sum(n_epochs), **task)[0] if task else first
        return {"rest": first[: n_epochs[0]], "task": second[n_epochs[0] :]}, truth

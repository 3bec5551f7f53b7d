import numpy as np
import pytest
from planted import contacts_of

from mne_pce import simulation, subject_network

PLACES = (
    np.array([(-45, -20, 50), (45, -15, 50), (0, -60, 30), (0, 55, 35), (0, 0, 65)])
    / 1e3
)


@pytest.fixture(scope="session")
def people():
    """Eight people's networks and true sources; 0 leads 1, which leads 2 less in the task."""
    found = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        head = {
            "edges": [(0, 1, 0.02), (1, 2, 0.025)],
            "n_epochs": 80,
            "n_sources": 5,
            "sensors": "biosemi32",
            "positions": PLACES + rng.normal(0, 0.005, PLACES.shape),
            "rng": seed,
        }
        rest, truth = simulation.simulate_scalp(**head)
        task, _ = simulation.simulate_scalp(strength=[0.7, 0.3], **head)
        network = subject_network(
            {"rest": rest[::2], "task": task[1::2]}, fmin=8, fmax=13
        )
        numbers = {
            name: x
            for name, (x, _) in truth.match(network.sources.transform(rest)).items()
        }
        found.append((network, numbers))
    return found


@pytest.fixture(scope="session")
def patients():
    """Ten patients whose link weakens in the task, between their regions a and b."""
    return [contacts_of(n, rest={"link": 0.8}, task={"link": 0.3}) for n in range(10)]

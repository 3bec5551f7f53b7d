"""Networks and signals whose coupling is known."""

from .networks import (
    example_network,
    network_from_edges,
    random_network,
    simulate_oscillators,
)
from .rhythms import simulate_epochs, simulate_raw

__all__ = [
    "example_network",
    "network_from_edges",
    "random_network",
    "simulate_epochs",
    "simulate_oscillators",
    "simulate_raw",
]

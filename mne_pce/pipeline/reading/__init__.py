"""Read tables, and recordings with their BIDS sidecars."""

"""Which edges are present, and who leads."""

"""Coupling functions, inferred from the dynamics of phases."""

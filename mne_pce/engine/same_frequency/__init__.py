"""Coupling within one band, across epochs or over time."""

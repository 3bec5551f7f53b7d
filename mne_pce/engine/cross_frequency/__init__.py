"""Coupling of all slow phases to each channel's fast rhythm."""

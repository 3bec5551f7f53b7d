"""Typed options, the grid of fits that they plan, its samples and their values."""

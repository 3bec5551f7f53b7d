"""Atlases: their regions, and the tables of their names."""

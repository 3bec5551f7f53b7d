"""Containers: build, read, select, tabulate and average. Their conventions live here."""

"""Tests of edges, regions, conditions, covariates and groups."""

from ..results.outcome import StatsResult, read_stats
from .behaviour import covariate_test
from .comodulogram import comodulogram_test
from .conditions import condition_test
from .edges import edge_test, nm_test, pac_test
from .group import group_test
from .regions import region_test

__all__ = [
    "StatsResult",
    "comodulogram_test",
    "condition_test",
    "covariate_test",
    "edge_test",
    "group_test",
    "nm_test",
    "pac_test",
    "read_stats",
    "region_test",
]

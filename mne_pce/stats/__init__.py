"""Tests of edges, regions, conditions, covariates and groups."""

from ..moved import alias_moved_modules
from ..results.stats_result import StatsResult, read_stats
from .across.group import group_test
from .across.model import model_test
from .across.networks import network_test
from .between.baseline import baseline_test
from .between.conditions import condition_test
from .between.covariate import covariate_test
from .between.itpc import itpc_test
from .common.beyond_power import beyond_power
from .within.comodulogram import comodulogram_test
from .within.direction import direction_test
from .within.edges import edge_test, nm_test, pac_test
from .within.regions import region_test
from .within.waveform import waveform_check

__all__ = [
    "StatsResult",
    "baseline_test",
    "beyond_power",
    "comodulogram_test",
    "condition_test",
    "covariate_test",
    "direction_test",
    "edge_test",
    "group_test",
    "itpc_test",
    "model_test",
    "network_test",
    "nm_test",
    "pac_test",
    "read_stats",
    "region_test",
    "waveform_check",
]

alias_moved_modules(__name__)

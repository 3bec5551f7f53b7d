"""Keep the released paths of modules that moved, which programs and pickles name."""

import sys
from importlib import import_module

MOVED = {
    "connectivity.access": "results.export",
    "connectivity.functions": "results.functions",
    "core.vonmises": "core.circular.vonmises",
    "results.mending": "results.containers.old_pickles",
    "results.overrides": "results.containers.old_pickles",
    "results.outcome": "results.stats_result",
    "stats.behaviour": "stats.between.covariate",
    "stats.comodulogram": "stats.within.comodulogram",
    "stats.conditions": "stats.between.conditions",
    "stats.edges": "stats.within.edges",
    "stats.group": "stats.across.group",
    "stats.itpc": "stats.within.itpc",
    "stats.regions": "stats.within.regions",
    "stats.result": "results.stats_result",
    "stats.validity": "stats.common.validity",
    "study.reading.sidecars": "pipeline.reading.sidecars",
}


def alias_moved_modules(package: str) -> None:
    """Make each old path in a package import the module, and reach it as an attribute."""
    for old, new in MOVED.items():
        if (path := f"mne_pce.{old}").rpartition(".")[0] == package:
            sys.modules[path] = module = import_module(f"mne_pce.{new}")
            setattr(sys.modules[package], old.rpartition(".")[2], module)

"""Plan a test's fits from the estimator's arguments that it was given."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from ...caveats import warn
from ...core.checks import listing
from ...engine.cross_frequency.nm import NM_METHODS, NmOptions
from ...engine.cross_frequency.pac import PacOptions
from ...engine.cross_frequency.samples import OF_AMPLITUDE
from ...engine.estimation import check_size
from ...engine.grid import Analysis
from ...engine.options import Options
from ...engine.same_frequency.options import EpochOptions, TimeOptions
from ...exceptions import ArgumentWarning
from ...recording.inputs import is_continuous
from ...recording.recording import Recording

# The time of a test grows with the cube of this number.
_MOST_TESTED = 1000
TESTED = ("pce", "pce_imag", "plv")
PAC_TESTED = ("pce", "plv", *OF_AMPLITUDE)


def same_frequency_options(data: Any, given: Mapping[str, Any]) -> Options:
    """Return the options of the same-frequency estimator that suits the data."""
    if not is_continuous(data):
        return EpochOptions.from_keywords(given)
    mode = {} if "freqs" in given else {"mode": "hilbert"}
    return TimeOptions.from_keywords({**mode, **given})


def warn_unused(reason: str, **given: bool) -> None:
    """Warn of the arguments that were ``given``, since this test cannot use them."""
    if names := [name for name, is_given in given.items() if is_given]:
        verb = "are" if len(names) > 1 else "is"
        warn(f"{listing(names)} {verb} not used: {reason}.", ArgumentWarning)


def plan(options: Options, recording: Recording) -> Analysis:
    """Plan the fits, refusing a test that is too large or has no edges."""
    defaults = {field.name: field.default for field in fields(options)}
    warn_unused(
        "a test computes its measure itself, so its estimate can differ from mne-connectivity's",
        **{
            x: bool(np.any(getattr(options, x) != defaults[x]))
            for x in options.OF_UPSTREAM
        },
    )
    analysis = options.plan(recording)
    check_size(analysis, 8)
    if len(analysis.layout.nodes) > _MOST_TESTED:
        raise ValueError(
            f"A test of {len(analysis.layout.nodes)} channels would take hours; the limit is "
            f"{_MOST_TESTED}. Use picks, or reduce them to sources or regions first."
        )
    if not analysis.layout.shape[1]:
        raise ValueError("None of the edges in indices is in the model; check picks.")
    return analysis


def contrast_options(given: Mapping[str, Any]) -> tuple[Options, tuple[str, ...]]:
    """Return the options of the family that the arguments name, and its testable methods."""
    if "phase_band" in given:
        return PacOptions.from_keywords(given), PAC_TESTED
    if "slow_band" in given:
        return NmOptions.from_keywords(given), NM_METHODS
    return EpochOptions.from_keywords(given), TESTED

"""Refuse, or warn of, results that differ in ways that a group test would take for an effect."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...caveats import warn
from ...core.arrays import Array
from ...core.checks import listing
from ...engine.measures import JOINT
from ...exceptions import ComparabilityWarning
from ...results.alignment import align
from ...results.layout import EdgeValues, Layout
from .design import Design

# Measures that noise alone makes positive, so that a test against zero means nothing.
UNSIGNED = (
    *("pce", "pce_plv", "plv", "weighted_plv", "mvl", "mi", "erpac", "strength"),
    *(
        "coh",
        "ciplv",
        "pli",
        "dpli",
        "wpli",
        "pcoh",
        "unpenalized",
        "antisymmetric",
        "similarity",
    ),
)
# Settings that change the values, with the value of results that do not record them.
_SETTINGS = {
    "spec_method": None,
    "n_tapers": None,
    "mt_bandwidth": None,
    "n_cycles": None,
    "window": None,
    "amplitude": 0,
    "penalty": None,
    "marginals": 0,
    "evoked": "keep",
    "conditional": 0,
    "n_given": 0,
    "subbands": 1,
    "baseline": None,
    "mode": None,
    "phase_width": None,
    "amp_width": None,
}
# Amounts of data may differ by this factor before their bias matters.
_ALIKE = 1.15
# A channel's absence goes with the design from this correlation on: 3 of 8 subjects against none.
_CONFOUNDED = 0.45
# Attributes of the subjects' own tests, which the group's must not inherit.
_OF_ONE_TEST = (
    "leak",
    "second_leak",
    "test_subbands",
    "threshold",
    "conditioning",
    "refit",
    "n_units",
    "n_subjects",
    "selection",
)


def stacked(
    cons: Sequence[EdgeValues], per_epoch: bool = False
) -> tuple[Layout, Array]:
    """Return the results' common layout, and their ``(n_rows, n_entries)`` real values."""
    layout, values = align(cons, per_epoch)
    if cons[0].method == "similarity":
        values = np.abs(values)
    if np.iscomplexobj(values) or cons[0].method == "pce_offset":
        raise ValueError(
            "Complex values and angles cannot be ranked; test a real measure such as "
            "'pce' or 'pce_imag', or the angles with group_test(test='rayleigh')."
        )
    attrs = {key: x for key, x in layout.attrs.items() if key not in _OF_ONE_TEST}
    return replace(layout, attrs=attrs), values.reshape(len(values), -1)


def check_signed(con: EdgeValues, values: Array) -> None:
    """Refuse to set a measure against zero that is always above it."""
    method = con.method
    mode = con.attrs.get("baseline_mode")
    if con.attrs.get("turned"):
        raise ValueError(
            "These edges were chosen for their size and turned to be positive, so a test against "
            "zero would flag them all. Their table from shared_edges says whether they are shared; "
            "here, compare conditions or groups."
        )
    if mode == "ratio":
        raise ValueError(
            'No change is a ratio of 1, and not 0; use mode="logratio" or "percent".'
        )
    if method in UNSIGNED and mode is None and not (values < 0).any():
        raise ValueError(
            f"{method!r} is positive even without coupling, so a test against zero would "
            "flag every edge. Compare two conditions, or pass each subject's edge_test "
            "result to count them."
        )


def _distinct(cons: Sequence[EdgeValues], key: str, default: Any) -> set[Any]:
    values = (con.attrs.get(key, default) for con in cons)
    return {tuple(np.unique(value).tolist()) for value in values if value is not None}


def _warn_unlike_settings(cons: Sequence[EdgeValues], compared: bool) -> None:
    """Warn of mixed settings; penalties matter only if values are ``compared``."""
    found = {key: _distinct(cons, key, default) for key, default in _SETTINGS.items()}
    differing = [
        f"{key.replace('spec_method', 'mode')} ({listing(sorted(map(listing, values)), 3)})"
        for key, values in found.items()
        if len(values) > 1
    ]
    if differing:
        warn(
            f"The results differ in {listing(differing)}, which changes the values whatever the "
            "coupling is; compute them all with the same settings.",
            ComparabilityWarning,
        )
    if (
        compared
        and len({tuple(np.ravel(con.attrs.get("reg", []))) for con in cons}) > 1
    ):
        warn(
            "The results were fitted with different penalties, which shrink them by "
            "different amounts; compute them all with one numeric reg.",
            ComparabilityWarning,
        )


def _amounts(cons: Sequence[EdgeValues]) -> tuple[Array, str]:
    """Return each result's count of trials or, for continuous data, of samples."""
    trials = np.array(
        [np.mean(con.attrs.get("n_epochs_used") or np.nan) for con in cons]
    )
    if (trials > 1).all():
        return trials, "trials"
    return np.array(
        [np.mean(con.attrs.get("n_samples", np.nan)) for con in cons]
    ), "samples"


def goes_with(amounts: Array, design: Design) -> bool:
    """Tell whether the rows' amounts of data go with the design's term."""
    (gap,), (correlation,) = design.explains(np.log(amounts)[:, np.newaxis])
    return bool(gap > np.log(_ALIKE) and (design.categorical or correlation >= 0.5))


def _biases(amounts: Array, cons: Sequence[EdgeValues], design: Design) -> bool:
    """Tell whether the amounts of data go with the design, and the measure's bias with them."""
    changes = "baseline_mode" in cons[0].attrs  # The baseline has the same bias.
    biased = cons[0].method in UNSIGNED or cons[0].attrs.get("turned")
    if not biased or changes or not (amounts > 0).all():
        return False
    return goes_with(amounts, design)


def _warn_unlike_amounts(cons: Sequence[EdgeValues], design: Design) -> None:
    amounts, unit = _amounts(cons)
    if not _biases(amounts, cons, design):
        return
    how = f"The number of {unit} goes with the covariate"
    if design.categorical:
        levels = np.unique(design.term, axis=0, return_inverse=True)[1].ravel()
        means = np.exp(np.bincount(levels, np.log(amounts)) / np.bincount(levels))[::-1]
        how = f"The results compared have about {' and '.join(f'{x:.0f}' for x in means)} {unit}"
    warn(
        f"{how}. {cons[0].method!r} is biased upward by fewer {unit}, so edges will differ for "
        f"that alone; use equally many {unit}, as from mne.epochs.equalize_epoch_counts.",
        ComparabilityWarning,
    )


def _duration(con: EdgeValues) -> float:
    """Return the seconds of each epoch that a fit had, or NaN if the result does not say."""
    if "duration" in con.attrs:
        return float(con.attrs["duration"])
    times = np.ravel(con.attrs.get("times_used", []))
    if con.layout.times is not None or len(times) < 2:
        return np.nan
    return float(np.ptp(times) + times[1] - times[0] - 2 * con.attrs.get("padding", 0))


def _check_durations(cons: Sequence[EdgeValues], design: Design) -> None:
    seconds = np.array([_duration(con) for con in cons])
    if _biases(seconds, cons, design):
        raise ValueError(
            f"The results come from windows of {seconds.min():.3g} to {seconds.max():.3g} s, whose "
            f"length goes with what is tested. {cons[0].method!r} is biased upward in a "
            "shorter window, so edges would differ for that alone; use windows of one length."
        )


def _warn_unlike_channels(cons: Sequence[EdgeValues], design: Design) -> None:
    """Warn if a channel's absence from a joint model goes with the design."""
    if cons[0].method not in JOINT:
        return
    models = [set(con.layout.node_names) for con in cons]
    names = sorted(set.union(*models) - set.intersection(*models))
    if not names:
        return
    absent = np.array(
        [[name not in model for name in names] for model in models], float
    )
    repeated = (np.abs(design.whole.reduction @ absent) > 1e-6).sum(axis=0) > 1
    if (tied := repeated & (design.explains(absent)[1] > _CONFOUNDED)).any():
        warn(
            f"The models hold different channels: the absence of {listing(np.array(names)[tied])} "
            "goes with what is tested. A link that such a channel relays reads as direct where it "
            "is absent; leave the same channels out of all results.",
            ComparabilityWarning,
        )


def check_comparable(cons: Sequence[EdgeValues], design: Design | None) -> None:
    """Check the results' settings and, if a design compares them, their data and channels."""
    if design is not None:
        _check_durations(cons, design)
        _warn_unlike_channels(cons, design)
    _warn_unlike_settings(cons, design is not None)
    if design is not None:
        _warn_unlike_amounts(cons, design)

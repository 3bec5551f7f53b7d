"""Test whether whole networks got stronger, or changed their pattern."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import mne
import numpy as np
import pandas as pd

from ...caveats import issues_caveats, warn
from ...core.arrays import Array, Seed
from ...core.checks import listing
from ...exceptions import ComparabilityWarning, DesignWarning, TooFewDataError
from ...networks.halves import (
    along_ladder,
    likeness,
    pattern_change,
    products,
    signed_root,
    strength,
)
from ...networks.shared import warn_of_unmatched
from ...networks.subject import (
    SubjectNetwork,
    checked_networks,
    condition_number,
    coupling,
    crosstalk_share,
    network_snr,
)
from ..common.covariates import as_numbers, present
from ..common.inference import Inference
from .comparability import goes_with
from .confounds import crosstalk, fitted_effects
from .design import Design
from .effects import effects
from .formula import TestedTerm, build_design, complete_rows
from .permutations import permutation_test, testable

# A network, and the conditions whose mean is one value.
Row = tuple[SubjectNetwork, Sequence[Any]]
_DESCRIBED = ("estimate", "margin", "effect_size", "cohens_d", "pvalue")
COLUMNS = [
    "estimate",
    "ci_low",
    "ci_high",
    "effect_size",
    "cohens_d",
    "pvalue",
    "beyond_power",
    "n_subjects",
    "estimate_matched",
    "pvalue_matched",
    "time_controlled",
    "drift",
    "drift_ci_low",
    "drift_ci_high",
]
# Matched noise leaves some of a change in power; see ``crosstalk``. A strength
# gets this share of a single edge's allowance, and a pattern so much for each dB. Both are from
# ``benchmarks.groups``.
_OF_STRENGTH = 0.5
_OF_PATTERN = 0.01


def _described(design: Design, values: Array, inference: Inference) -> dict[str, float]:
    """Return the effect in one value for each row, with its interval and its two-sided p-value."""
    values = values[:, np.newaxis]
    described = effects(design, design.split(values), values, inference.alpha)
    fields = {name: x.item() for name, x in described.items()}
    with suppress(TooFewDataError):  # The estimate still stands.
        parts, _ = testable(design, values, inference)
        fields["pvalue"] = permutation_test(
            design, parts, values, inference
        ).pvalue.item()
    found = dict.fromkeys(_DESCRIBED, np.nan) | fields
    estimate, margin = found["estimate"], found["margin"]
    return found | {"ci_low": estimate - margin, "ci_high": estimate + margin}


def _one_sided(found: dict[str, float]) -> dict[str, float]:
    half = found["pvalue"] / 2
    return found | {"pvalue": half if found["estimate"] > 0 else 1 - half}


def _with_verdict(
    plain: dict[str, float], matched: dict[str, float], alpha: float, left_over: float
) -> dict[str, Any]:
    """Both tests must find the effect, and the second clearly more than matching leaves over."""
    # Three or more levels have no margin.
    least = abs(matched["estimate"]) - np.nan_to_num(matched["margin"])
    holds = (
        plain["pvalue"] <= alpha
        and matched["pvalue"] <= alpha
        and plain["estimate"] * matched["estimate"] > 0
        and (least > left_over or not left_over)
    )
    return plain | {
        "beyond_power": bool(holds),
        "estimate_matched": matched["estimate"],
        "pvalue_matched": matched["pvalue"],
    }


def _fits(row: Row, name: str) -> Array:
    network, conditions = row
    return coupling(network, name)[[condition_number(network, x) for x in conditions]]


def _drift(values: Sequence[float], inference: Inference) -> dict[str, float]:
    if np.isfinite(values).sum() < 2:
        return {}
    found = _described(Design.of_mean(len(values)), np.array(values), inference)
    return {
        "drift": found["estimate"],
        **{f"drift_{x}": found[x] for x in ("ci_low", "ci_high")},
    }


def _long_conditions(rows: Sequence[Row]) -> list[Array]:
    """Return the halves of the start and of the end of each person's long conditions."""
    by_person: dict[int, list[Array]] = {}
    for row in rows:
        by_person.setdefault(id(row[0]), []).extend(
            x for x in _fits(row, "ends") if np.isfinite(x).all()
        )
    return [np.array(x) for x in by_person.values() if x]


def strengths(rows: Sequence[Row]) -> Array:
    """Return each row's strength."""
    return np.array([signed_root(products(_fits(x, "halves")).mean()) for x in rows])


def _snr(row: Row) -> float:
    network, conditions = row
    return network_snr(network)[
        [condition_number(network, x) for x in conditions]
    ].mean()


def _matched_strengths(rows: Sequence[Row], design: Design, snr: Array) -> Array:
    """Match a person's conditions; between people, take away the ratio that the term predicts."""
    if design.within:
        return np.array(
            [signed_root(products(_fits(x, "matched")).mean()) for x in rows]
        )
    predicted = fitted_effects(design, snr)[0][:, 0]
    squares = [
        np.r_[
            products(_fits(x, "halves")).mean(),
            products(_fits(x, "ladder")).mean(axis=(0, 2)),
        ]
        for x in rows
    ]
    return signed_root(along_ladder(np.transpose(squares), predicted - predicted.min()))


def _warn_of_unequal_data(rows: Sequence[Row], design: Design) -> None:
    seconds = np.array([x.dataset.attrs["seconds"] for x, _ in rows])
    if goes_with(seconds, design):
        warn(
            f"The networks' amounts of data, from {seconds.min():.0f} to {seconds.max():.0f} s, go "
            "with what is tested. Strength can differ for that alone, above all since more data "
            "give more sources; give subject_network the same n_epochs, of the same length, for "
            "everyone.",
            ComparabilityWarning,
        )


def strength_test(
    rows: Sequence[Row], design: Design, inference: Inference
) -> dict[str, Any]:
    """Test a term of a design, which has each row's strength as a value."""
    _warn_of_unequal_data(rows, design)
    values = strengths(rows)
    snr = np.array([[_snr(x)] for x in rows])
    share = _OF_STRENGTH * max(crosstalk_share(x) for x, _ in rows)
    left_over = crosstalk(design, values[:, np.newaxis], snr, share).item()
    plain = _described(design, values, inference) | {"n_subjects": design.n_subjects}
    matched = _matched_strengths(rows, design, snr)
    found = _with_verdict(
        plain, _described(design, matched, inference), inference.alpha, left_over
    )
    if design.within:
        changes = [np.diff(strength(x)).mean() for x in _long_conditions(rows)]
        return found | _drift(changes, inference)
    # People with more rhythms, or more data, get more sources, and so a lower mean over the edges.
    sizes = np.sqrt([x.dataset.sizes["edge"] if x.sources else 1 for x, _ in rows])
    summed = _with_verdict(
        plain, _described(design, matched * sizes, inference), inference.alpha, 0
    )
    return found | {"beyond_power": found["beyond_power"] and summed["beyond_power"]}


def pattern_changes(pairs: Sequence[tuple[Row, Row]], name: str = "halves") -> Array:
    """Return each person's change of pattern between two rows, in some of their fits."""
    likenesses = np.array(
        [
            np.reshape(
                [likeness(*x) for x in product(_fits(a, name), _fits(b, name))], (-1, 3)
            ).mean(axis=0)
            for a, b in pairs
        ]
    )
    return pattern_change(likenesses)


def pattern_drifts(pairs: Sequence[tuple[Row, Row]]) -> Array:
    """Return the same between the start and the end of a condition, where one is long."""
    ends = _long_conditions([row for pair in pairs for row in pair])
    likenesses = [likeness(x[:, 0], x[:, 1]).mean(axis=0) for x in ends]
    return pattern_change(np.array(likenesses)) if ends else np.zeros(0)


def pattern_test(
    pairs: Sequence[tuple[Row, Row]], inference: Inference
) -> dict[str, Any]:
    """Test whether people's networks are more alike within two conditions than between them."""
    design = Design.of_mean(len(pairs))
    plain = _one_sided(_described(design, pattern_changes(pairs), inference))
    # Twice the level gives the margin of one side.
    doubled = replace(inference, alpha=2 * inference.alpha)
    matched = _one_sided(_described(design, pattern_changes(pairs, "matched"), doubled))
    decibels = [abs(_snr(a) - _snr(b)) * crosstalk_share(a[0]) for a, b in pairs]
    left_over = _OF_PATTERN * np.nan_to_num(decibels).mean()
    drift = _drift(list(pattern_drifts(pairs)), inference)
    found = _with_verdict(plain, matched, inference.alpha, left_over)
    return found | drift | {"n_subjects": len(pairs)}


def time_is_controlled(pairs: Sequence[tuple[Row, Row]]) -> bool:
    """Tell whether everyone's two conditions take turns."""
    return all(
        network.dataset["alternating"].values[
            condition_number(network, a), condition_number(network, b)
        ]
        for (network, first), (_, second) in pairs
        for a, b in product(first, second)
    )


def network_table(
    rows: Sequence[Row],
    design: Design,
    pairs: Sequence[tuple[Row, Row]],
    inference: Inference,
) -> pd.DataFrame:
    """Test the strength and, if the design is a contrast of some ``pairs`` of rows, the pattern."""
    found = {"strength": strength_test(rows, design, inference)}
    if pairs:
        found["pattern"] = pattern_test(pairs, inference)
    table = pd.DataFrame(found.values(), pd.Index(found, name="measure"), COLUMNS)
    controlled = time_is_controlled(pairs) if pairs else pd.NA
    return table.assign(time_controlled=pd.array([controlled] * len(table), "boolean"))


def _one_each(name: str, values: Any, n_subjects: int) -> Array:
    if isinstance(values, str) or np.shape(values) != (n_subjects,):
        raise ValueError(
            f"{name} needs one value for each of the {n_subjects} networks; got shape "
            f"{np.shape(values)}."
        )
    return np.asarray(values, dtype=object)


def _subject_table(
    n_subjects: int, groups: Any, order: Sequence[str], covariate: Any
) -> pd.DataFrame:
    table = pd.DataFrame({"subject": range(n_subjects)})
    if groups is not None:
        labels = pd.Series(_one_each("groups", groups, n_subjects)).map(
            str, na_action="ignore"
        )
        levels = list(order or labels.dropna().unique())
        if len(levels) < 2:
            raise ValueError(
                f"groups must hold two or more labels; got {listing(levels)}."
            )
        table["group"] = pd.Categorical(labels.where(labels.isin(levels)), levels)
    if covariate is not None:
        table["covariate"] = as_numbers(
            _one_each("covariate", covariate, n_subjects), "The covariate", "subject"
        )
        present(table["covariate"].to_numpy(), "The covariate", "subject")
    return table


def _with_conditions(
    table: pd.DataFrame, networks: Sequence[SubjectNetwork], contrast: Sequence[str]
) -> pd.DataFrame:
    whole = np.array([set(contrast) <= set(x.conditions) for x in networks])
    if not whole.any():
        raise ValueError(
            f"contrast names {listing(contrast)}, but no network has both; the first has "
            f"{listing(networks[0].conditions)}. To compare people, give groups."
        )
    if not whole.all():
        warn(
            f"The networks {listing(np.flatnonzero(~whole))} lack one condition, and are left out.",
            DesignWarning,
        )
    return table[whole].merge(
        pd.DataFrame({"condition": pd.Categorical(contrast, contrast)}), "cross"
    )


@issues_caveats
@mne.verbose
def network_test(
    networks: Sequence[SubjectNetwork],
    *,
    contrast: Sequence[Any] | None = None,
    groups: Sequence[Any] | None = None,
    covariate: Any = None,
    condition: Any = None,
    alpha: float = 0.05,
    n_permutations: int = 1000,
    rng: Seed = None,
    verbose: bool | str | int | None = None,
) -> pd.DataFrame:
    """Test whether people's networks differ as wholes, without matching their nodes.

    *Strength* is the root mean square of a network's edges. *Pattern* is how much more alike two
    halves of the data are within a condition than between two, as a cosine. It is zero if the
    network only got stronger or weaker, and is tested on one side. Both are tested again with
    matched noise. The method is mne-pce's own.

    Parameters
    ----------
    networks : list of SubjectNetwork
        Each person's network, from :func:`~mne_pce.subject_network`.
    contrast : pair of str | None
        Test the first condition minus the second, within people. If these are labels of ``groups``
        instead, test the first group minus the second.
    groups : list | None
        A label for each person. The first label that appears is set against the second; of more,
        the test is whether any differ. With a ``contrast``, the groups' differences are compared.
    covariate : array-like | None
        A number for each person. The strength's slope with it is tested or, with a ``contrast``,
        that of the difference. A test of ``groups`` is adjusted for it.
    condition : str | None
        Without a contrast, the condition to take. By default, the mean over each person's.
    alpha : float
        The level at which a corrected p-value is significant.
    n_permutations : int
        The number of random draws that make the null distribution.
    rng : int | numpy.random.Generator | None
        The source of randomness; give a seed to repeat a result exactly.
    verbose : bool | str | int | None
        MNE's logging level, which also governs any progress bar.

    Returns
    -------
    table : pandas.DataFrame
        The row ``"strength"`` and, for a contrast alone, ``"pattern"``. The ``estimate`` has the
        interval ``ci_low`` to ``ci_high``. ``effect_size`` is the partial eta squared, and
        ``cohens_d`` is given for two levels. ``beyond_power`` says whether the effect is found both
        without and with matched noise. ``time_controlled`` is False unless the conditions take
        turns in one recording; then the passing of time could make the effect. ``drift`` is the
        same measure between the start and the end of a condition that has nearly twice the epochs
        of the shortest, and else NaN.

    Examples
    --------
    >>> from mne_pce import simulation, stats, subject_network
    >>> def recorded(kappa, seed):
    ...     truth = simulation.network_from_edges([(0, 1, kappa, 1.0)], 3)
    ...     return simulation.simulate_realistic(truth, 30, snr=6, rng=seed)
    >>> people = [dict(rest=recorded(0.5, n), task=recorded(2.0, 10 + n)) for n in range(6)]
    >>> band = dict(fmin=8, fmax=13, sources=False, verbose=False)
    >>> networks = [subject_network(x, **band) for x in people]
    >>> table = stats.network_test(networks, contrast=("task", "rest"), rng=0)
    >>> bool(table.loc["strength", "beyond_power"])
    True
    """
    networks = checked_networks(networks)
    inference = Inference.of_contrast(None, alpha, n_permutations, rng, None)
    if contrast is not None and (isinstance(contrast, str) or len(set(contrast)) != 2):
        raise ValueError(
            f'contrast must be two names, such as ("task", "rest"); got {contrast!r}.'
        )
    if contrast is None and groups is None and covariate is None:
        raise ValueError(
            "There is nothing to test; give contrast, groups or covariate."
        )
    names = [] if contrast is None else list(map(str, contrast))
    of_groups = groups is not None and set(names) <= set(map(str, groups))
    table = _subject_table(len(networks), groups, names if of_groups else [], covariate)
    columns = list(table.columns[1:])
    formula, term = " + ".join(columns), next(iter(columns), "condition")
    paired = bool(names) and not of_groups
    if paired:
        if condition is not None:
            raise ValueError(
                "contrast names the conditions already; leave condition out."
            )
        table = _with_conditions(table, networks, names)
        formula = " + ".join(f"condition * {x}" for x in columns) or "condition"
        term = f"condition:{term}" if columns else term
    question = TestedTerm.parse(formula, term)
    table = table.iloc[complete_rows(question, table, "subject").index]
    design = build_design(question, table, "subject")[0]
    testable(design, np.zeros((len(table), 1)), inference)
    rows: list[Row] = []
    for row in table.itertuples():
        network = networks[row.subject]
        chosen = getattr(row, "condition", condition)
        rows.append((network, network.conditions if chosen is None else [chosen]))
    warn_of_unmatched(networks)
    pairs = list(zip(rows[::2], rows[1::2])) if paired and not columns else []
    return network_table(rows, design, pairs, inference)

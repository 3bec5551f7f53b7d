"""Say in plain words what a study found."""

from collections.abc import Sequence

import pandas as pd
from scipy import stats

from ...core.checks import listing
from ...pipeline.bands import ARROWS
from ...pipeline.pages.figures import with_findings
from ...pipeline.pages.findings import corrected_p, no_proof_of_absence, where
from ...pipeline.pages.wording import (
    MEASURES,
    capital,
    counted,
    joined,
)
from .effects import Effect, detectable, effects, found_size
from .hypotheses import Hypothesis
from .questions import Answer
from .verdicts import in_doubt, of_matched, of_power

# The edges were chosen for their difference, which parts even two sides of noise; hence the low
# level.
_SIGN_LEVEL = 0.001
_OF_COUPLING = ("was stronger", "was weaker", "was strongest", "weakest")
_OF_MEASURE = ("measured higher", "measured lower", "measured highest", "lowest")


def factors(hypothesis: Hypothesis) -> list[str]:
    """Return the term's columns that hold levels; a few distinct numbers in C() count too."""
    return [
        x
        for x in hypothesis.columns
        if hypothesis.table[x].dtype == "category" or f"C({x}" in hypothesis.formula
    ]


def _direction(hypothesis: Hypothesis, effect: Effect, words: tuple[str, ...]) -> str:
    """Say how the coupling goes with the term, in the words for more, less, most and least."""
    more, less, most, least = words
    columns = hypothesis.columns
    levelled = factors(hypothesis)
    names = [hypothesis.names.get(x, x) for x in columns]
    if not columns:
        return "differed from zero"
    if not levelled and len(columns) == 1:
        return f"{more if effect.rises else less} the higher the {names[0]}"
    table = hypothesis.table.assign(**{"`value": effect.values})
    means = (
        table.groupby(levelled, observed=True)["`value"].mean()
        if levelled
        else pd.Series()
    )
    if len(columns) == 1 and len(means) == 2:
        first, second = means.index[:: 1 if effect.rises else -1]
        if means.min() < 0 < means.max():
            sides = table.groupby(levelled, observed=True)["`value"]
            margins = sides.sem() * stats.t.isf(_SIGN_LEVEL / 2, sides.count() - 1)
            if (means.abs() > margins).all():
                return f"had opposite lags in {first} and in {second}"
            if -means.min() > means.max() / 2:
                return f"differed between {first} and {second}"
        return f"{more} in {first} than in {second}"
    if len(columns) == 1:
        return f"{most} in {means.idxmax()} and {least} in {means.idxmin()}"
    if len(columns) == 2 and len(means) == 2:
        number = next(name for x, name in zip(columns, names) if x not in levelled)
        return "changed by an amount, {} minus {}, that {} with the {}".format(
            *means.index, "rose" if effect.rises else "fell", number
        )
    cells = (
        f"{' and '.join(map(str, x)) if isinstance(x, tuple) else x}: {mean:.2g}"
        for x, mean in means.items()
    )
    text = f"changed with {names[0]} in a way that depended on {joined(names[1:])}"
    if levelled == columns:
        text += f" (means: {'; '.join(cells)})"
    return text


def _found(answer: Answer, method: str, effect: Effect) -> str:
    """Say what was found; what power could explain is said of the measure, and not of coupling."""
    test = answer.leading(method)
    compared = answer.comparisons[method]
    peak = effect.peak
    place = where(peak, answer.level.nodes, method)
    if effect.n_edges > 1:
        cluster = "a cluster of " if test.cluster is not None else ""
        place = f"in {cluster}{effect.n_edges} edges, most clearly {place}"
    amount = f"by {abs(peak['estimate']):.2g}, " if answer.kind == "contrast" else ""
    words = (
        _OF_MEASURE if compared.like_delay or in_doubt(answer, method) else _OF_COUPLING
    )
    claim = (
        f"{capital(MEASURES[method])} {_direction(compared.hypothesis, effect, words)}"
    )
    return (
        f"{claim}, {place} ({amount}{found_size(test, compared, peak)}, "
        f"{corrected_p(peak, test)})."
    )


def _compared(answer: Answer) -> str:
    sentences = []
    empty = []
    for method in reversed(answer.tests):
        if found := effects(answer, method):
            sentences += [_found(answer, method, effect) for effect in found]
            sentences.append(of_matched(answer, method))
            if answer.comparisons[method].like_delay:
                sentences.append(
                    "The lag changed too, which alone can change this measure."
                )
        else:
            empty.append(method)
    if empty:
        size = detectable(
            answer.tests[empty[0]], answer.comparisons[empty[0]], answer.n_bands
        )
        if len(empty) > 1:
            size += f" in {MEASURES[empty[0]]}"
        sentences += [
            f"There was no significant effect on {joined([MEASURES[x] for x in empty], 'or')}.",
            no_proof_of_absence(
                "in a single edge, this study would reliably reveal an effect only from about "
                f"{size}"
            ),
        ]
    sentences += [of_matched(answer, method) for method in empty]
    return " ".join(filter(None, [*sentences, of_power(answer)]))


def _too_few_to_count(answer: Answer) -> bool:
    """Tell whether a lone edge would go unnoticed even if every subject had it."""
    n_edges = max(x.to_data_frame()["pvalue"].count() for x in answer.tests.values())
    return 0.05 ** (answer.n_subjects - 1) * n_edges * answer.n_bands > 1


def _counted(answer: Answer) -> str:
    if answer.n_subjects < 2 or (
        not with_findings(answer.tests) and _too_few_to_count(answer)
    ):
        return (
            "That is too few to show what subjects share; see each one's own results."
        )
    parts: list[str] = []
    for method in reversed(answer.tests):
        rows = (
            answer.tests[method]
            .to_data_frame()
            .query("significant")
            .sort_values("pvalue")
        )
        if method == ARROWS:
            leads = (
                f"{x.source} leads {x.target} (in {counted(round(x.count), 'subject')})"
                for x in rows.itertuples()
            )
            return (
                f"{capital(listing(leads, 3)) or 'No arrow was shared beyond chance'}."
            )
        if len(rows):
            best = rows.iloc[0]
            subjects = counted(round(best["count"]), "subject")
            place = (
                f", most often {where(best, answer.level.nodes, method)} ({subjects})"
            )
            parts.append(
                f"{counted(len(rows), 'edge')} of {MEASURES[method]}{'' if parts else place}"
            )
    if not parts:
        return "No edge was shared by more subjects than chance allows."
    return f"More subjects than chance allows shared {'; '.join(parts)}."


def finding(answer: Answer) -> str:
    """Say what was asked, and what was found: where, in which direction and how large."""
    subjects = counted(answer.n_subjects, "subject")
    head = f"{answer.title}; {answer.level.title}, between {answer.level.nodes}, {subjects}."
    if not answer.tests:
        return f"{head} It could not be tested; the warnings say why."
    return f"{head} {_compared(answer) if answer.comparisons else _counted(answer)}"


def tests_made(answers: Sequence[Answer]) -> str:
    """Say how many tests were made, and over which of them the correction runs."""
    n_tests = sum(len(x.tests) for x in answers)
    n_bands = max(x.n_bands for x in answers)
    n_compared = sum(len(x.comparisons) for x in answers)
    made = f"{counted(n_tests, 'test')} across subjects {'were' if n_tests > 1 else 'was'} made"
    if n_compared:
        made += f", {n_compared} of them comparisons"
    corrections = {
        x.tests[method].pvalue.attrs["correction"]
        for x in answers
        for method in x.comparisons
    }
    if "none" in corrections:
        return (
            f"In all, {made}. The comparisons are not corrected for the number of edges, so some "
            "will be significant by chance."
        )
    family = "its edges"
    if n_bands > 1:
        family += f" and, by the Bonferroni rule, over {n_bands} bands"
    return (
        f"In all, {made}. Each is corrected over {family}, but not over the measures, the "
        "questions, or sensors and sources."
    )

"""Say in plain words which way an effect goes."""

import pandas as pd
from scipy import stats

from ...pipeline.pages.wording import joined
from .effects import Effect
from .hypotheses import Hypothesis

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


def direction(hypothesis: Hypothesis, effect: Effect, doubted: bool) -> str:
    """Say how the coupling goes with the term or, if that is ``doubted``, only its measure."""
    more, less, most, least = _OF_MEASURE if doubted else _OF_COUPLING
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

"""Read a table's columns as numbers or as factors."""

from typing import Any

import numpy as np
import pandas as pd

from ...caveats import warn
from ...columns import are_quantities, is_number, read_numbers
from ...core.checks import listing
from ...exceptions import DesignWarning
from ..common.covariates import is_missing

# What a formula may do to a column of numbers.
TRANSFORMS: dict[str, Any] = {
    "log": np.log,
    "sqrt": np.sqrt,
    "center": lambda x: x - x.mean(),
    "scale": lambda x: (x - x.mean()) / x.std(),
}


def column(table: pd.DataFrame, name: Any) -> pd.Series:
    """Return one column, with NaN where a value is missing."""
    places = [n for n, own in enumerate(table.columns) if str(own) == str(name)]
    if len(places) != 1:
        found = f"{len(places)} columns" if len(places) else "no column"
        raise ValueError(
            f"The table has {found} {name!r}; its columns "
            f"are {listing(map(str, table.columns), 50)}. In a formula, put backticks around a "
            "name that has spaces or signs."
        )
    values = table.iloc[:, places[0]].reset_index(drop=True).rename(name)
    if isinstance(values.dtype, pd.CategoricalDtype):  # A level may be called na.
        return values.mask(
            values.astype(str).str.strip().str.casefold().isin(["", "n/a"])
        )
    return values.mask(np.array([is_missing(x) for x in values], bool))


def as_factor(values: pd.Series) -> pd.Series:
    """Order the levels as the column does, or else alphabetically, with True before False."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.remove_unused_categories()
    if pd.api.types.infer_dtype(values) == "boolean":
        return values.astype(
            pd.CategoricalDtype([True, False])
        ).cat.remove_unused_categories()
    if not pd.api.types.is_numeric_dtype(values):
        values = values.map(lambda x: str(x).strip())
        spellings = pd.Series(values.unique())
        if len(alike := spellings[spellings.str.casefold().duplicated(keep=False)]):
            warn(
                f"In the column {values.name!r}, {listing(map(repr, alike))} count as different "
                "levels; spell them alike if they are not.",
                DesignWarning,
            )
    return values.astype("category")


def _numbers(values: pd.Series) -> pd.Series | None:
    """Return the column as numbers, unless it holds levels."""
    kind = pd.api.types.infer_dtype(values)
    if kind in ("categorical", "boolean"):
        return None
    if pd.api.types.is_numeric_dtype(values):
        return values.astype(float)
    if kind.startswith(("date", "time")):
        raise ValueError(
            f"The column {values.name!r} holds times; turn them into numbers first."
        )
    texts = {row: str(x).strip() for row, x in values.items()}
    if sum(map(is_number, texts.values())) <= len(texts) / 2:
        if are_quantities(texts.values()):
            raise ValueError(
                f"The column {values.name!r} holds numbers with a unit, such as "
                f"{next(iter(texts.values()))!r}; write the numbers alone. If they are levels, "
                f"write C({values.name})."
            )
        return None
    numbers, problems = read_numbers(texts)
    if problems:
        raise ValueError(
            f"In row {min(problems)} of the column {values.name!r}, {problems[min(problems)]}. If "
            f"the column holds levels, write C({values.name})."
        )
    return pd.Series(numbers, name=values.name)


def variable(values: pd.Series, transform: str) -> pd.Series:
    """Return a column without missing values as a factor, or as finite numbers."""
    numbers = None if transform == "C" else _numbers(values)
    if numbers is None and transform in TRANSFORMS:
        raise ValueError(
            f"{transform}() needs numbers, but the column {values.name!r} holds levels."
        )
    result = as_factor(values) if numbers is None else numbers
    if result.nunique() < 2:
        raise ValueError(
            f"The column {values.name!r} is the same in all the rows that are used; it must vary "
            f"to explain anything."
        )
    if numbers is None:
        return result
    with np.errstate(all="ignore"):
        result = TRANSFORMS[transform](numbers) if transform else numbers
    if len(odd := result.index[~np.isfinite(result)]):
        raise ValueError(
            f"{transform or 'The column'}({values.name}) is not finite in row {listing(odd)}; "
            "correct the value, or mark it as missing."
        )
    return result

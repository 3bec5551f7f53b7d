"""What a user should know of a result, as data that become warnings only at the public boundary.

A check of a finding returns its :class:`Caveat`, so that the layers above can act on it. A remark
on the input, which nothing depends on, is left with :func:`warn` for whoever is gathering.
"""

import inspect
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import wraps
from typing import ParamSpec, TypeVar

from . import exceptions
from .exceptions import PCEWarning

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_PACKAGE = os.path.dirname(__file__) + os.sep
_MOST_NAMED = 8
_GATHERED: ContextVar[list["Caveat"] | None] = ContextVar("caveats", default=None)
_REPEATING = ContextVar("repeating", default=False)


@dataclass(frozen=True)
class Caveat:
    """A ``message`` of some ``category``, and the recordings that it is ``about``, if not all."""

    message: str
    category: type[PCEWarning]
    about: tuple[str, ...] = ()

    def __str__(self) -> str:
        if not self.about:
            return self.message
        # The message comes first, since filters match its start.
        named = "; ".join(self.about[:_MOST_NAMED])
        if (n_more := len(self.about) - _MOST_NAMED) > 0:
            named += f" and {n_more} more"
        return f"{self.message} This concerns {named}."

    def to_json(self) -> list[str]:
        """Return the text and the name of the category."""
        return [str(self), self.category.__name__]

    @classmethod
    def from_json(cls, stored: str | list[str]) -> "Caveat":
        """Read that back. Studies of release 0.3 stored only the text."""
        if isinstance(stored, str):
            return cls(stored, PCEWarning)
        return cls(stored[0], getattr(exceptions, stored[1], PCEWarning))


def once_each(caveats: Iterable[Caveat]) -> list[Caveat]:
    """Merge the caveats of one message, which is then about all their recordings."""
    merged: dict[str, Caveat] = {}
    for caveat in caveats:
        first = merged.setdefault(caveat.message, caveat)
        about = tuple(dict.fromkeys(first.about + caveat.about))
        merged[caveat.message] = replace(first, about=about)
    return list(merged.values())


def issue(caveats: Iterable[Caveat]) -> None:
    """Hand caveats to whoever is gathering or, if nobody is, warn at the caller's own line."""
    if (held := _GATHERED.get()) is not None:
        held.extend(caveats)
        return
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_code.co_filename.startswith((_PACKAGE, "<decorator")):
        frame = frame.f_back
        level += 1
    for caveat in once_each(caveats):
        warnings.warn(str(caveat), caveat.category, stacklevel=level)


def warn(message: str, category: type[PCEWarning]) -> None:
    """Issue one caveat."""
    issue([Caveat(message, category)])


@contextmanager
def gathered() -> Iterator[list[Caveat]]:
    """Yield the list that receives the caveats of this thread meanwhile."""
    held: list[Caveat] = []
    token = _GATHERED.set(held)
    try:
        yield held
    finally:
        _GATHERED.reset(token)


@contextmanager
def repeating() -> Iterator[None]:
    """Drop the caveats of work on data that have been remarked on already."""
    token = _REPEATING.set(True)
    try:
        with gathered():
            yield
    finally:
        _REPEATING.reset(token)


def is_repeating() -> bool:
    """Tell whether caveats are dropped now, so that a costly check can be spared."""
    return _REPEATING.get()


@contextmanager
def about(recording: str) -> Iterator[None]:
    """Say which of several recordings the caveats are about."""
    held: list[Caveat] = []
    try:
        with gathered() as held:
            yield
    finally:
        issue(replace(x, about=(recording,)) for x in held)


def issues_caveats(
    function: Callable[Arguments, Result],
) -> Callable[Arguments, Result]:
    """Make a public function issue each of its caveats once, when it ends."""

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        held: list[Caveat] = []
        try:
            with gathered() as held:
                return function(*arguments, **keywords)
        finally:
            issue(held)

    return call

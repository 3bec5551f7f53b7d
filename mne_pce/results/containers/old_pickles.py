"""The names in pickles of releases up to 0.2, whose containers carried two methods with them."""

from functools import partial
from typing import Any

from .classes import Container, from_parts
from .parts import Parts

_Override = partial


def _save(con: Container, *args: Any, **kwargs: Any) -> None:
    from_parts(Parts.of(con)).save(*args, **kwargs)


def _combine(con: Container, combine: Any = "mean") -> Container:
    return from_parts(Parts.of(con)).combine(combine)

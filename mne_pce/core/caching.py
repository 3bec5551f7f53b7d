"""A cached attribute for objects that belong to one task."""

from functools import cached_property
from typing import Any, TypeVar

Value = TypeVar("Value")


class cached(cached_property[Value]):
    """Before Python 3.12, the standard one makes all instances share a lock.

    Workers would then wait for one another's fits.
    """

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is None:
            return self
        value = vars(instance)[self.attrname] = self.func(instance)
        return value

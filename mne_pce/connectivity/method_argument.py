"""The ``method`` argument: one name gives one result, and several give a list."""

from collections.abc import Collection
from typing import Any

from ..core.checks import check_option
from ..results.containers.classes import Container


def method_list(method: Any, options: Collection[str]) -> list[str]:
    """Return one or several methods as a list, refusing unknown ones."""
    methods = list(method) if isinstance(method, list | tuple) else [method]
    for name in methods or [method]:
        check_option("method", name, options)
    return methods


def one_or_list(results: dict[str, Container], methods: list[str]) -> Any:
    """Return the results in the order asked for; one alone is not put in a list."""
    return results[methods[0]] if len(methods) == 1 else [results[m] for m in methods]

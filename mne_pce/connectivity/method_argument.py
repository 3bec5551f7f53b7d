"""The ``method`` argument: one name gives one result, and several give a list."""

from collections.abc import Collection
from typing import Any

from ..core.checks import check_option
from ..results.layout import EdgeValues


def method_list(method: Any, options: Collection[str]) -> list[str]:
    """Return one or several methods as a list, refusing unknown ones."""
    methods = list(method) if isinstance(method, list | tuple) else [method]
    for name in methods or [method]:
        check_option("method", name, options)
    return methods


def one_or_list(results: dict[str, EdgeValues], methods: list[str]) -> Any:
    """Return containers in the order asked for; one alone is not put in a list."""
    # The values are let go one by one, so that only one result is ever held twice.
    cons = {method: results.pop(method).container() for method in list(results)}
    return cons[methods[0]] if len(methods) == 1 else [cons[m] for m in methods]

"""The released path of names that live in ``results``; pickles refer to it."""

from ..results.functions import (
    CouplingFunctions,
    average_coupling_functions,
    read_coupling_functions,
)

__all__ = ["CouplingFunctions", "average_coupling_functions", "read_coupling_functions"]

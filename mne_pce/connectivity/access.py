"""The released path of two functions that live in ``results``."""

from ..results.export import to_data_frame, to_matrix

__all__ = ["to_data_frame", "to_matrix"]

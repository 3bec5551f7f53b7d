"""From a recording to a folder of results, with one report to read."""

from .folder import make_report

__all__ = ["make_report"]

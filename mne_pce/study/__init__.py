"""From many recordings to a group result."""

from .run import StudyResult, run_study

__all__ = ["StudyResult", "run_study"]

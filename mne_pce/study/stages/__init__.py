"""The stages of a study. Each takes the record of the one before, and returns its own.

``survey`` gives a ``Cohort``; ``plan`` a ``Plan``, to which ``peaks``, ``sources`` and ``tuning``
add; ``fitting`` a ``FittedStudy``; and ``matching`` a ``Matching`` for each analysis.
The ``runner`` does each stage's work on the recordings.
"""

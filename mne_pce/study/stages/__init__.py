"""The stages of a study. Each takes the record of the one before, and returns its own.

``survey`` gives a ``Cohort``; ``plan`` a ``Plan``, to which ``sources`` and ``tuning`` add; and
``fitting`` a ``FittedStudy``. The ``runner`` does each stage's work on the recordings.
"""

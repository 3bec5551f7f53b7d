"""The stages of a study. Each takes the record of the one before, and returns its own.

``survey`` gives a ``Cohort``; ``plan`` a ``Plan``, to which ``peaks``, ``sources`` and ``tuning``
add; and ``fitting`` the ``FittedStudy`` that the questions are asked of. The ``runner`` does each
stage's work on the recordings.
"""

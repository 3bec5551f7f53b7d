"""The public estimators: each builds its options, and makes one call to the engine."""

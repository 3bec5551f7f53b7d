"""From a test's evidence to its corrected p-values, and to its result."""

"""The fields of a test's result: as arrays, as arrows, and in a file."""

"""MNE objects and arrays in, labelled complex coefficients out."""

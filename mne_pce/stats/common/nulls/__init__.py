"""Draws under the null: permutations, and what replaces them where they would not hold."""

"""The containers themselves: their classes, their parts and their files."""

"""The power of a rhythm and of its background, and noise that makes recordings alike in them."""

"""Each person's own network, and the edges that people share."""

"""What each person's own network shows: as a whole, and in the edges that people share."""

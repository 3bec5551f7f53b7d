"""What signals carry with them about their making, and what they show of it."""

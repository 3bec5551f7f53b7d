"""What a question is given, what it answers, and the loop that writes all the answers."""

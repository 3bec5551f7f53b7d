"""What else could explain a finding: power, a delay, or responses to the event."""

"""How an event changes the coupling from its baseline."""

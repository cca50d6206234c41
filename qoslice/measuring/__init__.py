"""Windows of simulated traffic: how long they are, and what they show."""

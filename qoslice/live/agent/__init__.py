"""A domain's agent as a process of its own."""

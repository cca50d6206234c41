"""Setting up a live run, and starting its parties."""

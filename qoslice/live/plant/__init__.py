"""The network side of a live run: it measures, and keeps the clock."""

"""The stages of a run, and what steers them."""

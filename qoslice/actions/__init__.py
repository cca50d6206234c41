"""One public call in each file."""

"""One domain's side of the search: what it knows, what it reads, and how it steps."""

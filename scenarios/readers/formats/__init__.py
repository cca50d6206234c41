"""Tables that are not delimited text: workbooks, JSON and base-station consoles. Each becomes a Grid."""

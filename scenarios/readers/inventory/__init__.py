"""Tables with a row for each cell or link."""

"""What every other stage speaks in: the plan, progress, wording, and atomic files."""

"""From a scenario to the variables and goals of the planning problem."""

"""The solver behind `centralized` and `static`. It shares no step with the distributed method."""

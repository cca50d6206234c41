"""Verdicts on an allocation, and the plan that reports them."""

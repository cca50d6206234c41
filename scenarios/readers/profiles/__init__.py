"""Slice profiles and service specifications, for `import`."""

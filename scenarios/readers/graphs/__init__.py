"""Topologies: graph files, and the links that they describe."""

"""Fitting a cell's equipment to delays that were measured on a real network."""

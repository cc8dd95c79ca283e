"""Estimates of a model's parameters, and how far to trust them."""

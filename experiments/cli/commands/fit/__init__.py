"""Fit a model to a record of your own."""

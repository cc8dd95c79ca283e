"""Estimators that take one sample at a time, and the arithmetic that they run in."""

"""Textbook analog problems, each a short script to copy.

Run one as `python -m experiments.classics.bessel`. Each has `build()`, which returns its patch, and
`measure(hardware)`, which runs it and returns the figures that the textbooks give.
"""

"""Experiments and studies: their settings, how they run, and their results."""

"""The papers' set-ups and the studies, with the command line and the reports."""

from experiments.catalog import find, run

__all__ = ["find", "run"]

"""The papers' set-ups and the studies, with the command line and the reports."""

from experiments.catalog import find, run
from experiments.papers import reproduce

__all__ = ["find", "reproduce", "run"]

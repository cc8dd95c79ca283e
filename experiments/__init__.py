"""The papers' set-ups and the studies, with the command line and the reports."""

from experiments.catalog import run

__all__ = ["run"]

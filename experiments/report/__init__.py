"""Self-contained HTML reports. `Page` builds one; each kind of report is a module here."""

from experiments.report.page import Page

__all__ = ["Page"]

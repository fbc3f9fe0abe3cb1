"""The results table as one static page, with the table itself beside it as CSV."""

from eigenforge_dashboard.report._writing import write_report

__all__ = ["write_report"]

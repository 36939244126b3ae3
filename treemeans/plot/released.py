"""``treemeans.plot.report`` is a released name. The report is built on the pictures, so it lives above them."""

from treemeans.report.page import report

__all__ = ["report"]

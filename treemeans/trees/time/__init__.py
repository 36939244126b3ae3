"""Lengths that are times: clocks, dates, and tips of known age."""

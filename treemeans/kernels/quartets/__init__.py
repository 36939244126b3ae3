"""Counting the quartets of gene trees, and the best tree for a table of such counts."""

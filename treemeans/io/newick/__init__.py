"""Newick, with what programs add to it."""

"""Geodesics in CAT(0) cube complexes."""

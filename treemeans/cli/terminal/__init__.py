"""Standard error and signals."""

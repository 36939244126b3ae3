"""Trees that lack taxa, as the solver sees them. Each is compared with a tree cut down to its own taxa."""

"""Rogues: taxa that wander from tree to tree, and so blur the consensus of the others."""

"""Trees that sum up a sample, and the annotators that put its figures on the nodes of a tree."""

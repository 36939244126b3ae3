"""From Newick text to nodes, and from nodes to splits."""

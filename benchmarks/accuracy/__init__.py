"""How near each summary of a sample comes to the true tree. docs/accuracy.md has the design and the results."""

"""Trees and samples of trees, as arrays."""

"""How firmly the polytomies of a centre hold."""

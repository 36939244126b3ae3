"""Centres of trees that lack taxa: a search among topologies, with lengths that are proved optimal for each."""

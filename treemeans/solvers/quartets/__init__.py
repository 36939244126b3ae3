"""The search for the tree that shares the most quartets with a sample."""

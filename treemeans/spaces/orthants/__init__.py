"""Tree space and the other orthant spaces, with the engine that they share."""

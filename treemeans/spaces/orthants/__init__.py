"""Tree space and the other orthant spaces, with the engine that they share."""

from treemeans.pickles import moved_from

__getattr__ = moved_from(__name__)

"""The trees that stand out, and what is wrong with them."""

from treemeans.pickles import moved_from

__getattr__ = moved_from(__name__)

"""The spaces in which centres are found."""

from treemeans.spaces.trees import TreeSpace

__all__ = ["TreeSpace"]

"""The `treemeans.trees.tree.Notation` behind ``Tree.from_newick`` and ``Tree.newick``."""

from collections.abc import Sequence

from treemeans.io.reader import as_sample, read_one
from treemeans.io.writer import Style, newick
from treemeans.trees.tree import Tree

__all__ = ["read_one", "write_one"]


def write_one(tree: Tree, outgroup: str | Sequence[str] | None, midpoint: bool, support: Sequence[Tree] | None) -> str:
    """The Newick text of a tree."""
    return newick(tree, Style(outgroup, midpoint, None if support is None else as_sample(support, missing=True)))

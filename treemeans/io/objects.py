"""Raw trees from nodes that are already linked, as those of NeXML and DendroPy are."""

import math
from array import array
from collections.abc import Iterable
from typing import Any, NamedTuple

from treemeans.io.naming import Names
from treemeans.io.raw import RawTree, parse_length
from treemeans.io.text.statements import MOST_NODES, MOST_TAXA, TOO_MANY_NODES, TOO_MANY_TAXA


class LinkedNode(NamedTuple):
    """A node's number of children, its name and length if it has them, and whether a list of taxa has that name."""

    children: int
    name: str | None
    length: str | None
    declared: bool = False


def fill(tree: RawTree, postorder: Iterable[LinkedNode], names: Names) -> None:
    """Give `tree` its nodes, under the rules on names, lengths and size that Newick obeys."""
    leaves, tree.children, tree.labels, tree.lengths = 0, array("i"), array("i"), array("d")
    for children, name, length, declared in postorder:
        if not children and not name:
            raise tree.error("a tip has no name")
        leaves += not children
        if leaves > MOST_TAXA or len(tree.children) >= MOST_NODES:
            raise tree.error(TOO_MANY_TAXA if leaves > MOST_TAXA else TOO_MANY_NODES)
        tree.children.append(children)
        tree.labels.append(names.number(name) if name and children < 2 else -1)
        tree.lengths.append(math.nan if length is None else parse_length(length, tree))
        if name and declared and children == 1:
            names.ancestors.add(tree.labels[-1])


def from_dendropy(source: Any, file: str, names: Names) -> RawTree:
    """The raw tree of a DendroPy tree."""
    tree = RawTree(file, None, 1, source.is_rooted, source.weight, name=source.label or "")
    fill(tree, map(_linked, source.postorder_node_iter()), names)
    return tree


def _linked(node: Any) -> LinkedNode:
    name, length = node.taxon.label if node.taxon else node.label, node.edge.length
    return LinkedNode(node.num_child_nodes(), str(name) if name else None, None if length is None else str(length))

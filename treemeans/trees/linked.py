"""A tree as linked nodes, for drawing it and for moving its root."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from treemeans.errors import InputError
from treemeans.options import Root
from treemeans.trees.names import find_taxa, listing
from treemeans.trees.node_table import NodeTable
from treemeans.trees.numbering import branching_clades
from treemeans.trees.tree import Tree
from treemeans.trees.written import lengths_of, places_of


@dataclass(eq=False, repr=False)
class Node:
    """A node and the edge above it. `taxon` and `split` are places in the tree's arrays, where they apply.

    `row` and `edge` are the rows of its `NodeTable` that have the data of the node and of the edge, or −1. They differ
    where a move of the root has turned the edge round.
    """

    length: float = 0.0
    taxon: int | None = None
    split: int | None = None
    row: int = -1
    edge: int = -1
    parent: Node | None = None
    children: list[Node] = field(default_factory=list)

    def adopt(self, *nodes: Node) -> Node:
        """Move `nodes` from their parents to this one, and return it."""
        for node in nodes:
            if node.parent:
                node.parent.children.remove(node)
            node.parent = self
            self.children.append(node)
        return self

    def descent(self) -> list[Node]:
        """This node and all below it, parents first."""
        nodes = [self]
        for node in nodes:
            nodes += node.children
        return nodes

    def ancestry(self) -> list[Node]:
        """The nodes from this one up to the root."""
        nodes = [self]
        while parent := nodes[-1].parent:
            nodes.append(parent)
        return nodes

    def depths(self) -> dict[Node, float]:
        """The distance down to each node."""
        depths = {self: 0.0}
        for node in self.descent():
            depths.update((child, depths[node] + child.length) for child in node.children)
        return depths


def unfold(tree: Tree) -> Node:
    """The root of `tree` as it is written."""
    table = tree.nodes
    nodes, taxa = _linked(table), len(tree.taxa)
    for node, place in zip(nodes, places_of(tree), strict=True):
        node.split = place - taxa if taxa <= place < taxa + len(tree.lengths) else None
    return nodes[0]


def _linked(table: NodeTable) -> list[Node]:
    """A node for each row. A sampled ancestor becomes a leaf on an edge of length 0."""
    nodes = [Node(length, row=row, edge=row) for row, length in enumerate(lengths_of(table).tolist())]
    for node, parent in zip(nodes[1:], table.parents[1:].tolist(), strict=True):
        nodes[parent].adopt(node)
    for node, taxon in zip(nodes, table.taxon.tolist(), strict=True):
        if taxon >= 0 and node.children:
            node.adopt(Node(taxon=taxon))
        elif taxon >= 0:
            node.taxon = taxon
    return nodes


def rerooted(table: NodeTable, root: Root) -> NodeTable:
    """The table with its root moved, if that is asked for. Children are then in the order of their first taxa."""
    if not root.moves:
        return table
    if table.dated:
        root.require_own()
    top = _linked(table)[0]
    while len(top.children) == 1 and top.children[0].children:
        top = top.children[0]
    top.parent = None
    top, first = reroot(top, table.taxa, root), dict[Node, int]()
    for node in reversed(top.descent()):
        node.children.sort(key=first.__getitem__)
        first[node] = first[node.children[0]] if node.taxon is None else node.taxon
    rows, waiting = dict[Node, int](), [top]
    while waiting:
        rows[node := waiting.pop()] = len(rows)
        waiting += reversed(node.children)
    own, edges = [node.row for node in rows], [-1 if node is top else node.edge for node in rows]
    # What had no length has none now, but the edges that the move has made up have one if any edge does.
    unmeasured = np.append(np.isnan(table.lengths), np.isnan(table.lengths[1:]).all())[edges]
    unmeasured[0] = True
    return replace(
        table,
        parents=np.array([rows[node.parent] if node.parent else -1 for node in rows], np.int32),
        taxon=np.array([-1 if node.taxon is None else node.taxon for node in rows], np.int32),
        lengths=np.where(unmeasured, np.nan, [node.length for node in rows]),
        columns={name: column.take(edges if column.on_edge else own) for name, column in table.columns.items()},
    )


def moves_root(table: NodeTable, root: Root) -> bool:
    """Whether `root` breaks up any clade of the tree, which it does not if the tree is rooted there already."""
    return root.moves and not {*branching_clades(table)} <= {0, *branching_clades(rerooted(table, root))}


def reroot(root: Node, taxa: Sequence[str], where: Root) -> Node:
    """Move the root, if asked, and return it. Every node that branches stays in the tree."""
    outgroup, midpoint = where.outgroup, where.midpoint
    if outgroup:
        leaves = sorted((node for node in root.descent() if not node.children), key=lambda leaf: leaf.taxon or 0)
        chosen = find_taxa([outgroup] if isinstance(outgroup, str) else outgroup, taxa)
        return _root_by_outgroup(root, leaves, set(chosen), taxa)
    return _root_at_midpoint(root) if midpoint and len(taxa) > 1 else root


def polytomies(root: Node, rooted: bool) -> dict[Node, int]:
    """The nodes of a tree as it unfolds that are not resolved, from the root down, and the edges that each lacks."""
    missing = {node: len(node.children) - (3 if node is root and not rooted else 2) for node in root.descent()}
    return {node: count for node, count in missing.items() if count > 0}


def _root_above(node: Node, height: float) -> Node:
    """Put the root on the edge above `node`. The edges on the way to the old root turn round, with their data."""
    path = node.ancestry()
    rest = node.length - min(max(height, 0.0), node.length)
    node.length -= rest  # In this order the two parts add up to the old length exactly.
    root = below = Node().adopt(node)
    edge = rest, node.split, node.edge
    for above in path[1:]:
        edge, (above.length, above.split, above.edge) = (above.length, above.split, above.edge), edge
        below.adopt(above)
        below = above
    if len(below.children) == 1 and below.parent:
        below.children[0].length += below.length
        below.parent.adopt(below.children[0]).children.remove(below)
    return root


def _root_by_outgroup(root: Node, leaves: list[Node], taxa: set[int], names: Sequence[str]) -> Node:
    inside = next((leaf for leaf in leaves if leaf.taxon not in taxa), None)
    if inside is None:
        raise InputError("the outgroup cannot be all the taxa")
    if len(root.children) == 2 and any(_taxa_below(child) == taxa for child in root.children):
        return root
    # Seen from a leaf of the ingroup, the outgroup must be a clade, or some branches of one polytomy.
    top, pure, count = _root_above(inside, 0), set[Node](), dict[Node, int]()
    for node in reversed(top.descent()):
        count[node] = sum(map(count.__getitem__, node.children)) + (node.taxon in taxa)
        if count[node] and pure.issuperset(node.children):
            pure.add(node)
        if count[node] == len(taxa):
            top = node
            break
    if top not in pure:
        branches = [child for child in top.children if count[child]]
        if strays := sorted(set[int]().union(*map(_taxa_below, branches)) - taxa):
            among = listing([names[taxon] for taxon in strays])
            raise InputError(
                f"the outgroup is not monophyletic: no branch separates it from the rest, as {among} would be within it"
            )
        top = top.adopt(Node().adopt(*branches)).children[-1]
    return _root_above(top, top.length / 2)


def _taxa_below(top: Node) -> set[int]:
    return {node.taxon for node in top.descent() if node.taxon is not None}


def _root_at_midpoint(root: Node) -> Node:
    """The leaf farthest from any point is one end of a longest path, and the leaf farthest from it the other."""

    def farthest(top: Node, other_than: Node | None) -> tuple[Node, float]:
        leaves = [item for item in top.depths().items() if not item[0].children and item[0] is not other_than]
        return max(leaves, key=lambda item: item[1])

    start = farthest(root, None)[0]
    node, depth = farthest(_root_above(start, 0), start)
    height = depth / 2
    while height > node.length and node.parent and node.parent.parent:
        height, node = height - node.length, node.parent
    return _root_above(node, height)

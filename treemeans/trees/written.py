"""Between a tree as it is written and the point of tree space that it stands for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from treemeans.arrays import Flags, Floats, Ids
from treemeans.trees.names import name_key, spelling
from treemeans.trees.node_table import Column, NodeTable, unfolded
from treemeans.trees.splits import locate
from treemeans.trees.time.clocks import LEVEL
from treemeans.trees.tree import Tree, own_nodes, trusted_tree, with_nodes


def lengths_of(table: NodeTable) -> Floats:
    """The lengths as they count: 0 where one is negative or missing, but 1 for every edge if all are missing."""
    lengths = np.ones(len(table)) if np.isnan(table.lengths[1:]).all() else np.fmax(table.lengths, 0.0)
    lengths[0] = 0.0
    return lengths


def written_tree(table: NodeTable, rooted: bool) -> Tree:
    """The tree that is written as `table`."""
    tree = _point(table, lengths_of(table), table.taxa, rooted)
    if np.isnan(table.lengths[1:]).all():
        # The two edges at a root that does not count are one edge.
        tree = trusted_tree(tree.taxa, rooted, tree.splits, np.sign(tree.lengths), np.sign(tree.pendants))
    return with_nodes(tree, table)


def clades_of(table: NodeTable, taxa: tuple[str, ...], rooted: bool) -> Tree:
    """A tree on some of the table's `taxa` with every edge that is written, even one of length 0."""
    return _point(table, np.ones(len(table)), taxa, rooted)


def _point(table: NodeTable, lengths: Floats, taxa: tuple[str, ...], rooted: bool) -> Tree:
    from treemeans.kernels.postorder import Postorder
    from treemeans.trees.building import from_postorder

    order = postorder_rows(table)
    nodes = Postorder(table.children[order], _taxon_among(table, taxa)[order], lengths[order], np.array([len(table)]))
    return from_postorder(taxa, rooted, [range(1)], lambda _: nodes)[0]


def postorder_rows(table: NodeTable) -> Ids:
    """The rows in the order in which their nodes' text ends: children before parents, and otherwise as written."""
    return np.lexsort((-np.arange(len(table)), np.array(table.ends))).astype(np.int32)


def taxa_among(names: Sequence[str], taxa: Sequence[str]) -> list[int]:
    """The place among `taxa` of each name, or −1. Letter case matters only where it tells taxa apart."""
    spelled, folded = ({key(name): place for place, name in enumerate(taxa)} for key in (spelling, name_key))
    places = [spelled.get(spelling(name), -1) for name in names]
    taken = set(places)
    for own, name in enumerate(names):
        if places[own] < 0 and (place := folded.get(name_key(name), -1)) not in taken:
            places[own] = place
            taken.add(place)
    return places


def _taxon_among(table: NodeTable, taxa: Sequence[str]) -> Ids:
    """The place among `taxa` of each row's taxon, or −1."""
    return np.array([*taxa_among(table.taxa, taxa), -1], np.int32)[table.taxon]


def places_of(tree: Tree, among: Tree | None = None) -> list[int]:
    """For each row of `tree.nodes`, its place among the nodes of that tree's arrays, or of those of `clades_of` it.

    Places count the tips in the order of the taxa, then the splits, then the root. A row that is none of those has −1:
    it does not branch, or its edge has length 0, or its taxa are left out. With no root, two rows can be one edge.
    """
    table, among = own_nodes(tree), among or tree
    if table is None:
        if among is tree:
            return unfolded(tree.taxa, tree.splits, tree.lengths, tree.pendants)[1]
        table = tree.nodes
    taxon, parents, count = _taxon_among(table, among.taxa).tolist(), table.parents.tolist(), len(among.taxa)
    clades, branches = [1 << own if own >= 0 else 0 for own in taxon], [int(own >= 0) for own in taxon]
    for row in range(len(table) - 1, 0, -1):
        clades[parents[row]] |= clades[row]
        branches[parents[row]] += clades[row] > 0
    everything, size = (1 << count) - 1, 8 * among.splits.shape[1]
    inner = [row for row, own in enumerate(branches) if own > 1]
    sides = (clades[row] ^ everything if clades[row] & 1 and not among.rooted else clades[row] for row in inner)
    bits = np.frombuffer(b"".join(side.to_bytes(size, "little") for side in sides), "<u8").reshape(
        len(inner), size // 8
    )
    places = [own if branching == 1 else -1 for own, branching in zip(taxon, branches, strict=True)]
    for row, split in zip(inner, locate(among.splits, bits.astype(np.uint64)).tolist(), strict=True):
        places[row] = count + len(among.lengths) if clades[row] == everything else count + split if split >= 0 else -1
    return places


def with_figures(tree: Tree, columns: Mapping[str, Column], among: Tree | None = None) -> NodeTable:
    """The nodes of `tree` with more columns, which have a value for each of the places of `places_of`."""
    places = places_of(tree, among)
    return tree.nodes.with_columns({name: column.take(places) for name, column in columns.items()})


def contracted(table: NodeTable, gone: Flags) -> NodeTable:
    """The table without the inner nodes that are `gone`, whose children pass to their parents.

    The other edges keep their lengths, unless those are times. Then the children's edges grow, to keep their ages.
    """
    depths, parents = lengths_of(table), table.parents
    for row in range(1, len(table)):
        depths[row] += depths[parents[row]]
    tips = depths[table.children == 0]
    timed = table.dated or bool(np.ptp(tips) <= LEVEL * tips.max())
    return _without_rows(table, gone, grown=timed)


def without_taxa(table: NodeTable, names: Sequence[str]) -> NodeTable:
    """The table without some tips, and without the nodes that no longer branch. Edges that then meet are joined."""
    kept = np.ones(len(table.taxa) + 1, np.bool_)
    kept[taxa_among(names, table.taxa)], kept[-1] = False, False
    alive = kept[table.taxon]
    branches = alive.astype(np.int64)
    for row in range(len(table) - 1, 0, -1):
        branches[table.parents[row]] += branches[row] > 0
    gone = (branches == 0) | ((branches == 1) & ~alive & ((table.children > 1) | (table.taxon >= 0)))
    taxon = np.where(alive, np.cumsum(kept)[table.taxon] - 1, -1).astype(np.int32)
    fewer = _without_rows(replace(table, taxa=tuple(compress(table.taxa, kept)), taxon=taxon), gone, grown=True)
    return replace(fewer, lengths=np.append(table.lengths[0], fewer.lengths[1:]))


def ancestors_as_leaves(table: NodeTable) -> NodeTable:
    """The table with each sampled ancestor as the first child of its node, on an edge of length 0."""
    ancestors, rows = (table.taxon >= 0) & (table.children > 0), np.arange(len(table))
    if not ancestors.any():
        return table
    after, moved = rows[ancestors] + 1, np.append(rows + np.cumsum(ancestors) - ancestors, -1).astype(np.int32)
    return replace(
        table,
        parents=np.insert(moved[table.parents], after, moved[after - 1]),
        taxon=np.insert(np.where(ancestors, np.int32(-1), table.taxon), after, table.taxon[ancestors]),
        lengths=np.insert(table.lengths, after, np.nan if np.isnan(table.lengths[1:]).all() else 0.0),
        columns={name: column.take(np.insert(rows, after, -1).tolist()) for name, column in table.columns.items()},
    )


def _without_rows(table: NodeTable, gone: Flags, grown: bool) -> NodeTable:
    """The children of a node that is `gone` pass to its parent, and their edges may have `grown` by its own."""
    lengths, parents = table.lengths.copy(), table.parents.copy()
    for row in np.flatnonzero(gone[parents[1:]]) + 1:
        if grown:
            pair = lengths[[row, parents[row]]]
            lengths[row] = np.nan if np.isnan(pair).all() else np.nansum(pair)
        parents[row] = parents[parents[row]]
    rows, renumbered = np.flatnonzero(~gone), np.append(np.cumsum(~gone) - 1, -1).astype(np.int32)
    columns = {name: column.take(rows.tolist()) for name, column in table.columns.items()}
    return replace(
        table, parents=renumbered[parents[rows]], taxon=table.taxon[rows], lengths=lengths[rows], columns=columns
    )

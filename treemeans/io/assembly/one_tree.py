"""Turn one tree as it was written into a `Tree` whose nodes keep all of that."""

import re
from collections import Counter
from typing import Any

import numpy as np

from treemeans.errors import InputError
from treemeans.io.ape import newick_if_phylo
from treemeans.io.assembly.assemble import decide_rooting
from treemeans.io.assembly.census import Census, Edits
from treemeans.io.formats import read_trees
from treemeans.io.naming import Names
from treemeans.io.newick.notes import value_of
from treemeans.io.raw import Extras, Note, RawTree, columns
from treemeans.trees.node_table import LABEL, Column, NodeTable, Spelling, unused_name
from treemeans.trees.tree import Tree
from treemeans.trees.written import written_tree

# Programs write support on the node below its edge. These are the keys and the labels that are known to be such.
_SUPPORT_KEY = re.compile(
    r"prob|post|support|boot|bearing|rival|length|label|transfer|quartet|discord|undecided|[gs][CDN]|B$"
)
_SUPPORT_LABEL = re.compile(r"(?>[-+\d./eE?%]|NA)*+|\[.*\]", re.DOTALL)


def assemble_one(raw: RawTree, names: Names, rooted: bool | None, edits: Edits) -> Tree:
    """The tree of `raw`, which has its notes. Unless `rooted` says, its rooting is decided as a sample's is."""
    census = Census([raw], names.listed([raw]), names.ancestors, edits)
    taxa, taxon_of = census.numbered(frozenset(census.counts))
    labels, children, lengths = columns([raw])
    order, parents = _preorder(children.tolist())
    notes, taxon = raw.notes() if raw.notes else [[] for _ in order], taxon_of[labels]
    # The label of a sampled ancestor is its name.
    found = _columns([[note for note in notes[node] if note.style != "label" or taxon[node] < 0] for node in order])
    label_columns = tuple(name for name, one in found.items() if one.spelling and one.spelling.style == "label")
    parts = np.array(parents, np.int32), taxon[order], lengths[order]
    return written_tree(
        NodeTable(taxa, *parts, found, label_columns, raw.name, raw.tags), decide_rooting([raw], rooted)[0]
    )


def _preorder(children: list[int]) -> tuple[list[int], list[int]]:
    """The places in postorder of the nodes in preorder, and the row of each one's parent."""
    below, open_subtrees = list[list[int]](), list[int]()
    for node, count in enumerate(children):
        below.append([open_subtrees.pop() for _ in range(count)])
        open_subtrees.append(node)
    order, parents, waiting = list[int](), list[int](), [(len(children) - 1, -1)]
    while waiting:
        node, parent = waiting.pop()
        waiting += [(child, len(order)) for child in below[node]]
        order.append(node)
        parents.append(parent)
    return order, parents


def _columns(notes: list[list[Note]]) -> dict[str, Column]:
    """A column for each key. One that a node has twice, as BEAST's may be on both sides of the colon, gets two."""
    cells: dict[tuple[str, str, int], dict[int, Note]] = {}
    for row, own in enumerate(notes):
        seen = Counter[tuple[str, str]]()
        for note in own:
            seen[note.key, note.style] += 1
            cells.setdefault((note.key, note.style, seen[note.key, note.style]), {})[row] = note
    found: dict[str, Column] = {}
    for (key, style, _), own_notes in sorted(cells.items(), key=lambda item: item[0][1] != "label"):
        slot = next((note.slot for note in own_notes.values() if note.slot), "node")
        texts = tuple(own_notes[row].text if row in own_notes else None for row in range(len(notes)))
        as_text = style in ("label", "verbatim")
        values = texts if as_text else tuple(None if text is None else value_of(text) for text in texts)
        if style == "label":
            with_figures = any(kind == "in label" for _, kind, _ in cells)
            on_edge = with_figures or all(_SUPPORT_LABEL.fullmatch(text) for text in texts if text)
        else:
            on_edge = style == "in label" or (slot != "node" and style != "NHX") or bool(_SUPPORT_KEY.match(key))
        name = LABEL if style == "label" else unused_name(key, found)
        found[name] = Column(values, on_edge, spelling=Spelling(key, slot, style, texts))
    return found


def written_as(item: Any) -> Tree:
    """The tree of a Newick string, or of a DendroPy tree, with all that is written on it."""
    if hasattr(item, "seed_node"):
        item = item.as_string("newick", suppress_annotations=False, preserve_spaces=True, unquoted_underscores=True)
    if not isinstance(item := newick_if_phylo(item), str):
        raise InputError(f"this takes one tree, not a {type(item).__name__}: treemeans.read_tree reads one from a file")
    trees = read_trees([item], "the tree", names := Names(), extras=Extras(notes=True))
    if len(trees) > 1:
        raise InputError(f"this takes one tree, not {len(trees):,}")
    return assemble_one(trees[0], names, None, Edits())

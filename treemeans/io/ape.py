"""The trees of R's package ape, as reticulate passes them: a ``phylo`` is a dictionary of its fields.

Its nodes are numbered from 1: the tips, then the root, then the others. ``ape.R`` is the half that runs in R.
"""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from treemeans.errors import InputError
from treemeans.io.newick.writing import labels_of
from treemeans.points import is_phylo
from treemeans.trees.tree import Tree
from treemeans.trees.written import ancestors_as_leaves

_NEEDS_NO_QUOTES = re.compile(r"[\w./+-]*", re.ASCII)


def r_script() -> str:
    """The R file that lets ape's trees go in and out. In R, run ``source(tm$r_script())`` once.

    Returns
    -------
    str
        Its path.

    Examples
    --------
    >>> import treemeans as tm
    >>> tm.r_script().endswith("ape.R")
    True
    """
    return str(Path(__file__).with_suffix(".R"))


def newick_if_phylo(item: Any) -> Any:
    """The Newick text of a ``phylo``, with every digit, so that it is read by the rules of a file. Else `item`."""
    if not is_phylo(item):
        return item
    # By itself reticulate drops the tip labels that trees share, and all but one of the trees that share a name.
    if "edge" not in item or "tip.label" not in item:
        raise InputError("to pass a multiPhylo, first run source(tm$r_script()) in R. Pass a list as unname(trees)")
    tips, inner = _vector(item["tip.label"]), _vector(item.get("node.label"))
    edges, root = np.ravel(item["edge"]), len(tips) + 1
    if len(edges) % 2 or sorted([root, *edges[1::2].tolist()]) != [*range(1, len(edges) // 2 + 2)]:
        raise InputError("the edges of this phylo do not lead once to each node but the root: see ape::checkValidPhylo")
    edges = edges.reshape(-1, 2)
    if len(lengths := _vector(item.get("edge.length")) or [math.nan] * len(edges)) != len(edges):
        raise InputError(f"this phylo has {len(edges):,} edges and {len(lengths):,} lengths")
    labels = dict(enumerate(map(_label, tips + inner), 1))
    below: dict[int, list[tuple[int, str]]] = {}
    for (parent, child), length in zip(edges.astype(int).tolist(), lengths, strict=True):
        below.setdefault(parent, []).append((child, _length(length)))
    # As for ape::is.rooted, an edge above the root makes a tree rooted, however many children the root has.
    stem = _vector(item.get("root.edge"))
    parts, reached = ["[&R] " if stem else ""], 0
    waiting: list[tuple[int, str] | str] = [(root, _length(stem[0]) + ";" if stem else ";")]
    while waiting:
        if isinstance(step := waiting.pop(), str):
            parts.append(step)
            continue
        node, after = step
        reached, end = reached + 1, labels.get(node, "") + after
        if node < root or node not in below:
            parts.append(end if node < root else after)
            continue
        parts.append("(")
        waiting += [f"){end}", *[piece for child in reversed(below[node]) for piece in (",", child)][1:]]
    if reached <= len(edges):
        raise InputError("the edges of this phylo do not join every node to the root: see ape::checkValidPhylo")
    return "".join(parts)


def phylo_fields(tree: Tree) -> dict[str, Any]:
    """The fields of the ``phylo`` of a tree as it is written, with its labels. The edges come row after row."""
    # ape has no sampled ancestors, so each becomes a tip on an edge of length 0.
    nodes = ancestors_as_leaves(tree.nodes)
    is_tip = nodes.children == 0
    rows = np.argsort(~is_tip, kind="stable")
    numbers, tips = np.argsort(rows) + 1, int(is_tip.sum())
    fields: dict[str, Any] = {
        "edge": np.column_stack([numbers[nodes.parents[1:]], numbers[1:]]).ravel().tolist(),
        "Nnode": len(nodes) - tips,
        "tip.label": [nodes.taxa[taxon] for taxon in nodes.taxon[is_tip].tolist()],
    }
    if not np.isnan(nodes.lengths[1:]).all():
        fields["edge.length"] = nodes.lengths[1:].tolist()
    if any(labels := labels_of(nodes, nodes.label_columns)):
        fields["node.label"] = [labels[row] for row in rows[tips:]]
    # ape takes a tree with an edge above its root to be rooted, and one with none only if the root has two children.
    if tree.rooted and (nodes.children[0] > 2 or not np.isnan(nodes.lengths[0])):
        fields["root.edge"] = float(np.nan_to_num(nodes.lengths[0]))
    return fields


def _vector(field: Any) -> list[Any]:
    """R's vector of one item arrives as that item."""
    return [] if field is None else field if isinstance(field, list) else np.ravel(field).tolist()


def _length(length: float) -> str:
    return "" if math.isnan(length) else f":{length!r}"


def _label(label: Any) -> str:
    text = f"{label:.15g}".replace("nan", "") if isinstance(label, float) else str(label)
    # ape::read.tree leaves a label in the quotes that its file gave it.
    if _NEEDS_NO_QUOTES.fullmatch(text) or re.fullmatch(r"'(?:[^']|'')*'", text):
        return text
    return "'" + text.replace("'", "''") + "'"

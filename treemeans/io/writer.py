"""Trees as Newick, NEXUS or NeXML text that keeps every digit. All that is written on a node comes from its columns."""

import os
import warnings
from collections.abc import Sequence

from treemeans.errors import InputError, InputWarning
from treemeans.io.newick.writing import write_newick
from treemeans.io.nexus.writing import write_nexus
from treemeans.io.output import suffix_of
from treemeans.options import Root
from treemeans.trees.linked import rerooted
from treemeans.trees.sample import Sample
from treemeans.trees.tree import Tree

_SUFFIXES = {".nex": "nexus", ".nexus": "nexus", ".nxs": "nexus", ".nexml": "nexml", ".xml": "nexml"}


def format_of(file: str | os.PathLike[str] | None) -> str:
    """The format that a file's name suggests."""
    return _SUFFIXES.get(suffix_of(file), "newick")


def dumps(trees: Sequence[Tree], format: str, root: Root) -> str:
    """The text of a file of a sample, or of trees on the same taxa. Only NEXUS keeps a sample's weights."""
    weights = trees.weights if isinstance(trees, Sample) else None
    if format != "nexus" and weights is not None and len(trees) > 1:
        warnings.warn("the trees' weights are not written: only NEXUS keeps them", InputWarning, stacklevel=3)
    tables, rooted = (rerooted(tree.nodes, root) for tree in trees), trees[0].rooted or root.moves
    taxa = trees.taxa if isinstance(trees, Sample) else trees[0].taxa
    if format == "newick":
        return "\n".join(write_newick(table, rooted) for table in tables)
    if format == "nexus":
        return write_nexus(taxa, rooted, tables, weights)
    if format == "nexml":
        from treemeans.io.nexml.writing import write_nexml

        return write_nexml(taxa, rooted, tables)
    raise InputError(f"there is no format {format!r}: the formats are newick, nexus and nexml")

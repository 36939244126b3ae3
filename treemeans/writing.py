"""Write trees, with their support if asked. This is also the `treemeans.trees.tree.Notation` behind ``Tree.newick``."""

from collections.abc import Sequence
from pathlib import Path

from treemeans.io.output import replacing
from treemeans.io.reader import FileName, Trees, as_sample, read_one
from treemeans.io.writer import dumps, format_of
from treemeans.options import Root
from treemeans.summaries.annotators import annotate
from treemeans.summaries.job import Request
from treemeans.trees.sample import Sample, altered, require_match
from treemeans.trees.tree import Tree

__all__ = ["read_one", "write", "write_one"]


def write(
    trees: Trees,
    file: FileName,
    *,
    format: str | None = None,
    outgroup: str | Sequence[str] | None = None,
    midpoint: bool = False,
    support: Sample | None = None,
) -> None:
    """Write a tree, or many, to a file, which is replaced only by a whole result.

    Parameters
    ----------
    trees
        A tree, or a sample. NEXUS and NeXML get every column of a tree's `nodes`. Newick gets its labels, and the
        comments that it was read with.
    file
        The path, or "-" for standard output.
    format
        "newick", "nexus" or "nexml". By default the file's suffix decides, and else Newick.
    outgroup, midpoint
        Put the root on the edge to this taxon or these taxa, or at the middle of the longest path.
    support
        Label each internal edge with the share of this sample that has its split.

    Raises
    ------
    InputError
        If the file cannot be written, there is no such format, or the root cannot be moved as asked.
    """
    text = dumps(_supported(trees, support), format or format_of(file), Root(outgroup, midpoint))
    with replacing(Path(file)) as output:
        output.write(f"{text}\n".encode())


def write_one(tree: Tree, root: Root, support: Sequence[Tree] | None) -> str:
    """The Newick text of a tree."""
    return dumps([tree] if support is None else _supported(tree, support), "newick", root)


def _supported(trees: Trees, support: Trees | None) -> Sample:
    sample = as_sample(trees, missing=True, nodes=True)
    if support is None:
        return sample
    others = as_sample(support, missing=True)
    for tree in sample:
        require_match(tree, others)
    return altered(sample, _given=tuple(annotate(tree, others, Request()) for tree in sample))

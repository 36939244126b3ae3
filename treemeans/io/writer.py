"""Trees as Newick, NEXUS or NeXML text that keeps every digit."""

import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from treemeans.errors import InputError, InputWarning
from treemeans.io.nexml import write_nexml
from treemeans.io.output import replacing, suffix_of
from treemeans.io.reader import FileName, Trees, as_sample
from treemeans.trees.nodes import Node, unfold
from treemeans.trees.sample import Sample, require_match
from treemeans.trees.support import Support, edge_support
from treemeans.trees.tree import Tree
from treemeans.trees.weights import normalise

_SUFFIXES = {".nex": "nexus", ".nexus": "nexus", ".nxs": "nexus", ".nexml": "nexml", ".xml": "nexml"}


class Style(NamedTuple):
    """Where written trees have their root, the sample whose support their edges show, and each split's bootstrap."""

    outgroup: str | Sequence[str] | None = None
    midpoint: bool = False
    support: Sample | None = None
    bootstrap: Sequence[float] | None = None

    def lay_out(self, tree: Tree) -> tuple[Node, list[Support]]:
        """The root to write, and the support of each split, if there is to be any."""
        root = unfold(tree, self.outgroup, self.midpoint)
        if self.support is None:
            return root, []
        require_match(tree, self.support)
        edges = edge_support(tree, self.support, normalise(self.support.weights, len(self.support)))
        if self.bootstrap is not None:
            edges = [edge._replace(bootstrap=share) for edge, share in zip(edges, self.bootstrap, strict=True)]
        return root, edges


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
    format
        "newick", "nexus" or "nexml". By default the file's suffix decides, and else Newick.
    outgroup, midpoint
        Put the root on the edge to this taxon or these taxa, or at the middle of the longest path.
    support
        Label each internal edge with the share of this sample that has its split.
    """
    text = dumps(as_sample(trees), format or format_of(file), Style(outgroup, midpoint, support))
    with replacing(Path(file)) as output:
        output.write(f"{text}\n".encode())


def format_of(file: FileName | None) -> str:
    """The format that a file's name suggests."""
    return _SUFFIXES.get(suffix_of(file), "newick")


def dumps(trees: Sequence[Tree], format: str, style: Style) -> str:
    """The text of a file of trees on the same taxa. Only NEXUS keeps a sample's weights."""
    if format != "nexus" and isinstance(trees, Sample) and trees.weights is not None and len(trees) > 1:
        warnings.warn("the trees' weights are not written: only NEXUS keeps them", InputWarning, stacklevel=3)
    if format == "newick":
        return "\n".join(newick(tree, style) for tree in trees)
    rooted = trees[0].rooted or bool(style.outgroup) or style.midpoint
    if format == "nexus":
        return _nexus(trees, rooted, style)
    if format == "nexml":
        layouts = (style.lay_out(tree) for tree in trees)
        return write_nexml(trees[0].taxa, rooted, ((root, list(map(_share, edges))) for root, edges in layouts))
    raise InputError(f"there is no format {format!r}: the formats are newick, nexus and nexml")


def newick(tree: Tree, style: Style) -> str:
    """One tree, with any support as the labels of its nodes."""
    return _brackets(tree, style, [_quote(name, r"[\w.\-/|+]+") for name in tree.taxa], _share)


def _nexus(trees: Sequence[Tree], rooted: bool, style: Style) -> str:
    names = [_quote(name, r"[\w.]+") for name in trees[0].taxa]
    keys = [str(number) for number in range(1, len(names) + 1)]
    weights = trees.weights if isinstance(trees, Sample) else None
    lines = ["#NEXUS", "BEGIN TAXA;", f"\tDIMENSIONS NTAX={len(names)};", "\tTAXLABELS"]
    lines += [*(f"\t\t{name}" for name in names), "\t;", "END;", "BEGIN TREES;", "\tTRANSLATE"]
    lines += [",\n".join(f"\t\t{key} {name}" for key, name in zip(keys, names, strict=True)), "\t;"]
    for index, tree in enumerate(trees):
        tags = ("[&R]" if rooted else "[&U]") + ("" if weights is None else f" [&W {float(weights[index])!r}]")
        lines.append(f"\tTREE tree_{index + 1} = {tags} {_brackets(tree, style, keys, _annotation)}")
    return "\n".join([*lines, "END;"])


def _share(edge: Support) -> str:
    """A node's label. Two kinds of support are joined by a slash, as IQ-TREE joins them."""
    return f"{edge.share:.6g}" + ("" if edge.bootstrap is None else f"/{edge.bootstrap:.6g}")


def _annotation(edge: Support) -> str:
    lengths = (
        f",length_mean={edge.mean!r},length_median={edge.median!r},length_95%_range={{{edge.low!r},{edge.high!r}}}"
    )
    bootstrap = "" if edge.bootstrap is None else f",bootstrap={edge.bootstrap:.6g}"
    return f"{edge.share:.6g}[&support={edge.share:.6g}{bootstrap}{lengths if edge.share else ''}]"


def _quote(name: str, bare: str) -> str:
    return name if re.fullmatch(bare, name) else "'" + name.replace("'", "''") + "'"


def _brackets(tree: Tree, style: Style, names: list[str], label: Callable[[Support], str]) -> str:
    root, support = style.lay_out(tree)
    parts: list[str] = []
    todo: list[Node | str] = [";", root]
    while todo:
        item = todo.pop()
        if isinstance(item, str):
            parts.append(item)
        elif item.taxon is not None:
            parts.append(f"{names[item.taxon]}:{item.length!r}")
        else:
            note = label(support[item.split]) if support and item.split is not None else ""
            todo.append(")" if item is root else f"){note}:{item.length!r}")
            for child in reversed(item.children):
                todo += (child, ",")
            todo[-1] = "("
    return "".join(parts)

"""Trees as Newick, NEXUS or NeXML text that keeps every digit."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from treemeans.errors import InputError, InputWarning
from treemeans.io.nexml import write_nexml
from treemeans.io.output import replacing, suffix_of
from treemeans.io.reader import FileName, Trees, as_sample
from treemeans.trees.ages import DatedTree, place_of, require_own_root
from treemeans.trees.clocks import in_time
from treemeans.trees.nodes import Node, unfold
from treemeans.trees.sample import Sample, require_match
from treemeans.trees.support import Support, edge_support
from treemeans.trees.tree import Tree
from treemeans.trees.weights import normalise

_SUFFIXES = {".nex": "nexus", ".nexus": "nexus", ".nxs": "nexus", ".nexml": "nexml", ".xml": "nexml"}
# FigTree's own settings, with which it opens a dated tree with its bars and a time axis. Other programs skip them.
_FIGTREE = """BEGIN FIGTREE;
\tset nodeBars.isShown=true;
\tset nodeBars.displayAttribute="height_95%_HPD";
\tset scaleBar.isShown=false;
\tset scaleAxis.isShown=true;
\tset scaleAxis.reverseAxis=true;
END;"""


class Style(NamedTuple):
    """Where written trees have their root, the sample whose support their edges show, and each split's bootstrap."""

    outgroup: str | Sequence[str] | None = None
    midpoint: bool = False
    support: Sample | None = None
    bootstrap: Sequence[float] | None = None

    def lay_out(self, tree: Tree) -> tuple[Node, list[Support]]:
        """The root to write, and the support of each split, if there is to be any."""
        if isinstance(tree, DatedTree):
            require_own_root(self.outgroup, self.midpoint)
        root = unfold(tree, self.outgroup, self.midpoint)
        if self.support is None:
            return root, []
        require_match(tree, self.support)
        sample = in_time(self.support) if isinstance(tree, DatedTree) else self.support
        edges = edge_support(tree, sample, normalise(sample.weights, len(sample)))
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
    trees
        A tree, or a sample. NEXUS has the ages of a `DatedTree`, under the names that TreeAnnotator gives them.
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
    given = [trees] if isinstance(trees, Tree) else list(trees) if isinstance(trees, Iterator) else trees
    written: Sequence[Tree] = as_sample(given, missing=True)
    if isinstance(given, list | tuple) and any(isinstance(tree, DatedTree) for tree in given):
        written = [own if isinstance(own, DatedTree) else tree for own, tree in zip(given, written, strict=True)]
    style = Style(outgroup, midpoint, None if support is None else as_sample(support, missing=True))
    text = dumps(written, format or format_of(file), style)
    with replacing(Path(file)) as output:
        output.write(f"{text}\n".encode())


def format_of(file: FileName | None) -> str:
    """The format that a file's name suggests."""
    return _SUFFIXES.get(suffix_of(file), "newick")


def dumps(trees: Sequence[Tree], format: str, style: Style) -> str:
    """The text of a file of a sample, or of trees on the same taxa. Only NEXUS keeps a sample's weights."""
    if format != "nexus" and isinstance(trees, Sample) and trees.weights is not None and len(trees) > 1:
        warnings.warn("the trees' weights are not written: only NEXUS keeps them", InputWarning, stacklevel=3)
    if format == "newick":
        return "\n".join(newick(tree, style) for tree in trees)
    rooted = trees[0].rooted or bool(style.outgroup) or style.midpoint
    taxa = trees.taxa if isinstance(trees, Sample) else trees[0].taxa
    if format == "nexus":
        return _nexus(trees, taxa, rooted, style)
    if format == "nexml":
        layouts = (_lay_out_on(taxa, tree, style) for tree in trees)
        return write_nexml(taxa, rooted, ((root, list(map(_share, edges))) for root, edges in layouts))
    raise InputError(f"there is no format {format!r}: the formats are newick, nexus and nexml")


def newick(tree: Tree, style: Style) -> str:
    """One tree, with any support as the labels of its nodes."""
    root, edges = style.lay_out(tree)
    names = [_quote(name, r"[\w.\-/|+]+") for name in tree.taxa]
    return _brackets(root, names, lambda node: _share(edges[node.split]) if edges and node.split is not None else "")


def _lay_out_on(taxa: Sequence[str], tree: Tree, style: Style) -> tuple[Node, list[Support]]:
    """`Style.lay_out`, with each leaf numbered among `taxa`, of which the tree may lack some."""
    root, edges = style.lay_out(tree)
    if len(tree.taxa) < len(taxa):
        places = {name: place for place, name in enumerate(taxa)}
        for node in root.descent():
            node.taxon = None if node.taxon is None else places[tree.taxa[node.taxon]]
    return root, edges


def _nexus(trees: Sequence[Tree], taxa: Sequence[str], rooted: bool, style: Style) -> str:
    names = [_quote(name, r"[\w.]+") for name in taxa]
    keys = [str(number) for number in range(1, len(names) + 1)]
    weights = trees.weights if isinstance(trees, Sample) else None
    lines = ["#NEXUS", "BEGIN TAXA;", f"\tDIMENSIONS NTAX={len(names)};", "\tTAXLABELS"]
    lines += [*(f"\t\t{name}" for name in names), "\t;", "END;", "BEGIN TREES;", "\tTRANSLATE"]
    lines += [",\n".join(f"\t\t{key} {name}" for key, name in zip(keys, names, strict=True)), "\t;"]
    any_dated = False
    for index, tree in enumerate(trees):
        root, edges = _lay_out_on(taxa, tree, style)
        tags = ("[&R]" if rooted else "[&U]") + ("" if weights is None else f" [&W {float(weights[index])!r}]")
        lines.append(f"\tTREE tree_{index + 1} = {tags} {_brackets(root, keys, partial(_annotation, tree, edges))}")
        any_dated |= isinstance(tree, DatedTree)
    return "\n".join([*lines, "END;", *[_FIGTREE] * any_dated])


def _share(edge: Support) -> str:
    """A node's label. Two kinds of support are joined by a slash, as IQ-TREE joins them."""
    return f"{edge.share:.6g}" + ("" if edge.bootstrap is None else f"/{edge.bootstrap:.6g}")


def _annotation(tree: Tree, edges: list[Support], node: Node) -> str:
    """What follows a node in NEXUS. A dated tree has no labels, as FigTree would stop to ask what they mean."""
    edge = edges[node.split] if edges and node.split is not None else None
    if isinstance(tree, DatedTree):
        return f"[&{','.join(_age_fields(tree, node) + (_edge_fields(edge) if edge else []))}]"
    return f"{edge.share:.6g}[&{','.join(_edge_fields(edge))}]" if edge else ""


def _edge_fields(edge: Support) -> list[str]:
    fields = [f"support={edge.share:.6g}"] + ([] if edge.bootstrap is None else [f"bootstrap={edge.bootstrap:.6g}"])
    if edge.share:
        fields += [f"length_mean={edge.mean!r}", f"length_median={edge.median!r}"]
        fields += [f"length_95%_range={{{edge.low!r},{edge.high!r}}}"]
    return fields


def _age_fields(tree: DatedTree, node: Node) -> list[str]:
    mean, median, low, high, least, greatest, posterior = (float(ages[place_of(node, tree)]) for ages in tree.ages)
    fields = [f"height={mean!r}", f"height_median={median!r}", f"height_95%_HPD={{{low!r},{high!r}}}"]
    return [*fields, f"height_range={{{least!r},{greatest!r}}}", *[f"posterior={posterior!r}"] * bool(node.children)]


def _quote(name: str, bare: str) -> str:
    return name if re.fullmatch(bare, name) else "'" + name.replace("'", "''") + "'"


def _brackets(root: Node, names: list[str], note: Callable[[Node], str]) -> str:
    parts: list[str] = []
    todo: list[Node | str] = [";", root]
    while todo:
        item = todo.pop()
        if isinstance(item, str):
            parts.append(item)
        elif item.taxon is not None:
            parts.append(f"{names[item.taxon]}{note(item)}:{item.length!r}")
        else:
            todo.append(f"){note(item)}" + ("" if item is root else f":{item.length!r}"))
            for child in reversed(item.children):
                todo += (child, ",")
            todo[-1] = "("
    return "".join(parts)

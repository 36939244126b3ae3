"""What the picture of a tree shows of its support, whichever program wrote it: figures, pies, and their meanings."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from treemeans.errors import InputError, worded
from treemeans.io.newick.writing import labels_of
from treemeans.plot.canvas import shorten
from treemeans.plot.palette import BLUE, BROWN, FAINT, ORANGE
from treemeans.trees.node_table import LABEL, Column, NodeTable
from treemeans.trees.sample import Sample

# The share and the colour of each slice of a pie.
Slices = Sequence[tuple[float, str]]

# The columns in which programs give support from 0 to 1, and what each is a share of, if it is one of trees.
_SUPPORTS = {
    "support": "trees",
    "posterior": "trees",
    "prob": "trees",
    "pp1": "",
    "quartet": "quartets",
    "transfer": "",
}
_POSTERIOR, _CONCORDANCE = "posterior probability (%)", "gene concordance (%)"
# The names that IQ-TREE and RAxML give to their files of bootstrap trees.
_BOOTSTRAPS = re.compile(r"(\.ufboot|\.boottrees|\.raxml\.bootstraps|RAxML_bootstrap\.[^/]*)(\.gz)?$")
_MEANINGS = {
    LABEL: "the tree's own support values",
    "posterior": _POSTERIOR,
    "prob": _POSTERIOR,
    "transfer": "transfer bootstrap expectation",
    "quartet": "quartet support (%)",
    "pp1": "local posterior probability",
    "bootstrap": "bootstrap support of the mean (%)",
}


def support_shown(nodes: NodeTable) -> dict[str, Column]:
    """The columns that label the edges unless others are asked for: the tree's labels, or else any support."""
    known = {
        name: replace(nodes[name], share_of=nodes[name].share_of or whose)
        for name, whose in _SUPPORTS.items()
        if name in nodes and all(value is None or (is_number(value) and 0 <= value <= 1) for value in nodes[name])
    }
    # ASTRAL's labels can be a whole list of figures.
    if not nodes.label_columns or (nodes.label_columns == (LABEL,) and "pp1" in known):
        return dict(list(known.items())[:1])
    # Our own NEXUS has its support both as labels and by name, which says what the labels are.
    for name, column in known.items() if nodes.label_columns == (LABEL,) else ():
        if labels_of(nodes, [name])[1:] == [label.removesuffix(".0") for label in labels_of(nodes, [LABEL])[1:]]:
            return {name: column}
    return {name: nodes[name] for name in nodes.label_columns}


def is_number(value: Any) -> bool:
    """Whether a value is a finite number."""
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def text_of(value: Any, column: Column) -> str:
    """A figure as it stands beside its edge."""
    if isinstance(value, tuple):
        return shorten(", ".join(text_of(item, column) for item in value))
    if isinstance(value, str):
        # A label may be figures with slashes between them, and more digits than there is room for.
        with suppress(ValueError):
            return "/".join(f"{float(part):.3g}" if "." in part else str(int(part)) for part in value.split("/"))
    if value is None or isinstance(value, str):
        return shorten(value or "")
    if column.share_of:
        return "<1" if 0 < value < 0.005 else f"{100 * value:.0f}"
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def shares_in(column: Column) -> dict[int, float]:
    """Support from 0 to 1 by row, from a column of shares, of percentages, or of labels that end in either."""
    found: dict[int, float] = {}
    for row, value in enumerate(column):
        with suppress(TypeError, ValueError):
            found[row] = float(value.rpartition("/")[2] if isinstance(value, str) else value)
    most = max(found.values(), default=0)
    return {row: share / (100 if most > 1 else 1) for row, share in found.items()} if most <= 100 else {}


def meaning(columns: Mapping[str, Column], sample: Sample | None, of_genes: bool) -> str:
    """What the figures beside the edges are. Trees may be known to be `of_genes`, which no file says."""

    def of(name: str, column: Column) -> str:
        if name != "support" or not column.share_of:
            return _MEANINGS.get(name) or shorten(name) + " (%)" * bool(column.share_of)
        if sample is None:
            return "support (% of trees)"
        if sample.present is not None:
            return f"{_CONCORDANCE}, among the decisive gene trees"
        runs = sample.origins.runs if sample.origins else ()
        if runs and all(run.mcmc for run in runs):
            return _POSTERIOR
        if runs and all(_BOOTSTRAPS.search(run.file) for run in runs):
            return "bootstrap support (%)"
        whole = f"the {len(sample):,} trees" + ", by weight" * _weighted(sample)
        return _CONCORDANCE if of_genes else f"support (% of {whole})"

    return " / ".join(map(of, columns, columns.values()))


def _weighted(sample: Sample) -> bool:
    return sample.weights is not None and bool(np.ptp(sample.weights) > 0)


class Pies(NamedTuple):
    """The slices of each row that has a pie, and the title and the colours of their key."""

    rows: dict[int, Slices]
    title: str
    key: list[tuple[str, str]]


# Neighbouring slices differ in lightness too, since a thin slice shows little of its hue.
_COLOURS = (BLUE, ORANGE, BROWN, FAINT)
# The shares that IQ-TREE and ASTRAL write, with a title and the meaning of each.
_WRITTEN_PIES = {
    ("gCF", "gDF1", "gDF2", "gDFP"): (
        "the decisive gene trees",
        ("concordant (gCF)", "first alternative (gDF1)", "second alternative (gDF2)", "paraphyletic (gDFP)"),
    ),
    ("q1", "q2", "q3"): ("quartets", ("concordant (q1)", "first alternative (q2)", "second alternative (q3)")),
}


def has_pies(nodes: NodeTable) -> bool:
    """Whether a tree has the figures for `pies_of`."""
    return all(name in nodes for name in ("bearing", "support", "rival_support", "conflict"))


def pies_of(nodes: NodeTable, sample: Sample | None) -> Pies:
    """The shares of all trees that agree with each edge, as PhyParts has them, or else another program's figures.

    If the sample is unknown, they are shares of the trees that have the taxa to test the edge. So they are if it has
    weights, since the tree tells only how many trees those are, and not what they weigh.
    """
    weighted = sample is not None and _weighted(sample)
    trees = None if sample is None or weighted else len(sample)
    rows: dict[int, Slices] = {}
    if has_pies(nodes):
        columns = (nodes[name] for name in ("bearing", "support", "rival_support", "conflict"))
        for row, (bearing, support, rival, conflict) in enumerate(zip(*columns, strict=True)):
            if bearing and all(map(is_number, (support, conflict))):
                shares = [one * bearing / (trees or bearing) for one in (support, rival or 0, conflict - (rival or 0))]
                rows[row] = list(zip([max(one, 0) for one in (*shares, 1 - sum(shares))], _COLOURS, strict=True))
        said = ("concordant", "most common conflicting split", "other conflicting splits", "uninformative")
        whole = f"all {trees:,} trees" if trees else "the decisive trees" + ", by weight" * weighted
        return Pies(rows, whole, list(zip(_COLOURS, said, strict=True)))
    for names, (title, meanings) in _WRITTEN_PIES.items():
        if all(name in nodes for name in names[:3]):
            for row, figures in enumerate(zip(*(nodes[name] for name in names if name in nodes), strict=True)):
                with suppress(TypeError, ValueError, ZeroDivisionError):
                    shares = [float(figure) for figure in figures]
                    # Older versions of IQ-TREE leave out the last of their percentages.
                    shares += [max(100 - sum(shares), 0)] * (len(names) - len(shares))
                    rows[row] = [(share / sum(shares), colour) for share, colour in zip(shares, _COLOURS, strict=False)]
            return Pies(rows, title, list(zip(_COLOURS, meanings, strict=False)))
    remedy = worded("treemeans annotate TREE GENES --pies --plot FILE", "support=genes")
    raise InputError(f"pies need the gene trees, as this tree has no concordance factors: use {remedy}")

"""The list of annotators, and the one place where a tree gets the figures of a sample."""

from collections.abc import Callable
from dataclasses import replace
from pkgutil import resolve_name
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from treemeans.summaries.job import SUPPORT_COLUMNS, Job, Request
from treemeans.trees.node_table import LABEL, UNDECIDED, Column
from treemeans.trees.numbering import numbered
from treemeans.trees.sample import Sample
from treemeans.trees.time.clocks import in_time
from treemeans.trees.tree import Tree, own_nodes, with_nodes
from treemeans.trees.weights import shares_of
from treemeans.trees.written import clades_of, contracted, with_figures, written_tree

# Shares that are equal on paper differ by less than this.
SHARE_ROUNDING = 1e-9


class Annotator(NamedTuple):
    """`home` is "module:function", which is imported when it is `wanted`. It takes a `Job`, and returns columns."""

    home: str
    wanted: Callable[[Request], bool] = lambda request: True


ANNOTATORS = [
    Annotator("treemeans.summaries.edges.support:support_columns"),
    Annotator("treemeans.summaries.edges.support:bootstrap_column", lambda request: request.bootstrap is not None),
    Annotator(
        "treemeans.summaries.edges.comparison:comparison_columns",
        lambda request: request.rivals or request.discordance or request.support == "transfer",
    ),
    Annotator(
        "treemeans.summaries.edges.quartet_support:quartet_columns",
        lambda request: request.quartets or request.support == "quartet",
    ),
    Annotator("treemeans.summaries.traits:trait_columns"),
]


def annotate(tree: Tree, sample: Sample, request: Request, weights: ArrayLike | None = None) -> Tree:
    """A tree `with_sample_figures`, and then `finished`."""
    return finished(with_sample_figures(tree, sample, request, weights), sample, request, weights)


def with_sample_figures(tree: Tree, sample: Sample, request: Request, weights: ArrayLike | None = None) -> Tree:
    """The same tree, with the sample's figures as columns of its nodes.

    A tree with its own table of nodes may have more taxa than the sample, and another rooting.
    """
    written = own_nodes(tree)
    clades = clades_of(written, sample.taxa, sample.rooted) if written else tree
    # The lengths of a dated tree are times, so those of the sample that stand beside them must be too.
    job = Job(clades, in_time(sample) if written and written.dated else sample, shares_of(sample, weights), request)
    columns: dict[str, Column] = {}
    for annotator in ANNOTATORS:
        if annotator.wanted(request):
            columns |= resolve_name(annotator.home)(job)
    if written:
        # Anyone's own tree may have edges that no tree can test. A share of 0 would say that the trees reject them.
        tested = [place if count else -1 for place, count in enumerate(columns["bearing"])]
        columns |= {name: columns[name].take(tested) for name in ("support", "rival_support") if name in columns}
    nodes, figure = with_figures(tree, columns, clades), SUPPORT_COLUMNS[request.support]
    labels = [LABEL] * (LABEL in nodes.label_columns) + [name for name in (figure, "bootstrap") if name in columns]
    return with_nodes(tree, replace(nodes, label_columns=tuple(labels)))


def finished(tree: Tree, sample: Sample, request: Request, weights: ArrayLike | None = None) -> Tree:
    """A tree that has its figures, with its weak edges contracted, its lengths as times, and its nodes numbered.

    The first two are done only if they are requested. For dating, the sample must be `ready_to_date`.
    """
    shares = tree.nodes[SUPPORT_COLUMNS[request.support]]
    weak = np.array([share is not None and share < request.min_support - SHARE_ROUNDING for share in shares])
    if request.min_support:
        weak |= np.array([count == 0 for count in tree.nodes["bearing"]])
    # An arbitrary edge may have no figure, or one that only ties with its rival's.
    if request.min_support and UNDECIDED in tree.nodes:
        weak |= np.array([marked is True for marked in tree.nodes[UNDECIDED]])
    if weak.any():
        tree = written_tree(contracted(tree.nodes, weak), tree.rooted)
    if request.dated:
        from treemeans.summaries.dating.ages import date

        tree = date(tree, sample, weights, offset=request.offset, youngest=request.youngest, threads=request.threads)
    return numbered(tree, sample.rooted)

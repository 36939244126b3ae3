"""The list of annotators, and the one place where a tree gets the figures of a sample."""

from collections.abc import Callable
from dataclasses import replace
from pkgutil import resolve_name
from typing import NamedTuple

from numpy.typing import ArrayLike

from treemeans.summaries.job import Job, Request
from treemeans.trees.clocks import in_time
from treemeans.trees.node_table import LABEL, Column
from treemeans.trees.sample import Sample, require_match
from treemeans.trees.tree import Tree, own_nodes, with_nodes
from treemeans.trees.weights import shares_of
from treemeans.trees.written import clades_of, with_figures


class Annotator(NamedTuple):
    """`home` is "module:function", which is imported when it is `wanted`. It takes a `Job`, and returns columns."""

    home: str
    wanted: Callable[[Request], bool] = lambda request: True


ANNOTATORS = [
    Annotator("treemeans.summaries.support:support_columns"),
    Annotator("treemeans.summaries.support:bootstrap_column", lambda request: request.bootstrap is not None),
    Annotator("treemeans.summaries.rivals:rival_columns", lambda request: request.rivals),
]


def annotate(tree: Tree, sample: Sample, request: Request, weights: ArrayLike | None = None) -> Tree:
    """The same tree, with the sample's figures as columns of its nodes. To be dated, the sample must be ready."""
    require_match(tree, sample)
    if request.dated:
        from treemeans.summaries.ages import date

        tree = date(tree, sample, weights)
    written = own_nodes(tree)
    clades = clades_of(written, sample.taxa, sample.rooted) if written else tree
    # The lengths of a dated tree are times, so those of the sample that stand beside them must be too.
    job = Job(clades, in_time(sample) if written and written.dated else sample, shares_of(sample, weights), request)
    columns: dict[str, Column] = {}
    for annotator in ANNOTATORS:
        if annotator.wanted(request):
            columns |= resolve_name(annotator.home)(job)
    nodes = with_figures(tree, columns, clades)
    labels = [LABEL] * (LABEL in nodes.label_columns) + [name for name in ("support", "bootstrap") if name in columns]
    return with_nodes(tree, replace(nodes, label_columns=tuple(labels)))

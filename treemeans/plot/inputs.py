"""What the pictures of trees take, and its checks."""

from collections.abc import Mapping, Sequence
from typing import Any

from treemeans.errors import InputError, option, worded
from treemeans.io.reader import as_sample
from treemeans.options import Root
from treemeans.plot.canvas import shorten
from treemeans.plot.timeline import Date, Timeline, timeline
from treemeans.points import point_of
from treemeans.solvers.result import Result
from treemeans.trees.sample import Sample
from treemeans.trees.tree import Tree

TreeLike = Tree | Result[Tree] | str


def as_trees(items: Sequence[Any], like: Sample | None = None) -> Sample:
    """Trees, Newick strings and solvers' results as one sample, each with any data on its nodes."""
    if any(isinstance(item, Sample) for item in items):
        raise InputError("this draws a tree, not a Sample: give one of its trees, or treemeans.mean(sample)")
    return as_sample(list(map(point_of, items)), like, nodes=True)


def named(things: Any, argument: str, example: str) -> Mapping[str, Any]:
    """An argument that must give a name to each of its things."""
    if not isinstance(things, Mapping):
        raise InputError(f"{argument} takes a dict of names, such as {example}, not a {type(things).__name__}")
    return things


def length_unit_of(trees: Sequence[Tree], unit: str | None) -> str:
    """What follows the number of a scale bar."""
    if unit and all(one.nodes.dated for one in trees):
        raise InputError(f"a dated tree has no scale bar: give the unit of its axis with {option('time_unit')}")
    return shorten(unit or "", 32)


def timeline_of(trees: Sequence[Tree], youngest: Date | None, unit: str | None) -> Timeline:
    """How the ages of those that are dated are labelled."""
    if (youngest is not None or unit) and not any(one.nodes.dated for one in trees):
        raise InputError(f"only a dated tree has a time axis: see {worded('--dated', 'treemeans.dated')}")
    return timeline(youngest, unit and shorten(unit, 24))


def drawn_root(shown: Tree, root: Root) -> Root:
    """Where the root is drawn: as asked, or at the midpoint if nothing else gives the tree one."""
    return Root(root.outgroup, root.midpoint or not (root.outgroup or shown.rooted))

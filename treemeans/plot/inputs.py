"""What the pictures of trees take, and its checks."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from treemeans.errors import InputError, option, worded
from treemeans.io.reader import as_sample
from treemeans.options import Root
from treemeans.plot.canvas import short_names, shorten
from treemeans.plot.options import PlotOptions
from treemeans.plot.timeline import Timeline, timeline
from treemeans.plot.tip_labels import labelled, labels_of
from treemeans.points import point_of
from treemeans.solvers.result import Result
from treemeans.trees.origins import has_lengths
from treemeans.trees.sample import Sample
from treemeans.trees.time.dates import checked_offset
from treemeans.trees.tree import Tree

TreeLike = Tree | Result[Tree] | str
# A label that the user chose is cut to more characters than a name is.
LONGEST_LABEL = 80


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


def options_of(arguments: Mapping[str, Any]) -> PlotOptions:
    """Those of a picture's arguments that are options, checked, and with any file of labels read."""
    # The argument `bootstrap` has the shares themselves, where the option is a number of replicates.
    given = {
        one.name: arguments[one.name] for one in fields(PlotOptions) if one.name in arguments.keys() - {"bootstrap"}
    }
    given |= {"labels": labels_of(given.get("labels")), "offset": checked_offset(given.get("offset", 0.0))}
    return PlotOptions(**given)


def fitted(options: PlotOptions, tree: Tree, sample: Sample | None) -> PlotOptions:
    """A summary of trees that have no lengths is a cladogram, unless its own lengths are asked for."""
    made_up = sample is not None and not has_lengths(sample) and np.allclose(tree.pendants, 1) and not tree.nodes.dated
    return replace(options, cladogram=True) if made_up and not (options.to_scale or options.lengthen) else options


def length_unit_of(trees: Sequence[Tree], unit: str | None) -> str:
    """What follows the number of a scale bar."""
    if unit and all(one.nodes.dated for one in trees):
        raise InputError(f"a dated tree has no scale bar: give the unit of its axis with {option('time_unit')}")
    return shorten(unit or "", 32)


def timeline_of(trees: Sequence[Tree], options: PlotOptions) -> Timeline:
    """How the ages of those that are dated are labelled."""
    unit = options.time_unit
    if (options.youngest is not None or unit or options.time_axis or options.offset) and not any(
        one.nodes.dated for one in trees
    ):
        raise InputError(f"only a dated tree has a time axis: see {worded('--dated', 'treemeans.dated')}")
    return timeline(options.youngest, unit and shorten(unit, 24), options.time_axis)


def tip_names(taxa: tuple[str, ...], options: PlotOptions) -> list[str]:
    """What stands at each tip. In italics a name is that of a species, with spaces for its underscores."""
    given = {} if options.labels is None else labelled(taxa, options.labels)
    return [
        shorten(given[taxon], LONGEST_LABEL) if taxon in given else short.replace("_", " ") if options.italic else short
        for taxon, short in short_names(taxa).items()
    ]


def drawn_root(shown: Tree, root: Root) -> Root:
    """Where the root is drawn: as asked, or at the midpoint if nothing else gives the tree one."""
    return Root(root.outgroup, root.midpoint or not (root.outgroup or shown.rooted))

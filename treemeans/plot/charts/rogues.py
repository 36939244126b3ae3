"""Where the trees put each rogue, on the tree of the other taxa."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from treemeans.errors import InputError, option, worded
from treemeans.io.reader import Trees, as_sample
from treemeans.options import Outgroup, Root
from treemeans.plot.charts.rogue_panels import draw_panels, panel_of
from treemeans.plot.inputs import options_of, tip_names
from treemeans.plot.options import PlotOptions
from treemeans.plot.tip_labels import TipLabels
from treemeans.stats.rogue_taxa import finding
from treemeans.stats.rogue_taxa.places import Place, commonest_places
from treemeans.stats.rogue_taxa.runs import drawn
from treemeans.trees.linked import Node, reroot, unfold
from treemeans.trees.names import find_taxa, listing
from treemeans.trees.node_names import CladeNames
from treemeans.trees.pruning import pruned
from treemeans.trees.sample import Sample
from treemeans.trees.tree import Tree
from treemeans.trees.weights import shares_of
from treemeans.wording import counted

# So many rogues get a panel, with so many of their places, unless all are asked for. Rarer places get no mark.
MOST_ROGUES, MOST_PLACES, LEAST_SHARE = 4, 12, 0.01
# A larger tree shows only the way to each place, and its other clades are folded.
MOST_UNFOLDED = 32
# So many trees have a say in where an unrooted tree is drawn from.
MIDPOINTS = 15


def rogues(
    sample: Trees,
    found: finding.Rogues | None = None,
    *,
    taxa: str | Sequence[str] | None = None,
    outgroup: Outgroup = None,
    midpoint: bool = False,
    labels: TipLabels = None,
    italic: bool = False,
    full: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """For each rogue, the majority-rule tree of the other taxa, with the share of the trees that put it at each place.

    Parameters
    ----------
    sample
        The trees, which may lack taxa.
    found
        What `treemeans.stats.rogues` returns for them. By default that is worked out.
    taxa
        The taxa to place, which need not be rogues. By default the four worst rogues.
    outgroup, midpoint, labels, italic, ax
        As for `tree`.
    full
        Show every rogue, every place and every taxon. By default a large tree is folded but for the commonest places.

    Returns
    -------
    Axes
        Those drawn on.

    Raises
    ------
    InputError
        If `found` is not of this sample, or a name is none of its taxa.
    """
    options = options_of(locals())
    trees, chosen = as_sample(sample, missing=True), [taxa] if isinstance(taxa, str) else taxa or ()
    found = finding.rogues(trees, places=0) if found is None else found
    if not isinstance(found, finding.Rogues):
        raise InputError(f"this takes what treemeans.stats.rogues returns, not a {type(found).__name__}")
    if not {*found.taxa, *found.tree.taxa} <= set(trees.taxa):
        raise InputError("these rogues were found in a sample with other taxa")
    return draw_rogues(trees, found, replace(options, rogues=chosen), ax)


def draw_rogues(sample: Sample, found: finding.Rogues, options: PlotOptions, ax: Axes | None = None) -> Axes:
    """The picture of `rogues`."""
    asked = [sample.taxa[taxon] for name in options.rogues for taxon in find_taxa([name], sample.taxa)]
    shown = list(dict.fromkeys(asked)) or found.taxa[: None if options.full else MOST_ROGUES]
    naming = worded("treemeans plot rogues --rogue NAME", "taxa=")
    if not shown:
        advice = f"To see where the trees put any taxon, use {naming}."
        return draw_panels([], ["No rogues were found.", advice], options, ax)
    others, names = _without(found.tree, shown), dict(zip(sample.taxa, tip_names(sample.taxa, options), strict=True))
    places, root = _places(sample, others, options.full), _rooted(others, sample, options)
    tips, folded = [names[name] for name in others.taxa], len(others.taxa) > MOST_UNFOLDED and not options.full
    # The list of rogues numbers the nodes of its own tree, so those of any other would refer to nothing.
    number = CladeNames(others).number if others.taxa == found.tree.taxa else lambda _: None
    panels = [panel_of(names[name], places.get(name, ()), root, others, tips, folded, number) for name in shown]
    left_out = len(sample.taxa) - len(others.taxa)
    what = "majority-rule tree" if sample.present is None else "tree of the branches with majority support,"
    notes = [f"The {what} without {shown[0] if left_out == 1 else f'{left_out:,} taxa'}. Branch lengths are not shown."]
    notes += ["Shares are of the trees that have the rogue."] * (sample.present is not None)
    if not sample.rooted and not options.outgroup:
        notes.append("The tree is unrooted, and drawn from near the trees' midpoints.")
    if any(mark and mark.node for panel in panels for one in panel.branches for mark in (one.sister, one.within)):
        notes.append(
            f"Nodes are numbered as by {worded('treemeans rogues', 'treemeans.stats.rogues')}, not as in the mean."
        )
    notes += [f"Triangles are folded clades, which {option('full', True)} unfolds."] * folded
    if rest := found.taxa[len(shown) :] * (not asked):
        remedy = f"{naming} or {option('full', True)}"
        notes.append(
            f"{counted(len(rest), 'more rogue')} ({listing([names[name] for name in rest], 2)}): see {remedy}."
        )
    return draw_panels(panels, notes, options, ax)


def _without(tree: Tree, taxa: Sequence[str]) -> Tree:
    kept = np.array([name not in taxa for name in tree.taxa])
    if kept.sum() < 2:
        raise InputError("a taxon can be placed only on a tree of two others or more")
    return pruned(Sample.from_trees([tree]), kept)[0]


def _places(sample: Sample, others: Tree, full: bool) -> dict[str, Sequence[Place]]:
    """Those that are worth a mark, for each taxon that the tree lacks."""
    shares, own = shares_of(sample), set(others.taxa)
    kept = np.array([name in own for name in sample.taxa])
    found = commonest_places(sample, shares, kept, others, len(sample) if full else MOST_PLACES)
    return {
        name: [place for place in places if full or place.share >= min(LEAST_SHARE, places[0].share)]
        for name, places in zip(compress(sample.taxa, ~kept), found, strict=False)
    }


def _rooted(others: Tree, sample: Sample, options: PlotOptions) -> Node:
    """The tree as it is drawn, with larger clades first. A rogue cannot serve in its outgroup."""
    given = [options.outgroup] if isinstance(options.outgroup, str) else options.outgroup or []
    outgroup = [sample.taxa[taxon] for taxon in find_taxa(given, sample.taxa) if sample.taxa[taxon] in others.taxa]
    if given and not outgroup:
        raise InputError(f"the outgroup is left out of this tree as a rogue: give {option('outgroup')} another taxon")
    if not outgroup and (options.midpoint or not others.rooted):
        outgroup = _beyond_the_midpoints(others, sample)
    root = reroot(unfold(others), others.taxa, Root(outgroup))
    sizes = dict[Node, int]()
    for node in reversed(root.descent()):
        sizes[node] = sum(map(sizes.__getitem__, node.children)) or 1
        node.children.sort(key=lambda child: -sizes[child])
    return root


def _beyond_the_midpoints(others: Tree, sample: Sample) -> list[str]:
    """The clade that best matches how the trees' midpoints part the taxa. The tree has no lengths to find its own."""
    rows, shares = drawn(shares_of(sample), MIDPOINTS)
    sides = {name: np.zeros(len(rows)) for name in sample.taxa}
    for column, row in enumerate(rows.tolist()):
        tree = sample[row]
        for sign, top in zip((1, -1), reroot(unfold(tree), tree.taxa, Root(midpoint=True)).children, strict=False):
            for name in _names_below(top, tree):
                sides[name][column] = sign
    nodes, sums = unfold(others).descent(), dict[Node, Any]()
    for node in reversed(nodes):
        sums[node] = sum(map(sums.__getitem__, node.children)) if node.taxon is None else sides[others.taxa[node.taxon]]
    return _names_below(max(nodes[1:], key=lambda node: np.abs(2 * sums[node] - sums[nodes[0]]) @ shares), others)


def _names_below(top: Node, tree: Tree) -> list[str]:
    return [tree.taxa[node.taxon] for node in top.descent() if node.taxon is not None]

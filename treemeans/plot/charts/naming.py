"""What the charts call taxa and clades, so that each can be found on the picture of the tree."""

from collections.abc import Collection

from treemeans.errors import worded
from treemeans.plot.canvas import short_names, shorten
from treemeans.plot.tip_labels import TipLabels, labelled, labels_of
from treemeans.trees.node_names import CladeNames
from treemeans.trees.tree import Tree

# A clade is named by two taxa and a rival by several, so each gets fewer characters than it does at a tip.
LONGEST_NAME = 26


def shown_names(taxa: tuple[str, ...], labels: TipLabels, most: int = LONGEST_NAME) -> dict[str, str]:
    """Each taxon's label if it has one, and else its name, cut to length."""
    given = {} if (read := labels_of(labels)) is None else labelled(taxa, read)
    return {**short_names(taxa, most), **{taxon: shorten(label, 2 * most) for taxon, label in given.items()}}


def clade_names(tree: Tree, labels: TipLabels) -> CladeNames:
    """The names of the tree's clades."""
    return CladeNames(tree, shown=shown_names(tree.taxa, labels).__getitem__)


def numbers_note(texts: Collection[str]) -> list[str]:
    """Where to find the nodes, if these texts name any."""
    picture = worded("treemeans plot tree --node-numbers", "treemeans.plot.tree(tree, node_numbers=True)")
    return [f"The nodes are numbered by {picture}."] * any("node " in text for text in texts)

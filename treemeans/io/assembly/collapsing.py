"""Contract the edges whose labels say that they are poorly supported."""

import math
import warnings
from array import array

import numpy as np

from treemeans.arrays import Flags, Floats
from treemeans.errors import InputError, InputWarning, option
from treemeans.io.newick.extras import figures_in
from treemeans.io.raw import RawTree

Collapse = float | str | None


def parse_thresholds(collapse: Collapse) -> tuple[float, ...]:
    """The least support that an edge needs: one number, or one for each figure of labels such as 80/95."""
    thresholds = figures_in(str(collapse))
    if not all(map(math.isfinite, thresholds)):
        raise InputError(f"{option('collapse')} takes a support value, such as 50, 0.5 or 80/95, not {collapse}")
    return thresholds


def weak_edges(trees: list[RawTree], thresholds: tuple[float, ...], rooted: bool) -> list[Flags]:
    """For each tree, the nodes whose edges are to be contracted. An edge with no number is kept."""
    _check_scale([tree.supports for tree in trees if tree.supports is not None], thresholds)
    return [_weak_nodes(tree, thresholds, rooted) for tree in trees]


def _check_scale(supports: list[Floats], thresholds: tuple[float, ...]) -> None:
    """A threshold on the wrong scale would collapse every branch, or hardly any."""
    labelled = [own for own in supports if not np.isnan(own).all()]
    flag = option("collapse", "/".join(f"{threshold:g}" for threshold in thresholds))
    if not labelled:
        raise InputError(f"{flag} needs numbers as the labels of internal nodes, and no tree has any")
    if (most := max(own.shape[1] for own in labelled)) < len(thresholds):
        raise InputError(f"{flag} has {len(thresholds)} figures, and no label has more than {most}")
    if most > len(thresholds):
        which = "the last" if len(thresholds) == 1 else f"the last {len(thresholds)}"
        _warn(f"the labels have {most} figures, and {flag} is compared with {which}: give one for each, as in 80/95")
    for place, threshold in enumerate(thresholds, -len(thresholds)):
        tops = np.array([np.fmax.reduce(own[:, place]) for own in labelled if own.shape[1] >= -place])
        if threshold > 1 >= np.fmax.reduce(tops):
            raise InputError(f"the labels are shares from 0 to 1, so {flag} would collapse every branch")
        if threshold > 1 and (shares := np.count_nonzero((tops > 0) & (tops <= 1))):
            _warn(f"{shares:,} of the trees have no label above 1, so {flag} collapses all their labelled branches")
        if 0 < threshold < 1 < np.fmax.reduce(tops):
            _warn(f"the labels go up to {np.fmax.reduce(tops):g}, so {flag} collapses few branches")


def _weak_nodes(tree: RawTree, thresholds: tuple[float, ...], rooted: bool) -> Flags:
    children, weak = np.frombuffer(tree.children, np.intc), np.zeros(len(tree.children), np.bool_)
    if tree.supports is None:
        return weak
    width = min(len(thresholds), tree.supports.shape[1])
    weak[children > 0] = (tree.supports[:, -width:] < thresholds[-width:]).any(axis=1)
    weak &= children > 1
    weak[(top := tree.top) :] = False
    if not rooted and children[top] == 2:
        # The two edges at the root are one, whichever has the label. If it leads to a leaf, it stays.
        # The first child ends at the last place where just one subtree is open.
        sides = [int(np.flatnonzero(np.cumsum(1 - children[:top]) == 1)[-1]), top - 1]
        sides = [int(np.flatnonzero(children[: side + 1] != 1)[-1]) for side in sides]
        weak[sides] = weak[sides].any() and children[sides].all()
    # A node with one child follows that child, and continues its edge.
    for node in np.flatnonzero(children[:top] == 1).tolist():
        weak[node] = weak[node - 1]
    return weak


def hand_lengths_down(tree: RawTree, weak: Flags) -> None:
    """Add the length of each weak edge to those below it, so that every node that is left keeps its age."""
    lengths, owed = array("d", tree.lengths), [0.0]
    for node in reversed(range(len(lengths))):
        lengths[node] += owed.pop()
        owed += [lengths[node] if weak[node] else 0.0] * tree.children[node]
    tree.lengths = lengths


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)

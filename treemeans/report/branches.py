"""The branches of a polytomy, in words."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from treemeans.trees.clade_names import REST, outermost
from treemeans.trees.names import listing, name_key

if TYPE_CHECKING:
    from treemeans.stats.polytomies.stickiness import Polytomy
    from treemeans.trees.node_names import CladeNames

# How many of the branches that a split would join are named.
MOST_JOINED = 6


def outer_branch(polytomy: Polytomy, rooted: bool) -> int | None:
    """The place of the branch that leads to the rest of the tree, if one does."""
    if not rooted:
        return outermost(polytomy.branches)
    # A node that lacks k edges has k + 2 children, which come first. The root has no other branch.
    return len(polytomy.branches) - 1 if len(polytomy.branches) > polytomy.missing_edges + 2 else None


def branch_lines(polytomy: Polytomy, rooted: bool, names: CladeNames) -> list[tuple[str, tuple[str, ...]]]:
    """A line for each branch, with the taxa that it stands for. The outer one comes last, and lists none."""
    outer = outer_branch(polytomy, rooted)
    inner = [(names.name(taxa), taxa) for place, taxa in enumerate(polytomy.branches) if place != outer]
    if outer is None:
        return inner
    rest = polytomy.branches[outer]
    return [*inner, (f"{REST} ({listing(rest) if len(rest) <= 2 else f'{len(rest):,} taxa'})", ())]


def joined(polytomy: Polytomy, split: frozenset[str], rooted: bool, names: CladeNames) -> str:
    """The branches that a split would join: those away from the outer one or, if there is none, the fewer."""
    inside, outer = [taxa[0] in split for taxa in polytomy.branches], outer_branch(polytomy, rooted)
    side = rooted or (2 * sum(inside) <= len(inside) if outer is None else not inside[outer])
    inner = sorted(set(range(len(inside))) - {outer}, key=lambda place: name_key(polytomy.branches[place][0]))
    name = partial(names.name, brief=True)
    chosen, left = ([name(polytomy.branches[k]) for k in inner if inside[k] == own] for own in (side, not side))
    if len(chosen) > MOST_JOINED and len(left) < len(chosen):
        return f"all but {listing(left, MOST_JOINED)}"
    if len(chosen) > MOST_JOINED:
        chosen[MOST_JOINED - 1 :] = [f"{len(chosen) - MOST_JOINED + 1:,} more branches"]
    return " + ".join(chosen)

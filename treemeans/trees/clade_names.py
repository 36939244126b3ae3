"""Short names for sets of taxa that have no tree to be found on. `node_names` has those that do."""

from collections.abc import Sequence
from itertools import accumulate

from treemeans.trees.names import listing

REST = "the rest"
# The characters that a set's taxa may take up in its name, and on a line of its own. The first is always given.
ROOM, LINE = 32, 72


def set_name(taxa: Sequence[str], room: int = ROOM) -> str:
    """A taxon, or in brackets as many as fit and a count of the others. No two clades of one tree get one name."""
    return taxa[0] if len(taxa) == 1 else f"({some_names(taxa, room)})"


def some_names(taxa: Sequence[str], room: int) -> str:
    """As many as fit in so many characters, and a count of the others."""
    fitting = max(1, sum(end <= room + 2 for end in accumulate(len(name) + 2 for name in taxa[:room])))
    # "and 1 more" is about as long as the name that it would stand for.
    return listing(taxa, len(taxa) if fitting >= len(taxa) - 1 else fitting)


def outermost(branches: Sequence[Sequence[str]]) -> int | None:
    """With no root, the outer branch of a node is the one that is larger than any other, unless it is quick to name."""
    *_, second, first = sorted(map(len, branches))
    return [*map(len, branches)].index(first) if first > max(second, 2) else None

"""Which splits conflict, on which trees' taxa they do, and the fewest taxa without which none would."""

import numpy as np

from treemeans.arrays import Flags, Floats

# The search for the fewest taxa tries every choice until it has made this many tables of conflicts, or tables of this
# many cells in all. It then keeps the best so far.
MOST_TABLES, MOST_CELLS = 300, 2_000_000
# Whether a tree bears on a split is judged by so many of the splits that conflict with it.
MOST_RIVALS = 12


def _quarters(one: Flags, other: Flags, rooted: bool) -> Floats:
    """4 × `one` × `other`: the taxa in both splits, in only the first, in only the second, and in neither.

    Two splits conflict if none of the four is empty. A root is a taxon in neither, which cannot be left out.
    """
    both = one.astype(np.float32) @ other.T.astype(np.float32)
    first, second = one.sum(axis=1, dtype=np.float32)[:, None], other.sum(axis=1, dtype=np.float32)
    neither = np.full_like(both, np.inf) if rooted else one.shape[1] - first - second + both
    return np.array([both, first - both, second - both, neither])


def _members(one: Flags, other: Flags, rooted: bool) -> Flags:
    """The taxa in those quarters, for splits that broadcast against each other."""
    return np.array([one & other, one & ~other, ~one & other, ~one & ~other][: 4 - rooted])


def conflicts(one: Flags, other: Flags, rooted: bool) -> Flags:
    """`one` × `other`: whether no tree can have both splits."""
    return np.asarray(_quarters(one, other, rooted).all(axis=0))


def bearing(present: Flags, one: Flags, other: Flags, rooted: bool) -> Flags:
    """Trees × `one`: whether the split conflicts with one of `other` on the taxa that are `present` in the tree."""
    taxa, found = present.T.astype(np.float32), np.zeros((len(present), len(one)), np.bool_)
    quarters = _quarters(one, other, rooted).min(axis=0)
    for column, (side, least) in enumerate(zip(one, quarters, strict=True)):
        # The conflicts that rest on the most taxa are the last to be lost.
        rivals = np.argsort(-least, kind="stable")[: min(MOST_RIVALS, np.count_nonzero(least))]
        found[:, column] = (_members(side, other[rivals], rooted).astype(np.float32) @ taxa).all(axis=0).any(axis=0)
    return found


def fewest_to_remove(sides: Flags, rooted: bool) -> Flags:
    """The fewest taxa that a search finds without which no two of the splits conflict. None can be put back.

    Of two splits that conflict, one whole quarter must go. So the search tries each, the smallest first, for the pair
    whose smallest is largest. It is exact unless it runs out of its allowance.
    """
    best, waiting = np.ones(sides.shape[1], np.bool_), [(np.zeros(sides.shape[1], np.bool_), sides)]
    tables = cells = 0
    while waiting and (best.all() or (tables < MOST_TABLES and cells < MOST_CELLS)):
        gone, left = waiting.pop()
        if gone.sum() >= best.sum():
            continue
        least = _quarters(left[:, ~gone], left[:, ~gone], rooted).min(axis=0)
        tables, cells = tables + 1, cells + least.size
        if not least.any():
            best = gone
        elif gone.sum() + least.max() < best.sum():
            one, other = np.unravel_index(least.argmax(), least.shape)
            choices = _members(left[one], left[other], rooted) | gone
            left = left[least.any(axis=1)]
            waiting += [(choices[k], left) for k in np.argsort(choices.sum(axis=1), kind="stable")[::-1]]
    return _put_back(sides, best, rooted) if waiting else best


def _put_back(sides: Flags, gone: Flags, rooted: bool) -> Flags:
    gone, filled = gone.copy(), _quarters(sides[:, ~gone], sides[:, ~gone], rooted) > 0
    for taxon in np.flatnonzero(gone):
        fuller = filled.copy()
        fuller[: 4 - rooted] |= _members(sides[:, taxon, None], sides[:, taxon], rooted)
        if not fuller.all(axis=0).any():
            gone[taxon], filled = False, fuller
    return gone

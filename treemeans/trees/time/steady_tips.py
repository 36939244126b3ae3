"""The tips whose differences in age are the same in every tree."""

import numpy as np

from treemeans.arrays import Flags, Floats

# So many trees, evenly spaced, are searched for such tips, and decide whether a sample is dated.
MOST_EXAMINED = 60
# The median of so many of the tips stands for them all.
WITNESSES = 9
# So many tips are tried, from those with the most neighbours. Else trees with no clock would cost tips × tips.
MOST_TRIES = 200


def steady_tips(tips: Floats, tolerance: float) -> tuple[Flags, Floats]:
    """Of ages, trees × tips: the most tips, if two or more, that move together, and how far they move in each tree."""
    some = tips[:: -(-len(tips) // MOST_EXAMINED)]
    moves = (some - some.mean(axis=0)).T
    # Tips that move together are close in any average of their moves, so only neighbours in one need be compared.
    mix = np.random.default_rng(0).normal(size=len(some))
    keys = moves @ (mix / np.abs(mix).sum())
    order = np.argsort(keys, kind="stable")
    firsts, lasts = (
        keys[order].searchsorted(keys + step, side) for step, side in ((-tolerance, "left"), (tolerance, "right"))
    )
    tries = 0
    best, tried = order[:0], np.zeros(len(keys), np.bool_)
    # Of two sets of one size, the one with the younger tip is met first, and stays.
    for tip in np.lexsort((some.mean(axis=0), firsts - lasts)).tolist():
        if lasts[tip] - firsts[tip] <= max(len(best), 1) or tries == MOST_TRIES:
            break
        if not tried[tip]:
            tries += 1
            near = order[firsts[tip] : lasts[tip]]
            together = near[np.ptp(moves[near] - moves[tip], axis=1) <= tolerance]
            tried[together] = True
            best = max(best, together, key=len)
    if len(best) < 2:
        return np.zeros(len(keys), np.bool_), tips[:, 0]
    witnesses = np.sort(best)[:: -(-len(best) // WITNESSES)]
    reference = np.median(tips[:, witnesses] - tips[0, witnesses], axis=1)
    known = np.ptp(tips - reference[:, None], axis=0) <= tolerance
    return known & (known.sum() > 1), reference

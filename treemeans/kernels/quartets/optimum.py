"""The best of all binary trees on a few branches, given their table of quartets.

Root the trees at the last branch. A tree's score is then a sum over its nodes, of a *merit* that depends only on the
sets X and Y of branches below the node's two children. As for a gene in `table.py`, it is the count of

    (ab|cd with a in X, b in Y, and c and d in neither) − (ab|cd with a and b in X, and c and d in Y).

So the best tree on each set of branches follows from those on its subsets, as in Bryant and Steel (2001). A set is a
bit mask, and a pair of disjoint sets is a number in base 3, with the digit 1 for a branch in X and 2 for one in Y.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from treemeans.arrays import Floats, Ints
from treemeans.kernels.jit.decorators import kernel
from treemeans.kernels.jit.instructions import pointer
from treemeans.kernels.quartets.table import pair_numbers

# Sums of whole numbers are exact up to 2⁵³. Those here stay within a few dozen times the number of quartets.
EXACT_QUARTETS = 2.0**47
# Where sums are not exact, two scores tie if they differ by less than this share of the quartets.
TIE = 1e-11


class Optimum(NamedTuple):
    """The best tree, and how it compares with a given one."""

    # How many more quartets it has. This is 0 if the given tree is among the best.
    gain: float
    # For each set of branches, the set below one child in the best tree on it.
    halves: Ints
    # A bit for each of the given tree's nodes, set if every best tree has that node's clade.
    decided: int


def tie_margin(quartets: float, whole: bool) -> float:
    """The most by which two scores over so many quartets differ, if they tie. `whole` says that the weights are."""
    return 0.0 if whole and quartets < EXACT_QUARTETS else TIE * quartets


def optimum(table: Floats, branches: int, given: Ints, whole: bool) -> Optimum:
    """`given` has the sets X and Y at each node of some tree. `whole` says that the genes' weights are whole."""
    ternary = _ternary(branches - 1)
    merits, best = np.zeros(3 ** (branches - 1)), np.zeros(len(ternary))
    halves, decided = np.zeros_like(ternary), np.zeros_like(ternary)
    decided[given.sum(axis=1)] = 1 << np.arange(len(given))
    margin = tie_margin(float(table[_disjoint(branches)].sum()) / 2, whole)
    _fill_merits(table, branches, pair_numbers(branches), ternary, merits)
    _best_trees(merits, ternary, margin, best, halves, decided)
    gain = float(best[-1] - merits[ternary[given[:, 0]] + 2 * ternary[given[:, 1]]].sum())
    return Optimum(gain if gain > margin else 0.0, halves, int(decided[-1]))


@cache
def _ternary(branches: int) -> Ints:
    """Each set's binary digits, read in base 3."""
    return (np.arange(1 << branches)[:, None] >> np.arange(branches) & 1) @ 3 ** np.arange(branches)


@cache
def _disjoint(branches: int) -> tuple[Ints, ...]:
    """The places in a table that count quartets."""
    a, b = np.triu_indices(branches, 1)
    masks = 1 << a | 1 << b
    return np.nonzero(masks[:, None] & masks == 0)


@kernel
def _fill_merits(table: Floats, branches: int, pair_number: Ints, ternary: Ints, merits: Floats) -> None:
    """A merit is a polynomial in the flags x and y of each branch, since "in neither" is 1 − x − y.

    Each coefficient is put at the number of its term. Then each place gets the sum over the terms that it includes.
    """
    last, merit = branches - 1, pointer(merits, 0)
    for a in range(last):
        for b in range(last):
            for c in range(last):
                for d in range(c + 1, branches):
                    if a == b or a == c or a == d or b == c or b == d:  # noqa: SIM109 (numba is slow to compile `in`)
                        continue
                    count = table[pair_number[a, b], pair_number[c, d]]
                    at_a, at_b, at_c = ternary[1 << a], ternary[1 << b], ternary[1 << c]
                    # The last branch is never in X or Y.
                    at_d = ternary[1 << d] if d < last else 0
                    for i in range(3):
                        for j in range(3 if d < last else 1):
                            merit[at_a + 2 * at_b + i * at_c + j * at_d] += count if (i > 0) == (j > 0) else -count
                    if a < b and d < last:
                        merit[at_a + at_b + 2 * (at_c + at_d)] -= count
    for digit in range(last):
        step = ternary[1 << digit]
        for block in range(0, len(merits), 3 * step):
            neither, x, y = pointer(merit, block), pointer(merit, block + step), pointer(merit, block + 2 * step)
            for k in range(step):
                x[k] += neither[k]
                y[k] += neither[k]


@kernel
def _best_trees(merits: Floats, in_base_3: Ints, margin: float, scores: Floats, halves: Ints, flags: Ints) -> None:
    """`flags` come with the bit of each given clade. They gain those that all best trees on a set have within it."""
    merit, ternary, best, decided = pointer(merits, 0), pointer(in_base_3, 0), pointer(scores, 0), pointer(flags, 0)
    for both in range(3, len(scores)):
        # X always has the lowest branch, and Y runs through the subsets of the others.
        y = others = both & (both - 1)
        top, shared = -np.inf, 0
        while y:
            score = merit[ternary[both] + ternary[y]] + best[y] + best[both ^ y]
            if score >= top - margin:
                within = decided[y] | decided[both ^ y]
                shared = within if score > top + margin else shared & within
                if score > top:
                    top, halves[both] = score, y
            y = (y - 1) & others
        if others:
            best[both] = top
            decided[both] |= shared

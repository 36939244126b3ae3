"""An order of tips in which the summary has no crossings, and the other trees have few.

A tip that lies between the ends of a clade without belonging to it has to cross that clade's lines. So the summary's
nodes are turned, one at a time, while that lowers the weighted number of such strangers. The result is searched for,
and not proved the best.
"""

from itertools import product

import numpy as np

from treemeans.arrays import Flags, Floats, Ints
from treemeans.plot.charts.cloud.stack import Stack
from treemeans.trees.linked import Node

# The commonest clades that have a say: at most this many, and at most this many clades × taxa.
MOST_CLADES, MOST_FLAGS = 5000, 6_000_000
# Every node is tried this often at most. The first sweep gains nearly all, so a large tree stops at so many tries.
MOST_SWEEPS, MOST_TRIES = 6, 3000
# A turn must save this many strangers in the average tree, which rounding cannot.
LEAST_GAIN = 1e-9
# Whether a node's two branches change places, and whether each is turned upside down. The first changes nothing.
TURNS = np.array(list(product((False, True), repeat=3)))


def tip_order(stack: Stack, weights: Floats, summary: Node) -> Ints:
    """The taxa from the top down. `weights` has one for each tree of the stack."""
    taxa = int(stack.taxon.max()) + 1
    inner = (stack.sizes > 1) & (stack.parents >= 0)
    shares = np.bincount(stack.clades, weights[stack.tree] * inner).astype(np.float64)
    common = np.argsort(-shares, kind="stable")[: min(MOST_CLADES, MOST_FLAGS // taxa, np.count_nonzero(shares))]
    examples = np.empty(len(shares), np.int64)
    examples[stack.clades] = np.arange(len(stack.clades))
    clades, shares = stack.members(examples[common]), shares[common]
    order, forks = _resolved(summary, clades, shares)
    rows = _Rows(order, clades, shares)
    for _ in range(min(MOST_SWEEPS, 1 + MOST_TRIES // taxa)):
        if not sum(rows.turn(one, other) for one, other in forks):
            break
    return rows.order


def _resolved(summary: Node, clades: Flags, shares: Floats) -> tuple[Ints, list[tuple[Ints, Ints]]]:
    """A first order, and the taxa of the two branches of each node, from the root down, with polytomies resolved."""
    below, forks = dict[Node, Ints](), list[tuple[Ints, Ints]]()
    for node in reversed(summary.descent()):
        branches = [below.pop(child) for child in node.children] or [np.array([node.taxon])]
        pairs = _joins(_affinities(branches, clades, shares)) if len(branches) > 2 else [(0, 1)] * (len(branches) - 1)
        for one, other in pairs:
            # The larger branch starts on top, as in every picture of a tree.
            upper, lower = sorted((branches[one], branches[other]), key=len, reverse=True)
            forks.append((upper, lower))
            branches[one] = np.append(upper, lower)
        below[node] = branches[0]
    return below[summary], forks[::-1]


def _affinities(branches: list[Ints], clades: Flags, shares: Floats) -> Floats:
    """How often each two branches of a polytomy are in one clade. Smaller clades say more."""
    sizes = np.array([*map(len, branches)])
    held = np.add.reduceat(clades[:, np.concatenate(branches)], np.cumsum(sizes) - sizes, axis=1, dtype=np.int32)
    met = np.count_nonzero(held, axis=1)
    telling = (met > 1) & (met < len(branches))
    parts = held[telling] / sizes * np.sqrt(shares[telling] / met[telling])[:, None]
    # Rounded, so that the order in which a library adds cannot decide a tie.
    return np.asarray(parts.T @ parts).round(10)


def _joins(affinities: Floats) -> list[tuple[int, int]]:
    """Average linkage, by chains of nearest neighbours. The second of each pair joins the first, which is the lower."""
    sizes, joins, chain = np.ones(len(affinities)), list[tuple[int, int]](), list[int]()
    np.fill_diagonal(affinities, -np.inf)
    while len(joins) < len(sizes) - 1:
        chain = chain or [0]
        nearest = int((row := affinities[chain[-1]]).argmax())
        if len(chain) < 2 or row[nearest] > row[chain[-2]]:
            chain.append(nearest)
            continue
        one, other = sorted((chain.pop(), chain.pop()))
        joined = (sizes[one] * affinities[one] + sizes[other] * affinities[other]) / (sizes[one] + sizes[other])
        affinities[one] = affinities[:, one] = joined
        affinities[other] = affinities[:, other] = -np.inf
        sizes[one] += sizes[other]
        joins.append((one, other))
    return joins


class _Rows:
    """An `order` of taxa, with the first and the last row of each clade."""

    def __init__(self, order: Ints, clades: Flags, shares: Floats) -> None:
        self.order, self.rows, self.clades, self.shares = order.copy(), np.argsort(order), clades, shares
        self.firsts, self.lasts = _ends(clades[:, order])[1:]

    def turn(self, one: Ints, other: Ints) -> bool:
        """Make the best of the `TURNS` of the node that has these two branches, and say whether it changed anything."""
        (start, middle), firsts, lasts = sorted((self.rows[one].min(), self.rows[other].min())), self.firsts, self.lasts
        stop = start + len(one) + len(other)
        begins, ends = (start <= firsts) & (firsts < stop), (start <= lasts) & (lasts < stop)
        # A clade within one branch keeps its span, however that is turned.
        touched = np.flatnonzero((begins ^ ends) | (begins & (firsts < middle) & (lasts >= middle)))
        if not len(touched):
            return False
        blocks, swapped = (self.order[start:middle], self.order[middle:stop]), TURNS[:, :1]
        tops, feet = np.where(begins, stop, firsts)[touched], np.where(ends, -1, lasts)[touched]
        origins = start + swapped * len(blocks[1]), middle - swapped * len(blocks[0])
        for block, origin, flipped in zip(blocks, origins, (TURNS[:, 1:2], TURNS[:, 2:]), strict=True):
            had, first, last = _ends(self.clades[np.ix_(touched, block)])
            top, foot = np.where(flipped, len(block) - 1 - last, first), np.where(flipped, len(block) - 1 - first, last)
            tops = np.minimum(tops, np.where(had, origin + top, stop))
            feet = np.maximum(feet, np.where(had, origin + foot, -1))
        spans = ((feet - tops) * self.shares[touched]).sum(axis=1)
        best = int(np.argmax(spans <= spans.min() + LEAST_GAIN))
        if not best:
            return False
        moved = np.empty(stop - start, np.int64)
        for block, origin, flipped in zip(blocks, origins, TURNS[best, 1:], strict=True):
            moved[self.rows[block] - start] = origin[best] + np.arange(len(block))[:: -1 if flipped else 1]
        within = np.flatnonzero(begins & ends)
        firsts[within], lasts[within] = np.sort(moved[np.array([firsts[within], lasts[within]]) - start], axis=0)
        firsts[touched], lasts[touched] = tops[best], feet[best]
        taxa = self.order[start:stop].copy()
        self.order[moved], self.rows[taxa] = taxa, moved
        return True


def _ends(flags: Flags) -> tuple[Flags, Ints, Ints]:
    """Whether each row has a flag, and the places of its first and its last."""
    return np.asarray(flags.any(axis=1)), flags.argmax(axis=1), flags.shape[1] - 1 - flags[:, ::-1].argmax(axis=1)

"""A quick look for strong rogues, which a summary can afford: on a few trees, with no compiled code of its own."""

import numpy as np

from treemeans.arrays import Floats, Ints
from treemeans.stats.rogue_taxa.runs import Runs, drawn
from treemeans.stats.rogue_taxa.scores import Recount, Scorer
from treemeans.stats.rogue_taxa.wandering import wandering
from treemeans.trees.sample import Sample

# With fewer trees, or taxa, one chance rearrangement would look like a rogue.
FEWEST_TREES, FEWEST_TAXA = 10, 6
# The trees that are looked at have about so many leaves in all, but number no fewer and no more than `DRAWN`.
LEAVES, DRAWN = 30_000, (24, 128)
PAIRS, WORK = 24, 400_000
# A suspect keeps at least this many splits of one tree from being in another, and so many times as many as the
# median taxon. Where all taxa wander alike, dropping some can gain much, but the fault is not theirs.
LEAST_WANDERING, TIMES_THE_USUAL = 0.5, 3
MOST_SUSPECTS = 16
# A strong rogue costs the majority-rule tree at least one edge's worth of summed support. That number of edges, times
# the share of the information that it costs, is at least `LEAST_HARM`: one edge and 5%, or five edges and 1%.
LEAST_SUPPORT, LEAST_HARM = 1.0, 0.05


def strong_rogues(sample: Sample, weights: Floats) -> list[str]:
    """The taxa that plainly spoil the consensus, the worst first. `weights` add up to 1. Mild rogues are missed."""
    taxa = len(sample.taxa)
    if taxa < FEWEST_TAXA or 1 / float((weights**2).sum()) < FEWEST_TREES - 0.5:
        return []
    rows, shares = drawn(weights, int(np.clip(LEAVES // taxa, *DRAWN)))
    runs = Runs.of(sample, rows)
    moves = wandering(runs, shares, np.ones(taxa, np.bool_), PAIRS, WORK)
    usual = np.sort(moves)[taxa // 2]
    suspects = np.argsort(-moves, kind="stable")[: min(MOST_SUSPECTS, taxa // 3)]
    if not len(suspects := suspects[moves[suspects] >= max(LEAST_WANDERING, TIMES_THE_USUAL * usual)]):
        return []
    if sample.present is None:
        return [sample.taxa[taxon] for taxon in _convicted(Recount(runs, shares, "information"), suspects)]
    # Only now, so that complete samples never wait for these kernels.
    from treemeans.stats.rogue_taxa.gaps import OnGuide, guide_tree

    # A taxon that few trees have can seem to wander by chance.
    suspects = suspects[np.count_nonzero(runs.places[:, suspects] >= 0, axis=0) >= FEWEST_TREES]
    scorer = OnGuide(runs, shares, "information", guide_tree(sample, weights))
    return [sample.taxa[taxon] for taxon in _convicted(scorer, suspects)]


def _convicted(scorer: Scorer, suspects: Ints) -> list[int]:
    """Drop the first 1, 2, 4 and so on together, as rogues can hide each other. Of the best, keep those that matter."""

    def scores(dropped: list[int]) -> tuple[float, float]:
        scorer.kept[:] = True
        scorer.kept[dropped] = False
        sizes, shares = scorer.majority_splits()
        return scorer.value(sizes, shares), float(shares.sum())

    def matters(without: tuple[float, float], within: tuple[float, float]) -> bool:
        support = without[1] - within[1]
        return support >= LEAST_SUPPORT and support * (without[0] - within[0]) >= LEAST_HARM * without[0]

    tried = {count: scores(suspects[:count].tolist()) for count in {min(2**k // 2, len(suspects)) for k in range(6)}}
    count = max(sorted(tried), key=lambda count: tried[count][0])
    dropped, best, losses = suspects[:count].tolist(), tried[count], dict[int, float]()
    if not matters(best, tried[0]):
        return []
    for taxon in dropped[::-1]:
        others = [other for other in dropped if other != taxon]
        if matters(best, within := scores(others)):
            losses[taxon] = best[0] - within[0]
        elif within[0] >= best[0]:
            dropped, best = others, within
    return sorted(losses, key=lambda taxon: -losses[taxon])

"""A quick look for strong rogues, which a summary can afford: it begins with a few trees, and no compiled code."""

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
# A strong rogue costs the majority-rule tree at least one edge's worth of support or information. That number, times
# the share of the information that it costs, is at least `LEAST_HARM`: one edge and 5%, or five edges and 1%.
LEAST_EDGES, LEAST_HARM = 1.0, 0.05
# This share of that harm is worth a closer look, and a name beside that of a strong rogue.
HINT = 0.25


def strong_rogues(sample: Sample, weights: Floats) -> list[str]:
    """The taxa that plainly spoil the consensus, the worst first. `weights` add up to 1. Mild rogues are missed."""
    taxa = len(sample.taxa)
    if taxa < FEWEST_TAXA or 1 / float((weights**2).sum()) < FEWEST_TREES - 0.5:
        return []
    rows, shares = drawn(weights, int(np.clip(LEAVES // taxa, *DRAWN)))
    runs = Runs.of(sample, rows)
    moves = wandering(runs, shares, np.ones(taxa, np.bool_), PAIRS, WORK)
    usual = np.sort(moves)[taxa // 2]
    ranking = np.argsort(-moves, kind="stable")[: min(MOST_SUSPECTS, taxa // 3)]
    if not len(suspects := ranking[moves[ranking] >= max(LEAST_WANDERING, TIMES_THE_USUAL * usual)]):
        return []
    # Kernels are imported only where they are needed, so that most summaries never wait for them.
    scorer: Scorer
    if sample.present is not None:
        from treemeans.stats.rogue_taxa.gaps import OnGuide, guide_tree

        # A taxon that few trees have can seem to wander by chance.
        suspects = suspects[np.count_nonzero(runs.places[:, suspects] >= 0, axis=0) >= FEWEST_TREES]
        scorer = OnGuide(runs, shares, "information", guide_tree(sample, weights))
    else:
        scorer = Recount(runs, shares, "information")
    if _best_of_prefixes(scorer, suspects) < HINT * LEAST_HARM:
        return []
    if sample.present is None and len(rows) < np.count_nonzero(weights):
        from treemeans.stats.rogue_taxa.tally import Tally

        # In a few trees, chance decides which splits have a majority, and that can hide a gain of several percent.
        weighed = sample if weights.all() else sample[weights > 0]
        scorer = Tally(weighed, weights[weights > 0], "information", np.argsort(moves, kind="stable"))
        suspects = ranking[moves[ranking] >= LEAST_WANDERING]
    return [sample.taxa[taxon] for taxon in _convicted(scorer, suspects)]


def _scores(scorer: Scorer, toggled: list[int]) -> tuple[float, float]:
    """The information and the summed support, if these taxa were dropped or put back."""
    for taxon in toggled:
        scorer.toggle(taxon)
    sizes, shares = scorer.majority_splits()
    scores = scorer.value(sizes, shares), float(shares.sum())
    for taxon in toggled:
        scorer.toggle(taxon)
    return scores


def _harm(without: tuple[float, float], within: tuple[float, float]) -> float:
    """From two `_scores`: the edges that are lost, times the share of the information."""
    share = 1 - within[0] / without[0] if without[0] > within[0] else 0.0
    # Dropping a taxon takes an edge away, which can cancel the support of one that is worth far more.
    edges = max(without[1] - within[1], share * without[1])
    return edges * share if edges >= LEAST_EDGES else 0.0


def _best_of_prefixes(scorer: Scorer, suspects: Ints) -> float:
    """The most harm that the first 1, 2, 4 and so on do together."""
    start, counts = _scores(scorer, []), {min(2**k, len(suspects)) for k in range(MOST_SUSPECTS.bit_length())}
    return max(_harm(_scores(scorer, suspects[:count].tolist()), start) for count in counts)


def _convicted(scorer: Scorer, suspects: Ints) -> list[int]:
    """Drop them all, as rogues can hide each other, and put back the harmless. Of the rest, those that matter."""
    start = _scores(scorer, [])
    for taxon in suspects.tolist():
        scorer.toggle(taxon)
    best = _scores(scorer, [])
    for taxon in suspects[::-1].tolist():
        if (within := _scores(scorer, [taxon]))[0] >= best[0]:
            scorer.toggle(taxon)
            best = within
    harms = {taxon: _harm(best, _scores(scorer, [taxon])) for taxon in np.flatnonzero(~scorer.kept).tolist()}
    if min(max(harms.values(), default=0), _harm(best, start)) < LEAST_HARM:
        return []
    return sorted((taxon for taxon in harms if harms[taxon] >= HINT * LEAST_HARM), key=lambda taxon: -harms[taxon])

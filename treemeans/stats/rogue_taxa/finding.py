"""The rogues of a sample, with what each gains and where it goes."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from treemeans import progress
from treemeans.arrays import Floats
from treemeans.errors import InputError, require_whole
from treemeans.io.reader import Trees, as_sample
from treemeans.pickles import public
from treemeans.stats.rogue_taxa.gaps import OnGuide, guide_tree
from treemeans.stats.rogue_taxa.places import Place, commonest_places
from treemeans.stats.rogue_taxa.runs import Runs, drawn
from treemeans.stats.rogue_taxa.scores import CRITERIA
from treemeans.stats.rogue_taxa.search import GAIN_DECIMALS, Search
from treemeans.stats.rogue_taxa.tally import Tally
from treemeans.stats.rogue_taxa.wandering import wandering
from treemeans.trees.sample import Sample
from treemeans.trees.tree import Tree, tree_of
from treemeans.trees.weights import shares_of
from treemeans.wording import counted

# How much each taxon wanders is judged from pairs of trees. The larger the sample, the more of that it can afford.
PAIRS, LEAVES_A_PAIR = (16, 64), 10_000
WORK_A_LEAF, LEAST_WORK = 4, 500_000


@public("treemeans.stats")
@dataclass(frozen=True, kw_only=True)
class Rogue:
    """A taxon that the consensus is better without.

    Attributes
    ----------
    taxon
        Its name.
    gain
        What the score gains when it is dropped after those listed before it. The gains add up to the whole. One can be
        negative, where a later rogue hides this one.
    harm
        What the score would lose if it alone were put back. Rogues are listed by this, the greatest first.
    places
        Its commonest places on the tree of the others.
    """

    taxon: str
    gain: float
    harm: float
    places: tuple[Place, ...]

    def __repr__(self) -> str:
        return f"<Rogue: {self.taxon}, gain {self.gain:.4g}>"


@public("treemeans.stats")
@dataclass(frozen=True, eq=False, kw_only=True)
class Rogues:
    """The rogues of a sample.

    Attributes
    ----------
    criterion
        "information" or "support".
    rogues
        A `Rogue` for each, the most harmful first.
    before, after
        The score with all taxa, and without the rogues.
    edges_before, edges_after
        The number of internal edges with a majority, likewise.
    tree
        The tree of the others: the edges with a majority when the rogues are dropped. Its lengths are all 1.
    """

    criterion: str
    rogues: tuple[Rogue, ...]
    before: float
    after: float
    edges_before: int
    edges_after: int
    tree: Tree = field(repr=False)

    @property
    def taxa(self) -> list[str]:
        """The rogues' names."""
        return [rogue.taxon for rogue in self.rogues]

    def __repr__(self) -> str:
        found, scores = counted(len(self.rogues), "taxon", "taxa"), f"{self.before:.6g} to {self.after:.6g}"
        return f"<Rogues: {found}, without which the consensus's {self.criterion} goes from {scores}>"


def rogues(
    trees: Trees, weights: ArrayLike | None = None, *, criterion: str = "information", places: int = 3
) -> Rogues:
    """The taxa whose removal most improves the majority-rule tree. They are searched for, and not proved the best.

    Parameters
    ----------
    trees
        A sample. Where trees lack taxa, the score is that of the edges of one tree on all taxa, found by neighbour
        joining, each with its frequency among the trees that bear on it.
    weights
        As for `treemeans.mean`.
    criterion
        What is summed over the splits with a frequency p above a half. "support" sums p, as RogueNaRok does.
        "information" (Smith 2022) sums p log₂(p/q) + (1 − p) log₂((1 − p)/(1 − q)), where q is the chance that a
        random binary tree has the split. It counts the loss of a taxon as a cost, so it drops fewer.
    places
        How many of each rogue's commonest places to give.

    Returns
    -------
    Rogues
        The rogues, the scores, and the tree of the other taxa.

    Raises
    ------
    InputError
        If the trees, the weights or an option cannot be used.

    Examples
    --------
    >>> import treemeans as tm
    >>> trees = [
    ...     "(((A:1,X:1):1,B:1):1,C:1,(D:1,(E:1,F:1):1):1);",
    ...     "((A:1,B:1):1,C:1,(D:1,((E:1,X:1):1,F:1):1):1);",
    ... ]
    >>> [rogue] = tm.stats.rogues(trees).rogues
    >>> rogue.taxon, [(place.relation, place.taxa, place.share) for place in rogue.places]
    ('X', [('sister', ('A',), 0.5), ('sister', ('E',), 0.5)])
    """
    if criterion not in CRITERIA:
        raise InputError(f"there is no criterion {criterion!r}: the criteria are {' and '.join(CRITERIA)}")
    places = require_whole("places", places, 0)
    sample = as_sample(trees, missing=True)
    shares = shares_of(sample, weights)
    if not shares.all():
        sample, shares = sample[shares > 0], shares[shares > 0]
    with progress.task("Seeking rogues") as advance, progress.listening(progress.Listener()):
        scorer = _search(sample, shares, criterion, advance)
        after, kept, dropped = scorer.score(), scorer.kept.copy(), np.flatnonzero(~scorer.kept).tolist()
        sides = scorer.sides()[scorer.counted(*scorer.splits())][:, kept]
        others = tuple(compress(sample.taxa, kept))
        tree = tree_of(others, sample.rooted, sides, np.ones(len(sides)), np.ones(len(others)))
        where = dict(zip(dropped, commonest_places(sample, shares, kept, tree, places), strict=False))
        harms = {taxon: after - scorer.score_toggled(taxon) for taxon in dropped}
        found, score = list[Rogue](), after
        for taxon in sorted(dropped, key=lambda taxon: -round(harms[taxon], GAIN_DECIMALS))[::-1]:
            scorer.toggle(taxon)
            without, score = score, scorer.score()
            found.append(Rogue(taxon=sample.taxa[taxon], gain=without - score, harm=harms[taxon], places=where[taxon]))
            advance(1)
    return Rogues(
        criterion=criterion,
        rogues=tuple(found[::-1]),
        before=score,
        after=after,
        edges_before=len(scorer.majority_splits()[0]),
        edges_after=len(sides),
        tree=tree,
    )


def _search(sample: Sample, weights: Floats, criterion: str, advance: progress.Advance) -> Tally | OnGuide:
    """A scorer that has dropped the rogues."""
    leaves = sample.pendants.size
    pairs = int(np.clip(leaves // LEAVES_A_PAIR, *PAIRS))
    rows, shares = drawn(weights, 2 * pairs)
    moves_of = partial(
        wandering, Runs.of(sample, rows), shares, pairs=pairs, work=max(LEAST_WORK, WORK_A_LEAF * leaves)
    )
    moves = moves_of(np.ones(len(sample.taxa), np.bool_))
    scorer = (
        Tally(sample, weights, criterion, np.argsort(moves, kind="stable"))
        if sample.present is None
        else OnGuide(Runs.of(sample), weights, criterion, guide_tree(sample, weights))
    )
    Search(scorer, moves_of, advance).run(moves)
    return scorer

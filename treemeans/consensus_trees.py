"""Consensus trees, and a tree's quartet score: the public functions, which check their input."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from treemeans.errors import InputError
from treemeans.io.assembly.one_tree import written_as
from treemeans.io.reader import Trees, as_sample
from treemeans.parallel import workers
from treemeans.points import point_of
from treemeans.summaries.consensus import summarise
from treemeans.trees.names import listing
from treemeans.trees.splits import unpack
from treemeans.trees.tree import Tree, tree_of
from treemeans.trees.weights import shares_of
from treemeans.trees.written import taxa_among


def consensus(
    points: Trees,
    weights: ArrayLike | None = None,
    *,
    method: str = "majority",
    threads: int | None = None,
    thorough: bool = False,
) -> Tree:
    """A consensus tree, which goes by how often each split, or each quartet, occurs.

    Parameters
    ----------
    points
        The trees. Only "quartet" lets them have different taxa.
    weights
        A weight for each tree. By default those of the sample, or else equal.
    method
        "majority" has the splits in over half the trees (by weight), "strict" those in all, and "greedy" adds splits
        by falling frequency while they fit. Three seek the largest product of split frequencies, among the most
        resolved trees: "mcc" among the sample's own, "hipstr" among those that divide each clade as some tree does,
        and "ccd0" among all that are made of the sample's clades. "quartet" searches for the binary tree that shares
        the most quartets with the trees, which estimates a species tree from gene trees.
    threads
        For "quartet". By default, one for each core. The result does not depend on it.
    thorough
        For "quartet": search in full even with over 1,000 taxa and taxa² × trees above 4 × 10⁸. By default such a
        search is cut short, with a warning.

    Returns
    -------
    Tree
        Each edge has its mean length in the trees that have it, but the "mcc" tree keeps its own. For ages, pass the
        tree to `dated`. The `nodes` of a "quartet" tree have the column ``undecided``, which is true for an edge that
        an equally good tree lacks.

    Raises
    ------
    InputError
        If the trees differ in their taxa and the method cannot use them, or there is no such method.

    Examples
    --------
    >>> import treemeans as tm
    >>> trees = ["((A:1,B:1):4,C:1,D:1);", "((A:1,B:1):3,C:1,D:1);", "((A:1,C:1):1,B:1,D:1);"]
    >>> [(sorted(split), round(length, 6)) for split, length in tm.consensus(trees).edges().items()]
    [(['C', 'D'], 3.5)]
    >>> genes = tm.Sample.from_trees([*trees, "(B:1,C:1,(D:1,E:1):2);"], taxa="all")
    >>> [sorted(split) for split in tm.consensus(genes, method="quartet").edges()]
    [['D', 'E'], ['C', 'D', 'E']]
    """
    sample = as_sample(points, missing=True)
    return summarise(sample, shares_of(sample, weights), method, workers.count(threads), thorough).tree


def quartet_score(
    tree: Any, points: Trees, weights: ArrayLike | None = None, *, threads: int | None = None
) -> tuple[int | float, int | float]:
    """How many of the trees' quartets a resolved tree has, which is ASTRAL's quartet score, and of how many.

    Parameters
    ----------
    tree
        A tree without polytomies, or a Newick string, with all the taxa of the trees. Its root does not count.
    points, weights, threads
        As for `consensus`. The trees may lack taxa. Each counts by its weight over the average one.

    Returns
    -------
    tuple
        The number of quartets that the tree shares with the trees, and the number that those resolve.

    Raises
    ------
    InputError
        If the tree has a polytomy, or its taxa are not those of the trees.

    Examples
    --------
    >>> import treemeans as tm
    >>> genes = ["((A:1,B:1):1,C:1,(D:1,E:1):1);", "((A:1,B:1):1,D:1,(C:1,E:1):1);"]
    >>> tm.quartet_score("((A,B),C,(D,E));", genes)
    (8, 10)
    """
    from treemeans.solvers.quartets import score
    from treemeans.summaries.matching import NO_ROOT, unrooted, unshared_taxa

    sample, given = as_sample(points, missing=True), point_of(tree)
    given = unrooted(as_sample([given if isinstance(given, Tree) else written_as(given)]), NO_ROOT)[0]
    if unshared := [name for names in unshared_taxa(given, sample) for name in names]:
        raise InputError(f"the tree must have the taxa of the trees, but only one side has {listing(unshared)}")
    if len(given.lengths) < given.possible_edges:
        raise InputError("only a resolved tree has a quartet score, and this has a polytomy or a branch of length 0")
    # Two spellings of a name can sort differently.
    order = taxa_among(sample.taxa, given.taxa)
    given = tree_of(sample.taxa, False, unpack(given.splits, len(order))[:, order], given.lengths, given.pendants)
    found = score.quartet_score(given, sample, score.in_trees(shares_of(sample, weights)), workers.count(threads))
    return found.shared, found.resolved

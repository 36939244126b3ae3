"""Consensus trees: the public function, which checks its input."""

from numpy.typing import ArrayLike

from treemeans.io.reader import Trees, as_sample
from treemeans.parallel import workers
from treemeans.summaries.consensus import summarise
from treemeans.trees.tree import Tree
from treemeans.trees.weights import shares_of


def consensus(
    points: Trees, weights: ArrayLike | None = None, *, method: str = "majority", threads: int | None = None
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
    return summarise(sample, shares_of(sample, weights), method, workers.count(threads)).tree

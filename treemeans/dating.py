"""Dated summaries: the clades of any tree, with the ages of a sample."""

from __future__ import annotations

from typing import Any, cast

from numpy.typing import ArrayLike

from treemeans.io.reader import Trees, as_sample, as_tree
from treemeans.summaries.dating.ages import DatedTree, date, ready_to_date
from treemeans.summaries.traits import with_traits
from treemeans.trees.time.dates import Date


def dated(
    tree: Any, sample: Trees, *, weights: ArrayLike | None = None, offset: float = 0.0, youngest: Date | None = None
) -> DatedTree:
    """A tree with the same clades, and with the ages that they have in a sample of dated trees.

    A node's age is the mean, over all the trees, of the age of its taxa's last common ancestor: the common-ancestor
    height of Heled and Bouckaert (2013). So no edge is negative, and each tip has its mean age. Ages count from
    the tips of known date: those whose differences in age are the same in every tree.

    Parameters
    ----------
    tree
        A rooted tree, its Newick string, or a solver's `Result`. Its lengths are not used. One from `read_tree` keeps
        its order, its labels, its edges of length 0 and its columns, but for those of its old ages and lengths.
    sample
        Rooted trees on the same taxa. Those with a clock rate are divided by it, as by `in_time`.
    weights
        A weight for each tree. By default those of the sample, or else equal.
    offset
        The age of the youngest tip, if that is a fossil. If its age is uncertain, its mean age.
    youngest
        For ages in years, the date of that tip: a `datetime.date`, text such as "2009-12-25", or a decimal year. The
        nodes then get the columns `date`, `date_median`, `date_95%_HPD` and `calendar_date`. By default the dates at
        the ends of the tips' names give it, if they fit the ages.

    Returns
    -------
    DatedTree
        A `Tree` with the `ages` of its nodes. `write` gives them in NEXUS, and `treemeans.plot.tree` draws them.

    Raises
    ------
    InputError
        If the trees are unrooted or rescaled, or do not all have the taxa of `tree`.

    Warns
    -----
    InputWarning
        If the trees do not look dated, or the tips' names contradict `youngest`. Also if a clade is as old as its
        parent in every tree, so that its edge goes; that cannot be where some tree has the clade.

    Examples
    --------
    >>> import treemeans as tm
    >>> trees = ["((A:1,B:1):3,C:4);", "((A:2,B:2):2,C:4);", "((A:1,C:1):5,B:6);", "((A:3,B:3):3,C:6);"]
    >>> tm.dated(tm.consensus(trees), trees).newick()
    '((A:3.0,B:3.0):2.0,C:5.0);'
    """
    trees = ready_to_date(as_sample(sample, missing=True))
    found = date(as_tree(tree, trees), trees, weights, offset=offset, youngest=youngest)
    return cast(DatedTree, with_traits(found, trees, weights))

"""Put the figures of a sample on a tree that the user has."""

from __future__ import annotations

import warnings
from typing import Any

from numpy.typing import ArrayLike

from treemeans.errors import InputError, InputWarning, option
from treemeans.io.assembly.one_tree import written_as
from treemeans.io.reader import Trees, as_sample
from treemeans.points import point_of
from treemeans.summaries import annotators
from treemeans.summaries.job import Request
from treemeans.summaries.matching import comparable, on_taxa_of, unshared_taxa
from treemeans.trees.names import listing
from treemeans.trees.sample import Sample, altered
from treemeans.trees.time.dates import Date
from treemeans.trees.tree import Tree, with_nodes
from treemeans.trees.weights import shares_of
from treemeans.trees.written import written_tree


def annotate(
    tree: Any,
    sample: Trees,
    *,
    weights: ArrayLike | None = None,
    support: str = "frequency",
    min_support: float = 0.0,
    dated: bool = False,
    offset: float = 0.0,
    youngest: Date | None = None,
    taxa: str | None = None,
    threads: int | None = None,
) -> Tree:
    """A tree as it is, with what a sample says of each edge as columns of its `nodes`.

    Its root, order, lengths and labels are kept. Its lengths play no part, so they may be in any unit, or missing.

    Parameters
    ----------
    tree
        A tree from `read_tree`, any other tree, a Newick string, or a solver's `Result`.
    sample
        The trees, which may lack taxa. Any traits that they were read with are summed up too. They are compared
        without roots unless both they and `tree` have one.
    weights
        A weight for each tree. By default those of the sample, or else equal.
    support
        The figure that labels the edges: "frequency"; "transfer", which adds the column `transfer`; or "quartet", which
        adds `quartet`, `quartet_1` and `quartet_2`.
    min_support
        Contract the edges whose figure is below this share.
    dated
        Give the nodes the sample's ages, and the edges lengths to match, as `dated` does.
    offset, youngest
        The age and the date of the youngest tip, as for `dated`.
    taxa
        Taxa that only one side has are left out of the comparison, with a warning. If one is nearly another's name,
        that is taken for a slip and refused, unless this is "all".
    threads
        As for `mean`.

    Returns
    -------
    Tree
        `bearing` counts the trees that have the taxa to test an edge. Of those, `support` is the share that have it,
        `rival_support` the share with `rival`, the commonest split that conflicts with it, and `conflict` the share
        with any such. `discordance_1` and `discordance_2` are the shares with the two other ways to join the edge's
        four branches, and `discordance_other` is the rest.

    Raises
    ------
    InputError
        If the two share too few taxa, a name seems misspelled, or an option does not fit.

    Examples
    --------
    >>> import treemeans as tm
    >>> trees = ["((A:1,B:1):3,C:1,D:1);"] * 3 + ["((A:1,C:1):1,B:1,D:1);"]
    >>> tree = tm.annotate("(D,C,(B,A)90);", trees)
    >>> tree.newick(), tree.nodes["rival"][3]
    ('(D,C,(B,A)90/0.75);', ('B', 'D'))
    """
    if taxa not in (None, "all"):
        raise InputError(f'taxa must be "all" or None, not {taxa!r}')
    if (offset or youngest is not None) and not dated:
        raise InputError("offset= and youngest= are for a dated tree: add dated=True")
    request = Request(
        dated=dated,
        offset=offset,
        youngest=youngest,
        rivals=True,
        discordance=True,
        support=support,
        min_support=min_support,
        threads=threads,
    )
    given, trees = point_of(tree), as_sample(sample, missing=True)
    if not isinstance(given, Tree):
        given = written_as(given)
    trees = trees if weights is None else altered(trees, weights=shares_of(trees, weights))
    given = with_nodes(given, given.nodes)
    return annotators.annotate(*matched(given, trees, dated, meant=taxa == "all"), request)


def matched(tree: Tree, sample: Sample, dated: bool, meant: bool) -> tuple[Tree, Sample]:
    """A tree and a sample as they are compared."""
    if dated and (unknown := unshared_taxa(tree, sample)[0]):
        raise InputError(
            f"the sample has no ages for {listing(unknown)}, which only the tree has, so it cannot be dated"
        )
    sample = on_taxa_of(tree, sample, meant)
    if not dated:
        return tree, comparable(tree, sample)
    from treemeans.summaries.dating.ages import ready_to_date

    if not tree.rooted:
        message = "the tree is unrooted, so its outermost brackets are taken as the root for dating: root it first"
        warnings.warn(f"{message}, or if that is its root, say so with {option('rooted', True)}", InputWarning, 3)
        tree = written_tree(tree.nodes, rooted=True)
    return tree, ready_to_date(sample)

"""What an annotator is given: a tree, a sample, and what is asked of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from treemeans.arrays import Floats
from treemeans.trees.node_table import Column, Value
from treemeans.trees.sample import Sample
from treemeans.trees.tree import Tree


@dataclass(frozen=True, kw_only=True)
class Request:
    """Which figures a tree is to get, beside its support."""

    # Whether its nodes get the sample's ages, and its edges lengths to match.
    dated: bool = False
    # The share of resampled centres that have each split.
    bootstrap: Mapping[frozenset[str], float] | None = None
    rivals: bool = False
    quartets: bool = False


@dataclass(frozen=True)
class Job:
    """`tree` has the sample's taxa and rooting, and its lengths mean nothing. `weights` sum to 1.

    An annotator returns columns with a value for each tip of `tree`, then for each of its splits, then for its root.
    """

    tree: Tree
    sample: Sample
    weights: Floats
    request: Request

    @property
    def counted_trees(self) -> str:
        """What an edge's support is a share of."""
        return "trees" if self.sample.present is None else "bearing trees"


def on_edges(tree: Tree, values: Sequence[Value | None], share_of: str = "") -> Column:
    """The column of a figure for each split of a job's tree."""
    return Column((*[None] * len(tree.taxa), *values, None), on_edge=True, share_of=share_of)

"""What an annotator is given: a tree, a sample, and what is asked of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

from treemeans.arrays import Floats
from treemeans.errors import InputError, option
from treemeans.trees.node_table import Column, Value
from treemeans.trees.sample import Sample
from treemeans.trees.time.dates import Date
from treemeans.trees.tree import Tree

# The kinds of support, and the column of each.
SUPPORT_COLUMNS = {"frequency": "support", "transfer": "transfer", "quartet": "quartet"}
# A share that is within this fraction of one with so few decimals is taken to be that one.
SHARE_NOISE, FEW_DECIMALS = 1e-13, 9


@dataclass(frozen=True, kw_only=True)
class Request:
    """Which figures a tree is to get, beside its support."""

    # Whether its nodes get the sample's ages, and its edges lengths to match.
    dated: bool = False
    # The age of the youngest tip, and its date.
    offset: float = 0.0
    youngest: Date | None = None
    # The share of resampled centres that have each split.
    bootstrap: Mapping[frozenset[str], float] | None = None
    rivals: bool = False
    discordance: bool = False
    quartets: bool = False
    # The figure that labels the edges, and below which they are contracted.
    support: str = "frequency"
    min_support: float = 0.0
    threads: int | None = None

    def __post_init__(self) -> None:
        if self.support not in SUPPORT_COLUMNS:
            raise InputError(f"{option('support')} takes {', '.join(SUPPORT_COLUMNS)}, not {self.support}")
        if not isinstance(self.min_support, Real) or not 0 <= self.min_support <= 1:
            raise InputError(f"{option('min_support')} takes a share from 0 to 1, such as 0.5, not {self.min_support}")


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
        return "trees" if self.sample.present is None else "decisive trees"


def plain_share(share: float) -> float:
    """A share without the noise of weights that add up to 1 only to rounding: 0.3, and not 0.30000000000000004."""
    short = round(share, FEW_DECIMALS)
    return short if abs(short - share) <= SHARE_NOISE * share else share


def on_edges(tree: Tree, values: Sequence[Value | None], share_of: str = "") -> Column:
    """The column of a figure for each split of a job's tree."""
    if share_of:
        values = [plain_share(value) if isinstance(value, float) else value for value in values]
    return Column((*[None] * len(tree.taxa), *values, None), on_edge=True, share_of=share_of)

"""What is said of a quartet tree."""

from treemeans.solvers.quartets.score import Score
from treemeans.solvers.quartets.windows import BRANCHES
from treemeans.trees.names import listing
from treemeans.trees.node_names import CladeNames
from treemeans.trees.node_table import UNDECIDED
from treemeans.trees.tree import Tree
from treemeans.wording import counted

# So many edges are named in a sentence.
NAMED = 5


def undecided_edges(tree: Tree) -> list[list[str]]:
    """The taxa beyond each edge that an equally good tree lacks."""
    nodes = tree.nodes
    return [list(nodes.clade(row)) for row, marked in enumerate(nodes[UNDECIDED]) if marked]


def quartets_in_words(tree: Tree, score: Score, rerooted: bool) -> list[str]:
    """Its score, and how it was found. A tree that is to be `rerooted` does not keep the root that was found."""
    undecided = undecided_edges(tree)
    lines = [
        f"The quartet tree resolves {len(tree.lengths) - len(undecided)} of {len(tree.lengths)} internal branches."
    ]
    if score.share is None:
        lines.append("No tree resolves any quartet of taxa.")
    else:
        shared, resolved = (f"{count:,}" if isinstance(count, int) else f"{count:,.10g}" for count in score)
        lines.append(
            f"It has {shared} of the {resolved} quartets that the trees resolve ({score.share:.1%}): its quartet score."
        )
        lines.append(
            "With so few taxa the search is exhaustive: no tree has more."
            if len(tree.taxa) <= BRANCHES
            else "It is the best that a search found: a tree with more may exist."
        )
    if tree.rooted and not rerooted:
        lines.append("Its root is the one that fits the trees' own roots best. If those mean nothing, use --unrooted.")
    return lines


def undecided_in_words(tree: Tree, shown: Tree | None = None) -> str:
    """A warning of the edges that are arbitrary, of which there must be some, by the nodes of the tree `shown`."""
    undecided = undecided_edges(tree)
    names = listing(list(map(CladeNames(shown or tree).name, undecided)), NAMED)
    branches = counted(len(undecided), "branch", "branches")
    return (
        f"the quartets cannot decide {branches}, as another tree has the same score: {names}. "
        f"Such branches are arbitrary: the column `{UNDECIDED}` marks them, and --min-support collapses them"
    )

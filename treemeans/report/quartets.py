"""What is said of a quartet tree."""

from itertools import compress

from treemeans.solvers.quartets.score import Score
from treemeans.solvers.quartets.windows import BRANCHES
from treemeans.summaries.quartet_tree import UNDECIDED
from treemeans.trees.clade_names import edge_name
from treemeans.trees.names import listing
from treemeans.trees.tree import Tree
from treemeans.wording import counted, percent

# So many edges are named in a sentence.
NAMED = 5


def undecided_edges(tree: Tree) -> list[list[str]]:
    """The taxa beyond each edge that an equally good tree lacks."""
    return list(compress(tree.nodes.clades(), tree.nodes[UNDECIDED]))


def quartets_in_words(tree: Tree, score: Score) -> list[str]:
    """Its score, how it was found, and what it leaves open."""
    undecided = undecided_edges(tree)
    lines = [f"The quartet tree resolves {len(tree.lengths) - len(undecided)} of {len(tree.lengths)} internal edges."]
    if score.share is None:
        lines.append("No tree resolves any quartet of taxa.")
    else:
        shared, resolved = (f"{count:,}" if isinstance(count, int) else f"{count:,.10g}" for count in score)
        lines.append(f"It has {shared} of the {resolved} quartets that the trees resolve ({percent(score.share)}).")
        lines.append(
            f"It is the result of a search, which is exhaustive up to {BRANCHES} taxa: "
            + ("no tree has more." if len(tree.taxa) <= BRANCHES else "a tree with more may exist.")
        )
    if tree.rooted:
        lines.append(
            "Its root is the one that most rooted triplets agree with. If the roots mean nothing, use --unrooted."
        )
    if undecided:
        names = listing([edge_name(frozenset(taxa), tree) for taxa in undecided], NAMED)
        lines.append(
            f"The quartets cannot decide {counted(len(undecided), 'edge')}: {names}. Another tree does as well, so "
            f"{'it is' if len(undecided) == 1 else 'they are'} arbitrary, and marked in the column `{UNDECIDED}`."
        )
    return lines

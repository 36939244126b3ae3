"""Each kind of step of the search, by itself."""

import numpy as np
import pytest

import treemeans as tm
from tests.references import naive, quartets
from treemeans.kernels.quartets.genes import genes_of
from treemeans.solvers.quartets import windows
from treemeans.solvers.quartets.fusing import Fusion
from treemeans.solvers.quartets.moves import DistantMoves
from treemeans.solvers.quartets.score import Counting
from treemeans.solvers.quartets.topology import Topology
from treemeans.trees.sample import forest_of
from treemeans.trees.splits import unpack

pytestmark = pytest.mark.filterwarnings("ignore:the trees have no lengths")


def counting(sample):
    return Counting(genes_of(forest_of(sample), np.ones(len(sample))), 1, lambda _: None)


def topology(tree):
    tree = tm.Tree.from_newick(tree, rooted=False) if isinstance(tree, str) else tree
    return Topology(unpack(tree.splits, len(tree.taxa)))


def noisy_case(seed):
    """Unrelated genes, and a tree that is far from their best."""
    rng = np.random.default_rng(seed)
    trees = [naive.convert(naive.random_trees(rng, 1, 12), rooted=False)[0] for _ in range(6)]
    return tm.Sample.from_trees(trees[1:]), topology(trees[0])


def regrafts(tree):
    """Each side of an edge, with the tree that comes of moving it to another edge, and the number of steps."""

    def both_sides(sides):
        return {*sides, *(tree.everything ^ side for side in sides)}

    old = both_sides([*tree.nodes, *tree.parents])
    for moved in old:
        rest = {side & ~moved for side in old if side & moved in (0, moved)} - {0, tree.everything ^ moved}
        for target in rest:
            above = {side | moved for side in rest if side & target == target}
            new = both_sides({*above, *(side for side in old | rest if side & moved == side or side & target == side)})
            yield moved, sorted(side for side in new if not side & 1), len(new - old) // 2


def best_gain(sample, tree, wanted):
    """By a naive count, of the regrafts that are `wanted`."""
    found = [clades for moved, clades, steps in regrafts(tree) if steps and wanted(moved, steps)]
    assert len(found) > 100
    trees = np.array([[tree.top, *tree.parents], *found])
    own, *others = quartets.all_scores(trees, quartets.votes(sample.taxa, sample), tree.taxa)
    return max(others) - own


@pytest.mark.parametrize("seed", range(4))
def test_windows_leave_no_move_of_three_steps(seed, monkeypatch):
    monkeypatch.setattr(windows, "BRANCHES", 6)
    monkeypatch.setattr(windows, "CORE_NODES", 2)
    sample, tree = noisy_case(seed)
    search = windows.WindowSearch(counting(sample))
    assert best_gain(sample, tree, lambda _, steps: steps <= 3) > 0
    while search.interchange(tree) or search.rearrange(tree):
        pass
    assert best_gain(sample, tree, lambda _, steps: steps <= 3) <= 0


@pytest.mark.parametrize("seed", range(4))
def test_distant_moves_leave_no_taxon_a_better_place(seed):
    sample, tree = noisy_case(seed)
    moves = DistantMoves(counting(sample))
    assert best_gain(sample, tree, lambda moved, _: moved.bit_count() == 1) > 0
    while moves.improve(tree):
        pass
    assert best_gain(sample, tree, lambda moved, _: moved.bit_count() == 1) <= 0


@pytest.mark.parametrize("pair", ["(A,B)", "(Y,Z)"])
def test_a_clade_moves_as_one(pair):
    text = "(((((((({},D),E),F),G),H),I),J),(({},L),M),N);"
    truth, tree = text.format(f"({pair},C)", "K"), topology(text.format("C", f"({pair},K)"))
    moves = DistantMoves(counting(tm.Sample.from_trees([truth])))
    assert moves.improve(tree)
    assert tree.nodes == topology(truth).nodes


def test_fusing_takes_each_part_from_the_better_tree():
    text, right, wrong = "(A,{},{});", ("((B,C),D)", "((E,F),G)"), ("((B,D),C)", "((E,G),F)")
    tree = topology(text.format(right[0], wrong[1]))
    fusion = Fusion(counting(tm.Sample.from_trees([text.format(*right)])), tree)
    assert not fusion.offer(topology(text.format(*wrong)))
    assert fusion.offer(topology(text.format(wrong[0], right[1])))
    assert tree.nodes == topology(text.format(*right)).nodes


def test_fusing_finds_the_clades_that_an_equal_tree_lacks():
    trees = ["(A,((B,C),D),(E,F));", "(A,((B,D),C),(E,F));"]
    fusion = Fusion(counting(tm.Sample.from_trees(trees)), topology(trees[0]))
    assert not fusion.offer(topology(trees[1]))
    assert fusion.tied == {0b110}

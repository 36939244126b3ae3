"""Every count of quartets, against counting them one at a time."""

from itertools import combinations

import numpy as np
import pytest

import treemeans as tm
from tests.references import naive, quartets
from treemeans.kernels.quartets.genes import genes_of
from treemeans.kernels.quartets.placing import placing_votes
from treemeans.kernels.quartets.table import quartet_table
from treemeans.solvers.quartets.score import quartet_score
from treemeans.summaries.edges.quartet_support import quartet_columns
from treemeans.summaries.job import Job, Request
from treemeans.trees.sample import forest_of

pytestmark = pytest.mark.filterwarnings("ignore:the trees have no lengths")


def case(seed, taxa=11):
    rng = np.random.default_rng(seed)
    sample = quartets.noisy(rng, taxa, 8, seed % 2 == 0, [0, 0.3, 0.6][seed % 3], [0.25, 0][seed % 5 == 0])
    weights = rng.integers(0, 4, len(sample)) + np.eye(len(sample))[0]
    return rng, sample, weights, quartets.votes(sample.taxa, sample, weights)


def some_tree(rng, sample, collapse=0.0):
    return naive.convert(naive.random_trees(rng, 1, len(sample.taxa), collapse), sample.taxa, sample.rooted)[0]


@pytest.mark.parametrize("seed", range(6))
def test_the_table_of_any_division_of_the_taxa(seed):
    rng, sample, weights, votes = case(seed)
    branch_of = rng.permutation(np.append(np.arange(6), rng.integers(0, 6, len(sample.taxa) - 6)))
    table = quartet_table(genes_of(forest_of(sample), weights), branch_of, 6)
    branches, pairs = [np.array(sample.taxa)[branch_of == k] for k in range(6)], list(combinations(range(6), 2))
    for (row, one), (column, other) in combinations(enumerate(pairs), 2):
        if not {*one} & {*other}:
            near, far = ([branches[k] for k in pair] for pair in (one, other))
            assert table[row, column] == table[column, row] == quartets.around(near, far, sample.taxa, votes)[0]


@pytest.mark.parametrize("seed", range(12))
def test_the_score_of_any_binary_tree(seed):
    rng, sample, weights, votes = case(seed, 13)
    tree = some_tree(rng, sample)
    assert quartet_score(tree, sample, weights) == (quartets.score(tree, votes), votes[:, :3].sum())


def test_scores_beyond_64_bits_are_exact():
    sample = tm.Sample.from_trees(["((A,B),(C,D),(E,F));", "((A,C),(B,D),(E,F));"])
    first, second = (int(quartets.score(sample[0], quartets.votes(sample.taxa, [gene]))) for gene in sample)
    found = quartet_score(sample[0], sample, np.array([2.0**70, 1]))
    assert found == (first * 2**70 + second, 15 * 2**70 + 15)


def branches_at(side, tree):
    """The largest sides of the unrooted tree's edges within `side`, in the order of their first taxa."""
    everyone = frozenset(tree.taxa)
    sides = {
        part for split in [*tree.edges(), *({t} for t in tree.taxa)] for part in (everyone & split, everyone - split)
    }
    inside = [part for part in sides if part < side]
    return sorted((part for part in inside if not any(part < other for other in inside)), key=min)


@pytest.mark.parametrize("seed", range(16))
def test_the_quartet_support_of_any_tree(seed):
    rng, sample, weights, votes = case(seed, 10)
    tree, everyone = some_tree(rng, sample, [0, 0.4][seed % 4 > 1]), frozenset(sample.taxa)
    columns = quartet_columns(Job(tree, sample, weights / weights.sum(), Request()))
    for place, split in enumerate(tree.edges(), len(tree.taxa)):
        near, far = branches_at(split, tree), branches_at(everyone - split, tree)[::-1]
        # D is the rest of the tree: all that is outside the next larger clade.
        parent = min((clade for clade in tree.edges() if split < clade), key=len, default=everyone)
        far.sort(key=lambda branch: not branch <= parent)
        counts = quartets.around(near, far, sample.taxa, votes)
        shares = (counts / counts.sum()).tolist()[: 3 if len(near) == len(far) == 2 else 1] if counts.any() else []
        assert [column[place] for column in columns.values()] == pytest.approx([*shares, None, None, None][:3])


def test_genes_with_more_nodes_than_a_word_has_bits():
    rng = np.random.default_rng(0)
    sample = quartets.noisy(rng, 150, 3, collapse=0.1, gaps=0.1)
    tree, genes = some_tree(rng, sample), genes_of(forest_of(sample), np.ones(3))
    branch_of = np.minimum(rng.permutation(len(tree.taxa)) // 5, 3)
    fours = np.stack(np.meshgrid(*(np.flatnonzero(branch_of == k) for k in range(4))), -1).reshape(-1, 4)
    counts = np.zeros(4)
    for row, gene in enumerate(sample):
        had = sample.present[row]
        own = (np.cumsum(had) - 1)[fours[had[fours].all(axis=1)]]
        np.add.at(counts, quartets.shapes(quartets.steps(gene), own), 1)
    assert quartet_table(genes, branch_of, 4)[[0, 1, 2], [5, 4, 3]].tolist() == counts[:3].tolist()
    every = len(tree.taxa) * (len(tree.taxa) - 1) * (len(tree.taxa) - 2) * (len(tree.taxa) - 3) // 24
    assert quartet_score(tree, tm.Sample.from_trees([tree]), np.ones(1)) == (every, every)


@pytest.mark.parametrize("seed", range(6))
def test_each_taxons_votes_at_a_node(seed):
    rng, sample, weights, votes = case(seed, 9)
    names, branch_of = (
        np.array(sample.taxa),
        rng.permutation(np.append([0, 1, 2], rng.integers(0, 3, len(sample.taxa) - 3))),
    )
    for name, found in zip(names, placing_votes(genes_of(forest_of(sample), weights), branch_of), strict=True):
        x, y, z = (names[(branch_of == branch) & (names != name)] for branch in range(3))
        assert found.tolist() == quartets.around([[name], x], [y, z], sample.taxa, votes)[:3].tolist()

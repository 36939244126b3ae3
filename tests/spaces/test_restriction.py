"""The compiled engine for trees that lack taxa, against a restriction by sets."""

from itertools import compress

import numpy as np
import pytest

import treemeans as tm
from tests.references import missing, naive
from tests.references.missing import restricted_cloud
from treemeans.kernels.restricted import votes
from treemeans.kernels.restricted.curvature import hessian
from treemeans.kernels.restricted.pieces import path_totals
from treemeans.parallel.workers import Threads
from treemeans.spaces.restricted.joining import neighbour_joining
from treemeans.spaces.restricted.junction import junctions
from treemeans.trees.splits import unpack
from treemeans.trees.tree import tree_of


def case(seed, taxa=None, count=8, internal_only=False):
    """A tree with polytomies, and trees that keep anything from one of its taxa to all."""
    rng, rooted = np.random.default_rng(seed), bool(seed % 2)
    x, *trees = naive.convert(naive.random_trees(rng, count + 1, taxa or 5 + seed % 7, collapse=0.3), rooted=rooted)
    thinned = missing.thinned(rng, trees[1:], rng.choice([0.15, 0.4, 0.7]), least=1)
    sample = tm.Sample.from_trees([trees[0], *thinned], taxa="all")
    space = tm.spaces.TreeSpace(internal_only=internal_only)
    return x, sample, restricted_cloud(sample, rng.random(count), Threads(), space.internal_only)


@pytest.mark.parametrize(("seed", "taxa"), [*((seed, None) for seed in range(30)), (30, 140), (31, 75)])
def test_distances_and_ballots_are_those_of_the_restriction(seed, taxa):
    x, sample, cloud = case(seed, taxa, 3 if taxa else 8, internal_only=seed % 3 == 0)
    found = cloud.survey(x).found
    expected = [missing.distance(x, tree, cloud.internal_only) for tree in sample]
    assert np.sqrt(found.squared) == pytest.approx(expected, abs=1e-13)
    for row, tree in enumerate(sample):
        for edge, said in enumerate(missing.ballots(x.edges(), tree)):
            assert found.bearing[row, edge] == (said is not None)
            assert (found.against[row, edge], found.agreeing[row, edge]) == pytest.approx(said or (0, 0), abs=1e-13)


@pytest.mark.parametrize("seed", range(12))
def test_derivatives_agree_with_differences(seed):
    x, _, cloud = case(seed, taxa=12, internal_only=seed % 3 == 0)
    here, weights = cloud.survey(x), cloud.weights
    step = 1e-6 * np.random.default_rng(seed).normal(size=len(here.lengths))
    ahead, behind = here.moved(here.lengths + step), here.moved(here.lengths - step)
    assert (ahead.squared - behind.squared) / 4 == pytest.approx(here.found.gradients @ step, abs=1e-13)
    change = weights @ (ahead.found.gradients - behind.found.gradients) / 2
    assert hessian(here.found, here.lengths, weights) @ step == pytest.approx(change, abs=1e-12)


@pytest.mark.parametrize("seed", range(16))
def test_a_splits_vote_and_whole_slope(seed):
    x, sample, cloud = case(seed, taxa=9)
    x = tm.Tree(x.taxa, x.rooted, x.splits[::2], x.lengths[::2], x.pendants)
    here, weights, checked = cloud.survey(x), cloud.weights, 0
    for _, junction in junctions(cloud, x):
        sides = junction.every_split()[:: 1 + junction.branches // 2]
        tally = junction.tally(sides, weights, here.found.gradients)
        for k, flags in enumerate(junction.taxa(sides)):
            vote = missing.votes([frozenset(compress(x.taxa, flags)), *x.edges()], sample, weights)[0]
            assert tally.against[k] - tally.agreeing[k] == pytest.approx(vote, abs=1e-13)
            clades = np.vstack([unpack(x.splits, 9), flags])
            grown = tree_of(x.taxa, x.rooted, clades, np.append(x.lengths, 1e-7), x.pendants)
            slope = weights @ (cloud.squared(grown) - here.squared) / 2e-7
            assert vote + tally.merging[k] == pytest.approx(slope, abs=1e-5)
            moved = junction.tally(sides[k] ^ np.eye(junction.branches, dtype=bool), weights, here.found.gradients)
            at_once = votes.moves(junction.pieces, junction.gradients(here.found.gradients), weights, sides[k])
            assert at_once == pytest.approx(np.column_stack(moved[:3]), abs=1e-7)
            checked += 1
    assert checked


@pytest.mark.parametrize("seed", range(4))
def test_paths_between_taxa_add_up_the_internal_edges_that_divide_them(seed):
    x, sample, cloud = case(seed, taxa=9)
    star = tm.Tree(x.taxa, x.rooted, x.splits[:0], x.lengths[:0], x.pendants)
    ((_, junction),) = junctions(cloud, star)
    expected = np.zeros((9, 9))
    for tree, weight in zip(sample, cloud.weights, strict=True):
        for side, length in tree.edges().items():
            expected += weight * length * np.outer(np.isin(x.taxa, [*side]), np.isin(x.taxa, [*{*tree.taxa} - side]))
    totals = path_totals(junction.pieces, junction.pieces.lengths, cloud.weights)
    assert totals[np.ix_(junction.branch_of, junction.branch_of)] == pytest.approx(expected + expected.T, abs=1e-13)


@pytest.mark.parametrize("afresh", [0, 300])
def test_neighbour_joining_finds_a_tree_from_its_paths(afresh, monkeypatch):
    monkeypatch.setattr("treemeans.spaces.restricted.joining.MOST_SUMMED_AFRESH", afresh)
    tree = naive.convert(naive.random_trees(np.random.default_rng(1), 1, 15), rooted=False)[0]
    sides = np.vstack([unpack(tree.splits, 15), np.eye(15, dtype=bool)])
    paths = np.einsum("e,eab->ab", np.append(tree.lengths, tree.pendants), sides[:, :, None] != sides[:, None])
    assert {frozenset(compress(tree.taxa, side ^ side[0])) for side in neighbour_joining(paths)} == set(tree.edges())


@pytest.mark.parametrize("seed", range(8))
def test_each_pair_is_measured_on_the_taxa_that_it_shares(seed):
    x, sample, cloud = case(seed, internal_only=seed % 3 == 0)
    space, others = tm.spaces.TreeSpace(internal_only=cloud.internal_only), sample[4:]

    def expected(left, right):
        shared = np.array([[len({*a.taxa} & {*b.taxa}) for b in right] for a in left])
        values = np.array([[missing.distance(a, b, space.internal_only) for b in right] for a in left])
        return np.where(shared < 2, np.nan, values)

    square = expected(sample, sample)
    np.fill_diagonal(square, 0)
    for right, values in ((None, square), (others, expected(sample, others)), ([x], expected(sample, [x]))):
        assert tm.distance_matrix(sample, right, space=space) == pytest.approx(values, abs=1e-13, nan_ok=True)


@pytest.mark.parametrize("seed", range(6))
def test_a_sample_gives_back_its_trees_from_files_and_slices(seed, tmp_path):
    _, sample, _ = case(seed, taxa=70, count=5)
    trees = [tree for tree in sample if len(tree.taxa) > 2]
    (tmp_path / "genes.nwk").write_text("\n".join(tree.newick() for tree in trees))
    read = tm.read(tmp_path / "genes.nwk", rooted=sample.rooted, taxa="all")
    assert list(read) == trees
    assert list(read[1:3]) == trees[1:3]
    assert set(read[1:3].taxa) == {*trees[1].taxa, *trees[2].taxa}
    assert read[1:2].present is None
    for name in ("genes.nwk", "genes.nex", "genes.nexml"):
        tm.write(read, tmp_path / name)
        assert list(tm.read(tmp_path / name, rooted=sample.rooted, taxa="all")) == trees

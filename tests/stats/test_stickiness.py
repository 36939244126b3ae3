"""Slopes, the bracket on the degree, the tests' levels, and the experiments."""

from itertools import combinations

import numpy as np
import pytest

import treemeans as tm
from tests.references import naive
from treemeans.stats.inputs import generator
from treemeans.stats.polytomies import degree
from treemeans.stats.polytomies.noise import OrthantNoise, TreeNoise
from treemeans.stats.polytomies.slopes import slope_p_values
from treemeans.stats.polytomies.stickiness import holm

SPIDER = tm.spaces.OrthantSpace.spider(3)
QUARTETS = ["((A:1,B:1):{},C:1,D:1);", "((A:1,C:1):{},B:1,D:1);", "((A:1,D:1):{},B:1,C:1);"]


def discordant(rng, count, taxa):
    """Unrelated rooted trees, whose mean mostly has polytomies."""
    leaves = [frozenset([taxon]) for taxon in range(taxa)]
    return [{c: rng.uniform(0.3, 1.5) for c in leaves + naive.random_clades(rng, taxa)} for _ in range(count)]


def numbered(names):
    return frozenset(int(name[1:]) for name in names)


def finite_slope(trees, weights, mean, direction, step=1e-7):
    """The slope of half the objective, from distances that share no code with the package."""
    here = {numbered(split): length for split, length in mean.edges().items()}
    there = here | {split: step * length for split, length in direction.items()}
    internal = [{split: length for split, length in tree.items() if len(split) > 1} for tree in trees]
    rises = [naive.distance(there, tree) ** 2 - naive.distance(here, tree) ** 2 for tree in internal]
    return np.average(rises, weights=weights) / (2 * step)


@pytest.mark.parametrize(
    ("points", "space"),
    [
        ([{0: 1}, {1: 1}, {2: 1.5}], SPIDER),
        ([{0: 1, "spine": 2}, {1: 1}, {2: 1.5, "spine": 5}], tm.spaces.OrthantSpace.open_book(3)),
        ([text.format(length) for text, length in zip(QUARTETS, (1, 1, 1.5), strict=True)], None),
        (["[&R] ((A:1,B:1):1,C:1);", "[&R] ((A:1,C:1):1,B:1);", "[&R] ((B:1,C:1):1.5,A:1);"], None),
    ],
    ids=["spider", "open book", "four taxa", "three rooted taxa"],
)
def test_the_tripod_has_degree_one_sixth(points, space):
    [polytomy] = tm.stats.stickiness(points, space=space).polytomies
    assert 1 / 6 - 1e-12 < polytomy.degree_lower <= 1 / 6 <= polytomy.degree_upper < 1 / 6 + 1e-12
    assert [split.slope for split in polytomy.splits] == pytest.approx([1 / 6, 1 / 2, 1 / 2])
    assert [split.support for split in polytomy.splits] == pytest.approx([1 / 3] * 3)


@pytest.mark.parametrize("seed", range(6))
def test_slopes_agree_with_finite_differences(seed):
    rng = np.random.default_rng(seed)
    trees, weights = discordant(rng, 4, 8), rng.uniform(0.5, 2, 4)
    found = tm.stats.stickiness(naive.convert(trees), weights, splits=4)
    mean = found.mean.point
    assert sum(polytomy.missing_edges for polytomy in found.polytomies) == mean.possible_edges - len(mean.lengths) > 0
    for polytomy in (polytomy for polytomy in found.polytomies if polytomy.candidates):
        for split in polytomy.splits:
            assert split.slope == pytest.approx(
                finite_slope(trees, weights, mean, {numbered(split.split): 1}), abs=1e-5
            )
        direction = {numbered(split): length for split, length in polytomy.direction.items()}
        assert not any(naive.conflict(*pair) for pair in combinations(direction, 2))
        assert np.linalg.norm([*direction.values()]) == pytest.approx(1)
        assert polytomy.degree_upper == pytest.approx(finite_slope(trees, weights, mean, direction), abs=1e-5)


@pytest.mark.parametrize("large", [degree.LARGE, 0], ids=["small polytomies", "as if large"])
def test_the_bracket_holds_the_least_slope_of_a_fine_grid(large, monkeypatch):
    """With four rooted taxa, a direction is an angle in one of 15 quadrants, and a tree's term has a closed form."""
    monkeypatch.setattr(degree, "LARGE", large)
    angles, rng, mixed = np.linspace(0, np.pi / 2, 2001), np.random.default_rng(1), 0
    for _ in range(25):
        trees = discordant(rng, rng.integers(4, 12), 4)
        found = tm.stats.stickiness(naive.convert(trees))
        if len(found.mean.point.lengths):
            continue
        offered = {split for tree in trees for split in tree if len(split) > 1}
        least = min(
            np.mean(
                [
                    quadrant_term(a, b, np.cos(angles) * (a in offered), np.sin(angles) * (b in offered), t)
                    for t in trees
                ],
                axis=0,
            )[slice(None) if {a, b} <= offered else 0 if a in offered else -1].min()
            for a, b in naive.orthants(4)
            if {a, b} & offered
        )
        [polytomy] = found.polytomies
        assert 0 <= polytomy.degree_lower + 1e-9 <= least + 1e-9
        assert polytomy.degree_upper == pytest.approx(least, abs=2e-4)
        assert not large or polytomy.degree_lower > 0.85 * least - 0.01
        mixed += len(polytomy.direction) > 1
    assert mixed >= 2


def quadrant_term(a, b, x, y, tree):
    """The largest p·x + q·y with p, q and |(p, q)| within the norms of what conflicts with a, b and either."""
    p, q, both = (
        naive.norm(tree, [s for s in tree if any(naive.conflict(s, c) for c in side)]) for side in ([a], [b], [a, b])
    )
    corners = np.maximum(p * x + min(q, (both**2 - p**2) ** 0.5) * y, q * y + min(p, (both**2 - q**2) ** 0.5) * x)
    return np.where((both * x <= p) & (both * y <= q), both, corners) - tree.get(a, 0) * x - tree.get(b, 0) * y


def test_a_polytomy_that_no_tree_resolves_has_degree_zero():
    [polytomy] = tm.stats.stickiness(["(A:1,B:1,C:1,(D:1,E:1):1);"] * 2).polytomies
    assert sorted(polytomy.branches) == [("A",), ("B",), ("C",), ("D", "E")]
    assert (polytomy.degree_lower, polytomy.degree_upper, polytomy.p_value, polytomy.splits) == (0, 0, 1, ())
    assert tm.stats.stickiness([QUARTETS[0].format(1)]).polytomies == ()


def test_the_mammals_lack_six_edges(corpus):
    sample = tm.read(corpus / "mammals-song2012.tre", rooted=False)
    polytomies = tm.stats.stickiness(sample).polytomies
    assert sum(len(polytomy.branches) - 3 for polytomy in polytomies) == 6
    for polytomy in polytomies:
        assert sorted(name for branch in polytomy.branches for name in branch) == sorted(sample.taxa)
        assert 0.99 * polytomy.degree_upper < polytomy.degree_lower <= polytomy.degree_upper


def test_p_values_are_those_of_the_terms_with_holms_correction():
    rng = np.random.default_rng(0)
    legs, lengths = rng.integers(3, size=60), rng.uniform(1, 2, 60)
    [polytomy] = tm.stats.stickiness([{leg: x} for leg, x in zip(legs, lengths, strict=True)], space=SPIDER).polytomies
    terms = np.column_stack([np.where(legs == s.split, -lengths, lengths) for s in polytomy.splits])
    raw = slope_p_values(terms, np.ones(60))
    assert [split.p_value for split in polytomy.splits] == pytest.approx(holm(raw, 3))
    assert polytomy.p_value == pytest.approx(raw.max())
    assert holm(np.array([0.04, 0.01, 0.011]), 4) == pytest.approx([0.08, 0.04, 0.04])


@pytest.mark.parametrize("weighted", [False, True])
def test_a_split_of_slope_zero_is_ruled_out_no_more_often_than_the_level_says(weighted):
    rng, firm, ruled_out = np.random.default_rng(2), 0, 0
    for _ in range(150):
        points = [{leg: rng.gamma(3)} for leg in rng.choice(3, 60, p=[0.5, 0.25, 0.25])]
        for polytomy in tm.stats.stickiness(points, rng.gamma(3, size=60) if weighted else None, SPIDER).polytomies:
            firm += polytomy.p_value < 0.2
            ruled_out += any(split.split == 0 and split.p_value < 0.2 for split in polytomy.splits)
    # The level allows 30, with a standard deviation of 5. The test is cautious, and gives about half of that.
    assert 8 <= ruled_out <= 35
    assert 8 <= firm <= 35


def test_an_even_sample_is_firm():
    [polytomy] = tm.stats.stickiness([{k % 3: 1 + k / 300} for k in range(300)], space=SPIDER).polytomies
    assert max(split.p_value for split in polytomy.splits) < 1e-6


@pytest.mark.parametrize(("taxa", "rooted"), [(3, True), (4, False), (9, True), (9, False), (70, False)])
def test_perturbed_trees_are_trees_that_moved_by_the_amount(taxa, rooted):
    rng = np.random.default_rng(taxa)
    sample = tm.Sample.from_trees(naive.convert(naive.random_trees(rng, 12, taxa, collapse=0.2), rooted=rooted))
    noise, space = TreeNoise(sample, True, rng), tm.spaces.TreeSpace(internal_only=True)
    for amount in (0, 0.01, 5):
        moved = noise.moved(amount, rng)
        distances = np.array([space.distance(a, b) for a, b in zip(sample, moved, strict=True)])
        assert (distances <= amount * (1 + 1e-9)).all()
        assert distances.mean() >= 0.9 * amount
        assert all(tm.Tree.from_newick(tree.newick(), rooted) == tree for tree in moved)


def test_a_perturbed_point_crosses_to_either_other_leg():
    moved = OrthantNoise([{0: 1.0}] * 400, SPIDER.graph).moved(3, generator(0))
    assert [moved.count(point) for point in ({0: 4}, {1: 2}, {2: 2})] == pytest.approx([200, 100, 100], abs=30)
    sample = tm.Sample.from_trees([tm.Tree.from_newick(QUARTETS[0].format(1))] * 400)
    trees = TreeNoise(sample, True, generator(0)).moved(3, generator(1))
    assert sorted(np.bincount(trees.indices)) == pytest.approx([100, 100, 200], abs=30)


@pytest.mark.parametrize("space", [SPIDER, tm.spaces.OrthantSpace.open_book(3), None], ids=["spider", "book", "trees"])
def test_the_mean_sticks_below_its_degree_and_not_far_above(space):
    legs = [(0, 1), (1, 1), (2, 1.5)]
    spine = {"spine": 50} if space and "spine" in space.graph else {}
    points = [{leg: length} | spine if space else QUARTETS[leg].format(length) for leg, length in legs]
    table = tm.stats.perturb(points, space=space, amounts=[0, 0.16, 2], replicates=12, threads=1)
    assert len(table) == 3 * 3 * 12
    means = {
        (centre, amount): (kept, moved) for centre, amount, kept, _, moved, _ in tm.stats.summarise(table).tolist()
    }
    assert means["mean", 0] == means["circumcenter", 0] == (1, pytest.approx(0, abs=1e-6))
    assert means["mean", 0.16][0] == 1 > means["mean", 2][0]
    assert means["circumcenter", 0.16][1] > 0.02
    assert np.array_equal(table, tm.stats.perturb(points, space=space, amounts=[0, 0.16, 2], replicates=12, threads=3))


def test_resampled_means_stick_as_the_binomial_law_says():
    """Of three unit points, the mean leaves the origin unless all legs differ. Zero weights are never drawn."""
    points, weights = [{0: 1}, {1: 1}, {2: 1}, {0: 99}], [1, 1, 1, 0]
    table = tm.stats.resample(points, weights, SPIDER, sizes=[3, 300], replicates=200, centres=["mean"], threads=1)
    assert tm.stats.summarise(table)["kept"] == pytest.approx([2 / 9, 1], abs=0.07)
    assert table["moved"].max() == pytest.approx(1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda p: tm.stats.perturb(p, space=SPIDER, amounts=[-1]), "amounts must be"),
        (lambda p: tm.stats.perturb(p, space=SPIDER, centres=["mode"]), "no centre 'mode'"),
        (lambda p: tm.stats.resample(p, space=SPIDER, sizes=[2.5]), "each size"),
        (lambda p: tm.stats.resample(p, space=SPIDER, replicates=0), "replicates"),
        (lambda p: tm.stats.stickiness([[0.0]], space=tm.spaces.Euclidean(1)), "needs trees"),
        (tm.stats.summarise, "takes the table"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(tm.InputError, match=cause):
        call([{0: 1}])


def test_a_hasty_bracket_overlaps_the_thorough_one(monkeypatch):
    rng = np.random.default_rng(3)
    samples = [naive.convert(discordant(rng, 9, 5)) for _ in range(6)]
    thorough = [polytomy for trees in samples for polytomy in tm.stats.stickiness(trees).polytomies]
    monkeypatch.setattr(degree, "MANY_ENTRIES", 0)
    monkeypatch.setattr(degree, "HASTY", degree.HASTY._replace(leaders=1, halvings=1))
    hasty = [polytomy for trees in samples for polytomy in tm.stats.stickiness(trees).polytomies]
    assert [one.degree_lower for one in hasty] != [other.degree_lower for other in thorough]
    for one, other in zip(hasty, thorough, strict=True):
        assert max(one.degree_lower, other.degree_lower) <= min(one.degree_upper, other.degree_upper)

"""Every p-value and interval, on skewed and on autocorrelated input."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

import treemeans as tm
from tests.references.chains import RESOLUTIONS, as_run, autoregression, chain, states
from treemeans.options import SolverOptions
from treemeans.stats.chains.blocks import blocks_of, given_blocks, memory_of, runs_of
from treemeans.stats.polytomies import slopes
from treemeans.stats.polytomies.slopes import slope_p_values
from treemeans.stats.resampling import Draws
from treemeans.stats.study import Study

LENGTHS = {
    "equal": lambda rng, shape: np.ones(shape),
    "gamma": lambda rng, shape: rng.gamma(4, 0.25, shape),
    "exponential": lambda rng, shape: rng.exponential(size=shape),
    "log-normal": lambda rng, shape: rng.lognormal(-0.5, 1, shape),
}
short_runs_allowed = pytest.mark.filterwarnings("ignore:the MCMC runs are too short")


def test_with_no_margin_two_values_give_the_binomial_test(monkeypatch):
    monkeypatch.setattr(slopes, "CAUTION", 1e-9)
    counts = np.arange(1, 30)
    terms = np.where(np.arange(30)[:, None] < counts, -1.0, 1.0)
    assert slope_p_values(terms, np.ones(30)) == pytest.approx(binom.cdf(counts, 30, 0.5), rel=0.03)


def test_the_saddle_point_agrees_with_random_weights():
    rng = np.random.default_rng(0)
    terms = rng.exponential(size=(40, 6)) * np.where(rng.random((40, 6)) < 0.3, -1, 1)
    added = np.maximum(-terms.min(axis=0) * (1 + 4 / (terms < 0).sum(0)), terms.max(axis=0) * 4 / (terms < 0).sum(0))
    drawn = rng.exponential(size=(40_000, 41)) @ np.vstack([terms, -added])
    assert slope_p_values(terms, np.ones(40)) == pytest.approx((drawn <= 0).mean(axis=0), abs=0.01)


def test_trees_that_say_nothing_and_units_change_no_p_value():
    terms = np.random.default_rng(1).normal(0.3, size=(50, 4))
    usual = slope_p_values(terms, np.full(50, 0.02))
    assert slope_p_values(np.vstack([terms * 1e-90, np.zeros((500, 4))]), np.ones(550)) == pytest.approx(usual)
    assert slope_p_values(np.array([[0.0, -1], [0, -2]]), np.ones(2)).tolist() == [1, 1]


@pytest.mark.parametrize("lengths", LENGTHS)
@pytest.mark.parametrize(("share", "count"), [(0.1, 30), (0.1, 100), (0.02, 400), (0.5, 30)])
def test_a_rare_long_split_of_slope_zero_is_seldom_ruled_out(lengths, share, count):
    rng, shape = np.random.default_rng(count), (count, 1000)
    terms = np.where(rng.random(shape) < share, 1 - 1 / share, 1) * LENGTHS[lengths](rng, shape)
    assert np.mean(slope_p_values(terms, np.ones(count)) < 0.05) < 0.07


@pytest.mark.parametrize("count", [30, pytest.param(100, marks=pytest.mark.slow)])
def test_a_spider_with_one_long_leg_is_seldom_firm(count):
    rng, spider, firm = np.random.default_rng(0), tm.spaces.OrthantSpace.spider(10), 0
    for _ in range(60):
        points = [{leg: 1 if leg else 9} for leg in rng.integers(10, size=count).tolist()]
        firm += any(found.p_value < 0.05 for found in tm.stats.stickiness(points, space=spider, threads=1).polytomies)
    assert firm <= 4


@pytest.mark.slow
@short_runs_allowed
def test_the_polytomy_of_a_chain_is_firm_only_if_it_should_be():
    rng = np.random.default_rng(0)

    def firm(shares, count, **options):
        found = (tm.stats.stickiness(chain(rng, count, 0.1, shares=shares), **options) for _ in range(30))
        return sum(any(polytomy.p_value < 0.05 for polytomy in each.polytomies) for each in found)

    assert firm((0.5, 0.25, 0.25), 1000) <= 3 < 6 <= firm((0.5, 0.25, 0.25), 1000, block=1)
    assert firm((1 / 3, 1 / 3, 1 / 3), 4000) >= 25


@short_runs_allowed
@pytest.mark.parametrize(("pairs", "most"), [(20, 3), pytest.param(200, 18, marks=pytest.mark.slow)])
def test_runs_with_one_slow_short_edge_seldom_differ(pairs, most):
    rng = np.random.default_rng(0)
    found = [tm.stats.compare(chain(rng, 1000, 0.1), chain(rng, 1000, 0.1), permutations=39) for _ in range(pairs)]
    assert sum(each.p_value <= 0.05 for each in found) <= most
    # The edge's mean lag is 9.5 trees.
    assert min(each.block for each in found) > 6 * 9.5
    assert sum(each.too_short for each in found) <= pairs / 4


@short_runs_allowed
def test_different_runs_still_differ():
    rng = np.random.default_rng(0)
    for one, other in (((0.8, 0.1, 0.1), (0.1, 0.8, 0.1)), ((1, 0, 0), (0, 1, 0))):
        assert tm.stats.compare(chain(rng, 1000, 0.1, shares=one), chain(rng, 1000, 0.1, shares=other)).p_value < 0.005


@pytest.mark.slow
def test_skewed_samples_of_unequal_size_seldom_differ():
    rng, spider = np.random.default_rng(0), tm.spaces.OrthantSpace.spider(10)

    def draw(count):
        return [{leg: rng.exponential(1 if leg else 9)} for leg in rng.integers(10, size=count).tolist()]

    assert (
        4
        <= sum(tm.stats.compare(draw(15), draw(60), spider, permutations=19).p_value <= 0.05 for _ in range(200))
        <= 17
    )


def test_short_runs_are_called_short():
    rng = np.random.default_rng(0)
    with pytest.warns(tm.InputWarning, match="too short.*find a difference"):
        assert tm.stats.compare(chain(rng, 200, 0.05), chain(rng, 200, 0.05)).too_short
    with pytest.warns(tm.InputWarning, match="too short.*support may be too high"):
        tm.stats.bootstrap(chain(rng, 200, 0.05), replicates=1)
    assert not tm.stats.compare(chain(rng, 80), chain(rng, 80)).too_short


def test_a_chain_in_plain_newick_is_noticed_but_a_sorted_file_is_no_chain():
    rng = np.random.default_rng(0)
    assert tm.stats.bootstrap(chain(rng, 2000, 0.2, mcmc=False), replicates=1).block > 30
    assert tm.stats.bootstrap(chain(rng, 2000, mcmc=False), replicates=1).block == 1
    ordered = RESOLUTIONS[np.repeat([0, 1, 2], 100)]
    assert tm.stats.stickiness(ordered).block == 1
    with pytest.warns(tm.InputWarning, match="if you sorted them"):
        assert tm.stats.stickiness(as_run(ordered, mcmc=False)).block == 1


@pytest.mark.parametrize("slow", [{"redraw": 0.015}, {"correlation": 0.98, "shares": (1, 0, 0)}])
def test_a_slow_chain_in_plain_newick_is_too_short_and_not_independent(slow):
    rng = np.random.default_rng(0)
    with pytest.warns(tm.InputWarning, match="too short.*If you sorted them, shuffle"):
        found = tm.stats.compare(*(chain(rng, 1000, mcmc=False, **slow) for _ in range(2)), permutations=19)
    assert (found.block, found.too_short) == (125, True)


def test_groups_of_trees_are_no_chain():
    rng = np.random.default_rng(0)
    mixed = [tree for shares in np.eye(3) * 0.7 + 0.1 for tree in chain(rng, 200, shares=shares)]
    # The split AB comes and goes three times, but no topology does.
    orders = ("ABCDE", "ACBDE", "ABDCE", "ADBCE", "ABECD", "AEBCD")
    grouped = [tm.Tree.from_newick("(({}:1,{}:1):1,{}:1,({}:1,{}:1):1);".format(*order)) for order in orders]
    for trees in (mixed, np.repeat(np.array(grouped, object), 50).tolist()):
        assert tm.stats.stickiness(trees).block == 1


def test_few_blocks_make_a_rough_radius():
    study = Study(chain(np.random.default_rng(0), 1000, 0.15), tm.spaces.TreeSpace(), SolverOptions(threads=1))
    with pytest.warns(tm.InputWarning, match="in blocks, and there are only about"):
        study.bootstrap(19)


def test_memory_sees_a_slow_drift_under_fast_noise():
    rng = np.random.default_rng(0)
    run = chain(rng, 50_000)
    plain = memory_of(run, autoregression(rng, 50_000, 0.8, 1))
    assert (plain.time, plain.lag) == pytest.approx((9, 2 * 0.8 / (1 - 0.8**2)), rel=0.25)
    hidden = memory_of(run, rng.normal(size=(50_000, 1)) + 0.3 * autoregression(rng, 50_000, 0.96, 1))
    assert hidden.time < 7 < 14 < hidden.lag


def test_blocks_stay_within_replicates_that_take_turns():
    run = chain(np.random.default_rng(0), 12)
    origins = replace(run.origins, runs=run.origins.runs * 2, run=np.arange(12, dtype=np.int32) % 2)
    assert given_blocks(replace(run, origins=origins), 12, 3).labels.tolist() == [0, 2] * 3 + [1, 3] * 3
    assert [rows.tolist() for rows in runs_of(run[[0, 1, 2, 0, 1]], 5)] == [[0, 1, 2], [3, 4]]


def test_bootstrap_means_of_a_run_are_those_of_resampled_blocks():
    run = chain(np.random.default_rng(0), 60, shares=(0.8, 0.1, 0.1))
    for number, replicate in enumerate(tm.stats.bootstrap(run, replicates=3, block=10, seed=3).replicates):
        drawn = np.random.default_rng(np.random.SeedSequence(3, spawn_key=(number,))).choice(6, 6)
        assert tm.distance(replicate, tm.mean(run[np.arange(60).reshape(6, 10)[drawn].ravel()]).point) < 1e-5


def test_one_block_is_refused():
    with pytest.raises(tm.InputError, match="no two blocks of 2"):
        tm.stats.bootstrap(RESOLUTIONS, block=2)


def test_inflation_is_a_ratio_of_standard_errors():
    values = np.random.default_rng(0).exponential(size=(20, 3))
    draws = Draws(np.full(20, 0.05), blocks_of(None, values, block=1, consequence=""), 0)
    drawn = [np.repeat(values, np.rint(20 * draws.weights(number)).astype(int), axis=0) for number in range(5)]
    assert draws.inflation(values, 5) == pytest.approx([(values.var(0).sum() / x.var(0).sum()) ** 0.5 for x in drawn])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["skewed", "autocorrelated"])
def test_the_radius_covers_the_true_mean(kind):
    rng, spider, covered = np.random.default_rng(0), tm.spaces.OrthantSpace.spider(3), 0
    for seed in range(120):
        if kind == "skewed":
            points, space, truth = [{0: length} for length in rng.exponential(size=30)], spider, {0: 1}
        else:
            trees = RESOLUTIONS[states(rng, 1000, 0.1, (0.8, 0.1, 0.1))]
            points, space, truth = as_run(trees), None, "((A:1,B:1):0.6,C:1,D:1);"
        with warnings.catch_warnings(action="ignore"):
            found = tm.stats.bootstrap(points, space=space, replicates=19, threads=1, seed=seed)
        covered += tm.distance(found.mean.point, truth, space) <= found.radius()
    assert covered >= 108

"""Effective sample sizes, agreement between runs, burn-in and the verdict."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import treemeans as tm
from tests.cli.test_cli import run
from tests.references import naive
from tests.references.chains import as_run, autoregression, chain, frechet_ess, states
from treemeans.report.diagnosis import burnin
from treemeans.stats.chains import diagnosis, ess
from treemeans.stats.chains.burnin import unsettled

DATA = Path(__file__).parents[2] / "data"
PRIMATES = [DATA / f"primates.run{number}.t" for number in (1, 2)]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(autouse=True)
def fewer_pairs(monkeypatch):
    monkeypatch.setattr(diagnosis, "MOST_PAIRS", 2500)


@pytest.mark.parametrize("rooted", [False, True])
def test_a_short_run_has_the_ess_of_its_whole_matrix(rng, rooted, monkeypatch):
    monkeypatch.setattr(ess, "GROWTH", 1)
    trees = tm.read(DATA / "coalescent-genes.nwk", rooted=rooted)[states(rng, 150, 0.3, [1 / 500] * 500)]
    trees = as_run(trees)
    [found], splits = tm.stats.diagnose(trees).runs, [set(tree.edges()) for tree in trees]
    assert found.ess == pytest.approx(frechet_ess(tm.distance_matrix(trees) ** 2))
    assert found.ess_topology == pytest.approx(frechet_ess(np.array([[len(a ^ b) for a in splits] for b in splits])))


@pytest.mark.parametrize(("correlation", "redraw"), [(0, 0.1), (0.9, 1), (0.98, 0.5)])
def test_each_ess_is_near_the_theory(rng, correlation, redraw):
    [found] = tm.stats.diagnose(chain(rng, 20_000, redraw, correlation)).runs
    assert found.ess == pytest.approx(20_000 * (1 - correlation) / (1 + correlation), rel=0.25)
    assert found.ess_topology == pytest.approx(20_000 / (2 / redraw - 1), rel=0.25)


def test_many_slow_edges_have_the_ess_of_one(rng):
    forms = ("(({0}a:1,{0}b:1):1,{0}c:1):1", "(({0}a:1,{0}c:1):1,{0}b:1):1", "(({0}b:1,{0}c:1):1,{0}a:1):1")
    rows = np.transpose([states(rng, 3000, 0.2, [1 / 3] * 3) for _ in range(12)])
    trees = ["({});".format(",".join(forms[state].format(f"t{k}") for k, state in enumerate(row))) for row in rows]
    assert tm.stats.diagnose(trees).runs[0].ess_topology == pytest.approx(3000 / 9, rel=0.12)


def test_the_asdsf_is_that_of_mrbayes():
    """``sumt relburnin=yes burninfrac=0.25`` of MrBayes 3.2.7 prints 0.000627."""
    assert tm.stats.diagnose(tm.read(*PRIMATES, burnin="25%")).asdsf == pytest.approx(0.000627, abs=5e-7)


def test_the_ratio_and_the_differences_follow_their_definitions(rng):
    runs = [chain(rng, 40, shares=shares) for shares in ((0.9, 0.1, 0), (0.5, 0.5, 0), (0.9, 0.05, 0.05))]
    found, squared = tm.stats.diagnose(*runs), [[tm.distance_matrix(a, b) ** 2 for a in runs] for b in runs]
    within = np.mean([squared[k][k].sum() / (40 * 39) for k in range(3)])
    assert found.ratio**2 == pytest.approx(np.mean([squared[0][1], squared[0][2], squared[1][2]]) / within)
    for split in found.differences:
        shares = [np.mean([frozenset(split.taxa) in tree.edges() for tree in each]) for each in runs]
        assert (split.frequencies, split.deviation) == (pytest.approx(shares), pytest.approx(np.std(shares, ddof=1)))
        assert max(shares) >= 0.1
    assert found.asdsf == pytest.approx(np.mean([split.deviation for split in found.differences]))
    assert tm.stats.diagnose(runs, threads=3).runs == found.runs


def test_good_runs_pass_and_one_run_is_judged_alone(rng):
    runs = [chain(rng, 4000, 0.8, 0.5, (0.98, 0.01, 0.01)) for _ in range(2)]
    both, alone = tm.stats.diagnose(*runs), tm.stats.diagnose(runs[0])
    assert (both.verdict, both.reasons, both.burnin, both.ratio) == ("pass", (), 0, pytest.approx(1, abs=0.01))
    assert (alone.verdict, alone.asdsf, alone.ratio, alone.differences) == ("pass", None, None, ())
    assert tm.stats.diagnose(*runs, min_ess=2000).verdict == "fail"


def test_runs_stuck_apart_fail_but_a_certain_topology_passes(rng):
    one, same, other = (chain(rng, 500, shares=shares) for shares in ((1, 0, 0), (1, 0, 0), (0, 1, 0)))
    stuck = tm.stats.diagnose(one, other)
    assert [each.ess_topology for each in stuck.runs] == [1, 1]
    assert (stuck.verdict, stuck.asdsf) == ("fail", pytest.approx(0.5**0.5))
    assert any("ASDSF" in reason for reason in stuck.reasons)
    assert tm.stats.diagnose(one, same).verdict == "pass"
    assert "keeps to one topology" in tm.stats.diagnose(one).reasons[0]
    [reason] = tm.stats.diagnose(one, replace(same, pendants=same.pendants + np.array([1, 1, -1, -1]))).reasons
    assert "times as far apart" in reason


def test_runs_that_never_move(rng):
    first, second = (chain(rng, 1)[[0] * 10] for _ in range(2))
    assert [(each.ess, each.unsettled) for each in tm.stats.diagnose(first, first).runs] == [(1, 0)] * 2
    assert (tm.stats.diagnose(first, first).ratio, tm.stats.diagnose(first, second).ratio) == (1, np.inf)


@pytest.mark.parametrize("place", [0, 1, 250, 499])
def test_one_other_tree_does_not_free_a_stuck_run(rng, place):
    trees, other = list(chain(rng, 500, shares=(1, 0, 0))), chain(rng, 500, shares=(1, 0, 0))
    trees[place] = chain(rng, 1, shares=(0, 1, 0))[0]
    assert any("keeps to one topology" in reason for reason in tm.stats.diagnose(trees).reasons)
    assert all("not settled" in reason for reason in tm.stats.diagnose(trees, other).reasons)


def test_a_run_that_moves_once_has_a_tiny_ess(rng):
    for order in ([0] * 299 + [1], [1] + [0] * 299):
        assert tm.stats.diagnose(chain(rng, 2)[order]).runs[0].ess < 3


def test_a_copy_is_no_second_run(rng):
    trees = chain(rng, 50)
    with pytest.warns(tm.InputWarning, match="have the same trees"):
        tm.stats.diagnose(trees, trees)


def test_trees_picked_by_hand_are_one_run_in_their_new_order(rng):
    assert len(tm.stats.diagnose(chain(rng, 3)[states(rng, 200, 0.5, [1 / 3] * 3)]).runs) == 1
    trees = chain(rng, 200)
    late = replace(trees, pendants=trees.pendants + 20 * (np.arange(200) >= 170)[:, None])
    # The cut is rounded up to a twentieth of the run.
    assert tm.stats.diagnose(late[::-1]).burnin in (30, 40)


def test_the_advised_burnin_leaves_every_run_some_trees(rng):
    assert [tm.stats.diagnose(chain(rng, count)).burnin for count in (4, 5, 8, 12)] == [0] * 4
    long = chain(rng, 1000)
    long = replace(long, pendants=long.pendants + 20 * (np.arange(1000) < 200)[:, None])
    assert "(--burnin 20%)" in burnin(tm.stats.diagnose(long, chain(rng, 150), chain(rng, 400)))
    assert "(--burnin 200)" in burnin(tm.stats.diagnose(long, chain(rng, 500)))


def test_the_monte_carlo_error_is_the_typical_error_of_the_mean(rng):
    found = [tm.stats.diagnose([chain(rng, 200, 1, 0.7, (1, 0, 0)) for _ in range(2)]) for _ in range(20)]
    errors = [tm.distance(each.mean.point, "((A:10,B:10):0.04,C:10,D:10);") for each in found]
    assert np.mean([each.monte_carlo_error for each in found]) == pytest.approx(np.mean(np.square(errors)) ** 0.5, 0.2)


@pytest.mark.parametrize("kind", ["lengths", "topology"])
def test_a_start_unlike_the_rest_is_cut(rng, kind):
    good, wrong = chain(rng, 1000, shares=(0.9, 0.1, 0)), chain(rng, 180, shares=(0, 0, 1))
    if kind == "lengths":
        trees = replace(good, pendants=good.pendants + 30 * np.exp(-np.arange(1000) / 50)[:, None])
    else:
        trees = as_run(tm.Sample.from_trees([*wrong, *good[180:]]))
    found = tm.stats.diagnose(trees, chain(rng, 1000, shares=(0.9, 0.1, 0)))
    assert (found.verdict, found.burnin, [each.unsettled for each in found.runs]) == ("fail", 200, [200, 0])
    assert tm.stats.diagnose(trees[100::2]).burnin in range(180, 260)


def test_large_unrelated_trees_need_no_burnin(rng):
    leaves = [frozenset([taxon]) for taxon in range(200)]
    trees = [{split: rng.uniform(1, 2) for split in leaves + naive.random_clades(rng, 200)} for _ in range(40)]
    assert tm.stats.diagnose(naive.convert(trees)).burnin == 0


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_a_stationary_series_is_seldom_cut(rng, correlation):
    series = np.exp(autoregression(rng, 2000, correlation, 300)).T
    assert sum(unsettled(values, 2000, 0) > 0 for values in series) <= 3


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda trees: tm.stats.diagnose(), "no runs"),
        (lambda trees: tm.stats.diagnose(trees[:3]), "run.t has 3"),
        (lambda trees: tm.stats.diagnose(replace(trees, weights=np.arange(1.0, 11))), "have weights"),
        (lambda trees: tm.stats.diagnose(trees, ["(A:1,B:1,E:1);"] * 5), "different taxa"),
        (lambda trees: tm.stats.diagnose(trees, min_ess=float("nan")), "min_ess"),
        (lambda trees: tm.stats.diagnose(trees, space=tm.spaces.Euclidean(1)), "needs trees"),
    ],
)
def test_bad_input_is_named(rng, call, cause):
    with pytest.raises(tm.InputError, match=cause):
        call(chain(rng, 10))


@pytest.fixture(params=["in turns", "one after the other"])
def trace(request, rng, tmp_path):
    """A RevBayes trace of two replicates, whose first 30 trees each are too long."""
    runs = [chain(rng, 200, shares=(0.98, 0.01, 0.01)) for _ in range(2)]
    runs = [replace(each, pendants=each.pendants + 20 * (np.arange(200) < 30)[:, None]) for each in runs]
    rows = [(step, number, tree.newick()) for number, each in enumerate(runs) for step, tree in enumerate(each)]
    rows = sorted(rows) if request.param == "in turns" else rows
    lines = ["Iteration\tReplicate_ID\tPosterior\tpsi", *(f"{a}\t{b}\t-1\t{text}" for a, b, text in rows)]
    (file := tmp_path / "trace.trees").write_text("\n".join(lines) + "\n")
    return file


def test_the_command_advises_a_burnin_that_passes(trace):
    first = run("diagnose", trace, "--json", "--min-ess", 50, "--max-asdsf", 0.05)
    found = json.loads(first.stdout)
    assert "warning" not in first.stderr
    assert (found["verdict"], found["burnin"], [each["trees"] for each in found["runs"]]) == ("fail", 30, [200, 200])
    assert json.loads(run("diagnose", trace, "--json", "--burnin", 10).stdout)["burnin"] in range(30, 41)
    said = run("diagnose", trace, "--burnin", 30, "--min-ess", 50, "--max-asdsf", 0.05).stdout
    assert said.startswith("Pass: the 2 runs")
    assert "No more burn-in is needed" in said


@pytest.mark.parametrize("trace", ["in turns"], indirect=True)
def test_one_replicate_alone_gets_the_same_burnin(trace):
    sample = tm.read(trace, burnin=0)
    assert [tm.stats.diagnose(sample[sample.origins.run == number]).burnin for number in (0, 1)] == [30, 30]


def test_compare_and_info_take_the_replicates_of_a_trace(trace):
    sample = tm.read(trace, burnin=30)
    direct = tm.stats.compare(*(sample[sample.origins.run == number] for number in (0, 1)))
    found = json.loads(run("compare", trace, "--burnin", 30, "--json").stdout)
    assert (found["sizes"], found["distance"], found["p_value"]) == ([170, 170], direct.distance, direct.p_value)
    assert "has 1 run: name a second" in run("compare", PRIMATES[0], status=2).stderr
    assert "not 3" in run("compare", trace, trace, trace, status=2).stderr
    assert "trace.trees, replicate 1: 200 trees" in run("info", trace).stdout
    assert [each["replicate"] for each in json.loads(run("info", trace, "--json").stdout)["runs"]] == ["0", "1"]


@pytest.mark.parametrize("trace", ["in turns"], indirect=True)
def test_the_report_of_a_trace_has_the_diagnosis(trace, monkeypatch):
    monkeypatch.setattr("treemeans.report.page.pictures.KINDS", {})
    run("report", trace, "--burnin", 0, "-o", trace.with_suffix(".html"))
    text = trace.with_suffix(".html").read_text()
    assert all(words in text for words in ('id="chains-picture"', "Fail: do not", "(--burnin 30)", "replicate 1</td>"))


def test_the_picture_shows_the_numbers(rng, tmp_path):
    found = tm.stats.diagnose(chain(rng, 100, name="$a$_"), chain(rng, 100), chain(rng, 50, shares=(1, 0, 0)))
    lengths, _, memory, splits = tm.plot.diagnosis(found)
    assert lengths.lines[2].get_ydata().tolist() == found.traces[2].distances.tolist()
    assert memory.lines[1].get_ydata().tolist() == found.traces[0].correlogram.correlations.tolist()
    assert splits.get_ylabel() == "Frequency in run 3 (%)"
    assert sorted(splits.collections[0].get_offsets()[:, 1]) == [0, 0, 100]
    tm.plot.save(lengths, tmp_path / "three.svg")
    assert "$a$_" in (tmp_path / "three.svg").read_text()
    run("diagnose", PRIMATES[0], "--thin", 10, "--plot", tmp_path / "one.svg")
    assert "Autocorrelation of the topologies" in (tmp_path / "one.svg").read_text()


def test_a_slow_total_length_is_warned_of_though_whole_trees_mix(rng):
    def trees(scales):
        return [f"({','.join(f't{k}:{scale * rng.uniform(0.5, 1.5)}' for k in range(100))});" for scale in scales]

    slow = 1 + 0.03 * np.sin(np.arange(1000) / 20)
    with pytest.warns(tm.InputWarning, match=r"total length .* ESS of only \d\d:"):
        assert tm.stats.diagnose(trees(slow * 1.0)).runs[0].ess > 200
    assert tm.stats.diagnose(trees(rng.permutation(slow))).runs[0].ess > 200

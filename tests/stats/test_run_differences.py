"""Runs that differ fail, with the cause; runs that differ only by chance pass; and a verdict says what to do."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

import treemeans as tm
from tests.cli.test_cli import run
from tests.references.chains import as_run, chain, states
from tests.references.planted import noisy, random_tree
from treemeans.report.diagnosis import verdict
from treemeans.stats.chains import diagnosis
from treemeans.stats.chains.differences import ages_of, asdsf_by_chance, series_of

FORMS = ("(({0}a:1,{0}b:1):{1},{0}c:1):1", "(({0}a:1,{0}c:1):{1},{0}b:1):1", "(({0}b:1,{0}c:1):{1},{0}a:1):1")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(autouse=True)
def fewer_pairs(monkeypatch):
    monkeypatch.setattr(diagnosis, "MOST_PAIRS", 500)


def triples(rng, first, others=12):
    """Trees whose first three taxa are resolved as `first` says, and whose other triples are resolved at random."""
    rows = np.column_stack([first, rng.choice(3, (len(first), others), p=[0.8, 0.15, 0.05])])
    parts = ((FORMS[state].format(f"t{k}", rng.uniform(0.1, 0.2)) for k, state in enumerate(row)) for row in rows)
    return [f"({','.join(own)});" for own in parts]


def clock_run(rng, path, rate=0.01, inner=0.1, tagged=True):
    """Dated trees whose root is 0.3 substitutions old, in those with MrBayes's tag or else in time."""
    lines = ["#NEXUS", "begin trees;"]
    for number in range(300):
        x, y, z = np.array([inner, 0.2, 0.3]) * rng.uniform(0.85, 1.15, 3) / (1 if tagged else rate)
        tag = f"[&clockrate={rate}]" * tagged
        lines.append(f"tree gen.{number} = [&R] {tag} (((A:{x},B:{x}):{y - x},C:{y}):{z - y},D:{z});")
    path.write_text("\n".join([*lines, "end;"]))
    return path


def test_one_clade_among_many_fails_the_runs(rng):
    found = tm.stats.diagnose(triples(rng, [0] * 300), triples(rng, [1] * 300), max_asdsf=1, max_ratio=9)
    [reason] = found.reasons
    assert "(t0a, t0c): it is in 0% of run 1 and 100% of run 2" in reason
    assert (found.sound, found.unsound, found.apart, found.differences[0].ess) == (("lengths",), ("topology",), True, 2)
    assert "The branch lengths pass every check. The runs differ: make them at least 200 times" in verdict(found)


def test_one_slow_split_among_fast_ones_is_too_short_and_no_disagreement(rng):
    slow = [np.tile(np.repeat(order, 100), 4) for order in ([0, 1], [1, 0])]
    found = tm.stats.diagnose(*(triples(rng, own, 40) for own in slow), min_ess=100)
    [reason] = found.reasons
    assert reason.startswith("The slowest split, (t0a, t0")
    # The correlation of a square wave falls to 0 in a quarter of its period, so its time is about 50.
    assert (found.longer, found.apart) == (pytest.approx(50 / (1600 / 50), rel=0.15), False)


@pytest.mark.parametrize("redraw", [1, 0.2])
def test_the_asdsf_of_chance_is_that_of_simulated_runs(rng, redraw):
    def drawn():
        return np.column_stack([states(rng, 4000, redraw, [0.6, 0.4]) for _ in range(3)])

    def asdsf(rows):
        return np.std([rows[:2000].mean(axis=0), rows[2000:].mean(axis=0)], axis=0, ddof=1).mean()

    presence = csr_array(np.hstack([rows := drawn(), 1 - rows]))
    found = asdsf_by_chance(presence, series_of(presence, np.split(np.arange(4000), 2)), rng)
    assert found == pytest.approx(np.quantile([asdsf(drawn()) for _ in range(600)], 0.995), rel=0.2)


@pytest.mark.slow
def test_independent_draws_pass(rng):
    def draws(tree):
        sample = noisy(rng, [tree] * 400, 0.2)
        return replace(
            sample, lengths=rng.gamma(4, 1, len(sample.lengths)), pendants=rng.gamma(4, 1, sample.pendants.shape)
        )

    found = [tm.stats.diagnose(draws(tree := random_tree(rng, 12)), draws(tree)) for _ in range(20)]
    assert sum(each.asdsf > 0.01 for each in found) >= 10
    assert sum(each.verdict == "pass" for each in found) >= 18


def test_an_asdsf_of_chance_is_no_fault(rng):
    found = tm.stats.diagnose(triples(rng, [0] * 300), triples(rng, [0] * 300), max_asdsf=0.001)
    assert (found.verdict, found.longer, found.unsound) == ("pass", None, ())
    assert 0.001 < found.asdsf < found.asdsf_by_chance


def test_a_small_difference_in_every_length_fails(rng):
    def stars(scale):
        return [f"({','.join(f't{k}:{scale * rng.gamma(25)}' for k in range(100))});" for _ in range(250)]

    found = tm.stats.diagnose(stars(1), stars(1.03))
    assert found.ratio < 1.05
    assert [reason.split(":")[0] for reason in found.reasons] == ["The runs disagree on the total length of the tree"]
    assert (found.lengths, found.sound) == (pytest.approx([2500, 2575], rel=0.005), ("topology",))


@pytest.mark.parametrize(("other", "cause"), [({"rate": 0.03}, "the root"), ({"inner": 0.095}, "(A, B)")])
def test_runs_of_different_ages_fail(rng, tmp_path, other, cause):
    found = tm.stats.diagnose(
        tm.read(clock_run(rng, tmp_path / "a"), clock_run(rng, tmp_path / "b", **other), burnin=0)
    )
    assert any(reason.startswith(f"The runs disagree on the age of {cause}:") for reason in found.reasons)
    assert ("ages" in found.unsound, "topology" in found.sound) == (True, True)
    assert found.root_ages == pytest.approx([30, 0.3 / other.get("rate", 0.01)], rel=0.02)


def test_runs_in_substitutions_and_in_time_are_compared_in_time(rng, tmp_path):
    files = clock_run(rng, tmp_path / "a"), clock_run(rng, tmp_path / "b", tagged=False)
    found = json.loads(run("diagnose", *files, "--json").stdout)
    assert (found["verdict"], found["root_ages"]) == ("pass", pytest.approx([30, 30], rel=0.02))
    with pytest.warns(tm.InputWarning, match="taken to be times"):
        assert tm.stats.diagnose(tm.read(*files, burnin=0)).verdict == "pass"


def test_ages_count_from_the_youngest_tip():
    texts = ["(((A:1,B:2):3,C:1):1,D:2);", "(((A:1,C:1):1,B:2):2,D:9);", "(((A:4,B:4):1,C:1):3,D:2);"]
    sample = tm.Sample.from_trees(tm.Tree.from_newick(text, rooted=True) for text in texts)
    clades = sample.table.locate(sample[0].splits)
    assert ages_of(sample, clades, [np.arange(3)]).tolist() == [[6, 2, 5], [9, 3, 7], [8, 4, 5]]


@pytest.mark.parametrize("part", [slice(250), slice(None, None, 3), slice(200, None)])
def test_part_of_a_run_is_no_second_run(rng, part):
    trees = chain(rng, 300)
    with pytest.warns(tm.InputWarning, match="have the same trees"):
        assert tm.stats.diagnose(trees, as_run(trees[part], "copy.t"), min_ess=1).verdict == "fail"


def test_runs_with_no_lengths_share_trees_and_are_no_copies(rng):
    tree = random_tree(rng, 9)
    assert tm.stats.diagnose(*(noisy(rng, [tree] * 400, 0.4) for _ in range(2))).verdict == "pass"


def test_short_runs_are_told_how_much_longer_to_be(rng):
    found = tm.stats.diagnose(*(chain(rng, 1000, 1, 0.8) for _ in range(2)))
    assert found.longer == pytest.approx(200 / (1000 / 9), rel=0.3)
    assert verdict(found).startswith("Fail: do not rely on the branch lengths yet. The topology passes every check.")


def test_a_large_split_in_a_reason_is_named_by_nodes_of_the_mean():
    left, right = "(A:1,B:1,C:1,D:1,E:1):1", "(F:1,G:1,H:1,I:1,J:1):1"
    one, other = (
        [f"(({left},{near}:1):{1 + k % 3},{far}:1,{right});" for k in range(50)] for near, far in ("XY", "YX")
    )
    [reason] = [reason for reason in tm.stats.diagnose(one, other).reasons if "which is more than chance" in reason]
    assert "node " in reason
    assert ", 5 taxa)" in reason
    assert "in the mean tree's numbering" in reason

"""Traits against a naive twin, and against TreeAnnotator."""

import json
import pickle
import random
import shutil
import subprocess
import warnings
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.path import Path as Outline
from scipy.interpolate import RegularGridInterpolator
from typer.testing import CliRunner

import treemeans as tm
from tests.references import traits as naive
from treemeans.cli import app
from treemeans.summaries.job import Job, Request
from treemeans.summaries.regions import rings_around
from treemeans.summaries.traits import trait_columns
from treemeans.trees.pruning import pruned


def random_tree(rng, taxa, zeros=False):
    """Newick with traits as BEAST 1 writes them. Neighbours tend to join, so that trees share clades."""

    def noted(text):
        node = f'host="{rng.choice(["bat", "cow", "pig"])}",at={{{rng.gauss(0, 1)},{rng.gauss(5, 2)}}}'
        return f"{text}[&{node},v={{{rng.random()},1.0,{rng.expovariate(1e9)}}}]"

    parts = [noted(name) for name in taxa]
    while len(parts) > 1:
        at, size = rng.choice([0, 0, rng.randrange(len(parts) - 1)]), rng.choice([2, 2, 2, 3])
        lengths = [0, 1, 1] if zeros else [1]
        below = [f"{part}:[&rate={rng.random()}]{rng.choice(lengths) * rng.random()}" for part in parts[at : at + size]]
        parts[at : at + size] = [noted(f"({','.join(below)})")]
    return parts[0] + ";\n"


@pytest.fixture
def read(tmp_path):
    def read(text, traits="all", **options):
        (tmp_path / "trees").write_text(text)
        return tm.read(tmp_path / "trees", traits=traits, **options)

    return read


def figures(tree, sample, weights=None):
    """For each clade of a tree, the figures of its traits."""
    weights = np.ones(len(sample)) if weights is None else np.array(weights, float)
    columns = trait_columns(Job(tree, sample, weights / weights.sum(), Request()))
    clades = [*(frozenset([name]) for name in tree.taxa), *tree.edges(), frozenset(tree.taxa)]
    return {
        clade: {key: column[place] for key, column in columns.items() if column[place] is not None}
        for place, clade in enumerate(clades)
    }


def at_root(sample):
    return figures(sample[0], sample)[frozenset(sample.taxa)]


def assert_same(found, expected):
    assert {key for key in found if "80%" not in key and not key.endswith("_trees")} == set(expected)
    for key, value in expected.items():
        assert same(found[key], value), key


def same(found, expected):
    if np.asarray(expected).dtype.kind == "U":
        return np.array_equal(found, expected)
    return found == pytest.approx(expected, rel=1e-12, abs=1e-15)


def assert_naive(tree, sample, trees):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "some trees lack")
        found = figures(tree, sample)
    for clade, own in found.items():
        inside = [other for other in found if other < clade]
        branches = [one for one in inside if not any(one < other for other in inside)] or [clade]
        values = naive.values_at(trees, branches, frozenset(tree.taxa), tree.rooted)
        if tree.rooted or len(clade) < len(tree.taxa):
            assert own["trait_trees"] == sum(value is not None for value in values)
            assert_same(own, naive.summary(values))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("rooted", [True, False])
def test_every_figure_is_the_naive_one_whatever_is_left_out(read, seed, rooted):
    rng = random.Random(seed)
    text = "".join(random_tree(rng, "ABCDEFGH", zeros=seed == 1) for _ in range(30))
    trees, sample = naive.annotated_trees(text), read(text, rooted=rooted)
    assert_naive(sample[0], sample, trees)
    part = pickle.loads(pickle.dumps(sample[::-1][3:13]))
    assert len(part.traits.starts) == 11
    assert_naive(sample[1], part, trees[::-1][3:13])
    later = read(text, rooted=rooted, burnin=9, thin=2, drop=["B", "H"])
    assert_naive(later[0], later, trees[9::2])
    fewer = pruned(sample, np.array([name not in "AE" for name in sample.taxa]))
    assert_naive(fewer[2], fewer, trees)


def test_a_tree_that_lacks_taxa_gives_traits_to_the_ancestors_that_it_has(read):
    rng = random.Random(5)
    kinds = ["ABCDEFG"] + [[name for name in "ABCDEFG" if name in "BDF" or rng.random() < 0.6] for _ in range(40)]
    text = "".join(random_tree(rng, taxa) for taxa in kinds)
    trees, sample = naive.annotated_trees(text), read(text, rooted=True, taxa="all")
    assert_naive(sample[0], sample, trees)
    rows = [row for row, taxa in enumerate(kinds) if "A" not in taxa]
    assert_naive(pruned(sample, np.arange(7) > 0)[0], sample[rows], [trees[row] for row in rows])


def test_with_no_root_an_edge_that_gaps_have_merged_gets_nothing(read):
    whole = "((A:1,B:1)[&x=1.0]:1,C:1,(D:1,E:1)[&x=2.0]:1);"
    sample = read(f"{whole}\n((A:1,B:1)[&x=9.0]:1,D:1,E:1);\n(B:1,C:1,(D:1,E:1)[&x=4.0]:1);", taxa="all")
    found = figures(sample[0], sample)
    assert (found[frozenset("CDE")]["x"], found[frozenset("DE")]["x"]) == (1, 3)


def test_whole_weights_are_repeated_trees(read):
    rng = random.Random(2)
    lines, weights = [random_tree(rng, "ABCD") for _ in range(25)], [1, 0, 3, 2, 1] * 5
    sample = read("".join(lines), rooted=True)
    repeated = read("".join(line * weight for line, weight in zip(lines, weights, strict=True)), rooted=True)
    for clade in (frozenset("A"), frozenset("ABCD")):
        expected = figures(sample[0], repeated)[clade]
        expected = {key: value for key, value in expected.items() if "80%" not in key and key != "trait_trees"}
        assert_same(figures(sample[0], sample, weights)[clade], expected)


def test_a_sampled_ancestor_has_the_traits_of_its_node(read):
    trees = "tree a = ((A[&x=1.0]:1)F[&x=2.0]:1,B:1);\ntree b = ((A[&x=3.0]:1,F[&x=4.0]:0)[&x=6.0]:1,B:1);"
    sample = read(f"#NEXUS\nbegin taxa;\ntaxlabels A B F;\nend;\nbegin trees;\n{trees}\nend;", rooted=True)
    found = figures(sample[0], sample)
    assert [found[frozenset(clade)]["x"] for clade in ("A", "F", "AF")] == [2, 3, 4]


def test_a_clade_that_no_tree_has_says_so(read):
    sample = read("((A:1,B:1)[&x=1.5]:1,C:1);")
    assert figures(tm.Tree.from_newick("((A:1,C:1):1,B:1);"), sample)[frozenset("AC")] == {"trait_trees": 0}


def on_roots(*comments):
    return "".join(f"((A:1,B:1):1,C:2)[&{comment}];\n" for comment in comments)


def test_whole_numbers_are_summed_up_both_ways_unless_they_are_many(read):
    found = at_root(read(on_roots("n=0,b=true", "n=3,b=true", "n=3,b=false", "n=3,b=true")))
    assert (found["n"], found["n.mode"], found["n.set"], found["n.set.prob"]) == (2.25, 3, (0, 3), (0.25, 0.75))
    assert found["b"] == 0.75
    assert "n.set" not in at_root(read(on_roots(*(f"n={k}" for k in range(40)))))


@pytest.mark.parametrize(
    ("comments", "warning", "expected"),
    [
        (["x=1.0", "x=bat", "x=3.0"], "x changes its type: 1 of its 3", {"x": 2, "x_trees": 2}),
        (["x=NaN", "x=NaN", "x=3.0"], "x changes its type: 2 of its 3", {"x": 3, "x_trees": 1}),
        (["x=1", "x=bat", "x=NA", "x=bat"], "both numbers and states", {"x": "bat", "x.set": ("1", "NA", "bat")}),
        (["x={1,2}", "x={3,2,9}", "x={5,2}"], "x changes its size", {"x1": 3, "x2": 2}),
        (["x={1,2}", "x=7", "x={5,2}"], "x changes its type", {"x1": 3, "x_trees": 2}),
        (["y=1", "x=2.0,y=1", "x=1e999,y=1"], "some trees lack the trait x", {"x": 2, "x_trees": 1, "trait_trees": 3}),
        (["x={C241T,0.1},y=1", "x={},y=1", "x={{1,2},{3}},y=1"], "x cannot be summarised", {"y": 1}),
    ],
)
def test_a_bad_trait_is_summed_up_as_far_as_it_can_be(read, recwarn, comments, warning, expected):
    assert expected.items() <= at_root(read(on_roots(*comments))).items()
    assert [warning in str(one.message) for one in recwarn] == [True]


def test_lists_of_times_have_no_summary_and_gaps_get_a_warning(read):
    with pytest.warns(tm.InputWarning, match="shifts cannot be summarised"):
        sample = read("(A[&shifts={1},x=1.0]:1,B[&shifts={1,2}]:1);\n(A[&shifts={3,4,5}]:1,B[&shifts={1},x=2]:1);")
    with pytest.warns(tm.InputWarning, match="some trees lack the trait x"):
        assert figures(sample[0], sample)[frozenset("A")] == {"trait_trees": 2, "x": 1, "x_trees": 1}


def test_no_trait_takes_the_key_of_another_figure(read):
    def annotated(sample):
        return tm.annotate(sample[0], sample, dated=True, youngest=2020, support="transfer").nodes

    plain = read(on_roots("y=1.0", "y=1.0"))
    keys = [*(annotated(plain).columns.keys() - {"y"}), "v1", "quartet_1"]
    sample = read(on_roots(*[",".join(f"{key}=-7.5" for key in keys) + ",v={3,4}"] * 2))
    with pytest.warns(tm.InputWarning, match="is summed up as trait_"):
        nodes = annotated(sample)
    assert [key for key in keys if f"trait_{key}" not in nodes or nodes[f"trait_{key}"][0] != -7.5] == []
    assert (nodes["height"][0], nodes["v1"][0]) == (2, 3)


def test_rings_follow_the_naive_density_and_hold_most_points():
    rng = np.random.default_rng(0)
    x, y = np.hstack([rng.normal([[0], [0]], 1, (2, 600)), rng.normal([[9], [40]], [[1], [3]], (2, 400))])
    [rings] = rings_around(np.array([[x], [y]]), np.ones(1000))
    assert rings_around(np.array([[x], [y]]), np.full(1000, 0.25)) == [rings]
    lines, grid, level = naive.density(x, y)
    assert len(rings) == 2
    for ring in map(np.transpose, rings):
        assert (ring[0] == ring[-1]).all()
        assert RegularGridInterpolator(lines, grid)(ring) == pytest.approx(level, rel=2e-3)
    assert 0.8 < sum(Outline(np.transpose(ring)).contains_points(np.c_[x, y]).mean() for ring in rings) < 1


@pytest.mark.parametrize(
    "points", [[(0, 0), (1, 1)], [(0, 0)] * 9 + [(1, 1)], [(k * 1e-9, k % 3 * 1e-9) for k in range(9)] + [(1e9, 1e9)]]
)
def test_few_or_crowded_points_still_get_closed_rings(points):
    [rings] = rings_around(np.array(points, float).T[:, None], np.ones(len(points)))
    assert rings
    assert all(len(x) > 3 and (x[0], y[0]) == (x[-1], y[-1]) and np.isfinite([x, y]).all() for x, y in rings)


def test_a_sample_refuses_traits_that_are_not_its_own(read):
    sample = read(on_roots("x=1", "x=2"))
    assert at_root(replace(sample, weights=None))["x"] == 1.5
    damaged = replace(sample.traits, children=sample.traits.children[::-1])
    for traits in (sample[:1].traits, damaged, replace(sample.traits, rows=np.array([0, 2])), "x"):
        with pytest.raises(tm.InputError, match="traits"):
            replace(sample, traits=traits)


def test_mrbayes_rates_outlast_the_change_to_time(read):
    row = "tree gen.{0} [&B Igr{{1,2}}] = [&R] [&clockrate=0.5] (A:1[&B Igr{{1,2}} {0}e-001],B:1[&B Igr{{1,2}} 1]);\n"
    sample = read(f"#NEXUS\nbegin trees;\n{row.format(2)}{row.format(4)}end;", "Igr{1,2}", burnin=0)
    assert figures(sample[0], tm.in_time(sample))[frozenset("A")]["Igr{1,2}"] == pytest.approx(0.3)


def test_each_function_that_takes_a_sample_gives_its_traits(read, tmp_path):
    sample = read(on_roots("x=1.0", "x=2.0").replace("A:", "A[&x=7.0]:"))
    tree = tm.mean(sample).point
    tm.write(tree, tmp_path / "mean.nex", support=sample)
    for found in (tm.annotate(tree, sample), tm.dated(tree, sample), tm.read_tree(tmp_path / "mean.nex")):
        assert found.nodes["x"][0] == 1.5
    assert 7 in tm.annotate(tm.Tree.from_newick("(A:1,B:1,C:1);"), sample).nodes["x"]


def test_commands_give_traits_where_they_fit_and_else_say_so(tmp_path, monkeypatch):
    def run(*flags):
        done = CliRunner().invoke(app, ["consensus", "trees", *flags], catch_exceptions=False)
        assert done.exit_code == 0, done.stderr
        return done

    monkeypatch.chdir(tmp_path)
    (tmp_path / "trees").write_text("((A:1,B:1)[&rate=2.0,host=\"<b>, 'x'\"]:1,C:2);\n" * 2)
    assert json.loads(run("--json").stdout)["nodes"][1]["host"] == "<b>, 'x'"
    assert "host" not in json.loads(run("--json", "--traits", "rate").stdout)["nodes"][1]
    assert "rate" not in run("--json", "--traits", "none").stdout
    assert "rate" not in run("-o", "out.nex", "--edges", "edges.tsv").stderr
    assert tm.read_tree("out.nex").nodes["host"][1] == "<b>, 'x'"
    assert "rate" in (tmp_path / "edges.tsv").read_text().splitlines()[0].split("\t")
    assert run().stderr.count("(host, rate)") == 1
    assert run("--quiet").stderr == ""
    assert "warning: this output cannot hold traits" in run("--quiet", "--traits", "rate").stderr


def beside_treeannotator(log, summary):
    """Each node of TreeAnnotator's tree, with our figures for it."""
    theirs, sample = tm.read_tree(summary, rooted=True), tm.read(log, burnin=0, traits="all")
    ours = figures(tm.read(summary, rooted=True)[0], sample)
    return [(row, ours[frozenset(row["taxa"])]) for row in theirs.nodes.rows()]


def assert_treeannotators(pairs, *stems):
    for theirs, ours in pairs:
        for key in (key for key in theirs if key.startswith(stems) and "80%" not in key):
            assert same(ours[key], theirs[key]), key


def test_each_kind_of_trait_is_treeannotators(corpus):
    folder = corpus.parent / "traits"
    pairs = beside_treeannotator(folder / "toy.trees", folder / "toy.treeannotator.nex")
    assert_treeannotators(pairs, "host", "n", "rate", "v1", "v2", "v3")
    assert len(pairs) == 7


def test_the_regions_of_the_west_nile_virus_are_treeannotators(corpus):
    def rings(row):
        numbers = range(1, row["location_80%HPD_modality"] + 1)
        return [np.transpose([row[f"location{side}_80%HPD_{number}"] for side in (1, 2)]) for number in numbers]

    folder = corpus.parent / "traits"
    pairs = beside_treeannotator(folder / "west-nile.trees.gz", folder / "west-nile.treeannotator.nex")
    assert_treeannotators(pairs, "location1", "location2")
    pairs = [(theirs, ours) for theirs, ours in pairs if "location_80%HPD_modality" in theirs]
    for theirs, ours in pairs:
        own, ranges = np.vstack(rings(ours)), np.array([ours["location1_range"], ours["location2_range"]])
        rounding = 0.005 + np.ptp(ranges, axis=1) / 5000
        assert (np.abs(np.vstack(rings(theirs))[:, None] - own) <= rounding).all(axis=2).any(axis=1).all()
        # TreeAnnotator cuts a region into open pieces where it meets the border of the grid.
        if (np.abs(own - ranges.mean(axis=1)) < 0.599 * np.ptp(ranges, axis=1)).all():
            assert len(rings(ours)) == len(rings(theirs))
    assert len(pairs) == 101


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("treeannotator"), reason="needs BEAST 1")
def test_branch_rates_are_those_of_treeannotator_1(corpus, tmp_path):
    log = corpus / "pythonidae-beast1.trees"
    subprocess.run(["treeannotator", "-heights", "keep", log, tmp_path / "mcc"], check=True, capture_output=True)
    pairs = beside_treeannotator(log, tmp_path / "mcc")
    assert_treeannotators(pairs, "rate")
    assert sum("rate_95%_HPD" in theirs for theirs, _ in pairs) == 64


def test_the_population_sizes_of_star_beast_get_intervals_and_no_region(read):
    sample = read("".join(f"((A:1,B:1)[&dmv={{{k % 7}.5,{k * k % 11}.5}}]:1,C:2);" for k in range(40)))
    [row] = (row for row in tm.annotate(sample[0], sample).nodes.rows() if "dmv1" in row)
    assert (row["dmv1_95%_HPD"], row["dmv2_95%_HPD"]) == ((0.5, 6.5), (0.5, 9.5))
    assert "dmv_80%HPD_modality" not in row

"""Misplaced taxa and culprit edges."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import treemeans as tm
from tests.cli.test_cli import run
from tests.references import faults, naive
from treemeans.kernels.departures import crossings
from treemeans.report import outliers as in_words
from treemeans.stats.outliers.misplaced_taxa import Departures
from treemeans.trees.sample import forest_of
from treemeans.trees.splits import unpack
from treemeans.trees.tree import tree_of


def ladder(names, length=1):
    text = f"{names[0]}:{length}"
    for name in names[1:]:
        text = f"({text},{name}:1):1"
    return f"[&U] {text};"


def cut_down(tree, kept):
    taxa = tuple(name for name, keep in zip(tree.taxa, kept, strict=True) if keep)
    internal = faults.edges(tree, frozenset(taxa), pendants=False)
    sides = np.array([[name in split for name in taxa] for split in internal], bool).reshape(-1, len(taxa))
    return tree_of(taxa, tree.rooted, sides, np.array([*internal.values()], float), tree.pendants[kept])


def random_case(seed, rooted, missing):
    rng = np.random.default_rng(seed)
    centre, *trees = naive.convert(naive.random_trees(rng, 13, 5 + 4 * seed, collapse=0.2), rooted=rooted)
    masks = [rng.permutation(len(centre.taxa)) < rng.integers(3, len(centre.taxa) + 1) for _ in trees]
    trees = [centre, *(map(cut_down, trees, masks) if missing else trees)]
    return centre, tm.Sample.from_trees(trees, taxa="all")


@pytest.mark.parametrize("missing", [False, True])
@pytest.mark.parametrize("rooted", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_kernels_agree_with_sets_of_names(seed, rooted, missing):
    centre, sample = random_case(seed, rooted, missing)
    costs = np.linspace(0.5, 1, len(centre.lengths))
    standing, scores = crossings(forest_of(centre), forest_of(sample), range(len(sample)), costs)
    for tree, signs, row in zip(sample, standing, scores, strict=True):
        expected = list(faults.crossings(tree, centre))
        assert signs.tolist() == [sign for sign, _ in expected]
        assert row == pytest.approx([costs @ [crossed[name] for _, crossed in expected] for name in sample.taxa])
    for pendants in (True, False):
        named, changes = Departures(sample, np.ones(len(sample)), centre, centre, not pendants, 1).culprits
        for tree, taxa, change in zip(sample, named, changes, strict=True):
            expected, side = faults.changes(tree, centre, pendants), frozenset(taxa)
            assert abs(change) == pytest.approx(max(map(abs, expected.values()), default=0))
            assert expected.get(side, expected.get(frozenset(tree.taxa) - side, 0)) == pytest.approx(change)
            assert rooted or 2 * len(side) <= len(tree.taxa)


def test_a_swap_and_a_move_are_named_but_an_interchange_and_a_star_are_not():
    odd = [ladder("AIBCDEFGHJKL"), ladder("AKCDEFGHIJBL"), ladder("ABCDFEGHIJKL")]
    star = "({});".format(",".join(f"{name}:1" for name in "ABCDEFGHIJKL"))
    trees = [ladder("ABCDEFGHIJKL")] * 20 + odd + [star]
    for centre in (None, star):
        found = tm.stats.spread(trees, centre=centre)
        assert list(map(set, found.misplaced)) == [set()] * 20 + [{"I"}, {"B", "K"}, set(), set()]
    assert set(tm.stats.spread(trees, [0] * 20 + [0, 1, 0, 0]).misplaced[0]) == {"B", "K"}


@pytest.mark.parametrize("names", ["ABC", "ABCDEF", "ABCDEFGHIJKL"])
def test_a_screen_that_would_miss_a_swap_says_so(names):
    usual = [ladder(names)] * 50
    seen = {*tm.stats.spread([*usual, ladder(names[-1] + names[1:-1] + names[0])]).misplaced[-1]} == {"A", names[-1]}
    found = tm.stats.spread(usual)
    assert found.sees_swaps == seen == (len(names) == 12)
    assert ("too few branches" in in_words.misplaced(found)) != seen


def test_the_command_says_what_is_wrong(tmp_path):
    trees = [ladder("ABCDEFGHIJKL", 1 + k / 10) for k in range(20)]
    trees += [ladder("AKCDEFGHIJBL"), ladder("ABCDEFGHIJKL", 90)]
    (file := tmp_path / "genes.nwk").write_text("\n".join(trees))
    swapped, long = json.loads(run("outliers", file, "--json").stdout)["rows"][-2:]
    assert (sorted(swapped["misplaced"]), long["misplaced"], long["culprit"]) == (["B", "K"], [], ["A"])
    assert 0.999 < long["culprit_share"] <= 1
    done = run("outliers", file)
    assert re.search("\t(B,K|K,B)\t", done.stdout)
    assert re.search("tree 22 lies at .* The long branch to A accounts for 100% of its squared", done.stderr)
    assert "1 tree has taxa far from their usual place" in done.stderr


@pytest.mark.parametrize("flags", [[], ["--rescale"]])
def test_a_swap_is_named_in_trees_that_lack_taxa(tmp_path, flags):
    names, rng = "ABCDEFGHIJKLMN", np.random.default_rng(0)
    gaps = [rng.choice(list("CDEFGHIJKLN"), 2) for _ in range(40)]
    orders = [names] * 39 + ["AMCDEFGHIJKLBN"]
    trees = [ladder([name for name in order if name not in gap]) for order, gap in zip(orders, gaps, strict=True)]
    (file := tmp_path / "genes.nwk").write_text("\n".join([*trees, ladder("ABCDEFGHIJ", 30)]))
    rows = json.loads(run("outliers", file, "--taxa", "all", "--json", *flags).stdout)["rows"]
    assert [sorted(row["misplaced"]) for row in rows] == [[]] * 39 + [["B", "M"], []]
    assert rows[-1]["culprit"] == ["A"]


def test_other_points_have_distances_only():
    found = tm.stats.spread([[0.0], [2.0]], space=tm.spaces.Euclidean(1))
    assert found.table() == [{"weight": 0.5, "distance": 1, "outlier": False}] * 2
    with pytest.raises(tm.InputError, match="only trees"):
        _ = found.misplaced


def swapped(sample, one, other):
    """The sample with two taxa swapped in every twentieth tree that has both."""
    trees, rows = list(sample), []
    for row, tree in list(enumerate(trees))[19::20]:
        if {one, other} <= {*tree.taxa}:
            order = [tree.taxa.index({one: other, other: one}.get(name, name)) for name in tree.taxa]
            sides = unpack(tree.splits, len(order))[:, order]
            trees[row] = tree_of(tree.taxa, tree.rooted, sides, tree.lengths, tree.pendants[order])
            rows.append(row)
    return replace(tm.Sample.from_trees(trees, taxa="all"), origins=sample.origins), rows


@pytest.mark.parametrize("pair", [("Human", "Cow"), ("Mouse", "Dog"), ("Opossum", "Pig"), ("Elephant", "Rat")])
def test_swapped_mammals_are_named(corpus, pair):
    sample, rows = swapped(tm.read(corpus / "mammals-song2012.tre", rooted=False), *pair)
    misplaced = tm.stats.spread(sample).misplaced
    assert sum({*misplaced[row][:2]} == {*pair} for row in rows) >= 19
    assert sum(bool(taxa) for row, taxa in enumerate(misplaced) if row not in rows) <= 35

"""The distances of Robinson and Foulds and the branch score, against sets of names, DendroPy and ape."""

import json
import math
import shutil
import subprocess
from collections import Counter

import dendropy
import numpy as np
import pytest
from dendropy.calculate import treecompare

import treemeans as tm
from tests.cli.test_cli import DATA, run
from tests.references.rogues import planted, sample_of
from treemeans.spaces import by_splits

METRICS = ("rf", "weighted-rf", "branch-score")


def naive(a, b, metric, internal_only=False):
    shared = frozenset(a.taxa) & frozenset(b.taxa)
    if len(shared) < 2:
        return math.nan

    def lengths(tree):
        found = Counter()
        for split, length in [*tree.edges().items(), *zip(([t] for t in tree.taxa), tree.pendants, strict=True)]:
            side = shared & frozenset(split)
            if side and side != shared:
                found[side if tree.rooted or min(shared) not in side else shared - side] += length
        if internal_only or metric == "rf":
            return Counter({s: x for s, x in found.items() if 1 < len(s) < len(shared) - (not tree.rooted)})
        return found

    x, y = lengths(a), lengths(b)
    apart = [abs(x[split] - y[split]) for split in {*x, *y}]
    return {"rf": len(x.keys() ^ y.keys()), "weighted-rf": sum(apart), "branch-score": math.hypot(*apart)}[metric]


def with_lengths(texts, seed=0):
    rng = np.random.default_rng(seed)
    return [
        "".join(f"{part}:{rng.random() * (rng.random() < 0.9)}" for part in text.split(":1")[:-1]) + ";"
        for text in texts
    ]


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(("rooted", "internal_only"), [(False, False), (True, False), (False, True)])
@pytest.mark.parametrize(("taxa", "missing"), [(70, 0), (70, 0.2), (7, 0.35)])
def test_each_distance_is_that_of_sets_of_names(tmp_path, monkeypatch, metric, rooted, internal_only, taxa, missing):
    monkeypatch.setattr(by_splits, "PAIRS", 25)
    texts = with_lengths(planted(taxa, 12, ["R"], moves=taxa // 4, missing=missing))
    trees, others = sample_of(texts[:8], tmp_path, rooted), sample_of(texts[6:], tmp_path, rooted)
    options = {"metric": metric, "space": tm.spaces.TreeSpace(internal_only=internal_only)}
    for columns in (None, others):
        expected = [[naive(a, b, metric, internal_only) for b in columns or trees] for a in trees]
        found = tm.distance_matrix(trees, columns, threads=1, **options)
        assert found == pytest.approx(np.array(expected), rel=1e-12, abs=0, nan_ok=True)
        assert found.tobytes() == tm.distance_matrix(trees, columns, threads=2, **options).tobytes()
    assert tm.distance(trees[0], trees[1], **options) == pytest.approx(naive(*trees[:2], metric, internal_only))


def test_more_trees_than_lanes_and_more_splits_than_a_byte_counts(tmp_path):
    trees = sample_of(with_lengths(planted(320, 3, moves=10)), tmp_path)
    rows = np.random.default_rng(0).integers(3, size=140)
    for metric in METRICS:
        expected = np.array([[naive(a, b, metric) for b in trees] for a in trees])
        np.testing.assert_allclose(tm.distance_matrix(trees[rows], metric=metric), expected[np.ix_(rows, rows)], 1e-12)


@pytest.mark.parametrize("name", ["primates.ufboot", "epidemic.trees"])
def test_dendropy_agrees(name):
    trees, taxa = tm.read(DATA / name, burnin=0)[::60], dendropy.TaxonNamespace()
    options = {"schema": "newick", "rooting": "force-rooted" if trees.rooted else "force-unrooted"}
    theirs = [dendropy.Tree.get(data=tree.newick(), taxon_namespace=taxa, **options) for tree in trees]
    peers = treecompare.symmetric_difference, treecompare.weighted_robinson_foulds_distance
    for metric, peer in zip(METRICS, [*peers, treecompare.euclidean_distance], strict=True):
        assert tm.distance_matrix(trees[1], trees, metric=metric)[0] == pytest.approx(
            [peer(theirs[1], b) for b in theirs]
        )


@pytest.mark.slow
def test_ape_agrees(tmp_path):
    """Its branch score leaves out the pendant edges."""
    trees = tm.read(DATA / "coalescent-genes.nwk", rooted=False)[:15]
    tm.write(trees, tmp_path / "trees.nwk")
    script = "t <- ape::read.tree('trees.nwk'); for (m in c('PH85', 'score')) "
    script += "cat(sprintf('%.15g', ape::dist.topo(t, method=m)), '\\n')"
    done = shutil.which("Rscript") and subprocess.run(["Rscript", "-e", script], cwd=tmp_path, capture_output=True)
    if not done or b"no package" in done.stderr:
        pytest.skip("needs R with ape")
    for metric, line in zip(("rf", "branch-score"), done.stdout.splitlines(), strict=True):
        ours = tm.distance_matrix(trees, metric=metric, space=tm.spaces.TreeSpace(internal_only=True))
        assert ours[np.triu_indices(15, 1)] == pytest.approx(list(map(float, line.split())))


def test_close_trees_lose_no_digits():
    a, b = "((A:1,B:1):1e-12,C:1,(D:1,E:1):1e3);", "((A:1,C:1):1e-12,B:1,(D:1,E:1):1e3);"
    assert [tm.distance(a, b, metric=metric) for metric in METRICS] == pytest.approx(
        [2, 2e-12, 2**0.5 * 1e-12], rel=1e-14, abs=0
    )


def test_texts_may_differ_in_taxa_but_trees_not_in_rooting():
    assert tm.distance("((A:1,B:1):1,(C:1,X:1):1,D:1);", "((A:1,C:1):1,(B:1,D:1):1);", metric="rf") == 2
    rooted, unrooted = (tm.Tree.from_newick("((A:1,B:1):1,(C:1,D:1):1);", flag) for flag in (True, False))
    with pytest.raises(tm.InputError, match="rooted"):
        tm.distance_matrix([rooted], [unrooted], metric="rf")
    with pytest.raises(tm.InputError, match="the metrics are bhv, rf"):
        tm.distance(rooted, rooted, metric="RF")
    with pytest.raises(tm.InputError, match="is for trees"):
        tm.distance([0.0], [1.0], tm.spaces.Euclidean(1), metric="rf")


@pytest.mark.parametrize("landmarks", [None, 30])
def test_a_map_of_branch_scores_has_them_all(landmarks):
    """They are Euclidean distances, with a coordinate for each split."""
    trees = tm.read(DATA / "primates.run1.t", burnin=100)[::10]
    found = tm.stats.scaling(trees, metric="branch-score", dimensions=25, landmarks=landmarks, centres={"a": trees[3]})
    assert found.stress < 1e-6
    assert found.centres["a"] == pytest.approx(found.coordinates[3], abs=1e-9)


@pytest.mark.slow
def test_the_command_takes_a_metric_with_gaps_and_other_trees(tmp_path):
    genes, flags = DATA / "patchy-genes.nwk", ("--thin", 30, "--metric", "rf")
    trees, species = tm.read(genes, thin=30, taxa="all"), DATA / "patchy-species.nwk"
    expected = [[naive(a, b, "rf") for b in trees] for a in trees]
    text = run("distance", genes, *flags, "--plot", tmp_path / "map.svg").stdout
    assert [list(map(int, line.split())) for line in text.splitlines()] == expected
    run("plot", "map", genes, *flags, "-o", tmp_path / "plot.svg")
    assert all("Robinson" in (tmp_path / name).read_text() for name in ("map.svg", "plot.svg"))
    run("distance", genes, *flags, "-o", tmp_path / "rf.npy")
    assert np.load(tmp_path / "rf.npy").tolist() == expected
    answer = json.loads(run("distance", genes, *flags, "--to", species, "--json").stdout)
    assert answer["distances"] == [[naive(a, tm.read(species, rooted=False)[0], "rf")] for a in trees]


def test_trees_with_no_distance_are_still_mapped():
    trees = tm.Sample.from_trees(["(A:1,B:1,C:1);", "(A:1,B:3,C:1);", "(A:1,D:1,E:1);"], taxa="all")
    with pytest.warns(tm.InputWarning, match="share under two taxa"):
        places = tm.stats.scaling(trees, metric="weighted-rf").coordinates
    assert np.linalg.norm(places[0] - places[1]) == pytest.approx(2)

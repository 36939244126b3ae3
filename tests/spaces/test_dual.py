"""Each shortcut of the test of polytomies, against sets of taxa and exact flows."""

import threading

import networkx as nx
import numpy as np
import pytest

import treemeans as tm
from tests.references import naive
from treemeans.parallel import workers
from treemeans.parallel.workers import Threads
from treemeans.spaces.orthants import cover, polytomies
from treemeans.stats.polytomies.fans import find_fans, name_splits


def surveyed(seed, count, taxa, kept=0.15):
    """The survey of some trees from a point with few edges, against which some of the trees conflict."""
    rng = np.random.default_rng(seed)
    base = naive.random_clades(rng, taxa)
    leaves = [frozenset([taxon]) for taxon in range(taxa)]
    trees = [
        {clade: rng.exponential() for clade in leaves + naive.rearranged(rng, base, 2 * taxa) if rng.random() < 0.95}
        | dict.fromkeys(leaves, 1.0)
        for _ in range(count)
    ]
    point = dict.fromkeys(leaves + [clade for clade in base if rng.random() < kept], 1.0)
    weights = rng.choice([0, 1, 3], count) + np.eye(count)[0]
    *trees, point = naive.convert([*trees, point], rooted=bool(seed % 2))
    return tm.spaces.TreeSpace().gather(trees, weights, Threads()).survey(point)


@pytest.mark.parametrize(("taxa", "kept"), [(8, 0.3), (30, 0.3), (150, 0.01)])
def test_conflicts_over_branches_are_those_of_the_sets_of_taxa(taxa, kept):
    for seed in range(4 if taxa > 100 else 12):
        survey = surveyed(seed, 4, taxa, kept)
        cloud, own, listed = survey.cloud, survey.point.edges(), []
        trees = [tree.edges() if weight else {} for tree, weight in zip(cloud.points, cloud.weights, strict=True)]
        for fan in find_fans(survey).values():
            everything = np.arange(len(fan))
            names = name_splits(cloud.coding, fan.bits(everything))
            listed, here = listed + names, set(names)
            expected = [
                [naive.norm(t, [b for b in t if b in here and naive.conflict(a, b)]) - t.get(a, 0) for a in names]
                for t in trees
            ]
            assert fan.terms(everything) == pytest.approx(np.array(expected), abs=1e-13)
            assert fan.rivals(len(fan) // 2).tolist() == [naive.conflict(names[len(fan) // 2], a) for a in names]
        fitting = {a for t in trees for a in t if a not in own and not any(naive.conflict(a, b) for b in own)}
        assert (len(listed), set(listed)) == (len(fitting), fitting)


def is_feasible(share, piece):
    """Hall's condition: a flow carries the share's squares to those of the piece's splits that conflict."""
    unit = 10**18 / sum(length**2 for length in piece.values())
    graph = nx.DiGraph((("a", a), b) for a in share for b in piece if naive.conflict(a, b))
    supplies = {a: int(value**2 * unit * (1 - 1e-12)) for a, value in share.items()}
    graph.add_edges_from(("source", ("a", a), {"capacity": supply}) for a, supply in supplies.items())
    graph.add_edges_from((b, "sink", {"capacity": int(length**2 * unit) + 1}) for b, length in piece.items())
    return not share or nx.maximum_flow_value(graph, "source", "sink") == sum(supplies.values())


@pytest.mark.parametrize("load", [0.05, 0.5, 20.0])
def test_shares_made_of_servings_are_feasible_and_leave_what_is_reported(monkeypatch, load):
    monkeypatch.setattr(cover, "SMALLEST_WINDOW", 1)
    monkeypatch.setattr(cover, "WINDOW", 1)
    monkeypatch.setattr(cover, "LOAD", load)
    for seed in range(6):
        survey = surveyed(seed, 9, 16, 0.08)
        cloud, found = survey.cloud, survey.candidates(survey.cloud.weights)
        pieces = found.cut(np.arange(len(found)))
        names, left = name_splits(cloud.coding, cloud.table[pieces.candidates]), found.demand[pieces.candidates]
        dual = cover.Cover(pieces, cloud.table, left.copy(), 9)
        assert dual.counts.max() > dual.window
        settled = dual.settle(1e-10, 0.0, 9 * (2 + seed), np.random.default_rng(0), lambda _: None)
        shares = dual.shards[0].shares
        for tree, polytomy, (start, count, _) in zip(pieces.trees, pieces.polytomies, shares.extents, strict=True):
            here = set(names[pieces.bounds[polytomy] : pieces.bounds[polytomy + 1]])
            piece = {b: cloud.weights[tree] * length for b, length in cloud.points[tree].edges().items() if b in here}
            held, values = shares.indices[start : start + count], shares.values[start : start + count]
            assert len(set(held)) == count
            assert is_feasible({names[a]: value for a, value in zip(held, values, strict=True)}, piece)
            left[held] -= values
        assert np.linalg.norm(settled.steepest) == pytest.approx(np.linalg.norm(np.maximum(left, 0)), abs=1e-15)


def test_batches_and_remembered_polytomies_give_the_mean_that_one_fresh_test_does(monkeypatch):
    settle, reused = polytomies.settle_polytomies, []
    samples = [surveyed(seed, 7, 40).cloud.points for seed in range(6)]
    target = "treemeans.spaces.orthants.survey.settle_polytomies"
    monkeypatch.setattr(target, lambda *given: settle(*given[:-1], None))
    fresh = [tm.mean(trees) for trees in samples]
    monkeypatch.setattr(target, lambda *given: reused.append(given[-1]) or settle(*given))
    monkeypatch.setattr(polytomies, "BATCH_ENTRIES", 5)
    monkeypatch.setattr("treemeans.spaces.orthants.candidates.STRETCH", 7)
    for trees, expected in zip(samples, fresh, strict=True):
        one, three = tm.mean(trees, threads=1), tm.mean(trees, threads=3)
        assert one.converged
        assert (one.point, one.distance_bound) == (three.point, three.distance_bound)
        assert tm.distance(one.point, expected.point) <= one.distance_bound + expected.distance_bound
    assert any(proofs and proofs.steepest for proofs in reused)


def test_a_polytomy_covered_for_some_weights_is_tested_again_for_others():
    cloud = tm.spaces.TreeSpace().gather(
        [f"((A:1,{x}:1):1,{y}:1,{z}:1);" for x, y, z in ("BCD", "CBD", "DBC")], None, Threads()
    )
    star, rng, leaning = cloud.survey(cloud.guess()), np.random.default_rng(0), np.array([0.8, 0.1, 0.1])
    even = polytomies.settle_polytomies(star.candidates(cloud.weights), 1e-10, 0.0, np.inf, rng, 1, None)
    assert (len(even.splits), len(even.proofs.steepest)) == (0, 1)
    again = polytomies.settle_polytomies(star.candidates(leaning), 1e-10, 0.0, np.inf, rng, 1, even.proofs)
    assert again.lengths == pytest.approx([0.6])


def test_work_that_nobody_waits_for_stops_at_its_next_checkpoint():
    started, never, stopped = threading.Event(), threading.Event(), []

    def work(chunk):
        if chunk == 0:
            started.wait(10)
            raise KeyboardInterrupt
        started.set()
        try:
            for _ in range(1000):
                workers.checkpoint()
                never.wait(0.01)
        except Exception:
            stopped.append(chunk)

    with pytest.raises(KeyboardInterrupt):
        list(workers.each(work, [0, 1], 2))
    assert stopped == [1]


@pytest.mark.parametrize("unit", [False, True])
def test_servings_and_tiers_reach_the_mean_that_whole_residuals_do(monkeypatch, unit):
    rng = np.random.default_rng(7)
    samples = [naive.convert(naive.random_trees(rng, rng.integers(2, 12), 25, 0.05, unit)) for _ in range(25)]
    monkeypatch.setattr(cover, "SMALLEST_WINDOW", 1000)
    whole = list(map(tm.mean, samples))
    monkeypatch.setattr(cover, "SMALLEST_WINDOW", 1)
    monkeypatch.setattr(cover, "WINDOW", 1)
    for trees, expected in zip(samples, whole, strict=True):
        served = tm.mean(trees)
        assert served.converged
        assert tm.distance(served.point, expected.point) <= served.distance_bound + expected.distance_bound


def test_conflicts_in_a_polytomy_whose_masks_are_combined_in_vectors():
    rng, taxa = np.random.default_rng(8), 1100
    leaves = [frozenset([taxon]) for taxon in range(taxa)]
    trees = naive.convert(dict.fromkeys(leaves + naive.random_clades(rng, taxa), 1.0) for _ in range(2))
    cloud = tm.spaces.TreeSpace().gather(trees, None, Threads())
    (fan,) = find_fans(cloud.survey(naive.convert([dict.fromkeys(leaves, 1.0)])[0])).values()
    chosen, edges = np.argsort(-fan.candidates)[::40], [tree.edges() for tree in trees]
    names = name_splits(cloud.coding, fan.bits(chosen))
    expected = [[sum(naive.conflict(a, b) for b in own) ** 0.5 - own.get(a, 0) for a in names] for own in edges]
    assert fan.terms(chosen) == pytest.approx(np.array(expected), abs=1e-13)

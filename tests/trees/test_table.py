"""A sample that holds its splits as runs gives what one that holds bit sets does."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import treemeans as tm
from tests.references import naive
from treemeans.trees import split_table as table
from treemeans.trees.sample import forest_of
from treemeans.trees.splits import locate, pack, tabulate, unpack


def written(tmp_path, taxa, rooted, lacking=0.0):
    """A sample read from a file, and each tree's splits as flags, worked out from its clades."""
    rng, names = np.random.default_rng(taxa), [f"t{taxon:03}" for taxon in range(taxa)]
    trees = [tree for _ in range(4) for tree in naive.random_trees(rng, 2, taxa, collapse=0.1)]
    sides, texts = [], []
    for tree in trees:
        own = frozenset(np.flatnonzero(rng.random(taxa) >= lacking).tolist())
        cut = {clade & own: 1.0 for clade in tree if 0 < len(clade & own) < len(own)}
        texts.append(naive.newick(cut, names))
        splits = {clade if rooted or min(own) not in clade else own - clade for clade in cut}
        sides.append([np.isin(range(taxa), list(s)) for s in splits if 1 < len(s) < len(own) - (not rooted)])
    (tmp_path / "trees.nwk").write_text("\n".join(texts))
    return tm.read(tmp_path / "trees.nwk", rooted=rooted, taxa="all"), sides


@pytest.fixture
def runs(monkeypatch):
    monkeypatch.setattr(table.RunTable, "smaller_as_bits", False)
    monkeypatch.setattr(table, "WORDS_AT_A_TIME", 20)
    monkeypatch.setattr(table, "RUNS_AT_A_TIME", 30)
    monkeypatch.setattr("treemeans.io.raw.NODES_AT_A_TIME", 800)


@pytest.mark.parametrize(("taxa", "lacking"), [(9, 0), (64, 0), (200, 0), (140, 0.1)])
@pytest.mark.parametrize("rooted", [True, False])
def test_runs_give_the_table_in_its_order_and_the_shapes(runs, tmp_path, taxa, lacking, rooted):
    sample, sides = written(tmp_path, taxa, rooted, lacking)
    expected, places = tabulate(pack(np.concatenate(sides)))
    assert isinstance(sample.table, table.RunTable)
    assert np.array_equal(sample.splits, expected)
    rows = np.split(places, np.cumsum([len(own) for own in sides])[:-1])
    assert sample.indices.tolist() == [place for row in rows for place in sorted(row)]
    plain = replace(sample, splits=expected)
    for rows in (slice(None), [5, 1, 1], slice(2, 3)):
        ours, theirs = sample[rows], replace(plain, indices=plain.indices.copy())[rows]
        assert np.array_equal(ours.splits, theirs.splits)
        assert list(ours) == list(theirs)
        assert all(map(np.array_equal, forest_of(ours), forest_of(theirs)))


@pytest.mark.parametrize("kind", [table.RunTable, table.BitTable])
def test_splits_are_found_without_the_whole_table(runs, tmp_path, kind):
    sample = written(tmp_path, 150, True)[0]
    whole = sample.table[:]
    sample = sample if kind is table.RunTable else replace(sample, splits=whole)
    some = sample[:3].table
    assert np.array_equal(some.locate(whole), locate(some[:], whole))
    assert 0 < (some.locate(whole) >= 0).mean() < 1
    assert np.array_equal(sample.table.places_in(some), locate(some[:], whole))
    flags = np.arange(150) % 3 == 0
    assert np.array_equal(sample.table.overlaps(flags), unpack(whole, 150)[:, flags].sum(axis=1))
    members = sample.table.members(np.arange(len(whole)))
    assert (whole[np.arange(len(whole)), members // 64] >> (members % 64).astype(np.uint64) & np.uint64(1)).all()


def test_replacing_and_pickling_do_not_make_the_bit_sets(runs, tmp_path):
    sample = written(tmp_path, 70, False)[0]
    weighted = pickle.loads(pickle.dumps(replace(sample, weights=np.ones(len(sample)))))
    assert forest_of(replace(sample, rooting="other")).parents is forest_of(sample).parents
    assert list(weighted) == list(sample)
    assert "splits" not in vars(sample) | vars(weighted)


def test_a_greedy_consensus_in_parts_is_that_of_the_whole_table(runs, tmp_path, monkeypatch):
    sample = written(tmp_path, 40, True)[0]
    whole = tm.consensus(sample, method="greedy")
    monkeypatch.setattr("treemeans.summaries.consensus.WORDS_AT_A_TIME", 1)
    assert len(sample.table) > 2 * len(sample.taxa)
    assert tm.consensus(sample, method="greedy") == whole


@pytest.mark.parametrize("stored", [False, True])
def test_a_sample_takes_arrays_in_any_layout(tmp_path, stored):
    sample = written(tmp_path, 9, True)[0]
    odd = {"pendants": np.asfortranarray(sample.pendants), "lengths": np.repeat(sample.lengths, 2)[::2]}
    if stored:
        (other := object.__new__(tm.Sample)).__setstate__(sample.__getstate__() | odd)
    else:
        other = replace(sample, **odd)
    assert tm.mean(other).objective == tm.mean(sample).objective


def test_a_sample_is_gathered_from_newick_strings_too():
    genes = ["((A:1,B:1):2,C:1,D:1);", "((A:1,B:1):4,C:1,E:1);"]
    sample = tm.Sample.from_trees(genes, taxa="all")
    assert sample.taxa == tuple("ABCDE")
    assert list(sample) == list(map(tm.Tree.from_newick, genes))
    assert tm.Sample.from_trees([genes[0], tm.Tree.from_newick(genes[0], rooted=True)]).rooted
    with pytest.raises(tm.InputError, match="not a tree"):
        tm.Sample.from_trees([3])


def test_splits_keep_their_numbers_when_late_trees_bring_many_more(runs, tmp_path, monkeypatch):
    monkeypatch.setattr("treemeans.io.raw.NODES_AT_A_TIME", 1)
    varied = list(written(tmp_path, 64, True)[0])
    trees = [varied[0]] * 3 + varied + varied[::-1]
    tm.write(trees, tmp_path / "late.nwk")
    sample, expected = tm.read(tmp_path / "late.nwk", rooted=True), tm.Sample.from_trees(trees)
    assert np.array_equal(sample.splits, expected.splits)
    assert np.array_equal(sample.indices, expected.indices)

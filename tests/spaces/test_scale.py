"""Work that is cut into chunks, shards and tiles gives what it gives whole."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest

import treemeans as tm
from tests.cli.test_cli import DATA, run
from tests.references import naive
from treemeans.spaces import tiles
from treemeans.spaces.orthants import shards

GENES = DATA / "coalescent-genes.nwk"


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(tiles, "pairs_in_a_chunk", lambda left, right: 50)


@pytest.mark.parametrize("centre", [tm.mean, tm.median])
def test_shards_reach_the_same_centre_with_the_same_bytes_on_any_threads(centre, monkeypatch):
    samples = [naive.convert(naive.random_trees(np.random.default_rng(seed), 60, 12, 0.1)) for seed in range(12)]
    whole = [centre(trees) for trees in samples]
    monkeypatch.setattr(shards, "FEWEST_PIECES", 8)
    monkeypatch.setattr(shards, "FEWEST_ENTRIES", 8)
    dealt, deal = [], shards.deal
    monkeypatch.setattr("treemeans.spaces.orthants.cover.deal", lambda *a: dealt.append(deal(*a)) or dealt[-1])
    for trees, expected in zip(samples, whole, strict=True):
        one, three = centre(trees, threads=1), centre(trees, threads=3)
        assert one.converged
        assert (one.point, one.lower_bound) == (three.point, three.lower_bound)
        assert one.objective == pytest.approx(expected.objective, rel=1e-10)
    assert any(0 < shard.portion < 1 for found in dealt for shard in found)


def test_a_large_sample_gives_the_same_bytes_on_any_threads():
    genes = tm.read(GENES)
    sample = genes[np.tile(np.arange(len(genes)), 120)]
    one, three = tm.mean(sample, threads=1), tm.mean(sample, threads=3)
    assert one.converged
    assert (one.point, one.distance_bound) == (three.point, three.distance_bound)
    assert tm.distance(one.point, tm.mean(genes).point) <= 2e-10 * one.objective**0.5


@pytest.mark.parametrize("others", [None, slice(3, 40), slice(1)])
def test_tiles_make_up_the_matrix_in_memory_and_in_a_file(small_tiles, tmp_path, others):
    sample = tm.read(GENES)[:30]
    columns = others and tm.read(GENES)[others]
    expected = [[tm.distance(a, b) for b in columns or sample] for a in sample]
    matrix = tm.distance_matrix(sample, columns)
    assert matrix == pytest.approx(np.array(expected), rel=1e-13)
    assert tm.distance_matrix(sample, columns, out=tmp_path / "d.npy", threads=3).tobytes() == matrix.tobytes()


def test_text_too_large_to_hold_is_written_in_bands(small_tiles, monkeypatch):
    whole = np.loadtxt(run("distance", GENES, "--thin", "20").stdout.splitlines())
    monkeypatch.setattr("treemeans.cli.commands.distance.MOST_HELD", 100)
    assert np.loadtxt(run("distance", GENES, "--thin", "20").stdout.splitlines()).tolist() == whole.tolist()


@pytest.mark.parametrize("name", ["d.npy", "d.tsv"])
def test_a_matrix_too_large_for_the_disk_is_refused_and_the_old_file_kept(monkeypatch, tmp_path, name):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1_000_000))
    monkeypatch.setattr("treemeans.cli.commands.distance.MOST_HELD", 1000)
    measured, tile = [], tiles._tile
    monkeypatch.setattr(tiles, "_tile", lambda *job: measured.append(tile(*job)) or measured[-1])
    (tmp_path / name).write_text("old")
    refused = run("distance", GENES, "-o", tmp_path / name, status=2)
    assert "500 by 500 distances need" in refused.stderr
    assert sum(found.values.size for found in measured) <= 500
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_matrix_too_large_for_memory_is_refused_with_the_remedy(monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=1_000_000))
    with pytest.raises(tm.InputError, match="memory: write them to a file with out="):
        tm.distance_matrix(tm.read(GENES))

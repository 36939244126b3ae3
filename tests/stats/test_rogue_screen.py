"""The quick look for strong rogues that summaries take."""

import numpy as np
import pytest

import treemeans as tm
from tests.references.rogues import planted, sample_of
from treemeans.stats.rogue_taxa.screen import strong_rogues
from treemeans.trees.weights import shares_of


@pytest.mark.parametrize("rooted", [False, True])
@pytest.mark.parametrize(
    ("rogues", "missing", "names"),
    [((), 0, ""), ((), 0.3, ""), (["R"], 0, "R"), (["R"], 0.2, "R"), (["R", "Q"], 0, "QR"), (["(R:1,Q:1)"], 0, "QR")],
)
def test_just_the_planted_rogues_are_named(tmp_path, rooted, rogues, missing, names):
    sample = sample_of(planted(40, 60, rogues, moves=8, missing=missing), tmp_path, rooted)
    assert sorted(strong_rogues(sample, shares_of(sample))) == list(names)


def test_weights_decide_whether_a_taxon_wanders(tmp_path):
    texts = list(planted(30, 200, ["R"], moves=3))
    sample = sample_of(texts + texts[:1] * 200, tmp_path)
    assert strong_rogues(sample, shares_of(sample, np.repeat([1, 0.01], 200))) == ["R"]
    assert strong_rogues(sample, shares_of(sample, np.repeat([0.01, 1], 200))) == []


def test_ordinary_samples_noisy_ones_and_tiny_ones_have_none(tmp_path):
    samples = [tm.read(f"data/{name}", burnin=0) for name in ("primates.ufboot", "epidemic.trees")]
    samples += [sample_of(planted(40, 100, moves=40, seed=seed), tmp_path) for seed in range(3)]
    for sample in [*samples, sample_of(planted(30, 5, ["R"]), tmp_path)]:
        assert strong_rogues(sample, shares_of(sample)) == []


def test_the_worst_rogues_of_real_bootstraps_are_named(corpus):
    with pytest.warns(tm.InputWarning):
        sample = tm.read(corpus.parent / "support/bootstraps-150.nwk.gz")
    named, rogues = strong_rogues(sample, shares_of(sample)), tm.stats.rogues(sample).taxa
    assert {*rogues[:2]} <= {*named} <= {*rogues}

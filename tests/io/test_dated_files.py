"""Dated trees as other programs read them."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import dendropy
import numpy as np
import pytest

import treemeans as tm

EPIDEMIC = Path(__file__).parents[2] / "data/epidemic.trees"


def annotations(path):
    """By DendroPy: each clade's annotations, and the age at which its node stands."""
    tree = dendropy.Tree.get(path=path, schema="nexus", preserve_underscores=True)
    height = max(tree.calc_node_root_distances())
    return {
        frozenset(leaf.taxon.label for leaf in node.leaf_iter()): {
            **{note.name: np.array(note.value, float) for note in node.annotations if note.name != "calendar_date"},
            "stands": height - node.root_distance,
            "label": node.label,
        }
        for node in tree
    }


def test_nexus_has_every_age_under_treeannotators_names(tmp_path):
    sample = tm.read(EPIDEMIC, burnin=40, thin=6)
    tree = tm.dated(tm.mean(sample), sample)
    tm.write(tree, tmp_path / "dated.nex", support=sample)
    found, ages = annotations(tmp_path / "dated.nex"), tree.ages
    assert len(found) == len(ages.mean) < 2 * len(tree.taxa) - 1
    for place, row in enumerate(tree.table()):
        node = found[frozenset(row["taxa"])]
        assert (node["height"], node["height_median"]) == (row["age"], row["median"])
        assert node["age_95%_HPD"].tolist() == [row["low"], row["high"]]
        assert node["height_95%_HPD"].tolist() == [row["low"], row["high"]]
        assert node["height_range"].tolist() == [ages.least[place], ages.greatest[place]]
        assert node.get("posterior") == (row["posterior"] if len(row["taxa"]) > 1 else None)
        assert node["stands"] == pytest.approx(row["age"] - ages.mean.min(), abs=1e-14)
    assert tm.read(tmp_path / "dated.nex")[0] == tree
    tm.write(iter([sample[0], tree]), tmp_path / "two.nex")
    assert (tmp_path / "two.nex").read_text().count("height=") == len(found)
    with pytest.raises(tm.InputError, match="cannot move"):
        tree.newick(midpoint=True)


@pytest.mark.parametrize("suffix", ["nwk", "nex", "nexml"])
def test_trees_that_lack_taxa_are_written_and_give_support(tmp_path, suffix):
    texts = ["((B:1,C:2):3,D:4,E:5);", "((A:1,B:2):3,D:4,(C:5,E:1):2);", "((A:1,B:2):3,C:4,E:5);"]
    sample = tm.Sample.from_trees(map(tm.Tree.from_newick, texts), taxa="all")
    tm.write(sample, path := tmp_path / f"trees.{suffix}")
    assert list(tm.read(path, taxa="all", rooted=False)) == list(sample)
    tm.write(sample[1], path, support=sample)
    assert "0.5" in path.read_text()


def test_no_support_is_written_as_a_whole_number_which_beast_2_cannot_read(tmp_path):
    sample = tm.Sample.from_trees(["(((A:1,B:1):1,C:2):1,D:3);"])
    tm.write(tm.Tree.from_newick("(((A:1,C:1):1,B:2):1,D:3);"), tmp_path / "ours.nex", support=sample)
    assert re.findall(r"\)([^[]+)\[", (tmp_path / "ours.nex").read_text()) == ["0.0", "1.0"]


@pytest.mark.slow
@pytest.mark.parametrize(("program", "options"), [("treeannotator", []), ("treeannotator2", ["-burnin", "0"])])
def test_treeannotator_takes_our_tree_and_finds_the_same_ages(tmp_path, program, options):
    if not shutil.which(program):
        pytest.skip(f"needs {program}")
    sample = tm.read(EPIDEMIC, burnin=0)
    tm.write(tm.dated(tm.consensus(sample, method="hipstr"), sample), tmp_path / "ours.nex", support=sample)
    words = [program, "-heights", "ca", *options, "-target", "ours.nex", EPIDEMIC, "theirs.nex"]
    subprocess.run(words, cwd=tmp_path, env=os.environ | {"HOME": str(tmp_path)}, check=True, capture_output=True)
    ours, theirs = annotations(tmp_path / "ours.nex"), annotations(tmp_path / "theirs.nex")
    assert ours.keys() == theirs.keys()
    for clade in (clade for clade in ours if len(clade) > 1):
        assert ours[clade]["stands"] == pytest.approx(theirs[clade]["stands"], abs=1e-12)
        assert ours[clade]["posterior"] == pytest.approx(theirs[clade]["posterior"])
        # Only version 2 gives intervals over all trees. For a clade that all have, the plain ones are the same.
        if program == "treeannotator2" or ours[clade]["posterior"] == 1:
            for name in ("height_median", "height_95%_HPD", "height_range"):
                assert ours[clade][name] == pytest.approx(theirs[clade]["CA" * bool(options) + name], abs=1e-12)

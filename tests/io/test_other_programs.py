"""What other programs need of our files: by the rules that they parse by, and by running those that are installed."""

import json
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from Bio import Phylo

import treemeans as tm
from tests.trees.test_dates import UNCERTAIN

EPIDEMIC = Path(__file__).parents[2] / "data/epidemic.trees"


@pytest.fixture(scope="module")
def dated(tmp_path_factory):
    """A dated tree with a trait, and its NEXUS file."""
    sample, path = tm.read(EPIDEMIC, burnin=41, thin=12), tmp_path_factory.mktemp("dated") / "dated.nex"
    tree = tm.dated(tm.consensus(sample, method="hipstr"), sample)
    tree = tree.with_columns(host=["bat", "pig"] * 23 + ["cow"], none=[()] * 47)
    tm.write(tree, path)
    return tree, path


def test_nexus_is_laid_out_as_augur_baltic_and_icytree_expect(dated):
    tree, path = dated
    lines = path.read_text().splitlines()
    assert "\tDimensions ntax=24;" in lines
    table = lines[lines.index("\tTranslate") + 1 :][:24]
    assert tuple(re.fullmatch(r"\s+\d+ '?([^',]+)'?,?", line)[1] for line in table) == tree.taxa
    [line] = (line for line in lines if re.search(r"tree [A-Za-z_]+\d+", line))
    comments = re.findall(r"\[&(.*?)\]", line[line.index("(") :])
    # Each node has one comment, in the few characters that augur allows, with no empty list.
    assert len(comments) == len(tree.nodes)
    assert all(re.fullmatch(r'[-+\w.%=",{}]+', comment, re.ASCII) and "{}" not in comment for comment in comments)


def test_names_that_augur_cannot_have_in_a_comment_become_their_numbers(tmp_path):
    for name, column, rival in (("D_1", "rival", ("B", "D_1")), ("D/1|x", "rival_numbers", (2, 4))):
        trees = [f"((A:1,B:1):3,C:1,{name}:1);", f"((A:1,C:1):1,B:1,{name}:1);"]
        tm.write(tm.annotate(trees[0], trees), tmp_path / "own.nex")
        assert [side for side in tm.read_tree(tmp_path / "own.nex").nodes[column] if side] == [rival]
        assert "/" not in (tmp_path / "own.nex").read_text().partition("tree tree_1")[2]


def test_biopython_reads_a_dated_tree(dated):
    tree, path = dated
    theirs = Phylo.read(path, "nexus")
    assert sorted(leaf.name.strip("'") for leaf in theirs.get_terminals()) == list(tree.taxa)
    assert max(theirs.depths().values()) == pytest.approx(tree.ages.mean[-1])


def test_the_leaves_of_nexml_have_labels(dated, tmp_path):
    tm.write(dated[0], tmp_path / "dated.xml")
    nodes = ElementTree.parse(tmp_path / "dated.xml").iter("{http://www.nexml.org/2009}node")
    assert sorted(node.get("label") for node in nodes if node.get("otu")) == list(dated[0].taxa)


def test_figtree_gets_its_bars_from_the_youngest_tip_and_its_axis_from_the_offset_or_the_date(tmp_path):
    for youngest, end in ((None, -69.0), (2000, 2000.0)):
        tm.write(tm.dated(UNCERTAIN[0], UNCERTAIN, offset=69, youngest=youngest), path := tmp_path / "fossils.nex")
        settings, nodes = dict(re.findall(r'set (.*)="?([^";]*)', path.read_text())), tm.read_tree(path).nodes
        assert float(settings["scale.offsetAge"]) == end
        assert (nodes[settings["nodeBars.displayAttribute"]][0], nodes["age_95%_HPD"][0]) == ((51, 51), (120, 120))
    # Dated anew with no offset, it keeps none of that.
    tm.write(tm.dated(tm.read_tree(path), UNCERTAIN), path)
    assert not re.search("above_tips|offsetAge|date|120", path.read_text())


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_ape_gets_the_support_of_a_dated_tree(dated):
    tree, path = dated
    code = "if (requireNamespace('ape')) cat(ape::read.nexus(commandArgs(TRUE))$node.label)"
    if not (labels := subprocess.run(["Rscript", "-e", code, path], capture_output=True, check=True).stdout.split()):
        pytest.skip("needs ape")
    assert list(map(float, labels)) == pytest.approx(
        [share for share in tree.nodes["posterior"][1:] if share], rel=1e-5
    )


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("augur"), reason="needs augur")
def test_augur_imports_names_dates_and_traits(dated, tmp_path):
    tree, path = dated
    words = ["augur", "import", "beast", "--mcc", path, "--output-tree", "a.nwk", "--output-node-data", "a.json"]
    subprocess.run(words, cwd=tmp_path, check=True, capture_output=True)
    theirs = json.loads((tmp_path / "a.json").read_text())["nodes"]
    for row in (row for row in tree.nodes.rows() if len(row["taxa"]) == 1):
        assert theirs[row["taxa"][0]]["num_date"] == pytest.approx(row["date"], abs=1e-6)
        assert theirs[row["taxa"][0]]["host"] == row["host"]

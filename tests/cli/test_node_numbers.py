"""A message names clades by the numbers in the tree that the command writes."""

import re
from pathlib import Path

from typer.testing import CliRunner

import treemeans as tm
from treemeans.cli import app


def test_messages_use_the_numbers_of_what_min_support_leaves(tmp_path):
    genes, out = tmp_path / "genes.nwk", tmp_path / "out.nex"
    genes.write_text("\n".join((Path(__file__).parents[2] / "data/patchy-genes.nwk").read_text().splitlines()[:6]))
    done = CliRunner().invoke(app, ["mean", str(genes), "--taxa", "all", "--min-support", "0.7", "-o", str(out)])
    nodes = tm.read_tree(out).nodes
    clades = {int(number): set(nodes.clade(row)) for row, number in enumerate(nodes["node"]) if number}
    named = re.findall(r"node (\d+) \((\w+) (?:and|to) (\w+)(?:, (\d+) taxa)?\)", done.stderr)
    assert named
    for number, top, foot, size in named:
        sides = clades[int(number)], set(nodes.taxa) - clades[int(number)]
        assert any({top, foot} <= side and len(side) == int(size or 2) for side in sides)

"""Nodes keep their numbers however a tree is rooted or written, and their names lead to them."""

import re

import numpy as np
import pytest

import treemeans as tm
from tests.references import naive
from treemeans.trees.node_names import CladeNames
from treemeans.trees.numbering import node_numbers, numbered

TEXT = re.sub(r"(?=[,)])", ":1", "((((A,B),C),D),((E,F),G),((H,I),(J,K)));")


def tree_of(text):
    return tm.annotate(text, [text])


def by_clade(nodes, rooted):
    return {frozenset(nodes.clade(row)): number for row, number in enumerate(node_numbers(nodes, rooted)) if number}


def test_numbers_run_down_the_picture():
    found = by_clade(tree_of(TEXT).nodes, False)
    assert ["".join(sorted(clade)) for clade in sorted(found, key=found.get)] == (
        ["ABCD", "ABC", "AB", "HIJK", "HI", "JK", "EFG", "EF"]
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_split_keeps_its_number_under_any_root(seed, tmp_path):
    (tree,) = naive.convert(naive.random_trees(np.random.default_rng(seed), 1, 8 + 14 * seed, 0.2), rooted=False)
    numbers, taxa = by_clade(tree.nodes, False), frozenset(tree.taxa)
    assert sorted(numbers.values()) == list(range(1, len(tree.lengths) + 1))
    numbers |= {taxa - clade: number for clade, number in numbers.items()}
    for root in [{"midpoint": True}, *({"outgroup": name} for name in tree.taxa[:4])]:
        tm.write(numbered(tree), tmp_path / "a.nex", **root)
        back = tm.read_tree(tmp_path / "a.nex").nodes
        assert list(back["node"]) == list(node_numbers(back, False))
        assert by_clade(back, False).items() <= numbers.items()
        # As a rooted tree it has one more clade, and that alone has another number.
        rooted = by_clade(back, True)
        assert sorted(rooted.values()) == list(range(1, len(rooted) + 1))
        assert [number for clade, number in rooted.items() if numbers.get(clade) != number] == [len(rooted)]


def test_a_sampled_ancestor_is_numbered_as_a_tip_is():
    inner, tip = ("(((A:1,B:1):1)F:1,(C:1,D:1):1,E:1);", "(((A:1,B:1):1,F:0):1,(C:1,D:1):1,E:1);")
    nexus = (
        f"#NEXUS\nbegin taxa; dimensions ntax=6; taxlabels A B C D E F; end; begin trees; tree t = [&R] {inner} end;"
    )
    assert by_clade(tm.annotate(nexus, [tip]).nodes, True) == by_clade(tm.annotate(tip, [tip]).nodes, True)


def test_clades_and_rivals_in_words():
    names = CladeNames(tree_of(TEXT))
    assert names.name("ABCD") == names.name("EFGHIJK") == "node 1 (A to D, 4 taxa)"
    assert [names.name("EF"), names.name("EF", brief=True), names.name("G")] == ["node 8 (E and F)", "node 8", "G"]
    assert [names.number("EF"), names.number("EG")] == [8, None]
    assert names.rival("ABD", of="ABC") == "node 3 (A and B) + D"
    assert names.rival("BCD", of="AB", brief=True) == "node 1 without A"
    assert names.rival("BCDG", of="ABCD") == "node 1 with G in place of A"


def test_a_sample_with_fewer_taxa_uses_the_whole_trees_numbers():
    sample = tm.Sample.from_trees(["((A:1,C:1):1,(E:1,F:1):1,(H:1,J:1):1);"])
    assert CladeNames(tree_of(TEXT), sample).name("AC") == "node 2 (A and C)"


@pytest.mark.parametrize("rooted", [True, False])
def test_a_name_says_which_taxa_are_meant(rooted, monkeypatch):
    monkeypatch.setattr("treemeans.trees.node_names.MOST_PARTS", 99)
    tree, *others = naive.convert(naive.random_trees(np.random.default_rng(1), 20, 14, 0.2), rooted=rooted)
    names, taxa = CladeNames(tree), frozenset(tree.taxa)
    side = {names.number(s): s if rooted else min(s, taxa - s, key=len) for s in tree.edges()}

    def meant(text):
        parts = re.split(r" \+ | and ", text) if text else []
        return set().union(*(side[int(part[5:])] if part.startswith("node ") else {part} for part in parts))

    for split in (split for other in [tree, *others] for split in other.edges()):
        told = re.fullmatch(r"(.+?)(?: with (.+?))?(?: (?:without|in place of) (.+))?", names.name(split, brief=True))
        start, joining, leaving = map(meant, told.groups())
        assert (start | joining) - leaving in ([split] if rooted else [split, taxa - split])


def test_the_table_of_edges_ends_with_the_numbers():
    tree = tree_of(TEXT)
    table = tm.stats.edges(tree, [tree])
    assert table.dtype.names[-1] == "node"
    assert table["node"].tolist() == list(map(CladeNames(tree).number, table["taxa"]))

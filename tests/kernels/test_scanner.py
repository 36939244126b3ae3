"""The compiled scanner gives just what the parser in Python gives."""

import math
import random
from decimal import Decimal

import numpy as np
import pytest

import treemeans as tm
from tests.references import naive
from treemeans.io.newick import scanning
from treemeans.io.newick.parser import parse
from treemeans.io.raw import RawTree
from treemeans.io.text.statements import uncomment, unquote

PIECES = [*"(((,,,))):::[]='\"\\ \t\n-+.eE_0179Aé\xa0", "''", "'x y'", ":1", ":0.5", "1e400", "nan", "B", "[c,(']"]
TREES = [
    "((A:1,'B c':2.5e-3)90:0.1, (D d:3)E : 4 ,F:-1):0",
    "((A,B),(C,'D''s'),E)",
    "([a](A[&b={1,2}]:[c[d]]1[e],O'B:2)[f]9[g]:1,\n(C:3)[h]:4)[i]",
]


def test_a_damaged_tree_is_scanned_as_it_is_parsed_or_left_to_the_parser():
    rng, names, texts = random.Random(0), {}, []

    def number_of(label):
        return names.setdefault(unquote(label.strip()), len(names))

    for _ in range(20_000):
        text = list(rng.choice(TREES))
        for _ in range(rng.randrange(4)):
            place = rng.randrange(1, len(text))
            text[place : place + rng.randrange(2)] = rng.choices(PIECES, k=rng.randrange(2))
        texts.append("".join(text))
    scanner, trees = scanning.Scanner(number_of), [RawTree("file", 1, 1) for _ in texts]
    counts = [n for k in range(0, 20_000, 50) for n in scanner.parse(texts[k : k + 50], trees[k : k + 50])]
    for text, scanned, lone in zip(texts, trees, counts, strict=True):
        if lone is not None:
            parsed = RawTree("file", 1, 1)
            assert parse(uncomment(text).rstrip(), parsed, number_of) == lone, text
            assert (parsed.children, parsed.labels) == (scanned.children, scanned.labels), text
            assert parsed.lengths.tobytes() == scanned.lengths.tobytes(), text
    assert None not in scanner.parse(TREES, trees[:3])
    assert 5_000 < counts.count(None) < 15_000


def test_the_table_of_labels_grows_within_a_batch_and_between_batches():
    names, places = {}, np.arange(15_000).reshape(3, 5, -1)
    scanner = scanning.Scanner(lambda label: names.setdefault(label, len(names)))
    for batch in places.tolist():
        trees = [RawTree("file", 1, 1) for _ in batch]
        assert scanner.parse([f"({','.join(f't{k}' for k in row)})" for row in batch], trees) == [0] * 5
        assert [tree.labels.tolist() for tree in trees] == [[*row, -1] for row in batch]


def test_lengths_are_rounded_correctly():
    rng, scanner = np.random.default_rng(1), scanning.Scanner(len)
    values = (rng.random(3000) * 10.0 ** rng.integers(-12, 12, 3000)).tolist() + [2.0**k for k in range(-40, 60)]
    ties = [(Decimal(x) + Decimal(math.nextafter(x, 0))) / 2 for x in values]
    for style in ("", ".3g", ".7f", ".8f", ".9f", ".16f", ".17f", ".15e", ".17g", ".18g", ".19g", ".20f", ".26E"):
        texts, tree = [format(value, style) for value in values + ties], RawTree("file", 1, 1)
        assert scanner.parse(["(" + ",".join(f"a:{text}" for text in texts) + ")"], [tree]) == [0]
        assert tree.lengths[:-1].tolist() == list(map(float, texts))


@pytest.mark.parametrize("names", [None, [f"'taxon {k}'" for k in range(30)]])
def test_a_large_file_gives_the_trees_of_its_lines(tmp_path, names):
    lines = [naive.newick(tree, names) for tree in naive.random_trees(np.random.default_rng(2), 80, 30, 0.1)]
    (tmp_path / "trees").write_text("\n".join(lines))
    assert (tmp_path / "trees").stat().st_size > 1 << 16
    assert list(tm.read(tmp_path / "trees", rooted=True)) == [tm.Tree.from_newick(line, True) for line in lines]

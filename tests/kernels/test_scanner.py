"""The compiled scanner gives just what the parser in Python gives."""

import math
from decimal import Decimal

import numpy as np
import pytest

import treemeans as tm
from tests.references import naive
from treemeans.io import scanning
from treemeans.io.newick import RawTree, parse
from treemeans.io.statements import unquote

PIECES = [*"(((,,,))):::'\" \t\n-+.eE_0179Aé\xa0", "''", "'x y'", ":1", ":0.5", "1e400", "nan", "B", "C"]


def outcome(read, text):
    tree = RawTree("file", 1, 1)
    try:
        read(text, tree)
    except tm.InputError as error:
        return type(error), str(error)
    return tree.children, tree.labels, tree.lengths.tobytes()


def test_damaged_trees_are_read_or_refused_alike():
    rng, names, read = np.random.default_rng(0), {}, 0

    def number_of(label):
        return names.setdefault(unquote(label.strip()), len(names))

    scanner = scanning.Scanner(number_of)
    for _ in range(20_000):
        text = list(rng.choice(["((A:1,'B c':2.5e-3)90:0.1, (D d:3)E : 4 ,F:-1):0", "((A,B),(C,'D''s'),E)"]))
        for _ in range(rng.integers(4)):
            place = rng.integers(1, len(text))
            text[place : place + rng.integers(2)] = rng.choice(PIECES, rng.integers(2))
        text = "".join(text).rstrip()
        expected = outcome(lambda text, tree: parse(text, tree, number_of), text)
        assert outcome(scanner.parse, text) == expected, text
        read += len(expected) == 3
    assert 5_000 < read < 15_000


def test_lengths_are_rounded_correctly_without_the_parser(monkeypatch):
    monkeypatch.delattr(scanning, "parse")
    rng, scanner = np.random.default_rng(1), scanning.Scanner(len)
    values = (rng.random(3000) * 10.0 ** rng.integers(-12, 12, 3000)).tolist() + [2.0**k for k in range(-40, 60)]
    ties = [(Decimal(x) + Decimal(math.nextafter(x, 0))) / 2 for x in values]
    for style in ("", ".3g", ".15e", ".17g", ".18g", ".19g", ".20f", ".26E"):
        texts, tree = [format(value, style) for value in values + ties], RawTree("file", 1, 1)
        scanner.parse("(" + ",".join(f"a:{text}" for text in texts) + ")", tree)
        assert tree.lengths[:-1].tolist() == list(map(float, texts))


@pytest.mark.parametrize("names", [None, [f"'taxon {k}'" for k in range(30)]])
def test_a_large_file_gives_the_trees_of_its_lines(tmp_path, names):
    lines = [naive.newick(tree, names) for tree in naive.random_trees(np.random.default_rng(2), 80, 30, 0.1)]
    (tmp_path / "trees").write_text("\n".join(lines))
    assert (tmp_path / "trees").stat().st_size > 1 << 16
    assert list(tm.read(tmp_path / "trees", rooted=True)) == [tm.Tree.from_newick(line, True) for line in lines]

"""Damaged files give a sample or an InputError, the same by either parser, and lose no tree without a word."""

import random
import re
import warnings
from pathlib import Path

import pytest

import treemeans as tm
from treemeans.io import formats
from treemeans.io.newick.batches import parse_all
from treemeans.io.text import decoding as text

SEEDS = [
    path.read_bytes()
    for folder in ("inputs", "dialects")
    for path in sorted((Path(__file__).parents[1] / folder).iterdir())
    if 0 < path.stat().st_size < 999
]
PIECES = [bytes([byte]) for byte in b"(),:;[]{}<>/'\"\\\n\t =#*&10.-eA\xff"]
PIECES += [
    b"end;",
    b"begin trees;",
    b"\n#NEXUS\n",
    b"tree t = ",
    b"translate ",
    b"link taxa=x;",
    b"[&R]",
    b"#H1",
    b"''",
]

TREE = "((A:1,B:2):3,C:{},(D:1,E:2):1)"
LAYOUTS = [
    ("", "{};\n", ""),
    ("Gene trees (ML, all)\n", "gene (mito)\t{}\n", ""),
    ("#NEXUS\nbegin taxa;\ntaxlabels A B C D E;\nend;\nbegin trees;\ntitle x;\n", "tree t = [&U] {};\n", "end;\n"),
    ('"","x"\n', '"1","{};"\n', ""),
    ("Iteration\tPrior\tpsi\n", "0\t-1\t{};\n", ""),
    ("gene,tree,score\n", "g,{};,1\n", ""),
]


def mutated(content, rng, pieces=PIECES):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randrange(len(content) + 1), rng.choice(SEEDS)
        graft = other[(start := rng.randrange(len(other))) : start + rng.randrange(40)]
        new = graft if pieces is PIECES and rng.random() < 0.1 else b"".join(rng.choices(pieces, k=rng.randrange(3)))
        content[at : at + rng.randrange(4)] = new
    return bytes(content)


def outcome(path):
    """The trees or the error, and the warnings."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", tm.InputWarning)
        try:
            sample = tm.read(path, burnin=0)
        except tm.InputError as error:
            return str(error), []
    return list(sample), [str(warning.message) for warning in heard]


def rounds(quick, long):
    return pytest.mark.parametrize("count", [quick, pytest.param(long, marks=pytest.mark.slow)])


@rounds(600, 8_000)
def test_a_damaged_file_has_one_outcome_however_it_is_read(tmp_path, count):
    rng, path, readable = random.Random(count), tmp_path / "trees", 0
    for _ in range(count):
        path.write_bytes(content := mutated(rng.choice(SEEDS), rng))
        trees, heard = outcome(path)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(formats, "parse_all", lambda found, names, _, threads: parse_all(found, names, True, threads))
            patch.setattr(text, "CHUNK", rng.choice([5, 1000]))
            assert outcome(path) == (trees, heard), content
        if not isinstance(trees, str):
            written = trees[0].newick()
            assert tm.Tree.from_newick(written, trees[0].rooted) == trees[0], content
            readable += 1
    assert 0.05 * count < readable < 0.95 * count


@rounds(800, 15_000)
def test_a_tree_that_is_left_whole_is_read_or_reported(tmp_path, count):
    # A comment hides a tree by the rules of the format, so the damage opens none.
    rng, path, pieces = random.Random(count), tmp_path / "trees", [piece for piece in PIECES if piece != b"["]
    for _ in range(count):
        head, row, foot = rng.choice(LAYOUTS)
        whole = head + "".join(row.format(TREE.format(length)) for length in (5, 6, 7)) + foot
        path.write_bytes(content := mutated(whole.encode(), rng, pieces))
        trees, heard = outcome(path)
        if not isinstance(trees, str) and not heard and not re.search(rb"\[[^\]]*\(\(", content):
            assert len(trees) >= sum(TREE.format(length).encode() in content for length in (5, 6, 7)), content

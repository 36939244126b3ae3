"""MCMC logs: their traits in each program's notation, their state numbers, and burn-in that is never parsed."""

import gzip
import json
import random

import numpy as np
import pytest

import treemeans as tm
from treemeans.io import formats
from treemeans.io.newick.batches import parse_all
from treemeans.io.newick.notes import notes_in, value_of
from treemeans.io.raw import RawTree
from treemeans.io.text import decoding, statements


def written(sample):
    """For each trait, the value of each node that has one, by its number in postorder."""
    found = {}
    for name, (kind, values, states, _) in sample.traits.columns.items():
        rows = {node: row for node, row in enumerate(values.T.tolist()) if not np.isnan(row).all()}
        found[name] = {
            node: states[int(row[0])] if states else row if kind == "array" else row[0] for node, row in rows.items()
        }
    return found


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            '(A[&at={1,-2.5E-30}]:[&r=2.5]1,B[&h="a,b=c"]:1)[&h=x y ];',
            {"at": {0: [1, -2.5e-30]}, "r": {0: 2.5}, "h": {1: "a,b=c", 2: "x y"}},
        ),
        ("(A:1[&B Igr 1.5e-001],B:1[&B Igr 2][&N size 3]);", {"Igr": {0: 0.15, 1: 2}, "size": {1: 3}}),
        (
            "(A:1[&E Cpp{all} 0][&B Cpp{all} 0.5],B:1[&E Cpp{all} 1: (0.1 2.0)][&B Cpp{all} 2]);",
            {"Cpp{all}": {0: 0.5, 1: 2}},
        ),
        ("(A[&range=110]:1,B[&range=011]:1)[&range=111];", {"range": {0: "110", 1: "011", 2: "111"}}),
        ("(A[&index=1,mu=0.5]:1,B[&index=2,!color=#ff0000]:1);", {"mu": {0: 0.5}}),
        ("(A:1[&&NHX:S=human:B=9],B:1);", {"S": {0: "human"}, "B": {0: 9}}),
        (
            "('A[&x=1],)':1,O'B[& x = 2 , flag, id=007,c=d'Ivoire][a [&x=3] note]:1);",
            {"x": {1: 2}, "id": {1: "007"}, "c": {1: "d'Ivoire"}},
        ),
        ("([&x=1](A:1,B[&x=2]:1):1,C[&h='São Tomé']:1);", {"x": {1: 2, 2: 1}, "h": {3: "São Tomé"}}),
    ],
)
def test_each_notation_is_read(read, text, expected):
    assert written(read(text, traits="all")) == expected


def test_the_kernel_reads_what_the_notes_of_one_tree_say(read):
    rng = random.Random(1)
    numbers = [
        f"{rng.uniform(-1, 1) * 10 ** rng.randint(-40, 40):.{rng.randint(1, 20)}{rng.choice('eEfg')}}"
        for _ in range(300)
    ]
    text = "(" + ",".join(f"t{k}[&x={number}]:1" for k, number in enumerate(numbers)) + ")"
    expected = {node: value_of(own[0].text) for node, own in enumerate(notes_in(text, RawTree("", 1, 1))) if own}
    assert written(read(f"{text};", traits="x"))["x"] == {node: float(value) for node, value in expected.items()}


def test_damaged_comments_never_stop_a_tree_or_give_a_figure_that_json_refuses(read, recwarn):
    rng = random.Random(3)
    pieces = [
        "x=",
        "y=",
        "1",
        "2.5",
        "1e99",
        "1e400",
        "{",
        "}",
        "{1,2}",
        ",",
        ",",
        "'",
        '"',
        " ",
        "B ",
        "&",
        ":",
        "[]",
        "é",
    ]
    for _ in range(15):
        notes = [f"[&{''.join(rng.choices(pieces, k=rng.randrange(8)))}]" for _ in range(12)]
        sample = read(("{}(A{}:1,B:{}1){};\n" * 3).replace("{}(", "(({}C:1,D:1):1,").format(*notes), traits="all")
        assert json.dumps(tm.annotate(sample[0], sample).nodes.rows(), allow_nan=False)


def test_nexml_gives_its_traits_back(read, tmp_path):
    sample = read('((A[&at={1,2}]:[&r=2.5]1,B[&h="a"]:1):1,C:1);', traits="all")
    tm.write(tm.read_tree(tmp_path / "trees"), tmp_path / "trees.xml")
    assert written(tm.read(tmp_path / "trees.xml", traits="all")) == written(sample)


def test_only_the_traits_that_are_named_are_kept(read):
    text = "(A[&index=1,a={1,{2,'}'}},b=2]:1,B[&c=3]:1);"
    assert written(read(text, traits=["index", "b"])) == {"b": {0: 2}, "index": {0: 1}}
    assert (read(text).traits, read(text).origins.unread_traits) == (None, ("a", "b", "c"))
    assert read("(A:1,B:1);", traits="all").traits is None
    with pytest.raises(tm.InputError, match="no tree has the trait B: the trees have a, b, c, index"):
        read(text, traits="b,B")


def tree(length):
    return f"((A[&x={length}.5]:{length},B:1):1,C:1)"


def nexus(states, first=1):
    rows = (f"tree STATE_{state} = {tree(place)};\n" for place, state in enumerate(states, first))
    return f"#NEXUS\nbegin trees;\n{''.join(rows)}end;\n"


def trace(states, first=1):
    return "Iteration\tPrior\tpsi\n" + "".join(f"{s}\t-1\t{tree(place)};\n" for place, s in enumerate(states, first))


def places(sample):
    return sample.pendants[:, 0].tolist()


@pytest.mark.parametrize("log", [nexus, trace])
def test_a_resumed_run_loses_its_abandoned_trees(read, log):
    states = [0, 10, 20, 30, 40, 50, 30, 40, 50]
    for text in (log(states), log(states[:6]) + log(states[6:], 7)):
        with pytest.warns(tm.InputWarning, match=r"tree 4: the run was resumed .* 3 tree"):
            sample = read(text, burnin=1, weights=range(1, 10))
        assert (places(sample), len(sample.origins.runs)) == ([2, 3, 7, 8, 9], 1)
        assert sample.weights * 29 == pytest.approx([2, 3, 7, 8, 9])


@pytest.mark.parametrize("log", [nexus, trace])
def test_joined_logs_are_separate_runs(read, log):
    states = [0, 10, 20, 30, 40]
    for text in (log(states) + log(states, 6), log(states * 2), log(states) + log([10, 20, 30, 40, 50], 6)):
        sample = read(text, burnin=3)
        assert (places(sample), sample.origins.run.tolist()) == ([4, 5, 9, 10], [0, 0, 1, 1])
    assert places(read(log(states) + log([50, 60], 6), burnin=3)) == [4, 5, 6, 7]


@pytest.mark.parametrize("seed", range(5))
def test_trees_in_no_order_are_one_run_and_lose_none(read, seed):
    rng, states = random.Random(seed), range(0, 300, 10)
    for order in (rng.sample(states, 30), rng.choices(states, k=12), states[::-1], [0] * 4, sorted([*states] * 2)):
        sample = read(nexus(order), burnin=0)
        assert (len(sample), len(sample.origins.runs)) == (len(order), 1)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(("burnin", "thin"), [(30, 1), ("50%", 1), (0.25, 7)])
@pytest.mark.parametrize("logs", [1, 2])
def test_a_large_log_parses_little_but_what_it_keeps(tmp_path, monkeypatch, pack, burnin, thin, logs):
    def counting(passages, *others):
        parsed.extend(trees := parse_all(passages, *others))
        return trees

    parsed, size, path = [], 120 // logs, tmp_path / "trees"
    text = "".join(nexus(range(size), 1 + k * size) for k in range(logs)).replace("C:1", f"C[{'-' * 900}]:1")
    path.write_bytes(pack(text.encode()))
    monkeypatch.setattr(decoding, "CHUNK", 2000)
    monkeypatch.setattr(formats, "HEAD", 1000)
    monkeypatch.setattr(formats, "parse_all", counting)
    sample = tm.read(path, burnin=burnin, thin=thin, traits="all")
    skip = burnin if burnin == 30 else size // 2 if burnin == "50%" else size // 4
    expected = [k * size + place for k in range(logs) for place in range(1 + skip, size + 1, thin)]
    assert places(sample) == sample.origins.numbers.tolist() == expected
    assert list(written(sample)["x"].values()) == [place + 0.5 for place in expected]
    assert len(sample.origins.runs) == logs
    if logs == 1 and pack is bytes:
        assert len(parsed) <= len(expected) + 5


@pytest.mark.parametrize("command", ["", "tree t = "])
@pytest.mark.parametrize("odd", ['[&h="a;b"]', "[a;\n b]", "[[c];\n]", "[&h='\"']", "[é]"])
def test_long_trees_are_cut_where_short_ones_are(odd, command):
    short = f"('a;b':1,B{odd}:1);\n\n# x;\n(A:1,\nB:1){odd};\n(A:1,B:1);(A:1,"
    short = (f"{command}(A[&x]:1,B{odd}:1);\n" * 2) + f"[{command}(A[&x]:1,B:1);\n{command}(A,B);\n]" + short
    found, expected = (list(statements.statements([text], "")) for text in (short.replace("B", "B" * 5000), short))
    assert [one._replace(text=one.text.replace("B" * 5000, "B")) for one in found] == expected


def test_a_burnin_in_states_is_told_from_one_in_trees(read):
    with pytest.raises(tm.InputError, match="none of its 2 trees: it counts trees, not states"):
        read("#NEXUS\nbegin trees;\ntree STATE_0 = (A:1,B:1);\ntree STATE_9000 = (A:1,B:1);\nend;", burnin=900)

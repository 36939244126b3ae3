"""Renaming, dropping and collapsing, against trees that were edited by hand."""

import json
import pickle
import tracemalloc

import pytest
from typer.testing import CliRunner

import treemeans as tm
from treemeans.cli import app

GENES = "".join(f"((Ath_g{k}1:1,Bra_g{k}2:1):{k},(Osa_g{k}3:1,Zma_g{k}4:1):1,Ppa_g{k}5:1);\n" for k in (1, 2, 3))
SPECIES = ["Ath", "Bra", "Osa", "Zma", "Ppa"]
TAXON_OF = {f"{name}_g{k}{n}": name for k in (1, 2, 3) for n, name in enumerate(SPECIES, 1)}
FIVE = "((A:1,B:2):3,(C:4,D:5):6,E:7);"


def tree(text, rooted=False):
    return tm.Tree.from_newick(text, rooted)


@pytest.mark.parametrize("row", ["{}\t{}", "{},{}", '"{}";"{}";', "{}   {}", "{}\t{}\tnote, more", "'{}' , '{}'"])
def test_tips_get_their_taxa_from_any_table(read, tmp_path, row):
    (tmp_path / "names").write_text("\n".join(row.format(*pair) for pair in [("tip", "taxon"), *TAXON_OF.items()]))
    sample = read(GENES, rename=tmp_path / "names")
    assert list(sample) == [tree(f"((Ath:1,Bra:1):{k},(Osa:1,Zma:1):1,Ppa:1);") for k in (1, 2, 3)]


def test_names_are_changed_once_and_others_stay(read):
    sample = read(FIVE, rename={"A": "C", "c": "A", "E": "Homo_sapiens"})
    assert sample[0] == tree("((C:1,B:2):3,(A:4,D:5):6,Homo_sapiens:7);")


def test_two_tips_of_one_taxon_are_refused_unless_dropped(read):
    text, taxa = f"{FIVE.replace('B', 'F')}\n{FIVE}", {"A": "X", "B": "X"}
    with pytest.raises(tm.InputError, match="line 2, tree 2: the taxon X appears twice, as A, B"):
        read(text, rename=taxa)
    assert read(FIVE, rename=taxa, drop="B")[0] == tree("(X:4,(C:4,D:5):6,E:7);")
    assert read(FIVE, rename=taxa, drop="X").taxa == ("C", "D", "E")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("A\tX\nA\tY", "line 2: the tip A is given to both X and Y"),
        ("A\tX\nB", "line 2: 'B' is not"),
        ("X\tA", "second"),
        ("X:A,B\nY:C,D", "ASTRAL's rows"),
    ],
)
def test_a_bad_table_of_names_is_refused(read, tmp_path, table, cause):
    (tmp_path / "names").write_text(table)
    with pytest.raises(tm.InputError, match=cause):
        read(FIVE, rename=tmp_path / "names")


def test_dropping_mends_gaps_and_keeps_weights_in_step(read):
    text = f"{FIVE}\n(F:1,G:1,H:1);\n((A:1,B:2):3,(C:4,(D:2,F:1):3):6,E:8);"
    with pytest.warns(tm.InputWarning, match="no taxon in 1 of the trees"):
        sample = read(text, drop=["F", "G,H"], weights=[1, 4, 3])
    assert list(sample) == [tree(FIVE), tree(FIVE.replace("7", "8"))]
    assert (sample.weights.tolist(), sample.origins.numbers.tolist()) == ([0.25, 0.75], [1, 3])


@pytest.mark.parametrize(("drop", "cause"), [(["Q"], "no tree has Q"), ("A,B,C", "leaves 2 of"), ([1], "a list")])
def test_a_bad_drop_is_refused(read, drop, cause):
    with pytest.raises(tm.InputError, match=cause):
        read(FIVE, drop=drop)


def test_commands_drop_by_names_and_by_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trees").write_text("((A:1,B:2):3,(C:4,'D,1':5):6,(E:7,F:1):1,(G:1,H:1):1);")
    (tmp_path / "rogues").write_text("# rogues\nE\n")
    (tmp_path / "none").write_text("")
    (tmp_path / "names").write_text("H\tZ\n")
    flags = ["--drop", "A, B", "--drop", "D,1", "--drop", "rogues", "--drop", "none", "--rename", "names"]
    assert json.loads(CliRunner().invoke(app, ["info", "trees", "--json", *flags]).stdout)["names"] == [*"CFGZ"]
    (tmp_path / "own").write_text("(C:10,F:2,(G:1,Z:1):4);")
    assert CliRunner().invoke(app, ["distance", "trees", "--to", "own", *flags]).stdout.split()[-1] in ("3", "3.0")


@pytest.mark.parametrize(
    ("text", "least", "rooted", "expected"),
    [
        ("((A:1,B:2)49:3,(C:4,D:5)50:6,E:7)0;", 50, False, "(A:1,B:2,(C:4,D:5):6,E:7);"),
        ("(('A)9':1,B:2)'0.9'[x)1]:3,(C:4,D:5):6,E:7);", 0.95, False, "('A)9':1,B:2,(C:4,D:5):6,E:7);"),
        ("((A:1,B:2)70/99:3,(C:4,D:5)90/96:6,E:7);", "80/95", False, "(A:1,B:2,(C:4,D:5):6,E:7);"),
        ("((A:1,B:2)9:3,((C:4,D:5)90:6,E:7):2);", 50, False, "(A:1,B:2,(C:4,D:5):6,E:7);"),
        ("((A:1,B:2)9:3,((C:4,D:5)90:6,E:7):2);", 50, True, "(A:1,B:2,((C:4,D:5):6,E:7):2);"),
        ("(E:3,((A:1,B:2)90:3,C:4,D:5)9:4);", 50, False, "((A:1,B:2):3,C:4,D:5,E:7);"),
        ("(((A:1,B:2)9:3):1,(C:4,D:5)90:6,E:7);", 50, False, "(A:1,B:2,(C:4,D:5):6,E:7);"),
        # Dated trees keep their ages.
        ("((((A:1,B:1)9:1,C:2)9:1,D:3)90:1,E:4);", 50, True, "((A:3,B:3,C:3,D:3):1,E:4);"),
    ],
)
def test_weak_edges_are_contracted(read, text, least, rooted, expected):
    sample = read(text, collapse=least, rooted=rooted)
    assert sample[0] == tree(expected, rooted)
    assert sample.origins.zero_edges is None


def test_labels_of_nexml_and_of_trees_with_no_lengths_count(read, tmp_path):
    (tmp_path / "one").write_text("((A:1,B:2)49:3,(C:4,D:5)50:6,E:7);")
    tm.write(tm.read_tree(tmp_path / "one"), tmp_path / "one.xml")
    assert tm.read(tmp_path / "one.xml", collapse=50)[0] == tree("(A:1,B:2,(C:4,D:5):6,E:7);")
    with pytest.warns(tm.InputWarning, match="no lengths"):
        assert read("((A,B)9,(C,D)50,E);", collapse=50)[0] == tree("(A:1,B:1,(C:1,D:1):1,E:1);")


def test_a_threshold_on_the_wrong_scale_is_pointed_out(read):
    for label, least, cause in [
        ("", 50, "no tree has any"),
        ("0.9", 50, "every branch"),
        ("9", "x", "takes a support"),
    ]:
        with pytest.raises(tm.InputError, match=cause):
            read(f"((A:1,B:2){label}:3,C:4,D:5);", collapse=least)
    for label, least, cause in [("90", 0.5, "go up to 90"), ("10/90", 50, "with the last")]:
        with pytest.warns(tm.InputWarning, match=cause):
            assert len(read(f"((A:1,B:2){label}:3,C:4,D:5);", collapse=least).lengths) == 1


def test_edges_of_length_0_are_counted_where_they_are_lost(read):
    text = "((A:1,B:0):0,(C:1,D:1):0,E:1):0;\n((A:1,B:1):0,((C:1,D:1):1,E:1):1);\n((A:1,B:1):1,(C:1,D:1):0,E:1);"
    sample = read(text, rooted=False)
    assert sample.origins.zero_edges.tolist() == [2, 0, 1]
    assert pickle.loads(pickle.dumps(sample[::2])).origins.zero_edges.tolist() == [2, 1]
    assert read(text, rooted=True, drop="D").origins.zero_edges.tolist() == [1, 1, 0]


@pytest.mark.parametrize("quote", "'\"")
def test_a_quote_that_never_closes_is_refused(read, quote):
    with pytest.raises(tm.InputError, match=f"line 2, tree 2: the quote that opens the name {quote}D is never"):
        read(f"{FIVE}\n{FIVE.replace('D', quote + 'D')}\n{FIVE}\n", taxa="all")


@pytest.mark.parametrize("taxa", [None, "all", "shared"])
def test_tips_named_after_genes_are_refused(read, taxa):
    with pytest.raises(tm.InputError, match=r"no name is in two trees .* rename= maps"):
        read(GENES, taxa=taxa)


def test_thousands_of_such_genes_take_little_memory_even_with_a_shared_outgroup(tmp_path):
    (tmp_path / "genes").write_text("".join(f"((a{k}:1,b{k}:1):1,(c{k}:1,d{k}:1):1,out:1);\n" for k in range(2500)))
    tm.read(tmp_path / "genes", thin=2500)
    tracemalloc.start()
    with pytest.raises(tm.InputError, match="10,000 of the 10,001 names are each in one tree only"):
        tm.read(tmp_path / "genes", taxa="all")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


def test_beast_is_never_told_to_unroot_and_its_parameters_are_no_clock_rate(read):
    shapes = ["((A:1,B:3):1,(C:2,D:1):1)", "((A:2,C:1):4,(B:1,D:7):1)", "((A:5,D:1):2,(B:9,C:3):1)"]
    rows = "".join(f"tree STATE_{k} [&clockRate=0.001] = {shape};\n" for k, shape in enumerate(shapes))
    assert read(f"#NEXUS\nbegin trees;\n{rows}end;", burnin=0).origins.clock_rates is None
    with pytest.warns(tm.InputWarning, match="rooted=False"):
        read(";".join([*shapes, ""]))


def test_raxmls_supports_after_the_lengths_are_labels_too(read):
    sample = read("((A:1,B:2):3[40],(C:4,D:5):6[90],E:7[1]);", collapse=50)
    assert sample[0] == tree("(A:1,B:2,(C:4,D:5):6,E:7);")

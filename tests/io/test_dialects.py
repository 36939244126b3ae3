"""Text around and within Newick trees is read rightly, or reported."""

import json

import numpy as np
import pytest

import treemeans as tm
from tests.cli.test_cli import INPUTS, run
from treemeans.io import formats
from treemeans.io.naming import Names
from treemeans.io.newick import batches as parsing
from treemeans.io.reader import as_sample
from treemeans.io.text import statements

ONE, TWO = "((A:1,B:2):3,C:1,(D:1,E:2):1)", "((A:3,B:2):1,C:3,(D:3,E:2):3)"
BOTH = [tm.Tree.from_newick(text) for text in (ONE, TWO)]


def rows(pattern, header=""):
    return header + "".join(pattern.format(n=n, tree=tree) + "\n" for n, tree in enumerate((ONE, TWO)))


@pytest.mark.parametrize(
    "content",
    [
        rows("cox{n} (mito) {tree};"),
        rows("cox{n} (mito, 3rd positions)\t{tree}"),
        rows("Gene {n} (mito, coding)\n{tree}"),
        rows("({n}) {tree};"),
        rows("Tree {n} (lnL: -12.5, AIC: 30) = {tree};"),
        rows("{tree};", "Gene trees (RAxML, 100 bootstraps)\n"),
        rows("{tree};", "Trees (ML (GTR), second try)\n"),
        rows("{tree};", "begin here\n"),
        f"Trees; all\n{ONE};\n{TWO};\n".replace("):1,C", "):1,\nC"),
        f"Trees, v2\ng,{ONE};\n{TWO};\n".replace("):1,C", "):1,\nC"),
        rows("{tree};").replace("A:", "A #0.01:"),
        rows("{tree};", "Darwin's trees, 'the best (so far)'\n"),
        rows("{tree};") + "Done (2 trees, 5 taxa) at 12:30, Monday\n",
        rows("{tree}:0.0") + "The end\n",
        rows("{tree}\n:0.0;"),
        rows("{tree}; # gene {n}; (good)"),
        rows("{tree}; gene{n} (mito)"),
        rows(">gene{n}\n{tree};"),
        rows(">gene{n} {tree};"),
        rows('t{n} = Tree("{tree};", format=1)'),
        rows('t{n} <- read.tree(text = "{tree};")'),
        f'c("{ONE};", "{TWO};")',
        repr((f"{ONE};", f"{TWO};")),
        rows("g{n}\t{tree}\tSmith (2001)\t(0.1,0.5)", "gene\ttree\tsource\trange\n"),
        rows("g{n}\t{tree};", "NAMES\tTREE\n"),
        rows("{tree};", "# sites (chr1:1-500,chr2:1-300)\n"),
        rows("{tree};").replace(",C", ",\n# a remark\nC"),
        rows('"{tree};"'),
        rows("'{tree}'"),
        rows('[{n}] "{tree};"'),
        rows('"{tree};"', '"x"\n'),
        rows('{n},"{tree};",0.5', "id,tree,score\n"),
        rows('{n},"{tree};\n",0.5', "id,tree,score\n"),
        rows('{n};"{tree};";0,5', "id;tree;score\n"),
        rows("g{n},{tree};,0.5", "gene,tree,score\n"),
        rows("g{n}\t{tree}:0.0\t0.5", "gene\ttree\tlength (total)\n"),
        rows('"{n}" "{tree};"', '"x"\n'),
        rows('"a, b (c)","{tree};","it\'s (fine)"', "gene,tree,note\n"),
        rows('{{"gene": {n}, "tree": "{tree};\\n"}}'),
        json.dumps({"first": f"{ONE};", "second": f"{TWO};"}, indent=1),
        rows("{tree};", "[a[b[c[d[e;]]]]]\n"),
        rows("{tree};").replace(":2", ":2 #1"),
        rows("{tree} #1e-3;").replace(":", "#0.5:"),
        rows("{tree}[0.95];").replace("):", ")[0.5]:"),
        rows("{tree}[-1234.5];"),
    ],
    ids=lambda content: content[:40],
)
def test_text_around_trees(read, content):
    sample = read(content)
    assert list(sample) == BOTH
    assert sample.weights is None


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (f"{ONE};\n#{ONE};\n# old: ((A,B),C)\n{TWO};", r"line 2: a tree in a # line was skipped \(and 1 more"),
        (f"{ONE}; # was {TWO};\n{TWO};", "line 1: a tree in a # line"),
        (f"gene,tree\ng1,{ONE};\n#g2,{ONE};\ng3,{TWO};\n", "line 3: a tree in a # line"),
        (f"gene,tree\ng1,{ONE};\ng2,NA\ng3,{TWO};\n", "line 3: a row with no tree"),
        (f"g0 (X,Y,Z)\ng1 {ONE}\ng2 {TWO}\n", "line 1: a list in brackets was taken as part of a title"),
        (f'"1","{ONE};"\n"2","{TWO};"\n"3","((A:1,B', "line 3, tree 3: the last tree is unfinished"),
    ],
)
def test_what_is_skipped_is_reported(read, content, warning):
    with pytest.warns(tm.InputWarning, match=warning):
        assert list(read(content)) == BOTH


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("tread\n(A (B (C D)));", "TNT"),
        ("(0 (1 (2 3 )))*\n(0 (2 (1 3 )));", "TNT"),
        ("(A B C D);", "TNT"),
        ("#NEXUS\nbegin trees; tree t = ((A:{0,1:1,2},B:{0,3}):{0,1},C:{1,4});", "SIMMAP"),
        ("((A,(B)x#H1),(x#H1,C));", "network"),
        ("((A,B#LGT2),(#LGT2,C));", "network"),
        ("((A,(B)#1),(#1,C));", "network"),
        ("#NEXUS\nbegin networks; network n = ((A,(B)#H1),(#H1,C)); end;", "no trees.*network"),
        ('<phyloxml xmlns="x"></phyloxml>', "phyloXML"),
        ('{"tree": {"name": "root"}}', "JSON"),
        (json.dumps([f"{ONE};", f"{TWO};"]), "remove the brackets"),
        ("true\tfound\n((A,B),C)\t(A,B,C)\n", "a comma or a semicolon is missing"),
        (b"PK\x03\x04\0\0", "zip"),
        (f"#{ONE};", "no trees.*# line"),
        (f"true,found\n{ONE};,{TWO};\n", "several columns"),
        (f"{ONE};\nA:1,B:2):3;\n", "line 2.*must start with"),
        (f"{ONE};\n[ {TWO}", "line 2.*never closed"),
        (f"{ONE};\n（A:1,B:1,C:1）;", "line 2.*must start with"),
        ("('':1,B:1,C:1);", "no name"),
        ("NAMES\tx\ty\tz\nTREE\t1\t9\t((0:1,1:1):1,3:2);", "tip 3.*NAMES"),
    ],
)
def test_what_is_not_read_is_named(read, content, cause):
    with pytest.raises(tm.InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    "names",
    [
        ["6259_5#1", "6259_5#12", "6259_5#2"],
        ["isolate #1.1", "isolate #1.2", "x#H1"],
        ["#1", "#2", "#3"],
        ["'a\\'", "'b\\''c'", "'(x,y);'"],
        ["'A '", "A", "' A'"],
        ["':2):3)'", "B", "C"],
        ["')" + "x" * 300 + "'", "B", "C"],
    ],
)
def test_names_that_only_look_like_something_else(read, names):
    sample = read(f"({':1,'.join(names)}:1);")
    assert set(sample.taxa) == {name[1:-1].replace("''", "'") if name[0] == "'" else name for name in names}


@pytest.mark.parametrize("separator", ["\t", ",", " ", ";"])
@pytest.mark.parametrize("quote", ["", '"'])
def test_a_trace_keeps_its_replicates_and_its_warning_with_any_separator(read, separator, quote):
    cells = [["Iteration", "Replicate_ID", "psi", "Prior"]]
    cells += [[n, n % 2, tree.replace(":", "[&a=1, b=2]:") + ";", -1] for n, tree in enumerate([TWO, TWO, ONE, TWO])]
    content = "".join(separator.join(f"{quote}{cell}{quote}" for cell in row) + "\n" for row in cells)
    with pytest.warns(tm.InputWarning, match="MCMC trace"):
        read(content)
    sample = read(content, burnin=1)
    assert (list(sample), sample.origins.names.tolist()) == (BOTH, ["2", "3"])


def test_a_trace_that_a_spreadsheet_has_changed(read):
    content = "My run, again\n\npsi,Replicate ID,iteration\n,id,count\n"
    content += f"{TWO};,0,0\n{TWO};,1,0\n{ONE};,0,1\n{TWO};,1,1\n,,\n"
    with pytest.warns(tm.InputWarning, match="MCMC trace"):
        read(content)
    assert list(read(content, burnin=1)) == BOTH


@pytest.mark.parametrize(("separator", "name"), [("\t", "Mus alba"), (" ", "Mus_alba")])
def test_the_names_of_argweaver(read, separator, name):
    content = f"NAMES|{name}|B|C\nREGION|chr|1|9\nTREE|1|9|((0:1,1:1)3:1,2:2)4;\n".replace("|", separator)
    assert read(content)[0] == tm.Tree.from_newick(f"(('{name}':1,B:1):1,C:2);")


FORMS = {
    "newick": "[&R] [&clockrate=0.25] {}\n",
    "nexus": "#NEXUS\nbegin trees; tree gen.0 = [&R] [&clockrate=2.5e-1] {} end;",
    "csv": 'gene,tree\ng,"[&R][&clockrate=0.25]{}"\n',
    "trace": "Iteration psi\n0 [&R] [&clockrate=0.25] {}\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_clock_rates_and_missing_taxa_in_each_format(read, form):
    content = "".join(FORMS[form].format(tree) for tree in (f"{ONE};", "((A:1,B:1):1,C:2);"))
    sample = read(content, burnin=0, taxa="all")
    assert sample.rooted
    assert sample.origins.clock_rates.tolist() == [0.25, 0.25]
    assert sample.present.sum(axis=1).tolist() == [5, 3]


def test_cells_before_a_tree_name_it_and_a_star_in_quotes_is_a_tree(read):
    with pytest.warns(tm.InputWarning, match="no lengths"):
        sample = read('id,part,tree\n"a, b",1,"(A,B,C)"\nsay "hi",2,"((A,B),C)"\n')
    assert sample.origins.names.tolist() == ["a, b 1", 'say "hi" 2']


def test_strings_keep_their_order_and_their_errors_their_places():
    assert list(as_sample([f"{ONE};", f"[c] {TWO}", f"{TWO};\n", f"{ONE};"])) == BOTH + BOTH[::-1]
    with pytest.raises(tm.InputError, match="item 2, line 1, tree 1: the length"):
        as_sample([f"{ONE};", "(A:1,B:x);", 3])


def test_tags_in_comments_and_remarks_do_not_count(read):
    assert not read(f"# [&R]\n[was [&R]] {ONE};").rooted


def test_tied_trees_share_a_weight(read):
    sample = read(f"{ONE}[0.2500];\n{ONE}:0.0\n[0.7500]\n;\n{TWO};")
    assert sample.weights.tolist() == [0.125, 0.375, 0.5]


@pytest.mark.parametrize(
    ("content", "taxa"),
    [
        # 7 is a support in the first tree, as its other nodes have them.
        ("(((1:1)7:1,2:1)90:1,3:1,4:1);((1:1,2:1):1,3:1,4:1,7:1);", [4, 5]),
        ("(((1:1)7:1,2:1):1,3:1,4:1);((1:1,2:1):1,3:1,4:1,7:1);", [5, 5]),
        ("(((1:1)7:1,(2:1)7:1):1,3:1,4:1);((1:1,2:1):1,3:1,4:1,7:1);", [4, 5]),
    ],
)
def test_a_number_on_a_node_with_one_child(read, content, taxa):
    sample = read(content, taxa="all")
    assert ([5, 5] if sample.present is None else sample.present.sum(axis=1).tolist()) == taxa


def test_a_cladogram_of_zeros_among_other_trees_gets_a_warning_and_a_star_does_not(read):
    with pytest.warns(tm.InputWarning, match="line 2, tree 2: every length is 0 in 1 of 2"):
        read(f"{ONE};\n((A:0,B:0):0,C:0,(D:0,E:0):0);")
    assert len(read(f"{ONE};\n(A:0,B:0,C:0,D:0,E:0);")) == 2


@pytest.mark.parametrize(
    ("burnin", "first"), [(0.29, 29), ("0.29", 29), (".5", 50), (np.float64(0.255), 25), (1e-05, 0), (0.0, 0), (1, 1)]
)
def test_a_burnin_below_one_is_a_share(read, burnin, first):
    assert read("".join(f"(A:{i},B:1,C:1);" for i in range(100)), burnin=burnin)[0].pendants[0] == first


@pytest.mark.parametrize("burnin", [1.0, 2.5, -0.1, float("nan"), "1/4", "9" * 5000])
def test_any_other_burnin_is_refused(burnin):
    with pytest.raises(tm.InputError, match="burnin= takes"):
        tm.read(INPUTS / "clean.nwk", burnin=burnin)


def test_the_command_line_takes_a_fraction():
    assert json.loads(run("info", INPUTS / "clean.nwk", "--burnin", "0.34", "--json").stdout)["trees"] == 2


def test_lists_take_quotes_and_are_called_empty(read, tmp_path):
    listed = tmp_path / "list"
    listed.write_text("\"1\"\n'3',\n")
    assert read(f"{ONE};{TWO};", weights=listed).weights.tolist() == [0.25, 0.75]
    listed.write_text("'it''s'\n\"B\",,\nO'Neil\n")
    assert read("('it''s':1,B:1,O'Neil:1);", keep=listed).taxa == ("B", "it's", "O'Neil")
    listed.write_text("# nothing\n\n")
    for option in ({"keep": listed}, {"weights": listed}, {"keep": []}):
        with pytest.raises(tm.InputError, match="is empty"):
            read(f"{ONE};", **option)


@pytest.mark.parametrize(
    ("start", "piece", "cause"),
    [
        ("", "(", "1,000,000 nodes"),
        ("(", "a:1,", "20,000 taxa"),
        ("", "([", "8 deep"),
        ("#NEXUS\nbegin trees; tree t = ", "(a,", "20,000"),
    ],
)
def test_a_tree_is_refused_soon_after_it_passes_a_limit(start, piece, cause):
    chunks = iter([start, *[piece * ((1 << 20) // len(piece))] * 50])
    with pytest.raises(tm.InputError, match=cause):
        formats.read_trees(chunks, "file", Names())
    assert len(list(chunks)) > 45


def test_commas_and_brackets_in_comments_and_whole_trees_pass_no_limit(read, monkeypatch):
    monkeypatch.setattr(statements, "_LONG", 10)
    monkeypatch.setattr(statements, "MOST_TAXA", 6)
    monkeypatch.setattr("treemeans.io.text.decoding.CHUNK", 7)
    assert list(read(f"{ONE}\n{TWO}\n".replace(":", "[&x={(1,2,3,4,5,6,7}]:") * 3)) == BOTH * 3


def test_threads_change_neither_the_trees_nor_the_first_error(monkeypatch):
    monkeypatch.setattr(parsing, "BATCH", 100)
    monkeypatch.setattr(formats, "HEAD", 1)
    lines = [f"((t{k % 7}:1,'u {k % 11}':2)v{k}:{k},(w{k // 9}:1)x{k}:1,y:1);\n" for k in range(400)]

    def outcome(threads):
        names = Names()
        trees = formats.read_trees(lines, "file", names, threads)
        return trees, names.listed(trees)

    assert repr(outcome(3)) == repr(outcome(1))
    lines[200], lines[203] = "(a,b));\n", "a:1);\n"
    with pytest.raises(tm.InputError, match="line 201"):
        outcome(3)

"""NeXML obeys the rules that Newick does."""

import itertools
from xml.etree import ElementTree

import pytest

import treemeans as tm
from treemeans.io.formats import read_trees
from treemeans.io.naming import Names
from treemeans.io.nexml import reading as nexml

OTUS = '<otus id="o">' + "".join(f'<otu id="o{name}" label="{name}"/>' for name in "ABCD") + "</otus>"


def tree(edges, extra=""):
    """Each edge is its source, its target and perhaps its length. A capital letter is a taxon."""
    nodes = dict.fromkeys(node for edge in edges.split() for node in edge[:2])
    parts = [f'<node id="{node}"' + (f' otu="o{node}"/>' if node.isupper() else "/>") for node in nodes]
    parts += [
        f'<edge source="{e[0]}" target="{e[1]}"' + (f' length="{e[2:]}"/>' if e[2:] else "/>") for e in edges.split()
    ]
    return f"<tree>{extra}{''.join(parts)}</tree>\n"


def document(*trees, otus=OTUS):
    return f'\n<?xml version="1.0"?>\n<nex:nexml>{otus}<trees otus="o">\n{"".join(trees)}</trees></nex:nexml>'


GOOD = tree("ri3 iA1 iB2 rC4 rD5")


def test_clock_rates_missing_taxa_and_ancestors(read):
    rate = '<meta property="dendropy:clockrate" content="0.5"/>'
    sample = read(document(tree("rD1 DA1 rB2 rC2", rate), tree("rA1 rB1 rC1", rate)), taxa="all", rooted=True)
    assert sample.origins.clock_rates.tolist() == [0.5, 0.5]
    assert sample.present.sum(axis=1).tolist() == [4, 3]


def test_the_id_of_an_otu_comes_before_a_label_that_is_only_the_id_of_a_node(read):
    content = document(GOOD)
    for name in "ABCD":
        content = content.replace(f' label="{name}"', "").replace(f'id="{name}"', f'id="{name}" label="{name}"')
    assert read(content).taxa == ("oA", "oB", "oC", "oD")


def test_an_annotation_may_hold_any_xml(read):
    assert len(read(document(GOOD, otus=f"<meta><x:tree>oak</x:tree></meta>{OTUS}"))) == 1


def test_each_block_of_trees_has_its_own_otus(read):
    other = OTUS.replace('id="o"', 'id="p"').replace('label="', 'label="x')
    assert read(document(GOOD, otus=OTUS + other))[0] == tm.Tree.from_newick("((A:1,B:2):3,C:4,D:5);")


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (document(tree("ri3 iA-1 iB2 rC4 rD5")), "negative"),
        (document(tree("ri3 iA iB rC rD")), "terminal branches have no lengths"),
        (document(tree("ri0 iA0 iB0 rC0 rD0")), "every length is 0"),
        (document(GOOD, "<network/>"), "line 5: a network was skipped"),
    ],
)
def test_warnings(read, content, warning):
    with pytest.warns(tm.InputWarning, match=warning):
        read(content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (document(GOOD, tree("ri iA iB rC rD")), "line 5, tree 2.*lacks branch lengths"),
        (document(tree("rAnan rB1 rC1")), "'nan' is not a number"),
        (document(tree("rA1 rB1 rx1")), "no name"),
        (document(GOOD).replace('otu="oB"', 'otu="oA"'), "A appears twice"),
        (document(tree("rA1 rB1 rE1")), "otus has no oE"),
        (document(tree("ri1 rj1 iA1 jA1 iB1 jC1")), "network"),
        (document(tree("rA1 rB1 sC1 sD1")), "one root"),
        (document(tree("rA1 rB1 ij1 ji1 iC1")), "circle"),
        (document(GOOD).replace('source="i"', 'source="k"'), "no node"),
        (document(GOOD).replace('source="i"', ""), "has no source"),
        (document(GOOD)[:-30], "line 4: the NeXML is malformed"),
        ('<!DOCTYPE x [<!ENTITY a "aa">]><nexml/>', "entities"),
    ],
)
def test_refusals(read, content, cause):
    with pytest.raises(tm.InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("start", "piece", "cause", "most"),
    [
        ("", " ", "64 MB", 65),
        ("<!--", " ", "8 MB", 9),
        ("", "<a>", "too deep", 1),
        ("", "<a/>", "too many elements", 1),
        ("<tree>", '<edge source="r" target="{}"/>', "20,000 taxa", 1),
    ],
)
def test_endless_input_is_refused_soon(monkeypatch, start, piece, cause, most):
    monkeypatch.setattr(nexml, "_MOST_ELEMENTS", 50_000)
    count = (1 << 20) // len(piece)
    chunk = "".join(map(piece.format, range(count))) if "{" in piece else piece * count
    chunks = itertools.chain([f"<nexml>{start}"], itertools.repeat(chunk, most), map(pytest.fail, ["read too far"]))
    with pytest.raises(tm.InputError, match=cause):
        read_trees(chunks, "file", Names())


def test_names_that_a_format_cannot_hold(read, tmp_path):
    with pytest.warns(tm.InputWarning, match="control characters"):
        tm.write(["('a\x1bb':1,'c\td':1,'\uffff':1);"], tmp_path / "out.xml")
    labels = [otu.get("label") for otu in ElementTree.parse(tmp_path / "out.xml").findall(".//{*}otu")]
    assert labels == ["a\\x1bb", "c\td", "\\uffff"]
    assert read(document(GOOD).replace('label="A"', 'label="A&#10;a"')).taxa[0] == "A a"

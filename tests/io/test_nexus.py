"""NEXUS means what its grammar says."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import treemeans as tm

NAMES = ["A", "B", "C", "D", "E"]
TREE = "(({}:1,{}:2):3,{}:4,({}:5,{}:6):7);"
NUMBERED, RIGHT = TREE.format(*"12345"), tm.Tree.from_newick(TREE.format(*NAMES))
TREES = f"begin trees; tree t = {NUMBERED} end;"


def taxa(names="A B C D E", title=""):
    return f"begin taxa; {title and f'title {title};'} dimensions ntax=5; taxlabels {names}; end;\n"


def data(rows, format="", nchar=4, block="data", new=""):
    return f"begin {block}; dimensions {new} ntax = 5 nchar={nchar}; format {format}; matrix\n{rows}\n; end;\n"


def trees(*commands, tree=NUMBERED):
    return "begin trees;\n" + "".join(f"{command};\n" for command in commands) + f"tree t = {tree}\nend;\n"


def lines(pattern, names=NAMES):
    return "\n".join(pattern.format(name) for name in names)


@pytest.mark.parametrize(
    "content",
    [
        taxa(title="'Taxa 1'") + taxa("E D C B A", "other") + trees("link characters = x taxa = taxa_1"),
        taxa("E D C B A", "x") + taxa(title="y") + trees("translate 1 A", "LINK TAXA=Y"),
        taxa("E D C B A") + trees(tree=TREE.format(*"54321")) + taxa() + TREES,
        taxa() + taxa() + TREES,
        taxa("E D C B A") + "#NEXUS\n" + data(lines("{} ACGT")) + TREES,
        taxa() + trees("translate x A, 'y z' B,", tree=TREE.format("X", "Y_Z", 3, "d", "E")),
        trees("translate a B, A A, 3 C, 4 D, 5 E", tree=TREE.format(*"Aa345")),
        trees("translate 1 A 2 B 3 C 4 D 5 E"),
        trees("translate\na A\nb B,\n# a remark\nc C\nd D\ne E", tree=TREE.format(*"abcde")),
        trees("translate 1 A, 2 B, 3 C, 4 D, 5 E") + TREES,
        trees("translate 1 A, 2 B, 3 C, 4 D, 5 E") + NUMBERED,
        "translate 1 A, 2 B, 3 C, 4 D, 5 E;\ntree t = " + NUMBERED,
        data(lines("{} AC\nG T")) + TREES,
        data(lines("'{}' A(C G){{AT}}- [4]")) + TREES,
        data(lines("{} AC") + "\n\n" + lines("{} GT"), "interleave gap=-") + TREES,
        data(lines("{} ACGT"), "datatype=mixed(dna:1-2,standard:3-4)") + TREES,
        data(lines("{} A1"), "datatype=mixed(dna:1,standard:2)", 2) + TREES,
        taxa(title="Link") + trees("link taxa=link"),
        taxa() + trees("translate v 1, w 2, x 3, y 4", tree=TREE.format(*"vwx45")),
        taxa() + trees("translate 1 5, 2 4, 3 3, 4 2, 5 1", tree=TREE.format(*"54321")),
        data(lines("{} 0.5 1.25"), "datatype=continuous", 2) + TREES,
        data(lines("{} ACGT"), block="characters", new="newtaxa") + TREES,
        taxa() + data(lines("{} ACGT", "EDCBA"), block="characters") + TREES,
        taxa() + data(lines("{} ACGT", "EDCBA")) + TREES,
        data(lines("{} x ACGT")) + trees(tree=TREE.format(*NAMES)),
        taxa().replace("end;", "end") + TREES.replace("trees;", "trees\n"),
        taxa() + "begin trees;\n" + NUMBERED + "\nend;",
        taxa() + "begin paup; constraints c = ((1,2),3); end; begin mrbayes; prset x=a:b(1,0.1); end;" + TREES,
        TREE.format(*NAMES) + "\nMy title (new, better)\n#NEXUS begin taxa; taxlabels A B C D E; end;" + TREES,
        taxa() + f"begin trees; tree t = {NUMBERED}\n#NEXUS\n" + taxa("E D C B A") + trees(tree=TREE.format(*"54321")),
    ],
    ids=range(30),
)
def test_what_labels_mean(read, content):
    assert list(read(f"#NEXUS\n{content}")) == [RIGHT] * content.count("):7)")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (taxa() + taxa("E D C B A") + TREES, "several blocks.*LINK"),
        (taxa(title="x") + trees("link taxa=y"), "no block has that TITLE"),
        (taxa("A B C D") + TREES, "4 names, but NTAX is 5"),
        (taxa() + trees(tree=TREE.format(*"12346")), "line 4, tree 1: the tip 6 is not a taxon's name or number"),
        (data(lines("Mus {} ACGT")) + TREES, "DATA block.*quote"),
        (data(lines("Mus {} ACGT"), "interleave") + TREES, "DATA block.*quote"),
        (trees("translate 1 strain 7 b, 2 B, 3 C, 4 D, 5 E"), "TRANSLATE.*quote"),
        (trees("translate 1 Mus alba 2 Mus nigra 3 C 4 D 5 E"), "TRANSLATE.*quote"),
        (trees("translate 1 A, 1 B, 3 C, 4 D, 5 E"), "key 1 to both A and B"),
        (trees("translate 1 A, 2 B, 3 C, 4 D"), "tip 5 is not a key of TRANSLATE"),
        (trees(f"title x\ntree s = {NUMBERED[:-1]}"), "semicolon is missing after TITLE"),
        (taxa() + trees("title x\ntranslate 1 B, 2 A"), "semicolon is missing after TITLE"),
    ],
)
def test_what_is_in_doubt_is_refused(read, content, cause):
    with pytest.raises(tm.InputError, match=cause):
        read(f"#NEXUS\n{content}")


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (taxa() + trees(f"tre s = {NUMBERED[:-1]}"), "a tree in no TREE command"),
        (taxa() + "begin mine; tree s = ((1,2),3); end;" + TREES, "a tree in a MINE block"),
        (taxa() + f"begin mrbayes; usertree = {NUMBERED} end;" + TREES, "a tree in a MRBAYES block"),
        (taxa() + f"begin trees;\n#tree s = {NUMBERED}\ntree t = {NUMBERED}", "line 4: a tree in a # line"),
        (taxa("A B C D Mus alba") + trees(tree=TREE.format(*NAMES)), "6 names, but NTAX is 5"),
    ],
)
def test_what_is_skipped_is_reported(read, content, warning):
    with pytest.warns(tm.InputWarning, match=warning):
        assert list(read(f"#NEXUS\n{content}")) == [RIGHT]


@pytest.mark.parametrize(
    ("commands", "rooted"),
    [
        ("utree t = ((A:1,B:1):1,C:2);", True),
        ("utree t = ((A:1,B:3)[&95%={1,2}]:1,C:2);", True),
        ("utree t = ((A:1,B:3):1,C:2);", False),
        ("utree t = [&U] ((A:1,B:1):1,C:2);", False),
        ("utree t = (A:1,B:1,C:1);", False),
        ("properties rooted=yes; tree t = (A:1,B:1,C:1);", True),
        ("[tree s = [&R] (A,B,C);] tree t = (A:1,B:1,C:1);", False),
    ],
)
def test_rooting(read, commands, rooted):
    assert read(f"#NEXUS\nbegin trees; {commands} end;").rooted == rooted


def test_tabs_do_not_make_it_a_table(read):
    assert read(f"[c] begin taxa;\n\ttaxlabels A B C D E;\nend; begin trees;\n\ttree t = {NUMBERED}\n")[0] == RIGHT


def test_only_a_declared_taxon_is_an_ancestor_with_no_leaf_to_its_name(read):
    sample = read(taxa() + trees(tree="[&R] ((((1:1)4:1,2:2)9:1)node:1,3:3);"))
    assert sample[0] == tm.Tree.from_newick("(((A:1,D:0):1,B:2):2,C:3);")


@st.composite
def respelled(draw):
    """A NEXUS file of `RIGHT` twice, in one of the ways that mean the same."""
    rng = draw(st.randoms(use_true_random=True))

    def word(text):
        return "".join(rng.choice([letter.lower(), letter.upper()]) for letter in text)

    def name(text):
        return rng.choice(["{}", "'{}'"]).format(text)

    def command(*words):
        gaps = [" ", "\n", "\t", "\r\n  ", " [it's; (a, b) = end;] ", " [[nested] begin trees;]\n"]
        return rng.choice(["", "\n# it's a remark; really\n"]) + "".join(rng.choice(gaps) + w for w in [*words, ";"])

    def block(kind, *commands):
        return command(word("begin"), word(kind)) + "".join(commands) + command(word(rng.choice(["end", "endblock"])))

    def listing(title, names):
        parts = [command(word("dimensions"), word("ntax"), "=", "5", word("nchar"), "=", "2")]
        parts.insert(rng.randrange(2), command(word("title"), name(word(title))))
        if rng.random() < 0.5:
            return block("taxa", *parts, command(word("taxlabels"), *map(name, names)))
        rows = [piece for taxon in names for piece in (name(taxon), "A(CG)")]
        return block("characters", command(word("dimensions"), word("newtaxa")), *parts, command(word("matrix"), *rows))

    order = rng.sample(NAMES, 5)
    keys = {taxon: rng.choice([f"key{taxon}x", str(10 + order.index(taxon))]) for taxon in rng.sample(NAMES, 3)}
    entries = [piece for taxon, key in keys.items() for piece in (name(word(key)), name(taxon), ",")]
    setup = [command(word("translate"), *entries[: rng.choice([-1, 9])])]
    setup.insert(rng.randrange(2), command(word("link"), word("taxa"), "=", name(word("ours"))))

    def tree():
        ways = [[word(taxon), str(order.index(taxon) + 1), word(keys.get(taxon, taxon))] for taxon in NAMES]
        text = TREE.format(*(name(rng.choice(way)) + rng.choice(["", "[&x={1,2}]"]) for way in ways))
        return command(word("tree"), *rng.choice([[], ["*"]]), name("t"), "=", text[:-1])

    others = [block("notes", command("text", "=", "'a; (b'")), block("sets", command("taxset", "x", "=", "1-3"))]
    before = [listing("ours", order), *rng.sample([listing("theirs", rng.sample(NAMES, 5)), *others], rng.randrange(4))]
    rng.shuffle(before)
    both = [block("trees", *setup, tree(), tree())], [block("trees", *setup, tree()) for _ in range(2)]
    return rng.choice(["", "A title\n"]) + word("#nexus") + "".join([*before, *rng.choice(both), rng.choice(others)])


@given(respelled())
@settings(max_examples=150)
def test_changes_that_keep_the_meaning_keep_the_sample(tmp_path_factory, content):
    (path := tmp_path_factory.getbasetemp() / "respelled.nex").write_bytes(content.encode())
    sample = tm.read(path)
    assert (sample.taxa, list(sample)) == (RIGHT.taxa, [RIGHT, RIGHT])

"""The trees of a file, in whichever format its content shows; and those of strings and objects."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any

from treemeans.errors import InputError
from treemeans.io.ape import newick_if_phylo
from treemeans.io.naming import Names
from treemeans.io.newick.batches import parse_all
from treemeans.io.newick.extras import take_from_notes
from treemeans.io.newick.loose import LooseTrees
from treemeans.io.newick.traits import trait_names
from treemeans.io.nexus.blocks import Nexus
from treemeans.io.objects import from_dendropy
from treemeans.io.raw import Extras, RawTree
from treemeans.io.tables import passages_in_table, table_in
from treemeans.io.text.passages import CLADE_WITH_LENGTHS, Ending, Omissions, Passage
from treemeans.io.text.statements import LONGEST, statements

# How much text tells the format. A file with more is worth the compiled scanner.
HEAD = 1 << 16
# How much text may stand above the first block of NEXUS.
_TITLES = 1 << 14

_NEXUS = re.compile(r"^[ \t]*+(?:#nexus|begin\s++\w++\s*+;)", re.IGNORECASE | re.MULTILINE)
# Trees too are sometimes listed each under a line that starts with >.
_FASTA = re.compile(r"\s*+>.*+\s*+(?![(\[])")
# One statement, with nothing that could hide its semicolon.
_PLAIN_STRING = re.compile(rf"""\([^;'"\[#]{{0,{LONGEST}}}+;\s*+""")
_LIST_OF_STRINGS = re.compile(r"""\s*+\[\s*+['"]\(""")
_JSON = re.compile(r"""\s*+(?:\{|\[\s*+[{"])""")


def read_trees(
    chunks: Iterable[str],
    file: str,
    names: Names,
    threads: int = 1,
    extras: Extras | None = None,
    unwanted: Callable[[RawTree], bool] | None = None,
    most: int | None = None,
) -> list[RawTree]:
    """All trees in the text of a file, with any `extras`. `names` grows as new ones are met.

    In a large file, trees that are `unwanted` may be left with no nodes. A second reading needs only the first `most`.
    """
    rest, head, extras = iter(chunks), "", extras or Extras()
    for chunk in rest:
        head += chunk
        if len(head) > HEAD:
            break
    text, omissions = chain([head], rest), Omissions(file)
    if _FASTA.match(head) and not CLADE_WITH_LENGTHS.search(head, 0, HEAD):
        raise InputError("this looks like a FASTA alignment, not trees: infer trees from it first", file)
    if head.lstrip().startswith("<"):
        from treemeans.io.nexml.reading import read_nexml

        trees = read_nexml(text, names, omissions, extras != Extras())
        take_from_notes(trees, extras)
    else:
        table = None if head.startswith("(") or _NEXUS.search(head, 0, _TITLES) else table_in(head)
        pieces, loose = statements(text, file, by_line=table is not None), LooseTrees(omissions)
        passages = passages_in_table(pieces, table, loose) if table else Nexus(loose).find(pieces)
        large, passed = len(head) > HEAD, list[RawTree]()
        chosen = _chosen(islice(passages, most), extras, unwanted if large else None, passed)
        trees = parse_all(chosen, names, large, threads)
        trees = sorted(trees + passed, key=lambda tree: tree.number) if passed else trees
    if not trees:
        raise omissions.refusal(_why_no_trees(head))
    if most is None:
        omissions.report()
    return trees


def _chosen(
    passages: Iterable[Passage], extras: Extras, unwanted: Callable[[RawTree], bool] | None, passed: list[RawTree]
) -> Iterator[Passage]:
    """Number the trees, and put the `unwanted` among the `passed`. One that may be unfinished is always parsed."""
    plain = extras == Extras()
    for number, passage in enumerate(passages, 1):
        passage.tree.number = number
        if number == 1 and "&" in passage.text:
            passage.tree.trait_names = trait_names(passage.text)
        if unwanted and passage.ending is Ending.CLOSED and unwanted(passage.tree):
            passed.append(passage.tree)
        else:
            yield passage if plain else passage._replace(extras=extras)


def read_items(items: Iterable[Any], names: Names) -> list[RawTree]:
    """The one tree of each string or DendroPy tree. Plain Newick strings are parsed together, which is quicker."""
    trees, plain, loose = list[RawTree](), list[Passage](), LooseTrees(Omissions(""))

    def parse_plain() -> None:
        if plain:
            trees.extend(parse_all(plain, names, sum(len(passage.text) for passage in plain) > HEAD, 1))
            plain.clear()

    for number, item in enumerate(map(newick_if_phylo, items), 1):
        file = f"item {number}"
        if isinstance(item, str) and _PLAIN_STRING.fullmatch(item) and (passage := loose.alone(item.rstrip()[:-1], 1)):
            passage.tree.file, passage.tree.number = file, 1
            plain.append(passage)
            continue
        parse_plain()
        if hasattr(item, "seed_node"):
            trees.append(from_dendropy(item, file, names))
        elif not isinstance(item, str):
            cause = f"{file} is a {type(item).__name__}, not a tree or a Newick string: other points need space="
            raise InputError(cause)
        elif len(found := read_trees([item], file, names)) > 1:
            raise InputError(f"{file} holds {len(found)} trees, not one")
        else:
            trees += found
    parse_plain()
    return trees


def _why_no_trees(head: str) -> str:
    if not head.strip():
        return "the file is empty"
    if _LIST_OF_STRINGS.match(head):
        return "no trees were found: Newick takes [...] as a comment, so remove the brackets around this list"
    if _JSON.match(head):
        return "no trees were found: this looks like JSON, so convert its trees to Newick, NEXUS or NeXML"
    return "no trees were found"

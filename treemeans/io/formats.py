"""The trees of one file, in whichever format its content shows."""

import re
from collections.abc import Iterable
from itertools import chain

from treemeans.errors import InputError
from treemeans.io.loose import LooseTrees
from treemeans.io.naming import Names
from treemeans.io.newick import RawTree
from treemeans.io.nexml import read_nexml
from treemeans.io.nexus import Nexus
from treemeans.io.parsing import parse_all
from treemeans.io.passages import Omissions
from treemeans.io.statements import statements
from treemeans.io.tables import passages_in_table, table_in

# How much text tells the format. A file with more is worth the compiled scanner.
HEAD = 1 << 16
# How much text may stand above the first block of NEXUS.
_TITLES = 1 << 14

_NEXUS = re.compile(r"^[ \t]*+(?:#nexus|begin\s++\w++\s*+;)", re.IGNORECASE | re.MULTILINE)
# Trees too are sometimes listed each under a line that starts with >.
_FASTA = re.compile(r"\s*+>.*+\s*+(?![(\[])")
_JSON = re.compile(r"""\s*+(?:\{|\[\s*+[{"])""")


def read_trees(chunks: Iterable[str], file: str, names: Names, threads: int = 1) -> list[RawTree]:
    """All trees in the text of a file. `names` grows as new ones are met."""
    rest, head = iter(chunks), ""
    for chunk in rest:
        head += chunk
        if len(head) > HEAD:
            break
    text, omissions = chain([head], rest), Omissions(file)
    if _FASTA.match(head):
        raise InputError("this looks like a FASTA alignment, not trees: infer trees from it first", file)
    if head.lstrip().startswith("<"):
        trees = read_nexml(text, names, omissions)
    else:
        table = None if head.startswith("(") or _NEXUS.search(head, 0, _TITLES) else table_in(head)
        pieces, loose = statements(text, file, by_line=table is not None), LooseTrees(omissions)
        passages = passages_in_table(pieces, table, loose) if table else Nexus(loose).find(pieces)
        trees = parse_all(passages, names, len(head) > HEAD, threads)
    if not trees:
        raise omissions.refusal(_why_no_trees(head))
    omissions.report()
    return trees


def _why_no_trees(head: str) -> str:
    if not head.strip():
        return "the file is empty"
    if _JSON.match(head):
        return "no trees were found: this looks like JSON, so convert its trees to Newick, NEXUS or NeXML"
    return "no trees were found"

"""NeXML, read as a stream with no document in memory, and written."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring
from xml.parsers import expat

from treemeans.errors import InputError, InputWarning
from treemeans.io.dialects import NETWORK, read_clock_rate
from treemeans.io.naming import Names
from treemeans.io.newick import RawTree
from treemeans.io.objects import LinkedNode, fill
from treemeans.io.passages import MCMC_NAME, Omissions
from treemeans.io.statements import LONGEST, MOST_NODES, MOST_TAXA, TOO_MANY_NODES, TOO_MANY_TAXA
from treemeans.trees.names import listing, printable
from treemeans.trees.nodes import Node

_SCHEMA = {
    "version": "0.9",
    "xmlns": "http://www.nexml.org/2009",
    "xmlns:nex": "http://www.nexml.org/2009",
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
}
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# NeXML's own elements nest about six deep.
_DEEPEST = 200
# Between one tree's end and the next: a node and an edge for each node of the largest tree, and half as many again.
_MOST_ELEMENTS = 3 * MOST_NODES
# The bytes of one tag or comment. expat scans an unfinished one again for each chunk, which takes quadratic time.
_LONGEST_TAG = 8 << 20


def read_nexml(chunks: Iterable[str], names: Names, omissions: Omissions) -> list[RawTree]:
    """The trees of all blocks."""
    document, fed = _Document(names, omissions), 0
    try:
        for chunk in chunks:
            if not fed:
                # XML allows nothing before its declaration.
                document.blank_lines += chunk.count("\n", 0, len(chunk) - len(chunk.lstrip()))
            data = (chunk if fed else chunk.lstrip()).encode(errors="replace")
            document.parser.Parse(data, False)
            fed += len(data)
            if fed - document.last_tree_end > LONGEST:
                raise document.error("there is more than the limit of 64 MB of text with no whole tree")
            if fed - document.parser.CurrentByteIndex > _LONGEST_TAG:
                raise document.error("one tag or comment has more than the limit of 8 MB of text")
        document.parser.Parse(b"", True)
    except expat.ExpatError as error:
        cause = f"the NeXML is malformed: {expat.ErrorString(error.code)}"
        raise InputError(cause, omissions.file, error.lineno + document.blank_lines) from None
    return document.trees


class _Document:
    """Takes in the elements of a document as expat meets them."""

    def __init__(self, names: Names, omissions: Omissions) -> None:
        self.names, self.omissions = names, omissions
        self.trees: list[RawTree] = []
        self.blank_lines = self.last_tree_end = self.elements = 0
        # The names of the elements that are open.
        self.path: list[str] = []
        # The label of each otu, by the id of its block and its own; and the block in use.
        self.blocks: dict[str | None, dict[str, str | None]] = {}
        self.otus: dict[str, str | None] = {}
        self._start_tree({})
        # The text has been decoded already, whatever its declaration says.
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.EntityDeclHandler = self._refuse_entity

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self.blank_lines

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.omissions.file, self.line)

    def _refuse_entity(self, *_: object) -> None:
        raise self.error("the XML declares entities, which NeXML has no use for and which can expand without limit")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name, parent = tag.rpartition(":")[2], self.path[-1] if self.path else None
        # An annotation may hold any XML, which is not NeXML's.
        self.path.append(name := "meta" if parent == "meta" else name)
        self.elements += 1
        if len(self.path) > _DEEPEST or self.elements > _MOST_ELEMENTS:
            raise self.error("the XML has too many elements with no whole tree, or they nest too deep")
        if parent == "tree":
            self._add_to_tree(name, attributes)
        elif parent is None and name != "nexml":
            kind = "phyloXML, which is not read" if name.lower() == "phyloxml" else "XML but not NeXML"
            raise InputError(f"this is {kind}: convert the trees to Newick, NEXUS or NeXML", self.omissions.file)
        elif name == "otus":
            self.otus = self.blocks[attributes.get("id")] = {}
        elif name == "otu" and "id" in attributes:
            self.otus[attributes["id"]] = attributes.get("label")
        elif name == "trees":
            self.otus = self.blocks.get(attributes.get("otus"), self.otus)
        elif name == "network":
            self.omissions.add("a network was skipped: only trees are read", self.line)
        elif name == "tree":
            if "tree" in self.path[:-1]:
                raise self.error("the NeXML is malformed: one tree is within another")
            self._start_tree(attributes)
            self.tree.line = self.line

    def _start_tree(self, attributes: dict[str, str]) -> None:
        self.tree = RawTree(self.omissions.file, None, len(self.trees) + 1, False, name=attributes.get("label", ""))
        self.tree.from_mcmc = MCMC_NAME.match(self.tree.name) is not None
        # By the ids of nodes: the name and whether an otu gives it; the children; the length of the edge above.
        self.nodes: dict[str, tuple[str | None, bool]] = {}
        self.children: dict[str, list[str]] = {}
        self.lengths: dict[str, str | None] = {}
        self.marked_roots: list[str] = []

    def _add_to_tree(self, name: str, attributes: dict[str, str]) -> None:
        tree = self.tree
        try:
            if name == "node":
                self._add_node(attributes["id"], attributes)
            elif name == "edge":
                if attributes["target"] in self.lengths:
                    raise tree.error(NETWORK)
                self.lengths[attributes["target"]] = attributes.get("length")
                self.children.setdefault(attributes["source"], []).append(attributes["target"])
                # Each edge from a node but its first adds a leaf.
                if len(self.lengths) - len(self.children) >= MOST_TAXA:
                    raise tree.error(TOO_MANY_TAXA)
            elif name == "meta" and attributes.get("property", "").rpartition(":")[2].lower() == "clockrate":
                read_clock_rate(attributes["content"], tree)
            elif name == "tree":
                raise self.error("the NeXML is malformed: one tree is within another")
        except KeyError as error:
            raise self.error(f"the NeXML is malformed: a <{name}> has no {error.args[0]}") from None

    def _add_node(self, node: str, attributes: dict[str, str]) -> None:
        if node in self.nodes:
            raise self.error(f"the NeXML is malformed: two nodes have the id {node[:40]}")
        if len(self.nodes) >= MOST_NODES:
            raise self.tree.error(TOO_MANY_NODES)
        otu = attributes.get("otu")
        if otu and otu not in self.otus:
            raise self.error(f"the NeXML is malformed: the trees' block of otus has no {otu[:40]}")
        # Biopython has the taxon's name as the otu's id, and labels each node with its own id.
        label = None if otu and attributes.get("label") == node else attributes.get("label")
        self.nodes[node] = (otu and self.otus[otu]) or label or otu, bool(otu)
        if attributes.get("root", "").lower() in ("true", "1"):
            self.marked_roots.append(node)

    def _end(self, _tag: str) -> None:
        if self.path.pop() != "tree":
            return
        tree, roots = self.tree, [node for node in self.nodes if node not in self.lengths]
        if unknown := (self.lengths.keys() | self.children.keys()) - self.nodes.keys():
            raise tree.error(f"an edge ends at {min(unknown)[:40]}, which is no node of the tree")
        if len(roots) != 1 or roots[0] not in self.children or self.marked_roots not in ([], roots):
            raise tree.error("the edges do not lead from one root to all other nodes")
        tree.rooted = bool(self.marked_roots)
        fill(tree, self._postorder(roots[0]), self.names)
        if len(tree.children) < len(self.nodes):
            raise tree.error("some edges form a circle")
        self.trees.append(tree)
        self.last_tree_end, self.elements = self.parser.CurrentByteIndex, 0

    def _postorder(self, root: str) -> Iterator[LinkedNode]:
        order, waiting = [], [root]
        while waiting:
            order.append(waiting.pop())
            waiting += self.children.get(order[-1], ())
        for node in reversed(order):
            name, declared = self.nodes[node]
            yield LinkedNode(len(self.children.get(node, ())), name, self.lengths.get(node), declared)


def write_nexml(taxa: Sequence[str], rooted: bool, trees: Iterable[tuple[Node, list[str]]]) -> str:
    """A document of `trees`, each a root and either no labels or one for each split."""
    document = Element("nex:nexml", _SCHEMA)
    if unfit := [printable(name) for name in taxa if _NOT_XML.search(name)]:
        message = f"XML cannot hold control characters, so these names have escapes instead: {listing(unfit)}"
        warnings.warn(message, InputWarning, stacklevel=2)
    otus = SubElement(document, "otus", id="taxa")
    for taxon, name in enumerate(taxa):
        SubElement(otus, "otu", id=f"taxon{taxon}", label=_NOT_XML.sub(lambda found: printable(found[0]), name))
    block = SubElement(document, "trees", id="trees", otus="taxa")
    for number, (root, labels) in enumerate(trees, 1):
        tree = SubElement(block, "tree", {"id": f"tree{number}", "xsi:type": "nex:FloatTree"})
        ids = {node: f"tree{number}node{index}" for index, node in enumerate(root.descent())}
        for node, name in ids.items():
            element = SubElement(tree, "node", id=name)
            if node.taxon is not None:
                element.set("otu", f"taxon{node.taxon}")
            elif node.split is not None and labels:
                element.set("label", labels[node.split])
            elif node is root and rooted:
                element.set("root", "true")
        for node, name in ids.items():
            if node.parent:
                SubElement(
                    tree, "edge", id=f"{name}edge", source=ids[node.parent], target=name, length=repr(node.length)
                )
    indent(document)
    return str(tostring(document, encoding="us-ascii", xml_declaration=True), "ascii")

"""NeXML, read as a stream with no document in memory."""

from collections.abc import Iterable
from xml.parsers import expat

from treemeans.errors import InputError
from treemeans.io.naming import Names
from treemeans.io.newick.dialects import NETWORK, read_clock_rate
from treemeans.io.newick.notes import notes_in_label
from treemeans.io.nexml.meta import notes_in_meta
from treemeans.io.objects import LinkedNode, fill
from treemeans.io.raw import Note, RawTree
from treemeans.io.text.passages import MCMC_NAME, Omissions
from treemeans.io.text.statements import LONGEST, MOST_NODES, MOST_TAXA, TOO_MANY_NODES, TOO_MANY_TAXA

# NeXML's own elements nest about six deep.
_DEEPEST = 200
# Between one tree's end and the next: a node and an edge for each node of the largest tree, and half as many again.
_MOST_ELEMENTS = 3 * MOST_NODES
# The bytes of one tag or comment. expat scans an unfinished one again for each chunk, which takes quadratic time.
_LONGEST_TAG = 8 << 20


def read_nexml(chunks: Iterable[str], names: Names, omissions: Omissions, notes: bool) -> list[RawTree]:
    """The trees of all blocks, with their `notes` if asked."""
    document, fed = _Document(names, omissions, notes), 0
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

    def __init__(self, names: Names, omissions: Omissions, with_notes: bool) -> None:
        self.names, self.omissions, self.with_notes = names, omissions, with_notes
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
        if self.with_notes and "tree" in self.path[-3:-1]:
            self._take_notes(name, parent, attributes)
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
        # The notes of each node and of the edge above it, and the node that the latest element was of.
        self.notes: dict[str, list[Note]] = {}
        self.noted = ""
        self.root_length: str | None = None

    def _take_notes(self, name: str, parent: str | None, attributes: dict[str, str]) -> None:
        if name in ("node", "edge", "rootedge"):
            self.noted = attributes.get("id" if name == "node" else "target", "")
            if name == "node" and "otu" not in attributes and attributes.get("label"):
                self.notes.setdefault(self.noted, []).extend(notes_in_label(attributes["label"]))
            elif name == "rootedge":
                self.root_length = attributes.get("length")
        elif name == "meta" and parent != "tree" and {"property", "content"} <= attributes.keys():
            self.notes.setdefault(self.noted, []).extend(
                notes_in_meta(attributes, "node" if parent == "node" else "colon")
            )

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
        order, self.lengths[roots[0]] = self._postorder(roots[0]), self.root_length
        fill(tree, map(self._linked, order), self.names)
        tree.notes = [self.notes.get(node, []) for node in order].copy if self.with_notes else None
        if len(tree.children) < len(self.nodes):
            raise tree.error("some edges form a circle")
        self.trees.append(tree)
        self.last_tree_end, self.elements = self.parser.CurrentByteIndex, 0

    def _postorder(self, root: str) -> list[str]:
        order, waiting = [], [root]
        while waiting:
            order.append(waiting.pop())
            waiting += self.children.get(order[-1], ())
        return order[::-1]

    def _linked(self, node: str) -> LinkedNode:
        name, declared = self.nodes[node]
        # A number on a node with one child is its support, though a taxon may have that name.
        if name and not declared and node in self.children and name.replace(".", "", 1).isdecimal():
            name = None
        return LinkedNode(len(self.children.get(node, ())), name, self.lengths.get(node), declared)

"""A NeXML document of trees, with every column of their nodes."""

import math
import re
import warnings
from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from treemeans.errors import InputWarning
from treemeans.io.newick.writing import labels_of, spelling_of
from treemeans.io.nexml.meta import meta_of
from treemeans.trees.names import find_taxa, listing, printable
from treemeans.trees.node_table import NodeTable

_SCHEMA = {
    "version": "0.9",
    "xmlns": "http://www.nexml.org/2009",
    "xmlns:nex": "http://www.nexml.org/2009",
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xmlns:xsd": "http://www.w3.org/2001/XMLSchema#",
    "xmlns:treemeans": "urn:treemeans:",
}
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_nexml(taxa: Sequence[str], rooted: bool, tables: Iterable[NodeTable]) -> str:
    """A document of trees, each of which has some or all of `taxa`."""
    document = Element("nex:nexml", _SCHEMA)
    if unfit := [printable(name) for name in taxa if _NOT_XML.search(name)]:
        message = f"XML cannot hold control characters, so these names have escapes instead: {listing(unfit)}"
        warnings.warn(message, InputWarning, stacklevel=2)
    otus = SubElement(document, "otus", id="taxa")
    for taxon, name in enumerate(taxa):
        SubElement(otus, "otu", id=f"taxon{taxon}", label=_escaped(name))
    block = SubElement(document, "trees", id="trees", otus="taxa")
    for number, table in enumerate(tables, 1):
        tree = SubElement(block, "tree", {"id": f"tree{number}", "xsi:type": "nex:FloatTree"})
        if table.name:
            tree.set("label", _escaped(table.name))
        _fill(tree, table, range(len(taxa)) if table.taxa == taxa else find_taxa(table.taxa, taxa), rooted)
    indent(document)
    return str(tostring(document, encoding="us-ascii", xml_declaration=True), "ascii")


def _fill(tree: Element, table: NodeTable, otus: Sequence[int], rooted: bool) -> None:
    ids = [f"{tree.get('id')}node{row}" for row in range(len(table))]
    nodes = [SubElement(tree, "node", id=name) for name in ids]
    for node, taxon, label in zip(nodes, table.taxon.tolist(), labels_of(table, table.label_columns), strict=True):
        if taxon >= 0:
            node.set("otu", f"taxon{otus[taxon]}")
            # IcyTree does not look a leaf's name up among the taxa.
            node.set("label", _escaped(table.taxa[taxon]))
        elif label:
            node.set("label", _escaped(label))
    if rooted:
        nodes[0].set("root", "true")
    for name, parent, length in zip(ids, table.parents.tolist(), table.lengths.tolist(), strict=True):
        measured = {} if math.isnan(length) else {"length": repr(length)}
        if parent >= 0:
            SubElement(tree, "edge", {"id": f"{name}edge", "source": ids[parent], "target": name} | measured)
        elif measured:
            SubElement(tree, "rootedge", {"id": f"{name}edge", "target": name} | measured)
    for place, (name, column) in enumerate(table.columns.items()):
        key, _, style, texts = spelling_of(name, column)
        for node, text in zip(nodes, () if "label" in style else texts, strict=False):
            if text is not None:
                SubElement(
                    node, "meta", meta_of(key, _escaped(text), style == "verbatim"), id=f"{node.get('id')}meta{place}"
                )


def _escaped(text: str) -> str:
    return _NOT_XML.sub(lambda found: printable(found[0]), text)

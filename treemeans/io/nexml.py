"""NeXML. DendroPy reads it. It is written here, as DendroPy's writer mangles names that need escaping."""

import io
from collections.abc import Iterable, Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from treemeans.errors import InputError
from treemeans.trees.nodes import Node

_SCHEMA = {
    "version": "0.9",
    "xmlns": "http://www.nexml.org/2009",
    "xmlns:nex": "http://www.nexml.org/2009",
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
}


def read_nexml(text: str, file: str) -> list[Any]:
    """The DendroPy trees of all blocks."""
    import dendropy

    if "nexml" not in text:
        raise InputError("this is XML but not NeXML: convert the trees to Newick, NEXUS or NeXML", file)
    try:
        data = dendropy.DataSet.get(
            file=io.StringIO(text.lstrip()), schema="nexml", exclude_chars=True, case_sensitive_taxon_labels=True
        )
    except Exception as error:  # DendroPy raises errors of many kinds on malformed files.
        raise InputError(f"the NeXML is malformed: {error}", file) from None
    return [tree for block in data.tree_lists for tree in block]


def write_nexml(taxa: Sequence[str], rooted: bool, trees: Iterable[tuple[Node, list[str]]]) -> str:
    """A document of `trees`, each a root and either no labels or one for each split."""
    document = Element("nex:nexml", _SCHEMA)
    otus = SubElement(document, "otus", id="taxa")
    for taxon, name in enumerate(taxa):
        SubElement(otus, "otu", id=f"taxon{taxon}", label=name)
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

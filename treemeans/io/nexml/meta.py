"""The columns of nodes as NeXML's <meta> elements."""

import re

from treemeans.io.newick.notes import key_of, notes_in_comment, text_of, value_of
from treemeans.io.raw import Note

# A property must be a name of XML. Any other character in a key is written as its number, as _x25_ for %.
_NOT_IN_A_NAME = re.compile(r"^[^A-Za-z_]|[^A-Za-z0-9_.-]|_(?=x[0-9A-F]+_)")
_NUMBERED = re.compile(r"_x([0-9A-F]{1,5})_")
_DATATYPES = {bool: "xsd:boolean", int: "xsd:integer", float: "xsd:double", str: "xsd:string"}


def meta_of(key: str, text: str, verbatim: bool) -> dict[str, str]:
    """The attributes of one figure, from its text in a comment. A list in braces has no datatype."""
    value = text if verbatim else value_of(text)
    name = _NOT_IN_A_NAME.sub(lambda found: f"_x{ord(found[0]):X}_", key)
    content = value if isinstance(value, str) else text
    datatype = {} if isinstance(value, tuple) else {"datatype": _DATATYPES[type(value)]}
    return {"xsi:type": "nex:LiteralMeta", "property": f"treemeans:{name}", "content": content} | datatype


def notes_in_meta(attributes: dict[str, str], slot: str) -> list[Note]:
    """The figure of one element, with its text as a comment would give it."""
    key = _NUMBERED.sub(lambda found: chr(int(found[1], 16)), attributes["property"].rpartition(":")[2])
    content, is_text = attributes["content"], attributes.get("datatype", "").endswith("string")
    if key == "comment" and re.fullmatch(r"\[[^\[\]]*\]", content):
        return notes_in_comment(content, slot)
    value = content if is_text else value_of(content)
    return [Note(key_of(key), slot, "&", text_of(value))]

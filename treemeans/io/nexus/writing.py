"""The text of a NEXUS file of trees, with every column of their nodes in comments.

NEXUS ignores letter case, but augur and baltic do not. So the commands are spelled and laid out as BEAST's are.
"""

from collections.abc import Iterable, Sequence

from treemeans.arrays import Floats
from treemeans.io.newick.writing import brackets, labels_of, quote, rooting_tag, spelling_of, tags_of
from treemeans.io.nexus.viewers import figtree_block, for_viewers, with_rivals_by_number
from treemeans.trees.names import find_taxa
from treemeans.trees.node_table import NodeTable

_PLAIN_WORD = r"[\w.]+"


def write_nexus(taxa: Sequence[str], rooted: bool, tables: Iterable[NodeTable], weights: Floats | None) -> str:
    """A file of trees, each of which has some or all of `taxa`."""
    names = [quote(name, _PLAIN_WORD) for name in taxa]
    keys = [str(number) for number in range(1, len(names) + 1)]
    lines = ["#NEXUS", "Begin taxa;", f"\tDimensions ntax={len(names)};", "\tTaxlabels"]
    lines += [*(f"\t\t{name}" for name in names), "\t;", "End;", "Begin trees;", "\tTranslate"]
    lines += [",\n".join(f"\t\t{key} {name}" for key, name in zip(keys, names, strict=True)), "\t;"]
    settings: list[str] = []
    for index, given in enumerate(tables):
        own = keys if given.taxa == taxa else [keys[place] for place in find_taxa(given.taxa, taxa)]
        table = with_rivals_by_number(for_viewers(given), own)
        # A label is one figure, so that FigTree can use it as a number.
        labels = labels_of(table, table.label_columns[:1])
        # BEAST 2 takes a whole number there for the number of a node, and fails on a support of 1.
        if table.label_columns and not table[table.label_columns[0]].spelling:
            labels = [f"{label}.0" if label in ("0", "1") else label for label in labels]
        # The root has no edge to support, and Biopython would take a number there for a length.
        if table.label_columns == ("posterior",):
            labels[0] = ""
        text = brackets(table, own, labels, [spelling_of(*column) for column in table.columns.items()])
        tags = tags_of(table)
        if weights is not None:
            tags = [f"[&W {float(weights[index])!r}]", *(tag for tag in tags if not tag.upper().startswith("[&W "))]
        name = quote(table.name, _PLAIN_WORD) if table.name else f"tree_{index + 1}"
        lines.append(f"tree {name} = {' '.join([rooting_tag(rooted), *tags])} {text}")
        settings = settings or figtree_block(table)
    return "\n".join([*lines, "End;", *settings])

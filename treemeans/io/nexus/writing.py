"""The text of a NEXUS file of trees, with every column of their nodes in comments."""

from collections.abc import Iterable, Sequence

from treemeans.arrays import Floats
from treemeans.io.newick.writing import brackets, labels_of, quote, rooting_tag, spelling_of, tags_of
from treemeans.trees.names import find_taxa
from treemeans.trees.node_table import AGE_INTERVAL, LABEL, NodeTable

_PLAIN_WORD = r"[\w.]+"
# FigTree's own settings, with which it opens a dated tree with its bars and a time axis. Other programs skip them.
_FIGTREE = """BEGIN FIGTREE;
\tset nodeBars.isShown=true;
\tset nodeBars.displayAttribute="height_95%_HPD";
\tset scaleBar.isShown=false;
\tset scaleAxis.isShown=true;
\tset scaleAxis.reverseAxis=true;
END;"""


def write_nexus(taxa: Sequence[str], rooted: bool, tables: Iterable[NodeTable], weights: Floats | None) -> str:
    """A file of trees, each of which has some or all of `taxa`."""
    names = [quote(name, _PLAIN_WORD) for name in taxa]
    keys = [str(number) for number in range(1, len(names) + 1)]
    lines = ["#NEXUS", "BEGIN TAXA;", f"\tDIMENSIONS NTAX={len(names)};", "\tTAXLABELS"]
    lines += [*(f"\t\t{name}" for name in names), "\t;", "END;", "BEGIN TREES;", "\tTRANSLATE"]
    lines += [",\n".join(f"\t\t{key} {name}" for key, name in zip(keys, names, strict=True)), "\t;"]
    any_bars = False
    for index, table in enumerate(tables):
        own = keys if table.taxa == taxa else [keys[place] for place in find_taxa(table.taxa, taxa)]
        # A label is one figure, so that FigTree can use it as a number. A dated tree gets none but its own, as FigTree
        # would stop to ask what they mean.
        labels = labels_of(table, [name for name in table.label_columns[:1] if name == LABEL or not table.dated])
        text = brackets(table, own, labels, [spelling_of(*column) for column in table.columns.items()])
        tags = tags_of(table)
        if weights is not None:
            tags = [f"[&W {float(weights[index])!r}]", *(tag for tag in tags if not tag.upper().startswith("[&W "))]
        name = quote(table.name, _PLAIN_WORD) if table.name else f"tree_{index + 1}"
        lines.append(f"\tTREE {name} = {' '.join([rooting_tag(rooted), *tags])} {text}")
        any_bars |= AGE_INTERVAL in table
    return "\n".join([*lines, "END;", *[_FIGTREE] * any_bars])

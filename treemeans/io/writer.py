"""Trees as Newick text."""

import re

from treemeans.kernels.nesting import nest_tree
from treemeans.trees.tree import Tree


def quote(name: str) -> str:
    """A name as Newick needs it."""
    return name if re.fullmatch(r"[\w.\-/|+]+", name) else "'" + name.replace("'", "''") + "'"


def newick(tree: Tree) -> str:
    """Newick text that keeps every digit. Children are in the order of their first taxa."""
    parents, leaf_parents = (places.tolist() for places in nest_tree(tree.splits))
    root, taxa = len(parents), len(tree.taxa)
    # Internal nodes are numbered as the splits, then comes the root, and taxon t is ~t.
    children: list[list[int]] = [[] for _ in range(root + 1)]
    for taxon in range(taxa):
        node, parent = ~taxon, leaf_parents[taxon]
        children[parent].append(node)
        while len(children[parent]) == 1 and parent != root:
            node, parent = parent, parents[parent]
            children[parent].append(node)
    parts: list[str] = []
    todo: list[int | str] = [";", root]
    while todo:
        item = todo.pop()
        if isinstance(item, str):
            parts.append(item)
        elif item < 0:
            parts.append(f"{quote(tree.taxa[~item])}:{float(tree.pendants[~item])!r}")
        else:
            todo.append(")" if item == root else f"):{float(tree.lengths[item])!r}")
            for child in reversed(children[item]):
                todo += (child, ",")
            todo[-1] = "("
    return "".join(parts)

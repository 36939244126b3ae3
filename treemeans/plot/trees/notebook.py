"""The `treemeans.trees.tree.Portrait` with which a tree draws itself in Jupyter."""

from treemeans.plot.canvas import detached, render
from treemeans.plot.trees import one_tree
from treemeans.trees.tree import Tree


def svg(tree: Tree) -> str:
    """The picture of `treemeans.plot.tree`. pyplot never hears of it, or the notebook would show it twice."""
    with detached():
        text = render(one_tree.tree(tree), "svg").decode()
    return text[text.index("<svg") :]

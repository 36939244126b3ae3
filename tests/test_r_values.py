"""What reticulate passes from R, made here by hand: floats for counts, lists of paths, and ape's trees."""

import ast
import math
from pathlib import Path

import numpy as np
import pytest

import treemeans as tm
from treemeans.errors import require_whole

RUNS = [str(Path(__file__).parents[1] / f"data/primates.run{run}.t") for run in (1, 2)]
PHYLO = {
    "edge": np.array([[5, 6], [6, 1], [6, 2], [5, 3], [5, 4]]),
    "Nnode": 2,
    "tip.label": ["a b", "a_c", "it's", "'D, quoted'"],
    "edge.length": [0.1 + 0.2, 1.0, 2.0, 3.0, 4.0],
}


@pytest.mark.parametrize("value", [2.5, 0.0, math.nan, math.inf, "2", None])
def test_what_is_not_a_count_is_refused(value):
    with pytest.raises(tm.InputError, match="whole number"):
        require_whole("count", value)


def test_no_caller_goes_on_with_the_float():
    """Sizes are only checked, since they are stored as floats, like the levels of the other experiment."""
    dropped = [
        ast.unparse(node)
        for path in Path(tm.__file__).parent.rglob("*.py")
        if "require_whole(" in (source := path.read_text(encoding="utf-8"))
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Expr) and ast.unparse(node).startswith("require_whole(")
    ]
    assert dropped == ["require_whole('each size', size)"]


def test_floats_and_a_list_of_paths_give_what_ints_and_paths_do():
    sample = tm.read(RUNS, burnin=400.0, thin=10.0, taxa=12.0, threads=1.0)
    assert list(sample) == list(tm.read(*RUNS, burnin=400, thin=10))
    counts = {"replicates": 3, "block": 2, "seed": 1, "threads": 1}
    floats = tm.stats.bootstrap(sample, **{name: float(count) for name, count in counts.items()})
    assert floats.distances.tolist() == tm.stats.bootstrap(sample, **counts).distances.tolist()


def test_a_phylo_is_its_tree():
    tree = tm.Tree.from_newick("(('a b':1,'a_c':2):0.30000000000000004,'it''s':3,'D, quoted':4);")
    assert tm.distance(PHYLO, tree) == 0
    assert tm.Sample.from_trees([PHYLO])[0] == tree
    assert tm.Sample.from_trees([PHYLO | {"root.edge": 0.0}]).rooted


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"one": PHYLO, "two": PHYLO}, "r_script"),
        ([{"edge": PHYLO["edge"], "Nnode": 2}], "r_script"),
        (PHYLO | {"edge.length": 1.0}, "5 edges and 1 lengths"),
        (PHYLO | {"edge": np.array([[5, 6], [6, 1], [6, 1], [5, 3], [5, 4]])}, "once to each node"),
        (PHYLO | {"edge": np.array([[6, 6], [6, 1], [6, 2], [5, 3], [5, 4]])}, "join every node"),
    ],
)
def test_a_phylo_that_is_not_whole_is_refused(given, cause):
    with pytest.raises(tm.InputError, match=cause):
        tm.mean(given)

"""The traits of a sample on its summary tree, in words."""

from collections import Counter
from collections.abc import Container
from itertools import count, takewhile
from typing import NamedTuple

from treemeans.report.words import some, whole_percent
from treemeans.summaries.traits import TREES, with_traits
from treemeans.trees.names import listing
from treemeans.trees.node_table import NodeTable
from treemeans.trees.sample import Sample
from treemeans.trees.tree import Tree
from treemeans.wording import counted

# So many states, changes of state, or items of an array are named.
NAMED = 4


class TraitRow(NamedTuple):
    """What is known of a trait at the `root`, and `elsewhere`. Its `column` can colour the tree, if it has one."""

    name: str
    kind: str
    root: str
    elsewhere: str
    column: str | None


def summed_up(tree: Tree, sample: Sample) -> tuple[Tree, list[TraitRow]]:
    """The tree with the sample's traits, and a row for each: those of states first, as they make the best pictures."""
    if sample.traits is None:
        return tree, []
    having = with_traits(tree, sample, None)
    nodes, new = having.nodes, having.nodes.columns.keys() - tree.nodes.columns.keys() - {TREES}
    rows = []
    for name, trait in sample.traits.columns.items():
        if (stem := _stem(name, "1" * (trait.kind == "array"), new)) is None:
            continue
        if trait.kind == "state":
            rows.append(TraitRow(name, "states", _state(nodes, stem), _changes(nodes, stem, tree.rooted), stem))
        elif trait.kind == "array":
            items = list(takewhile(new.__contains__, (f"{stem}{place}" for place in count(1))))
            root, elsewhere = (
                some(filter(None, (say(nodes, item) for item in items)), NAMED) for say in (_number, _range)
            )
            rows.append(TraitRow(name, counted(len(items), "number"), root, elsewhere, None))
        else:
            varies = len(set(nodes[stem].values) - {None}) > 1
            rows.append(TraitRow(name, "a number", _number(nodes, stem), _range(nodes, stem), stem if varies else None))
    return having, sorted(rows, key=lambda row: row.kind != "states")


def _stem(name: str, ending: str, columns: Container[str]) -> str | None:
    """A trait gets a prefix where another figure has its name. One that no node of the tree has gets no column."""
    return next((stem for stem in (name, f"trait_{name}") if stem + ending in columns), None)


def _state(nodes: NodeTable, stem: str) -> str:
    if nodes[stem][0] is None:
        return ""
    pairs = sorted(zip(nodes[f"{stem}.set"][0], nodes[f"{stem}.set.prob"][0], strict=True), key=lambda pair: -pair[1])
    return listing([f"{state} ({whole_percent(share)})" for state, share in pairs], NAMED)


def _changes(nodes: NodeTable, stem: str, rooted: bool) -> str:
    """How often the most probable state changes along a branch. With no root, a change has no direction."""
    states = nodes[stem].values
    if not rooted:
        commonest = Counter(state for state in states if state is not None).most_common()
        return listing([f"{state} on {counted(times, 'branch', 'branches')}" for state, times in commonest], NAMED)
    pairs = zip(nodes.parents[1:].tolist(), states[1:], strict=True)
    changes = Counter((states[up], own) for up, own in pairs if None not in (states[up], own) and states[up] != own)
    if not changes:
        return "The most probable state changes on no branch."
    named = listing([f"{old} → {new} ({times:,})" for (old, new), times in changes.most_common()], NAMED)
    return f"The most probable state changes on {counted(changes.total(), 'branch', 'branches')}: {named}."


def _number(nodes: NodeTable, key: str) -> str:
    if (mean := nodes[key][0]) is None:
        return ""
    interval = nodes[f"{key}_95%_HPD"][0] if f"{key}_95%_HPD" in nodes else None
    return f"{mean:.4g}" + (f" (95% HPD {interval[0]:.4g} to {interval[1]:.4g})" if interval else "")


def _range(nodes: NodeTable, key: str) -> str:
    means = [mean for mean in nodes[key] if mean is not None]
    low, high = f"{min(means):.4g}", f"{max(means):.4g}"
    return f"always {low}" if low == high else f"means from {low} to {high}"

"""Traits summed up in the plainest way: from DendroPy's trees, with a dictionary for each clade."""

import math
import re
import statistics
from collections import Counter, defaultdict

import dendropy
import numpy as np


def value(text):
    if text.startswith("{"):
        return [value(item) for item in text[1:-1].split(",")]
    try:
        return float(text)
    except ValueError:
        return text.strip('"')


def annotated_trees(text, schema="newick"):
    """For each tree: its nodes in postorder, each as its taxa and its traits."""
    options = {"extract_comment_metadata": False, "preserve_underscores": True, "rooting": "force-rooted"}
    return [
        [
            (frozenset(leaf.taxon.label for leaf in node.leaf_iter()), traits_of(node))
            for node in tree.postorder_node_iter()
        ]
        for tree in dendropy.TreeList.get(data=text, schema=schema, **options)
    ]


def traits_of(node):
    pairs = re.findall(r"([^&,={}]+)=(\{[^}]*\}|[^,]*)", ",".join([*node.comments, *node.edge.comments]))
    return {key: value(text) for key, text in pairs}


def values_at(trees, branches, taxa, rooted=True):
    """The traits, tree by tree, at the node with these `branches`, or None. The summary has the `taxa`."""
    found = []
    for nodes in trees:
        present = nodes[-1][0] & taxa
        clade = frozenset().union(*branches) & present
        sides = [clade] if rooted or len(branches) == 1 else [clade, present - clade]
        bears = len(branches) == 1 or sum(bool(branch & present) for branch in branches) > 1
        found.append(next((own for below, own in nodes if below & taxa in sides), None) if bears and clade else None)
    return found


def summary(traits):
    """The figures of one node from its traits in each tree, but for the rings."""
    lists, figures = defaultdict(list), {}
    for own in filter(None, traits):
        for key, one in own.items():
            lists[key].append(one)
    for key, values in lists.items():
        if isinstance(values[0], str):
            counts = Counter(values)
            states, modes = sorted(counts), sorted(statistics.multimode(values))
            figures |= {key: "+".join(modes), f"{key}.prob": sum(counts[mode] for mode in modes) / len(values)}
            figures |= {f"{key}.set": states, f"{key}.set.prob": [counts[state] / len(values) for state in states]}
        elif isinstance(values[0], list):
            items = list(zip(*values, strict=True))
            for number, item in enumerate(items, 1):
                figures |= of_numbers(f"{key}{number}", item)
            if len(items) == 2 and all(len(set(item)) > 1 for item in items):
                del figures[f"{key}1_95%_HPD"], figures[f"{key}2_95%_HPD"]
        else:
            figures |= of_numbers(key, values)
    return figures


def of_numbers(key, values):
    values, figures = sorted(values), {key: statistics.fmean(values)}
    if values[0] < values[-1]:
        size = (19 * len(values) + 10) // 20
        windows = [(values[k], values[k + size - 1]) for k in range(len(values) - size + 1)]
        figures[f"{key}_95%_HPD"] = min(windows, key=lambda window: window[1] - window[0])
        figures |= {f"{key}_median": statistics.median(values), f"{key}_range": (values[0], values[-1])}
    return figures


def density(x, y):
    """The lines of the grid, the kernel density on it, and the level below which a fifth of the mass lies."""
    lines, bells = [], []
    for values in (np.array(x), np.array(y)):
        low, high = np.quantile(values, [0.25, 0.75])
        width = 1.06 * min(values.std(ddof=1), (high - low) / 1.34) * len(values) ** -0.2
        lines.append(np.linspace(values.min() - np.ptp(values) / 10, values.max() + np.ptp(values) / 10, 50))
        bells.append(np.exp(-0.5 * ((lines[-1][:, None] - values) / width) ** 2) / (width * math.sqrt(2 * math.pi)))
    grid = bells[0] @ bells[1].T / len(x)
    levels = np.sort(grid.ravel())
    return lines, grid, np.interp(0.2, np.cumsum(levels) * np.diff(lines[0])[0] * np.diff(lines[1])[0], levels)

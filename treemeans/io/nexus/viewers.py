"""What other programs need in a NEXUS file to show a dated tree."""

from dataclasses import replace
from itertools import compress

from treemeans.trees.node_table import AGE, AGE_INTERVAL, Column, NodeTable
from treemeans.trees.time_scale import year_zero

# RevBayes's name for the interval, which is the only one that RevGadgets knows.
_REVBAYES_INTERVAL = "age_95%_HPD"
# FigTree places a bar by its height above the youngest tip. Where that tip's age is not 0, this has those heights.
_BARS = "height_above_tips_95%_HPD"


def for_viewers(table: NodeTable) -> NodeTable:
    """A tree that we dated, with its intervals as they are wanted, and with labels, which are all that ape reads."""
    if not table.dated or AGE_INTERVAL not in table or table[AGE_INTERVAL].spelling:
        return table
    columns = {_REVBAYES_INTERVAL: table[AGE_INTERVAL]}
    if least := _least_age(table):
        columns[_BARS] = Column(tuple(ends and (ends[0] - least, ends[1] - least) for ends in table[AGE_INTERVAL]))
    labels = table.label_columns or ("posterior",) * ("posterior" in table)
    return replace(table.with_columns(columns), label_columns=labels)


def figtree_block(table: NodeTable) -> list[str]:
    """FigTree's settings, with which it opens a dated tree with its bars and a time axis. Other programs skip them."""
    if AGE_INTERVAL not in table:
        return []
    settings = {
        "nodeBars.isShown": "true",
        "nodeBars.displayAttribute": f'"{_BARS if _BARS in table else AGE_INTERVAL}"',
        "scaleBar.isShown": "false",
        "scaleAxis.isShown": "true",
        "scaleAxis.reverseAxis": "true",
    }
    # The axis counts forward in time, and ends at this figure.
    if table.dated and (end := (year_zero(table) or 0.0) - _least_age(table)):
        settings["scale.offsetAge"] = repr(end)
    return ["Begin figtree;", *(f"\tset {key}={value};" for key, value in settings.items()), "End;"]


def _least_age(table: NodeTable) -> float:
    ages = compress(table[AGE], table.taxon >= 0)
    return float(min((age for age in ages if isinstance(age, int | float)), default=0))

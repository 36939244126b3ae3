"""What other programs need in a NEXUS file to open it, and to show a dated tree."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

from treemeans.trees.node_table import AGE, AGE_INTERVAL, Column, NodeTable
from treemeans.trees.time.time_scale import year_zero
from treemeans.trees.written import taxa_among

# RevBayes's name for the interval, which is the only one that RevGadgets knows.
_REVBAYES_INTERVAL = "age_95%_HPD"
# FigTree places a bar by its height above the youngest tip. Where that tip's age is not 0, this has those heights.
_BARS = "height_above_tips_95%_HPD"
# augur refuses a file with any other character in a comment, such as the / and | of most viruses' names.
_SAFE_IN_A_COMMENT = re.compile(r"[-+\w. ]+", re.ASCII)


def with_rivals_by_number(table: NodeTable, keys: Sequence[str]) -> NodeTable:
    """The table with the taxa of rival splits as their `keys` in the file, if some name cannot stand in a comment."""
    if "rival" not in table or table["rival"].spelling or all(map(_SAFE_IN_A_COMMENT.fullmatch, table.taxa)):
        return table
    sides = [side if isinstance(side, tuple) else () for side in table["rival"]]
    names = list({str(name) for side in sides for name in side})
    places = dict(zip(names, taxa_among(names, table.taxa), strict=True))
    if -1 in places.values():  # A user's own column of that name.
        return table
    numbers = Column(tuple(tuple(int(keys[places[str(name)]]) for name in side) for side in sides), on_edge=True)
    others = {name: column for name, column in table.columns.items() if name != "rival"}
    return replace(table, columns=others | {"rival_numbers": numbers})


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

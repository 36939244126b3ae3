"""The key under a picture of trees: what its marks mean, and its notes."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D

from treemeans.errors import worded
from treemeans.options import Outgroup
from treemeans.plot.canvas import LITERAL, legend
from treemeans.plot.labels import text_width
from treemeans.plot.palette import GREY, INK
from treemeans.plot.trees.drawing import BAR, HALO, RING, Drawing
from treemeans.plot.trees.phylogram import DOTS
from treemeans.trees.node_table import AGE
from treemeans.trees.sample import Sample
from treemeans.trees.time.clocks import dates_lost
from treemeans.trees.tree import Tree


def key(drawings: Sequence[Drawing], marks: Sequence[tuple[Artist, str]], notes: list[str]) -> None:
    """Under the first tree: what the marks mean, and then the notes."""
    ax, zoom, entries = drawings[0].ax, drawings[0].zoom, list(marks)
    if any(drawing.intervals for drawing in drawings):
        entries.append((Line2D([], [], linewidth=5 * zoom, solid_capstyle="butt", **BAR), "95% HPD of age"))
    if any(drawing.polytomies for drawing in drawings):
        entries.append((Line2D([], [], color=HALO, linewidth=5 * zoom, solid_capstyle="round"), "polytomy"))
    if any(drawing.ringed for drawing in drawings):
        entries.append((Line2D([], [], markersize=4.5, markeredgewidth=0.9 * zoom, **RING), "edge too short to see"))
    if any(drawing.padded for drawing in drawings):
        entries.append((Line2D([], [], color=INK, linestyle=DOTS), "added to show a short edge"))
    allowed, lines = sum(drawing.width for drawing in drawings) - 12, [""]
    widths = np.array([(29 + text_width(text, 9)) * zoom for _, text in entries])
    fitting = (n for n in range(len(widths), 1, -1) if sum(part.max() for part in np.array_split(widths, n)) <= allowed)
    columns = next(fitting, 1)
    options = {"borderaxespad": 0.2, "ncols": columns, "handlelength": 1.5, "fontsize": 9 * zoom, "markerscale": zoom}
    legend(ax, entries, loc="upper left", bbox_to_anchor=(0, 0), **options)
    if drawings[0].cladogram:
        notes = [*notes, "Branch lengths are not shown."]
    if not drawings[0].font:
        notes = [*notes, "There is no room for names."]
    for note in notes:
        if lines[-1] and text_width(lines[-1] + note, 8 * zoom) > allowed:
            lines.append("")
        lines[-1] += note + " "
    offset = (6 * zoom, (-6 - 14 * math.ceil(len(entries) / columns) if entries else -4) * zoom)
    style = {"textcoords": "offset points", "va": "top", "fontsize": 8 * zoom, "color": GREY, **LITERAL}
    ax.annotate("\n".join(lines), (0, 0), offset, xycoords="axes fraction", **style).set_in_layout(len(drawings) == 1)


def rooting_note(shown: Tree, outgroup: Outgroup) -> list[str]:
    """That the root in the picture means nothing, if so."""
    return [] if shown.rooted or outgroup else ["Unrooted: drawn from the midpoint."]


def dating_note(trees: Sequence[Tree], sample: Sample | None) -> list[str]:
    """What the ages are, or that the trees lack those of their sample."""
    if any(one.nodes.dated for one in trees):
        # Another program's tree may have them at their median ages.
        return ["Nodes stand at their mean ages."] * all(
            not one.nodes[AGE].spelling for one in trees if one.nodes.dated
        )
    if sample is None or not dates_lost(sample):
        return []
    return [f"Not dated, though the sample is: {worded('--dated', 'treemeans.dated')} gives ages."]

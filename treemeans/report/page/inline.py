"""Pictures as the report holds them, and the script with which large ones are zoomed and searched."""

import base64
import hashlib
import json
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from treemeans.plot.canvas import figure_of, render
from treemeans.plot.trees.drawing import Tips
from treemeans.trees.names import printable
from treemeans.trees.node_table import NODE
from treemeans.trees.tree import Tree

# A larger tree does not fit on a screen with its names legible, so it can be searched and zoomed.
MOST_SEEN_WHOLE = 60
# Pixels to the inch: the fewest at which a picture's usual text is legible, and those of a browser.
LEAST_DENSITY, DENSITY = 56, 96
# The page's width in pixels. Any picture that needs more, across or down, can be zoomed.
PAGE = 1150
# The pixels that a picture has on a phone.
PHONE = 376
# A chart that is no wider than this is squeezed on to a phone, which is better than to scroll so little.
SQUEEZED = 450
# A search zooms in until names are this many points high, and tips are at least this many pixels apart.
LEGIBLE_FONT, LEGIBLE_ROW = 9, 3
# A picture whose width is over this share of its height is nearly square, as a fan is.
SQUARISH = 0.9


class Inline(NamedTuple):
    """A picture as an address, and the least width in pixels at which it is legible.

    One that can be zoomed has its `opening` width in CSS. If it is of one tree, `findable` is JSON with its tips
    and nodes. A tree whose names would be off a phone's screen has a `narrow` picture too.
    """

    address: str
    width: int
    opening: str = ""
    findable: str = ""
    narrow: "Inline | None" = None

    @property
    def scrolls(self) -> bool:
        """Whether a phone cannot show its whole width."""
        return self.width > PHONE


def inline(picture: Any, tree: Tree | None = None, compact: bool = False) -> Inline:
    """Some axes' figure, which may be of one `tree`. A `compact` one never scrolls sideways."""
    figure = figure_of(picture)
    address = f"data:image/svg+xml;base64,{base64.b64encode(render(figure, 'svg')).decode()}"
    width, height = figure.get_size_inches().tolist()
    natural = f"min(100%, {DENSITY * width:.0f}px)"
    if tree is None or len(tree.taxa) <= MOST_SEEN_WHOLE:
        if LEAST_DENSITY * max(width, height) <= PAGE:
            fits = compact or (tree is None and LEAST_DENSITY * width <= SQUEEZED)
            return Inline(address, 0 if fits else int(LEAST_DENSITY * width))
        return Inline(address, int(DENSITY * width), natural)
    [drawn] = picture.findobj(Tips)
    # A fan with no names has its tips on a circle about three times as long as its width.
    legible = DENSITY * width * max(1, LEGIBLE_FONT / drawn.font) if drawn.font else LEGIBLE_ROW * len(tree.taxa) / 3
    # A fan opens whole, within the frame's 85% of the window's height. Rows open at their own size, and scroll.
    opening = f"min(100%, {84 * width / height:.0f}vh)" if width > SQUARISH * height else natural
    return Inline(address, int(legible), opening, json.dumps(_findable(tree, drawn), separators=(",", ":")))


def _findable(tree: Tree, drawn: Tips) -> dict[str, Any]:
    """The name and place of each tip, and each numbered node as a run of those tips, which may wrap around."""
    nodes, places = tree.nodes, drawn.shares().round(5).tolist()
    order, before = nodes.taxon[nodes.taxon >= 0].tolist(), np.append(0, np.cumsum(nodes.taxon >= 0)).tolist()
    runs = {}
    for row, number in enumerate(nodes[NODE]):
        start, size = before[row], before[nodes.ends[row]] - before[row]
        # With no root, a node stands for its branch's smaller side or, in a tie, for that without the first taxon.
        other = not tree.rooted and (2 * size, 0 in order[start : start + size]) > (len(order), False)
        if number:
            runs[number] = (start + size, len(order) - size) if other else (start, size)
    return {"tips": [[printable(tree.taxa[taxon]), *places[taxon]] for taxon in order], "nodes": runs}


def template(name: str) -> str:
    """The text of a file that the page is made from."""
    return files(__package__).joinpath("templates", name).read_text(encoding="utf-8")


def viewer_script() -> tuple[str, str]:
    """The script, and the source expression by which a Content-Security-Policy allows it and no other."""
    script = template("viewer.js")
    return script, f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"

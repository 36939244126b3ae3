"""Pictures as the report holds them, and the script with which large ones are zoomed and searched."""

import base64
import hashlib
import json
from collections.abc import Sequence
from importlib.resources import files
from typing import Any, NamedTuple

from treemeans.plot.canvas import figure_of, render
from treemeans.plot.trees.drawing import Tips
from treemeans.trees.names import printable

# A larger tree does not fit on a screen with its names legible, so it can be searched and zoomed.
MOST_SEEN_WHOLE = 60
# Pixels to the inch: the fewest at which a picture's usual text is legible, and those of a browser.
LEAST_DENSITY, DENSITY = 56, 96
# The page's width in pixels. Any picture that needs more, across or down, can be zoomed.
PAGE = 1150
# A search zooms in until names are this many points high, and tips are at least this many pixels apart.
LEGIBLE_FONT, LEGIBLE_ROW = 9, 3
# A picture whose width is over this share of its height is nearly square, as a fan is.
SQUARISH = 0.9


class Inline(NamedTuple):
    """A picture as an address, and the least width in pixels at which it is legible.

    One that can be zoomed has its `opening` width in CSS. If it is of one tree, `tips` is JSON with the name and the
    place of each.
    """

    address: str
    width: int
    opening: str = ""
    tips: str = "[]"


def inline(picture: Any, taxa: Sequence[str] = ()) -> Inline:
    """Some axes' figure. `taxa` are given with the picture of one tree."""
    figure = figure_of(picture)
    address = f"data:image/svg+xml;base64,{base64.b64encode(render(figure, 'svg')).decode()}"
    width, height = figure.get_size_inches().tolist()
    natural = f"min(100%, {DENSITY * width:.0f}px)"
    if len(taxa) <= MOST_SEEN_WHOLE:
        if LEAST_DENSITY * max(width, height) <= PAGE:
            return Inline(address, int(LEAST_DENSITY * width))
        return Inline(address, int(DENSITY * width), natural)
    [drawn] = picture.findobj(Tips)
    places = drawn.shares().round(5).tolist()
    tips = sorted(([printable(name), *place] for name, place in zip(taxa, places, strict=True)), key=lambda tip: tip[2])
    # A fan with no names has its tips on a circle about three times as long as its width.
    legible = DENSITY * width * max(1, LEGIBLE_FONT / drawn.font) if drawn.font else LEGIBLE_ROW * len(taxa) / 3
    # A fan opens whole, within the frame's 85% of the window's height. Rows open at their own size, and scroll.
    opening = f"min(100%, {84 * width / height:.0f}vh)" if width > SQUARISH * height else natural
    return Inline(address, int(legible), opening, json.dumps(tips, separators=(",", ":")))


def viewer_script() -> tuple[str, str]:
    """The script, and the source expression by which a Content-Security-Policy allows it and no other."""
    script = files(__package__).joinpath("viewer.js").read_text(encoding="utf-8")
    return script, f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"

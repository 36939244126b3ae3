"""Whether a picture can be read: its texts as a renderer sets them, and its colours as the colour-blind see them."""

from itertools import combinations
from unittest.mock import patch

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgb

from treemeans.plot.canvas import PADDING, Cropped, figure_of

# Large enough that rounding to pixels does not count.
DPI = 288
# Points by which two texts' boxes may overlap. A box is that of the ink, whose corners are empty.
TOUCHING = 0.25
# From linear RGB to what is seen with no red, green or blue cones (Machado, Oliveira and Fernandes 2009).
VISIONS = {
    "usual": np.eye(3),
    "protanopia": [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    "deuteranopia": [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.01182, 0.04294, 0.968881]],
    "tritanopia": [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.3039]],
}
_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


class _Recorder(RendererAgg):
    """Notes the corners of the ink of each line of text, in points. Its canvas is one pixel, so nothing is painted."""

    def __init__(self):
        super().__init__(1, 1, DPI)
        self.found = []

    def draw_text(self, gc, x, y, s, prop, angle, ismath=False, mtext=None):
        if s.strip():
            width, height, descent = self.get_text_width_height_descent(s, prop, ismath)
            box = np.array([(0, 0), (width, 0), (width, height), (0, height)]) - (0, descent)
            cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
            corners = box @ [[cos, sin], [-sin, cos]] + (x, self.height - y)
            self.found.append((s, corners * 72 / DPI, prop.get_size_in_points()))


def drawn_texts(picture):
    """Each line of text that is drawn, with its four corners in points and its size. The last item is the page."""
    figure, recorder = figure_of(picture), _Recorder()
    dpi, figure.dpi = figure.dpi, DPI
    try:
        with patch("treemeans.plot.labels.MOST_HINTED", np.inf):
            figure.draw(recorder)
        cropped = figure.get_constrained_layout()
        page = figure.get_tightbbox(recorder).padded(PADDING) if cropped else figure.bbox_inches
        if isinstance(figure, Cropped):
            page = figure.extent().padded(PADDING)
        return recorder.found, 72 * page.get_points()
    finally:
        figure.dpi = dpi


def words(picture):
    """The lines of text in a picture, whichever artists hold them."""
    return [text for text, _, _ in drawn_texts(picture)[0]]


def _overlap(one, other):
    """How far two rectangles must be moved to part them. They are apart along one of their sides' directions."""
    sides = np.array([box[k] - box[0] for box in (one, other) for k in (1, 3)])
    sides /= np.maximum(np.linalg.norm(sides, axis=1), 1e-12)[:, None]
    a, b = one @ sides.T, other @ sides.T
    return np.minimum(a.max(axis=0) - b.min(axis=0), b.max(axis=0) - a.min(axis=0)).min()


def faults(picture):
    """The texts that overlap another, or are cut off by the edge of the page."""
    texts, page = drawn_texts(picture)
    boxes = np.reshape([box for _, box, _ in texts], (-1, 4, 2))
    low, high = boxes.min(axis=1), boxes.max(axis=1)
    outside = ((low < page[0] - TOUCHING) | (high > page[1] + TOUCHING)).any(axis=1)
    found = [f"{texts[k][0]!r} is cut off" for k in np.flatnonzero(outside)]
    for k in range(len(texts)):
        for near in np.flatnonzero(((low[:k] < high[k]) & (high[:k] > low[k])).all(axis=1)):
            # A text with an outline is drawn twice.
            twice = texts[k][0] == texts[near][0] and np.array_equal(boxes[k], boxes[near])
            if not twice and _overlap(boxes[k], boxes[near]) > TOUCHING:
                found.append(f"{texts[k][0]!r} overlaps {texts[near][0]!r}")
    return found


def assert_legible(picture):
    """No text of these axes' figure overlaps another or is cut off."""
    assert not (found := faults(picture)), f"{len(found)} faults: {found[:10]}"


def seen(colour, vision):
    """A colour in CIELAB, as one of the `VISIONS` sees it."""
    rgb = np.array(to_rgb(colour))
    linear = np.clip(VISIONS[vision] @ np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92), 0, 1)
    xyz = _XYZ @ linear / _XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def least_difference(colours):
    """The least distance in CIELAB between two of the colours, in any vision. 2 is just seen, and 10 at a glance."""
    return min(
        np.linalg.norm(one - other)
        for vision in VISIONS
        for one, other in combinations([seen(colour, vision) for colour in colours], 2)
    )

"""Lines added up on a grid of pixels.

Drawn one by one, a thousand trees would make a file of many megabytes, and a viewer would round the faint ink of each
line to nothing. A sum has neither fault, and takes weights exactly.
"""

import base64
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.backend_bases import RendererBase
from matplotlib.colors import to_rgb
from matplotlib.image import AxesImage
from matplotlib.transforms import IdentityTransform
from numpy.typing import NDArray
from PIL import Image

from treemeans.arrays import Floats
from treemeans.plot.palette import GREY

# So many steps along lines are worked on at a time, which stay in the processor's cache.
STEPS_AT_A_TIME = 1 << 16
# Opacity is this power of the density, so that a clade of a few trees in a hundred still shows.
CONTRAST = 0.55
# Full opacity is at the density below which this share of the ink lies, or else at that of a line that this share
# of the trees have.
SATURATED, COMMON = 0.75, 0.4
# With few levels of opacity, and of an island's lead in a pixel, the file is small.
OPACITIES, MIXTURES = 15, 3
# The colours that a PNG can list, to have one byte for a pixel and not four.
PALETTE = 256


def steps_of(lines: Floats) -> Floats:
    """The work of each line, as rows of x, y, x, y in pixels: one step for each column or row that it passes."""
    return np.asarray(np.abs(lines[:, 2:] - lines[:, :2]).max(axis=1) + 1)


def density(lines: Floats, weights: Floats, width: int, height: int) -> Floats:
    """Rows × columns: the weighted length of line in each pixel. What lies left or right of the grid is cut off."""
    inside = (lines[:, [0, 2]].max(axis=1) >= 0) & (lines[:, [0, 2]].min(axis=1) <= width - 1)
    lines, weights = lines[inside], weights[inside]
    across = np.clip(lines[:, [0, 2]], 0, width - 1)
    run, rise = (lines[:, 2:] - lines[:, :2]).T
    slopes = np.divide(rise, run, out=np.zeros(len(run)), where=run != 0)
    up = np.clip(lines[:, [1, 3]] + (across - lines[:, [0, 2]]) * slopes[:, None], 0, height - 1)
    steep = np.abs(rise) > np.abs(run)
    return (
        _swept(up[steep], across[steep], weights[steep], height, width)
        + _swept(across[~steep], up[~steep], weights[~steep], width, height).T
    )


def _swept(along: Floats, aside: Floats, weights: Floats, rows: int, columns: int) -> Floats:
    """Lines that run more `along` the rows than `aside`. In each row, the two nearest pixels share a line's ink."""
    run, rise = along[:, 1] - along[:, 0], aside[:, 1] - aside[:, 0]
    slopes = np.divide(rise, run, out=np.zeros(len(run)), where=run != 0)
    firsts = np.ceil(along.min(axis=1))
    counts = (np.ceil(along.max(axis=1)) - firsts).astype(np.int64)
    # Places are counted through the grid, row after row. A spare column takes what rounding pushes over the side.
    starts = firsts * (columns + 1) + aside[:, 0] + (firsts - along[:, 0]) * slopes
    strides, inks, grid = columns + 1 + slopes, weights * np.hypot(1, slopes), np.zeros(rows * (columns + 1) + 1)
    for part in np.split(np.arange(len(counts)), np.flatnonzero(np.diff(counts.cumsum() // STEPS_AT_A_TIME)) + 1):
        own = counts[part]
        places = np.arange(own.sum()) * np.repeat(strides[part], own)
        places += np.repeat(starts[part] - (own.cumsum() - own) * strides[part], own)
        pixels, ink = places.astype(np.int64), np.repeat(inks[part], own)
        beyond = ink * (places - pixels)
        np.add.at(grid, pixels, ink - beyond)
        np.add.at(grid[1:], pixels, beyond)
    return grid[:-1].reshape(rows, columns + 1)[:, :-1]


def shaded(layers: Sequence[Floats], colours: Sequence[str], totals: Sequence[float]) -> NDArray[np.uint8]:
    """An image of densities, each in its colour where it has more of its total weight than the others of theirs.

    Where two have as much, that is grey. A mixture of their colours would be taken for a third layer's.
    """
    layers = [_thickened(layer.astype(np.float32)) for layer in layers]
    total: Any = sum(layers)
    image, inked = np.empty((*total.shape, 4), np.uint8), total > 0
    image[:] = blank = [*(round(255 * part) for part in to_rgb(colours[0])), 0]
    if not inked.any():
        return image
    values = total[inked]
    ranked = np.sort(values)
    sums = ranked.cumsum(dtype=np.float64)
    # Thickening doubles the density along the middle of a line.
    opaque = min(ranked[np.searchsorted(sums, SATURATED * sums[-1])], 2 * COMMON)
    opacity = np.minimum(values / opaque, 1) ** CONTRAST
    levels = min(OPACITIES, (PALETTE - 1) // (1 + MIXTURES * len(layers)))
    image[inked, 3] = np.round(np.round(opacity * levels) * (255 / levels))
    if len(layers) > 1:
        # The colour is of a pixel's surroundings too, or single lines that cross would speckle the picture.
        shares = np.array(
            [_thickened(_thickened(layer))[inked] / whole for layer, whole in zip(layers, totals, strict=True)]
        )
        second, first = np.sort(shares, axis=0)[-2:]
        # Chance alone makes one island a little denser than another, so the first step is grey too.
        leads = np.maximum(((MIXTURES + 2) * (1 - second / first)).astype(np.int64) - 1, 0).clip(max=MIXTURES)
        tints = np.linspace(np.tile(to_rgb(GREY), (len(colours), 1)), [*map(to_rgb, colours)], MIXTURES + 1)
        image[inked, :3] = np.round(255 * tints)[leads, shares.argmax(axis=0)]
        image[image[..., 3] == 0] = blank
    return image


def _thickened(layer: Any) -> Any:
    """With each pixel spread to its neighbours, as a line one pixel wide would be too fine to print."""
    for view in (layer, layer.T):
        halves = view / 2
        view[1:] += halves[:-1]
        view[:-1] += halves[1:]
    return layer


class Shade(AxesImage):
    """An image that a vector file holds as it is, and that is smoothed to the pixels of any other."""

    def draw(self, renderer: RendererBase) -> None:
        """In SVG as a PNG with a palette, which is half the size of the one that matplotlib would write."""
        if (writer := getattr(renderer, "writer", None)) is None or not self.get_visible():
            super().draw(renderer)
            return
        pixels = np.ascontiguousarray(np.asarray(self.get_array())[::-1]).view(np.uint32)[..., 0]
        palette, box, file = np.unique(pixels), self.get_window_extent(renderer), io.BytesIO()
        image = Image.fromarray(palette.searchsorted(pixels).astype(np.uint8))
        image.putpalette(palette.tobytes(), "RGBA")
        image.save(file, "png")
        top = renderer.get_canvas_width_height()[1] - box.y1
        place = {"x": box.x0, "y": top, "width": box.width, "height": box.height}
        address = {"xlink:href": f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"}
        writer.element("image", None, {k: f"{v:.2f}" for k, v in place.items()} | address, preserveAspectRatio="none")

    def make_image(self, renderer: RendererBase, magnification: float = 1.0, unsampled: bool = False) -> Any:
        """As matplotlib's own, which would take most of a large picture's time, since it resamples in floats."""
        if unsampled:
            return super().make_image(renderer, magnification, unsampled)
        (left, bottom), (right, top) = np.round(magnification * self.get_window_extent(renderer).get_points()).astype(
            int
        )
        size = max(int(right - left), 1), max(int(top - bottom), 1)
        pixels = Image.fromarray(np.asarray(self.get_array())).resize(size, Image.Resampling.BILINEAR)
        return np.array(pixels), left / magnification, bottom / magnification, IdentityTransform()

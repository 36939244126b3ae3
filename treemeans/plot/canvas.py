"""What all pictures share: new figures, text that stays text, and files."""

import io
import os
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from itertools import takewhile
from pathlib import Path
from typing import Any, cast
from weakref import WeakSet

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.spines import Spine
from matplotlib.text import Text
from matplotlib.ticker import AutoLocator
from matplotlib.transforms import Bbox

from treemeans.arrays import Ints
from treemeans.errors import InputError, InputWarning
from treemeans.io.output import replacing
from treemeans.plot.labels import text_width
from treemeans.plot.options import picture_format
from treemeans.plot.palette import BLUE, CENTRES, GREY, INK, SERIES
from treemeans.trees.names import printable
from treemeans.trees.origins import Origins

# For any text with a user's words in it. Otherwise a pair of $ signs would start a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
MARKERS = "o^svPXD"
MARKS_ON_A_LINE = 5
# Above this many marks, a vector file holds them as one image.
MOST_VECTOR_MARKS = 3000
# The points across a picture that the report shows at its own size.
PAGE_WIDTH = 880.0
# Inches at the left and right of a chart, and below and above it.
MARGINS = (0.7, 0.1), (0.8, 0.3)
# Inches between charts, for the ticks and titles of each; and around a picture that is cropped.
ROW_GAP, COLUMN_GAP, PADDING = 1.0, 1.0, 0.1
# Ticks take most of a chart's time, and more than so many add nothing to it.
MOST_TICKS = 6
# An image of many pixels is compressed less, which takes half as long. None has more than the most, since each
# takes time and memory, and common viewers refuse a few times as many.
MANY_PIXELS, MOST_PIXELS = 2e7, 5e7
# The characters that a shortened name keeps before the first in which it differs from another.
CONTEXT = 4

# Callers' own figures with a key that runs off their foot, which are therefore saved with all their parts.
OVERFLOWING = WeakSet[Figure]()
_detached = ContextVar("detached", default=False)


@contextmanager
def detached() -> Iterator[None]:
    """Within the block, new figures are unknown to pyplot, so they need no display and no closing."""
    token = _detached.set(True)
    try:
        yield
    finally:
        _detached.reset(token)


def is_detached() -> bool:
    """Whether figures are now made only to be written, so that nobody will restyle their parts."""
    return _detached.get()


def new_figure(width: float, height: float, layout: Any = "constrained") -> Figure:
    """A figure of this size in inches."""
    if _detached.get():
        return Figure((width, height), layout=layout)
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout=layout)


class Cropped(Figure):
    """A figure whose parts may stand outside it, as it is cropped to them when it is written."""

    def extent(self) -> Bbox:
        """The inches that its parts take up. matplotlib's own measure works out every axis's ticks five times."""
        renderer, boxes = cast(Any, RendererAgg)(1, 1, self.dpi), list[Bbox | None]()
        for ax in self.axes:
            if cast(Any, ax).get_axes_locator() or ax.child_axes or not ax.get_visible():
                boxes.append(ax.get_tightbbox(renderer))
                continue
            ax.apply_aspect()
            # A factor such as 1e−9 stands over the ticks' labels, and so clear of the title.
            ax.yaxis.get_offset_text().set(x=-0.01, horizontalalignment="right")
            for axis in (ax.xaxis, ax.yaxis) if ax.axison else ():
                boxes.append(axis.get_tightbbox(renderer))
                # Its title has now found its place, and need not seek it again when it is drawn.
                place = (axis.label.get_transform() + ax.transAxes.inverted()).transform(axis.label.get_position())
                axis.set_label_coords(*place)
            parts = [*ax.get_default_bbox_extra_artists(), *(one for one in ax.get_children() if isinstance(one, Text))]
            parts = [one for one in dict.fromkeys(parts) if one.get_visible() and not isinstance(one, Axis | Spine)]
            boxes += [ax.bbox, *(one.get_tightbbox(renderer) for one in parts if one.get_in_layout())]
        boxes += [one.get_tightbbox(renderer) for one in self.get_children()[1:] if not isinstance(one, Axes)]
        found = [
            box for box in boxes if box is not None and np.isfinite(box.bounds).all() and (box.width or box.height)
        ]
        return Bbox.union(found).transformed(self.dpi_scale_trans.inverted())


def chart_figure(width: float, height: float, *, beside: float = 0, rows: int = 1, framed: bool = True) -> Figure:
    """A figure for a chart, or for some `rows` of them. Two side by side have the inches `beside` between them.

    In pyplot, where it may be resized, a layout engine finds the margins. That would double the time to write it.
    """
    if not _detached.get():
        return new_figure(width, height)
    (left, right), (bottom, top) = MARGINS if framed else ((0, 0), (0.4, 0))
    # matplotlib takes gaps as shares of an average chart.
    across = 2 * beside / (width - left - right - beside)
    down = rows * ROW_GAP / (height - bottom - top - (rows - 1) * ROW_GAP)
    figure = Cropped((width, height))
    figure.set_layout_engine("none")
    figure.subplots_adjust(left / width, bottom / height, 1 - right / width, 1 - top / height, across, down)
    return figure


def chart(ax: Axes | None, width: float = 6.4, height: float = 4.2) -> Axes:
    """`ax` or new axes, with a light frame."""
    ax = ax or chart_figure(width, height).add_subplot()
    if isinstance(ax.figure, Cropped):
        for axis in (ax.xaxis, ax.yaxis):
            if isinstance(locator := axis.get_major_locator(), AutoLocator):
                locator.set_params(nbins=MOST_TICKS)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelsize=9)
    return ax


def points_across(ax: Axes) -> tuple[float, float]:
    """The width and height of `ax`, in points."""
    return float(72 * ax.bbox.width / ax.figure.dpi), float(72 * ax.bbox.height / ax.figure.dpi)


def zoom_of(width: float) -> float:
    """How much larger than usual the key of a picture must be, to be read when these points fill a page's width."""
    return max(1.0, width / PAGE_WIDTH)


def shorten(text: str, most: int = 48) -> str:
    """Printable text of at most this many characters. The middle goes, as names often differ only at their ends."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most - most // 3 - 1]}…{text[len(text) - most // 3 :]}"


@lru_cache(maxsize=8)
def short_names(taxa: tuple[str, ...], most: int = 48) -> Mapping[str, str]:
    """`shorten` of each taxon, in order, except that no two come out alike: such names keep the part that differs."""
    names, alike = {name: shorten(name, most) for name in taxa}, defaultdict[str, list[str]](list)
    for name, short in names.items():
        alike[short].append(name)
    for group in (group for group in alike.values() if len(group) > 1):
        head = most // 3
        shared = sum(1 for _ in takewhile(lambda letters: len(set(letters)) == 1, zip(*group, strict=False)))
        start = max(head, shared - CONTEXT)
        stop = start + most - head - 2
        for name in group:
            names[name] = printable(name[:head] + "…" * (start > head) + name[start:stop] + "…" * (len(name) > stop))
    counts = Counter(names.values())
    return {name: short if counts[short] == 1 else printable(name) for name, short in names.items()}


def power_of_ten(power: int) -> str:
    """As plain text, since matplotlib takes half a second to set its first formula."""
    return "10" + str(power).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], **options: Any) -> None:
    """A legend whose labels are shown as they are. matplotlib would hide those that start with an underscore."""
    if entries:
        options = {"frameon": False, "fontsize": 9, "handletextpad": 0.5, "columnspacing": 1.2} | options
        box = ax.legend([handle for handle, _ in entries], ["label"] * len(entries), **options)
        for text, (_, label) in zip(box.get_texts(), entries, strict=True):
            text.set(text=label, **LITERAL)


def legend_columns(entries: Sequence[tuple[Artist, str]], width: float) -> int:
    """The most columns in which a legend fits so many points."""
    widths = np.array([29 + text_width(label, 9) for _, label in entries])
    fitting = (n for n in range(len(widths), 1, -1) if sum(part.max() for part in np.array_split(widths, n)) <= width)
    return next(fitting, 1)


def legend_below(ax: Axes, entries: Sequence[tuple[Artist, str]], drop: float = 36) -> None:
    """A legend `drop` points under the axes, in as many columns as fit."""
    options = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": drop / 9, "handlelength": 1.5}
    legend(ax, entries, ncols=legend_columns(entries, 1.1 * points_across(ax)[0]), **options)


def mark_centre(ax: Axes, name: str, number: int, place: Sequence[float]) -> Line2D:
    """Mark a centre, and return the mark for a legend. Marks are nested, so those that coincide all show."""
    colour, marker = CENTRES.get(name, (SERIES[number % len(SERIES)], MARKERS[number % len(MARKERS)]))
    style: dict[str, Any] = {"linestyle": "", "marker": marker, "color": colour, "mfc": "none", "mew": 1.8}
    size = {"*": 11, "D": 12, "s": 16}.get(marker, 12)
    if name not in CENTRES:
        # It has the colour of a group of trees, and would be lost among them without an outline.
        style, size = style | {"mfc": colour, "mec": INK, "mew": 1.2}, max(15 - 5 * number, 8)
    elif marker == "*":
        style |= {"mfc": colour, "mew": 1}
    halo = [withStroke(linewidth=3.6, foreground="white")]
    ax.plot(*place, markersize=size, path_effects=halo, zorder=9 - size / 4, **style)
    style["mew"] = 1.3
    return Line2D([], [], markersize=10 if marker == "*" else 7, **style)


def groups(origins: Origins) -> list[tuple[str, Ints, str, str]]:
    """The label, places, colour and marker of each file or run. Too many to tell apart are one group."""
    present, labels = np.unique(origins.run), origins.run_labels()
    if len(present) > len(SERIES):
        return [(f"{len(present):,} files or runs", np.arange(len(origins.run)), BLUE, "o")]
    return [
        (shorten(labels[run], 40) or "sample", np.flatnonzero(origins.run == run), colour, marker)
        for run, colour, marker in zip(present, SERIES, MARKERS, strict=False)
    ]


def run_line(number: int, runs: int, points: int = 1) -> dict[str, Any]:
    """The style of the line of a run. More than two have marks, as thin lines of more colours look alike to some."""
    style: dict[str, Any] = {"color": SERIES[number % len(SERIES)]}
    if 2 < runs <= len(SERIES):
        # The marks of each run start a little further on, so that those of runs that agree do not coincide.
        step = -(-points // MARKS_ON_A_LINE) or 1
        style |= {"marker": MARKERS[number], "markersize": 5, "markevery": (step * (number + 1) // (runs + 1), step)}
        style |= {"markeredgecolor": INK, "markeredgewidth": 0.5}
    return style


def dots(count: int) -> dict[str, Any]:
    """The style of a scatter of this many points."""
    size, opacity = float(np.clip(380 / count**0.5, 3, 36)), float(np.clip(20 / count**0.5, 0.3, 0.8))
    return {"s": size, "alpha": opacity, "linewidths": 0, "rasterized": count > MOST_VECTOR_MARKS}


def title(ax: Axes, text: str, zoom: float = 1) -> None:
    """A title at the left, `zoom` times as large as usual."""
    # Unless it is given a height, matplotlib measures all ticks to keep the title off them, even those that are hidden.
    y = None if ax.axison and not isinstance(ax.figure, Cropped) else 1
    ax.set_title(text, loc="left", y=y, fontsize=10.5 * zoom, pad=6 * zoom, color=INK, **LITERAL)


def figure_of(picture: Axes | Sequence[Axes] | Figure) -> Figure:
    """The whole figure that some axes are in."""
    first: Any = np.ravel(np.array(picture, object))[0]
    while not isinstance(first, Figure):
        if not hasattr(first, "figure"):
            raise InputError(
                f"this takes a figure or its axes, as treemeans.plot.tree returns, not a {type(first).__name__}"
            )
        first = first.figure
    return first


def save(picture: Axes | Sequence[Axes] | Figure, file: str | os.PathLike[str]) -> None:
    """Write a picture to a file. The same picture gives the same bytes.

    Parameters
    ----------
    picture
        A figure, or axes of it.
    file
        The path. Its suffix chooses PNG, SVG or PDF.

    Raises
    ------
    InputError
        If `picture` is none, the suffix is another, or the file cannot be written.
    """
    data = render(picture, picture_format(file))
    with replacing(Path(file)) as output:
        output.write(data)


def render(picture: Axes | Sequence[Axes] | Figure, format: str) -> bytes:
    """The bytes of a file of the figure. In SVG and PDF, text can be searched and edited."""
    figure = figure_of(picture)
    extras: dict[str, Any] = {"metadata": {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)}
    # Viewers refuse images of over 2¹⁵ pixels a side.
    resolution, buffer = min(150, 32_000 / max(figure.get_size_inches())), io.BytesIO()
    if format == "png" and (area := figure.get_size_inches().prod()) * resolution**2 > MANY_PIXELS:
        resolution, extras["pil_kwargs"] = min(resolution, (MOST_PIXELS / area) ** 0.5), {"compress_level": 2}
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "treemeans", "pdf.fonttype": 42}
    # A layout engine can push titles off the edge of axes with a fixed shape. Trees are laid out exactly.
    crop: Any = "tight" if figure.get_constrained_layout() or figure in OVERFLOWING else None
    with mpl.rc_context(settings), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if isinstance(figure, Cropped):
            crop = figure.extent().padded(PADDING)
        figure.savefig(buffer, format=format, dpi=resolution, facecolor="white", bbox_inches=crop, **extras)
    others = [w for w in caught if not re.search("missing from (current )?font|does not support", str(w.message))]
    for warning in others:
        warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
    if len(others) < len(caught) and format != "svg":
        message = "the font lacks some characters of the names: SVG leaves them to the viewer's fonts"
        warnings.warn(message, InputWarning, stacklevel=3)
    return buffer.getvalue()

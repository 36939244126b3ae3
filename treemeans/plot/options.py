"""How a picture is to be drawn. The command line checks this before it loads matplotlib."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

from treemeans.errors import InputError, option
from treemeans.options import Root
from treemeans.plot.timeline import Date

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
TIME_AXES = ("ages", "calendar", "geological")
# The options of every picture that names a tree's tips, of those with its edges too, and of those that may be dated.
OF_NAMES = ("labels", "italic")
OF_TREES = (
    *OF_NAMES,
    *("layout", "length_unit", "lengthen", "to_scale", "cladogram"),
    *("colour_by", "pies", "hide_support_below", "node_numbers"),
)
OF_TIME = ("offset", "youngest", "time_unit", "time_axis")


@dataclass(frozen=True, kw_only=True)
class PlotOptions(Root):
    """The options of all pictures. Each takes those that mean something to it. See `treemeans.plot.tree`."""

    layout: str | None = None
    colour_by: str | None = None
    pies: bool = False
    cladogram: bool = False
    lengthen: bool = False
    to_scale: bool = False
    youngest: Date | None = None
    time_unit: str | None = None
    time_axis: str | None = None
    length_unit: str | None = None
    labels: Mapping[str, str] | None = None
    italic: bool = False
    hide_support_below: float = 0.0
    # True for every inner node, or else the numbers of those that a text beside the picture refers to.
    node_numbers: bool | Collection[int] = False
    # The rest are for pictures of a whole sample, as in ``treemeans plot``. To be dated, it must be ready for that.
    dated: bool = False
    offset: float = 0.0
    bootstrap: int = 0
    steps: int = 4
    between: Sequence[str | Sequence[str]] | None = None
    replicates: int | None = None
    metric: str = "bhv"
    # Whether a picture of a large sample leaves nothing out, however long that takes.
    full: bool = False
    # The division of the sample whose islands give the colours, from 1. With 0 there are none. By default the first.
    division: int | None = None
    rogues: Sequence[str] = ()
    # Which number of a pair, 1 or 2, is the longitude. With 0, neither is.
    longitude: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.layout not in (None, "rectangular", "fan"):
            raise InputError(f"there is no layout {self.layout!r}: the layouts are rectangular and fan")
        if self.time_axis not in (None, *TIME_AXES):
            raise InputError(f"{option('time_axis')} takes {', '.join(TIME_AXES)}, not {self.time_axis!r}")
        if not isinstance(self.hide_support_below, Real) or not 0 <= self.hide_support_below <= 100:
            wanted = "a share such as 0.7, or a percentage such as 70"
            raise InputError(f"{option('hide_support_below')} takes {wanted}, not {self.hide_support_below!r}")
        numbers = self.node_numbers
        if not isinstance(numbers, bool | Collection) or isinstance(numbers, str):
            raise InputError(f"{option('node_numbers')} takes True, or a list of the numbers to show, not {numbers!r}")

    @property
    def least_support(self) -> float:
        """`hide_support_below` as a share."""
        return self.hide_support_below / (100 if self.hide_support_below > 1 else 1)


def picture_format(file: str | os.PathLike[str]) -> str:
    """The format that a file's suffix names."""
    suffix = os.path.splitext(file)[1].lower()
    if suffix not in PICTURE_SUFFIXES:
        raise InputError("a picture's name must end in .png, .svg or .pdf", os.fspath(file))
    return suffix[1:]

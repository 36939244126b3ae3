"""How a picture is to be drawn. The command line checks this before it loads matplotlib."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from treemeans.errors import InputError, option
from treemeans.options import Root
from treemeans.plot.timeline import Date

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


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
    length_unit: str | None = None
    # The rest are for pictures of a whole sample, as in ``treemeans plot``. To be dated, it must be ready for that.
    dated: bool = False
    offset: float = 0.0
    bootstrap: int = 0
    steps: int = 4
    between: Sequence[str | Sequence[str]] | None = None
    replicates: int = 20
    metric: str = "bhv"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.layout not in (None, "rectangular", "fan"):
            raise InputError(f"there is no layout {self.layout!r}: the layouts are rectangular and fan")
        if self.layout == "fan" and self.lengthen:
            remedy = f"leave out {option('lengthen', True)}, or choose {option('layout', 'rectangular')}"
            raise InputError(f"a fan is always to scale: {remedy}")


def picture_format(file: str | os.PathLike[str]) -> str:
    """The format that a file's suffix names."""
    suffix = os.path.splitext(file)[1].lower()
    if suffix not in PICTURE_SUFFIXES:
        raise InputError("a picture's name must end in .png, .svg or .pdf", os.fspath(file))
    return suffix[1:]

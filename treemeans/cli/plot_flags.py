"""The flags that say whether a summary tree is dated, and how it is drawn."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Annotated, Any

import treemeans as tm
from treemeans.cli.flags import Option
from treemeans.cli.options import Rooting
from treemeans.errors import option
from treemeans.options import Root
from treemeans.plot.options import OF_TIME, PlotOptions
from treemeans.plot.timeline import timeline
from treemeans.trees.time.dates import checked_offset


@dataclass(frozen=True)
class DrawingFlags:
    """How a tree is drawn. They are named as the fields of `PlotOptions`."""

    length_unit: Annotated[str | None, Option(metavar="TEXT", help="The unit of lengths, for the scale bar.")] = None
    layout: Annotated[
        str | None, Option(metavar="rectangular|fan", help="By default one tree is a fan above 200 taxa.")
    ] = None
    colour_by: Annotated[
        str | None, Option(metavar="COLUMN", help="Colour the branches by a trait, a rate or their support.")
    ] = None
    pies: Annotated[bool, Option("--pies", help="Draw each branch's concordance and conflict as a pie.")] = False
    cladogram: Annotated[bool, Option("--cladogram", help="Line up the tips, and show no branch lengths.")] = False
    lengthen: Annotated[bool, Option("--lengthen", help="Extend short branches by dots, so that they show.")] = False
    to_scale: Annotated[bool, Option("--to-scale", help="Draw every branch to scale, however short.")] = False
    labels: Annotated[
        str | None, Option(metavar="FILE", help="Two columns: a tip's name, and its label in the picture.")
    ] = None
    italic: Annotated[
        bool,
        Option(
            "--italic", help="Set genera and epithets in italics, but not sp., cf. or codes. Underscores become spaces."
        ),
    ] = False
    hide_support_below: Annotated[
        float, Option(metavar="X", help="Print only support of at least this, such as 0.7 or 70.")
    ] = 0.0
    node_numbers: Annotated[bool, Option("--node-numbers", help="Number the nodes, as the tables do.")] = False

    @property
    def given(self) -> list[str]:
        """The names of the flags that were given, but for `dated`."""
        return [field.name for field in fields(self) if getattr(self, field.name) and field.name != "dated"]

    @cached_property
    def _labels(self) -> dict[str, str] | None:
        """Read only once, as the file may be a pipe."""
        if self.labels is None:
            return None
        from treemeans.plot.tip_labels import read_labels

        return read_labels(self.labels)

    def arguments(self, root: Root) -> dict[str, Any]:
        """These flags as the functions of `treemeans.plot` take them."""
        return vars(root) | {one.name: getattr(self, one.name) for one in fields(self)} | {"labels": self._labels}

    def options(self, root: Root) -> PlotOptions:
        """These flags as the pictures take them."""
        return PlotOptions(**self.arguments(root))

    def check(self, rooting: Rooting, drawn: bool, dates_itself: bool = False) -> None:
        """Refuse flags that contradict each other or would be ignored, before anything is read."""
        options = self.options(Root(rooting.outgroup, rooting.midpoint))
        timeline(options.youngest, options.time_unit, options.time_axis)
        checked_offset(options.offset)
        for name in self.given:
            flag = f"--{name.replace('_', '-')}"
            if name not in ("offset", "youngest") and not drawn:
                raise tm.InputError(f"{flag} is for a picture: add --plot FILE")
            if name in OF_TIME and not (options.dated or dates_itself):
                raise tm.InputError(f"{flag} is for a dated tree: add --dated")
        if len(scales := [name for name in self.given if name in ("cladogram", "lengthen", "to_scale")]) > 1:
            raise tm.InputError(f"give {option(scales[0])} or {option(scales[1])}, not both")
        if options.dated:
            options.require_own()
            if self.lengthen:
                raise tm.InputError("a dated tree is always to scale: leave out --lengthen")


@dataclass(frozen=True)
class PlotFlags(DrawingFlags):
    """Those, and whether a summary is dated."""

    dated: Annotated[bool, Option("--dated", help="Give the nodes the sample's ages, with intervals.")] = False
    offset: Annotated[float, Option(metavar="AGE", help="The youngest tip's age, if it is a fossil.")] = 0.0
    youngest: Annotated[str | None, Option(metavar="DATE", help="The youngest tip's date: ages become dates.")] = None
    time_unit: Annotated[
        str | None, Option(metavar="TEXT", help="The unit of ages. With Ma, the axis shows geological periods.")
    ] = None
    time_axis: Annotated[
        str | None, Option(metavar="ages|calendar|geological", help="By default as the unit or the tips' dates say.")
    ] = None

    def after(self, command: str) -> str:
        """The words of a command, with --dated if that was given."""
        return command + " --dated" * self.dated

    def prepare(self, sample: "tm.Sample") -> "tm.Sample":
        """The sample to solve: in units of time, if its summary is to be dated."""
        if self.dated:
            from treemeans.summaries.dating.ages import ready_to_date

            return ready_to_date(sample)
        from treemeans.trees.time.clocks import warn_of_mixed_units

        warn_of_mixed_units(sample)
        return sample

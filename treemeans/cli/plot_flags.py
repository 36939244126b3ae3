"""The flags that say whether a summary tree is dated, and how it is drawn."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

import treemeans as tm
from treemeans.cli.options import Rooting
from treemeans.options import Root
from treemeans.plot.options import PlotOptions
from treemeans.plot.timeline import timeline
from treemeans.trees.time.dates import checked_offset

Layout = Annotated[str | None, Option(metavar="rectangular|fan", help="By default a fan above 200 taxa.")]


@dataclass(frozen=True)
class PlotFlags:
    """Named as the fields of `PlotOptions`."""

    dated: Annotated[bool, Option("--dated", help="Give the nodes the sample's ages, with intervals.")] = False
    offset: Annotated[float, Option(metavar="AGE", help="The youngest tip's age, if it is a fossil.")] = 0.0
    youngest: Annotated[str | None, Option(metavar="DATE", help="The youngest tip's date: ages become dates.")] = None
    time_unit: Annotated[str | None, Option(metavar="TEXT", help="The unit of ages, such as Ma, for the axis.")] = None
    length_unit: Annotated[str | None, Option(metavar="TEXT", help="The unit of lengths, for the scale bar.")] = None
    layout: Layout = None
    colour_by: Annotated[str | None, Option(metavar="COLUMN", help="Colour the edges by a trait or a figure.")] = None
    pies: Annotated[bool, Option("--pies", help="Draw each edge's support and conflict as a pie.")] = False
    cladogram: Annotated[bool, Option("--cladogram", help="Set the tips level, and show no lengths.")] = False
    lengthen: Annotated[bool, Option("--lengthen", help="Draw short edges longer than they are, by dots.")] = False

    @property
    def given(self) -> list[str]:
        """The names of the flags that were given, but for `dated`."""
        return [name for name, value in vars(self).items() if value and name != "dated"]

    def options(self, root: Root) -> PlotOptions:
        """These flags as the pictures take them."""
        return PlotOptions(root.outgroup, root.midpoint, **vars(self))

    def check(self, rooting: Rooting, drawn: bool, dates_itself: bool = False) -> None:
        """Refuse flags that contradict each other or would be ignored, before anything is read."""
        options = self.options(Root(rooting.outgroup, rooting.midpoint))
        timeline(self.youngest, self.time_unit)
        checked_offset(self.offset)
        for name in self.given:
            flag = f"--{name.replace('_', '-')}"
            if name not in ("offset", "youngest") and not drawn:
                raise tm.InputError(f"{flag} is for a picture: add --plot FILE")
            if name in ("offset", "youngest", "time_unit") and not (self.dated or dates_itself):
                raise tm.InputError(f"{flag} is for a dated tree: add --dated")
        if self.dated:
            options.require_own()
            if self.lengthen:
                raise tm.InputError("a dated tree is always to scale: leave out --lengthen")

    def prepare(self, sample: "tm.Sample") -> "tm.Sample":
        """The sample to solve: in units of time, if its summary is to be dated."""
        if self.dated:
            from treemeans.summaries.dating.ages import ready_to_date

            return ready_to_date(sample)
        from treemeans.trees.time.clocks import warn_of_mixed_units

        warn_of_mixed_units(sample)
        return sample

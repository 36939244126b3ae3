"""The ticks and the title of a time axis. Nothing heavy is imported, so that the command line can check a date."""

import datetime
import math
import re
from typing import NamedTuple

from treemeans.errors import InputError, option
from treemeans.trees.time.dates import Date, decimal_year, youngest_year

__all__ = ["Date", "Timeline", "timeline"]

# The points that a tick needs for a number, and for a month or a day with its year.
NUMBER_ROOM, DATE_ROOM = 48, 66
# And those for each character of a number.
DIGIT_ROOM = 5.8
# The Ma in each unit of geological time, as people write it.
_GEOLOGICAL = {
    r"m(a|y|ya|yr|yrs)|millions? (of )?years( ago)?": 1.0,
    r"k(a|y|ya|yr|yrs)|thousands? (of )?years( ago)?": 1e-3,
    r"g(a|y|ya|yr|yrs)|billions? (of )?years( ago)?": 1e3,
}


class Timeline(NamedTuple):
    """How ages are labelled: as dates, given the `youngest` tip's as a decimal year, or else as they are, in `unit`.

    `offset` is the age of that tip, and `end` the age at which the axis ends, which is less if a tip's bar runs on.
    An axis that shows the geological time scale has the `ma` in its unit.
    """

    youngest: float | None = None
    unit: str | None = None
    offset: float = 0.0
    end: float = 0.0
    ma: float = 0.0

    def title(self, level: bool) -> str:
        """What the axis shows. Tips that are `level` are taken to be of the present, and an offset to count from it."""
        if self.youngest is not None:
            return "Date"
        origin = "present" if level or self.offset or self.ma else "youngest tip"
        return f"Time before the {origin}" + (f" ({self.unit})" if self.unit else "")

    def ticks(self, span: float, points: float) -> list[tuple[float, str]]:
        """Round times up to `span` before the axis's end, with their labels, which have so many `points` in all."""
        if self.youngest is None:
            return [(age - self.end, label) for age, label in _numbers(self.end, self.end + span, points, ",")]
        end = self.youngest + self.offset - self.end
        start = end - span
        in_calendar = start > datetime.MINYEAR and end < datetime.MAXYEAR
        dates = _dates(start, end, max(points / DATE_ROOM, 2)) if in_calendar else []
        # Where a year is long enough to take two ticks, but no month would fit, the ticks stay whole years.
        points = min(points, NUMBER_ROOM * span) if span > 2.5 else points
        return [(end - year, label) for year, label in dates or _numbers(start, end, points, "")]


def timeline(youngest: Date | None, unit: str | None, axis: str | None = None) -> Timeline:
    """The `Timeline` of a user's arguments."""
    ma = next((ma for form, ma in _GEOLOGICAL.items() if re.fullmatch(form, (unit or "").strip().lower())), 0.0)
    if axis == "geological":
        if youngest is not None or (unit and not ma):
            other = option("youngest") if youngest is not None else option("time_unit", unit)
            raise InputError(f"a geological axis needs ages in Ma, ka or Ga: it cannot go with {other}")
        return Timeline(None, unit or "Ma", ma=ma or 1.0)
    if axis == "calendar" and unit:
        raise InputError(f"a calendar axis is in years: leave out {option('time_unit')}")
    if youngest is None or axis == "ages":
        return Timeline(None, unit, ma=0.0 if axis else ma)
    if unit:
        raise InputError(f"a calendar axis is in years: give {option('youngest')} or {option('time_unit')}, not both")
    return Timeline(youngest_year(youngest))


def _numbers(start: float, end: float, points: float, thousands: str) -> list[tuple[float, str]]:
    # The least round step that leaves room. Round numbers are at most 2.5 times apart, so there is always a tick.
    least = (end - start) / max(points / NUMBER_ROOM, 2.5)
    unit = 10.0 ** math.floor(math.log10(least))
    step = unit * min(times for times in (1, 2, 5, 10) if times >= least / unit - 1e-9)
    values = (k * step for k in range(math.ceil(start / step), math.floor(end / step) + 1))
    ticks = [(value, f"{value:{thousands}.12g}".replace("-", "−")) for value in values]
    # Long numbers, such as ages in years, need more than the usual room.
    needed = DIGIT_ROOM * (1 + max((len(label) for _, label in ticks), default=0))
    return ticks[:: max(1, math.ceil(needed / (max(points, NUMBER_ROOM) * step / (end - start))))]


def _dates(start: float, end: float, most: float) -> list[tuple[float, str]]:
    """Days or months, as many as fit. None if the axis is so long that whole years will do."""
    if end - start > most / 2:
        return []
    first = datetime.date(math.floor(start), 1, 1).toordinal()
    days = [datetime.date.fromordinal(first + k) for k in range(math.ceil(366 * (end - math.floor(start))) + 1)]
    days = [day for day in days if start <= decimal_year(day) <= end]
    for step in (1, 2, 7, 14):
        if len(days[::step]) <= most:
            return [(decimal_year(day), f"{day.day} {day:%b %Y}") for day in days[::step]]
    for step in (1, 2, 3, 6):
        if len(months := [day for day in days if day.day == 1 and (day.month - 1) % step == 0]) <= most:
            return [(decimal_year(day), f"{day:%b %Y}") for day in months]
    return []

"""The ticks and the title of a time axis. Nothing heavy is imported, so that the command line can check a date."""

import calendar
import datetime
import math
from typing import NamedTuple

from treemeans.errors import InputError, option

Date = float | str | datetime.date
# The points that a tick needs for a number, and for a month or a day with its year.
NUMBER_ROOM, DATE_ROOM = 48, 66


class Timeline(NamedTuple):
    """How ages are labelled: as dates, given the `youngest` tip's as a decimal year, or else as they are, in `unit`."""

    youngest: float | None = None
    unit: str | None = None

    def title(self, level: bool) -> str:
        """What the axis shows. Tips that are `level` are taken to be of the present."""
        if self.youngest is not None:
            return "Date"
        return f"Time before the {'present' if level else 'youngest tip'}" + (f" ({self.unit})" if self.unit else "")

    def ticks(self, oldest: float, points: float) -> list[tuple[float, str]]:
        """Round ages from 0 to `oldest`, each with its label, for an axis whose labels have so many `points`."""
        if self.youngest is None:
            return _numbers(0, oldest, points, ",")
        start, end = self.youngest - oldest, self.youngest
        in_calendar = start > datetime.MINYEAR and end < datetime.MAXYEAR
        dates = _dates(start, end, max(points / DATE_ROOM, 2)) if in_calendar else []
        # Where a year is long enough to take two ticks, but no month would fit, the ticks stay whole years.
        points = min(points, NUMBER_ROOM * oldest) if oldest > 2.5 else points
        return [(end - year, label) for year, label in dates or _numbers(start, end, points, "")]


def timeline(youngest: Date | None, unit: str | None) -> Timeline:
    """The `Timeline` of a user's arguments."""
    if youngest is None:
        return Timeline(None, unit)
    if unit:
        raise InputError(f"a calendar axis is in years: give {option('youngest')} or {option('time_unit')}, not both")
    if isinstance(youngest, datetime.date):
        return Timeline(_year(youngest))
    try:
        # Eight digits would pass for a year as well as for a date.
        if isinstance(youngest, str) and ("-" in youngest[1:] or (youngest.isdigit() and len(youngest) == 8)):
            return Timeline(_year(datetime.date.fromisoformat(youngest)))
        if math.isfinite(year := float(youngest)):
            return Timeline(year)
    except (TypeError, ValueError):
        pass
    wanted = "a date such as 2009-12-25, or a year such as 2009.98"
    raise InputError(f"{option('youngest')} takes {wanted}, not {youngest!r}")


def _year(day: datetime.date) -> float:
    return day.year + (day.timetuple().tm_yday - 1) / (365 + calendar.isleap(day.year))


def _numbers(start: float, end: float, points: float, thousands: str) -> list[tuple[float, str]]:
    # The least round step that leaves room. Round numbers are at most 2.5 times apart, so there is always a tick.
    least = (end - start) / max(points / NUMBER_ROOM, 2.5)
    unit = 10.0 ** math.floor(math.log10(least))
    step = unit * min(times for times in (1, 2, 5, 10) if times >= least / unit - 1e-9)
    values = (k * step for k in range(math.ceil(start / step), math.floor(end / step) + 1))
    return [(value, f"{value:{thousands}.10g}".replace("-", "−")) for value in values]


def _dates(start: float, end: float, most: float) -> list[tuple[float, str]]:
    """Days or months, as many as fit. None if the axis is so long that whole years will do."""
    if end - start > most / 2:
        return []
    first = datetime.date(math.floor(start), 1, 1).toordinal()
    days = [datetime.date.fromordinal(first + k) for k in range(math.ceil(366 * (end - math.floor(start))) + 1)]
    days = [day for day in days if start <= _year(day) <= end]
    for step in (1, 2, 7, 14):
        if len(days[::step]) <= most:
            return [(_year(day), f"{day.day} {day:%b %Y}") for day in days[::step]]
    for step in (1, 2, 3, 6):
        if len(months := [day for day in days if day.day == 1 and (day.month - 1) % step == 0]) <= most:
            return [(_year(day), f"{day:%b %Y}") for day in months]
    return []

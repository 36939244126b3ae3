"""Days and decimal years. Nothing heavy is imported, so that the command line can check a date."""

import calendar
import datetime
import math

from treemeans.errors import InputError, option

Date = float | str | datetime.date
DAYS_IN_A_YEAR = 365.25


def decimal_year(day: datetime.date) -> float:
    """The start of a day, as BEAST counts it."""
    return day.year + (day.timetuple().tm_yday - 1) / (365 + calendar.isleap(day.year))


def nearest_day(year: float) -> str | None:
    """A decimal year as 2009-12-25, if it is within the calendar."""
    if not datetime.MINYEAR <= year < datetime.MAXYEAR:
        return None
    whole = math.floor(year)
    days = round((year - whole) * (365 + calendar.isleap(whole)))
    return (datetime.date(whole, 1, 1) + datetime.timedelta(days)).isoformat()


def youngest_year(youngest: Date) -> float:
    """What a user gave as the date of the youngest tip, as a decimal year."""
    if isinstance(youngest, datetime.date):
        return decimal_year(youngest)
    try:
        text = youngest.replace("/", "-") if isinstance(youngest, str) else ""
        # Eight digits would pass for a year as well as for a date.
        if "-" in text[1:] or (text.isdigit() and len(text) == 8):
            return decimal_year(datetime.date.fromisoformat(text))
        if math.isfinite(year := float(youngest)):
            return year
    except (TypeError, ValueError):
        pass
    wanted = "a date such as 2009-12-25, or a year such as 2009.98"
    raise InputError(f"{option('youngest')} takes {wanted}, not {youngest!r}")


def checked_offset(offset: float) -> float:
    """What a user gave as the age of the youngest tip."""
    try:
        if 0 <= (age := float(offset)) < math.inf:
            return age
    except (TypeError, ValueError):
        pass
    raise InputError(f"{option('offset')} takes the age of the youngest tip, which is 0 or more, not {offset!r}")

"""The dates at the ends of tips' names, and the calendar that they give to ages in years."""

import calendar
import datetime
import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from treemeans.arrays import Floats
from treemeans.errors import InputWarning, option
from treemeans.trees.time.dates import DAYS_IN_A_YEAR, decimal_year, nearest_day

# Programs differ by up to this many years on the decimal year of a day: some take its start, and some its noon.
DAY_SLACK = 1.5 / DAYS_IN_A_YEAR
# And by this share of an age, since some take every year to have 365 days.
YEAR_SLACK = 1e-3
# This share of the names must fit. The rest may be mistyped, or have been corrected for the analysis.
FITTING = 0.8
# The dates that fit must span so many times their slack. If they are all alike, they do not show that ages are years.
LEAST_SPAN = 4

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR, _DAY, _MONTH = r"(?P<year>[12]\d{3})", r"(?P<day>\d\d?|xx)", rf"(?P<month>\d\d?|xx|{'|'.join(_MONTHS)})"
_APART = r"[-/._ ]"
_YEAR_FIRST = [
    rf"{_YEAR}{_APART}{_MONTH}{_APART}{_DAY}",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
    rf"{_YEAR}(?P<fraction>\.\d+)",
    rf"{_YEAR}[-/_]{_MONTH}",
    _YEAR,
]
# Each is a list of the forms that one set of names may mix. Whether 03-04-2009 is in March shows only in the ages.
_CONVENTIONS = [
    [re.compile(rf"(?<!\d){form}$", re.IGNORECASE | re.ASCII) for form in forms]
    for forms in (
        [rf"{_DAY}{_APART}{_MONTH}{_APART}{_YEAR}", *_YEAR_FIRST],
        [rf"{_MONTH}{_APART}{_DAY}{_APART}{_YEAR}", *_YEAR_FIRST],
        _YEAR_FIRST,
    )
]
# No date is longer than so many characters.
_LONGEST = 32


class Named(NamedTuple):
    """A date in decimal years: its `start`, the `length` of a whole month or year or else 0, and its rounding."""

    start: float
    length: float = 0.0
    slack: float = DAY_SLACK


class Fit(NamedTuple):
    """The date of the age 0 by the names, and the limits that they set to it. It is None if they only set limits."""

    year: float | None
    earliest: float
    latest: float


def year_of_age_zero(names: Sequence[str], ages: Floats, given: float | None) -> float | None:
    """The date of the age 0: that `given`, or else the one that the names show. These tips' ages are all known."""
    readings = [[_date_in(name[-_LONGEST:], forms) for name in names] for forms in _CONVENTIONS[-1:]]
    if any(date and date.length == 1 for date in readings[0]):
        readings += ([_date_in(name[-_LONGEST:], forms) for name in names] for forms in _CONVENTIONS[:-1])
    fit = _best_fit(readings, ages)
    if given is None:
        return fit.year if fit else None
    if fit and not fit.earliest <= given <= fit.latest:
        shown = (
            f"{nearest_day(fit.year)} ({fit.year:.7g})"
            if fit.year
            else f"about {fit.earliest / 2 + fit.latest / 2:.5g}"
        )
        message = f"{option('youngest')} says {given:.7g}, but by the tips' names the youngest is from {shown}"
        warnings.warn(f"{message}: the dates follow {option('youngest')}", InputWarning, stacklevel=4)
    elif not fit and _best_fit(readings, ages / DAYS_IN_A_YEAR):
        message = f"by the tips' names the ages are in days, but {option('youngest')} takes them to be years"
        warnings.warn(f"{message}: the dates are wrong", InputWarning, stacklevel=4)
    return given


def _date_in(name: str, forms: Sequence[re.Pattern[str]]) -> Named | None:
    for form in forms:
        if found := form.search(name):
            try:
                return _named(**found.groupdict())
            except ValueError:  # There is no such day, so another form may fit.
                continue
    return None


def _named(year: str, month: str = "xx", day: str = "xx", fraction: str = "") -> Named:
    if fraction:
        return Named(float(year + fraction), 0.0, max(DAY_SLACK, 10.0 ** (1 - len(fraction))))
    if month.lower() == "xx":
        return Named(float(year), 1.0)
    number = int(month) if month.isdigit() else _MONTHS.index(month.lower()) + 1
    if day.isdigit():
        return Named(decimal_year(datetime.date(int(year), number, int(day))))
    start = decimal_year(datetime.date(int(year), number, 1))
    return Named(start, calendar.monthrange(int(year), number)[1] / DAYS_IN_A_YEAR)


def _best_fit(readings: Sequence[Sequence[Named | None]], ages: Floats) -> Fit | None:
    fits = [fit for dates in readings if (fit := _fit(dates, ages))]
    return min(fits, key=lambda fit: (fit.year is None, fit.latest - fit.earliest), default=None)


def _fit(dates: Sequence[Named | None], ages: Floats) -> Fit | None:
    """Each name gives a date to the age 0. They fit if those agree."""
    named = [place for place, date in enumerate(dates) if date]
    if len(named) < max(2, len(dates) / 2):
        return None
    (start, length, slack), ages = np.array([dates[place] for place in named]).T, ages[named]
    zero, slack = start + ages, slack + YEAR_SLACK * np.minimum(ages, np.ptp(start))
    # Years of 365 days drift from the calendar on both sides of the middle date, so the youngest tips do too.
    leeway = np.maximum(slack, DAY_SLACK + YEAR_SLACK * np.abs(start - np.median(start)))
    # Whole months and years have no say if there are exact dates. Else they may have been entered as their starts.
    finest = length < length.min() + DAY_SLACK * 3
    for voters, exact in ((finest, True), (np.ones(len(zero), np.bool_), False)):
        middle = np.median((zero if exact else zero + length / 2)[voters])
        within = (zero - leeway <= middle) & (middle <= zero + length + leeway)
        agreeing = voters & (np.abs(zero - middle) <= leeway) if exact else within
        if within.mean() < FITTING or agreeing.sum() < FITTING * voters.sum():
            continue
        # A whole year says nothing of the unit of ages unless another is well apart from it.
        spanned = start[within].max() - (start + length * ~(agreeing & exact))[within].min()
        if spanned > LEAST_SPAN * np.median(slack[within]):
            youngest = np.flatnonzero(agreeing)[ages[agreeing].argmin()]
            limits = zero[youngest] - slack[youngest], zero[youngest] + length[youngest] + slack[youngest]
            return Fit(float(zero[youngest]) if exact else None, *map(float, limits))
    return None

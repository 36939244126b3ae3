"""What the columns of a dated tree say of its scale of time, whether we dated it or it was read from a file."""

from itertools import compress

from treemeans.trees.node_table import AGE, NodeTable

# The least and the greatest age; and the mean age as a decimal year, with its interval, and as a day.
AGE_RANGE, DATE, DATE_INTERVAL, DAY = "height_range", "date", "date_95%_HPD", "calendar_date"
# Dates and ages that were written with few digits add up to the same year to within this many years.
DATE_ROUNDING = 0.01


def tip_ranges(table: NodeTable) -> list[tuple[float, float]]:
    """The least and the greatest age of each tip."""
    ranges = table.columns.get(AGE_RANGE, [None] * len(table))
    pairs = compress(zip(table[AGE], ranges, strict=True), table.taxon >= 0)
    return [ends if isinstance(ends, tuple) and len(ends) == 2 else (age, age) for age, ends in pairs]


def known_tips(table: NodeTable) -> int:
    """How many tips have one age in all the trees that were summed up."""
    return sum(least == greatest for least, greatest in tip_ranges(table))


def youngest_age(table: NodeTable) -> float:
    """The age that the youngest tip was given. With no tips of known date, that is another tip in each tree."""
    if known_tips(table) > 1:
        return float(min(compress(table[AGE], table.taxon >= 0)))
    return float(min(least for least, _ in tip_ranges(table)))


def year_zero(table: NodeTable) -> float | None:
    """The decimal year of the age 0, if the nodes have dates that go with their ages."""
    if DATE not in table or not all(isinstance(one, int | float) for one in (*table[DATE], *table[AGE])):
        return None
    years = [date + age for date, age in zip(table[DATE], table[AGE], strict=True)]
    return float(years[0]) if max(years) - min(years) <= DATE_ROUNDING else None

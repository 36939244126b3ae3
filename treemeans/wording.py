"""Numbers in words, for messages, pictures and reprs alike. Nothing heavy is imported here."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context


def counted(count: int, one: str, many: str = "") -> str:
    """A number and its noun."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def percent(share: float) -> str:
    """A positive share, which is never shown as 0."""
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"


def at_most(bound: float | None, digits: int = 2) -> str:
    """An upper bound in a few digits, rounded up so that it stays true."""
    return "unknown" if bound is None else _rounded(bound, digits, ROUND_CEILING)


def at_least(bound: float, digits: int = 6) -> str:
    """A lower bound in a few digits, rounded down so that it stays true."""
    return _rounded(bound, digits, ROUND_FLOOR)


def _rounded(bound: float, digits: int, direction: str) -> str:
    # From its shortest digits, since the float 1.1 is a little above 1.1 and would become 1.2. Adding 0 turns −0 to 0.
    return f"{float(Context(digits, direction).create_decimal(repr(float(bound)))) + 0:.{digits}g}"

"""When two names are one taxon, and how names appear in messages."""

import unicodedata
from collections.abc import Sequence


def spelling(name: str) -> str:
    """A name with its letter case, but with no difference between underscore and space."""
    return unicodedata.normalize("NFC", name).replace("_", " ")


def name_key(name: str) -> str:
    """What identifies a taxon, and sorts the taxa."""
    return spelling(name).casefold()


def listing(names: Sequence[str], most: int = 8) -> str:
    """The first few names, and a count of the rest."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")

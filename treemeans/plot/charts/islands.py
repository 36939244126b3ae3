"""The colours that islands give to the trees in a picture of a sample."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from treemeans.arrays import Flags, Ints
from treemeans.errors import InputError, worded
from treemeans.plot.palette import GREY, INK, SERIES
from treemeans.stats.divisions.results import Division, Islands
from treemeans.stats.divisions.search import Partition

# Ink is kept for what is drawn over the trees.
COLOURS = tuple(colour for colour in SERIES if colour != INK)


class Colouring(NamedTuple):
    """Each tree's island, as `Division.labels`; the islands' shares; and a note if there are other divisions."""

    labels: Ints
    shares: Sequence[float]
    note: str = ""

    def take(self, rows: Ints | Flags) -> "Colouring":
        """That of some of the trees."""
        return self._replace(labels=self.labels[rows])

    def groups(self) -> list[tuple[str, Flags, str]]:
        """The label, the trees and the colour of each island that has any, and then of the trees that are left."""
        found = [
            (f"island {number} ({share:.0%})", self.labels == number, colour)
            for number, (share, colour) in enumerate(zip(self.shares, COLOURS, strict=False), 1)
        ]
        first, last = len(COLOURS) + 1, len(self.shares)
        smaller = f"island {first}" if first == last else f"islands {first} to {last}"
        rest = "on no island" if first > last else smaller + ", or none" * bool((self.labels < 1).any())
        found.append((rest, (self.labels < 1) | (self.labels > len(COLOURS)), GREY))
        return [group for group in found if group[1].any()]


def colouring_of(islands: Islands | Division | None, trees: int) -> Colouring | None:
    """That of a user's argument, for a sample of so many trees."""
    if not isinstance(islands, Islands | Division | None):
        wanted = "what treemeans.stats.islands returns, or one of its divisions"
        raise InputError(f"islands takes {wanted}, not a {type(islands).__name__}")
    found = chosen(islands.divisions if isinstance(islands, Islands) else [islands] if islands else [], None)
    if found and len(found.labels) != trees:
        raise InputError(f"the islands are of {len(found.labels):,} trees, and the picture is of {trees:,}")
    return found


def chosen(divisions: Sequence[Division] | Sequence[Partition], number: int | None) -> Colouring | None:
    """That of the division of this number, from 1. By default the first, if there is one. With 0, none."""
    if number and number > len(divisions):
        raise InputError(f"there is no division {number}: the sample has {len(divisions)}")
    if number == 0 or not divisions:
        return None
    own, another = divisions[(number or 1) - 1], worded("--division N", "islands=found.divisions[n]")
    shares = np.asarray(own.shares if isinstance(own, Partition) else [island.share for island in own.islands])
    note = f"These islands are of division {number or 1}, of the sample's {len(divisions)}: {another} shows another."
    return Colouring(own.labels, shares.tolist(), note * (len(divisions) > 1))

"""Options that travel together, from a command or a public function to the code that acts on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from treemeans.errors import InputError, option

Outgroup = str | Sequence[str] | None


@dataclass(frozen=True)
class SolverOptions:
    """Named as the keyword arguments of `treemeans.mean`."""

    tol: float = 1e-10
    max_geodesics: int | None = None
    threads: int | None = None
    seed: int = 0
    scheduler: Any = None


@dataclass(frozen=True)
class Root:
    """Where a tree that is written or drawn has its root: on the edge to an outgroup, at its midpoint, or as it is."""

    outgroup: Outgroup = None
    midpoint: bool = False

    def __post_init__(self) -> None:
        if self.outgroup and self.midpoint:
            raise InputError(f"give {option('outgroup')} or {option('midpoint')}, not both")

    @property
    def moves(self) -> bool:
        """Whether the tree's own root is to be given up."""
        return bool(self.outgroup) or self.midpoint

    def require_own(self) -> None:
        """Refuse to move the root of a dated tree."""
        if self.moves:
            remedy = f"leave out {option('outgroup')} and {option('midpoint')}"
            raise InputError(f"a dated tree's root cannot move: {remedy}")

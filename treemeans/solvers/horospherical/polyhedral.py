"""Horospherically polyhedral objectives (Lewis, López-Acedo and Nicolae 2024, Definition 3.2)."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Generic

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Floats
from treemeans.errors import InputError
from treemeans.pickles import public
from treemeans.points import point_of
from treemeans.spaces.gather import numbers
from treemeans.spaces.manifolds.busemann import Busemann
from treemeans.spaces.orthants.busemann import ConeBusemann
from treemeans.spaces.protocols import P


@public("treemeans.solvers")
class BusemannEnvelope(Generic[P]):
    """The objective max (scalesᵢ · bᵢ(x) + offsetsᵢ), for `horospherical_descent`.

    `functions` are Busemann functions of one space, from its `busemann`. In Euclidean space they are affine, and
    this is a polyhedral function. With scales of 1 and no offsets, it is negative just where the horoballs meet.
    """

    def __init__(
        self, functions: Iterable[Busemann[P] | ConeBusemann[P]], scales: ArrayLike = 1.0, offsets: ArrayLike = 0.0
    ) -> None:
        self.functions = list(functions) if isinstance(functions, Iterable) else []
        if not self.functions or not all(isinstance(function, Busemann | ConeBusemann) for function in self.functions):
            raise InputError("give a list of one or more Busemann functions, each from a space's busemann()")
        first, space = self.functions[0], self.functions[0].space
        if other := next((function.space for function in self.functions if function.space != space), None):
            raise InputError(f"the Busemann functions must be on one space, not on {space!r} and {other!r}")
        self.cost, self.accept, self.geodesic = len(self.functions), first.accept, first.geodesic
        for function in self.functions:
            self.accept(function.point)  # Trees of one space may still differ in their taxa.
        self.scales = numbers("scales", scales, self.cost)
        self.offsets = numbers("offsets", offsets, self.cost, signed=True)
        self.lipschitz = float(self.scales.max())

    def __repr__(self) -> str:
        return f"<BusemannEnvelope of {self.cost} functions>"

    def __call__(self, point: Any) -> float:
        """The value at a point."""
        return float(self._values(self.accept(point_of(point))).max())

    def error_at(self, point: P) -> float:
        """The most that rounding can have changed the value at a checked point."""
        return float((self.scales * [function.error_at(point) for function in self.functions]).max())

    def support(self, point: P, step: float) -> tuple[float, P | None]:
        """Step along the ray that is asymptotic to one that attains the maximum (Example 4.5)."""
        values = self._values(point)
        top = int(np.argmax(values))
        return float(values[top]), self.functions[top].descend(point, step) if self.scales[top] else None

    def _values(self, point: P) -> Floats:
        values: Floats = np.array([function.value(point) for function in self.functions])
        return self.scales * values + self.offsets

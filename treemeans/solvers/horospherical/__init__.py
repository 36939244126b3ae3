"""The subgradient method of Lewis, López-Acedo and Nicolae, which steps along the rays of horoballs."""

from treemeans.solvers.horospherical.descent import Descent, Supported

__all__ = ["Descent", "Supported"]

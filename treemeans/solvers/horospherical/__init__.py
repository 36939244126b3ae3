"""The subgradient method of Lewis, López-Acedo and Nicolae, which steps along the rays of horoballs."""

from treemeans.pickles import moved_from
from treemeans.solvers.horospherical.descent import Descent, Supported

__all__ = ["Descent", "Supported"]


__getattr__ = moved_from(__name__)

from .cubes import CubeComplex as CubeComplex
from .euclidean import Euclidean as Euclidean
from .manifolds.hyperbolic import Hyperbolic as Hyperbolic
from .manifolds.positive import PositiveDefinite as PositiveDefinite
from .manifolds.product import Product as Product
from .metric_tree import MetricTree as MetricTree
from .orthants.space import OrthantSpace as OrthantSpace
from .tree_space import TreeSpace as TreeSpace

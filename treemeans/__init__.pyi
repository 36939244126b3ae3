from . import plot as plot
from . import solvers as solvers
from . import spaces as spaces
from . import stats as stats
from . import studies as studies
from .balls import distance_to_intersection as distance_to_intersection
from .balls import intersect_balls as intersect_balls
from .centres import check as check
from .centres import circumcenter as circumcenter
from .centres import consensus as consensus
from .centres import mean as mean
from .centres import median as median
from .centres import power_mean as power_mean
from .dating import dated as dated
from .errors import InputError as InputError
from .errors import InputWarning as InputWarning
from .io.reader import read as read
from .io.writer import write as write
from .metric import distance as distance
from .metric import distance_matrix as distance_matrix
from .metric import geodesic as geodesic
from .solvers.result import Result as Result
from .trees.ages import DatedTree as DatedTree
from .trees.clocks import in_time as in_time
from .trees.sample import Sample as Sample
from .trees.tree import Tree as Tree

__version__: str

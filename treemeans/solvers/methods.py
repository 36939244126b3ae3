"""The list of methods: what each solves, what it needs of a space, and where it lives."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from importlib import import_module
from operator import attrgetter
from typing import Any, TypeVar

from treemeans.errors import InputError
from treemeans.solvers.problems import Problem, Settings
from treemeans.solvers.result import Result
from treemeans.spaces.forks import Forked
from treemeans.spaces.manifolds.cloud import ManifoldCloud
from treemeans.spaces.protocols import Cellular, Cloud, Surveyed
from treemeans.spaces.rounding import require_range

P = TypeVar("P")

BALLS = ("circumcenter", "intersection of balls")
ALL = ("mean", "median", "power mean", *BALLS)


@dataclass(frozen=True)
class Method:
    """A solver for the `problems` named, on clouds that follow the protocol `needs`.

    `home` is "module:function" in this package, and is imported when it is first run. The function takes a cloud,
    a problem, settings and any `options`. `when` is any further test of the cloud.
    """

    name: str
    home: str
    problems: Collection[str] = ALL
    needs: type = object
    options: dict[str, Any] = field(default_factory=dict)
    when: Callable[[Any], bool] = lambda cloud: True

    def fits(self, cloud: Cloud[Any], problem: Problem) -> bool:
        """Whether it solves this problem on this cloud."""
        return problem.name in self.problems and isinstance(cloud, self.needs) and self.when(cloud)

    def __call__(self, cloud: Cloud[P], problem: Problem, settings: Settings) -> Result[P]:
        """Run it."""
        require_range(cloud)
        module, function = self.home.split(":")
        solve: Callable[..., Result[P]] = getattr(import_module(f"{__package__}.{module}"), function)
        return replace(solve(cloud, problem, settings, **self.options), method=self.name)


# Where several have one name, the first that fits is run.
METHODS = (
    Method("auto", "active_set.certified:solve", needs=Surveyed),
    Method("auto", "edgewise:solve", needs=Forked),
    Method("auto", "cutting_planes.steered:solve", needs=Cellular, options={"method": "proximal-bundle"}),
    *(
        Method(name, "cutting_planes.decomposition:solve", needs=Cellular, options={"method": name})
        for name in ("ellipsoid", "level", "proximal-bundle", "dual-level", "subgradient")
    ),
    Method("horospherical", "horospherical.descent:solve", BALLS),
    Method("sturm", "baselines:sturm", ["mean"]),
    Method("cyclic-proximal", "baselines:cyclic_proximal", ["mean", "median"]),
    Method("newton", "interior.centres:newton", ["mean"], ManifoldCloud),
    *(
        Method(name, "interior.centres:interior_point", problems, ManifoldCloud, {"short": short}, when)
        for name, short in (("interior-point", False), ("short-step", True))
        # The median has a barrier only in constant curvature.
        for problems, when in ((["mean", *BALLS], Method.when), (["median"], attrgetter("space.constant_curvature")))
    ),
)


def choose(name: str, cloud: Cloud[Any], problem: Problem) -> Method:
    """The method of this name, or an error that lists those that fit."""
    if found := next((method for method in METHODS if method.name == name and method.fits(cloud, problem)), None):
        return found
    fitting = [method for method in METHODS if method.fits(cloud, problem)]
    known = any(method.name == name for method in METHODS)
    fault = f"the method {name!r} does not fit" if known else f"there is no method {name!r} for"
    names = ", ".join(dict.fromkeys(method.name for method in fitting)) or "none"
    raise InputError(f"{fault} the {problem.name} in this space: the methods are {names}")

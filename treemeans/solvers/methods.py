"""The list of methods: what each solves, what it needs of a space, and where it lives."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from operator import attrgetter
from pkgutil import resolve_name
from typing import Any, cast

from treemeans.errors import InputError
from treemeans.points import point_of
from treemeans.solvers.certificate import Evidence, certify
from treemeans.solvers.ledger import Ledger
from treemeans.solvers.problems import Convex, Nearest, Problem, Settings
from treemeans.solvers.result import Result
from treemeans.spaces.forks import Forked
from treemeans.spaces.manifolds.protocol import Framed
from treemeans.spaces.protocols import Cellular, Cloud, P, Restricted, Surveyed, follows, lacks_taxa
from treemeans.spaces.rounding import require_range

BALLS = ("circumcenter", "intersection of balls")
POWERS = ("mean", "median", "power mean")
ALL = (*POWERS, *BALLS, Convex.name)


@dataclass(frozen=True)
class Method:
    """A solver for the `problems` named, on clouds that follow the protocol `needs`.

    `home` is "module:function" in this package, and is imported when it is first run. The function takes a cloud,
    a problem, settings, a ledger and any `variant`, and returns `Evidence`. `when` is any further test of the cloud.
    """

    name: str
    home: str
    problems: Collection[str] = ALL
    needs: type = object
    variant: "str | Method | None" = None
    when: Callable[[Any], bool] = lambda cloud: True

    def fits(self, cloud: Cloud[Any], problem: Problem | Nearest) -> bool:
        """Whether it solves this problem on this cloud."""
        in_reach = follows(cloud, self.needs) and (self.needs is Restricted or not lacks_taxa(cloud))
        return problem.name in self.problems and in_reach and self.when(cloud)

    def load(self) -> Callable[..., Evidence[Any]]:
        """Its function."""
        return cast(Callable[..., Evidence[Any]], resolve_name(f"{__package__}.{self.home}"))

    def __call__(self, cloud: Cloud[P], problem: Problem | Nearest, settings: Settings, ledger: Ledger) -> Evidence[P]:
        """Run it."""
        require_range(cloud)
        return self.load()(cloud, problem, settings, ledger, *filter(None, [self.variant]))


# Where several have one name, the first that fits is run.
METHODS: tuple[Method, ...] = (
    Method("auto", "active_set.certified:solve", needs=Surveyed),
    Method("auto", "topology_search.solve:solve", POWERS, Restricted),
    Method("auto", "edgewise:solve", needs=Forked),
    Method("auto", "cutting_planes.steered:solve", needs=Cellular, variant="proximal-bundle"),
    *(
        Method(name, "cutting_planes.decomposition:solve", needs=Cellular, variant=name)
        for name in ("ellipsoid", "level", "proximal-bundle", "dual-level", "subgradient")
    ),
    Method("horospherical", "horospherical.descent:solve", BALLS),
    Method("sturm", "baselines:sturm", ["mean"]),
    Method("cyclic-proximal", "baselines:cyclic_proximal", ["mean", "median"]),
    Method("newton", "interior.centres:solve", ["mean"], Framed, "newton"),
    *(
        Method(name, "interior.centres:solve", problems, Framed, name, when)
        for name in ("interior-point", "short-step")
        # The median has a barrier only in constant curvature.
        for problems, when in ((["mean", *BALLS], Method.when), (["median"], attrgetter("space.constant_curvature")))
    ),
)
# Any method that finds a point in all the balls also finds the nearest such point.
METHODS += (
    Method("auto", "intersection:by_duality", [Nearest.name], Surveyed),
    *(
        replace(method, home="intersection:by_bisection", problems=[Nearest.name], variant=method)
        for method in METHODS
        if "intersection of balls" in method.problems
    ),
)


def solve(cloud: Cloud[P], problem: Problem | Nearest, settings: Settings, name: str, start: Any = None) -> Result[P]:
    """Run the method of this name from a user's `start`, if there is one, and certify what it found."""
    method = choose(name, cloud, problem)
    if start is not None:
        try:
            settings = replace(settings, start=cloud.accept(point_of(start)))
        except InputError as error:
            raise InputError(f"the start: {error.cause}") from None
    # The ledger starts the clock, and an import is no part of a method's time.
    method.load()
    ledger = Ledger(settings.budget)
    return certify(cloud, problem, method(cloud, problem, settings, ledger), ledger, settings.tol, name)


def choose(name: str, cloud: Cloud[Any], problem: Problem | Nearest) -> Method:
    """The method of this name, or an error that lists those that fit."""
    if found := next((method for method in METHODS if method.name == name and method.fits(cloud, problem)), None):
        return found
    known = any(method.name == name for method in METHODS)
    fault = f"the method {name!r} does not fit" if known else f"there is no method {name!r} for"
    names = ", ".join(dict.fromkeys(method.name for method in METHODS if method.fits(cloud, problem))) or "none"
    where = "of trees that lack taxa" if lacks_taxa(cloud) else "in this space"
    raise InputError(f"{fault} the {problem.name} {where}: the methods are {names}")

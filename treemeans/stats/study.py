"""The statistics of one sample of trees, each worked out once, with the warnings that a reader needs."""

import warnings
from functools import cached_property

from treemeans.consensus_trees import consensus
from treemeans.errors import InputError, InputWarning
from treemeans.options import SolverOptions
from treemeans.solvers.result import Result
from treemeans.spaces.tree_space import TreeSpace
from treemeans.stats.chains.blocks import is_mcmc
from treemeans.stats.chains.diagnosis import Diagnosis, diagnose
from treemeans.stats.divisions.search import Partition, partitions
from treemeans.stats.inputs import CENTRES, gather, solve
from treemeans.stats.outliers.spread import Spread, spread
from treemeans.stats.polytomies.stickiness import Stickiness, stickiness
from treemeans.stats.resampling import Bootstrap, bootstrap
from treemeans.stats.rogue_taxa.finding import Rogues, rogues
from treemeans.trees.sample import Sample
from treemeans.trees.tree import Tree
from treemeans.trees.weights import shares_of
from treemeans.wording import counted

FEWEST_TO_RESAMPLE = 10
# With fewer blocks than this, the bootstrap's radius is typically a fifth too large or more.
FEW_BLOCKS = 16


class Study:
    """The `mean` may be known already."""

    def __init__(
        self, sample: Sample, space: TreeSpace, solving: SolverOptions, mean: Result[Tree] | None = None
    ) -> None:
        self.sample, self.space, self.solving = sample, space, solving
        self.threads, self.seed = solving.threads, solving.seed
        # Trees that lack taxa lie in no one space, so they have no circumcenter, no map and no experiments.
        self.complete = sample.present is None
        self.solved = {} if mean is None else {"mean": mean}
        self._bootstraps: dict[int, Bootstrap] = {}

    def centre(self, name: str = "mean") -> Result[Tree]:
        """The mean, median or circumcenter."""
        if name not in self.solved:
            # The mean is much nearer to the median than a solver's own guess, and halves its work.
            start = self.solved.get("mean") if name == "median" and self.complete else None
            cloud = gather(self.sample, None, self.space, 1, gaps=True)
            self.solved[name] = solve(name, cloud, self.space, self.solving, start)
            if not self.solved[name].converged:
                _warn(f"the {name} did not converge, so the best tree found is used in its place")
        return self.solved[name]

    @property
    def centres(self) -> dict[str, Tree]:
        """Those that the sample has, by name."""
        names = [name for name in CENTRES if name != "circumcenter" or self.complete]
        return {name: self.centre(name).point for name in names}

    @cached_property
    def summaries(self) -> dict[str, Tree]:
        """The centres and, of complete trees, the majority-rule tree."""
        return self.centres | ({"majority rule": consensus(self.sample)} if self.complete else {})

    @cached_property
    def spread(self) -> Spread:
        """The distances to the mean."""
        return spread(self.sample, space=self.space, centre=self.centre(), threads=self.threads)

    @cached_property
    def diagnosis(self) -> Diagnosis | None:
        """That of the MCMC runs, if the sample is such and they can be diagnosed."""
        if not is_mcmc(self.sample):
            return None
        mean = self.centre()
        try:
            return diagnose(self.sample, mean=mean, space=self.space, threads=self.threads, seed=self.seed)
        except InputError as error:
            _warn(f"the MCMC runs are not diagnosed: {error}")
            return None

    @cached_property
    def rogues(self) -> Rogues:
        """The taxa that spoil the consensus."""
        return rogues(self.sample)

    @cached_property
    def partitions(self) -> list[Partition]:
        """The islands, without their means."""
        return partitions(self.sample, shares_of(self.sample))

    def stickiness(self, splits: int) -> Stickiness:
        """The mean's polytomies."""
        return stickiness(
            self.sample, mean=self.centre(), splits=splits, space=self.space, threads=self.threads, seed=self.seed
        )

    def bootstrap(self, replicates: int) -> Bootstrap:
        """The bootstrap of the mean."""
        if replicates in self._bootstraps:
            return self._bootstraps[replicates]
        self._bootstraps[replicates] = found = bootstrap(
            self.sample,
            space=self.space,
            replicates=replicates,
            mean=self.centre(),
            threads=self.threads,
            seed=self.seed,
            scheduler=self.solving.scheduler,
        )
        if replicates < 19:
            _warn("with under 19 bootstrap replicates the 95% radius comes out too small: ask for more")
        if (size := 1 / float(self.spread.weights @ self.spread.weights)) < FEWEST_TO_RESAMPLE - 0.5:
            trees = counted(round(size), "tree")
            _warn(f"the sample counts as only {trees}, which is too few for a bootstrap: its support is too high")
        if found.block > 1 and (blocks := len(self.sample) // found.block) < FEW_BLOCKS:
            cause = f"successive trees are alike, so they are resampled in blocks, and there are only about {blocks}"
            _warn(f"{cause}: the bootstrap's 95% radius is rough")
        if not found.converged:
            _warn("the means of some bootstrap replicates did not converge, so the best trees found are used for them")
        return found


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)

"""Which summary trees suit a sample, each with the figures that the command which writes it would give it."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import treemeans as tm
from treemeans.errors import option, worded
from treemeans.plot.options import PlotOptions
from treemeans.report.agreement import WELL_SUPPORTED
from treemeans.report.gaps import poorly_resolved
from treemeans.report.quartets import undecided_edges
from treemeans.stats.chains.blocks import is_mcmc
from treemeans.stats.divisions.chance import SHORTEST_RUN
from treemeans.stats.study import Study
from treemeans.summaries.annotators import SHARE_ROUNDING, annotate
from treemeans.summaries.job import Request
from treemeans.trees.node_names import CladeNames
from treemeans.trees.node_table import NODE
from treemeans.trees.origins import has_lengths, origins_of
from treemeans.trees.sample import Sample
from treemeans.trees.time.clocks import in_time, sign_of_dates
from treemeans.trees.tree import Tree

# The names that IQ-TREE, RAxML and their users give to files of bootstrap trees.
BOOTSTRAP_FILE = re.compile(r"boot|\.bs\b", re.IGNORECASE)
# The quartet tree is left out if trees × taxa² is over this, as its search would take more than about ten seconds.
QUARTET_WORK = 1e8


@dataclass(frozen=True)
class Branch:
    """An internal branch of a summary. Its `rival` is the commonest split that conflicts with it, if any does."""

    taxa: list[str]
    decisive: int
    support: float
    rival: tuple[str, ...]
    rival_support: float
    quartet: float | None


@dataclass(frozen=True)
class Summary:
    """A tree with its figures from `sample`, and how to draw it. `kind` is dated, quartet, majority or mean."""

    kind: str
    name: str
    tree: Tree
    sample: Sample
    options: PlotOptions

    @property
    def picture(self) -> str:
        """The name of its picture. That of the mean is what ``plot tree`` draws."""
        return "tree" if self.kind == "mean" else self.kind

    @property
    def newick(self) -> str:
        """With its support, and the root that was asked for."""
        return self.tree.newick(outgroup=self.options.outgroup, midpoint=self.options.midpoint)

    @cached_property
    def names(self) -> CladeNames:
        """Those of its nodes."""
        return CladeNames(self.tree)

    @cached_property
    def branches(self) -> list[Branch]:
        """Its internal branches, the least supported first."""
        nodes = self.tree.nodes

        def value(name: str, row: int) -> float:
            return nodes[name][row] or 0

        found = [
            Branch(
                taxa=nodes.clade(row),
                decisive=int(value("bearing", row)),
                support=value("support", row),
                rival=nodes["rival"][row] or (),
                rival_support=value("rival_support", row),
                quartet=nodes["quartet"][row] if "quartet" in nodes else None,
            )
            for _, row in sorted({number: row for row, number in enumerate(nodes[NODE]) if number}.items())
        ]
        return sorted(found, key=lambda branch: (round(branch.support, 9), -round(branch.rival_support, 9)))

    @property
    def well_supported(self) -> int:
        """How many of them nearly all trees have."""
        return sum(branch.support >= WELL_SUPPORTED - SHARE_ROUNDING for branch in self.branches)


@dataclass(frozen=True)
class Choice:
    """The trees that the page opens with, the one to use first, and the `mean`, which may be among them.

    `source` is what the trees seem to be: "posterior", "runs" (files that may be MCMC runs), "bootstraps" or "other".
    `quartets` says why a quartet tree that would suit them is not shown: it is the "same", or too "costly".
    """

    opening: list[Summary]
    mean: Summary
    source: str
    quartets: str = ""

    @property
    def lead(self) -> Summary:
        """The tree to use."""
        return self.opening[0]

    @property
    def numbered_alike(self) -> bool:
        """Whether all the trees have one topology, and so the same numbers for their nodes."""
        return all(one.tree.edges().keys() == self.mean.tree.edges().keys() for one in self.opening)

    @property
    def summaries(self) -> dict[str, Summary]:
        """All of them, by kind."""
        return {summary.kind: summary for summary in (*self.opening, self.mean)}


def choose(study: Study, options: PlotOptions) -> Choice:
    """A dated mean for time trees, a consensus for those without lengths, or the mean. Genes add the quartet tree."""
    sample, source = study.sample, _source(study.sample)
    plain = replace(options, dated=False, offset=0.0, youngest=None, time_unit=None, time_axis=None)
    request = Request(rivals=True, discordance=options.pies, threads=study.threads)
    resampled = replace(request, bootstrap=study.bootstrap(options.bootstrap).support if options.bootstrap else None)
    mean = Summary("mean", "mean", annotate(study.centre().point, sample, resampled), sample, plain)
    usual = mean
    if _is_dated(study, options):
        usual = _dated_mean(study, options, request)
    elif study.complete and len(sample) > 1 and not has_lengths(sample):
        majority = annotate(study.summaries["majority rule"], sample, request)
        usual = Summary("majority", "majority-rule tree", majority, sample, plain)

    # Time trees are nearly always a posterior, unless they conflict as only genes do.
    conflict = poorly_resolved(mean.tree) if usual.kind == "dated" else mean.well_supported < mean.tree.possible_edges
    if source != "other" or not conflict or len(sample) < 3 or len(sample.taxa) < 4:
        return Choice([usual], mean, source)
    if len(sample) * len(sample.taxa) ** 2 > QUARTET_WORK:
        return Choice([usual], mean, source, "costly")
    found = tm.consensus(sample, method="quartet", threads=study.threads)
    if found.edges().keys() == usual.tree.edges().keys():
        return Choice([usual], mean, source, "same")
    if len(undecided_edges(found)) == len(found.lengths):
        return Choice([usual], mean, source)
    request = replace(request, support="quartet", discordance=True)
    quartet = Summary("quartet", "quartet tree", annotate(found, sample, request), sample, plain)
    return Choice([usual, quartet] if options.dated else [quartet, usual], mean, source)


def _source(sample: Sample) -> str:
    if is_mcmc(sample):
        return "posterior"
    origins = origins_of(sample, len(sample))
    if sample.present is not None:
        return "other"
    if all(BOOTSTRAP_FILE.search(label) for label in origins.run_labels()):
        # Several such files are those of several genes, as a rule.
        return "bootstraps" if len(origins.runs) == 1 else "other"
    # Programs that convert a trace drop what marks it as one.
    return "runs" if len(origins.runs) > 1 and np.bincount(origins.run).min() >= SHORTEST_RUN else "other"


def _is_dated(study: Study, options: PlotOptions) -> bool:
    """Whether dates were asked for, or the trees have them. The options of a time axis are refused if not."""
    if options.dated or (study.complete and sign_of_dates(study.sample)):
        return True
    if options.youngest is None and not (options.time_unit or options.offset or options.time_axis):
        return False
    if not study.complete:
        shared = option("taxa", "shared")
        raise tm.InputError(f"trees that lack taxa get no time axis: keep those that they share, with {shared}")
    anyway = worded("add --dated to have one anyway", "treemeans.dated makes a tree that has one anyway")
    raise tm.InputError(f"the trees do not look dated, so there is no time axis: {anyway}")


def _dated_mean(study: Study, options: PlotOptions, request: Request) -> Summary:
    """It keeps its own root. Where the trees have clock rates, it is the mean of the trees in time."""
    sample = in_time(study.sample)
    mean = (study if sample is study.sample else Study(sample, study.space, study.solving)).centre().point
    tree = annotate(mean, sample, replace(request, dated=True, offset=options.offset, youngest=options.youngest))
    drawn = replace(options, outgroup=None, midpoint=False, lengthen=False, length_unit=None)
    return Summary("dated", "dated mean", tree, sample, drawn)

"""The flags that commands share, each declared once."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import treemeans as tm
from treemeans.cli.flags import Argument, Option
from treemeans.options import Root, SolverOptions
from treemeans.trees.names import find_taxa

Files = Annotated[
    list[str], Argument(metavar="FILE...", help="Files of trees, or folders of them. - is standard input.")
]
Threads = Annotated[int | None, Option(min=1, metavar="N", help="Threads to use. By default one for each core.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on a Dask cluster: its address, or its scheduler file.")
]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Also draw the result, as .png, .svg or .pdf.")]
Edges = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="Also write a TSV table of the internal branches, each with its support and its commonest conflicting "
        "clade.",
    ),
]
Bootstrap = Annotated[
    int,
    Option(
        min=0,
        metavar="N",
        help="Resample the trees N times, and give each branch the share of those means that have it.",
    ),
]


def taxa_in(texts: list[str], sample: "tm.Sample | tm.Tree") -> list[str]:
    """The names in the values of a flag. A value is a list with commas, unless it is one taxon's name."""
    return [name.strip() for text in texts for name in ([text] if text in sample.taxa else text.split(","))]


@dataclass(frozen=True)
class Solving(SolverOptions):
    """How the solvers run."""

    tol: Annotated[
        float, Option(min=0, metavar="X", help="The relative error allowed in a mean or another centre.")
    ] = 1e-10
    max_geodesics: Annotated[
        int | None, Option(min=1, metavar="N", help="Give up after computing N distances between trees.")
    ] = None
    threads: Threads = None
    seed: Annotated[
        int,
        Option(
            min=0, metavar="N", help="Seed of the random numbers, by default 0. The same seed gives the same result."
        ),
    ] = 0
    scheduler: Scheduler = None


@dataclass(frozen=True)
class Rooting:
    """Where a tree that is written or drawn has its root."""

    outgroup: Annotated[
        list[str] | None, Option(metavar="A,B", help="Root the result on the branch to these taxa.")
    ] = None
    midpoint: Annotated[bool, Option("--midpoint", help="Root the result at its midpoint.")] = False

    def root(self, sample: "tm.Sample | tm.Tree") -> Root:
        """These flags as the library takes them. A name that the sample lacks is refused: ask before a long solve."""
        outgroup = taxa_in(self.outgroup or [], sample)
        try:
            find_taxa(outgroup, sample.taxa)
        except tm.InputError as error:
            raise tm.InputError(f"--outgroup: {error.cause}") from None
        return Root(outgroup, self.midpoint)


@dataclass(frozen=True)
class Formatting(Rooting):
    """How trees are written."""

    format: Annotated[
        str | None,
        Option(
            metavar="newick|nexus|nexml",
            help="By default NEXUS for -o FILE.nex, NeXML for FILE.xml, and else Newick, which holds no intervals "
            "or traits.",
        ),
    ] = None


@dataclass(frozen=True)
class Styling(Formatting):
    """How a summary is written, with its support."""

    support: Annotated[
        str | None,
        Option(
            metavar="frequency|transfer|quartet",
            help="What labels the branches: the share of trees with the clade (posterior probability, bootstrap or "
            "gene concordance), transfer bootstrap (TBE), or quartet support as in ASTRAL.",
        ),
    ] = None
    min_support: Annotated[
        float, Option(metavar="X", help="Collapse the result's branches with support below X, from 0 to 1.")
    ] = 0

    def __post_init__(self) -> None:
        from treemeans.summaries.job import Request

        # A slip in these should not wait for a long file.
        Request(support=self.support or "frequency", min_support=self.min_support)


@dataclass(frozen=True)
class Writing:
    """Where results go."""

    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write the result to FILE, not to standard output.")
    ] = None
    json: Annotated[bool, Option("--json", help="Write the result and all its figures as JSON.")] = False
    quiet: Annotated[bool, Option("--quiet", help="Print no summary or progress. Warnings still show.")] = False


@dataclass(frozen=True)
class Saving:
    """Where a result goes that is not for a terminal."""

    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The file to write.")]
    quiet: Annotated[bool, Option("--quiet", help="Print no summary or progress. Warnings still show.")] = False

"""The flags that say how files become a sample."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import treemeans as tm
from treemeans.cli.options import Threads

if TYPE_CHECKING:
    from treemeans.spaces import TreeSpace


@dataclass(frozen=True)
class Reading:
    """How files become a sample."""

    burnin: Annotated[str | None, Option(metavar="N|P%|0.F", help="Trees to skip in each file and replicate.")] = None
    thin: Annotated[int, Option(min=1, metavar="K", help="Keep every K-th tree.")] = 1
    rooted: Annotated[bool | None, Option("--rooted/--unrooted", help="By default, as the files suggest.")] = None
    weights: Annotated[Path | None, Option(metavar="FILE", help="A number for each tree.")] = None
    taxa: Annotated[str | None, Option(metavar="all|shared|complete|N", help="What to keep if taxa differ.")] = None
    keep: Annotated[Path | None, Option(metavar="FILE", help="The taxa to keep, a name a line.")] = None
    internal_only: Annotated[bool, Option("--internal-only", help="Leave pendant edges out of distances.")] = False
    rescale: Annotated[bool, Option("--rescale", help="Divide each tree by its rate, so all pull alike.")] = False
    threads: Threads = None

    def inputs(self, files: list[str]) -> list[str]:
        """`files`, and those that the flags name."""
        return [*files, *(str(path) for path in (self.weights, self.keep) if path)]

    def read(self, files: list[str], *, missing: bool | None = False) -> "tm.Sample":
        """The sample in `files`, for a command that can use trees with `missing` taxa or cannot. None leaves that to
        `--taxa`, as `treemeans.read` does."""
        from treemeans.io.assembly.census import Gaps

        options = {name: value for name, value in vars(self).items() if name not in ("internal_only", "rescale")}
        if missing is not None and (self.taxa is None or (self.taxa == "all" and not missing and not self.keep)):
            options["taxa"] = Gaps.WELCOME if missing else Gaps.UNUSABLE
        sample = tm.read(*files, **options)
        return tm.rescale(sample, threads=self.threads) if self.rescale else sample

    def read_beside(self, file: str, sample: "tm.Sample", *, missing: bool = False) -> "tm.Sample":
        """All trees of `file`, rooted and pruned as `sample` was. If they may have `missing` taxa, on any taxa."""
        from treemeans.trees.sample import require_match

        if missing:
            return tm.read(file, rooted=sample.rooted, threads=self.threads, taxa="all", keep=self.keep)
        pruned = self.taxa or self.keep or sample.present is not None
        others = tm.read(file, rooted=sample.rooted, threads=self.threads, keep=sample.taxa if pruned else None)
        try:
            require_match(sample, others)
        except tm.InputError as error:
            raise tm.InputError(error.cause, file) from None
        return others

    @property
    def space(self) -> "TreeSpace":
        """The space that distances are measured in."""
        return tm.spaces.TreeSpace(internal_only=self.internal_only)

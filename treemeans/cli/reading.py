"""The flags that say how files become a sample."""

import os
import warnings
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import treemeans as tm
from treemeans import progress
from treemeans.cli.flags import Option
from treemeans.cli.options import Threads
from treemeans.cli.terminal.console import Display, say
from treemeans.trees.names import listing

if TYPE_CHECKING:
    from treemeans.io.assembly.census import Choice, Edits
    from treemeans.spaces import TreeSpace


@dataclass(frozen=True)
class Reading:
    """How files become a sample."""

    burnin: Annotated[
        str | None,
        Option(
            metavar="N|P%|0.F",
            help="Skip the first trees of each run: a number of trees (not of states), or a share such as 25% or 0.25.",
        ),
    ] = None
    thin: Annotated[int, Option(min=1, metavar="K", help="Keep every K-th tree.")] = 1
    rooted: Annotated[
        bool | None,
        Option(
            "--rooted/--unrooted",
            help="Take the trees as rooted, or not. By default their [&R] and [&U] tags decide, or else they are "
            "rooted if every root has two children.",
        ),
    ] = None
    weights: Annotated[Path | None, Option(metavar="FILE", help="A weight for each tree, one on each line.")] = None
    taxa: Annotated[
        str | None,
        Option(
            metavar="all|shared|complete|N",
            help="If the trees have different taxa: keep all as they are, prune to the taxa that all share, keep "
            "the complete trees, or keep the N commonest taxa and the trees that have them.",
        ),
    ] = None
    keep: Annotated[
        Path | None, Option(metavar="FILE", help="Prune the trees to the taxa in FILE, one on each line.")
    ] = None
    drop: Annotated[list[str] | None, Option(metavar="A,B|FILE", help="Prune these taxa from every tree.")] = None
    rename: Annotated[
        Path | None, Option(metavar="FILE", help="Rename tips. Each line of FILE has a tip's name, and then its taxon.")
    ] = None
    collapse: Annotated[
        str | None,
        Option(
            metavar="N",
            help="Collapse the input trees' branches with support below N, such as 50, or 80/95 for IQ-TREE's two "
            "figures.",
        ),
    ] = None
    traits: Annotated[
        list[str] | None,
        Option(
            metavar="NAMES|none",
            help="Which traits to summarise, such as location,rate. By default all, if the output can hold them.",
        ),
    ] = None
    internal_only: Annotated[
        bool, Option("--internal-only", help="Ignore terminal branches in distances between trees.")
    ] = False
    rescale: Annotated[
        bool,
        Option("--rescale", help="Divide each tree's lengths by its overall rate, so that fast genes do not dominate."),
    ] = False
    threads: Threads = None

    def inputs(self, files: list[str]) -> list[str]:
        """`files`, and those that the flags name."""
        return [*files, *(str(path) for path in (self.weights, self.keep, self.rename) if path), *self._drop_files]

    @property
    def _drop_files(self) -> list[str]:
        """The values of `--drop` that are files, which may be pipes."""
        return [text for text in self.drop or () if text == "-" or (os.path.exists(text) and not os.path.isdir(text))]

    @cached_property
    def edits(self) -> "Edits":
        """What `--rename` and `--drop` ask for. A pipe can be read only once, so this is kept."""
        from treemeans.io.lists import read_taxa
        from treemeans.io.reader import edits_of

        files = self._drop_files
        lists = (read_taxa(text, may_be_empty=True) if text in files else [text] for text in self.drop or ())
        return edits_of(self.rename, [name for names in lists for name in names])

    @property
    def prunes(self) -> bool:
        """Whether these flags may take taxa out of the trees."""
        return bool(self.edits.drop or self.keep or self.taxa not in (None, "all", "complete"))

    def read(
        self,
        files: list[str],
        command: str = "",
        *,
        missing: bool | None = False,
        traits_wanted: bool | None = None,
        uses_lengths: bool = True,
    ) -> "tm.Sample":
        """The sample in `files`, for a command that can use trees with `missing` taxa or cannot. None leaves that to
        `--taxa`, as `treemeans.read` does. A refusal names the `command`, with the flags that cause it.

        `traits_wanted` says whether the output of a summary can hold traits. None is for a command that makes none.
        """
        from treemeans.io.assembly.census import Gaps, MixedTaxaError

        taxa: Choice = self.taxa
        if missing is not None and (self.taxa is None or (self.taxa == "all" and not missing and not self.keep)):
            taxa = Gaps.WELCOME if missing else Gaps.UNUSABLE
        names = ("rooted", "burnin", "thin", "keep", "collapse", "weights", "threads")
        options = {name: getattr(self, name) for name in names}
        asked = self.traits[0] if self.traits and len(self.traits) == 1 else self.traits
        options["traits"] = (asked or "all") if traits_wanted else None
        try:
            with warnings.catch_warnings():
                if not uses_lengths and not self.rescale:
                    warnings.filterwarnings("ignore", "the trees have no lengths", tm.InputWarning)
                sample = tm.read(*files, taxa=taxa, rename=self.edits.rename, drop=self.edits.drop, **options)
        except MixedTaxaError as error:
            if command:
                error.cause = error.cause.replace("\nThis analysis needs", f"\ntreemeans {command} needs")
            raise
        if not traits_wanted and asked != "none":
            _tell_of_unread_traits(sample, is_summary=traits_wanted is not None, asked=bool(asked))
        return tm.rescale(sample, threads=self.threads) if self.rescale else sample

    def read_beside(self, file: str, sample: "tm.Sample", *, missing: bool = False) -> "tm.Sample":
        """All trees of `file`, renamed, rooted and pruned as `sample` was. With `missing` taxa, on any taxa."""
        from treemeans.io.reader import read_edited
        from treemeans.trees.sample import require_match

        # This file may have the new names already, and lack the taxa that were dropped.
        read = partial(
            read_edited, [file], self.edits._replace(must_fit=False), rooted=sample.rooted, threads=self.threads
        )
        if missing:
            return read(taxa="all", keep=self.keep)
        pruned = self.taxa or self.keep or sample.present is not None
        others = read(keep=sample.taxa if pruned else None)
        try:
            require_match(sample, others)
        except tm.InputError as error:
            raise tm.InputError(error.cause, file) from None
        return others

    @property
    def space(self) -> "TreeSpace":
        """The space that distances are measured in."""
        return tm.spaces.TreeSpace(internal_only=self.internal_only)


def _tell_of_unread_traits(sample: "tm.Sample", *, is_summary: bool, asked: bool) -> None:
    """To one who did not ask for traits this is part of the summary, which `--quiet` turns off with the display."""
    names = sample.origins.unread_traits if sample.origins else ()
    remedy = "write NEXUS, with -o FILE.nex, or use --json or --edges"
    if asked:
        cause = f"this output cannot hold traits: {remedy}" if is_summary else "this command does not use --traits"
        say(f"warning: {cause}")
    elif names and is_summary and progress.listener(Display):
        say(f"This output cannot hold the trees' traits ({listing(names)}): {remedy}.")

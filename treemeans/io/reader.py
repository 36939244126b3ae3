"""From files, strings and DendroPy trees to a Sample."""

import os
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treemeans import progress
from treemeans.arrays import Floats
from treemeans.errors import InputError, InputWarning
from treemeans.io.assemble import assemble, decide_rooting
from treemeans.io.formats import TreeFile
from treemeans.io.newick import RawTree
from treemeans.io.taxa import Census, Choice
from treemeans.io.text import chunks
from treemeans.trees.origins import Origins, Run
from treemeans.trees.sample import Sample, require_complete, require_match
from treemeans.trees.tree import Tree
from treemeans.trees.weights import normalise

FileName = str | os.PathLike[str]
Trees = Sample | Tree | Iterable[Any]


def read(
    *files: FileName,
    rooted: bool | None = None,
    burnin: int | str | None = None,
    thin: int = 1,
    taxa: Choice = None,
    keep: FileName | Sequence[str] | None = None,
    weights: FileName | ArrayLike | None = None,
) -> Sample:
    """Read Newick, NEXUS, NeXML and RevBayes files into one sample.

    Parameters
    ----------
    files
        Paths of files or folders, or "-" for standard input.
    rooted
        By default the [&R] and [&U] tags decide; else trees are rooted if every root has two children.
    burnin, thin
        Skip this many trees, or a share such as "25%", then keep every `thin`-th: in each file and replicate.
    taxa
        Where trees have different taxa: "all" keeps every tree and every taxon. "shared", "complete", or a number of
        the most frequent taxa, keep only trees that have the taxa chosen.
    keep
        The taxa to keep: a list, or a file with a name a line.
    weights
        Numbers, or a file of them: one for each tree in the files, or for each tree that is kept.
    """
    listed = [name for _, name in _lines(keep)] if isinstance(keep, str | os.PathLike) else keep
    census, places, total = _take_census(files, burnin, thin)
    kept, rows = census.choose(taxa, listed)
    trees = [census.trees[row] for row in rows]
    sample = replace(assemble(trees, census, kept, *decide_rooting(trees, rooted)), origins=_origins(trees))
    if weights is None:
        return replace(sample, weights=_tagged_weights(trees))
    given: Any = _numbers(weights) if isinstance(weights, str | os.PathLike) else weights
    if len(given) == total:
        given = normalise(given, total)[[places[row] for row in rows]]
    return replace(sample, weights=normalise(given, len(trees)))


def _origins(trees: list[RawTree]) -> Origins:
    runs: dict[tuple[str, str, bool], int] = {}
    run = [runs.setdefault((tree.file, tree.replicate, tree.from_mcmc), len(runs)) for tree in trees]
    numbers, names = np.array([tree.number for tree in trees], np.int32), np.array([t.name for t in trees], object)
    rates = np.array([tree.clock_rate for tree in trees])
    clock_rates = None if np.isnan(rates).all() else rates
    return Origins(tuple(Run(*key) for key in runs), np.array(run, np.int32), numbers, names, clock_rates)


def _take_census(files: Sequence[FileName], burnin: int | str | None, thin: int) -> tuple[Census, list[int], int]:
    """The trees left after burn-in and thinning, their places among all trees, and the number of all."""
    if not isinstance(thin, int) or thin < 1:
        raise InputError(f"--thin must be a whole number of 1 or more, not {thin}")
    share = re.fullmatch(r"(\d+)|(\d+\.?\d*|\.\d+)\s*%", str(burnin or 0).strip())
    if not share:
        raise InputError(f"--burnin takes a number of trees, or a share such as 25%, not {burnin}")
    names: dict[str, int] = {}
    trees, places, total = list[RawTree](), list[int](), 0
    for path in _expand(files):
        with progress.task("Reading") as advance:
            found = TreeFile(path, names).read(_announced(chunks(path), advance))
        if burnin is None and found[0].from_mcmc:
            message = f"{path} is an MCMC trace, and all of it is used: --burnin 25% would skip its start"
            warnings.warn(message, InputWarning, stacklevel=3)
        runs: dict[str, list[int]] = {}
        for index, tree in enumerate(found):
            runs.setdefault(tree.replicate, []).append(index)
        chosen: list[int] = []
        for run in runs.values():
            skip = int(share[1] or Fraction(share[2]) * len(run) / 100)
            if skip >= len(run):
                raise InputError(f"--burnin {burnin} leaves none of its {len(run)} trees", path)
            chosen += run[skip::thin]
        trees += (found[index] for index in sorted(chosen))
        places += (total + index for index in sorted(chosen))
        total += len(found)
    return Census(trees, list(names)), places, total


def _announced(text: Iterable[str], advance: progress.Advance) -> Iterable[str]:
    for chunk in text:
        advance(len(chunk))
        yield chunk


def _expand(files: Sequence[FileName]) -> list[str]:
    paths: list[str] = []
    for file in files:
        if not isinstance(file, str | os.PathLike):
            raise InputError(f"read takes paths, each as its own argument, not a {type(file).__name__}")
        if not os.path.isdir(file):
            paths.append(os.fspath(file))
            continue
        inside = [entry.path for entry in os.scandir(file) if entry.is_file() and entry.name[0] != "."]
        if not inside:
            raise InputError("the folder is empty", os.fspath(file))
        paths += sorted(inside)
    if not paths:
        raise InputError("there are no files to read")
    return paths


def _lines(file: FileName) -> list[tuple[int, str]]:
    lines = enumerate(map(str.strip, "".join(chunks(os.fspath(file))).split("\n")), 1)
    return [(number, line) for number, line in lines if line and not line.startswith("#")]


def _numbers(file: FileName) -> list[float]:
    numbers: list[float] = []
    for number, line in _lines(file):
        try:
            numbers += map(float, line.split())
        except ValueError:
            raise InputError(f"the weight {line[:40]!r} is not a number", os.fspath(file), number) from None
    return numbers


def _tagged_weights(trees: list[RawTree]) -> Floats | None:
    tagged = [tree.weight for tree in trees if tree.weight is not None]
    if tagged and len(tagged) < len(trees):
        bare = next(tree for tree in trees if tree.weight is None)
        raise bare.error("other trees have a [&W] weight and this has none: give them all with --weights")
    return normalise(tagged, len(trees)) if tagged else None


def _read_objects(items: list[Any], rooted: bool | None) -> Sample:
    """Read strings and DendroPy trees, one tree each."""
    names: dict[str, int] = {}
    trees: list[RawTree] = []
    for number, item in enumerate(items, 1):
        source = TreeFile(f"item {number}", names)
        if hasattr(item, "seed_node"):
            source.add_dendropy(item)
        elif not isinstance(item, str):
            raise InputError(
                f"item {number} is a {type(item).__name__}, not a tree or a Newick string: other points need space="
            )
        elif len(source.read([item])) > 1:
            raise InputError(f"item {number} holds {len(source.trees)} trees, not one")
        trees += source.trees
    census = Census(trees, list(names))
    sample = assemble(trees, census, census.choose(None)[0], *decide_rooting(trees, rooted))
    return replace(sample, weights=_tagged_weights(trees))


def read_one(item: Any, rooted: bool | None) -> Tree:
    """The tree of a Newick string or of a DendroPy tree."""
    return _read_objects([item], rooted)[0]


def as_sample(trees: Trees, like: Sample | None = None, *, missing: bool = False) -> Sample:
    """A non-empty sample from what users pass for one, with the taxa and rooting of `like`.

    A `Sample` whose trees lack taxa is refused, unless the caller can work with `missing` taxa.
    """
    if isinstance(trees, str | os.PathLike) or not isinstance(trees, Tree | Iterable):
        raise InputError("a sample is a list of trees or Newick strings, or what treemeans.read(path) returns")
    items = trees if isinstance(trees, Sample) else [trees] if isinstance(trees, Tree) else list(trees)
    if not len(items):
        raise InputError("there are no trees")
    if isinstance(items, Sample):
        sample = items
    elif model := next((item for item in items if isinstance(item, Tree)), None):
        sample = Sample.from_trees(x if isinstance(x, Tree) else read_one(x, model.rooted) for x in items)
    else:
        sample = _read_objects(items, None if like is None else like.rooted)
    if not missing:
        require_complete(sample)
    if like is not None:
        require_match(like, sample)
    return sample

"""From files, strings and DendroPy trees to a Sample."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from treemeans.arrays import Floats, Ids
from treemeans.errors import InputError, InputWarning, option, require_whole, worded
from treemeans.io.assembly.assemble import assemble
from treemeans.io.assembly.burnin import Burnin, parse_burnin
from treemeans.io.assembly.census import Census, Choice, Edits, Gaps
from treemeans.io.assembly.collapsing import Collapse, parse_thresholds
from treemeans.io.assembly.one_tree import assemble_one
from treemeans.io.assembly.traits import gather_traits, is_trait, parse_traits
from treemeans.io.files import FileTrees, read_file
from treemeans.io.formats import read_items, read_trees
from treemeans.io.lists import read_renaming, read_taxa, read_weights
from treemeans.io.memory import give_back
from treemeans.io.naming import Names
from treemeans.io.raw import Extras, RawTree
from treemeans.io.text.decoding import chunks, files_in
from treemeans.parallel import workers
from treemeans.points import point_of, points_of
from treemeans.trees.origins import Origins, Run
from treemeans.trees.sample import Sample, altered, require_complete, require_match
from treemeans.trees.tree import Tree
from treemeans.trees.weights import normalise

FileName = str | os.PathLike[str]
Trees = Sample | Tree | Iterable[Any]

_MRBAYES_CONSENSUS = ({"con_50_majrule"}, {"con_all_compat"})


def read(
    *files: FileName | Sequence[FileName],
    rooted: bool | None = None,
    burnin: Burnin = None,
    thin: int = 1,
    taxa: Choice = None,
    keep: FileName | Sequence[str] | None = None,
    drop: FileName | Sequence[str] | None = None,
    rename: FileName | Mapping[str, str] | None = None,
    collapse: Collapse = None,
    traits: str | Sequence[str] | None = None,
    weights: FileName | ArrayLike | None = None,
    threads: int | None = None,
) -> Sample:
    """Read files of trees into one sample: Newick, NEXUS, NeXML, RevBayes traces, and tables with a column of trees.

    The content tells the format, the compression and the encoding. The manual's page on formats has the rules.

    Parameters
    ----------
    *files
        Paths of files or folders, or lists of them, or "-" for standard input.
    rooted
        Whether the trees are rooted. By default the [&R] and [&U] tags decide; else trees are rooted if every root
        has two children.
    burnin
        The trees to skip at the start of each file and replicate: a whole number of them, or a share such as 0.25 or
        "25%", rounded down. With None, an MCMC trace is used whole, with a warning that 0 silences.
    thin
        After burn-in, keep the first tree and every `thin`-th after it.
    taxa
        What to keep where trees have different taxa, which by default are refused. "all" keeps every tree and every
        taxon. "shared" keeps the taxa that every tree has, and "complete" the trees that have every taxon. A number
        keeps so many of the most frequent taxa, and the trees that have them all.
    keep
        The taxa to keep: a list, or a file with a name a line. Trees that lack one are dropped, unless `taxa` is "all".
    drop
        The taxa to leave out: a name, a list, or a file with a name a line.
    rename
        The taxon of each tip: a dictionary, or a file of two columns. Other tips keep their names. `keep` and `drop`
        go by the new names.
    collapse
        Contract the edges whose label is a number below this. For labels such as 80/95, give one for each: "80/95".
    traits
        The traits on the nodes to keep, such as BEAST's rates and places: their names, or "all". By default, none.
    weights
        Numbers, or a file of them: one for each tree in the files, or for each tree that is kept. By default, any
        weights that the files give.
    threads
        The threads to use; by default one a core. The sample does not depend on it.

    Returns
    -------
    Sample
        The trees in the order of the files, with taxa sorted by name. Its `origins` say where each tree came from.

    Raises
    ------
    InputError
        If a file cannot be read, has no trees or has a broken one; if the trees disagree in taxa, in rooting or in
        having lengths; or if an argument is invalid or leaves no trees. It gives the file and line where there is one.

    Warns
    -----
    InputWarning
        If input was skipped or mended, as an unfinished last tree and a negative length are.

    Examples
    --------
    Two runs of MrBayes, each without its first quarter:

    >>> import treemeans as tm
    >>> sample = tm.read("data/primates.run1.t", "data/primates.run2.t", burnin=0.25)
    >>> len(sample), len(sample.taxa), sample.rooted
    (752, 12, False)
    """
    sample = read_edited(
        [path for given in files for path in _as_list(given)],
        edits_of(rename, drop),
        rooted=rooted,
        burnin=burnin,
        thin=thin,
        taxa=taxa,
        keep=keep,
        collapse=collapse,
        traits=traits,
        weights=weights,
        threads=threads,
    )
    give_back(2 * sample.pendants.size)
    return sample


def read_edited(
    files: Sequence[FileName],
    edits: Edits,
    *,
    rooted: bool | None = None,
    burnin: Burnin = None,
    thin: int = 1,
    taxa: Choice = None,
    keep: FileName | Sequence[str] | None = None,
    collapse: Collapse = None,
    traits: str | Sequence[str] | None = None,
    weights: FileName | ArrayLike | None = None,
    threads: int | None = None,
) -> Sample:
    """`read`, for a command that applies the same `edits` to several samples."""
    listed = read_taxa(os.fspath(keep)) if isinstance(keep, str | os.PathLike) else keep
    if listed is not None and not len(listed):
        raise InputError("the list of taxa to keep is empty")
    given: Any = read_weights(os.fspath(weights)) if isinstance(weights, str | os.PathLike) else weights
    threads = workers.count(threads)
    thresholds = () if collapse is None else parse_thresholds(collapse)
    names, wanted = Names(), parse_traits(traits)
    extras = Extras(supports=bool(thresholds), traits=wanted)
    found, places, total, trait_names = _read_files(files, names, burnin, thin, threads, extras)
    census = Census(found, names.listed(found), names.ancestors, edits)
    kept, rows = census.choose(taxa, listed)
    trees = [census.trees[row] for row in rows]
    on_nodes = None if wanted is None else gather_traits(trees, *census.numbered(kept), wanted)
    sample, zero_edges = assemble(trees, census, kept, rooted, threads, thresholds)
    sample = altered(
        sample, origins=_origins(trees, zero_edges, trait_names if wanted is None else ()), traits=on_nodes
    )
    _warn_of_zero_trees(sample, trees)
    if given is None:
        return altered(sample, weights=_tagged_weights(trees))
    if len(given) == total:
        given = normalise(given, total)[[places[census.places[row]] for row in rows]]
    return altered(sample, weights=normalise(given, len(trees)))


def edits_of(rename: FileName | Mapping[str, str] | None, drop: FileName | Sequence[str] | None) -> Edits:
    """The arguments of `read` that change the taxa, with their files read."""
    if isinstance(drop, os.PathLike) or (isinstance(drop, str) and os.path.isfile(drop)):
        drop = read_taxa(os.fspath(drop), may_be_empty=True)
    names: list[Any] = (
        [] if drop is None else [*drop] if isinstance(drop, Iterable) and not isinstance(drop, str) else [drop]
    )
    taxa = read_renaming(os.fspath(rename)) if isinstance(rename, str | os.PathLike) else rename
    if not all(isinstance(name, str) for name in names):
        raise InputError("drop= takes a list of names, or a file of them")
    return Edits(taxa, names)


def read_tree(
    file: FileName,
    *,
    number: int | None = None,
    rooted: bool | None = None,
    rename: FileName | Mapping[str, str] | None = None,
) -> Tree:
    """Read one tree with all that is written on it: its root, order, edges of length 0, labels and annotations.

    `write` gives those back, and the tree serves wherever any other does.

    Parameters
    ----------
    file
        A path, or "-" for standard input, in any format that `read` takes.
    number
        Which tree, from 1, if the file has several.
    rooted, rename
        As for `read`.

    Returns
    -------
    Tree
        Its `nodes` have a column for the labels, and one for each key of the comments. As a point of tree space it is
        what `read` gives: a length that is missing or negative counts as 0, and if all are missing each counts as 1.

    Raises
    ------
    InputError
        If the file cannot be read, or has no trees, a broken one, or several and no `number` is given.

    Examples
    --------
    >>> import treemeans as tm
    >>> tree = tm.read_tree("data/primates.ufboot", number=1)
    >>> len(tree.taxa), len(tree.nodes)
    (12, 22)
    """
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"read_tree takes a path, not a {type(file).__name__}")
    names, path = Names(), os.fspath(file)
    trees = read_trees(chunks(path), path, names, extras=Extras(notes=True))
    # MrBayes can write its consensus twice under one name: with its support, and then without.
    if number is None and len(trees) > 1 and {tree.name for tree in trees} not in _MRBAYES_CONSENSUS:
        remedy = worded("give a file with one", "choose one with number=, or use treemeans.read")
        raise InputError(f"this has {len(trees):,} trees: {remedy}", path)
    if (place := require_whole("number", 1 if number is None else number)) > len(trees):
        raise InputError(f"there is no tree {place:,}: this has {len(trees):,}", path)
    return assemble_one(trees[place - 1], names, rooted, edits_of(rename, None)._replace(must_fit=False))


def _origins(trees: list[RawTree], zero_edges: Ids, unread_traits: tuple[str, ...]) -> Origins:
    runs: dict[tuple[str, str, bool], int] = {}
    run = [runs.setdefault((tree.file, tree.replicate, tree.from_mcmc), len(runs)) for tree in trees]
    numbers, names = np.array([tree.number for tree in trees], np.int32), np.array([t.name for t in trees], object)
    rates = np.array([tree.clock_rate for tree in trees])
    clock_rates = None if np.isnan(rates).all() else rates
    sources, zeros = tuple(Run(*key) for key in runs), zero_edges if zero_edges.any() else None
    bare = all(np.isnan(np.frombuffer(tree.lengths, count=tree.top)).all() for tree in trees)
    return Origins(
        sources,
        np.array(run, np.int32),
        numbers,
        names,
        clock_rates,
        zero_edges=zeros,
        unread_traits=unread_traits,
        topologies_only=bare,
    )


def _warn_of_zero_trees(sample: Sample, trees: list[RawTree]) -> None:
    """Some programs write a cladogram with every length 0. As edges of length 0 are none, its clades are lost."""
    rows = np.flatnonzero((np.diff(sample.indptr) == 0) & ~sample.pendants.any(axis=1))
    zero = [
        trees[row] for row in rows if not any(trees[row].lengths[:-1]) and max(trees[row].children[:-1], default=0) > 1
    ]
    if zero:
        cause = f"every length is 0 in {len(zero):,} of {len(trees):,} trees, so all their clades collapse"
        remedy = "to use their topologies, write them with no lengths"
        warnings.warn(str(zero[0].error(f"{cause}: {remedy}")), InputWarning, stacklevel=3)


def _read_files(
    files: Sequence[FileName], names: Names, burnin: Burnin, thin: int, threads: int, extras: Extras
) -> FileTrees:
    """The trees left after burn-in and thinning, as if all were from one file."""
    thin = require_whole(option("thin"), thin)
    parse_burnin(burnin)  # A slip in it should not wait for a long file.
    trees, places, total, traits = list[RawTree](), list[int](), 0, set[str]()
    for path in _expand(files):
        found = read_file(path, names, burnin, thin, threads, extras)
        if burnin is None and any(tree.from_mcmc for tree in found.kept):
            message = (
                f"{path} is an MCMC trace, and no burn-in was discarded: give one, such as {option('burnin', '25%')}"
            )
            warnings.warn(message, InputWarning, stacklevel=4)
        trees += found.kept
        places += (total + place for place in found.places)
        total += found.total
        traits.update(found.trait_names)
    return FileTrees(trees, places, total, tuple(sorted(filter(is_trait, traits))))


def _as_list(given: Any) -> list[FileName]:
    return [*given] if isinstance(given, list | tuple | Iterator | np.ndarray) else [given]


def _expand(files: Sequence[FileName]) -> list[str]:
    paths: list[str] = []
    for file in files:
        if not isinstance(file, str | os.PathLike):
            raise InputError(f"read takes paths, not a {type(file).__name__}")
        if not (inside := files_in(os.fspath(file))):
            raise InputError("the folder is empty", os.fspath(file))
        paths += inside
    if not paths:
        raise InputError("there are no files to read")
    return paths


def _tagged_weights(trees: list[RawTree]) -> Floats | None:
    tagged = [tree.weight for tree in trees if tree.weight is not None]
    if tagged and len(tagged) < len(trees):
        bare = next(tree for tree in trees if tree.weight is None)
        raise bare.error(f"other trees have a [&W] weight and this has none: give them all with {option('weights')}")
    ties = np.array([tree.tie_weight for tree in trees])
    return normalise(ties * (tagged or 1), len(trees)) if tagged or ties.min() < 1 else None


def _read_objects(items: list[Any], rooted: bool | None) -> Sample:
    """Read strings and DendroPy trees, one tree each."""
    names = Names()
    trees = read_items(items, names)
    census = Census(trees, names.listed(trees), names.ancestors)
    sample = assemble(trees, census, census.choose(Gaps.LISTED)[0], rooted)[0]
    return altered(sample, weights=_tagged_weights(trees))


def read_one(item: Any, rooted: bool | None) -> Tree:
    """The tree of a Newick string or of a DendroPy tree."""
    return _read_objects([item], rooted)[0]


def as_sample(trees: Trees, like: Sample | None = None, *, missing: bool = False, nodes: bool = False) -> Sample:
    """A non-empty sample from what users pass for one, with the taxa and rooting of `like`.

    A `Sample` whose trees lack taxa is refused, unless the caller can work with `missing` taxa. The trees are
    bare points of tree space, unless it wants the data on their `nodes`.
    """
    trees = points_of(trees)
    if isinstance(trees, str | os.PathLike) or not isinstance(trees, Tree | Iterable):
        raise InputError("a sample is a list of trees or Newick strings, or what treemeans.read(path) returns")
    items = trees if isinstance(trees, Sample) else [trees] if isinstance(trees, Tree) else list(trees)
    if not len(items):
        raise InputError("there are no trees")
    if isinstance(items, Sample):
        sample = items
    elif any(isinstance(item, Tree) for item in items):
        sample = Sample.from_trees(items)
    else:
        sample = _read_objects(items, None if like is None else like.rooted)
    if not missing:
        require_complete(sample)
    if like is not None:
        require_match(like, sample)
    return sample if nodes or sample._given is None else altered(sample, _given=None)


def as_tree(tree: Any, like: Sample | None = None) -> Tree:
    """A tree, with any data on its nodes, from what users pass for one. It has the taxa and rooting of `like`."""
    return as_sample([point_of(tree)], like, nodes=True)[0]

"""Many trees, as one table of splits and a sparse matrix of lengths."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any, overload

import numpy as np

from treemeans.arrays import Bits, Flags, Floats, Ids, Ints
from treemeans.errors import InputError, option
from treemeans.kernels.forest import Forest
from treemeans.pickles import moved_from, public
from treemeans.points import point_of
from treemeans.trees import checks
from treemeans.trees.names import listing, name_key, spelling
from treemeans.trees.origins import Origins
from treemeans.trees.split_table import BitTable, SplitTable
from treemeans.trees.splits import pack, tabulate, unpack
from treemeans.trees.traits import Traits, checked_traits
from treemeans.trees.tree import Tree, own_nodes, tree_of, trusted_tree

HOW_TO_GATHER = 'For a mean of such trees, gather them with Sample.from_trees(trees, taxa="all").'


@public("treemeans")
@dataclass(frozen=True, eq=False, repr=False, init=False)
class Sample(Sequence[Tree]):
    """A sequence of trees. An index gives a `Tree`, on its own taxa; a slice, list or mask gives a `Sample`.

    Attributes
    ----------
    taxa, rooted
        As for `Tree`. Each taxon is in at least one tree.
    splits
        The table of the distinct splits of internal edges: packed bit sets, smaller ones first. It is made on first
        use, and on thousands of taxa it can take gigabytes.
    table
        The same splits, without that cost: ``len(table)`` counts them, ``table[places]`` gives the bit sets of some,
        and ``table.locate(tree.splits)`` gives the places of a tree's.
    indptr, indices, lengths
        A trees × splits matrix of positive lengths in CSR form, with ascending indices in each row.
    pendants
        A trees × taxa array of the lengths of pendant edges.
    weights
        The weight of each tree where the input gave weights, else None.
    rooting
        Why the trees are taken as rooted or unrooted, in words.
    origins
        The file, replicate, number and name of each tree, where the trees were read from files. Else None.
    present
        Where some trees lack taxa, a trees × taxa array of flags. Else None. A tree's splits then divide its own
        taxa, and a taxon that it lacks has a pendant length of 0.
    traits
        The `Traits` on the trees' nodes, where `treemeans.read` was asked for some and found them. Else None.
    """

    taxa: tuple[str, ...]
    rooted: bool
    # `dataclasses.replace` reads every field, so `splits` is none. It still takes `splits=`, as the constructor does.
    table: SplitTable
    indptr: Ints
    indices: Ids
    lengths: Floats
    pendants: Floats
    weights: Floats | None = None
    rooting: str = "as given"
    origins: Origins | None = None
    present: Flags | None = None
    traits: Traits | None = None
    # The trees as parent pointers, once those are known: see `forest_of`.
    _nesting: Forest | None = None
    # Where any tree came with data on its nodes: each tree as it was given.
    _given: tuple[Tree, ...] | None = None

    def __init__(
        self,
        taxa: tuple[str, ...],
        rooted: bool,
        splits: Bits | SplitTable | None = None,
        indptr: Ints | None = None,
        indices: Ids | None = None,
        lengths: Floats | None = None,
        pendants: Floats | None = None,
        weights: Floats | None = None,
        rooting: str = "as given",
        origins: Origins | None = None,
        present: Flags | None = None,
        *,
        table: SplitTable | None = None,
        traits: Traits | None = None,
        _nesting: Forest | None = None,
        _given: tuple[Tree, ...] | None = None,
    ) -> None:
        given = table if splits is None else splits
        if any(array is None for array in (given, indptr, indices, lengths, pendants)):
            raise TypeError("a Sample needs splits, indptr, indices, lengths and pendants")
        taxa, rooted = checks.names_of(taxa), bool(rooted)
        table, pendants = (
            checks.checked_table(given, len(taxa)),
            checks.lengths_of("pendants", pendants, (None, len(taxa))),
        )
        count = len(pendants)
        starts, places = (
            checks.array_of("indptr", indptr, np.int64, (count + 1,)),
            checks.array_of("indices", indices, np.int32, (None,)),
        )
        lengths = checks.lengths_of("lengths", lengths, places.shape)
        weights = None if weights is None else checks.lengths_of("weights", weights, (count,))
        # `dataclasses.replace` brings along the origins of the trees that it replaces.
        origins = origins if origins is not None and len(origins.run) == count else None
        had = (
            np.ones(pendants.shape, np.bool_)
            if present is None
            else checks.array_of("present", present, np.bool_, pendants.shape)
        )
        # A change to all lengths, such as to make them 1, gives one to the taxa that a tree lacks too.
        pendants = pendants if had.all() else pendants * had
        checks.require_rows(table, starts, places, had, rooted)
        vars(self).update(taxa=taxa, rooted=rooted, table=table, indptr=starts, indices=places, lengths=lengths)
        vars(self).update(pendants=pendants, weights=weights, rooting=rooting, origins=origins, _nesting=_nesting)
        vars(self).update(
            present=None if had.all() else had, _given=_given if _given and len(_given) == count else None
        )
        vars(self)["traits"] = None if traits is None else checked_traits(traits, taxa, count)
        # Parent pointers that came along with other splits are worked out again.
        if _nesting is None or not checks.nests(forest_of(self), table, places, had):
            vars(self)["_nesting"] = None
            checks.require(checks.nests(forest_of(self), table, places, had), checks.CONFLICT)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "splits"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The first format stored `splits`, and no `table`. The second had its parent pointers in another form."""
        if not isinstance(state.get("_nesting"), Forest):
            state["_nesting"] = None
        Sample.__init__(self, **state)

    @cached_property
    def splits(self) -> Bits:
        """The bit sets of all distinct splits."""
        return self.table[:]

    @classmethod
    def from_trees(cls, trees: Iterable[Tree | str], *, taxa: str | None = None) -> Sample:
        """Gather trees that have one rooting.

        Parameters
        ----------
        trees
            The trees. Newick strings and DendroPy trees are read as `Tree.from_newick` reads them, but with the
            rooting of any `Tree` among them.
        taxa
            "all" lets them have different taxa. By default they must have the same.

        Raises
        ------
        InputError
            If there are no trees, or they differ in their rooting or, unless that is allowed, in their taxa.
        """
        items, present = list(map(point_of, trees)), None
        rooted = next((item.rooted for item in items if isinstance(item, Tree)), None)
        trees = [item if isinstance(item, Tree) else Tree.from_newick(item, rooted) for item in items]
        if not trees:
            raise InputError("there are no trees")
        if taxa not in (None, "all"):
            raise InputError(f'taxa must be "all" or None, not {taxa!r}')
        given = tuple(trees) if any(map(own_nodes, trees)) else None
        if taxa:
            trees, present = _on_all_taxa(trees)
        for tree in trees[1:]:
            require_match(trees[0], tree, f". {HOW_TO_GATHER}")
        table, indices = tabulate(np.concatenate([tree.splits for tree in trees]))
        indptr = np.cumsum([0, *(len(tree.lengths) for tree in trees)])
        lengths = np.concatenate([tree.lengths for tree in trees])
        pendants = np.array([tree.pendants for tree in trees])
        sample = object.__new__(cls)
        vars(sample).update(taxa=trees[0].taxa, rooted=trees[0].rooted, table=BitTable(table), indptr=indptr)
        return altered(sample, indices=indices, lengths=lengths, pendants=pendants, present=present, _given=given)

    def __len__(self) -> int:
        return len(self.pendants)

    @overload
    def __getitem__(self, index: int) -> Tree: ...
    @overload
    def __getitem__(self, index: slice | Sequence[int] | Ints | Flags) -> Sample: ...
    def __getitem__(self, index: int | slice | Sequence[int] | Ints | Flags) -> Tree | Sample:
        if isinstance(index, int | np.integer):
            row = range(len(self))[index]
            tree = self._point(row)
            # A tree whose lengths have been changed since is no longer the one that was written.
            return self._given[row] if self._given and _same_arrays(self._given[row], tree) else tree
        rows = np.arange(len(self))[index]
        weights = None if self.weights is None else self.weights[rows]
        origins = None if self.origins is None else self.origins.take(rows)
        present, traits = None if self.present is None else self.present[rows], self.traits and self.traits.take(rows)
        if present is not None and len(rows) and not present.any(axis=0).all():
            fewer = Sample.from_trees((self[row] for row in rows.tolist()), taxa="all")
            return altered(fewer, weights=weights, rooting=self.rooting, origins=origins, traits=traits)
        counts = np.diff(self.indptr)[rows]
        indptr = np.concatenate([[0], np.cumsum(counts)])
        entries = np.repeat(self.indptr[rows] - indptr[:-1], counts) + np.arange(indptr[-1])
        used, indices = _renumber(self.indices[entries], len(self.table))
        known = self._nesting
        return altered(
            self,
            table=self.table.take(used),
            indptr=indptr,
            indices=indices,
            lengths=self.lengths[entries],
            pendants=self.pendants[rows],
            weights=weights,
            origins=origins,
            traits=traits,
            present=None if present is None or present.all() else present,
            _nesting=known and known._replace(parents=known.parents[entries], leaf_parents=known.leaf_parents[rows]),
            _given=self._given and tuple(map(self._given.__getitem__, rows)),
        )

    def _point(self, row: int) -> Tree:
        span = slice(self.indptr[row], self.indptr[row + 1])
        splits = self.table[self.indices[span]]
        if self.present is None:
            return trusted_tree(self.taxa, self.rooted, splits, self.lengths[span], self.pendants[row])
        own = self.present[row]
        taxa, sides = tuple(compress(self.taxa, own)), unpack(splits, len(self.taxa))[:, own]
        return tree_of(taxa, self.rooted, sides, self.lengths[span], self.pendants[row, own])

    def __repr__(self) -> str:
        kind = "rooted" if self.rooted else "unrooted"
        gaps = "" if self.present is None else f" ({1 - self.present.mean():.1%} missing)"
        return f"<Sample: {len(self)} {kind} trees, {len(self.taxa)} taxa{gaps}, {len(self.table)} distinct splits>"


def _same_arrays(given: Tree, tree: Tree) -> bool:
    """Whether two trees are equal, however each spells its taxa."""
    same_names = list(map(name_key, given.taxa)) == list(map(name_key, tree.taxa))
    return same_names and given == trusted_tree(given.taxa, tree.rooted, tree.splits, tree.lengths, tree.pendants)


def altered(sample: Sample, **changes: Any) -> Sample:
    """`dataclasses.replace` for arrays that this package has made, without the checks that a user's get."""
    twin = object.__new__(type(sample))
    vars(twin).update(sample.__getstate__() | changes)
    if twin._nesting is not None:
        vars(twin)["_nesting"] = forest_of(twin)
    return twin


def sample_of(taxa: tuple[str, ...], table: SplitTable, indices: Ids, forest: Forest) -> Sample:
    """The sample of a forest that this package has made, whose edges are the splits `indices` of `table`."""
    sample, present = object.__new__(Sample), forest.leaf_parents >= 0
    vars(sample).update(taxa=taxa, rooted=forest.rooted, table=table, indptr=forest.indptr, indices=indices)
    vars(sample).update(lengths=forest.lengths, pendants=forest.pendants, _nesting=forest)
    return sample if present.all() else altered(sample, present=present)


def forest_of(trees: Sample | Tree) -> Forest:
    """Trees as parent pointers. Work that walks over trees reads these, and not the table of splits."""
    if isinstance(trees, Sample) and (known := trees._nesting) is not None:
        return Forest(trees.indptr, known.parents, trees.lengths, known.leaf_parents, trees.pendants, trees.rooted)
    # Only now, so that a program that just holds samples does not load the kernels.
    from treemeans.kernels.nesting import forest_of_one, nest

    if isinstance(trees, Tree):
        return forest_of_one(trees.splits, trees.lengths, trees.pendants, trees.rooted)
    parents, leaf_parents = nest(trees.splits, trees.indptr, trees.indices, len(trees.taxa))
    if trees.present is not None:
        leaf_parents[~trees.present] = -1
    forest = Forest(trees.indptr, parents, trees.lengths, leaf_parents, trees.pendants, trees.rooted)
    vars(trees)["_nesting"] = forest
    return forest


def _renumber(indices: Ids, splits: int) -> tuple[Ints, Ids]:
    """The distinct `indices` in order, and the place of each among those. Many are marked off, and few are sorted."""
    if 16 * len(indices) < splits:
        used, places = np.unique(indices, return_inverse=True)
        return used.astype(np.int64), places.astype(np.int32)
    marked = np.zeros(splits, np.bool_)
    marked[indices] = True
    return np.flatnonzero(marked), (np.cumsum(marked, dtype=np.int32) - 1)[indices]


def _on_all_taxa(trees: list[Tree]) -> tuple[list[Tree], Flags | None]:
    """The arrays of each tree, laid out on the taxa of all, and which of those taxa each tree has."""
    kinds = dict.fromkeys(tree.taxa for tree in trees)
    # As in files, letter case tells two taxa apart only if some tree has both.
    cased = {key for kind in kinds for key, count in Counter(map(name_key, kind)).items() if count > 1}

    def identity(name: str) -> tuple[str, str]:
        return name_key(name), spelling(name) if name_key(name) in cased else ""

    names = {identity(name): name for kind in reversed(kinds) for name in kind}
    place = {key: column for column, key in enumerate(sorted(names))}
    taxa, columns = tuple(map(names.__getitem__, place)), {kind: [place[identity(n)] for n in kind] for kind in kinds}
    present, widened = np.zeros((len(trees), len(taxa)), np.bool_), []
    for own, tree in zip(present, trees, strict=True):
        sides, pendants = np.zeros((len(tree.lengths), len(taxa)), np.bool_), np.zeros(len(taxa))
        where = columns[tree.taxa]
        own[where], sides[:, where], pendants[where] = True, unpack(tree.splits, len(where)), tree.pendants
        splits, places = tabulate(pack(sides))
        widened.append(trusted_tree(taxa, tree.rooted, splits, tree.lengths[np.argsort(places)], pendants))
    return widened, None if present.all() else present


def require_complete(sample: Sample, what: str = "this") -> None:
    """Refuse trees that lack taxa, for work that has a meaning only within one tree space."""
    if sample.present is not None:
        raise InputError(
            f"{what} needs trees that all have the same taxa. Prune them to taxa that they share, with "
            f"{option('taxa')} "
            f"or {option('keep')}. The mean and the median allow missing taxa"
        )


def require_match(a: Tree | Sample, b: Tree | Sample, advice: str = "") -> None:
    """Refuse trees that do not lie in one tree space."""
    if a.taxa != b.taxa and list(map(name_key, a.taxa)) != list(map(name_key, b.taxa)):
        odd = set(map(name_key, a.taxa)) ^ set(map(name_key, b.taxa))
        names = [name for name in a.taxa + b.taxa if name_key(name) in odd] or sorted({*a.taxa} ^ {*b.taxa})
        raise InputError(f"the trees have different taxa: not all have {listing(names)}{advice}")
    if a.rooted != b.rooted:
        raise InputError(f"some trees are rooted and some are not: read them all with {option('rooted', False)}")


__getattr__ = moved_from(__name__)

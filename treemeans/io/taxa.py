"""Decide which names are one taxon, and which taxa and trees a sample keeps."""

import difflib
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from treemeans import workers
from treemeans.errors import InputError, InputWarning
from treemeans.io.newick import RawTree, columns
from treemeans.trees.names import find_taxa, listing, name_key, spelling


class MixedTaxaError(InputError):
    """The `trees` have different taxa, `names` in all, and no choice was made among them."""

    trees: int
    names: list[str]


class Census:
    """The taxa of each tree. A taxon is known by the number of its first spelling."""

    def __init__(self, trees: list[RawTree], names: list[str]) -> None:
        self.trees, self.names = trees, names
        leaves = np.zeros(len(names), np.bool_)
        for rows in workers.ranges(len(trees), 1000):
            labels, children, _ = columns(trees[rows.start : rows.stop])
            leaves[labels[children == 0]] = True
        self.taxon_of = self._merge_spellings(set(np.flatnonzero(leaves).tolist()))
        self._known: dict[bytes, frozenset[int]] = {}
        self._distinct: dict[frozenset[int], frozenset[int]] = {}
        self.sets = list(map(self._taxa_of, trees))
        self.kinds = Counter(self.sets)
        self.counts: Counter[int] = Counter()
        for kind, count in self.kinds.items():
            self.counts.update(dict.fromkeys(kind, count))
        self.ranked = sorted(self.counts, key=lambda taxon: (-self.counts[taxon], name_key(names[taxon])))

    def _merge_spellings(self, leaves: set[int]) -> dict[int, int]:
        """The taxon of each label that is one. A node with one child counts if a leaf has its name."""
        cases: dict[str, set[str]] = {}
        for label in leaves:
            cases.setdefault(name_key(self.names[label]), set()).add(spelling(self.names[label]))
        varied = {label for label in leaves if len(cases[name_key(self.names[label])]) > 1}
        apart: set[str] = set()
        for tree in self.trees if varied else ():
            used = {spelling(self.names[label]) for label in varied.intersection(tree.labels)}
            apart.update(key for key, count in Counter(map(name_key, used)).items() if count > 1)
        if merged := sorted("/".join(sorted(v)) for key, v in cases.items() if len(v) > 1 and key not in apart):
            message = f"names that differ only in letter case were taken as one taxon: {listing(merged)}"
            warnings.warn(message, InputWarning, stacklevel=2)
        first: dict[str, int] = {}
        return {
            label: first.setdefault(spelling(name) if key in apart else key, label)
            for label, name in enumerate(self.names)
            if (key := name_key(name)) in cases
        }

    def _taxa_of(self, tree: RawTree) -> frozenset[int]:
        if (key := np.sort(tree.labels).tobytes()) in self._known:
            return self._known[key]
        taxa = [self.taxon_of[label] for label in tree.labels if label in self.taxon_of]
        if len(found := frozenset(taxa)) < len(taxa):
            raise tree.error(f"the taxon {self.names[Counter(taxa).most_common(1)[0][0]]} appears twice")
        # Equal sets are one object, which a dictionary finds without comparing them.
        return self._known.setdefault(key, self._distinct.setdefault(found, found))

    def choose(self, choice: str | int | Sequence[str] | None) -> tuple[frozenset[int], list[int]]:
        """The taxa that `choice` keeps, and the places of the trees that have them all."""
        if choice is None and len(self.kinds) > 1:
            raise self._difference()
        if choice == "all":
            return frozenset(self.counts), list(range(len(self.sets)))
        taxa = self._chosen(choice)
        fits = {kind: taxa <= kind for kind in self.kinds}
        places = [place for place, found in enumerate(self.sets) if fits[found]]
        if not taxa or not places:
            raise InputError("\n".join(["that choice of taxa leaves nothing. The choices:", *self.choices()]))
        if len(taxa) < len(self.counts) or len(places) < len(self.sets):
            kept = f"{len(taxa)} of {len(self.counts)} taxa and {len(places)} of {len(self.sets)} trees"
            warnings.warn(f"the choice of taxa keeps {kept}", InputWarning, stacklevel=2)
        return taxa, places

    def _chosen(self, choice: str | int | Sequence[str] | None) -> frozenset[int]:
        if choice is None or choice == "complete":
            return frozenset(self.counts)
        if choice == "shared":
            return frozenset(taxon for taxon, count in self.counts.items() if count == len(self.sets))
        if isinstance(choice, str | int):
            if not str(choice).isdecimal() or not 1 <= int(choice) <= len(self.counts):
                raise InputError(f"--taxa takes shared, complete or 1 to {len(self.counts)}, not {choice}")
            return frozenset(self.ranked[: int(choice)])
        return frozenset(self.ranked[place] for place in find_taxa(choice, [self.names[t] for t in self.ranked]))

    def choices(self) -> Iterator[str]:
        """What each value of --taxa would keep, a line each."""
        shared, total = len(self._chosen("shared")), len(self.counts)
        sizes = {n for n in (5, 10, 20, total // 2, 3 * total // 4) if max(shared, 3) < n < total}
        options: list[str | int] = ["shared", *sorted(sizes), "complete"]
        for option in options:
            taxa = self._chosen(option)
            trees = sum(count for kind, count in self.kinds.items() if taxa <= kind)
            yield f"  --taxa {option:<9} keeps {len(taxa)} taxa and {trees} of {len(self.sets)} trees"
        yield "  --keep FILE      keeps the taxa listed in FILE, and the trees that have them all"

    def _difference(self) -> InputError:
        rare = [self.names[taxon] for taxon in reversed(self.ranked) if self.counts[taxon] < len(self.sets)]
        lines = [f"the trees have different taxa. Missing from some: {listing(rare)}"]
        number = {self.names[taxon]: taxon for taxon in self.counts}
        slips = {
            " and ".join(sorted((name, other)))
            for name in rare[:20]
            for other in difflib.get_close_matches(name, rare[:1000], cutoff=0.85)
            if not any({number[name], number[other]} <= kind for kind in self.kinds)
        }
        if slips:
            lines.append(f"Perhaps misspelled, as they never share a tree: {listing(sorted(slips))}")
        odd = next(tree for tree, found in zip(self.trees, self.sets, strict=True) if found != self.sets[0])
        error = MixedTaxaError("\n".join([*lines, *self.choices()]), odd.file, odd.line, odd.number)
        error.trees, error.names = len(self.sets), sorted(number, key=name_key)
        return error

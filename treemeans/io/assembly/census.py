"""Decide which names are one taxon, and which taxa and trees a sample keeps."""

import difflib
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Set
from enum import Enum
from hashlib import shake_128
from itertools import compress
from numbers import Integral
from typing import NamedTuple, cast

import numpy as np

from treemeans.arrays import Ids
from treemeans.errors import InputError, InputWarning, int_if_whole, option, worded
from treemeans.io.assembly.renaming import renamed
from treemeans.io.raw import RawTree, batches_of, column, ends_of
from treemeans.trees.names import find_taxa, listing, name_key, spelling
from treemeans.trees.sample import HOW_TO_GATHER

FEWEST_TAXA = 3
# The likeness of two names, by difflib's ratio, from which one may be a misspelling: a slip in seven letters.
NEARLY_EQUAL = 0.85
# A misspelling is rare. So many of the rarest names are each set against the others of so many.
RAREST_SUSPECTS, MOST_SUSPECTS = 100, 2000
# Trees × taxa, from which trees that hardly share a name are refused before their arrays fill the memory.
MOST_SPARSE_CELLS = 20_000_000
_NUMBER = re.compile(r"\d+")


class Gaps(Enum):
    """What becomes of trees that lack taxa, where their user has not chosen."""

    WELCOME = "used, with a warning"
    LISTED = "refused, since a list of trees has no place for a choice"
    UNUSABLE = "refused, with the choices that would work"


Choice = str | int | Sequence[str] | Gaps | None


class Edits(NamedTuple):
    """The taxon of each tip that is to be renamed, and the taxa or tips to drop. With `must_fit`, they must exist."""

    rename: Mapping[str, str] | None = None
    drop: Sequence[str] = ()
    must_fit: bool = True


class MixedTaxaError(InputError):
    """The `trees` have different taxa, and no choice was made among them. `occupancy` counts each taxon's trees."""

    trees: int
    occupancy: dict[str, int]


def _label_codes(trees: list[RawTree], labels: int) -> list[int]:
    """A number for each tree, which those share that have the same labels on leaves, and the same on other nodes.

    It is a sum of random keys, so two others share it by a chance of 2⁻⁶⁴. A node with no label adds nothing.
    """
    keys, codes = np.frombuffer(shake_128(b"labels").digest(16 * labels) + bytes(16), np.uint64), list[int]()
    for rows in batches_of(trees):
        own = trees[rows.start : rows.stop]
        nodes = keys.take(2 * column(own, "labels") + (column(own, "children") == 0))
        codes += np.add.reduceat(nodes, np.append(0, ends_of(own)[:-1])).tolist()
    return codes


class Census:
    """The taxa of each tree. A taxon is known by the number of its first spelling.

    `ancestors` are labels that a file declares to be taxa, so that they count even if they are never on a leaf.
    """

    def __init__(
        self, trees: list[RawTree], names: list[str], ancestors: Set[int] = frozenset(), edits: Edits | None = None
    ) -> None:
        rename, drop, must_fit = edits or Edits()
        self.trees, self.tips = trees, names
        self.names = names = names if rename is None else renamed(names, rename, must_fit=must_fit)
        leaves = np.zeros(len(names), np.bool_)
        codes, models = _label_codes(trees, len(names)), dict[int, RawTree]()
        for code, tree in zip(codes, trees, strict=True):
            models.setdefault(code, tree)
        for rows in batches_of(unlike := list(models.values())):
            own = unlike[rows.start : rows.stop]
            leaves[column(own, "labels").compress(column(own, "children") == 0)] = True
        self.taxon_of = self._merge_spellings(set(np.flatnonzero(leaves).tolist()) | ancestors)
        if lasting := self._lasting_labels():
            self._settle_ancestors(lasting)
        if drop:
            self._drop(drop, must_fit)
        self._distinct: dict[frozenset[int], frozenset[int]] = {}
        taxa = {code: self._taxa_of(tree) for code, tree in models.items()}
        # The place among the trees given of each of `trees`, from which those that have no taxon left are gone.
        sets = list(map(taxa.__getitem__, codes))
        self.places = [place for place, found in enumerate(sets) if found]
        self.trees, self.sets = list(compress(trees, sets)), list(filter(None, sets))
        if len(self.trees) < len(trees):
            message = (
                f"{option('drop')} leaves no taxon in {len(trees) - len(self.trees):,} of the trees, which are left out"
            )
            warnings.warn(message, InputWarning, stacklevel=2)
        self.kinds = Counter(self.sets)
        self.counts: Counter[int] = Counter()
        for kind, count in self.kinds.items():
            self.counts.update(dict.fromkeys(kind, count))
        self.ranked = sorted(self.counts, key=lambda taxon: (-self.counts[taxon], name_key(names[taxon])))

    def _drop(self, names: Sequence[str], must_fit: bool) -> None:
        """Make these no taxa. A name that is no taxon's may be a tip's, which goes by itself, or a list with commas."""
        taxa, gone = sorted(set(self.taxon_of.values())), set[int]()
        keys, wanted = {name_key(self.names[taxon]) for taxon in taxa}, list[str]()
        tips: dict[str, list[int]] = {}
        for label in self.taxon_of:
            tips.setdefault(name_key(self.tips[label]), []).append(label)
        known = keys | tips.keys()
        parts = (part for name in names for part in ([name] if name_key(name) in known else name.split(",")))
        for name in filter(None, (part if name_key(part) in known else part.strip() for part in parts)):
            if name_key(name) not in keys and (name_key(name) in tips or not must_fit):
                gone.update(tips.get(name_key(name), ()))
            else:
                wanted.append(name)
        try:
            dropped = {taxa[place] for place in find_taxa(wanted, [self.names[taxon] for taxon in taxa])}
        except InputError as error:
            raise InputError(f"{option('drop')}: {error.cause}") from None
        self.taxon_of = {tip: taxon for tip, taxon in self.taxon_of.items() if tip not in gone and taxon not in dropped}
        if (left := len(set(self.taxon_of.values()))) < min(FEWEST_TAXA, len(taxa)):
            raise InputError(f"{option('drop')} leaves {left} of the {len(taxa)} taxa, and a tree needs {FEWEST_TAXA}")

    def _lasting_labels(self) -> set[int]:
        """The names, other than numbers, that every tree has on a node with one child, and that are of no taxon."""
        strays = {label for label in self.trees[0].labels if label >= 0} - self.taxon_of.keys()
        lasting = {label for label in strays if any(map(str.isalpha, self.names[label].replace("e-", "")))}
        for tree in self.trees:
            if not (lasting := lasting and lasting.intersection(tree.labels)):
                break
        return lasting

    def _settle_ancestors(self, lasting: set[int]) -> None:
        """MCMC programs name only taxa, so theirs are fossils that are always ancestors. Others may name clades."""
        if all(tree.from_mcmc for tree in self.trees):
            self.taxon_of |= {label: label for label in lasting}
        elif len(self.trees) > 1:
            message = (
                f"{listing(sorted(self.names[label] for label in lasting))}: in every tree this names a node with one "
                "child, and it is left out. If it is a sampled ancestor, list the taxa in a NEXUS TAXA block"
            )
            warnings.warn(message, InputWarning, stacklevel=2)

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
        taxa = [self.taxon_of[label] for label in tree.labels if label in self.taxon_of]
        if len(found := frozenset(taxa)) < len(taxa):
            twice = Counter(taxa).most_common(1)[0][0]
            tips = [self.tips[label] for label in tree.labels if self.taxon_of.get(label) == twice]
            named = f", as {listing(tips)}: keep one tip of each taxon" if len(set(tips)) > 1 else ""
            raise tree.error(f"the taxon {self.names[twice]} appears twice{named}")
        # Equal sets are one object, which a dictionary finds without comparing them.
        return self._distinct.setdefault(found, found)

    def choose(self, choice: Choice, keep: Sequence[str] | None = None) -> tuple[frozenset[int], list[int]]:
        """The taxa that `choice`, or the list `keep`, keeps; and the places of the trees that are kept.

        With "all" those are the trees that have any of the taxa, and else the trees that have every one.
        """
        if not isinstance(choice := int_if_whole(choice), str | Integral | Gaps | None):
            choice, keep = None, cast(Sequence[str], choice)
        if keep is not None and choice not in (None, "all", *Gaps):
            raise InputError(
                f"give {option('taxa')} or {option('keep')}, not both, unless it is {option('taxa', 'all')}"
            )
        if keep is None:
            self._require_shared_names(choice)
        if keep is None and (choice is None or isinstance(choice, Gaps)):
            if len(self.kinds) > 1:
                self._judge_gaps(choice)
            return frozenset(self.counts), list(range(len(self.sets)))
        taxa = self._chosen(choice) if keep is None else self._listed(keep)
        fits = {kind: bool(taxa & kind) if choice == "all" else taxa <= kind for kind in self.kinds}
        places = [place for place, found in enumerate(self.sets) if fits[found]]
        # Two taxa that were named one by one have a distance between them, which a user may be after.
        if len(taxa) < min(FEWEST_TAXA - (keep is not None), len(self.counts)) or not places:
            left = f"only {len(taxa)} of the taxa, and a tree needs {FEWEST_TAXA}" if taxa and places else "nothing"
            raise InputError("\n".join([f"that choice of taxa leaves {left}. The choices:", *self.choices()]))
        if len(taxa) < len(self.counts) or len(places) < len(self.sets):
            kept = f"{len(taxa)} of {len(self.counts)} taxa and {len(places)} of {len(self.sets)} trees"
            warnings.warn(f"the choice of taxa keeps {kept}", InputWarning, stacklevel=2)
        return taxa, places

    def _require_shared_names(self, choice: Choice) -> None:
        """Refuse trees whose tips are named after their genes, so that each tree has taxa of its own."""
        lonely = [taxon for taxon in self.ranked if self.counts[taxon] == 1]
        if len(lonely) == len(self.counts):
            # Two trees with no taxon in common still have a distance, for one who asks.
            unrelated, how_many = len(self.sets) > 1 + (choice in ("all", Gaps.LISTED)), "no name is in two trees"
        else:
            sparse = choice in ("all", Gaps.WELCOME) and len(self.sets) * len(self.counts) > MOST_SPARSE_CELLS
            unrelated = sparse and 2 * len(lonely) > self.counts.total()
            how_many = f"{len(lonely):,} of the {len(self.counts):,} names are each in one tree only"
        if unrelated:
            examples = listing([self.names[taxon] for taxon in lonely], 3)
            raise InputError(
                f"the trees have different taxa: {how_many} ({examples}). If the tips are named after genes or "
                f"specimens, {worded('--rename FILE', 'rename=')} maps each name to its taxon"
            )

    def numbered(self, kept: frozenset[int]) -> tuple[tuple[str, ...], Ids]:
        """The names of some taxa in order, and the place there of each label, or −1. The last serves the label −1."""
        names = self.names
        order = sorted(kept, key=lambda taxon: (name_key(names[taxon]), spelling(names[taxon])))
        place = {taxon: index for index, taxon in enumerate(order)}
        places = [place.get(self.taxon_of.get(label, -1), -1) for label in range(len(names) + 1)]
        return tuple(names[taxon] for taxon in order), np.array(places, np.int32)

    def _chosen(self, choice: Choice) -> frozenset[int]:
        if choice in ("all", "complete"):
            return frozenset(self.counts)
        if choice == "shared":
            return frozenset(taxon for taxon, count in self.counts.items() if count == len(self.sets))
        if not str(choice).isdecimal() or not 1 <= int(str(choice)) <= len(self.counts):
            raise InputError(f"{option('taxa')} takes all, shared, complete or 3 to {len(self.counts)}, not {choice}")
        return frozenset(self.ranked[: int(str(choice))])

    def _listed(self, names: Sequence[str]) -> frozenset[int]:
        return frozenset(self.ranked[place] for place in find_taxa(names, [self.names[t] for t in self.ranked]))

    def choices(self, with_all: bool = True) -> Iterator[str]:
        """What each value of --taxa would keep, a line for each that leaves a tree."""
        shared, total = len(self._chosen("shared")), len(self.counts)
        if with_all:
            yield f"  {option('taxa', 'all'):<16} keeps all {total} taxa and all {len(self.sets)} trees, as they are"
        sizes = {n for n in (5, 10, 20, total // 2, 3 * total // 4) if max(shared, FEWEST_TAXA) < n < total}
        options: list[str | int] = ["shared", *sorted(sizes), "complete"]
        for choice in options:
            taxa = self._chosen(choice)
            trees = sum(count for kind, count in self.kinds.items() if taxa <= kind)
            if trees and len(taxa) >= FEWEST_TAXA:
                yield f"  {option('taxa', choice):<16} keeps {len(taxa)} taxa and {trees} of {len(self.sets)} trees"
        yield f"  {worded('--keep FILE', 'keep=[...]'):<16} keeps the taxa listed, and the trees that have them all"

    def _judge_gaps(self, gaps: Gaps | None) -> None:
        """Refuse trees on different taxa, unless they are welcome and do not look like a mistake."""
        rare = [taxon for taxon in reversed(self.ranked) if self.counts[taxon] < len(self.sets)]
        lines = [f"the trees have different taxa. Missing from some: {listing([self.names[t] for t in rare])}"]
        if slips := self._slips(rare):
            lines.append(f"Perhaps misspelled, as they never share a tree: {listing(slips)}")
        if gaps is Gaps.WELCOME and any(tree.from_mcmc for tree in self.trees):
            lines.append("An MCMC program gives all its trees the same taxa, so these may be from different analyses")
        if gaps is Gaps.WELCOME and len(lines) == 1:
            share = 1 - self.counts.total() / (len(self.counts) * len(self.sets))
            message = f"the trees have different taxa ({share:.1%} missing), and each counts only for those that it has"
            remedy = f"{option('taxa', 'all')} keeps every tree, including those that lack taxa, and ends this warning"
            warnings.warn(f"{message}. {remedy}", InputWarning, stacklevel=3)
            return
        if gaps is Gaps.UNUSABLE:
            others = f"mean, median and consensus {option('method', 'quartet')} do not, unless they are to be dated"
            lines += [
                f"This analysis needs the same taxa in every tree. The commands {others}.",
                "For this one, choose:",
            ]
        odd = next(tree for tree, found in zip(self.trees, self.sets, strict=True) if found != self.sets[0])
        choices = [HOW_TO_GATHER] if gaps is Gaps.LISTED else self.choices(with_all=gaps is not Gaps.UNUSABLE)
        cause = "\n".join([*lines, *choices])
        error = MixedTaxaError(cause, odd.file, odd.line, odd.number)
        counts = {self.names[taxon]: count for taxon, count in self.counts.items()}
        error.trees, error.occupancy = len(self.sets), {name: counts[name] for name in sorted(counts, key=name_key)}
        raise error

    def _slips(self, rare: list[int]) -> list[str]:
        """Pairs of nearly equal names that never share a tree. Numbered names, as of specimens, are no slips."""
        # Each taxon's trees, as the bits of one integer.
        rare = rare[:MOST_SUSPECTS]
        homes = dict.fromkeys(rare, 0)
        for place, kind in enumerate(self.kinds):
            for taxon in kind.intersection(rare):
                homes[taxon] |= 1 << place
        slips: set[str] = set()
        for place, taxon in enumerate(rare[:RAREST_SUSPECTS]):
            name = self.names[taxon]
            unmet = [self.names[other] for other in rare[place + 1 :] if not homes[taxon] & homes[other]]
            close = difflib.get_close_matches(name, unmet, cutoff=NEARLY_EQUAL)
            slips.update(
                " and ".join(sorted((name, o))) for o in close if _NUMBER.sub("0", o) != _NUMBER.sub("0", name)
            )
        return sorted(slips)

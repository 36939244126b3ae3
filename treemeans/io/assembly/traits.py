"""Gather the traits of batches of trees into a column for each, of the type that most of its values have."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from treemeans.arrays import Floats, Ids, Ints
from treemeans.errors import InputError, InputWarning, option
from treemeans.io.memory import give_back
from treemeans.io.raw import RawTree, Values, batches_of, column
from treemeans.kernels.forest import NODES_AT_A_TIME
from treemeans.trees.names import listing
from treemeans.trees.traits import Trait, Traits

# What programs write in place of a number. Among states, each is one more state.
_NO_NUMBER = {"", "?", "-", "na", "n/a", "nan", "-nan", "null", "none", "inf", "-inf", "infinity", "-infinity"}
_TRUTH = {"false": 0.0, "true": 1.0}
# A column has a cell for every node. So the rarest traits go, once there are this many cells, and so many a value.
MANY_CELLS, MOST_CELLS_A_VALUE = 50_000_000, 20


class _Piece(NamedTuple):
    """Values of one form from one batch, with that batch's states, and the place in the sample of each of its nodes."""

    values: Values
    states: list[str]
    # Where the whole batch is kept, one number: the place of its first node. Else −1 marks a node that is not kept.
    places: int | Ints

    def kept(self) -> tuple[Ints, Floats]:
        """The nodes in the sample that have these values, and the values."""
        nodes, items = self.values.nodes, self.values.items
        if isinstance(self.places, int):
            return nodes.astype(np.int64) + self.places, items
        places = self.places[nodes]
        return places[places >= 0], items[:, places >= 0]


def is_trait(key: str) -> bool:
    """Whether a key is summed up without being named. RevBayes numbers its nodes, and FigTree colours them."""
    return key != "index" and not key.startswith("!")


def parse_traits(traits: str | Iterable[str] | None) -> tuple[str, ...] | None:
    """The names of the traits to read. An empty tuple stands for all, and None for none."""
    if traits is None or (isinstance(traits, str) and traits in ("all", "none")):
        return () if traits == "all" else None
    names = list(traits) if isinstance(traits, Iterable) and not isinstance(traits, str) else [traits]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f'{option("traits")} takes names, "all" or "none", not {traits!r}')
    return tuple(dict.fromkeys(name for text in names for name in _split(text) if name)) or None


def _split(text: str) -> Iterator[str]:
    """The names in a list with commas. Those within braces, as in MrBayes's TK02Brlens{1,2}, are part of a name."""
    name = ""
    for part in text.split(","):
        if (name := name + part).count("{") > name.count("}"):
            name += ","
        else:
            yield name.strip()
            name = ""
    yield name[:-1]


def gather_traits(trees: list[RawTree], taxa: tuple[str, ...], taxon_of: Ids, wanted: Sequence[str]) -> Traits | None:
    """The traits of trees whose labels are the `taxa` at `taxon_of`, if any has a summary. The trees give them up."""
    starts = np.cumsum([0, *(len(tree.children) for tree in trees)])
    pieces, others = _pieces(trees, starts)
    if unknown := [name for name in wanted if name not in pieces]:
        has = f"the trees have {listing(sorted(others | pieces.keys()), 20)}" if others or pieces else "they have none"
        raise InputError(f"{option('traits')}: no tree has the trait {listing(unknown)}: {has}")
    found = {}
    for name in _affordable({name: own for name, own in pieces.items() if wanted or is_trait(name)}, int(starts[-1])):
        if trait := _column(name, pieces.pop(name), starts):
            found[name] = trait
        give_back(int(starts[-1]))
    if not found:
        return None
    children, taxon = np.empty((2, starts[-1]), np.int32)
    for rows in batches_of(trees):
        span, own = slice(starts[rows.start], starts[rows.stop]), trees[rows.start : rows.stop]
        children[span], taxon[span] = column(own, "children"), taxon_of.take(column(own, "labels"))
    return Traits(found, taxa, children, taxon, starts, np.arange(len(trees)))


def _pieces(trees: list[RawTree], starts: Ints) -> tuple[dict[str, list[_Piece]], set[str]]:
    """The pieces of each trait, and the names of those that were passed over."""
    pieces, others = defaultdict[str, list[_Piece]](list), set[str]()
    noted = [(row, *tree.traits) for row, tree in enumerate(trees) if tree.traits]
    for batch, group in groupby(noted, lambda one: one[1]):
        spans = [(first, int(starts[row]), int(starts[row + 1])) for row, _, first in group]
        places: int | Ints = spans[0][1]
        if not sum(stop - start for _, start, stop in spans) == batch.nodes == spans[-1][2] - spans[0][1]:
            places = np.full(batch.nodes, -1)
            for first, start, stop in spans:
                places[first : first + stop - start] = np.arange(start, stop)
        others.update(batch.other_keys)
        for values in batch.values:
            if len((piece := _Piece(values, batch.states, places)).kept()[0]):
                pieces[values.key].append(piece)
    for tree in trees:
        tree.traits = None
    return dict(pieces), others


def _affordable(pieces: dict[str, list[_Piece]], nodes: int) -> list[str]:
    """The sorted names of the traits, but for any that are so many and so rare that they would fill the memory."""
    counts = Counter({name: sum(len(piece.values.nodes) for piece in own) for name, own in pieces.items()})
    names = sorted(counts, key=lambda name: (-counts[name], name))
    most = max(MANY_CELLS, MOST_CELLS_A_VALUE * counts.total()) // nodes + 1
    if names[most:]:
        _warn(f"too many traits are on few nodes, so {listing(names[most:])} are left out: use {option('traits')}")
    return sorted(names[:most])


def _column(name: str, pieces: list[_Piece], starts: Ints) -> Trait | None:
    from treemeans.kernels.text.traits import LIST, NUMBER, STATE, WHOLE

    forms, texts = Counter[int](), Counter[str]()
    for piece in pieces:
        nodes, items = piece.kept()
        forms[piece.values.form] += len(nodes)
        if piece.values.form == STATE:
            counts = np.bincount(items[0].astype(np.intp)).tolist()
            texts.update({text: count for text, count in zip(piece.states, counts, strict=False) if count})
    sizes = Counter({form: count for form, count in forms.items() if form > 0})
    truths = sum(count for text, count in texts.items() if text.lower() in _TRUTH)
    blanks = sum(count for text, count in texts.items() if text.lower() in _NO_NUMBER)
    # Where some states are digits, as the ranges 011 and 110 are, those that could be whole numbers are states too.
    codes = forms[WHOLE] if any(map(str.isdigit, texts)) and not forms[NUMBER] else 0
    numbers, states = forms[NUMBER] + forms[WHOLE] - codes + truths, forms[STATE] + codes - truths - blanks
    votes = {"number": numbers, "array": sizes.total(), "state": states, "list": forms[LIST]}
    kind = max(votes, key=votes.__getitem__) if any(votes.values()) else "state"
    if kind == "list" or (kind == "array" and len(sizes) > 1 and _sizes_vary_within_trees(pieces, starts)):
        _warn(f"the trait {name} cannot be summarised: its values are lists, and not arrays of numbers of one length")
        return None
    used = {"number": numbers, "array": sizes.total(), "state": forms.total() - sizes.total() - forms[LIST]}[kind]
    if left_out := forms.total() - used:
        odd = f"{left_out:,} of its {forms.total():,} values are not {kind}s"
        _warn(f"the trait {name} changes its type: {odd}, and are left out")
    if kind == "state":
        if forms[NUMBER] + forms[WHOLE] - codes:
            _warn(f"the trait {name} changes its type: it has both numbers and states, and all are taken as states")
        single = [piece for piece in pieces if piece.values.form in (NUMBER, WHOLE, STATE)]
        return _states(single, int(starts[-1]))._replace(left_out=left_out)
    width = 1 if kind == "number" else max(sizes, key=lambda size: (sizes[size], size))
    if kind == "array" and len(sizes) > 1:
        _warn(
            f"the trait {name} changes its size, from {min(sizes)} to {max(sizes)} numbers: the first {width} are used"
        )
    values = np.full((width, starts[-1]), np.nan)
    for piece in pieces:
        (nodes, items), form = piece.kept(), piece.values.form
        if kind == "number" and form == STATE:
            values[0, nodes] = np.array([_TRUTH.get(text.lower(), np.nan) for text in piece.states])[
                items[0].astype(int)
            ]
        elif form > 0 if kind == "array" else form in (NUMBER, WHOLE):
            values[: len(items), nodes] = items[:width]
    return Trait("whole number" if kind == "number" and not forms[NUMBER] else kind, values, left_out=left_out)


def _states(pieces: list[_Piece], nodes: int) -> Trait:
    from treemeans.kernels.text.traits import STATE

    # Single precision holds every place in a list of up to 16 million states.
    values, met = np.full((1, nodes), np.nan, np.float32), dict[str, int]()
    for piece in pieces:
        places, items = piece.kept()
        if piece.values.form == STATE:
            texts, which = piece.states, items[0].astype(np.intp)
        else:
            distinct, which = np.unique(items[0], return_inverse=True)
            texts = [repr(one).removesuffix(".0") for one in distinct.tolist()]
        used = zip(texts, np.bincount(which).tolist(), strict=False)
        values[0, places] = np.array([met.setdefault(text, len(met)) if count else -1 for text, count in used])[which]
    states = sorted(met)
    ranks = np.append(np.argsort([met[text] for text in states]), np.nan).astype(np.float32)
    for part in np.split(values[0], range(NODES_AT_A_TIME, nodes, NODES_AT_A_TIME)):
        part[:] = ranks[np.where(np.isnan(part), -1, part).astype(np.int32)]
    return Trait("state", values, tuple(states))


def _sizes_vary_within_trees(pieces: list[_Piece], starts: Ints) -> bool:
    """Whether most trees that have a trait have it in several sizes. Then it lists events, and is no array."""
    had = np.zeros(len(starts) - 1, np.int64)
    for _, same in groupby(sorted(pieces, key=lambda piece: piece.values.form), lambda piece: piece.values.form):
        nodes = np.concatenate([piece.kept()[0] for piece in same])
        had[np.unique(np.searchsorted(starts, nodes, side="right")) - 1] += 1
    return bool(2 * np.count_nonzero(had > 1) > np.count_nonzero(had))


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=5)

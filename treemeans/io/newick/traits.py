"""The traits in the comments of Newick trees, a batch of trees at a time."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from treemeans.io.newick.notes import notes_in
from treemeans.io.raw import LONGEST_EDGE, Note, RawTraits, RawTree, Values
from treemeans.io.text.statements import unquote

if TYPE_CHECKING:
    from treemeans.kernels.text.scanner import Labels

# So much of each end of a tree is looked at, to say which traits it has without reading them.
_GLANCE = 2000
_ANNOTATION = re.compile(r"\[&[^\[\]]*+")
_KEY = re.compile(r"""^\[&[BEN] (?!=)(\S++)|(?:^\[&|[,:])\s*+([^,:={}"]+?)\s*+=\s*+(?>"[^"]*+")?+""")


def trait_names(text: str) -> tuple[str, ...]:
    """The keys in the comments at the two ends of a tree's text."""
    ends = _ANNOTATION.findall(text, 0, _GLANCE) + _ANNOTATION.findall(text, max(0, len(text) - _GLANCE))
    return tuple({unquote(first or second): None for comment in ends for first, second in _KEY.findall(comment)})


def scan(texts: Sequence[str], trees: Sequence[RawTree], wanted: Sequence[str]) -> None:
    """Give each tree the traits in its text: those `wanted`, or all if that is empty."""
    if odd := [place for place, done in enumerate(_scan(texts, trees, wanted)) if not done]:
        scan_notes([notes_in(texts[place], trees[place]) for place in odd], [trees[place] for place in odd], wanted)


def scan_notes(notes: Sequence[list[list[Note]]], trees: Sequence[RawTree], wanted: Sequence[str]) -> None:
    """The same from the notes of each tree's nodes, which are written out as comments with a comma between nodes."""

    def comment(note: Note) -> str:
        if note.style == "verbatim":
            return note.text if note.key == "comment" else ""
        return "" if "label" in note.style else f"[&{note.key}={note.text}]"

    _scan([",".join("".join(map(comment, own)) for own in nodes) for nodes in notes], trees, wanted)


def _scan(texts: Sequence[str], trees: Sequence[RawTree], wanted: Sequence[str]) -> list[bool]:
    """Whether the kernel could make out each tree."""
    if not any("&" in text for text in texts):
        return [True] * len(trees)
    # Only now, so that trees with no traits do not wait for the compiler.
    from treemeans.io.newick.scanning import joined, new_labels
    from treemeans.kernels.text import traits as kernels
    from treemeans.kernels.text.scanner import count_bytes

    data, starts = joined([*wanted, *texts])
    firsts = np.cumsum([0, *(len(tree.children) for tree in trees)])
    # Each trait has a sign of equality, or a comment to itself. Each value but a trait's first follows a comma.
    entries = count_bytes(data, *b"=[") + len(wanted)
    values, done = entries + count_bytes(data, *b",,") + 1, np.zeros(len(trees), np.bool_)
    rows, doubtful = np.empty((entries, 4), np.int32), np.empty((values, 3), np.int32)
    found = kernels.Found(rows, np.empty(values), doubtful, np.empty((entries, 3), np.int64))
    keys, states = new_labels(entries, len(data)), new_labels(entries, len(data))
    count, doubts = kernels.scan_traits(data, starts, len(wanted), firsts, keys, states, found, done)

    doubtful, numbers = doubtful[:doubts], found.values
    converted = np.array([float(data[start:stop]) for start, stop in doubtful[:, 1:].tolist()])
    # The squares of larger numbers could overflow.
    numbers[doubtful[:, 0]] = np.where(np.abs(converted) <= LONGEST_EDGE, converted, np.nan)
    node, key, form, first = rows[:count].T
    kinds = key.astype(np.int64) * (form.max(initial=0) + 1 - kernels.LIST) + (form - kernels.LIST)
    order = np.argsort(kinds.astype(np.min_scalar_type(kinds.max(initial=0))), kind="stable")
    names = _texts(keys)
    traits = RawTraits(int(firsts[-1]), [], _texts(states), names[len(wanted) :])
    for start, stop in pairwise([*np.flatnonzero(np.diff(kinds[order], prepend=-1)).tolist(), len(order)]):
        own, one = order[start:stop], order[start]
        size = 0 if form[one] == kernels.LIST else max(int(form[one]), 1)
        items = numbers[first[own] + np.arange(size)[:, None]]
        # All batches are held until the burn-in is known, so they are made as small as they can be.
        items = items.astype(np.float32) if form[one] == kernels.STATE else items
        nodes = node[own].astype(np.min_scalar_type(traits.nodes))
        traits.values.append(Values(unquote(names[key[one]]), int(form[one]), nodes, items))
    for tree, first_node in zip(trees, firsts.tolist(), strict=False):
        tree.traits = traits, first_node
    return list(done.tolist())


def _texts(labels: "Labels") -> list[str]:
    ends = labels.ends[: labels.known[0] + 1].tolist()
    text = labels.text[: ends[-1]].tobytes()
    return [text[start:stop].decode(errors="surrogatepass") for start, stop in pairwise(ends)]

"""Give trees that have been parsed what else is asked of their text: notes, supports and traits."""

import math
import re
from functools import lru_cache, partial

import numpy as np

from treemeans.arrays import Floats
from treemeans.io.newick import traits
from treemeans.io.newick.notes import notes_in
from treemeans.io.raw import Extras, Note, RawTree, batches_of
from treemeans.io.text.passages import Passage
from treemeans.io.text.statements import comments, uncomment

_FIGURE = re.compile(r"\s*+((?:\d++\.?+\d*+|\.\d++)(?>[eE][-+]?\d++)?+)%?\s*+")
# A mark of BPP or PAML may follow a label.
_INNER_LABEL = re.compile(r"\)([^(),:#]*+)")
# RAxML's bipartitionsBranchLabels and its consensus trees have :0.01[90].
_SUPPORT_AFTER_LENGTH = re.compile(r"\[([\d.]++)\]")


def take_from_text(passages: list[Passage]) -> None:
    """The extras of some trees of one file, in Newick."""
    for tree, before, text, *_, extras in passages:
        if extras.notes:
            tree.notes, tree.tags = partial(notes_in, text, tree), tuple(comments(before))
        if extras.supports:
            bare = uncomment(text)
            quoted = "'" in bare or '"' in bare
            by_notes = quoted or _SUPPORT_AFTER_LENGTH.search(text)
            tree.supports = _supports(_labels(tree, notes_in(text, tree)) if by_notes else _INNER_LABEL.findall(bare))
    if passages and (wanted := passages[0].extras.traits) is not None:
        traits.scan([passage.text for passage in passages], [passage.tree for passage in passages], wanted)


def take_from_notes(trees: list[RawTree], extras: Extras) -> None:
    """The extras of trees that have their notes, as those of NeXML do."""
    for rows in batches_of(trees) if trees and extras.traits is not None else ():
        own = trees[rows.start : rows.stop]
        traits.scan_notes([tree.notes() if tree.notes else [] for tree in own], own, extras.traits or ())
    for tree in trees:
        if extras.supports and tree.notes:
            tree.supports = _supports(_labels(tree, tree.notes()))
        tree.notes = tree.notes if extras.notes else None


@lru_cache(maxsize=4096)
def figures_in(label: str) -> tuple[float, ...]:
    """The numbers between a label's slashes, with NaN for a part that is none."""
    return tuple(float(found[1]) if (found := _FIGURE.fullmatch(part)) else math.nan for part in label.split("/"))


def _supports(labels: list[str]) -> Floats:
    """A row for each label of an inner node, with its figures at the right, and NaN where it has fewer than others."""
    figures = list(map(figures_in, labels))
    width = max(map(len, figures))
    return np.array([(math.nan,) * (width - len(own)) + own for own in figures])


def _labels(tree: RawTree, notes: list[list[Note]]) -> list[str]:
    inner = (own for own, children in zip(notes, tree.children, strict=True) if children)
    return list(map(_label_or_support, inner))


def _label_or_support(notes: list[Note]) -> str:
    after = (_SUPPORT_AFTER_LENGTH.fullmatch(note.text) for note in notes if note.slot == "length")
    return next((note.text for note in notes if note.style == "label"), "") or next((it[1] for it in after if it), "")

"""The traits in the comments of trees that have been parsed already, from their bytes."""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Flags, Floats, Ids, Ints
from treemeans.kernels.jit.compile import kernel, routine
from treemeans.kernels.text.scanner import Labels, comment_end, look_up, number_at

# The forms of a value. Any other form is the length of an array of numbers.
NUMBER, WHOLE, STATE, LIST = -1, -2, -3, -4

_OPEN, _CLOSE, _COMMA, _COLON, _QUOTE, _DOUBLE, _SPACE, _EQUALS, _ZERO, _AND = b"(),:'\" =0&"
_BEGIN_COMMENT, _END_COMMENT, _BEGIN_LIST, _END_LIST, _BRANCH, _NODE, _EVENTS = b"[]{}BNE"
_MARKS = np.array([byte in b"(),['\"\0" for byte in range(256)])
_BEFORE_QUOTE = np.array([byte in b"(),:=]{ \t\n" for byte in range(256)])
# The columns of `Found.counts`.
ENTRIES, VALUES, DOUBTFUL = range(3)


class Found(NamedTuple):
    """Room for the traits of some trees. A state's value is its place in the table of states."""

    # For each trait of each node: the node, the place of its key, its form, and the place of its first value.
    entries: Ids
    values: Floats
    # The place, start and end of each value that Python must convert.
    doubtful: Ids
    # How many rows of those three are filled.
    counts: Ints


@kernel
def scan_traits(
    text: bytes, starts: Ints, wanted: int, firsts: Ints, keys: Labels, states: Labels, found: Found, done: Flags
) -> None:
    """Fill in `found` from the pieces of text at `starts`, each of which ends with a 0 byte.

    The first `wanted` pieces are the keys whose values are to be read; with none, all are. The others are trees, whose
    nodes in postorder are numbered from their `firsts`. A tree is not `done` if its nodes cannot be made out.
    """
    for piece in range(wanted):
        look_up(text, starts[piece], starts[piece + 1] - 1, keys)
    for tree in range(len(done)):
        at, node, noted, before = starts[wanted + tree], firsts[tree], False, found.counts[ENTRIES]
        while True:
            while not _MARKS[text[at]]:
                at += 1
            mark = text[at]
            # A comment before a bracket is of a node that comes later.
            if mark == 0 or (mark == _OPEN and noted):
                break
            if mark == _BEGIN_COMMENT:
                stop = comment_end(text, at)
                if stop < 0:
                    break
                if text[at + 1] == _AND:
                    _scan_comment(text, at + 2, stop, node, wanted, keys, states, found)
                    noted = True
                at = stop
            elif mark in (_COMMA, _CLOSE):
                node, noted = node + 1, False
            elif mark != _OPEN:
                at = _quote_end(text, at, starts[wanted + tree + 1] - 1)
            at += 1
        done[tree] = mark == 0 and node == firsts[tree + 1] - 1
        if not done[tree]:
            found.counts[ENTRIES] = before


@routine
def _scan_comment(
    text: bytes, at: int, stop: int, node: int, wanted: int, keys: Labels, states: Labels, found: Found
) -> None:
    """Read ``key=value,…``, NHX's ``&NHX:key=value:…``, or MrBayes's ``B key value``."""
    separator, sign, events = _COMMA, _EQUALS, False
    if text[at] == _AND:
        separator = _COLON
    elif text[at] in (_BRANCH, _NODE, _EVENTS) and text[at + 1] == _SPACE and text[at + 2] != _EQUALS:
        separator, sign, events, at = _END_COMMENT, _SPACE, text[at] == _EVENTS, at + 2
    while at < stop:
        start = at = _past_spaces(text, at)
        while at < stop and text[at] != sign and text[at] != separator:
            at += 1
        end = _before_spaces(text, start, at)
        if text[at] == sign and end > start:
            key, at = look_up(text, start, end, keys), _past_spaces(text, at + 1)
            if 0 < wanted <= key:
                at = _value_end(text, at, stop, separator)
            else:
                row = found.counts[ENTRIES]
                found.entries[row, 0], found.entries[row, 1], found.entries[row, 3] = node, key, found.counts[VALUES]
                at, form = _scan_value(text, at, stop, separator, states, found)
                found.entries[row, 2], found.counts[ENTRIES] = LIST if events else form, row + 1
        at += 1


@routine
def _scan_value(text: bytes, start: int, stop: int, separator: int, states: Labels, found: Found) -> tuple[int, int]:
    """Store a value, and return where it ends and its form."""
    values, doubtful = found.counts[VALUES], found.counts[DOUBTFUL]
    listed = text[start] == _BEGIN_LIST
    at, size, whole = start + listed, 0, True
    while True:
        first = _past_spaces(text, at)
        at, value = number_at(text, first)
        # A leading 0, as in 007, is a sign of a name.
        if at < 0 or (text[first] == _ZERO and _ZERO <= text[first + 1] <= _ZERO + 9):
            break
        found.values[values + size] = value
        if np.isnan(value):
            row = found.counts[DOUBTFUL]
            found.doubtful[row, 0], found.doubtful[row, 1], found.doubtful[row, 2] = values + size, first, at
            found.counts[DOUBTFUL] += 1
        for place in range(first + 1, at):
            if not _ZERO <= text[place] <= _ZERO + 9:
                whole = False
                break
        at, size = _past_spaces(text, at), size + 1
        if listed and text[at] == _COMMA:
            at += 1
            continue
        if listed and text[at] != _END_LIST:
            break
        at = _past_spaces(text, at + listed)
        if at != stop and text[at] != separator:
            break
        found.counts[VALUES] += size
        return at, size if listed else WHOLE if whole and value == np.floor(value) else NUMBER
    found.counts[DOUBTFUL], at = doubtful, _value_end(text, start, stop, separator)
    if listed:
        return at, LIST
    end = _before_spaces(text, start, at)
    quoted = end - start > 1 and text[start] == text[end - 1] and text[start] in (_QUOTE, _DOUBLE)
    found.values[values], found.counts[VALUES] = look_up(text, start + quoted, end - quoted, states), values + 1
    return at, STATE


@routine
def _value_end(text: bytes, at: int, stop: int, separator: int) -> int:
    """The next separator that is outside quotes and brackets, or else `stop`."""
    depth = 0
    while at < stop and (text[at] != separator or depth > 0):
        byte = text[at]
        if byte in (_QUOTE, _DOUBLE):
            at = _quote_end(text, at, stop)
        depth += (byte | 32 == _BEGIN_LIST) - (byte | 32 == _END_LIST)  # Square brackets too.
        at += 1
    return at


@routine
def _quote_end(text: bytes, at: int, stop: int) -> int:
    """Where the quote at `at` closes; or `at`, if it is within a word or never closes. Two together are one letter."""
    end = at + 1
    while _BEFORE_QUOTE[text[at - 1]] and end < stop:
        if text[end] == text[at]:
            if text[end + 1] != text[at]:
                return end
            end += 1
        end += 1
    return at


@routine
def _past_spaces(text: bytes, at: int) -> int:
    while 0 < text[at] <= _SPACE:
        at += 1
    return at


@routine
def _before_spaces(text: bytes, start: int, at: int) -> int:
    while at > start and text[at - 1] <= _SPACE:
        at -= 1
    return at

"""The traits in the comments of trees that have been parsed already, from their bytes."""

from typing import NamedTuple

import numpy as np

from treemeans.arrays import Flags, Floats, Ids, Ints
from treemeans.kernels.jit.decorators import kernel, routine
from treemeans.kernels.jit.instructions import Pointer, bare, pointer
from treemeans.kernels.text.scanner import Labels, comment_end, look_up, number_at

# The forms of a value. Any other form is the length of an array of numbers.
NUMBER, WHOLE, STATE, LIST = -1, -2, -3, -4

_OPEN, _CLOSE, _COMMA, _COLON, _QUOTE, _DOUBLE, _SPACE, _EQUALS, _ZERO, _AND = b"(),:'\" =0&"
_BEGIN_COMMENT, _END_COMMENT, _BEGIN_LIST, _END_LIST, _BRANCH, _NODE, _EVENTS = b"[]{}BNE"
_MARKS = np.array([byte in b"(),['\"\0" for byte in range(256)])
_BEFORE_QUOTE = np.array([byte in b"(),:=]{ \t\n" for byte in range(256)])


class Found(NamedTuple):
    """Room for the traits of some trees. A state's value is its place in the table of states."""

    # For each trait of each node: the node, the place of its key, its form, and the place of its first value.
    entries: Ids
    values: Floats
    # The place, start and end of each value that Python must convert.
    doubtful: Ids
    # Scratch: the node, start and end of each comment.
    comments: Ints


@kernel
def scan_traits(
    data: bytes, starts: Ints, wanted: int, firsts: Ints, keys: Labels, states: Labels, found: Found, done: Flags
) -> tuple[int, int]:
    """Fill in `found` from the pieces of text at `starts`, and return its numbers of entries and of doubtful values.

    Each piece ends with a 0 byte. The first `wanted` are the keys whose values are to be read; with none, all are. The
    others are trees, whose nodes in postorder are numbered from their `firsts`. One is not `done` if its nodes cannot
    be made out. Comments are ``[&key=value,…]``, ``[&&NHX:key=value:…]``, or MrBayes's ``[&B key value]``.
    """
    text = bare(data)
    comments = entries = values = doubtful = 0
    for piece in range(wanted):
        look_up(text, starts[piece], starts[piece + 1] - 1, keys)
    for tree in range(len(done)):
        at, end = starts[wanted + tree], starts[wanted + tree + 1] - 1
        count, last = _find_comments(text, at, end, firsts[tree], found.comments, comments)
        done[tree] = last == firsts[tree + 1] - 1
        comments = count if done[tree] else comments
    # This is one loop, since to hand all these arrays to a routine would take longer than to read a value.
    for comment in range(comments):
        node, at, stop = found.comments[comment, 0], found.comments[comment, 1], found.comments[comment, 2]
        separator, sign, events = _COLON if text[at] == _AND else _COMMA, _EQUALS, False
        if text[at + 1] == _SPACE and text[at] in (_BRANCH, _NODE, _EVENTS) and text[at + 2] != _EQUALS:
            separator, sign, events, at = _END_COMMENT, _SPACE, text[at] == _EVENTS, at + 2
        # MrBayes follows a branch's changes of rate with the length that they give it, under the same key.
        if events and text[stop + 1] == _BEGIN_COMMENT and text[stop + 3] == _BRANCH:
            continue
        while at < stop:
            start = at = _past_spaces(text, at)
            while at < stop and text[at] != sign and text[at] != separator:
                at += 1
            end = _before_spaces(text, start, at)
            if text[at] != sign or end == start:
                at += 1
                continue
            key, start = look_up(text, start, end, keys), _past_spaces(text, at + 1)
            if 0 < wanted <= key:
                at = _value_end(text, start, stop, separator) + 1
                continue
            room, spans = pointer(found.values, 0), pointer(found.doubtful, 0)
            at, form, doubts = _numbers(text, start, room, values, spans, doubtful)
            if form != LIST and (at == stop or text[at] == separator):
                doubtful = doubts
            else:
                at, form = _value_end(text, start, stop, separator), LIST if text[start] == _BEGIN_LIST else STATE
            if form == STATE:
                end = _before_spaces(text, start, at)
                quoted = end - start > 1 and text[start] == text[end - 1] and text[start] in (_QUOTE, _DOUBLE)
                room[values] = look_up(text, start + quoted, end - quoted, states)
            entry = pointer(found.entries, 4 * entries)
            entry[0], entry[1], entry[2], entry[3] = node, key, LIST if events else form, values
            entries, values, at = entries + 1, values + max(form, 1), at + 1
    return entries, doubtful


@routine
def _find_comments(text: bytes, at: int, end: int, node: int, comments: Ints, count: int) -> tuple[int, int]:
    """Add a tree's comments that start with & to the `count` so far. Return their number, and its last node or −1."""
    noted = False
    while True:
        while not _MARKS[text[at]]:
            at += 1
        mark = text[at]
        # A comment before a bracket is of a node that comes later.
        if mark == 0 or (mark == _OPEN and noted):
            return count, node if at == end else -1
        if mark == _BEGIN_COMMENT:
            stop = comment_end(text, at)
            if stop < 0:
                return count, -1
            if text[at + 1] == _AND:
                comments[count, 0], comments[count, 1], comments[count, 2] = node, at + 2, stop
                count, noted = count + 1, True
            at = stop
        elif mark in (_QUOTE, _DOUBLE):
            at = _quote_end(text, at, end)
        elif mark != _OPEN:
            node, noted = node + 1, False
        at += 1


@routine
def _numbers(text: bytes, at: int, values: Pointer, place: int, doubtful: Pointer, doubts: int) -> tuple[int, int, int]:
    """Store a number, or some in braces, from a `place` on. Return their end, their form, and the count of `doubts`.

    The form is LIST for any other text.
    """
    listed, size = text[at] == _BEGIN_LIST, 0
    while True:
        first = _past_spaces(text, at + listed)
        end, value = number_at(text, first)
        # A leading 0, as in 007, is a sign of a name.
        if end < 0 or (text[first] == _ZERO and _ZERO <= text[first + 1] <= _ZERO + 9):
            return at, LIST, doubts
        values[place + size] = value
        if np.isnan(value):
            doubtful[3 * doubts], doubtful[3 * doubts + 1], doubtful[3 * doubts + 2] = place + size, first, end
            doubts += 1
        at, size = _past_spaces(text, end), size + 1
        if not listed:
            digit = first + 1
            while _ZERO <= text[digit] <= _ZERO + 9:
                digit += 1
            return at, WHOLE if digit == end and value == np.floor(value) else NUMBER, doubts
        if text[at] == _END_LIST:
            return _past_spaces(text, at + 1), size, doubts
        if text[at] != _COMMA:
            return at, LIST, doubts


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

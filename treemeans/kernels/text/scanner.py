"""The nodes of ordinary Newick trees, from their bytes. Whatever is odd or wrong is left to the parser in Python."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treemeans.arrays import Floats, Ids, Ints
from treemeans.kernels.jit.decorators import inlined, kernel, routine
from treemeans.kernels.jit.instructions import STRIDE, bare, count_bits, digits_at, lowest_bit, places_of_byte, pointer

_OPEN, _CLOSE, _COMMA, _COLON, _QUOTE, _DOUBLE, _SPACE, _PLUS, _MINUS, _POINT, _ZERO, _E = b"(),:'\" +-.0e"
_BEGIN_COMMENT, _END_COMMENT, _EQUALS = b"[]="
# The bytes that start white space or a comment.
_BLANK = np.array([byte in b" \t\n[" for byte in range(256)])
# The bytes at which a label without quotes ends, or needs a second look.
_STOPS = np.array([byte < _SPACE or byte in b"(),:['\"" for byte in range(256)])
# The powers of ten that a float holds exactly.
_TENS = np.array([float(10**power) for power in range(23)])
_POWERS = 10 ** np.arange(9)
_FEW_WHOLE, _FEW_DIGITS, _MOST_DIGITS = np.uint64(900), np.uint64(1 << 53), np.uint64(10**18)


class Scanned(NamedTuple):
    """Room for the nodes of some trees, each in postorder. A label is its place in the `Labels`, or −1."""

    children: Ids
    labels: Ids
    lengths: Floats
    # The node, start and end of each length that Python must convert.
    doubtful: Ints
    stack: Ids


class Labels(NamedTuple):
    """A hash table of the labels met so far. Label k is `text[ends[k]:ends[k + 1]]`."""

    slots: Ids
    text: NDArray[np.uint8]
    ends: Ints
    known: Ints


@kernel
def scan(data: bytes, starts: Ints, most_leaves: int, nodes: Scanned, labels: Labels, counts: Ints) -> None:
    """Fill in `nodes` from the trees at `starts`, each of which ends with a 0 byte. `STRIDE` more bytes follow.

    Row k + 1 of `counts` gets the nodes and the doubtful lengths up to the end of tree k, and its labelled nodes with
    one child. A tree that is not plainly one gets no nodes, and nor does one whose `labels` fill their table.
    """
    text = bare(data)
    counts[0, 0] = counts[0, 1] = 0
    for tree in range(len(starts) - 1):
        count, doubtful = counts[tree, 0], counts[tree, 1]
        after = _scan_tree(text, starts[tree], starts[tree + 1] - 1, count, doubtful, most_leaves, nodes, labels)
        counts[tree + 1, 0], counts[tree + 1, 1], counts[tree + 1, 2] = after


@kernel
def count_bytes(data: bytes, first: int, second: int) -> int:
    """How often either of two bytes occurs in some text, which ends with `STRIDE` bytes that are 0."""
    text, count = bare(data), 0
    for at in range(0, len(data) - STRIDE, STRIDE):
        count += count_bits(places_of_byte(text, at, first) | places_of_byte(text, at, second))
    return count


@routine
def _scan_tree(
    text: bytes, at: int, end: int, count: int, doubtful: int, most_leaves: int, nodes: Scanned, labels: Labels
) -> tuple[int, int, int]:
    declined, most_labels = (count, doubtful, 0), len(labels.ends) - 1
    depth = missing = measured = leaves = children = lone = 0
    while True:
        while _BLANK[text[at]] or (text[at] == _OPEN and not children):
            if text[at] == _OPEN:
                nodes.stack[depth] = 0
                depth, at = depth + 1, at + 1
            else:
                at = _past_blanks(text, at)
                if text[at] == _BEGIN_COMMENT:
                    return declined
        start = at
        if text[at] == _QUOTE:
            while text[at] == _QUOTE:
                at += 1
                while text[at] != _QUOTE:
                    if text[at] < _SPACE:
                        return declined
                    at += 1
                at += 1
        elif text[at] == _DOUBLE or text[at] > 127:
            return declined
        else:
            # A quote within a word is part of it. After a space or punctuation it may hide brackets and comments.
            while not _STOPS[text[at]] or (text[at] == _QUOTE and _is_in_word(text[at - 1])):
                at += 1
        leaves += children == 0
        if children == 0 and (at == start or leaves > most_leaves):
            return declined
        if labels.known[0] == most_labels:
            return declined
        nodes.children[count], nodes.lengths[count] = children, np.nan
        nodes.labels[count] = look_up(text, start, at, labels) if children < 2 and at > start else -1
        lone += children == 1 and at > start
        if _BLANK[text[at]]:
            at = _past_blanks(text, at)
        if text[at] == _COLON:
            start, measured = at + 1, measured + 1
            if _BLANK[text[start]]:
                start = _past_blanks(text, start)
            at, nodes.lengths[count] = number_at(text, start)
            if at < 0:
                return declined
            if np.isnan(nodes.lengths[count]):
                nodes.doubtful[doubtful, 0], nodes.doubtful[doubtful, 1], nodes.doubtful[doubtful, 2] = count, start, at
                doubtful += 1
            if _BLANK[text[at]]:
                at = _past_blanks(text, at)
        else:
            missing += depth > 0
        count += 1
        if depth == 0:
            # A length that is missing may be a sign of decimal commas, unless all are.
            if at < end or (missing > 0 and measured > 0):
                return declined
            return count, doubtful, lone
        nodes.stack[depth - 1] += 1
        if text[at] == _CLOSE:
            depth -= 1
            children = nodes.stack[depth]
        elif text[at] == _COMMA:
            children = 0
        else:
            return declined
        at += 1


@routine
def _past_blanks(text: bytes, at: int) -> int:
    """The first place from `at` on that is neither white space nor in a comment. An unclosed one is not passed."""
    while _BLANK[text[at]]:
        end = comment_end(text, at) if text[at] == _BEGIN_COMMENT else at
        if end < 0:
            break
        at = end + 1
    return at


@routine
def comment_end(text: bytes, at: int) -> int:
    """The place of the bracket that closes the one at `at`, or −1. Most of a large log lies within comments."""
    depth = 1
    while depth > 0:
        at += 1
        while True:
            marks = places_of_byte(text, at, _BEGIN_COMMENT) | places_of_byte(text, at, _END_COMMENT)
            marks |= places_of_byte(text, at, 0)
            if marks:
                break
            at += STRIDE
        at += lowest_bit(marks)
        if text[at] == 0:
            return -1
        depth += 1 if text[at] == _BEGIN_COMMENT else -1
    return at


@routine
def _is_in_word(byte: int) -> bool:
    return _ZERO <= byte < 128 and byte not in (_EQUALS, _END_COMMENT)


@inlined
def look_up(text: bytes, start: int, stop: int, labels: Labels) -> int:
    """The place of a label, which is added if it is new."""
    code, slots, known, ends = 0, pointer(labels.slots, 0), pointer(labels.text, 0), pointer(labels.ends, 0)
    for k in range(start, stop):
        code = (code ^ text[k]) * 16777619 & 0xFFFFFFFF
    # A product's high bits spread the codes over the slots, in a tenth of the time of a division.
    slot = (code * 0x61C88647 & 0xFFFFFFFF) * len(labels.slots) >> 32
    while True:
        label = int(slots[slot])
        if label < 0:
            label = slots[slot] = int(labels.known[0])
            for k in range(stop - start):
                known[ends[label] + k] = text[start + k]
            ends[label + 1] = ends[label] + stop - start
            labels.known[0] += 1
            return label
        k, first = 0, ends[label]
        if ends[label + 1] - first == stop - start:
            while k < stop - start and known[first + k] == text[start + k]:
                k += 1
            if k == stop - start:
                return label
        slot = slot + 1 if slot + 1 < len(labels.slots) else 0


@inlined
def number_at(text: bytes, at: int) -> tuple[int, float]:
    """Where a decimal number ends (−1 if there is none), and the nearest float to it (NaN if that is in doubt)."""
    sign = -1.0 if text[at] == _MINUS else 1.0
    at += text[at] in (_MINUS, _PLUS)
    digits, power, seen, pointed = np.uint64(0), 0, False, False
    while _ZERO <= text[at] <= _ZERO + 9 or (text[at] == _POINT and not pointed):
        if text[at] == _POINT:
            pointed = True
            if digits < _FEW_WHOLE:
                # Up to sixteen decimals are taken at once.
                (count, first), (more, second) = digits_at(text, at + 1), digits_at(text, at + 9)
                more, second = more * (count >> 3), second * (count >> 3)
                digits = np.uint64((np.int64(digits) * _POWERS[count] + first) * _POWERS[more] + second)
                at, power, seen = at + count + more, -count - more, seen or count > 0
        elif digits < _MOST_DIGITS:
            digits, power, seen = digits * np.uint64(10) + np.uint64(text[at] - _ZERO), power - pointed, True
        else:
            power += not pointed
        at += 1
    if seen and text[at] | 32 == _E:
        direction, exponent, seen = -1 if text[at + 1] == _MINUS else 1, 0, False
        at += 1 + (text[at + 1] in (_MINUS, _PLUS))
        while _ZERO <= text[at] <= _ZERO + 9:
            exponent, seen = min(10 * exponent + text[at] - _ZERO, 1 << 40), True
            at += 1
        power += direction * exponent
    return at if seen else -1, sign * _scaled(digits, power)


@routine
def _scaled(digits: np.uint64, power: int) -> float:
    """digits × 10^power, correctly rounded, or NaN. Up to 53 bits, one operation on exact floats does it (Clinger)."""
    if abs(power) >= len(_TENS) or (power > 0 and digits > _FEW_DIGITS):
        return np.nan
    high, ten = float(digits), float(_TENS[abs(power)])
    if digits <= _FEW_DIGITS:
        return high * ten if power > 0 else high / ten
    # Divide in twice the precision. Dekker's product gives the remainder without error.
    low, first = float(np.int64(digits - np.uint64(high))), high / ten
    (a, b), (c, d), product = _halves(first), _halves(ten), first * ten
    second = ((high - product) - (((a * c - product) + a * d + b * c) + b * d) + low) / ten
    value = first + second
    # Digits past the nineteenth move it by under a hundredth of a unit, so only a near tie is in doubt.
    return value if value + 1.03 * (second - (value - first)) == value else np.nan


@routine
def _halves(x: float) -> tuple[float, float]:
    large = 134217729.0 * x
    high = large - (large - x)
    return high, x - high

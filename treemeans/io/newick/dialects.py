"""What programs add to Newick: tags before a tree, marks and weights within it, and notations that we do not read."""

import re
from collections import Counter

from treemeans.io.raw import RawTree
from treemeans.io.text.statements import comments, masked

TNT = "these trees are in the notation of TNT, which is not read: export them from TNT as NEXUS"
NETWORK = "this is a network, with hybrid nodes, and only trees are read"

# How far the tips of a dated tree may differ in depth, as a share of the deepest. Programs print a few decimals only.
_DATED_TOLERANCE = 1e-3

_ROOTING = re.compile(r"\[\s*&([RU])\s*\]", re.IGNORECASE)
_WEIGHT = re.compile(r"\[\s*&W[\s=]+([^\]/]+)(?:/([^\]]+))?\]", re.IGNORECASE)
_CLOCK_RATE = re.compile(r"\[\s*&(?:[^\]]*?,)?\s*clockrate\s*=([^\],]*)", re.IGNORECASE)
_TIE_WEIGHT = re.compile(r"\[(0?\.\d*[1-9]\d*|1\.0+)\]")
_NUMBER = r"-?(?:\d++\.?+\d*+|\.\d++)(?>[eE][-+]?\d++)?+"
# Sequencing centres put # in names, as in 6259_5#12. This search passes those over, and finds every mark.
_PERHAPS_MARK = re.compile(r"#(?:[A-Za-z]{1,3}\d|(?<=[(),\s]#)[-\d.]|0\.\d)")
_MARK = re.compile(rf"#{_NUMBER}(?=\s*+(?:[:,)]|\Z))")
_THETA = re.compile(r"\)[^(),:#]*+(?::[^(),#]*+)?#-?\d*+[.e]|\s#0\.\d")
_MARKED_LENGTH = re.compile(rf":\s*+{_NUMBER}\s++(#{_NUMBER})")
_TAGGED_NODE = re.compile(r"([(),])\s*+([^(),:#]*+)(#[A-Za-z]{0,3}\d++)(?=\s*+(?:[:,)]|\Z))")


def read_tags(before: str, tree: RawTree) -> None:
    """Take the rooting, the weight and the clock rate from the comments that stand before a tree."""
    for comment in comments(before):
        if tag := _ROOTING.match(comment):
            tree.rooted = tag[1].upper() == "R"
        elif tag := _WEIGHT.match(comment):
            try:
                tree.weight = float(tag[1]) / float(tag[2] or 1)
            except (ValueError, ZeroDivisionError):
                raise tree.error(f"the weight {tag[0][:40]} is not a number") from None
        # BEAST 1 logs any parameter here, and one may be called clockRate. Its lengths are times already.
        elif (tag := _CLOCK_RATE.match(comment)) and not tree.from_beast and "lnP=" not in comment:
            read_clock_rate(tag[1], tree)


def read_clock_rate(text: str, tree: RawTree) -> None:
    """Give `tree` the clock rate in `text`."""
    try:
        tree.clock_rate = float(text)
    except ValueError:
        raise tree.error(f"the clock rate {text[:40]!r} is not a number") from None


def read_tie_weight(text: str, tree: RawTree) -> None:
    """PHYLIP ends each of n tied trees with 1/n in brackets. Where nodes have such numbers too, they are supports."""
    if (tag := _TIE_WEIGHT.fullmatch(text.rstrip(), max(0, text.rfind("[")))) and not any(
        comment[1].isdecimal() or comment[1] == "." for comment in comments(text[: tag.start()])
    ):
        tree.tie_weight = float(tag[1])


def without_marks(text: str, tree: RawTree) -> str:
    """A tree's text without its `mark_spans`."""
    spans = mark_spans(text, tree)
    starts, stops = [0, *(stop for _, stop in spans)], [*(start for start, _ in spans), len(text)]
    return "".join(text[start:stop] for start, stop in zip(starts, stops, strict=True))


def mark_spans(text: str, tree: RawTree) -> list[tuple[int, int]]:
    """Where a tree's text has BPP's #theta, or PAML's #1 after a length. The marks of a network are refused."""
    if not _PERHAPS_MARK.search(text):
        return []
    bare = masked(text)
    # A hybrid node is written once for each parent, with the same tag. All but one of those are leaves.
    nodes = [(before != ")", name.strip(), tag) for before, name, tag in _TAGGED_NODE.findall(bare)]
    tags, labels = Counter(node[2] for node in nodes), Counter(node[1:] for node in nodes)
    if any(leaf and (labels[name, tag] if name else tags[tag]) > 1 for leaf, name, tag in nodes):
        raise tree.error(NETWORK)
    # "isolate #1.2" may be a name. BPP's trees are told apart by a mark on an ancestor, or one below 1.
    if _THETA.search(bare):
        return [found.span() for found in _MARK.finditer(bare)]
    return [found.span(1) for found in _MARKED_LENGTH.finditer(bare)]


def unread_notation(text: str) -> str | None:
    """Why a tree's text cannot be read, if it is in a notation that is known but not read."""
    bare = masked(text)
    if re.search(r":\s*+\{", bare):
        return "this is a SIMMAP tree, with a character map for its lengths: write it with plain lengths"
    if "," not in bare and ":" not in bare and len(bare.replace("(", " ").replace(")", " ").split(maxsplit=3)) > 2:
        return TNT
    return None


def is_dated(text: str, tree: RawTree) -> bool:
    """Whether the root has two children, and the nodes have intervals of age or the tips are equally far from it."""
    if tree.children[-1] != 2:
        return False
    if "95%" in text:
        return True
    # The distances to the nearest and the farthest tip from the top of each edge whose parent is yet to come.
    reaches: list[tuple[float, float]] = []
    for children, length in zip(tree.children, [*tree.lengths[:-1], 0.0], strict=True):
        if not length >= 0:
            return False
        below = [reaches.pop() for _ in range(children)] or [(0.0, 0.0)]
        reaches.append((min(near for near, _ in below) + length, max(far for _, far in below) + length))
    near, far = reaches[0]
    return far - near < _DATED_TOLERANCE * far

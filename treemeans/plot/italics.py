"""Which words of a tip's label a journal sets in italics: the genus and the epithets, and nothing else."""

import re
from itertools import groupby

# Ranks and doubts, which an epithet follows. Names in files often lack the full stop.
_BEFORE_AN_EPITHET = {"cf", "aff", "nr", "subsp", "ssp", "var", "subvar", "f", "forma", "pv", "bv", "gr", "ex"}
# What follows these is the code or the name of a specimen, a strain or a cultivar.
_ENDS = {"sp", "spp", "nov", "n", "gen", "indet", "s.l", "s.s", "s.str", "sensu", "complex", "group", "clade"}
_ENDS |= {"str", "strain", "isolate", "clone", "voucher", "cv", "serovar", "et", "uncultured", "unidentified"}
# These stand between two names, or before the epithet of a hybrid.
_JOINS = {"x", "×", "and", "to", "+", "subg", "sect"}
_LETTERS = r"[^\W\d_]+(?:[-.…]+[^\W\d_]+)*[.,?]?"
_WORD, _SUBGENUS = re.compile(_LETTERS), re.compile(rf"\({_LETTERS}\)")


def italic_runs(label: str) -> list[tuple[str, bool]]:
    """The label in parts, each with whether it is in italics."""
    # How far a name has got: "", "genus", "epithet", or "over".
    words, stage, pieces = list[tuple[str, bool]](), "", re.findall(r"\s*\S+\s*", label)
    for piece, following in zip(pieces, [*pieces[1:], ""], strict=False):
        word, slanted = piece.strip().strip("…"), False
        if (bare := word.rstrip(".")) in _JOINS:
            stage = ""
        elif bare in _ENDS:
            stage = "over" if stage else ""
        elif stage == "over" or bare in _BEFORE_AN_EPITHET:
            pass
        elif _SUBGENUS.fullmatch(word):
            slanted = stage == "genus" and word[1:].istitle() and following[:1].islower()
        elif not _WORD.fullmatch(word) or (bare.isupper() and (len(bare) > 1 or not following[:1].islower())):
            pass
        elif word[0].islower():
            stage, slanted = "epithet", True
        elif stage != "epithet":
            stage, slanted = "genus", True
        else:  # An author or a place.
            stage = "over"
        words.append((piece, slanted))
    return [("".join(text for text, _ in run), slanted) for slanted, run in groupby(words, lambda pair: pair[1])]

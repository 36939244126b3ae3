"""The taxa that a NEXUS file declares, and what the labels in its trees therefore mean."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from treemeans.errors import InputError
from treemeans.io.naming import Meaning, Naming
from treemeans.io.text.statements import QUOTED, uncomment, unquote
from treemeans.trees.names import name_key, spelling

_WORD = re.compile(rf"{QUOTED}|,|[^\s,]+")
_SETTING = re.compile(rf"""(\w++)(?:\s*+=\s*+({QUOTED}|[^\s=]++))?|{QUOTED}""")
_HASH_LINE = re.compile(r"^[ \t]*+#++(?:[ \t].*+)?$", re.MULTILINE)
# In a matrix, the states of a character that is uncertain or polymorphic.
_STATE_SET = re.compile(r"\([^()]*+\)|\{[^{}]*+\}")
_MATRIX_WORD = re.compile(rf"{QUOTED}|(?>{_STATE_SET.pattern}|\S)++")
_QUOTE_NAMES = "quote names that have spaces"


def words_in(body: str) -> list[str]:
    """The words and commas of a command, with their quotes."""
    return _WORD.findall(_without_remarks(body))


def settings_in(body: str) -> dict[str, str]:
    """The `key = value` pairs of a command, by keys in lower case. A key with no value has "yes"."""
    return {key.lower(): unquote(value or "yes") for key, value in _SETTING.findall(uncomment(body)) if key}


def _without_remarks(body: str) -> str:
    return _HASH_LINE.sub("", uncomment(body)) if "#" in body else uncomment(body)


def translation_in(body: str) -> dict[str, str]:
    """The name for each key of a TRANSLATE command."""
    # Each entry between commas, as its words with the numbers of their lines.
    entries: list[list[tuple[int, str]]] = [[]]
    for number, line in enumerate(_without_remarks(body).split("\n")):
        for word in _WORD.findall(line):
            if word == ",":
                entries.append([])
            else:
                entries[-1].append((number, unquote(word)))
    entries, table = list(filter(None, entries)), dict[str, str]()
    for entry in entries:
        words = [word for _, word in entry]
        # Commas may be missing where it is still plain which words are keys: a pair a line, or numbers throughout.
        by_line = set(Counter(number for number, _ in entry).values()) == {2}
        numbered = len(entries) == 1 and all(map(str.isdecimal, words[::2]))
        if len(words) % 2 or not (len(words) == 2 or by_line or numbered):
            found = " ".join(words[:6])[:60]
            raise InputError(f"TRANSLATE needs a key and a name between commas, not {found!r}: {_QUOTE_NAMES}")
        for key, name in zip(words[::2], words[1::2], strict=True):
            if table.setdefault(key, name) != name:
                raise InputError(f"TRANSLATE gives the key {key} to both {table[key]} and {name}")
    return table


@dataclass(eq=False)
class TaxaBlock:
    """A block that lists taxa: TAXA, or one of characters or distances. Its faults matter only if tips are numbers."""

    kind: str
    # Those of DIMENSIONS and FORMAT.
    settings: dict[str, str]
    # The block before this one. A matrix of its taxa does not number them anew.
    earlier: "TaxaBlock | None"
    title: str = ""
    taxlabels: list[str] | None = None
    matrix: str = ""

    @property
    def miscount(self) -> str | None:
        """How TAXLABELS disagrees with NTAX, if it does."""
        ntax = self.settings.get("ntax", "")
        if self.taxlabels is None or not ntax.isdecimal() or ntax.lstrip("0") == str(len(self.taxlabels)):
            return None
        return f"TAXLABELS has {len(self.taxlabels)} names, but NTAX is {ntax[:20]}"

    def numbered(self) -> list[str]:
        """The taxa in the order of their numbers. An `InputError` says why, if that is in doubt."""
        if self.miscount:
            raise InputError(f"tips are numbers, and {self.miscount}: {_QUOTE_NAMES}")
        if not self.names:
            cause = f"the rows of the {self.kind.upper()} block do not fit its NTAX and NCHAR"
            raise InputError(f"tips are numbers, and {cause}: {_QUOTE_NAMES}, or add a TRANSLATE table")
        return self.names

    @cached_property
    def names(self) -> list[str]:
        """The names of the taxa, or none if the matrix cannot be made out."""
        if self.taxlabels is not None:
            return self.taxlabels
        rows = self._row_names()
        if self.earlier and "newtaxa" not in self.settings:
            earlier = self.earlier.names
            if not self.earlier.miscount and set(map(name_key, rows)) <= set(map(name_key, earlier)):
                return earlier
        return rows

    def _row_names(self) -> list[str]:
        """The names of the matrix's rows. A row may run over many lines, so only counting its states finds the next."""
        nchar, interleaved = self.settings.get("nchar", ""), self.settings.get("interleave", "no").lower() != "no"
        if not nchar.isdecimal() or len(nchar) > 18 or self.settings.keys() & {"transpose", "nolabels"}:
            return []
        worded = "tokens" in self.settings or self.settings.get("datatype", "").lower() == "continuous"
        text, states, name = _without_remarks(self.matrix), Counter[str](), None
        first_spelling: dict[str, str] = {}
        for line in text.split("\n") if interleaved else [text]:
            for word in _MATRIX_WORD.findall(line):
                if name is None:
                    name = first_spelling.setdefault(name_key(unquote(word)), unquote(word))
                    states[name] += 0
                    continue
                states[name] += 1 if worded else len(_STATE_SET.sub("?", word))
                if not interleaved and states[name] >= int(nchar):
                    name = None
            name = None
        ntax = self.settings.get("ntax", str(len(states))).lstrip("0")
        return list(states) if set(states.values()) == {int(nchar)} and ntax == str(len(states)) else []


class _Index:
    """Finds one of some words: as it is written, or else in another letter case, if only one word fits."""

    def __init__(self, words: Iterable[str]) -> None:
        self.exact = dict.fromkeys(words)
        self.folded: dict[str, str | None] = {}
        self.spelled = {spelling(word): word for word in self.exact}
        for word in self.spelled.values():
            self.folded[name_key(word)] = None if name_key(word) in self.folded else word

    def find(self, word: str) -> str | None:
        return word if word in self.exact else self.spelled.get(spelling(word)) or self.folded.get(name_key(word))


class NexusNaming(Naming):
    """A label is a key of TRANSLATE, or else a taxon's name, or else a taxon's number.

    `blocks` are those that the trees may refer to. `doubt` says why none is known to, if so.
    """

    def __init__(self, translation: dict[str, str], blocks: list[TaxaBlock], doubt: str | None = None) -> None:
        self.translation, self.blocks, self.doubt = translation, blocks, doubt

    @cached_property
    def _keys(self) -> _Index:
        return _Index(self.translation)

    @cached_property
    def _listed(self) -> _Index:
        """The names in TAXLABELS. Unlike the rows of a matrix, they cost nothing to find."""
        return _Index(name for block in self.blocks for name in block.taxlabels or ())

    @cached_property
    def _taxa(self) -> _Index:
        return _Index([name for block in self.blocks for name in block.names] or self.translation.values())

    @cached_property
    def _translated(self) -> _Index:
        return _Index(self.translation.values())

    @cached_property
    def _translates_to_numbers(self) -> bool:
        """Whether TRANSLATE gives its taxa by their numbers, as NEXUS allows wherever a taxon is named."""
        numbers = {str(number) for block in self.blocks for number in range(1, len(block.taxlabels or ()) + 1)}
        return set(self.translation.values()) <= numbers - self._listed.exact.keys()

    def _of_key(self, key: str) -> Meaning:
        name = self.translation[key]
        return self._declared(self._by_number(name) if self._translates_to_numbers else name, self._listed)

    def meaning(self, label: str) -> Meaning:
        if label in self.translation:
            return self._of_key(label)
        if label not in self._taxa.exact and label not in self._translated.exact and (key := self._keys.find(label)):
            return self._of_key(key)
        for index in (self._taxa,) if self._translates_to_numbers else (self._taxa, self._translated):
            if index.find(label):
                return self._declared(label, index)
        if label.isdecimal() and (self.blocks or self.translation or self.doubt):
            return Meaning(self._by_number(label), True)
        return Meaning(label, False)

    @staticmethod
    def _declared(name: str, index: _Index) -> Meaning:
        """A name in the letter case that was declared, and with its own underscores or spaces."""
        found = index.find(name)
        return Meaning(found if found and spelling(found) != spelling(name) else name, True)

    def _by_number(self, label: str) -> str:
        if self.doubt:
            raise InputError(f"tips are numbers, and {self.doubt}")
        names = set[str]()
        for block in self.blocks:
            taxa = block.numbered()
            with suppress(ValueError):  # Python refuses to convert thousands of digits.
                names.update(taxa[int(label) - 1 : int(label)] if int(label) else ())
        if len(names) > 1:
            raise InputError("tips are numbers, and several blocks list taxa: name one with TITLE and LINK TAXA")
        if not names:
            tables = ["a key of TRANSLATE"] * bool(self.translation) + ["a taxon's name or number"] * bool(self.blocks)
            raise InputError(f"the tip {label[:40]} is not {', nor '.join(tables)}")
        return names.pop()

"""From the labels in trees to numbered names."""

from itertools import pairwise
from typing import NamedTuple

from treemeans.io.raw import RawTree
from treemeans.trees.names import name_key


class Meaning(NamedTuple):
    """The name that a label stands for, and whether the file declares it to be a taxon's."""

    name: str
    declared: bool


class Naming:
    """What the labels of some trees mean. Here each stands for itself; formats with tables of taxa differ."""

    def meaning(self, label: str) -> Meaning:
        """What a label without quotes stands for. An `InputError` says why, if it stands for nothing."""
        return Meaning(label, False)


class Names:
    """The names in all the files of a sample, numbered in the order in which they are met."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        # The declared taxa that were met on a node with one child. They count even if no leaf has their name.
        self.ancestors: set[int] = set()

    def number(self, name: str) -> int:
        """The number of a name. A line break in it, which XML allows and Newick does not, is a space."""
        return self._numbers.setdefault(name.replace("\n", " ").replace("\r", " "), len(self._numbers))

    def listed(self, trees: list[RawTree]) -> list[str]:
        """The names by number. Those that differ only in spaces at their ends lose them, unless one tree has both."""
        names = list(self._numbers)
        padded = {name_key(name.strip()) for name in names if name != name.strip()}
        groups: dict[str, set[int]] = {}
        for number, name in enumerate(names if padded else ()):
            if (key := name_key(name.strip())) in padded:
                groups.setdefault(key, set()).add(number)
        key_of = {number: key for key, group in groups.items() if len(group) > 1 for number in group}
        apart: set[str] = set()
        for tree in trees if key_of else ():
            keys = sorted(key_of[number] for number in key_of.keys() & tree.labels)
            apart.update(key for key, following in pairwise(keys) if key == following)
        for number, key in key_of.items():
            if key not in apart:
                names[number] = names[number].strip()
        return names

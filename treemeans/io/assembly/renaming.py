"""From the names of tips to those of their taxa."""

from collections.abc import Mapping
from itertools import compress

from treemeans.errors import InputError, option
from treemeans.trees.names import name_key, spelling


def renamed(names: list[str], taxa: Mapping[str, str], *, must_fit: bool = True) -> list[str]:
    """The taxon that `taxa` gives each name, or else the name. Letter case matters only where it tells tips apart."""
    if not isinstance(taxa, Mapping) or not all(isinstance(n, str) and n for pair in taxa.items() for n in pair):
        raise InputError(f"{option('rename')} takes a file, or a dictionary from the names of tips to those of taxa")
    spelled, folded = {spelling(tip): taxon for tip, taxon in taxa.items()}, dict[str, str]()
    own = list(map(spelling, names))
    # A row that fits some tip to the letter is for that tip alone.
    for tip in spelled.keys() - own:
        folded[tip.casefold()] = spelled[tip] if folded.get(tip.casefold(), spelled[tip]) == spelled[tip] else ""
    found = [spelled.get(name) or folded.get(name.casefold()) for name in own]
    if must_fit and not any(found):
        wanted = set(map(name_key, taxa.values()))
        turned = next(compress(names, (name_key(name) in wanted for name in names)), None)
        hint = f"{turned} is among the new names, which belong second" if turned else f"one tip is {names[0]}"
        if name_key(next(iter(taxa), "").partition(":")[2]) in map(name_key, names):
            hint = "in place of ASTRAL's rows, such as taxon:tip,tip, give each tip a row, with its taxon second"
        raise InputError(f"{option('rename')} lists none of the tips: {hint}")
    return [taxon or name for taxon, name in zip(found, names, strict=True)]

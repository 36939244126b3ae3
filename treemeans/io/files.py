"""The trees of one file that burn-in and thinning leave, with as few of the others parsed as can be."""

from collections.abc import Iterator
from typing import NamedTuple

from treemeans import progress
from treemeans.errors import InputError
from treemeans.io.assembly.burnin import Burnin, parse_burnin, places_kept
from treemeans.io.assembly.states import follow_states
from treemeans.io.formats import read_trees
from treemeans.io.naming import Names
from treemeans.io.raw import Extras, RawTree
from treemeans.io.text.decoding import Position, chunks

# A burn-in that is a share of the trees is taken to fill at least this part of that share of the file's bytes.
SURELY = 0.97


class FileTrees(NamedTuple):
    """The trees that are `kept`, their places among the file's `total`, and the traits that its first tree has."""

    kept: list[RawTree]
    places: list[int]
    total: int
    trait_names: tuple[str, ...]


def read_file(path: str, names: Names, burnin: Burnin, thin: int, threads: int, extras: Extras) -> FileTrees:
    """Which trees are kept is known only at the end. So guess, and go back for any that were wrongly passed over."""
    amount, position = parse_burnin(burnin), Position()

    def text() -> Iterator[str]:
        for chunk in chunks(path, position):
            advance(len(chunk))
            yield chunk

    def unwanted(tree: RawTree) -> bool:
        if isinstance(amount, int) and tree.number <= amount:
            return True
        # A pipe cannot be read twice, and to unpack a file again costs more than thinning saves.
        if position.share is None:
            return False
        return (thin > 1 and not position.compressed) or (
            not isinstance(amount, int) and position.share < SURELY * amount
        )

    with progress.task("Reading") as advance:
        found = read_trees(text(), path, names, threads, extras, unwanted if amount or thin > 1 else None)
        trees = follow_states(found)
        kept = [trees[place] for place in places_kept(trees, burnin, thin)]
        if owed := {tree.number: tree for tree in kept if not tree.children}:
            again = read_trees(text(), path, names, threads, extras, lambda tree: tree.number not in owed, max(owed))
            parsed = {tree.number: tree for tree in again if tree.children and tree.number in owed}
            if any(number not in parsed or parsed[number].name != tree.name for number, tree in owed.items()):
                raise InputError("the file changed while it was read", path)
            for number, tree in owed.items():
                parsed[number].replicate = tree.replicate
            kept = [parsed.get(tree.number, tree) for tree in kept]
    place_of = {tree.number: place for place, tree in enumerate(found)}
    return FileTrees(kept, [place_of[tree.number] for tree in kept], len(found), found[0].trait_names)

"""Bring a sample into line with a user's own tree: to its taxa, and to a rooting in which the two can be compared."""

import re
import warnings
from difflib import get_close_matches

import numpy as np

from treemeans.errors import InputError, InputWarning, option
from treemeans.io.assembly.assemble import GUESSED_ROOTED
from treemeans.io.assembly.census import FEWEST_TAXA, MOST_SUSPECTS, NEARLY_EQUAL, RAREST_SUSPECTS
from treemeans.summaries.edges.tallies import tallies
from treemeans.trees.building import from_forest
from treemeans.trees.names import listing, name_key
from treemeans.trees.pruning import pruned
from treemeans.trees.sample import Sample, altered, forest_of
from treemeans.trees.time.clocks import sign_of_dates
from treemeans.trees.tree import Tree
from treemeans.trees.weights import shares_of
from treemeans.trees.written import clades_of, taxa_among

NO_ROOT = "the given tree has no root"
_NUMBER = re.compile(r"\d+")


def unshared_taxa(tree: Tree, sample: Sample) -> tuple[list[str], list[str]]:
    """The taxa that only the tree has, and those that only the sample has."""
    places = taxa_among(tree.taxa, sample.taxa)
    shared = set(places)
    only_tree = [name for name, place in zip(tree.taxa, places, strict=True) if place < 0]
    return only_tree, [name for place, name in enumerate(sample.taxa) if place not in shared]


def on_taxa_of(tree: Tree, sample: Sample, meant: bool) -> Sample:
    """The sample without the taxa that the tree lacks. Unless the difference is `meant`, a likely slip is refused."""
    only_tree, only_sample = unshared_taxa(tree, sample)
    shared = len(sample.taxa) - len(only_sample)
    if shared < min(FEWEST_TAXA, len(tree.taxa)):
        theirs = f", and the sample has {listing(only_sample, 3)}" * bool(only_sample)
        raise InputError(
            f"the tree and the sample share only {shared} of their taxa: the tree has {listing(only_tree, 3)}{theirs}. "
            f"{option('rename')} can give the sample's tips the tree's names"
        )
    if not meant and (slips := _slips(only_tree, only_sample)):
        raise InputError(
            f"perhaps misspelled, as the tree has one name and the sample the other: {listing(slips)}. "
            f"Correct them, or if they are different taxa, say so with {option('taxa', 'all')}"
        )
    if only_tree:
        _warn(f"the sample lacks {listing(only_tree)}, so support is computed on the tree's other taxa")
    if only_sample:
        _warn(f"the tree lacks {listing(only_sample)}, so the sample was pruned to its other taxa")
    gone = set(only_sample)
    return pruned(sample, np.array([name not in gone for name in sample.taxa]))


def _slips(ours: list[str], theirs: list[str]) -> list[str]:
    """Pairs of nearly equal names. Numbered names, as of specimens, are no slips."""
    others = {name_key(name): name for name in theirs[:MOST_SUSPECTS]}
    return [
        f"{name} and {others[close]}"
        for name in ours[:RAREST_SUSPECTS]
        for close in get_close_matches(name_key(name), others, cutoff=NEARLY_EQUAL)
        if _NUMBER.sub("0", close) != _NUMBER.sub("0", name_key(name))
    ]


def comparable(tree: Tree, sample: Sample) -> Sample:
    """The sample, unrooted if its roots cannot be set against the tree's. One that was read as rooted on purpose stays.

    Programs write unrooted trees with two children at the root, so that is a root only if tree and sample agree on it.
    """
    if not sample.rooted or sample.rooting == "as asked":
        return sample
    if not tree.rooted:
        return unrooted(sample, NO_ROOT)
    if sample.rooting == GUESSED_ROOTED and not _share_a_root(tree, sample) and not sign_of_dates(sample):
        return unrooted(sample, "most are not rooted where the given tree is")
    return sample


def _share_a_root(tree: Tree, sample: Sample) -> bool:
    """Whether most trees have the clades on both sides of the tree's root."""
    clades = clades_of(tree.nodes, sample.taxa, rooted=True)
    bearing, same, *_ = tallies(clades, sample, shares_of(sample)).weights
    top = forest_of(clades).parents == len(clades.lengths)
    return bool((2 * same[top] >= bearing[top]).all())


def unrooted(sample: Sample, why: str) -> Sample:
    """The same trees without their roots."""
    turned = from_forest(sample.taxa, forest_of(sample)._replace(rooted=False))
    return altered(turned, weights=sample.weights, origins=sample.origins, traits=sample.traits, rooting=why)


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=4)

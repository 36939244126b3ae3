"""True trees, and the alignments and gene trees that evolve along them."""

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

import treemeans as tm


@dataclass(frozen=True)
class Node:
    """A rooted tree, with the length of the edge above it."""

    length: float
    children: tuple["Node", ...] = ()
    name: str = ""

    def stretched(self, length: Callable[["Node"], float]) -> "Node":
        """The same tree, with a new length for the edge above each node."""
        return Node(length(self), tuple(child.stretched(length) for child in self.children), self.name)

    def pruned(self, taxa: Container[str]) -> "Node | None":
        """The tree on these taxa alone, with the edges joined where a node is left with one child."""
        children = tuple(filter(None, (child.pruned(taxa) for child in self.children)))
        if len(children) == 1:
            return _older(list(children), self.length)[0]
        return Node(self.length, children, self.name) if children or self.name in taxa else None

    def unrooted(self) -> tm.Tree:
        return tm.Tree.from_newick(f"{self.text()};", rooted=False)

    def text(self) -> str:
        """As Newick, without the last semicolon."""
        return self.name or f"({','.join(f'{child.text()}:{child.length!r}' for child in self.children)})"


def _merge(lineages: list[Node], span: float, rate: Callable[[int], float], rng: Generator) -> list[Node]:
    """Follow lineages back in time for `span`, while a random pair of the k that are left merges at `rate(k)`."""
    while len(lineages) > 1 and (wait := rng.exponential(1 / rate(len(lineages)))) < span:
        lineages, span = _older(lineages, wait), span - wait
        pair = tuple(lineages.pop(rng.integers(len(lineages))) for _ in range(2))
        lineages.append(Node(0.0, pair))
    return _older(lineages, span) if np.isfinite(span) else lineages


def _older(lineages: list[Node], time: float) -> list[Node]:
    return [Node(node.length + time, node.children, node.name) for node in lineages]


def yule(taxa: int, edge: float, rng: Generator) -> Node:
    """A pure-birth tree just before its next birth, whose edges are `edge` long on average."""
    leaves = [Node(0.0, name=f"t{number:02}") for number in range(taxa)]
    return _merge(leaves, np.inf, lambda lineages: lineages / (2 * edge), rng)[0]


def lognormal(spread: float, rng: Generator) -> float:
    """A rate of mean 1, whose log has the standard deviation `spread`."""
    return rng.lognormal(-(spread**2) / 2, spread)


def alignment(tree: Node, sites: int, rng: Generator) -> dict[str, str]:
    """DNA under the model of Jukes and Cantor, where a length is the expected number of changes at a site."""

    def descend(node: Node, states: np.ndarray) -> Iterator[tuple[str, str]]:
        if node.name:
            yield node.name, "".join("ACGT"[state] for state in states)
        for child in node.children:
            # A site is drawn afresh at 4/3 of the rate of change, since one draw in four changes nothing.
            drawn = rng.random(sites) > np.exp(-4 / 3 * child.length)
            yield from descend(child, np.where(drawn, rng.integers(4, size=sites), states))

    return dict(sorted(descend(tree, rng.integers(4, size=sites))))


def gene_tree(species: Node, rng: Generator) -> Node:
    """One gene of each species under the multispecies coalescent. All lengths are in coalescent units."""

    def leaving(node: Node, span: float) -> list[Node]:
        entering = [gene for child in node.children for gene in leaving(child, child.length)]
        return _merge(entering or [Node(0.0, name=node.name)], span, lambda genes: genes * (genes - 1) / 2, rng)

    return leaving(species, np.inf)[0]


def expected_gene_tree(species: Node) -> Node:
    """The tree whose path between any two taxa is as long as that path is on average in the gene trees.

    Two genes meet on average one coalescent unit before their species do. So it is the species tree with each pendant
    edge one unit longer.
    """
    return species.stretched(lambda node: node.length + bool(node.name))

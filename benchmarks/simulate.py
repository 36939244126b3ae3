"""Large samples for the benchmarks."""

import random
from collections.abc import Iterator
from pathlib import Path

import numpy as np


def write_sample(path: Path, trees: int, taxa: int, moves: int, missing: float = 0.0) -> Path:
    """Write `trees` different trees, each `moves` nearest-neighbour interchanges from the same one.

    Each taxon is left out of each tree with the chance `missing`.
    """
    rng, tops, parents, children = random.Random(1), list(range(taxa)), {}, {}
    for root in range(taxa, 2 * taxa - 1):
        children[root] = [tops.pop(rng.randrange(len(tops))) for _ in range(2)]
        parents |= dict.fromkeys(children[root], root)
        tops.append(root)
    scales = [rng.expovariate(10) for _ in range(root + 1)]

    def newick(node: int, below: dict[int, list[int]]) -> str:
        if node < taxa:
            text = "" if missing and rng.random() < missing else f"t{node}"
        else:
            inside = ",".join(filter(None, (newick(child, below) for child in below[node])))
            text = inside and f"({inside})"
        return text and f"{text}:{scales[node] * (0.5 + rng.random()):.6g}"

    with path.open("w") as file:
        for _ in range(trees):
            above, below = dict(parents), {node: pair[:] for node, pair in children.items()}
            for _ in range(moves):
                node = rng.randrange(taxa, root)
                outer, inner = below[above[node]], below[node]
                here, there = rng.randrange(2), 1 - outer.index(node)
                outer[there], inner[here] = inner[here], outer[there]
                above[outer[there]], above[inner[here]] = above[node], node
            file.write(f"[&U] {newick(root, below)};\n")
    return path


def outbreak(taxa: int, trees: int, seed: int = 1, group: int = 150) -> Iterator[str]:
    """Dated trees like a posterior of virus genomes, as Newick.

    A fixed backbone carries clusters of up to `group` near-identical genomes, which coalesce afresh in every tree.
    """
    rng = np.random.default_rng(seed)
    sizes = []
    while sum(sizes) < taxa:
        sizes.append(min(int(rng.pareto(0.8)) + 1, group, taxa - sum(sizes)))
    ages = rng.uniform(0, 1, taxa)
    parts = [list(range(end - size, end)) for end, size in zip(np.cumsum(sizes), sizes, strict=True)]
    while len(parts) > 1:
        a, b = (parts.pop(rng.integers(len(parts))) for _ in range(2))
        parts.append([*a, b] if rng.random() < 0.5 and len(a) < group else [a, b])

    def draw(part):
        if isinstance(part, int):
            return f"t{part}", ages[part]
        live = [draw(child) for child in part]
        while len(live) > 1:
            (a, x), (b, y) = (live.pop(rng.integers(len(live))) for _ in range(2))
            age = max(x, y) + rng.exponential(0.05)
            live.append((f"({a}:{age - x:.9g},{b}:{age - y:.9g})", age))
        return live[0]

    for _ in range(trees):
        yield draw(parts[0])[0] + ";"


def unrelated(taxa: int, trees: int) -> Iterator[str]:
    """Unrooted trees, each joined at random, with exponential lengths."""
    rng = random.Random(1)
    for _ in range(trees):
        tops = [f"t{taxon}:{rng.expovariate(1):.6g}" for taxon in range(taxa)]
        while len(tops) > 3:
            first, second = (tops.pop(rng.randrange(len(tops))) for _ in range(2))
            tops.append(f"({first},{second}):{rng.expovariate(1):.6g}")
        yield f"({','.join(tops)});"

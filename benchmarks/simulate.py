"""Large samples for the benchmarks: one random tree, with random interchanges and lengths in each copy."""

import random
from pathlib import Path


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

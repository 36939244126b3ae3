"""The cost of diagnosing MCMC runs, and of finding misplaced taxa, against that of the mean of the same trees."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import command, header, row

# Trees in each of two runs, taxa, and the autocorrelation time.
SIZES = ((10_000, 50, 19), (10_000, 50, 399), (500, 1600, 19))


def write_chain(path: Path, trees: int, taxa: int, time: int, seed: int) -> Path:
    """A stationary chain. Each length, and each choice among three resolutions, has this autocorrelation `time`."""
    shape, rng = np.random.default_rng(0), np.random.default_rng(seed)
    tops, joins = list(range(taxa)), []
    while len(tops) > 3:
        joins.append([tops.pop(shape.integers(len(tops))) for _ in range(shape.integers(2, 4))])
        tops.append(taxa + len(joins) - 1)
    scales = shape.exponential(0.1, (taxa + len(joins), 2))
    state = rng.random((len(scales), 3))
    with path.open("w") as file:
        for _ in range(trees):
            state = np.where(rng.random(state.shape) < 2 / (time + 1), rng.random(state.shape), state)
            lengths, turns = (scales * (0.5 + state[:, :2])).tolist(), (3 * state[:, 2] ** 2).astype(int).tolist()
            texts = [f"t{taxon}:{lengths[taxon][0]:.6g}" for taxon in range(taxa)]
            for node, children in enumerate(joins, taxa):
                a, b, *third = (texts[children[(k + turns[node]) % len(children)]] for k in range(len(children)))
                inner = f"({a},{b}):{lengths[node][1] / 5:.6g},{third[0]}" if third else f"{a},{b}"
                texts.append(f"({inner}):{lengths[node][0]:.6g}")
            file.write(f"[&U] ({','.join(texts[top] for top in tops)});\n")
    return path


def main(sizes: tuple[tuple[int, int, int], ...] = SIZES) -> None:
    header("Two runs of", "Autocorrelation time", "`mean`", "`diagnose`", "`outliers`", "Peak memory of `diagnose`")
    with tempfile.TemporaryDirectory() as folder:
        warm = write_chain(Path(folder, "warm.nwk"), 100, 12, 3, 0)
        for name in ("diagnose", "outliers"):
            command(name, warm)
        for trees, taxa, time in sizes:
            runs = [write_chain(Path(folder, f"run{seed}.nwk"), trees, taxa, time, seed) for seed in (1, 2)]
            costs = [command(name, *runs) for name in ("mean", "diagnose", "outliers")]
            row(f"{trees:,} trees of {taxa:,} taxa", time, *(f"{s:.1f} s" for s, _ in costs), f"{costs[1][1]:.0f} MB")

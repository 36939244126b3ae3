"""All distances beside rapidtrees. A row by itself: python -m benchmarks.split_distances rf|weighted-rf|branch-score

Times are of the processor, on one thread, from Python, and include reading.
"""

import os
import sys
import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import treemeans as tm
from benchmarks.common import corpus, header, row
from benchmarks.rogues import cpu
from benchmarks.simulate import write_sample

PEERS = {"rf": "rf", "weighted-rf": "wrf", "branch-score": "kf"}
SAMPLES = ("simulated-mild-100.nwk", "simulated-discordant-100.nwk", "simulated-mild-500.nwk")


def ours(path: Path, metric: str) -> np.ndarray:
    return tm.distance_matrix(tm.read(path, rooted=False, threads=1), metric=metric, threads=1)


def theirs(path: Path, metric: str) -> np.ndarray:
    os.environ["RAYON_NUM_THREADS"] = "1"
    import rapidtrees

    lines, measure = path.read_text().splitlines(), getattr(rapidtrees, f"pairwise_{PEERS[metric]}_from_newick_iter")
    _, flat = measure(list(map(str, range(len(lines)))), iter(lines), [{}], [0] * len(lines))
    values = np.frombuffer(flat, np.uint32 if metric == "rf" else np.float64) if isinstance(flat, bytes) else flat
    return np.reshape(values, (len(lines), -1))


def main(*metrics: str) -> None:
    header("Metric", "Sample", "Trees", "Ours", "rapidtrees", "Faster by")
    with tempfile.TemporaryDirectory() as folder:
        paths = [corpus() / name for name in SAMPLES] + [write_sample(Path(folder, "long-100.nwk"), 4000, 100, 20)]
        for metric, path in product(metrics or PEERS, paths):
            np.testing.assert_allclose(found := ours(path, metric), theirs(path, metric), atol=1e-6)
            taken, peer = (cpu(partial(side, path, metric), 7 if len(found) <= 1000 else 2) for side in (ours, theirs))
            row(metric, path.stem, f"{len(found):,}", f"{taken:.3f} s", f"{peer:.3f} s", f"{peer / taken:.1f}×")


if __name__ == "__main__":
    main(*sys.argv[1:])

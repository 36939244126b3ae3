"""Time distances and the mean beside `tree-distance`, in one run and on one thread.

TREEMEANS_CORPUS names the folder with the samples. Files given as arguments (unrooted binary trees) replace them.
"""

import os
import platform
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits
from tree_distance import PhyloTree, getGeodesicDistance

import treemeans as tm

SAMPLES = ("mammals-song2012.tre", "simulated-discordant-100.nwk", "simulated-mild-500.nwk")


def best_time(work: Callable[[], object], runs: int) -> float:
    times = []
    for _ in range(runs):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def measure(path: Path) -> str:
    sample = tm.read(path, rooted=False)
    trees = [PhyloTree(tree.newick().encode(), False) for tree in sample]
    theirs = np.empty(len(sample))

    def peer_pass() -> None:
        theirs[:] = [getGeodesicDistance(trees[0], tree, False) for tree in trees]

    peer = best_time(peer_pass, 2)
    ours = best_time(lambda: tm.distance_matrix(sample[:1], sample, threads=1), 7)
    mean = best_time(lambda: tm.mean(sample, threads=1), 7)
    agree = np.isclose(tm.distance_matrix(sample[:1], sample)[0], theirs, rtol=1e-9, atol=1e-12).sum()
    if not tm.mean(sample).converged:
        sys.exit(f"the mean of {path} did not converge")
    pair = 1e6 / len(sample)
    return (
        f"| {path.stem} | {peer * pair:,.0f} µs | {ours * pair:.1f} µs | {peer / ours:,.0f}× "
        f"| {mean * 1e3:.1f} ms | {peer / mean:.1f}× | {agree} of {len(sample)} |"
    )


def main() -> None:
    corpus = os.environ.get("TREEMEANS_CORPUS")
    paths = [Path(name) for name in sys.argv[1:]] or [Path(corpus, name) for name in SAMPLES if corpus]
    if not paths:
        sys.exit(__doc__)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Sample | Peer, a distance | Ours | Faster by | Whole mean | Faster than the peer's pass by | Agree |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    with threadpool_limits(1):
        for path in paths:
            print(measure(path), flush=True)


if __name__ == "__main__":
    main()

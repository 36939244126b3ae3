"""The reader beside DendroPy's, and a whole command."""

import tempfile
from pathlib import Path

import dendropy

import treemeans as tm
from benchmarks.common import command, corpus, header, row, seconds

FILES = {"pythonidae-beast1.trees": "nexus", "mammals-song2012.tre": "newick", "birds890-jetz2012.nex": "nexus"}


def main() -> None:
    paths = [corpus() / name for name in FILES]
    header("File", "DendroPy", "`tm.read`", "Faster by")
    for path in paths:
        theirs = seconds(dendropy.TreeList.get, path=path, schema=FILES[path.name], runs=2)
        ours = seconds(tm.read, path, burnin=0, rooted=True, runs=5)
        row(path.name, f"{theirs:.2f} s", f"{ours:.3f} s", f"{theirs / ours:.0f}×")
    with tempfile.TemporaryDirectory() as folder:
        taken, peak = min(command("distance", paths[0], "-o", Path(folder, "pairs.npy")) for _ in range(3))
    header("Command", "Time", "Memory")
    row("`distance`, all 500,500 pairs of pythons", f"{taken:.2f} s", f"{peak:.0f} MB")

"""Time the reader beside DendroPy's, on a BEAST file in the folder TREEMEANS_CORPUS or on a given NEXUS file."""

import os
import sys
import timeit
from pathlib import Path

import dendropy

import treemeans as tm

if __name__ == "__main__":
    path = Path(sys.argv[1] if sys.argv[1:] else Path(os.environ["TREEMEANS_CORPUS"], "pythonidae-beast1.trees"))
    theirs = min(timeit.repeat(lambda: dendropy.TreeList.get(path=path, schema="nexus"), number=1, repeat=2))
    ours = min(timeit.repeat(lambda: tm.read(path, burnin=0), number=1, repeat=5))
    print(f"{path.name}: DendroPy {theirs:.2f} s, treemeans {ours:.3f} s, faster by {theirs / ours:.1f}×")

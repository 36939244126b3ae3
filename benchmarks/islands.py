"""The cost of `islands`, and of the check for islands and rogues in every summary, against that of the mean.

A row runs by itself as ``python -m benchmarks.islands NAME``.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import treemeans as tm
from benchmarks.common import command, header, row, seconds
from benchmarks.simulate import outbreak
from treemeans.report.cautions import caution


def two_peaks(taxa: int, trees: int) -> Iterator[str]:
    """The outbreak, in a fifth of whose trees two distant tips have changed places."""
    for number, tree in enumerate(outbreak(taxa, trees)):
        names = ("t0:", f"t{taxa // 2}:")
        yield tree if number % 5 else tree.replace(names[0], "?").replace(names[1], names[0]).replace("?", names[1])


SAMPLES = {
    "outbreak": ("An outbreak, 1,000 × 1,600", lambda: outbreak(1600, 1000)),
    "peaks": ("The same with two islands", lambda: two_peaks(1600, 1000)),
    "small": ("An outbreak, 1,000 × 100", lambda: outbreak(100, 1000)),
}


def main(*names: str) -> None:
    header("Sample", "Islands found", "`mean`", "`islands`, in means", "The check, as a share of `mean`")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "trees.nwk")
        for name in names or SAMPLES:
            label, trees = SAMPLES[name]
            file.write_text("\n".join(trees()))
            sample = tm.read(file, threads=1)
            found, tree = tm.stats.islands(sample, threads=1), tm.consensus(sample)
            check = seconds(caution, sample, tree, "tree", centre=False)
            mean, islands = (
                min(command(task, file, "--threads", 1, "--quiet")[0] for _ in range(2)) for task in ("mean", "islands")
            )
            count = sum(len(division.islands) for division in found.divisions)
            row(label, count, f"{mean:.1f} s", f"{islands / mean:.2f}", f"{check / mean:.1%}")


if __name__ == "__main__":
    main(*sys.argv[1:])

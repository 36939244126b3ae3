"""A BEAST log with traits, as whole commands on all cores. A row by itself: python -m benchmarks.traits ROW

The rows are summary, gigabyte and treeannotator. The last takes over a minute, and so runs only by name. If
TREEMEANS_BASELINE names the folder of another version, that is timed too.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.common import command, header, row
from benchmarks.simulate import outbreak

TAXA, TREES = 500, 1000
HOSTS = ["bat", "civet", "human", "mink"]


@cache
def annotated() -> list[str]:
    """The trees of an outbreak as BEAST 1 writes them, with a place, a host and a rate on each node."""
    rng, nodes, trees = np.random.default_rng(1), 2 * TAXA - 1, []
    for tree in outbreak(TAXA, TREES):
        draws = rng.normal(40, 3, nodes), rng.normal(-90, 5, nodes), rng.lognormal(-7, 0.4, nodes)
        hosts = rng.choice(4, nodes, p=[0.1, 0.1, 0.6, 0.2])
        notes = [
            f'[&location={{{x},{y}}},host="{HOSTS[host]}"]:[&rate={rate}]'
            for x, y, rate, host in zip(*(column.tolist() for column in (*draws, hosts)), strict=True)
        ]
        parts = re.split("[:;]", re.sub(r"t(\d+)", lambda found: str(int(found[1]) + 1), tree))
        trees.append("".join(map("".join, zip(parts, notes, strict=False))).rpartition(":")[0] + ";")
    return trees


def log(folder: Path, repeats: int = 1) -> Path:
    path, names = folder / f"{repeats}.trees", [f"t{k}" for k in range(TAXA)]
    with path.open("w") as file:
        file.write(f"#NEXUS\nBegin taxa;\nDimensions ntax={TAXA};\nTaxlabels\n" + "\n".join(names) + "\n;\nEnd;\n")
        file.write("Begin trees;\nTranslate\n" + ",\n".join(f"{k} {name}" for k, name in enumerate(names, 1)) + "\n;\n")
        file.writelines(f"tree STATE_{k}000 = [&R] {tree}\n" for k, tree in enumerate(annotated() * repeats, 1))
        file.write("End;\n")
    return path


def hipstr(path: Path) -> list[object]:
    return ["consensus", path, "--burnin", 0, "--method", "hipstr", "--dated", "-o", path.with_suffix(".nex")]


def table(jobs: dict[str, list[object]], baseline: str, runs: int) -> None:
    """Each job beside the first. The job `baseline` is also given to the other version."""
    found = {name: min(command(*words) for _ in range(runs)) for name, words in jobs.items()}
    if other := os.environ.get("TREEMEANS_BASELINE"):
        # Without this, Python would look in the current folder first.
        there = {"PYTHONPATH": other, "PYTHONSAFEPATH": "1"}
        found[f"{baseline}, baseline"] = min(command(*jobs[baseline], environment=there) for _ in range(runs))
    header("Job", "Time", "Memory", "Times the first")
    for name, (taken, peak) in found.items():
        row(name, f"{taken:.2f} s", f"{peak:.0f} MB", f"{taken / next(iter(found.values()))[0]:.2f}")


def summary(folder: Path) -> None:
    words = hipstr(log(folder))
    fewer = {"With one trait": [*words, "--traits", "rate"], "With none": [*words, "--traits", "none"]}
    table({"A dated HIPSTR tree": words} | fewer, "A dated HIPSTR tree", 3)


def gigabyte(folder: Path) -> None:
    small, large = log(folder), log(folder, 10)
    jobs = {"1,000 trees with traits": hipstr(small), "10,000 trees with traits": hipstr(large)}
    reading = {f"`info`, 10,000 trees, burn-in {share}": ["info", large, "--burnin", share] for share in ("0%", "90%")}
    table(jobs | reading, "`info`, 10,000 trees, burn-in 0%", 1)


def treeannotator(folder: Path) -> None:
    if not shutil.which("treeannotator2"):
        sys.exit("treeannotator2, of BEAST 2, is not installed")
    path, began = log(folder), time.perf_counter()
    words = ["treeannotator2", "-burnin", "0", "-heights", "ca", path, folder / "theirs.nex"]
    subprocess.run(words, check=True, capture_output=True)
    theirs, ours = time.perf_counter() - began, min(command(*hipstr(path))[0] for _ in range(3))
    if "location1_80%HPD" not in (folder / "theirs.nex").read_text():
        sys.exit("TreeAnnotator wrote no regions")
    header("A dated tree with all traits", "TreeAnnotator 2", "Faster by")
    row(f"{ours:.2f} s", f"{theirs:.1f} s", f"{theirs / ours:.0f}×")


ROWS = {"summary": summary, "gigabyte": gigabyte, "treeannotator": treeannotator}


def main(*names: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name in names or ("summary", "gigabyte"):
            ROWS[name](Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])

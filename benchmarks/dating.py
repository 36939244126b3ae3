"""A dated HIPSTR tree beside TreeAnnotator's MCC tree with common-ancestor heights, and the cost of each step."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import treemeans as tm
from benchmarks.common import command, corpus, header, row, seconds
from benchmarks.simulate import outbreak

# Debian's commands, from beast-mcmc and beast2-mcmc.
PEERS = {"TreeAnnotator 1": ["treeannotator"], "TreeAnnotator 2": ["treeannotator2", "-burnin", "0"]}
# The seconds after which a peer is stopped.
PATIENCE = 60


def peer(words: list[str], path: Path, folder: Path, runs: int) -> float | None:
    """The best time of a whole command, or None if it had to be stopped."""
    times, output = [], folder / "theirs.nex"
    for _ in range(runs):
        output.unlink(missing_ok=True)
        began = time.perf_counter()
        # Unlike Python's own timeout, this also stops the Java process that the script starts.
        done = subprocess.run(["timeout", str(PATIENCE), *words, "-heights", "ca", path, output], capture_output=True)
        times.append(time.perf_counter() - began)
        if times[-1] >= PATIENCE:
            return None
        if not output.exists() or "height_95%_HPD" not in output.read_text():
            raise RuntimeError(f"{words[0]} failed on {path.name}: {done.stderr.decode()[-500:]}")
    return min(times)


def simulated(folder: Path, taxa: int, trees: int) -> Path:
    """As NEXUS, which both peers read."""
    path = folder / f"outbreak-{taxa}x{trees}.nex"
    tm.write([tm.Tree.from_newick(text) for text in outbreak(taxa, trees)], path)
    return path


def commands(runs: dict[Path, int], folder: Path) -> None:
    peers = {name: words for name, words in PEERS.items() if shutil.which(words[0])}
    header("Sample", "`consensus --method hipstr --dated`", *(cell for name in peers for cell in (name, "Faster by")))
    for path, count in runs.items():
        ours = ["consensus", path, "--burnin", 0, "--method", "hipstr", "--dated", "-o", folder / "ours.nex"]
        taken, cells = min(command(*ours)[0] for _ in range(3)), []
        for words in peers.values():
            theirs = peer(words, path, folder, count)
            limit, over = (PATIENCE, "over ") if theirs is None else (theirs, "")
            cells += f"{over}{limit:.1f} s", f"{over}{limit / taken:.1f}×"
        row(path.stem, f"{taken:.2f} s", *cells)


def steps(paths: list[Path]) -> None:
    header("Sample", "Distinct clades", "Reading", "HIPSTR", "CCD0", "Dating", "Dating, in readings")
    for path in paths:
        sample, reading = tm.read(path, burnin=0), seconds(tm.read, path, burnin=0)
        hipstr, ccd0 = (seconds(tm.consensus, sample, method=method) for method in ("hipstr", "ccd0"))
        dating = seconds(tm.dated, tm.consensus(sample, method="hipstr"), sample)
        times = (f"{1000 * taken:,.0f} ms" for taken in (reading, hipstr, ccd0, dating))
        row(path.stem, f"{len(sample.table):,}", *times, f"{dating / reading:.2f}")


def main() -> None:
    published = [corpus() / "pythonidae-beast1.trees", corpus().parent / "dated/influenza-beast2.trees"]
    with tempfile.TemporaryDirectory() as name:
        medium, large = simulated(Path(name), 500, 1000), simulated(Path(name), 1600, 1000)
        commands(dict.fromkeys(published, 3) | {medium: 1}, Path(name))
        steps([*published, medium, large])

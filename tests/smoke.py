"""Check an installed treemeans: compile it, then run each command and draw each kind of picture once.

Run it as ``python tests/smoke.py [--cpu FAMILY]``. It needs data/ and no pytest, and leaves nothing but the cache.
"""

import contextlib
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

import typer.main
from typer.testing import CliRunner

import treemeans as tm
from treemeans import progress
from treemeans.cli import app
from treemeans.plot.kinds import KINDS

DATA = Path(__file__).resolve().parents[1] / "data"
RUNS, GENES = "@primates.run1.t @primates.run2.t --burnin 25% --thin 12", "@coalescent-genes.nwk --thin 16"
GAPS, DATED = "@patchy-genes.nwk --taxa all --thin 5", "@virus.trees --burnin 20% --thin 5"
# Each command, with @ for the folder of data, and something that it must print or write.
COMMANDS = {
    f"info {RUNS}": "64 trees of 12 taxa",
    f"mean {RUNS} --bootstrap 2 --format nexml": "Homo_sapiens",
    f"mean {GAPS}": ");",
    f"median {GENES} --json": '"converged": true',
    f"circumcenter {GENES} --json": '"converged": true',
    f"consensus {DATED} --method hipstr --dated --format nexus": "location1_80%HPD_1",
    f"consensus {GAPS} --method quartet": "quartets",
    f"annotate @coalescent-species.nwk {GENES} --support quartet --format nexus": "quartet_1",
    f"check @primates.treefile {RUNS}": "mean",
    f"distance {GENES} --metric rf": "32 by 32",
    "geodesic @coalescent-genes.nwk --thin 250": ");",
    f"diagnose {RUNS}": "ESS",
    "islands @peaks.run1.t --burnin 25% --thin 2": "2 islands",
    f"compare {RUNS} --permutations 9 --json": "p_value",
    "rogues @peaks.run1.t --burnin 25% --thin 5 --json": "rogues",
    f"topologies {RUNS} --json": "credible_set",
    f"outliers {GENES}": "distance",
    f"stickiness {GENES}": "olytom",
    f"experiment resample {GENES} --sizes 4 --replicates 2": "median",
    f"report {GENES} -o out.html": "data:image/",
    f"plot tree {DATED} --colour-by host --pies -o out.pdf": "%PDF",
    f"plot tree {GAPS} --layout fan -o out.png": "PNG",
}
FLAGS = {"tripod": "--between A,B,C,D", "petersen": "--between A,B,C,D,E", "stickiness": "--replicates 2"}
FILES = {"regions": DATED, "rogues": "@fossils.run1.t --burnin 25% --thin 3"}
COMMANDS |= {f"plot {kind} {FILES.get(kind, GENES)} {FLAGS.get(kind, '')} -o out.svg": "<svg" for kind in KINDS}


def fault_in(command: str, expected: str) -> str | None:
    """What is wrong with a command's result, if anything."""
    words = [str(DATA / word[1:]) if word[0] == "@" else word for word in command.split()]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        done = CliRunner().invoke(app, words)
        written = "".join(file.read_text("latin-1") for file in Path().iterdir())
    if done.exit_code:
        crash = [] if isinstance(done.exception, SystemExit) else traceback.format_exception(done.exception)
        return "".join([done.output, *crash, f"Its exit status is {done.exit_code}."])
    return None if expected in done.output + written else f"{done.output}There is no {expected!r} in its output."


def main() -> int:
    """Print each fault, and give the exit status."""
    print(f"treemeans {tm.__version__} in {Path(tm.__file__).parent}, on Python {sys.version.split()[0]}")
    # A user would see these, as from NumPy or matplotlib. Commands let their own warnings through.
    for kind in (RuntimeWarning, UserWarning, FutureWarning):
        warnings.simplefilter("error", kind)
    # Python hides these, also those of pyparsing that are UserWarnings too.
    warnings.simplefilter("ignore", DeprecationWarning)
    faults = {"compile": fault_in(" ".join(["compile", *sys.argv[1:]]), "Cache: ")}
    compiled = []
    progress.compiling = lambda: compiled.append(True)
    for command, expected in COMMANDS.items():
        compiled.clear()
        faults[command] = fault_in(command, expected) or ("It compiled something." if compiled else None)
    for name in typer.main.get_command(app).commands.keys() - {command.split()[0] for command in faults}:
        faults[name] = "This command needs a line in COMMANDS."
    faults["r_script"] = None if Path(tm.r_script()).is_file() else "The package lacks ape.R."
    failed = {command: fault for command, fault in faults.items() if fault}
    for command, fault in failed.items():
        print(f"FAILED {command}\n{fault}")
    print(f"{len(faults) - len(failed)} passed, {len(failed)} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())

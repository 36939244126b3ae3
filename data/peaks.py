"""Make peaks.run1.t and peaks.run2.t: two MrBayes runs whose posterior has two peaks.

X is a recombinant. Half of its sites evolved beside A, and half beside J, at the other end of the tree.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
LEFT, RIGHT, SITES = "ABCDE", "JIHGF", 150
# The edge above A and X is long, so that X shares much with A and little with the taxa in between.
EDGE, STEM = 0.02, 0.2
COMMANDS = """set autoclose=yes nowarn=yes seed=1 swapseed=1 precision=3;
lset nst=1; prset statefreqpr=fixed(equal);
mcmc ngen=60000 samplefreq=200 nchains=4 temp=0.5 filename=peaks;"""


def evolved(sites: np.ndarray, length: float, rng: np.random.Generator) -> np.ndarray:
    """Along one edge, under the model of Jukes and Cantor."""
    return np.where(rng.random(len(sites)) < 1 - np.exp(-4 * length / 3), rng.integers(4, size=len(sites)), sites)


def alignment(rng: np.random.Generator) -> dict[str, np.ndarray]:
    """The second half of the sites is the mirror image of the first, so the two peaks are equally probable."""
    root, half = rng.integers(4, size=SITES), {}
    for ladder in ("X" + LEFT, RIGHT):
        node = root
        for name in reversed(ladder):
            node = evolved(node, STEM if name in "AJ" else EDGE, rng)
            half[name] = evolved(node, EDGE, rng)
    mirror = dict(zip(LEFT + RIGHT + "X", RIGHT + LEFT + "X", strict=True))
    return {name: np.concatenate([half[name], half[mirror[name]]]) for name in sorted(half)}


def main() -> None:
    rows = alignment(np.random.default_rng(1))
    matrix = "\n".join(f"{name} {''.join('ACGT'[base] for base in sites)}" for name, sites in rows.items())
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "peaks.nex").write_text(
            f"#NEXUS\nbegin data; dimensions ntax={len(rows)} nchar={2 * SITES}; format datatype=dna;\n"
            f"matrix\n{matrix}\n; end;\nbegin mrbayes;\n{COMMANDS}\nend;\n"
        )
        subprocess.run(["mb", "peaks.nex"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        for run in (1, 2):
            shutil.copy(Path(folder, f"peaks.run{run}.t"), HERE)


if __name__ == "__main__":
    main()

"""Draw the manual's pictures from data/: ``python docs/images/make.py [NAME...]``.

Each is what one command draws, so that a page can show the two together. benchmarks/methods.py makes
error-against-time.png.
"""

import shlex
import subprocess
import sys
from pathlib import Path

from PIL import Image

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
# The picture's name comes last in each. A bar pipes one command into another.
COMMANDS = {
    "virus": "consensus data/virus.trees --burnin 10% --method hipstr --dated --colour-by host --plot",
    "fossils": "consensus data/fossils.run1.t data/fossils.run2.t --burnin 25% --drop Fragmentum_dubium --dated"
    " --offset 66 --time-unit Ma --italic --plot",
    "regions": "consensus data/virus.trees --burnin 10% --method hipstr --dated --format nexus | plot regions - -o",
    "rogues": "rogues data/fossils.run1.t data/fossils.run2.t --burnin 25% --plot",
    "cloud": "plot cloud data/epidemic.trees --burnin 10% -o",
    "islands": "islands data/peaks.run1.t data/peaks.run2.t --burnin 10% --plot",
    "map": "plot map data/peaks.run1.t data/peaks.run2.t --burnin 10% -o",
    "gene-trees": "mean data/patchy-genes.nwk --taxa all --rescale --plot",
    "own-tree": "annotate data/primates.treefile data/primates.ufboot --outgroup Lemur_catta,Tarsius_syrichta"
    " --italic --plot",
    "species-support": "consensus data/patchy-genes.nwk --taxa all --method quartet --outgroup L,M,N,O,P --pies --plot",
    "rivals": "plot rivals data/patchy-genes.nwk --taxa all -o",
    "dated": "consensus data/epidemic.trees --burnin 10% --method hipstr --dated --plot",
    "runs": "diagnose data/primates.run1.t data/primates.run2.t --burnin 0 --plot",
    "outliers": "outliers data/coalescent-genes.nwk --plot",
    "polytomies": "stickiness data/coalescent-genes.nwk --plot",
    "tripod": "plot tripod data/coalescent-genes.nwk -o",
}
# A page is no wider than this many pixels, and these pictures need no more colours than this.
WIDEST, COLOURS = 1300, 256


def shrink(file: Path) -> None:
    """Make a picture small enough to keep in the repository."""
    with Image.open(file) as opened:
        image = opened.convert("RGB")
    image.thumbnail((WIDEST, 2 * WIDEST), Image.Resampling.LANCZOS)
    # The other methods average white with the colours near it, which turns the page grey.
    image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(file, optimize=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or COMMANDS:
        picture = HERE / f"{name}.png"
        piped = b""
        for step in f"{COMMANDS[name]} {shlex.quote(str(picture))}".split(" | "):
            command = [sys.executable, "-m", "treemeans", *shlex.split(step), "--quiet"]
            piped = subprocess.run(command, cwd=ROOT, input=piped, stdout=subprocess.PIPE, check=True).stdout
        shrink(picture)

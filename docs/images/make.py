"""Draw the manual's pictures from data/: ``python docs/images/make.py [NAME...]``.

Each is what one command draws, so that a page can show the two together. benchmarks/methods.py makes
error-against-time.png.
"""

import shlex
import subprocess
import sys
from pathlib import Path

from matplotlib import pyplot
from PIL import Image

import treemeans as tm

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
# The picture's name comes last in each.
COMMANDS = {
    "gene-trees": "mean data/patchy-genes.nwk --taxa all --plot",
    "own-tree": "annotate data/primates.treefile data/primates.ufboot --support transfer"
    " --outgroup Lemur_catta,Tarsius_syrichta --plot",
    "species-support": "annotate data/patchy-species.nwk data/patchy-genes.nwk --taxa all --pies --cladogram --plot",
    "rivals": "plot rivals data/patchy-genes.nwk --taxa all -o",
    "dated": "consensus data/epidemic.trees --burnin 10% --method hipstr --dated --youngest 2021-09-28 --plot",
    "runs": "diagnose data/primates.run1.t data/primates.run2.t --burnin 0 --plot",
    "outliers": "outliers data/coalescent-genes.nwk --plot",
    "components": "plot pca data/coalescent-genes.nwk -o",
    "polytomies": "stickiness data/coalescent-genes.nwk --plot",
    "tripod": "plot tripod data/coalescent-genes.nwk -o",
}
# A page is no wider than this many pixels, and these pictures need no more colours than this.
WIDEST, COLOURS = 1300, 96


def mean_and_tripod(file: Path) -> None:
    """The example of docs/pictures.md."""
    genes = tm.read(ROOT / "data/coalescent-genes.nwk")
    centres = {"mean": tm.mean(genes), "median": tm.median(genes), "circumcenter": tm.circumcenter(genes)}
    figure = pyplot.figure(figsize=(11, 5.6))
    tm.plot.tree(centres["mean"], support=genes, ax=figure.add_axes((0.01, 0.12, 0.44, 0.84)))
    tm.plot.tripod(genes, centres=centres, ax=figure.add_axes((0.48, 0.07, 0.51, 0.93)))
    tm.plot.save(figure, file)


def shrink(file: Path) -> None:
    """Make a picture small enough to keep in the repository."""
    with Image.open(file) as opened:
        image = opened.convert("RGB")
    image.thumbnail((WIDEST, 2 * WIDEST), Image.Resampling.LANCZOS)
    image.quantize(COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(file, optimize=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or [*COMMANDS, "mean-and-tripod"]:
        picture = HERE / f"{name}.png"
        if name == "mean-and-tripod":
            mean_and_tripod(picture)
        else:
            command = [sys.executable, "-m", "treemeans", *shlex.split(COMMANDS[name]), str(picture), "--quiet"]
            subprocess.run(command, cwd=ROOT, stdout=subprocess.DEVNULL, check=True)
        shrink(picture)

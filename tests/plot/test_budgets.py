"""Pictures from the command line: what a budget leaves out is said, and what is asked for is done."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import treemeans as tm
from tests.cli.test_cli import run
from tests.plot.legibility import assert_legible, drawn_texts
from treemeans.options import SolverOptions
from treemeans.plot import budget
from treemeans.plot.canvas import detached
from treemeans.plot.charts.rulers import chart
from treemeans.plot.kinds import KINDS
from treemeans.plot.options import PlotOptions
from treemeans.stats.study import Study

DATA = Path(__file__).parents[2] / "data"
GENES = DATA / "coalescent-genes.nwk", "--thin", 5


def text_of(file):
    return " ".join(" ".join(ElementTree.parse(file).getroot().itertext()).split())


@pytest.fixture
def drawn(tmp_path):
    def text(*arguments):
        run("plot", *arguments, "-o", tmp_path / "picture.svg")
        return text_of(tmp_path / "picture.svg")

    return text


@pytest.mark.parametrize(
    ("kind", "limit"), [("map", "MAP_WORK"), ("convergence", "BASELINE_WORK"), ("geodesic", "MOST_NAMED_SIDE_BY_SIDE")]
)
def test_a_picture_that_is_cut_short_says_how_to_have_it_whole(drawn, monkeypatch, kind, limit):
    whole = drawn(kind, *GENES)
    monkeypatch.setattr(budget, limit, 1)
    assert "To save time" not in whole
    assert f"treemeans plot {kind} --full" in drawn(kind, *GENES)
    assert drawn(kind, *GENES, "--full") == whole


@pytest.mark.slow
def test_experiments_lose_replicates_then_centres_then_points(drawn, monkeypatch):
    study = Study(tm.read(GENES[0], thin=5), tm.spaces.TreeSpace(), SolverOptions(threads=1))
    assert budget.affordable_experiments(study, None, False) == (20, ("mean", "median", "circumcenter"), False)
    monkeypatch.setattr(budget, "WHOLE_EXPERIMENT_WORK", 0)
    plans = []
    for work in (2e7, 3e6, 1):
        monkeypatch.setattr(budget, "EXPERIMENT_WORK", work)
        plans.append(budget.affordable_experiments(study, None, False))
    assert [(len(plan.centres), 1 < plan.replicates < 20, plan.coarse) for plan in plans] == [
        (3, True, False),
        (1, True, False),
        (1, False, True),
    ]
    assert budget.affordable_experiments(study, 7, True) == (7, ("mean", "median", "circumcenter"), False)
    assert "1 replicate and not 20; no median or circumcenter; fewer points" in drawn("stickiness", *GENES)
    assert "Resampling: 2 replicates" in drawn("stickiness", *GENES, "--replicates", 2)


@pytest.mark.slow
def test_commands_draw_their_islands_and_their_rogues(drawn, tmp_path):
    run("islands", DATA / "peaks.run1.t", DATA / "peaks.run2.t", "--thin", 3, "--plot", tmp_path / "islands.svg")
    assert "mean of island 1" in text_of(tmp_path / "islands.svg")
    run("rogues", DATA / "fossils.run1.t", "--burnin", "25%", "--plot", tmp_path / "rogues.svg")
    assert "tree without Fragmentum_dubium" in text_of(tmp_path / "rogues.svg")
    assert "island" not in drawn("map", DATA / "peaks.run1.t", DATA / "peaks.run2.t", "--thin", 3, "--division", 0)
    done = run("plot", "trace", *GENES, "--rogue", "A", "-o", tmp_path / "never.svg", status=2)
    assert "--rogue goes with these pictures: rogues" in done.stderr


@pytest.mark.slow
def test_regions_come_from_a_sample_or_from_its_summary(drawn, tmp_path):
    virus = DATA / "virus.trees", "--burnin", "10%"
    run("consensus", *virus, "--method", "mcc", "--dated", "-o", tmp_path / "mcc.nex")
    of_sample = drawn("regions", *virus)
    assert "Longitude (location2)" in of_sample
    assert drawn("regions", tmp_path / "mcc.nex") == of_sample.replace("MCC tree", "tree")
    assert (
        "a pair of numbers"
        in run("plot", "regions", *virus, "--traits", "host", "-o", tmp_path / "a.svg", status=2).stderr
    )


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_quick_rulers_have_the_numbers_and_places_of_matplotlibs(scale):
    found = []
    for own in (True, False):
        with detached():
            ax = chart(None)
        ax.set(xlim=(-3, 47), ylim=(900, 0.2), xlabel="across", ylabel="up", yscale=scale)
        ax.yaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_visible(not own)
        ax.yaxis.set_visible(not own)
        assert_legible(ax)
        found.append([(text, box.mean(axis=0)) for text, box, _ in drawn_texts(ax)[0]])
    assert [text for text, _ in found[0]] == [text for text, _ in found[1]]
    assert np.array([at for _, at in found[0]]) == pytest.approx(np.array([at for _, at in found[1]]), abs=2.5)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("tree", "centres", "geodesic", "regions")])
def test_no_labels_of_a_chart_overlap_with_long_names_and_two_runs(kind):
    sample = tm.read(DATA / "fossils.run1.t", DATA / "fossils.run2.t", burnin="25%", thin=4)
    labels = {name: f"{name} WIDE/Museum of Natural History {k}" for k, name in enumerate(sample.taxa)}
    study = Study(sample, tm.spaces.TreeSpace(), SolverOptions(threads=1))
    with detached():
        assert_legible(KINDS[kind].draw(study, PlotOptions(labels=labels, replicates=1)))

"""The command line keeps its inputs, refuses flags that it would ignore, and gives advice that fits."""

import pytest

from tests.cli.test_cli import run

TREES = ["((A:1,B:1):1,C:1,D:1);", "((A:1,C:2):1,B:1,D:1);", "((A:1,D:1):4,C:1,B:3);"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "genes").mkdir()
    for number, tree in enumerate(TREES):
        (tmp_path / "genes" / f"{number}.nwk").write_text(tree)
    (tmp_path / "weights").write_text("1\n2\n3\n")
    (tmp_path / "taxa").write_text("A\nB\nC\n")
    return tmp_path


@pytest.mark.parametrize("command", ["mean", "distance", "consensus", "outliers", "report", "info"])
@pytest.mark.parametrize("target", ["weights", "taxa", "genes/1.nwk"])
def test_no_output_replaces_a_file_that_is_read(folder, command, target):
    before = (folder / target).read_text()
    done = run(command, "genes", "--weights", "weights", "--keep", "taxa", "-o", target, status=2)
    assert "is an input" in done.stderr
    assert (folder / target).read_text() == before


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("median genes --method cyclic-proximal --max-geodesics 9", 3, "converges slowly: leave out --method"),
        ("median genes --max-geodesics 1", 3, "Raise --max-geodesics, or allow a larger --tol."),
        ("median genes --method level --max-geodesics 1", 3, "Raise --max-geodesics, or leave out --method."),
        ("mean genes --bootstrap 20", 0, "counts as only 3 trees"),
        ("compare genes genes", 0, "could not find even a large difference"),
        ("experiment perturb genes --replicates 1 --max-geodesics 1", 3, "did not converge"),
        ("experiment perturb genes --amounts 1e200", 2, "amounts must be at most"),
        ("experiment resample genes --sizes 99999999999999999999", 2, "sizes must be at most"),
        ("plot map genes -o x.png --bootstrap 20", 2, "--bootstrap goes with"),
        ("plot tree genes -o x.png --between A,B,C,D", 2, "--between goes with these pictures: tripod, petersen"),
        ("report genes -o x.pdf", 2, "the report is HTML"),
    ],
)
def test_the_message_fits_the_cause(words, status, message):
    assert message in run(*words.split(), status=status).stderr


def test_four_trees_a_side_can_show_a_difference(folder):
    for name, tree in (("one", TREES[0]), ("other", TREES[2])):
        (folder / name).write_text(f"{tree}\n" * 4)
    said = run("compare", "one", "other").stderr
    assert "The samples differ" in said
    assert "warning" not in said


@pytest.mark.parametrize("command", ["mean", "consensus", "stickiness"])
def test_a_misspelt_outgroup_is_refused_before_any_solving(folder, monkeypatch, command):
    monkeypatch.setattr("treemeans.spaces.orthants.survey.SplitCloud.__init__", lambda *_: pytest.fail("it solved"))
    (folder / "apes").write_text("((Homo:1,Pan:1):1,Gorilla:1,Pongo:1);")
    said = run(command, "apes", "--outgroup", "Pongo,Gorila", status=2).stderr
    assert "--outgroup: no tree has Gorila (the nearest name to Gorila is Gorilla)" in said


def test_trees_written_under_the_name_of_a_picture_get_a_warning():
    assert "--plot FILE draws" in run("mean", "genes", "-o", "mean.png").stderr
    assert "warning" not in run("mean", "genes", "-o", "mean.tre").stderr


def test_a_dated_summary_says_what_its_bound_and_its_file_leave_out(folder):
    (folder / "dated").write_text("((A:1,B:1):2,C:3);\n((A:2,B:2):2,C:4);")
    newick, nexus = (run("mean", "dated", "--dated", "-o", name).stderr for name in ("a.tree", "a.nex"))
    assert ("Newick does not keep" in newick, "Newick does not keep" in nexus) == (True, False)
    assert ("before dating" in nexus, "before dating" in run("mean", "dated").stderr) == (True, False)


def test_distances_between_lengths_in_different_units_get_a_warning(tmp_path):
    (short := tmp_path / "short.nwk").write_text("((A:0.1,B:0.1):0.1,C:0.1,D:0.1);")
    (long := tmp_path / "long.nwk").write_text("((A:20,B:20):20,C:20,D:20);")
    assert "200 times those in short.nwk" in run("distance", short, long).stderr
    assert "200 times those in the sample" in run("distance", short, "--to", long).stderr
    assert "warning" not in run("distance", short, "--to", long, "--metric", "rf").stderr


def test_a_warning_is_given_once(tmp_path):
    (tmp_path / "trees").write_text("((Homo:1,Pan:1):1,Gorilla:1,Pongo:1);" * 2)
    (tmp_path / "labels").write_text("Gorila\tgorilla\nPan\tchimpanzee\n")
    done = run("mean", tmp_path / "trees", "--plot", tmp_path / "mean.svg", "--labels", tmp_path / "labels")
    assert done.stderr.count("no tip is named Gorila") == 1

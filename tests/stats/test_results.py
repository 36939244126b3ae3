"""What the statistics return: short to print, whole in a pickle, and fit for a data frame."""

import doctest
import inspect
import pickle
from pathlib import Path

import pytest

import treemeans as tm

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture(scope="module")
def results():
    genes = tm.read(DATA / "coalescent-genes.nwk")[:40]
    sticky, diagnosis = tm.stats.stickiness(genes), tm.stats.diagnose(genes[:20], genes[20:])
    found = [sticky, sticky.polytomies[0], sticky.polytomies[0].splits[0], tm.stats.bootstrap(genes, replicates=2)]
    found += [diagnosis, diagnosis.runs[0], diagnosis.differences[0], diagnosis.traces[0], diagnosis.traces[0][3]]
    found += [tm.stats.compare(genes[:20], genes[20:]), tm.stats.log_map(genes), tm.stats.pca(genes)]
    peaks = tm.stats.islands(tm.read(DATA / "peaks.run1.t", burnin=30))
    found += [peaks, peaks.divisions[0], peaks.divisions[0].islands[0], peaks.divisions[0].runs[0]]
    rogues = tm.stats.rogues(tm.read(DATA / "epidemic.trees", burnin=40))
    found += [rogues, rogues.rogues[0], rogues.rogues[0].places[0], tm.stats.topologies(genes)]
    return {type(result).__name__: result for result in [*found, tm.stats.scaling(genes), tm.stats.spread(genes)]}


def test_each_result_prints_in_one_short_line_and_pickles(results):
    assert results.keys() == {name for name in tm.stats.__all__ if inspect.isclass(getattr(tm.stats, name))}
    for name, result in results.items():
        assert repr(result).startswith(f"<{name}")
        assert len(repr(result)) < 100
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_each_function_says_what_it_takes_returns_and_raises():
    for function in filter(inspect.isfunction, (getattr(tm.stats, name) for name in tm.stats.__all__)):
        listed, rest = function.__doc__.split("Parameters\n")[1].split("Returns\n")
        assert "Raises\n" in rest
        assert [name for name in inspect.signature(function).parameters if name not in listed] == [], function


def test_the_examples_are_true():
    modules = {inspect.getmodule(getattr(tm.stats, name)) for name in tm.stats.__all__}
    outcomes = list(map(doctest.testmod, modules))
    assert sum(outcome.failed for outcome in outcomes) == 0 < sum(outcome.attempted for outcome in outcomes)


def test_each_table_makes_a_data_frame(results):
    pandas = pytest.importorskip("pandas")
    trees, mean = tm.read(DATA / "coalescent-genes.nwk")[:5], results["Stickiness"].mean
    experiment = tm.stats.resample(trees, sizes=[3, 4], replicates=2, centres=["mean"])
    for table, column in [
        (experiment, "moved"),
        (tm.stats.summarise(experiment), "kept"),
        (tm.stats.edges(mean, trees), "rival"),
        (results["Spread"].table(), "misplaced"),
        (results["Stickiness"].polytomies, "degree_upper"),
        (results["Polytomy"].splits, "slope"),
        (results["Diagnosis"].runs, "ess_topology"),
        (results["Diagnosis"].differences, "deviation"),
    ]:
        assert len(pandas.DataFrame(table)[column]) == len(table) > 0

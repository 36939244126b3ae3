"""Published samples, against answers computed by another program."""

import pytest

import treemeans as tm

pytestmark = pytest.mark.filterwarnings("ignore::treemeans.InputWarning")


@pytest.mark.parametrize("index", range(12))
def test_distances_and_mean(corpus, expected, index):
    name, answer = list(expected.items())[index]
    sample = tm.read(corpus / name, rooted=answer["rooted"])
    assert (len(sample), len(sample.taxa)) == (answer["trees"], answer["taxa"])
    distances = tm.distance_matrix(sample[:1], sample[1:21])[0]
    assert distances == pytest.approx(answer["distances_from_first_tree"], rel=1e-10)
    result, reference = tm.mean(sample), tm.Tree.from_newick(answer["mean"]["newick"], sample.rooted)
    assert result.converged
    assert result.objective == pytest.approx(answer["mean"]["objective"], rel=1e-9)
    assert result.point.edges().keys() == reference.edges().keys()
    assert tm.distance(result.point, reference) <= 2e-9 * result.objective**0.5


@pytest.mark.parametrize("index", range(12))
@pytest.mark.parametrize("centre", ["median", "circumcenter"])
def test_other_centres(corpus, expected, index, centre):
    name, answer = list(expected.items())[index]
    result = getattr(tm, centre)(tm.read(corpus / name, rooted=answer["rooted"]))
    assert result.converged
    assert result.objective == pytest.approx(answer[centre]["objective"], rel=1e-9)
    assert result.lower_bound <= answer[centre]["objective"] * (1 + 1e-11)


@pytest.mark.parametrize("name", ["yeast-rokas2003.txt", "apicomplexa-kuo2008.nwk"])
@pytest.mark.parametrize("centre", ["mean", "median", "circumcenter"])
@pytest.mark.parametrize("method", ["ellipsoid", "level", "proximal-bundle", "dual-level"])
def test_cutting_planes(corpus, expected, name, centre, method):
    result = getattr(tm, centre)(tm.read(corpus / name, rooted=expected[name]["rooted"]), method=method, tol=1e-6)
    assert result.converged
    assert result.objective == pytest.approx(expected[name][centre]["objective"], rel=1e-6)


def test_the_most_frequent_taxa(corpus):
    sample = tm.read(corpus / "plants-1kp-missing-taxa.tre", taxa=10)
    assert (len(sample), len(sample.taxa)) == (218, 10)

"""A result is taken wherever a point is."""

import pytest

import treemeans as tm

TREES = ["((A:1,B:1):3,C:2);", "((A:1,C:1):1,B:2);", "((A:2,B:1):2,C:1);", "((A:2,B:3):2,C:1);"]


def written(trees, path):
    tm.write(trees, path)
    return path.read_text()


@pytest.mark.parametrize(
    "use",
    [
        lambda a, b, path: written(a, path),
        lambda a, b, path: written([a, b], path),
        lambda a, b, _: list(tm.Sample.from_trees([a, b])),
        lambda a, b, _: tm.consensus([a, b]),
        lambda a, b, _: list(tm.rescale([a, b])),
        lambda a, b, _: tm.spaces.TreeSpace().distance(a, b),
        lambda a, b, _: tm.stats.spread([a, b], centre=a).distances.tolist(),
        lambda a, b, _: tm.stats.scaling(TREES, centres={"mean": a}).centres["mean"].tolist(),
    ],
)
def test_it_gives_what_its_point_gives(use, tmp_path):
    mean, median = tm.mean(TREES), tm.median(TREES)
    assert use(mean, median, tmp_path / "x.nwk") == use(mean.point, median.point, tmp_path / "x.nwk")

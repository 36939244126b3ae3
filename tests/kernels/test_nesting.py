import numpy as np
import pytest

from tests.references import naive
from treemeans.kernels.nesting import keep_compatible
from treemeans.trees.splits import pack


@pytest.mark.parametrize("taxa", [5, 12, 70])
def test_the_splits_kept_are_those_that_conflict_with_none_before(taxa):
    rng = np.random.default_rng(taxa)
    for _ in range(30):
        clades = [clade for tree in naive.random_trees(rng, 4, taxa, 0.3) for clade in tree]
        clades, expected = [clades[k] for k in rng.permutation(len(clades))], []
        for place, clade in enumerate(clades):
            if not any(naive.conflict(clade, clades[kept]) for kept in expected):
                expected.append(place)
        flags = np.array([[taxon in clade for taxon in range(taxa)] for clade in clades])
        assert keep_compatible(pack(flags)).tolist() == expected

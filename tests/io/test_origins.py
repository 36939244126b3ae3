"""A sample remembers where each tree came from."""

from pathlib import Path

import pytest

import treemeans as tm

INPUTS = Path(__file__).parents[1] / "inputs"


def test_names_before_newick_trees_survive_slicing():
    sample = tm.read(INPUTS / "named.txt")
    assert sample.origins.names.tolist() == ["gene0", "gene1", "gene2"]
    part = sample[[2, 0]].origins
    assert (part.names.tolist(), part.numbers.tolist()) == (["gene2", "gene0"], [3, 1])
    assert tm.read(INPUTS / "clean.nwk").origins.names.tolist() == ["", "", ""]


def test_replicates_and_numbers_survive_burnin():
    origins = tm.read(INPUTS / "trace.trees", burnin=1).origins
    assert [origins.runs[run].replicate for run in origins.run] == ["0", "1", "0"]
    assert origins.numbers.tolist() == [3, 4, 5]
    assert origins.names.tolist() == ["2", "3", "4"]
    assert all(run.mcmc for run in origins.runs)


def test_files_and_nexus_names_survive_thinning_and_the_choice_of_taxa(tmp_path):
    full, short = "((A:1,B:1):1,C:1,(D:1,E:1):1);", "((A:1,B:1):1,C:1,D:1);"
    heads = ["* 'first [of] all' [&lnP=-3]", "skipped", "short", "skipped", "last"]
    lines = [f"tree {head} = [&U] {short if head == 'short' else full}" for head in heads]
    (tmp_path / "a.nex").write_text("\n".join(["#NEXUS", "begin trees;", *lines, "end;"]))
    (tmp_path / "b.nwk").write_text(f"[&U] {full}")
    with pytest.warns(tm.InputWarning, match="keeps"):
        origins = tm.read(tmp_path, thin=2, taxa="complete").origins
    assert origins.names.tolist() == ["first [of] all", "last", ""]
    assert origins.numbers.tolist() == [1, 5, 1]
    assert [Path(origins.runs[run].file).name for run in origins.run] == ["a.nex", "a.nex", "b.nwk"]

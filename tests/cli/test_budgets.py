"""On a large sample a command does less by default, says so, and still does all that it is asked for."""

import json
from collections import Counter

import pytest

from tests.cli.test_cli import DATA, run

ALL = "mean,median,circumcenter"


@pytest.mark.parametrize(
    ("flags", "centres", "replicates", "advice"),
    [
        ("", "mean", 3, f"add --centres {ALL} --replicates 20"),
        ("--replicates 4", "mean", 4, f"add --centres {ALL}\n"),
        ("--centres median", "median", 3, "add --replicates 20"),
        (f"--centres {ALL} --replicates 4", ALL, 4, ""),
    ],
)
def test_an_experiment_cuts_only_its_defaults(flags, centres, replicates, advice, monkeypatch):
    for name in ("WHOLE_WORK", "CUT_WORK"):
        monkeypatch.setattr(f"treemeans.cli.commands.experiment.{name}", 10)
    done = run("experiment", "resample", DATA / "coalescent-genes.nwk", "--sizes", 2, "--json", *flags.split())
    assert Counter(row["centre"] for row in json.loads(done.stdout)["rows"]) == dict.fromkeys(
        centres.split(","), replicates
    )
    assert advice in done.stderr
    assert ("the sample is large" in done.stderr) == bool(advice)


def test_an_experiment_on_an_ordinary_sample_is_whole():
    done = run("experiment", "resample", DATA / "coalescent-genes.nwk", "--sizes", 1, "--json")
    assert Counter(row["centre"] for row in json.loads(done.stdout)["rows"]) == dict.fromkeys(ALL.split(","), 20)
    assert "warning: the sample is large" not in done.stderr

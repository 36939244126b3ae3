"""The job, the rule and the image that the page on clusters shows."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import treemeans as tm

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/cluster.md").read_text(encoding="utf-8")


def block_under(heading):
    return re.search(rf"^## {heading}\n.*?^```\w+\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)[1]


@pytest.fixture
def writes_the_mean(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)

    def writes_the_mean(command, output):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stderr
        sample = tm.read(*sorted(ROOT.glob("data/primates.run?.t")), burnin="25%")
        return tm.distance(tm.read_tree(tmp_path / output), tm.mean(sample)) < 1e-9

    return writes_the_mean


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="runs bash")
def test_the_job_runs(writes_the_mean, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    assert writes_the_mean(["bash", "-euc", block_under("A job")], "mean.nex")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("snakemake"), reason="needs Snakemake")
def test_the_rule_runs(writes_the_mean, tmp_path):
    (tmp_path / "Snakefile").write_text(block_under("A Snakemake rule"))
    command = re.search(r"`(snakemake .*?)`", PAGE)[1].split()
    assert writes_the_mean(command, command[-1])
    assert "Read 752 trees" in (tmp_path / "logs/primates.mean.log").read_text()


def test_the_page_shows_the_dockerfile():
    assert block_under("A container image") == (ROOT / "Dockerfile").read_text(encoding="utf-8")

"""A real Dask cluster of two worker processes on loopback gives the bytes that threads give."""

import json
import os
import signal
import socket
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from distributed import Client, LocalCluster

import treemeans as tm
from tests.cli.test_cli import DATA, run
from treemeans import cluster, progress, workers

GENES = DATA / "coalescent-genes.nwk"


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as local, Client(local) as connected:
        yield connected
        for own in cluster._clients.values():
            own.close()


@pytest.fixture
def sample(monkeypatch):
    """The genes, in chunks so small that each job has many."""
    monkeypatch.setattr(cluster.Cluster, "grain", 2)
    for module in ("orthants.survey", "tiles"):
        monkeypatch.setattr(f"treemeans.spaces.{module}.pairs_in_a_chunk", lambda left, right: 200)
    return tm.read(GENES)


@contextmanager
def killing_a_worker(client):
    """Kill the worker that holds the sample, when the first chunk has come back."""
    client.wait_for_workers(2)
    pids, killed = client.run(os.getpid), []

    class Killer(progress.Listener):
        @contextmanager
        def task(self, label, total):
            def advance(units):
                holders = [where for key, where in client.who_has().items() if key.startswith("_keep") and where]
                if holders and not killed:
                    killed.append(holders[0][0])
                    os.kill(pids[killed[0]], signal.SIGKILL)

            yield advance

    with progress.listening(Killer()):
        yield
    assert killed


def test_a_matrix_survives_a_lost_worker(client, sample):
    with killing_a_worker(client):
        matrix = tm.distance_matrix(sample[:160], scheduler=client)
    assert matrix.tobytes() == tm.distance_matrix(sample[:160]).tobytes()


def test_a_mean_survives_a_lost_worker_and_sends_the_sample_once(client, sample, monkeypatch):
    tasks, submit = [], client.submit
    monkeypatch.setattr(
        client, "submit", lambda task, *rest, **flags: tasks.append(task) or submit(task, *rest, **flags)
    )
    with killing_a_worker(client):
        result = tm.mean(sample, scheduler=client)
    local = tm.mean(sample)
    assert (result.point, result.objective, result.converged) == (local.point, local.objective, True)
    assert tasks.count(cluster._keep) == 1 < len(tasks) / 10


def test_replicates_are_the_same(client, sample):
    def replicates(**where):
        resampled = tm.stats.bootstrap(sample[:60], replicates=8, **where)
        return resampled.replicates, tm.stats.compare(sample[:40], sample[40:80], permutations=199, **where).p_value

    with killing_a_worker(client):
        remote = replicates(scheduler=client)
    assert remote == replicates()


def test_other_spaces_go_to_the_cluster_too(client):
    points, space = np.random.default_rng(0).normal(size=(9, 2)), tm.spaces.Euclidean(2)
    expected = np.linalg.norm(points[:, None] - points, axis=2)
    assert tm.distance_matrix(points, space=space, scheduler=client) == pytest.approx(expected)


@pytest.mark.parametrize("command", ["median", "distance"])
def test_the_command_line_takes_an_address_or_a_file(client, command, tmp_path):
    (tmp_path / "scheduler.json").write_text(json.dumps({"address": client.scheduler.address}))
    where = client.scheduler.address if command == "median" else tmp_path / "scheduler.json"
    remote = run(command, GENES, "--thin", "10", "--scheduler", where)
    assert remote.stdout == run(command, GENES, "--thin", "10").stdout


def test_a_scheduler_that_does_not_answer_is_an_error(monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(tm.InputError, match="no Dask scheduler answers at"):
            workers.pool(1, f"tcp://127.0.0.1:{closed.getsockname()[1]}")


@pytest.mark.parametrize(("scheduler", "cause"), [(3, "Dask client"), ("", "no Dask"), ("absent.json", "no Dask")])
def test_what_is_not_a_scheduler_is_refused(scheduler, cause):
    with pytest.raises(tm.InputError, match=cause):
        workers.pool(1, scheduler)


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(tm.InputError, match=r"\[dask\]"):
        workers.pool(1, "scheduler.json")

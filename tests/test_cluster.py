"""A real Dask cluster of two worker processes on loopback gives the bytes that threads give."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import dask
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import treemeans as tm
from tests.cli.test_cli import DATA, run
from treemeans import progress
from treemeans.parallel import cluster, workers

GENES = DATA / "coalescent-genes.nwk"
# With no dashboard Dask still serves HTTP, on every interface and a fixed port unless it is told otherwise.
LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    "silence_logs": 50,
}


@pytest.fixture(scope="module")
def client():
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as local, Client(local) as connected:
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


@pytest.mark.parametrize(("name", "metric"), [("coalescent", "rf"), ("coalescent", "branch-score"), ("patchy", "rf")])
def test_the_other_distances_are_the_same_on_a_cluster(client, monkeypatch, name, metric):
    monkeypatch.setattr("treemeans.spaces.by_splits.PAIRS", 20)
    trees = tm.read(DATA / f"{name}-genes.nwk", taxa="all")[:40]
    remote = tm.distance_matrix(trees, metric=metric, scheduler=client)
    assert remote.tobytes() == tm.distance_matrix(trees, metric=metric).tobytes()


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


@pytest.fixture
def small(monkeypatch):
    """A client, and its cluster of one thread in this process, which the test may grow."""
    monkeypatch.setattr(cluster, "RECOUNT", 0.02)
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **LOOPBACK) as local,
        Client(local, set_as_default=False) as connected,
    ):
        yield connected, local


def test_the_clusters_of_these_tests_listen_on_loopback_only(client, small):
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [found for process in family for found in process.net_connections() if found.status == "LISTEN"]
    assert {found.laddr.ip for found in sockets} == {"127.0.0.1"}


def test_workers_that_join_late_get_tasks(small):
    (client, local), taken = small, []

    def chunks():
        for chunk in range(60):
            taken.append(chunk)
            yield chunk

    answers = workers.pool(1, client).map(lambda shared, chunk: shared + chunk, 100, chunks())
    assert (next(answers), len(taken)) == (100, 12)
    local.scale(4)
    client.wait_for_workers(4)
    time.sleep(cluster.RECOUNT)
    assert (next(answers), len(taken)) == (101, 25)
    assert list(answers) == list(range(102, 160))


@contextmanager
def late_worker(client, folder=""):
    """A worker process on loopback, with `folder` first on its path."""
    command = [sys.executable, "-m", "distributed.cli.dask_worker", client.scheduler.address, "--host", "127.0.0.1"]
    command += ["--no-nanny", "--nthreads", "1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    with subprocess.Popen(
        command, env=os.environ | {"PYTHONPATH": path}, stderr=subprocess.DEVNULL, cwd=folder or None
    ) as process:
        try:
            client.wait_for_workers(2, timeout=60)
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("released", [False, True])
def test_a_late_worker_with_other_code_is_refused(small, tmp_path, monkeypatch, released):
    """It has the same version. The releases before 0.2.0 have no module that could say what their code is."""
    shutil.copytree(Path(tm.__file__).parent, tmp_path / "treemeans", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "treemeans" / "more.py").write_text("")
    if released:
        shutil.rmtree(tmp_path / "treemeans" / "parallel")
    pool = workers.pool(1, small[0])
    with late_worker(small[0], tmp_path):
        with pytest.raises(tm.InputError, match="needs the same treemeans"):
            list(pool.map(max, 0, range(50)))
        if released:
            return
        # The worker itself refuses, if the client has not seen it yet.
        monkeypatch.setattr(pool, "_count_workers", lambda: None)
        with pytest.raises(tm.InputError, match=r"has treemeans .* \(code"):
            list(pool.map(lambda pause, _: time.sleep(pause), 0.1, range(200)))


def test_a_scheduler_that_stops_is_an_error(small):
    answers = workers.pool(1, small[0]).map(lambda pause, _: time.sleep(pause), 0.05, range(200))
    next(answers)
    small[1].close()
    with pytest.raises(tm.InputError, match="lost"):
        list(answers)


def test_a_task_that_kills_its_worker_is_an_error(small):
    def work(victim, _chunk):
        return os._exit(1) if os.getpid() == victim else time.sleep(0.1)

    with late_worker(small[0]) as process, pytest.raises(tm.InputError, match="died"):
        list(workers.pool(1, small[0]).map(work, process.pid, range(200)))


@pytest.mark.skipif(os.name != "posix", reason="runs bash")
def test_the_slurm_script_ends_if_the_scheduler_fails(tmp_path):
    script = re.findall(r"```slurm\n(.*?)```", (DATA.parent / "docs/cluster.md").read_text("utf-8"), re.DOTALL)[-1]
    stand_ins = 'dask() { echo "$@" > asked; return 1; }; srun() { touch ran; }; treemeans() { touch ran; }\n'
    done = subprocess.run(
        ["bash", "-c", stand_ins + script], cwd=tmp_path, capture_output=True, timeout=30, check=False
    )
    assert (done.returncode, done.stderr) == (1, b"The Dask scheduler did not start.\n")
    assert "--port 0" in (tmp_path / "asked").read_text()
    assert not (tmp_path / "ran").exists()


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

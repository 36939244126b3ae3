"""What Dask costs: two worker processes on this machine, beside two threads."""

from functools import partial

from distributed import Client, LocalCluster

import treemeans as tm
from benchmarks.common import header, row, sample, seconds


def main() -> None:
    mammals, pythons, birds = map(sample, ("mammals-song2012.tre", "pythonidae-beast1.trees", "birds890-jetz2012.nex"))
    works = {
        "All pairs of the mammals": partial(tm.distance_matrix, mammals),
        "All pairs of the pythons": partial(tm.distance_matrix, pythons),
        "All pairs of the pythons, three times over": partial(tm.distance_matrix, pythons[[*range(1001)] * 3]),
        "200 bootstrap means of the mammals": partial(tm.stats.bootstrap, mammals, replicates=200),
        "40 bootstrap means of the birds": partial(tm.stats.bootstrap, birds, replicates=40),
        "The mean of the mammals": partial(tm.mean, mammals),
        "The mean of the mammals, 200 times over": partial(tm.mean, mammals[[*range(424)] * 200]),
    }
    header("Work", "Two threads", "Two workers", "Workers / threads")
    # With no dashboard Dask still serves HTTP, on every interface unless it is given an address.
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as local, Client(local) as client:
        for name, work in works.items():
            threads, workers = seconds(work, threads=2, runs=2), seconds(work, scheduler=client, runs=2)
            row(name, f"{threads:.2f} s", f"{workers:.2f} s", f"{workers / threads:.1f}")

"""The memory check sees the limits of containers and jobs, here as copies of the files that Linux shows."""

import os
import subprocess
import sys

import numpy as np
import pytest

import treemeans as tm
from treemeans.io import limits
from treemeans.io.matrix import require_memory, within_memory

V1, V2, NO_LIMIT = "memory.limit_in_bytes", "memory.max", 9223372036854771712


@pytest.fixture
def system(tmp_path, monkeypatch):
    def lay_out(group, top, kind, files):
        monkeypatch.setattr(limits, "PROCESS", tmp_path)
        (tmp_path / "cgroup").write_text(f"3:cpu,cpuacct:/other\n{group}\n")
        (tmp_path / "mountinfo").write_text(f"36 32 0:33 {top} {tmp_path}/c\\040g rw shared:9 - {kind} cgroup rw\n")
        for name, limit in files.items():
            (file := tmp_path / "c g" / name).parent.mkdir(parents=True, exist_ok=True)
            file.write_text(f"{limit}\n")

    return lay_out


@pytest.mark.parametrize(
    "layout",
    [
        pytest.param(("0::/", "/", "cgroup2", {V2: 10**6}), id="container 2"),
        pytest.param(("4:memory:/docker/a", "/docker/a", "cgroup", {V1: 10**6}), id="container 1"),
        pytest.param(("0::/job/task", "/", "cgroup2", {f"job/{V2}": 10**6, f"job/task/{V2}": "max"}), id="job 2"),
        pytest.param(
            ("4:memory:/job/task", "/", "cgroup", {f"job/{V1}": 10**6, f"job/task/{V1}": NO_LIMIT}), id="job 1"
        ),
    ],
)
def test_the_limit_of_a_group_is_seen(system, layout):
    system(*layout)
    with pytest.raises(tm.InputError, match=r"need 8\.0 MB, .* left of this container's or job's memory: thin"):
        require_memory((1000, 1000), 8, "thin")


@pytest.mark.parametrize(
    "layout",
    [
        ("0::/mine", "/", "cgroup2", {f"mine/{V2}": "max", f"other/{V2}": 1}),
        ("4:memory:/", "/", "cgroup", {V1: NO_LIMIT, f"other/{V1}": 1}),
        ("4:memory:/mine", "/other", "cgroup", {V1: 1}),
        ("0::/../mine", "/", "cgroup2", {V2: 1}),
        ("", "/", "tmpfs", {}),
    ],
)
def test_the_limits_of_others_are_not_ours(system, layout):
    system(*layout)
    assert limits.memory_room().size > 10**6


@pytest.mark.parametrize(
    ("asked", "mebibytes"),
    [
        ({"MEM_PER_NODE": "4096", "CPUS_ON_NODE": "8"}, 4096),
        ({"MEM_PER_CPU": "512", "CPUS_ON_NODE": "8"}, 4096),
        ({"MEM_PER_NODE": "0"}, None),
        ({"MEM_PER_NODE": "4G"}, None),
        ({"MEM_PER_CPU": "512"}, None),
    ],
)
def test_what_a_job_asked_slurm_for_is_its_limit(asked, mebibytes, system, monkeypatch):
    system("", "/", "tmpfs", {})
    monkeypatch.setattr(os, "environ", {f"SLURM_{name}": value for name, value in asked.items()})
    assert list(limits._slurm_limits()) == ([mebibytes << 20] if mebibytes else [])
    if mebibytes:
        with pytest.raises(tm.InputError, match=r"need 4\.3 GB, .* job's memory"):
            require_memory((1 << 16, 1 << 13), 8, "thin")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these")
@pytest.mark.parametrize(("kind", "used", "flag"), [("AS", "vms", "-v"), ("DATA", "data", "-d")])
def test_ulimit_is_seen_less_what_is_in_use(kind, used, flag):
    script = f"""
import psutil, resource
from treemeans.io.matrix import require_memory
resource.setrlimit(resource.RLIMIT_{kind}, (psutil.Process().memory_info().{used} + 10**8,) * 2)
require_memory((3000, 3000), 8, "")
require_memory((3600, 3600), 8, "")
"""
    last = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr.splitlines()[-1]
    assert "InputError: 3,600 by 3,600" in last
    assert f"(ulimit {flag})" in last


def test_a_limit_that_was_not_seen_ends_in_an_input_error_too():
    with pytest.raises(tm.InputError, match="the memory ran out: thin"), within_memory((2, 2), 8, "thin"):
        np.empty(2**62, np.uint8)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these")
@pytest.mark.parametrize(("threads", "last"), [(16, "1600"), (400, "ask for fewer with threads=")])
def test_threads_leave_the_address_space_to_the_work_or_are_refused(threads, last):
    script = f"""
import mmap, psutil, resource, threading, time
from treemeans.parallel import workers
threading.stack_size(4 << 20)
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + (500 << 20),) * 2)
done = sum(workers.each(lambda _: time.sleep(0.5) or len(bytes(100)), range({threads}), {threads}))
mmap.mmap(-1, 300 << 20)
print(done)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout + done.stderr).strip().endswith(last)

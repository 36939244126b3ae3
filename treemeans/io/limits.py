"""How much more memory this process may take: on its machine, in its container or job, and under ``ulimit``."""

import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

PROCESS = Path("/proc/self")
# The file that holds a control group's limit, by the type of its file system: version 1, and version 2.
_LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}


class Room(NamedTuple):
    """So many bytes, and what sets that limit, in words that can follow "more than"."""

    size: int
    limit: str


def memory_room() -> Room:
    """The tightest of the limits. What other processes hold is not counted, since they may give it up."""
    import psutil

    held = psutil.Process().memory_info()
    rooms = [Room(psutil.virtual_memory().total, "this machine's memory")]
    # Pages of files, which Linux calls shared, are dropped before a process is killed for its memory.
    own = held.rss - getattr(held, "shared", 0)
    rooms += [_left(limit, own, "this container's or job's memory") for limit in (*_group_limits(), *_slurm_limits())]
    if sys.platform == "linux":
        import resource

        for kind, used, name in (
            (resource.RLIMIT_AS, held.vms, "the address space (ulimit -v)"),
            (resource.RLIMIT_DATA, held.data, "the memory for data (ulimit -d)"),
        ):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                rooms.append(_left(limit, used, name))
    return min(rooms)


def size_in_words(size: float) -> str:
    """A number of bytes, in GB or MB."""
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.1f} MB"


def _left(limit: int, used: int, name: str) -> Room:
    left = max(0, limit - used)
    return Room(left, f"the {size_in_words(left)} left of {name}")


def _group_limits() -> Iterator[int]:
    """The limits of this process's control groups and of those above them: Slurm limits a job, not each task."""
    groups = {}
    for controllers, group in re.findall(r"^\d+:([^:\n]*):(.*)$", _text(PROCESS / "cgroup"), re.MULTILINE):
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    mounts = re.findall(r"^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) ", _text(PROCESS / "mountinfo"), re.MULTILINE)
    for top, folder, kind in mounts:
        # A container sees only a part of the hierarchy, from `top` down, though its group may have the host's name.
        if kind in groups and groups[kind].is_relative_to(top := _unescaped(top)):
            below = groups[kind].relative_to(top)
            for level in () if ".." in below.parts else (below, *below.parents):
                if (limit := _text(Path(_unescaped(folder), level, _LIMIT_FILES[kind])).strip()).isdecimal():
                    yield int(limit)


def _slurm_limits() -> Iterator[int]:
    """What the job asked for. Without control groups, Slurm watches a job's memory and kills it for taking more."""

    def number(name: str) -> int:
        return int(text) if (text := os.environ.get(f"SLURM_{name}", "")).isdecimal() else 0

    # --mem=0 asks for all the memory of the node.
    if mebibytes := number("MEM_PER_NODE") or number("MEM_PER_CPU") * number("CPUS_ON_NODE"):
        yield mebibytes << 20


def _unescaped(path: str) -> str:
    """The table of mounts writes a space or a backslash as its number in octal."""
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), path)


def _text(file: Path) -> str:
    """A file of the kernel's, or nothing where the system has no such file or hides it."""
    try:
        return file.read_text(encoding="utf-8", errors="surrogateescape")
    except OSError:
        return ""

"""Workers for chunks of work: threads, or a cluster. No result depends on how many there are."""

import ctypes
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Protocol, TypeVar

from treemeans.errors import InputError, option, require_whole

Chunk = TypeVar("Chunk")
Answer = TypeVar("Answer")
Shared = TypeVar("Shared")

# glibc's number for the setting of how many heaps threads share.
_M_ARENA_MAX = -8

_this_thread = threading.local()


class Pool(Protocol):
    """What runs chunks of work."""

    @property
    def threads(self) -> int:
        """The threads of this process, for work that is too small to send away."""

    @property
    def grain(self) -> int:
        """How many times larger than a thread's its chunks should be. At 1 it shares this process's memory."""

    def map(self, work: Callable[[Shared, Chunk], Answer], shared: Shared, chunks: Iterable[Chunk]) -> Iterator[Answer]:
        """`work(shared, chunk)` for each chunk, in order. All three must pickle, and `shared` is sent only once."""


@dataclass(frozen=True)
class Threads:
    """The `Pool` of this process."""

    threads: int = 1
    grain = 1

    def map(self, work: Callable[[Shared, Chunk], Answer], shared: Shared, chunks: Iterable[Chunk]) -> Iterator[Answer]:
        """`work(shared, chunk)` for each chunk, in order."""
        return each(partial(work, shared), chunks, self.threads)


def pool(threads: int | None, scheduler: Any = None) -> Pool:
    """The pool that a user's `threads` and `scheduler` arguments ask for."""
    if scheduler is None:
        return Threads(count(threads))
    from treemeans.parallel.cluster import Cluster

    return Cluster(scheduler, count(threads))


def count(threads: int | None) -> int:
    """The number of threads to use: by default, one for each core that this process may run on."""
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return require_whole("threads", threads)


def ranges(total: int, size: int) -> list[range]:
    """`range(total)` in pieces of `size`, at least 1."""
    size = max(1, size)
    return [range(start, min(start + size, total)) for start in range(0, total, size)]


def each(work: Callable[[Chunk], Answer], chunks: Iterable[Chunk], threads: int) -> Iterator[Answer]:
    """`work(chunk)` for each chunk, in order. Few are queued at a time, so Ctrl-C has little to wait for."""
    nested = threading.current_thread().name.startswith(__name__)
    if threads == 1 or nested or (isinstance(chunks, Sized) and len(chunks) < 2):
        yield from map(work, chunks)
        return
    running: deque[Future[Answer]] = deque()
    abandoned = threading.Event()

    def run(chunk: Chunk) -> Answer:
        _this_thread.abandoned = abandoned
        return work(chunk)

    try:
        for chunk in chunks:
            try:
                running.append(_executor(threads, os.getpid()).submit(run, chunk))
            except RuntimeError as error:
                remedy = f"ask for fewer with {option('threads')}"
                raise InputError(f"the system's limits do not allow {threads} threads ({error}): {remedy}") from None
            if len(running) > 4 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        abandoned.set()
        wait([future for future in running if not future.cancel()])


def checkpoint() -> None:
    """End this thread's chunk if nobody waits for it any more. Ctrl-C reaches only the main thread."""
    if hasattr(_this_thread, "abandoned") and _this_thread.abandoned.is_set():
        raise CancelledError


@cache
def _executor(threads: int, _process: int) -> ThreadPoolExecutor:
    """Threads are kept, as new ones take milliseconds to spread over the cores. A forked process gets its own."""
    if sys.platform == "linux":
        import resource

        # glibc reserves 64 MB of addresses for each thread's own heap. Grid Engine and ulimit -v count those, and a
        # small job on a node of many cores would die of them.
        limited = resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY
        if limited and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
            mallopt(_M_ARENA_MAX, 1)
    return ThreadPoolExecutor(threads, __name__)

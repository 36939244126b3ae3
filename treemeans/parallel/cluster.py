"""A Dask cluster as a `treemeans.parallel.workers.Pool`."""

import atexit
import hashlib
import os
import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from functools import cache
from itertools import islice
from pathlib import Path
from threading import Event
from typing import Any, TypeVar

import treemeans
from treemeans.errors import InputError, InputWarning

Chunk = TypeVar("Chunk")
Answer = TypeVar("Answer")
Shared = TypeVar("Shared")

# Seconds to wait for a scheduler to answer.
PATIENCE = 4
# Seconds between looks at which workers there are. Under a batch system they join long after the work has begun.
RECOUNT = 0.5

_ASK_FOR_CODE = f"__import__('importlib').import_module('{__name__}').code_id()"

_clients: dict[str, Any] = {}


class Cluster:
    """Runs chunks of work on a Dask client, or on the scheduler at an address or in a scheduler file."""

    # A task costs milliseconds to send, so it should hold this many times the work of a thread's.
    grain = 40

    def __init__(self, scheduler: Any, threads: int) -> None:
        self.client = _connect(os.fspath(scheduler)) if isinstance(scheduler, str | os.PathLike) else scheduler
        self.threads, self._sent = threads, dict[int, tuple[Any, Any]]()
        if not hasattr(self.client, "submit") or not hasattr(self.client, "nthreads"):
            raise InputError(f"scheduler must be a Dask client or an address, not a {type(scheduler).__name__}")
        if self.client.status != "running":
            raise InputError(f"the Dask client is {self.client.status}")
        self._checked, self._deserted = set[str](), False
        self._count_workers()

    def map(self, work: Callable[[Shared, Chunk], Answer], shared: Shared, chunks: Iterable[Chunk]) -> Iterator[Answer]:
        """`work(shared, chunk)` for each chunk, in order. Dask runs again whatever a lost worker held."""
        from distributed import KilledWorker

        running, waiting = deque[tuple[Any, Event]](), iter(chunks)
        try:
            while True:
                if time.monotonic() > self._counted + RECOUNT:
                    self._count_workers()
                sent = self._send(shared)
                for chunk in islice(waiting, max(0, self._most_in_flight - len(running))):
                    running.append(_watched(self._submit(_run, code_id(), sent, _Parcel((work, chunk)))))
                if not running:
                    return
                if running[0][1].wait(RECOUNT) or running[0][0].done():
                    yield self._result(running.popleft()[0]).content
        except KilledWorker:
            remedy = "see their logs, as they may need more memory, or have an earlier treemeans"
            raise InputError(f"each Dask worker that took one of the tasks died: {remedy}") from None
        except (CancelledError, OSError) as error:
            raise InputError(f"the Dask cluster was lost: {error}") from None
        except Exception:
            # A client that has lost its scheduler raises errors of many kinds.
            if self.client.status != "running":
                raise InputError("the Dask cluster was lost: its scheduler has stopped") from None
            raise
        finally:
            for task, _ in running:
                task.release()

    def _result(self, task: Any) -> Any:
        try:
            return task.result()
        except Exception:
            # A worker that has just joined with another version can fail in any way. If so, name that cause.
            if task.status == "error":
                self._count_workers()
            raise

    def _count_workers(self) -> None:
        """Check the versions of new workers, and keep enough tasks in flight for all the threads that there are now."""
        threads = self.client.nthreads()
        self._counted, self._most_in_flight = time.monotonic(), 4 * sum(threads.values()) + 8
        if not threads and not self._deserted:
            warnings.warn("the Dask cluster has no workers: waiting for one", InputWarning, stacklevel=3)
        self._deserted = not threads
        if new := sorted(threads.keys() - self._checked):
            # By name, so that a worker with another release fails to find it, and not to unpack the call.
            asked = self.client.run(eval, _ASK_FOR_CODE, workers=new, on_error="return")
            for worker, found in asked.items():
                if isinstance(found, ImportError | AttributeError) or (isinstance(found, str) and found != code_id()):
                    raise InputError(f"the Dask worker {worker} needs the same treemeans as the client: {code_id()}")
            self._checked.update(new)

    def _send(self, shared: Any) -> Any:
        """Send `shared` once. As a task it stays with the scheduler, so it outlives any worker."""
        if id(shared) not in self._sent:
            self._sent[id(shared)] = shared, self._submit(_keep, _Parcel(shared))
        return self._sent[id(shared)][1]

    def _submit(self, *call: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(*call, pure=False)


class _Parcel:
    """Travels as plain bytes. Dask would hand over arrays read-only, and kernels would compile anew for them."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __getstate__(self) -> bytes:
        import cloudpickle

        return bytes(cloudpickle.dumps(self.content, 4))

    def __setstate__(self, state: bytes) -> None:
        self.content = pickle.loads(state)


def _watched(task: Any) -> tuple[Any, Event]:
    """A task, and an event that its end sets. Dask's own `result(timeout=)` can fail if the task ends as time does."""
    ended = Event()
    task.add_done_callback(lambda _: ended.set())
    return task, ended


def _keep(shared: _Parcel) -> _Parcel:
    return shared


@cache
def code_id() -> str:
    """The version, and a hash of all the package's source. Two checkouts can differ and yet have one version."""
    package = Path(__file__).parents[1]
    # As text, so that the line ends of Windows make no difference.
    sources = sorted((file.relative_to(package).as_posix(), file.read_text("utf-8")) for file in package.rglob("*.py"))
    return f"{treemeans.__version__} (code {hashlib.sha256(repr(sources).encode()).hexdigest()[:12]})"


def _run(wanted: str, shared: _Parcel, job: _Parcel) -> _Parcel:
    # A worker can join and finish a task before the client has checked it.
    if code_id() != wanted:
        raise InputError(f"a Dask worker has treemeans {code_id()}, and needs the same as the client: {wanted}")
    work, chunk = job.content
    return _Parcel(work(shared.content, chunk))


def _connect(address: str) -> Any:
    """One client for each address, for the life of the process."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask: install treemeans with its extra, as in pip install ".[dask]"'
        ) from None
    if address in _clients and _clients[address].status == "running":
        return _clients[address]
    # Dask would start a cluster of its own for no address, and wait for ever for a file that is not there.
    if not address.strip() or (address.endswith(".json") and not os.path.isfile(address)):
        raise InputError(f"there is no Dask scheduler, or scheduler file, at {address!r}")
    try:
        where = {"scheduler_file" if os.path.isfile(address) else "address": address}
        _clients[address] = Client(**where, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    atexit.register(_clients[address].close)
    return _clients[address]

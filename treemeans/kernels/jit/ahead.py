"""Compile kernels before they are called. numba compiles one at a time in a process, so each core gets a process."""

import atexit
import gc
import json
import multiprocessing
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache as once
from typing import Any, cast

from treemeans import progress
from treemeans.errors import InputError
from treemeans.kernels.jit import cache, processors
from treemeans.kernels.jit.signatures import find, kernel_names, signature
from treemeans.parallel import workers

# Each process takes some hundreds of megabytes, and with more than these all would wait for the slowest module.
MOST_PROCESSES = 8
# What nearly every use of tree space comes to need. A second process takes these from the first on, while the caller
# compiles what it needs to read its trees. If the caller then has to wait, it takes them from the last.
USUAL = (
    ("orthants.pairs", "_sweep"),
    ("orthants.cover", "visit"),
    ("orthants.cover", "add_shares"),
    ("ages", "tip_depths"),
    ("orthants.pieces", "nest_pieces"),
    ("orthants.hessian", "add_curvature"),
)
# But it leaves this one, which takes half as long in a process that has compiled the routines of the first.
FOLLOWER = USUAL[1]
# Compiling makes many objects that last, and Python's usual search for garbage would take a sixth of its time.
OBJECTS_BETWEEN_COLLECTIONS = 200_000
# Marks a process's answers, among any warnings that it prints.
_ANSWER = "kernel: "
_starting = threading.Lock()


def compile_kernels(*, cpu: str | None = None, threads: int | None = None) -> dict[str, Any]:
    """Compile all of the engine that is not in the cache yet, so that no later call waits for the compiler.

    Parameters
    ----------
    cpu
        A family of processors to compile for: ``"generic"``, ``"x86-64-v2"``, ``"x86-64-v3"`` or ``"x86-64-v4"``.
        Every member of it then uses this code. By default the code is tuned to this processor, and serves only its
        model.
    threads
        How many processes compile side by side. By default one a core, and at most 8.

    Returns
    -------
    dict
        The number of ``kernels``, how many of them had to be ``compiled``, the ``cpu``, and the ``folders`` that hold
        them: one, unless a cache that cannot be written has only some.

    Raises
    ------
    InputError
        If this processor is not of the family `cpu`, or the code cannot be saved.
    """
    if cpu is not None and cpu not in (families := processors.families()):
        raise InputError(f"cpu must be a family that this processor belongs to ({', '.join(families)}), not {cpu!r}")
    # With a processor named, code for a wider family does not pass for the code that was asked for.
    name = cpu or next(processors.targets())[1]
    # numba would add this processor's own features to a family's.
    settings = {"NUMBA_CPU_NAME": name} | ({"NUMBA_CPU_FEATURES": ""} if cpu else {})
    modules = kernel_names()
    # A process takes a whole module, as its kernels share routines.
    waiting = iter(modules)

    def drive(_: int) -> list[tuple[bool, str]]:
        answers = []
        with _compiler(settings) as process:
            for module in waiting:
                for kernel in modules[module]:
                    workers.checkpoint()
                    answers.append(_ask(process, module, kernel))
                    advance(1)
        return answers

    processes = min(workers.count(threads), MOST_PROCESSES)
    with progress.task("Compiling", sum(map(len, modules.values()))) as advance:
        answers = [answer for share in workers.each(drive, range(processes), processes) for answer in share]
    return {
        "kernels": len(answers),
        "compiled": sum(compiled for compiled, _ in answers),
        "cpu": name,
        "folders": sorted({folder for _, folder in answers}),
    }


def compile_now(function: cache.Function) -> bytes | None:
    """The machine code of a kernel that the cache lacks, or None if there can be none."""
    progress.compiling()
    with _starting:
        second = _second_process(os.getpid())
    return second.wait_for(function) or _compiled(function)


def _compiled(function: cache.Function) -> bytes | None:
    with _holding_ctrl_c():
        from numba import config

        from treemeans.kernels.jit.compiler import machine_code

        if config.DISABLE_JIT:
            raise InputError("NUMBA_DISABLE_JIT forbids compiling: unset it, or run `treemeans compile` first")
        if code := machine_code(function):
            cache.save(function, code)
    return code


@contextmanager
def _holding_ctrl_c() -> Iterator[None]:
    """Raise KeyboardInterrupt only after the block. It would be lost in LLVM's callbacks, and leave numba in pieces."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed = []
    signal.signal(signal.SIGINT, lambda number, _frame: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed:
            raise KeyboardInterrupt


class _SecondProcess:
    """Compiles the usual kernels on another core. It hands them over through the cache, and may fail at no cost."""

    def __init__(self) -> None:
        usual = {(module, name): find(module, name).function for module, name in USUAL}
        self._waiting = {names: function for names, function in usual.items() if not cache.find(function)}
        self._lock = threading.Condition()
        self._busy_with: cache.Function | None = None
        # A program that embeds Python may give its own path as the executable.
        can_start = os.path.basename(sys.executable or "").startswith("python")
        # A worker of a pool, or of Dask, shares the cores with others that are compiling the same kernels.
        has_room = workers.count(None) > 1 and multiprocessing.parent_process() is None
        if self._waiting and can_start and has_room and cache.writable_folder(usual[USUAL[0]]):
            threading.Thread(target=self._run, args=[self._take()], daemon=True).start()

    def wait_for(self, function: cache.Function) -> bytes | None:
        """A kernel's code, if the other process has made it or is making it. From now on it will not start on it."""
        with self._lock:
            self._waiting = {names: other for names, other in self._waiting.items() if other is not function}
        while True:
            with self._lock:
                self._lock.wait_for(lambda: self._busy_with is not function or self._waiting.keys() - {FOLLOWER})
                if self._busy_with is not function:
                    return cache.find(function)
                _, last = self._waiting.popitem()
            _compiled(last)

    def _take(self) -> tuple[str, str] | None:
        """The next kernel for the other process, which is done with any earlier one."""
        with self._lock:
            names = next(iter(self._waiting), None)
            self._busy_with = self._waiting.pop(names) if names else None
            self._lock.notify_all()
            return names

    def _run(self, names: tuple[str, str] | None) -> None:
        # Whatever goes wrong there, the caller compiles the kernel itself, and then meets any real error.
        with suppress(Exception), _compiler({}) as process:
            while names:
                _ask(process, *names)
                names = self._take()
        while self._take():
            pass


@once
def _second_process(_process: int) -> _SecondProcess:
    """One for each process, so that a fork does not wait for a thread of its parent."""
    return _SecondProcess()


@contextmanager
def _compiler(settings: dict[str, str]) -> Iterator[Any]:
    """A process that `_ask` can ask."""
    environment = os.environ | settings | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "NUMBA_DISABLE_JIT": "0"}
    command, pipe = [sys.executable, "-P", "-c", f"import {__name__} as m; m._serve()"], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, env=environment) as process:
        atexit.register(process.kill)
        try:
            yield process
        finally:
            process.kill()
            atexit.unregister(process.kill)


def _ask(process: Any, module: str, name: str) -> tuple[bool, str]:
    """Have a kernel compiled. Was that needed, and where is it?"""
    with suppress(BrokenPipeError):
        os.write(process.stdin.fileno(), f"{module} {name}\n".encode())
    said = []
    for line in process.stdout:
        if line.startswith(_ANSWER.encode()):
            compiled, folder = json.loads(line[len(_ANSWER) :])
            if folder is None:
                raise InputError(
                    f"the compiled code cannot be saved in {' or '.join(map(str, cache.places()))}. "
                    "Set NUMBA_CACHE_DIR to a folder that can be written, on a disk with room"
                )
            return compiled, folder
        said.append(line.decode(errors="replace"))
    if process.wait() < 0:
        raise InputError("a compiling process was killed, perhaps for want of memory: try fewer threads")
    raise RuntimeError(f"{module}.{name} does not compile. Are its arrays listed in DIMENSIONS?\n{''.join(said)}")


def _serve() -> None:
    """Compile each kernel that standard input names. The process ends with that input, so it outlives no command."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    # numba would load SciPy's BLAS, which no kernel uses, and does without it if it cannot.
    sys.modules["scipy.linalg"] = cast(Any, None)
    lines = queue.SimpleQueue[str]()

    def listen() -> None:
        """A command that a signal stops cannot end this process, which would go on compiling for many seconds."""
        # An unbuffered file has no lock, for which Python would wait if it had to shut down after an error.
        for line in open(0, "rb", buffering=0):  # noqa: SIM115
            lines.put(line.decode())
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        print(f"\n{_ANSWER}{json.dumps(_make_ready(find(*lines.get().split()).function))}", flush=True)


def _make_ready(function: cache.Function) -> tuple[bool, str | None]:
    if cache.SERVES and ((is_old := cache.find(function)) or _compiled(function)):
        found = cache.locate(function)
        return not is_old, str(found[0].parents[1]) if found else None
    from treemeans.kernels.jit.compiler import dispatcher_of

    dispatcher, folder = dispatcher_of(function), cache.writable_folder(function)
    dispatcher.compile(signature(function))
    return not dispatcher.stats.cache_hits, str(folder.parent) if folder else None

"""Compile all kernels now. numba compiles one at a time in a process, so each core gets a process of its own."""

import json
import os
import subprocess
import sys
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

import llvmlite.binding
import numba

from treemeans import progress
from treemeans.errors import InputError
from treemeans.kernels.jit.cache import KernelCache, places
from treemeans.kernels.jit.processors import families
from treemeans.kernels.jit.signatures import find, kernel_names, signature
from treemeans.parallel import workers

# Each process takes some hundreds of megabytes, and with more than these all would wait for the slowest module.
MOST_PROCESSES = 8
# Marks a process's answers, among any warnings that it prints.
_ANSWER = "kernel: "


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
    if cpu is not None and cpu not in families():
        raise InputError(f"cpu must be a family that this processor belongs to ({', '.join(families())}), not {cpu!r}")
    # With a processor named, code for a wider family does not pass for the code that was asked for.
    name = cpu or numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    environment = os.environ | {"NUMBA_CPU_NAME": name, "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    if cpu:
        # numba would add this processor's own features to the family's.
        environment["NUMBA_CPU_FEATURES"] = ""
    modules, waiting = kernel_names(), SimpleQueue[str]()
    for module in modules:
        waiting.put(module)
    processes = min(workers.count(threads), MOST_PROCESSES)
    with progress.task("Compiling", sum(map(len, modules.values()))) as advance:
        shares = workers.each(lambda _: _drive(modules, waiting, environment, advance), range(processes), processes)
        answers = [answer for share in shares for answer in share]
    return {
        "kernels": len(answers),
        "compiled": sum(compiled for compiled, _ in answers),
        "cpu": name,
        "folders": sorted({folder for _, folder in answers}),
    }


def _drive(
    modules: dict[str, list[str]], waiting: SimpleQueue[str], environment: dict[str, str], advance: progress.Advance
) -> list[tuple[bool, str]]:
    """Feed one process whole modules, as their kernels share routines. Of each kernel: is it new, and where?"""
    answers, command, pipe = [], [sys.executable, "-P", "-c", f"import {__name__} as m; m._serve()"], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, env=environment) as process:
        try:
            with suppress(Empty):
                while True:
                    module = waiting.get_nowait()
                    for name in modules[module]:
                        workers.checkpoint()
                        answers.append(_ask(process, module, name))
                        advance(1)
        finally:
            process.kill()
    return answers


def _ask(process: Any, module: str, name: str) -> tuple[bool, str]:
    with suppress(BrokenPipeError):
        os.write(process.stdin.fileno(), f"{module} {name}\n".encode())
    said = []
    for line in process.stdout:
        if line.startswith(_ANSWER.encode()):
            compiled, folder = json.loads(line[len(_ANSWER) :])
            if folder is None:
                raise InputError(
                    f"the compiled code cannot be saved in {' or '.join(map(str, places()))}. "
                    "Set NUMBA_CACHE_DIR to a folder that can be written, on a disk with room"
                )
            return compiled, folder
        said.append(line.decode(errors="replace"))
    if process.wait() < 0:
        raise InputError("a compiling process was killed, perhaps for want of memory: try fewer threads")
    raise RuntimeError(f"{module}.{name} does not compile. Are its arrays listed in DIMENSIONS?\n{''.join(said)}")


def _serve() -> None:
    """Compile each kernel that standard input names. The process ends with that input, so it outlives no command."""
    for line in sys.stdin:
        kernel = find(*line.split())
        kernel.compile(signature(kernel.py_func))
        folder = kernel._cache.folder if isinstance(kernel._cache, KernelCache) else kernel.stats.cache_path
        print(f"\n{_ANSWER}{json.dumps([not kernel.stats.cache_hits, folder and str(folder)])}", flush=True)

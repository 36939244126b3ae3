"""``treemeans compile``."""

from typing import Annotated

import treemeans as tm
from treemeans.cli.flags import Option
from treemeans.cli.options import Threads, Writing
from treemeans.cli.results import sink
from treemeans.cli.terminal.console import plain

Family = Annotated[
    str | None,
    Option(
        metavar="generic|x86-64-v2|x86-64-v3|x86-64-v4",
        help="Compile for a whole family of processors, as on a cluster, and not only for this one.",
    ),
]


def compile(writing: Writing, cpu: Family = None, threads: Threads = None) -> None:
    """Compile the numerical code now, so that no later command waits for it.

    Otherwise each command compiles what it needs on its first run. Do this once after installing, or when building a
    container image.
    """
    with sink(writing, []) as out:
        done = tm.compile_kernels(cpu=cpu, threads=threads)
        lines = [
            f"All {done['kernels']} numerical routines are ready for {done['cpu']} processors. "
            f"Compiled now: {done['compiled']}.",
            *(f"Cache: {folder}" for folder in done["folders"]),
        ]
        out.result(plain("\n".join(lines)), done)

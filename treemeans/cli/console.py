"""Standard error: warnings, errors, progress and Ctrl-C."""

import os
import re
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer

from treemeans import progress
from treemeans.errors import InputError, InputWarning
from treemeans.io.output import discard_drafts

# Seconds of work before progress is shown.
PATIENCE = 0.5


def plain(text: str) -> str:
    """Text whose control characters, line breaks aside, cannot act on a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def say(text: str) -> None:
    """Write a line to standard error."""
    print(plain(text), file=sys.stderr, flush=True)


class Display(progress.Listener):
    """Progress bars on a terminal, and one note when kernels are compiled."""

    def __init__(self) -> None:
        self.began, self.announced = time.monotonic(), False
        self.bars: Any = None
        self.lock = threading.Lock()

    def compiling(self) -> None:
        with self.lock:
            if not self.announced:
                say("Compiling the engine for this machine. Only a first run has to wait for this.")
            self.announced = True

    @contextmanager
    def task(self, label: str, total: float | None) -> Iterator[progress.Advance]:
        bar, done = None, 0.0

        def advance(units: float) -> None:
            nonlocal bar, done
            with self.lock:
                done += units
                if bar is None and time.monotonic() > self.began + PATIENCE and sys.stderr.isatty():
                    bar = self._started().add_task(label, total=total)
                if bar is not None:
                    self.bars.update(bar, completed=done)

        try:
            yield advance
        finally:
            if bar is not None:
                self.bars.remove_task(bar)
                if not self.bars.tasks:
                    self.close()

    def _started(self) -> Any:
        if self.bars is None:
            from rich.console import Console
            from rich.progress import Progress

            self.bars = Progress(console=Console(file=sys.stderr), transient=True, redirect_stdout=False)
        self.bars.start()
        return self.bars

    def close(self) -> None:
        """Give the terminal back."""
        if self.bars is not None:
            self.bars.stop()


@contextmanager
def reporting(quiet: bool) -> Iterator[None]:
    """Show warnings and progress during a command, and turn expected failures into exit statuses."""
    display = Display()

    def interrupt(*_: object) -> None:
        # An exception would be lost in the compiler's callbacks, or wait for other threads.
        discard_drafts()
        os.write(2, b"\x1b[?25h\nInterrupted.\n" if display.bars else b"Interrupted.\n")
        os._exit(130)

    usual = signal.signal(signal.SIGINT, interrupt)
    try:
        with warnings.catch_warnings(), progress.listening(progress.Listener() if quiet else display):
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            yield
    except (InputError, MemoryError) as error:
        say(f"error: {error}" if isinstance(error, InputError) else f"error: out of memory. {error}")
        raise typer.Exit(2) from None
    finally:
        display.close()
        signal.signal(signal.SIGINT, usual)

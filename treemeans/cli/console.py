"""Standard error: warnings, errors, progress, and the signals that stop a command."""

import os
import re
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import typer

from treemeans import progress
from treemeans.errors import InputError, InputWarning, naming_flags
from treemeans.io.output import discard_drafts

# Seconds of work before progress is shown.
PATIENCE = 0.5
# Besides Ctrl-C, what ends a process and can be caught. Batch systems send the SIGUSRs as a job's time runs out.
_STOPPING = ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGXCPU", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGBREAK")


def plain(text: str) -> str:
    """Text whose control characters, line breaks aside, cannot act on a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def say(text: str) -> None:
    """Write a line to standard error. If that is closed or full, the line is dropped and the work goes on."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(plain(text), file=sys.stderr, flush=True)


class Display(progress.Listener):
    """Progress bars on a terminal, and one note when kernels are compiled."""

    def __init__(self) -> None:
        self.began, self.announced = time.monotonic(), False
        self.on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self.bars: Any = None
        self.lock = threading.Lock()

    def compiling(self) -> None:
        with self.lock:
            if not self.announced:
                say("Compiling the parts of the engine that this command needs and that are not in the cache yet.")
            self.announced = True

    @contextmanager
    def task(self, label: str, total: float | None) -> Iterator[progress.Advance]:
        bar, done = None, 0.0

        def advance(units: float) -> None:
            nonlocal bar, done
            with self.lock:
                done += units
                if bar is None and time.monotonic() > self.began + PATIENCE and self.on_terminal:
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
    try:
        with (
            _stopping_cleanly(display),
            naming_flags(),
            warnings.catch_warnings(),
            progress.listening(progress.Listener() if quiet else display),
        ):
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            yield
    except BrokenPipeError:
        raise  # The reader of the output has seen enough, as `head` does. typer ends without a word.
    except (InputError, MemoryError, OSError) as error:
        say(f"error: out of memory. {error}" if isinstance(error, MemoryError) else f"error: {error}")
        raise typer.Exit(2) from None
    finally:
        display.close()
        _drop_unwritable_text()


@contextmanager
def printing_help() -> Iterator[None]:
    """Help and the version are printed outside any command. If they cannot be, say so as a command would."""
    try:
        yield
    except OSError as error:
        say(f"error: standard output: cannot be written: {error.strerror or error}")
        _drop_unwritable_text()
        sys.exit(2)


@contextmanager
def _stopping_cleanly(display: Display) -> Iterator[None]:
    """Within the block, a signal to stop removes unfinished files, and exits with 128 plus its number."""

    def stop(number: int, _frame: object) -> None:
        # An exception would be lost in the compiler's callbacks, or wait for other threads.
        discard_drafts()
        word = b"Interrupted.\n" if number == signal.SIGINT else b"Terminated.\n"
        with suppress(OSError):
            os.write(2, b"\x1b[?25h\n" + word if display.bars else word)
        os._exit(128 + number)

    others = [getattr(signal, name) for name in _STOPPING if hasattr(signal, name)]
    # A signal that is ignored, as under nohup, stays so.
    numbers = [signal.SIGINT, *(number for number in others if signal.getsignal(number) == signal.SIG_DFL)]
    usual = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)


def _drop_unwritable_text() -> None:
    """Python flushes both streams as it exits. Where that fails, it prints an exception and changes the status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())

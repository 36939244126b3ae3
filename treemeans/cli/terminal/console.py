"""Standard error: warnings, errors and progress."""

import functools
import os
import re
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from datetime import timedelta

from treemeans import progress
from treemeans.cli.terminal.bars import Bars, Task
from treemeans.cli.terminal.signals import stopping_cleanly
from treemeans.errors import InputError, InputWarning, naming_flags

# Seconds before progress is shown, and between two pictures of it.
PATIENCE, TICK = 1.0, 0.25
# A process that has used less than this many seconds of CPU in a tick is waiting, and not working.
LEAST_WORK = 0.001


def plain(text: str) -> str:
    """Text whose control characters, line breaks aside, cannot act on a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def say(text: str) -> None:
    """Write a line to standard error. If that is closed or full, the line is dropped and the work goes on."""
    if sys.stderr is not None:
        with bars_aside(), suppress(OSError):
            print(plain(text), file=sys.stderr, flush=True)


@contextmanager
def bars_aside(*, streaming: bool = False) -> Iterator[None]:
    """Keep the bars out of the way of text. A result that is `streaming` may reach the terminal at any later time."""
    display = progress.listener(Display)
    with display.aside(streaming) if display else nullcontext():
        yield


class Display(progress.Listener):
    """One note when kernels are compiled and, while it is `painting`, a clock with a bar for each task.

    They are drawn by a thread of their own. So no part of a command is silent, even if it reports no progress.
    """

    def __init__(self) -> None:
        self._began, self._announced, self._streaming = time.monotonic(), False, False
        self._clock, self._tasks = Task(""), list[Task]()
        self._bars: Bars | None = None
        self._terminal, self._counting = threading.RLock(), threading.Lock()

    def compiling(self) -> None:
        with self._terminal:
            if not self._announced:
                say("Compiling the numerical code that this command needs. It is kept for later runs.")
            self._announced = True

    @contextmanager
    def task(self, label: str, total: float | None) -> Iterator[progress.Advance]:
        task = Task(label, total)

        def advance(units: float) -> None:
            with self._counting:
                task.done += units

        self._tasks.append(task)
        try:
            yield advance
        finally:
            self._tasks.remove(task)

    @contextmanager
    def aside(self, streaming: bool) -> Iterator[None]:
        """See `bars_aside`."""
        with self._terminal:
            self._streaming |= streaming
            self._erase()
            yield

    @contextmanager
    def painting(self) -> Iterator[None]:
        """Draw on standard error, which must be a terminal, for the length of the block."""
        ended = threading.Event()

        def paint() -> None:
            ended.wait(PATIENCE - TICK)
            used = time.process_time()
            # A terminal that has gone away is no reason to stop the work.
            with suppress(OSError):
                while not ended.wait(TICK):
                    self._paint(working=time.process_time() - used > LEAST_WORK)
                    used = time.process_time()

        painter = threading.Thread(target=paint, daemon=True)
        painter.start()
        try:
            yield
        finally:
            ended.set()
            painter.join()
            self._erase()

    def _paint(self, working: bool) -> None:
        """A command that waits for its input shows nothing: the user may be typing it, or its source drawing bars."""
        with self._terminal:
            tasks = [task for task in self._tasks.copy() if working or task.done or task.total]
            # The clock would run on over a result that a pager is showing.
            if (working or tasks) and not self._streaming:
                self._clock.label = f"Working for {timedelta(seconds=int(time.monotonic() - self._began))}"
                tasks.insert(0, self._clock)
            if tasks:
                self._bars = self._bars or Bars()
                self._bars.show(tasks)
            else:
                self._erase()

    def _erase(self) -> None:
        bars, self._bars = self._bars, None
        if bars:
            with suppress(OSError):
                bars.erase()


@contextmanager
def reporting(quiet: bool) -> Iterator[None]:
    """Show warnings and progress during a command, and turn expected failures into exit statuses."""
    try:
        with stopping_cleanly(), naming_flags(), warnings.catch_warnings(), ExitStack() as shown:
            if not quiet:
                shown.enter_context(progress.listening(display := Display()))
                if sys.stderr is not None and sys.stderr.isatty():
                    shown.enter_context(display.painting())
            warnings.simplefilter("always", InputWarning)
            # Input that is checked early, and again as it is used, would give the same warning twice.
            say_once = functools.cache(say)
            warnings.showwarning = lambda message, *_, **__: say_once(f"warning: {message}")
            yield
    except BrokenPipeError:
        raise  # The reader of the output has seen enough, as `head` does. The command ends without a word.
    except (InputError, MemoryError, OSError) as error:
        say(f"error: out of memory. {error}" if isinstance(error, MemoryError) else f"error: {error}")
        raise SystemExit(2) from None
    finally:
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


def _drop_unwritable_text() -> None:
    """Python flushes both streams as it exits. Where that fails, it prints an exception and changes the status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())

"""Ctrl-C, and the other signals that stop a command."""

import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from treemeans.io.output import discard_drafts

# Besides Ctrl-C, what ends a process and can be caught. Batch systems send the SIGUSRs as a job's time runs out.
_STOPPING = ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGXCPU", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGBREAK")
# Shows the cursor, which progress bars hide, and leaves their line or that of the echoed ^C.
_FRESH_LINE = b"\x1b[?25h\n"

# The main thread and the watcher may both come to stop. The second waits here for the exit.
_stopping = threading.RLock()


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Within the block, a signal to stop removes unfinished files, and exits with 128 plus its number."""
    others = [getattr(signal, name) for name in _STOPPING if hasattr(signal, name)]
    # A signal that is ignored, as under nohup, stays so.
    numbers = [signal.SIGINT, *(number for number in others if signal.getsignal(number) == signal.SIG_DFL)]
    usual = {number: signal.signal(number, _stop) for number in numbers}
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)


@contextmanager
def stopping_at_once() -> Iterator[None]:
    """Within `stopping_cleanly`, do not wait for the main thread to notice a signal.

    Python runs a handler only between two steps of that thread, and one kernel or sort can take many seconds. But it
    writes the signal's number to a socket at once, where another thread watches for it. The sockets take descriptors,
    so any that the user has named, as in /dev/fd/3, must be opened first.
    """
    try:
        reader, writer = socket.socketpair()
    except OSError:  # Some sandboxes allow no sockets. The handlers still work.
        yield
        return

    def watch() -> None:
        while number := reader.recv(1):
            if signal.getsignal(number[0]) is _stop:
                _stop(number[0], None)

    watcher = threading.Thread(target=watch, daemon=True)
    with reader, writer:
        writer.setblocking(False)
        watcher.start()
        usual = signal.set_wakeup_fd(writer.fileno())
        try:
            yield
        finally:
            signal.set_wakeup_fd(usual)
            writer.shutdown(socket.SHUT_WR)
            watcher.join()


def _stop(number: int, _frame: object) -> None:
    # An exception would be lost in the compiler's callbacks, or wait for other threads.
    _stopping.acquire()
    discard_drafts()
    word = b"Interrupted.\n" if number == signal.SIGINT else b"Terminated.\n"
    with suppress(OSError):
        os.write(2, _FRESH_LINE + word if os.isatty(2) else word)
    os._exit(128 + number)

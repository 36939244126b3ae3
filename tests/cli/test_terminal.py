"""What a terminal shows while a command works, and how soon Ctrl-C ends it."""

import os
import re
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from treemeans import progress
from treemeans.cli.options import Writing
from treemeans.cli.results import sink
from treemeans.cli.terminal import console

pty = pytest.importorskip("pty")
# Only a test that fails waits this many seconds.
DEADLINE = 60


class Terminal:
    """What has been written to a pseudo-terminal."""

    def __init__(self):
        self.reader, self.writer = pty.openpty()
        self.text = b""

    def read(self, wait=0.0):
        while select.select([self.reader], [], [], wait)[0]:
            self.text += os.read(self.reader, 1 << 16)
        return self.text.decode(errors="replace")

    def work_until(self, pattern):
        """Keep the processor busy, and report no progress, until something new matches."""
        start, began = len(self.read()), time.monotonic()
        while not re.search(pattern, self.read()[start:]):
            assert time.monotonic() < began + DEADLINE

    def screen(self):
        """The lines that are left, once the cursor's moves and the erasures have been played."""
        lines, row, column = [""] * 100, 0, 0
        for part in re.findall(r"\x1b\[[?\d;]*\w|.|\n", self.read(0.05)):
            if part in "\r\n" or part == "\x1b[1A":
                row, column = row + {"\r": 0, "\n": 1}.get(part, -1), 0 if part == "\r" else column
            elif part == "\x1b[2K":
                lines[row] = ""
            elif len(part) == 1:
                lines[row], column = lines[row][:column].ljust(column) + part + lines[row][column + 1 :], column + 1
        return "\n".join(lines).rstrip().splitlines()


@pytest.fixture
def terminal(monkeypatch):
    found = Terminal()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(console, "PATIENCE", 0.02)
    monkeypatch.setattr(console, "TICK", 0.02)
    with open(found.writer, "w", encoding="utf-8") as found.file:
        yield found
    os.close(found.reader)


def test_work_that_reports_nothing_shows_a_clock_and_leaves_only_its_words(terminal, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal.file)
    with console.reporting(quiet=False), sink(Writing(Path(os.ttyname(terminal.writer))), []) as out:
        terminal.work_until(r"Working for 0:00:\d\d")
        with progress.task("Outer", 4) as advance, progress.task("Inner"):
            advance(1)
            terminal.work_until(r"Outer.*25%[^\n]*\nInner")
            out.summary("first")
            terminal.work_until("Inner")
            out.summary("second")
        terminal.work_until("Working")
        # More than a buffer holds, so the first lines show at once.
        for _ in range(50):
            out.line("result" * 40)
            terminal.read()
        written, began = len(terminal.read()), time.process_time()
        while time.process_time() < began + 0.1:
            assert "Working" not in terminal.read()[written:]
    assert terminal.screen() == ["first", "second", *["result" * 40] * 50]
    assert terminal.text.rfind(b"\x1b[?25h") > terminal.text.rfind(b"\x1b[?25l")


def test_a_command_that_waits_for_its_input_draws_nothing(terminal, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal.file)
    monkeypatch.setattr(console, "PATIENCE", 0.1)
    with console.reporting(quiet=False), progress.task("Reading"):
        assert terminal.read(0.3) == ""
        terminal.work_until("Reading")


def test_compiling_is_announced_where_tasks_are_hidden(capsys):
    with console.reporting(quiet=False), progress.listening(progress.Listener()):
        progress.compiling()
    assert "Compiling" in capsys.readouterr().err


def test_ctrl_c_does_not_wait_for_compiled_code(tmp_path):
    # Like a kernel, this hash releases the GIL and heeds no signal. It would take many minutes.
    code = """if True:
        import hashlib, pathlib, sys
        from treemeans.cli.terminal import console
        from treemeans.cli import options, results
        with console.reporting(quiet=False), results.sink(options.Writing(pathlib.Path(sys.argv[1])), []):
            hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
    """
    terminal, environment = Terminal(), os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        [sys.executable, "-c", code, tmp_path / "out"], stderr=terminal.writer, env=environment
    ) as job:
        try:
            assert select.select([terminal.reader], [], [], DEADLINE)[0]
            job.send_signal(signal.SIGINT)
            assert job.wait(DEADLINE) == 130
        finally:
            job.kill()
    assert terminal.read(0.05).count("\x1b[?25h\r\nInterrupted.") == 1
    assert not list(tmp_path.iterdir())
    os.close(terminal.reader)
    os.close(terminal.writer)

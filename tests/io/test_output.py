"""Outputs never destroy what is there, and a failure names its own cause."""

import bz2
import errno
import gzip
import io
import lzma
import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

import treemeans as tm
from tests.cli.test_cli import INPUTS, run
from treemeans.io import output

CLEAN = INPUTS / "clean.nwk"
posix = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell and signals")
with_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")


@pytest.fixture
def shell(tmp_path):
    """Run a command with the shell's redirections, in a folder that has the file `trees`."""
    (tmp_path / "trees").write_bytes(CLEAN.read_bytes())

    def shell(line):
        command = f"{shlex.quote(sys.executable)} -m treemeans {line}"
        return subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True, check=False)

    return shell


@posix
def test_standard_streams_are_added_to(shell, tmp_path):
    for name in ("out", "err"):
        (tmp_path / name).write_text("before\n")
    assert shell("mean trees --quiet -o /dev/fd/1 --distances /dev/stderr >> out 2>> err").returncode == 0
    assert (tmp_path / "out").read_text() == "before\n" + run("mean", CLEAN).stdout
    assert (tmp_path / "err").read_text().startswith("before\n")
    assert len((tmp_path / "err").read_text().splitlines()) == 5


@with_full_device
def test_a_full_disk_names_the_output_even_if_only_the_last_flush_fails():
    with pytest.raises(tm.InputError, match="/dev/full: cannot be written"):
        tm.write(["(A:1,B:1,C:1);"], "/dev/full")


@with_full_device
@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_that_cannot_be_written(shell, flag):
    ended = shell(f"{flag} > /dev/full")
    assert (ended.returncode, ended.stderr.count("\n")) == (2, 1)
    assert "standard output: cannot be written" in ended.stderr


@posix
def test_a_link_to_a_descriptor_is_added_to(tmp_path):
    (tmp_path / "log").write_text("before\n")
    with (tmp_path / "log").open("a") as log:
        (tmp_path / "link").symlink_to(f"/dev/fd/{log.fileno()}")
        tm.write(["(A:1,B:1,C:1);"], tmp_path / "link")
        log.write("after\n")
    assert (tmp_path / "log").read_text() == "before\n(A:1.0,B:1.0,C:1.0);\nafter\n"


@posix
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("mean - -o trees < trees", "trees: this is an input"),
        ("mean trees --distances log >> log", "log: two outputs"),
        ("mean trees >&-", "standard output: cannot be written: it is closed"),
        ("mean trees --distances table -o /dev/fd/3 3>&-", "/dev/fd/3: cannot be written: it is closed"),
        ("mean - <&-", "standard input: cannot be read: it is closed"),
        pytest.param("info trees > /dev/full", "standard output: cannot be written: No space", marks=with_full_device),
    ],
)
def test_a_bad_redirection_is_one_line_of_error(shell, tmp_path, line, cause):
    done = shell(line)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert cause in done.stderr
    assert (tmp_path / "trees").read_bytes() == CLEAN.read_bytes()


@posix
@pytest.mark.parametrize("redirection", ["2>&-", pytest.param("2>/dev/full", marks=with_full_device)])
def test_the_result_does_not_need_standard_error(shell, redirection):
    done = shell(f"mean trees {redirection}")
    assert (done.returncode, done.stdout) == (0, run("mean", CLEAN).stdout)


@posix
def test_a_file_that_an_input_folder_links_to_is_an_input(tmp_path):
    (tmp_path / "folder").mkdir()
    (tmp_path / "trees").write_bytes(CLEAN.read_bytes())
    (tmp_path / "folder" / "link").symlink_to(tmp_path / "trees")
    assert "is an input" in run("mean", tmp_path / "folder", "-o", tmp_path / "trees", status=2).stderr


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGUSR1"])
def test_a_signal_leaves_the_old_output_and_no_draft(tmp_path, name):
    (tmp_path / "out").write_text("old")
    command, number = [sys.executable, "-m", "treemeans", "mean", "-", "-o", tmp_path / "out"], getattr(signal, name)
    options = {"stdin": subprocess.PIPE, "preexec_fn": lambda: signal.signal(number, signal.SIG_DFL)}
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, **options) as process:
        while not list(tmp_path.glob(".*.part")) and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(number)
        assert process.wait() == 128 + number
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out": "old"}


def test_a_draft_is_closed_before_it_is_removed_as_windows_needs(tmp_path, monkeypatch):
    handle, unlink = io.FileIO(tmp_path / "draft", "x"), Path.unlink

    def unlink_unless_open(path):
        if not handle.closed:
            raise PermissionError
        unlink(path)

    monkeypatch.setattr(Path, "unlink", unlink_unless_open)
    monkeypatch.setitem(output._drafts, tmp_path / "draft", handle)
    output.discard_drafts()
    assert not list(tmp_path.iterdir())


def test_memory_is_checked_without_sysconf_as_on_windows(monkeypatch):
    monkeypatch.setattr("treemeans.io.matrix.SURE_TO_FIT", 0)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=50))
    monkeypatch.delattr(os, "sysconf", raising=False)
    with pytest.raises(tm.InputError, match="this machine's memory"):
        tm.distance_matrix(tm.read(CLEAN))


@pytest.mark.parametrize(("suffix", "archive"), [("gz", gzip), ("BZ2", bz2), ("xz", lzma)])
def test_a_suffix_compresses_and_the_one_before_it_is_the_format(tmp_path, suffix, archive):
    run("mean", CLEAN, "-o", tmp_path / f"mean.nex.{suffix}")
    written = archive.decompress((tmp_path / f"mean.nex.{suffix}").read_bytes()).decode()
    assert written == run("mean", CLEAN, "--format", "nexus").stdout


@pytest.mark.parametrize("name", ["d.npy.gz", "d.tsv.zip"])
def test_compression_that_cannot_be_done_is_refused(tmp_path, name):
    assert "compressed" in run("distance", CLEAN, "-o", tmp_path / name, status=2).stderr
    assert not list(tmp_path.iterdir())


def test_an_unreadable_folder_is_not_blamed_on_the_output(tmp_path, monkeypatch):
    def refuse(path):
        raise PermissionError(errno.EACCES, "Permission denied", path)

    monkeypatch.setattr(os, "scandir", refuse)
    said = run("mean", INPUTS, "-o", tmp_path / "out", status=2).stderr
    assert said == f"error: {INPUTS}: cannot be read: Permission denied\n"


def test_a_failure_of_the_work_is_not_blamed_on_the_output(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device", "elsewhere")

    monkeypatch.setattr(tm, "read", fail)
    said = run("mean", CLEAN, "-o", tmp_path / "result", status=2).stderr
    assert "elsewhere" in said
    assert "result" not in said
    assert not list(tmp_path.iterdir())


@with_full_device
def test_of_two_outputs_the_one_that_fails_is_named(tmp_path):
    with pytest.raises(tm.InputError, match="/dev/full: cannot be written"):  # noqa: SIM117
        with output.replacing(Path("/dev/full")) as full, output.replacing(tmp_path / "good"):
            full.write(bytes(1 << 20))

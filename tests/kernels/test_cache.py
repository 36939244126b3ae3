"""A cache that is damaged, or cannot be saved, costs a compilation and nothing else."""

import errno
import shutil

import pytest
from numba.core import caching

from treemeans import progress
from treemeans.cli.console import Display
from treemeans.kernels import compile


def double(x):
    return 2 * x


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Whether a kernel has to be compiled when it is defined afresh, as in a new process."""
    monkeypatch.setattr(compile, "_cache_folder", lambda module: str(tmp_path))

    def compiles():
        kernel = compile.kernel(double)
        assert kernel(21) == 42
        return not kernel.stats.cache_hits

    return compiles


def flip_machine_code(data):
    at = max(data.find(b"ELF"), 0) + 200
    return data[:at] + bytes(byte ^ 0xFF for byte in data[at : at + 8]) + data[at + 8 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:99], bytes.swapcase, flip_machine_code])
def test_a_damaged_file_is_compiled_again_once(compiles, tmp_path, suffix, damage):
    assert compiles()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert (compiles(), compiles()) == (True, False)


def test_an_entry_for_other_types_is_not_used(compiles, tmp_path):
    assert compiles()
    compile.kernel(double)(0.5)
    whole, fractional = sorted(tmp_path.rglob("*.nbc"))
    shutil.copy(whole, fractional)
    assert compile.kernel(double)(0.25) == 0.5


def test_a_full_disk_is_no_error(compiles, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", full)
    assert (compiles(), compiles()) == (True, True)


def test_compiling_is_announced_once_and_not_as_a_first_run(capsys):
    with progress.listening(Display()):
        progress.compiling()
        progress.compiling()
    (line,) = capsys.readouterr().err.splitlines()
    assert "Compiling" in line
    assert "first" not in line

"""A cache that is damaged, or cannot be saved, costs a compilation and nothing else."""

import errno
import os
import shutil
import subprocess
import sys

import pytest
from numba.core import caching

from treemeans import progress
from treemeans.cli.terminal.console import Display
from treemeans.kernels.jit import compile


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


def python(code, **environment):
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True)
    return done.stdout + done.stderr


def test_another_version_of_numba_is_asked_for_no_private_name(tmp_path):
    code = """
import sys, numba
numba.__version__ = "9.0.0"
import treemeans as tm
print(tm.consensus(["((A:1,B:1):1,C:1,D:1);"]).newick(), "treemeans.kernels.jit.linking" in sys.modules)
"""
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == "(A:1.0,B:1.0,(C:1.0,D:1.0):1.0); False\n"


def test_pointers_can_be_checked(tmp_path):
    code = """
import numpy as np
from treemeans.kernels.text.edges import number_splits
number_splits(np.ones((1, 2), np.uint64), np.ones((1, 2), np.uint64), 0, np.full(4, 9, np.int32), np.zeros(1, np.int32))
"""
    assert "IndexError: a pointer is outside" in python(code, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_BOUNDSCHECK="1")

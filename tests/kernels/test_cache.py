"""The cache: damage costs a compilation and nothing else, and after `treemeans compile` nothing compiles."""

import errno
import json
import os
import pkgutil
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numba
import pytest

import treemeans as tm
from treemeans import kernels, progress
from treemeans.cli.terminal.console import Display
from treemeans.kernels.jit import ahead, cache, compile, processors, signatures

DATA = Path(__file__).parents[2] / "data"


def double(x):
    return 2 * x


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Whether a kernel has to be compiled when it is defined afresh, as in a new process."""
    monkeypatch.setattr(compile, "_module_folder", lambda module: "module")
    monkeypatch.setattr(cache, "places", lambda: [tmp_path / "first", tmp_path / "second"])

    def compiles():
        kernel = compile.kernel(double)
        assert kernel(21) == 42
        return not kernel.stats.cache_hits

    return compiles


def flip_machine_code(data):
    at = max(data.find(b"ELF"), 0) + 200
    return data[:at] + bytes(byte ^ 0xFF for byte in data[at : at + 8]) + data[at + 8 :]


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:99], bytes.swapcase, flip_machine_code])
def test_a_damaged_file_is_compiled_again_once(compiles, tmp_path, damage):
    assert compiles()
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert (compiles(), compiles()) == (True, False)


def test_an_entry_for_other_types_is_not_used(compiles, tmp_path):
    assert compiles()
    (whole,) = tmp_path.rglob("*.nbc")
    compile.kernel(double)(0.5)
    (fractional,) = set(tmp_path.rglob("*.nbc")) - {whole}
    shutil.copy(whole, fractional)
    assert compile.kernel(double)(0.25) == 0.5


def test_a_full_disk_is_no_error(compiles, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert (compiles(), compiles()) == (True, True)


def test_a_cache_is_read_where_it_cannot_be_written_and_after_it_has_moved(compiles, tmp_path, monkeypatch):
    assert compiles()
    (tmp_path / "first").rename(tmp_path / "second")
    monkeypatch.setattr(cache, "can_write", lambda folder: False)
    assert not compiles()


def test_what_a_read_only_cache_lacks_is_saved_in_the_next_place(compiles, tmp_path):
    (tmp_path / "first").touch()  # Not even root can make a folder in a file.
    assert (compiles(), compiles()) == (True, False)
    assert list((tmp_path / "second").rglob("*.nbc"))


def test_the_cache_of_numba_serves_if_ours_cannot(compiles, tmp_path, monkeypatch):
    monkeypatch.setattr(compile, "_OWN_CACHE", False)
    monkeypatch.setattr(compile, "places", cache.places)
    assert (compiles(), compiles()) == (True, False)
    assert list(tmp_path.rglob("*.nbi"))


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
import numba, numpy as np
from treemeans.kernels.jit.pointers import pointer
numba.njit(lambda array: pointer(array, 1)[1])(np.zeros(2))
"""
    assert "IndexError: a pointer is outside" in python(code, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_BOUNDSCHECK="1")


@pytest.fixture
def one_kernel(tmp_path, monkeypatch):
    """Leaves one small kernel to compile, and an empty cache."""
    monkeypatch.setattr(ahead, "kernel_names", lambda: {"runs": ["set_bits"]})
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))


@pytest.mark.slow
def test_code_for_a_family_serves_its_members_and_no_others(one_kernel, tmp_path):
    family = processors.families()[0]
    done = tm.compile_kernels(cpu=family, threads=1)
    assert done == {"kernels": 1, "compiled": 1, "cpu": family, "folders": [str(tmp_path)]}
    code = """
from treemeans.kernels.jit import cache, signatures
kernel = signatures.find("runs", "set_bits")
for cache.families in (cache.families, lambda: ()):
    print(kernel._cache.load_overload(signatures.signature(kernel.py_func), kernel.targetctx) is not None)
"""
    assert python(code).split() == ["True", "False"]
    assert [tm.compile_kernels(threads=1)["compiled"] for _ in range(2)] == [1, 0]


def test_a_processor_belongs_to_a_level_only_with_all_its_instructions(monkeypatch):
    features = dict.fromkeys(" ".join(processors._LEVELS.values()).split(), True) | {"bmi2": False}
    monkeypatch.setattr(processors.platform, "machine", lambda: "x86_64")
    monkeypatch.setattr(processors.llvmlite.binding, "get_host_cpu_features", lambda: features)
    assert processors.families.__wrapped__() == ("x86-64-v2", "generic")


def test_an_unknown_family_is_refused():
    with pytest.raises(tm.InputError, match=r"generic\), not 'pentium'"):
        tm.compile_kernels(cpu="pentium")


def test_every_kernel_is_listed_and_every_listed_array_exists():
    found = set()
    for module in pkgutil.walk_packages(kernels.__path__, f"{kernels.__name__}."):
        for thing in vars(import_module(module.name)).values():
            if numba.extending.is_jitted(thing) and not thing.targetoptions.get("no_cpython_wrapper"):
                found.add(thing)
    listed = {signatures.find(module, name) for module, names in signatures.kernel_names().items() for name in names}
    assert found == listed
    for kernel in listed:
        assert len(signatures.signature(kernel.py_func)) == kernel.py_func.__code__.co_argcount
    for path, arrays in signatures.DIMENSIONS.items():
        owner = signatures.find(*path.rsplit(".", 1))
        assert arrays.keys() <= getattr(owner, "py_func", owner).__annotations__.keys(), path


# Between them, these and the lines of `USE` call every kernel.
COMMANDS = """
mean primates.run1.t --thin 10 --bootstrap 2 --support transfer --edges OUT.tsv
mean epidemic.trees --thin 10 --dated --format nexus
mean patchy-genes.nwk --taxa all --thin 4 --rescale --edges OUT.tsv
median coalescent-genes.nwk --thin 10
circumcenter coalescent-genes.nwk --thin 10
consensus epidemic.trees --thin 10 --method mcc --dated --json
consensus coalescent-genes.nwk --thin 10 --method greedy
consensus coalescent-genes.nwk --thin 10 --method hipstr
consensus coalescent-genes.nwk --thin 10 --method ccd0
consensus patchy-genes.nwk --taxa all --thin 4 --method quartet
annotate coalescent-species.nwk coalescent-genes.nwk --thin 10 --support quartet
distance coalescent-genes.nwk --thin 20
distance coalescent-genes.nwk --thin 20 --metric rf
distance coalescent-genes.nwk --thin 20 --metric weighted-rf
distance patchy-genes.nwk --taxa all --thin 20 --metric rf
stickiness coalescent-genes.nwk --thin 5
outliers coalescent-genes.nwk --thin 5
outliers patchy-genes.nwk --taxa all --thin 4
rogues peaks.run1.t --thin 5
islands peaks.run1.t --thin 5
diagnose primates.run1.t primates.run2.t --thin 10
topologies primates.run1.t --thin 10
consensus OUT.traits.nwk --json
info OUT.wide.nwk
"""
USE = """
import json, sys
from typer.testing import CliRunner
import treemeans as tm
from treemeans.cli import app
from treemeans.kernels.jit.signatures import find, kernel_names, signature
from treemeans.solvers.topology_search import model

for line in sys.argv[1].strip().splitlines():
    done = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert done.exit_code == 0, (line, done.stderr)
tm.mean([(0, [0.2, 0.5]), (1, [0.3, 0.6]), (2, [1, 0.4])], space=tm.spaces.CubeComplex.from_core(1, [2, 2, 2]))
model.FEWEST_FOR_PRODUCTS = 0  # As for many more taxa.
tm.mean(tm.read("patchy-genes.nwk", taxa="all", thin=4))

kernels = {f"{module}.{name}": find(module, name) for module, names in kernel_names().items() for name in names}
compiled = {name: str(list(kernel.stats.cache_misses)) for name, kernel in kernels.items() if kernel.stats.cache_misses}
types = {name: str(k.signatures) for name, k in kernels.items() if set(k.signatures) - {signature(k.py_func)}}
print(json.dumps([compiled, types, [name for name, kernel in kernels.items() if not kernel.signatures]]))
"""


@pytest.mark.slow
@pytest.mark.skipif(compile.CHECKED, reason="would compile every kernel a second time")
def test_after_compile_no_command_compiles(tmp_path):
    def output(*words):
        done = subprocess.run([sys.executable, *words], cwd=DATA, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    places = (f"[&place={{{k % 7},{k * k % 11}}}]" for k in range(40))
    (tmp_path / "out.traits.nwk").write_text("".join(f"((A:1,B:1){place}:1,C:1,(D:1,E:1):1);\n" for place in places))
    # With many taxa, splits are kept as runs of leaves.
    (tmp_path / "out.wide.nwk").write_text("(" * 599 + "t0:1" + "".join(f",t{k}:1):1" for k in range(1, 600)) + ";")
    done = output("-m", "treemeans", "compile", "--json")
    assert done["kernels"] == sum(map(len, signatures.kernel_names().values()))
    compiled, other_types, unused = output("-c", USE, COMMANDS.replace("OUT", str(tmp_path / "out")))
    # An earlier run may have left other types in the cache, so that they load without being compiled.
    assert other_types == {}, "mend the caller, the kernel's annotations, or DIMENSIONS in jit/signatures.py"
    assert compiled == {}
    assert not unused, f"add a command that calls {unused}, so that their types are checked"

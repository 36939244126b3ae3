"""The cache: damage costs a compilation and nothing else, and after `treemeans compile` nothing compiles."""

import errno
import json
import os
import pkgutil
import shutil
import signal
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import treemeans as tm
from treemeans import kernels, progress
from treemeans.arrays import Floats
from treemeans.cli.terminal.console import Display
from treemeans.kernels.jit import ahead, cache, compiler, processors, signatures
from treemeans.kernels.jit.decorators import Kernel

DATA = Path(__file__).parents[2] / "data"


own_entries = pytest.mark.skipif(not cache.SERVES, reason="numba's entry points and cache are in use")


class Pair(NamedTuple):
    values: Floats
    factor: float


def double(x: int) -> int:
    return 2 * x


def weigh(pair: Pair, text: bytes, negated: bool) -> tuple[int, float]:
    total = 0.0
    for value in pair.values:
        total += pair.factor * value
    return len(text) + text[0], -total if negated else total


def refuse(x: int) -> None:
    if x:
        raise ValueError("not 0")


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """An empty cache for the functions above, with no second process."""
    monkeypatch.setattr(cache, "_fingerprint_of", lambda function: "0")
    monkeypatch.setattr(cache, "places", lambda: [tmp_path / "first", tmp_path / "second"])
    monkeypatch.setattr(ahead, "compile_now", ahead._compiled)
    compiler.dispatcher_of.cache_clear()


@pytest.fixture
def compiles(fresh, monkeypatch):
    """Whether a kernel has to be compiled when it is defined afresh, as in a new process."""
    if not cache.SERVES:
        pytest.skip("numba's cache is in use")
    compiled = []
    monkeypatch.setattr(ahead, "compile_now", lambda function: compiled.append(function) or ahead._compiled(function))

    def compiles():
        compiled.clear()
        assert Kernel(double)(21) == 42
        return bool(compiled)

    return compiles


@own_entries
def test_an_entry_point_takes_the_types_that_are_named_and_leaves_others_to_numba(fresh):
    kernel, values = Kernel(weigh), np.arange(6.0)
    locked = values.copy()
    locked.flags.writeable = False
    references = sys.getrefcount(values)
    for given in (values, locked):
        assert kernel(Pair(given, 2), b"AB", np.True_) == (67, -30.0)
    assert kernel(Pair(values[:0], 0.5), b"A", False) == (66, 0.0)
    assert kernel.dispatcher is None
    for other in (values[::2], *map(values.astype, ("f4", "i8", ">f8")), values[None], [1.0], None):
        assert kernel.entry((Pair(other, 2.0), b"A", False)) is NotImplemented
    for arguments in ((values, b"A", False), (Pair(values, "2"), b"A", False), (Pair(values, 2), "A", False), ()):
        assert kernel.entry(arguments) is NotImplemented
    del given, arguments
    assert references == sys.getrefcount(values)
    assert kernel(Pair(values[::2], 1.0), b"A", False) == (66, 6.0)
    assert Kernel(double)(0.25) == 0.5


@own_entries
def test_a_kernel_raises_its_own_exception(fresh):
    kernel = Kernel(refuse)
    assert kernel(0) is None
    with pytest.raises(ValueError, match=r"^not 0$"):
        kernel(1)


def flip_machine_code(data):
    at = max(data.find(b"ELF"), 0) + 200
    return data[:at] + bytes(byte ^ 0xFF for byte in data[at : at + 8]) + data[at + 8 :]


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:99], bytes.swapcase, flip_machine_code])
def test_a_damaged_file_is_compiled_again_once(compiles, tmp_path, damage):
    assert compiles()
    (file,) = tmp_path.rglob("*.bin")
    file.write_bytes(damage(file.read_bytes()))
    assert (compiles(), compiles()) == (True, False)


def test_the_code_of_another_kernel_is_not_used(compiles, tmp_path):
    Kernel(refuse)(0)
    assert compiles()
    shutil.copy(next(tmp_path.rglob("refuse*.bin")), next(tmp_path.rglob("double*.bin")))
    assert compiles()


def test_a_full_disk_is_no_error(compiles, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert (compiles(), compiles()) == (True, True)


def test_a_cache_is_read_where_it_cannot_be_written_and_after_it_has_moved(compiles, tmp_path, monkeypatch):
    assert compiles()
    (tmp_path / "first").rename(tmp_path / "second")
    monkeypatch.setattr(cache, "_can_write", lambda folder: False)
    assert not compiles()


def test_what_a_read_only_cache_lacks_is_saved_in_the_next_place(compiles, tmp_path):
    (tmp_path / "first").touch()  # Not even root can make a folder in a file.
    assert (compiles(), compiles()) == (True, False)
    assert list((tmp_path / "second").rglob("*.bin"))


def test_the_cache_of_numba_serves_if_ours_cannot(fresh, monkeypatch):
    monkeypatch.setattr(cache, "SERVES", False)
    for hits in (0, 1):
        compiler.dispatcher_of.cache_clear()
        kernel = Kernel(double)
        assert (kernel(21), len(kernel.dispatcher.stats.cache_hits)) == (42, hits)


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


@pytest.mark.parametrize(("change", "ours"), [("", True), ("sys.modules[ENTRY] = None", False)])
def test_another_version_of_numba_gets_a_trial_and_is_asked_for_no_private_name(tmp_path, change, ours):
    code = f"""
import os, sys, numba
numba.__version__, sys.executable, ENTRY = "9.0.0", "", "treemeans.kernels.jit.entry"
{change}
import numpy as np
from treemeans.kernels.runs import set_bits
set_bits(np.array([2, 0], "i4"), np.array([0]), np.array([2], "i4"), bits := np.zeros((1, 1), "u8"))
print(bits, "treemeans.kernels.jit.linking" in sys.modules, set_bits.dispatcher is None)
"""
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == f"[[5]] False {ours and cache.SERVES}\n"


def test_pointers_can_be_checked(tmp_path):
    code = """
import numpy as np
from treemeans.kernels.jit import compiler
from treemeans.kernels.jit.instructions import pointer
compiler.writable_folder = lambda function: None
compiler.dispatcher_of(lambda array: pointer(array, 1)[1])(np.zeros(2))
"""
    assert "IndexError: a pointer is outside" in python(code, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_BOUNDSCHECK="1")


@own_entries
@pytest.mark.parametrize("dies", [False, True])
def test_a_second_process_compiles_the_usual_kernels_or_else_the_caller_does(tmp_path, dies):
    code = f"""
from treemeans.kernels.jit import ahead, signatures
ahead.USUAL, ahead.workers.count = (("runs", "set_bits"),), lambda threads: 2
if {dies}:
    ahead.sys.executable = "/no/python"
here, compiled = [], ahead._compiled
ahead._compiled = lambda function: here.append(function.__name__) or compiled(function)
print(bool(ahead.compile_now(signatures.find("runs", "set_bits").function)), here)
"""
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == f"True {['set_bits'] * dies}\n"


def test_a_compiling_process_ends_with_its_input_even_in_the_middle_of_a_kernel():
    code = "import time, treemeans.kernels.jit.ahead as m; m._make_ready = lambda _: time.sleep(600); m._serve()"
    subprocess.run([sys.executable, "-c", code], input=b"runs set_bits\n", timeout=60, check=True)


def test_ctrl_c_is_raised_once_the_kernel_is_saved(fresh, monkeypatch):
    monkeypatch.setattr(compiler, "machine_code", lambda function: signal.raise_signal(signal.SIGINT) or b"code")
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        ahead._compiled(double)
    assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler
    assert cache.find(double) == b"code"


def test_code_for_debugging_serves_no_other_run(fresh, monkeypatch):
    monkeypatch.setenv("NUMBA_OPT", "0")
    cache.save(double, b"slow")
    assert cache.find(double) == b"slow"
    monkeypatch.delenv("NUMBA_OPT")
    assert cache.find(double) is None


def test_a_disabled_compiler_is_named(fresh, monkeypatch):
    monkeypatch.setattr("numba.config.DISABLE_JIT", 1)
    with pytest.raises(tm.InputError, match="NUMBA_DISABLE_JIT"):
        ahead._compiled(double)


def test_a_kernel_is_known_by_its_source_as_it_was_imported():
    code = """
from treemeans.kernels.jit import cache
from treemeans.kernels.runs import set_bits
cache.Path.read_bytes = lambda path: b"upgraded"
print(cache.symbol(set_bits.function))
"""
    assert python(code).strip() == cache.symbol(signatures.find("runs", "set_bits").function)


@pytest.fixture
def one_kernel(tmp_path, monkeypatch):
    """Leaves one small kernel to compile, and an empty cache."""
    monkeypatch.setattr(ahead, "kernel_names", lambda: {"runs": ["set_bits"]})
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))


@own_entries
@pytest.mark.slow
def test_code_for_a_family_serves_its_members_and_no_others(one_kernel, tmp_path):
    family = processors.families()[0]
    done = tm.compile_kernels(cpu=family, threads=1)
    assert done == {"kernels": 1, "compiled": 1, "cpu": family, "folders": [str(tmp_path)]}
    code = """
from treemeans.kernels.jit import cache, signatures
function = signatures.find("runs", "set_bits").function
for cache.processors.families in (cache.processors.families, lambda: ()):
    print(cache.find(function) is not None)
"""
    assert python(code).split() == ["True", "False"]
    assert [tm.compile_kernels(threads=1)["compiled"] for _ in range(2)] == [1, 0]


def test_a_processor_belongs_to_a_level_only_with_all_its_instructions(monkeypatch):
    features = dict.fromkeys(" ".join(processors._LEVELS.values()).split(), True) | {"bmi2": False}
    monkeypatch.setattr(processors.platform, "machine", lambda: "x86_64")
    monkeypatch.setattr(processors, "host", lambda: ("", "", features))
    assert processors.families() == ("x86-64-v2", "generic")


def test_an_unknown_family_is_refused():
    with pytest.raises(tm.InputError, match=r"generic\), not 'pentium'"):
        tm.compile_kernels(cpu="pentium")


def test_every_kernel_is_listed_and_every_listed_array_exists():
    found = set()
    for module in pkgutil.walk_packages(kernels.__path__, f"{kernels.__name__}."):
        for thing in vars(import_module(module.name)).values():
            if isinstance(thing, Kernel):
                found.add(thing)
    listed = {signatures.find(module, name) for module, names in signatures.kernel_names().items() for name in names}
    assert found == listed >= {signatures.find(*names) for names in ahead.USUAL}
    for kernel in listed:
        assert len(signatures.signature(kernel.function)) == kernel.function.__code__.co_argcount
    for path, arrays in signatures.DIMENSIONS.items():
        owner = signatures.find(*path.rsplit(".", 1))
        assert arrays.keys() <= owner.__annotations__.keys(), path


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
from treemeans.kernels.jit.signatures import find, kernel_names
from treemeans.solvers.topology_search import lengths

for line in sys.argv[1].strip().splitlines():
    done = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert done.exit_code == 0, (line, done.stderr)
tm.mean([(0, [0.2, 0.5]), (1, [0.3, 0.6]), (2, [1, 0.4])], space=tm.spaces.CubeComplex.from_core(1, [2, 2, 2]))
lengths.FEWEST_FOR_PRODUCTS = 0  # As for many more taxa.
tm.mean(tm.read("patchy-genes.nwk", taxa="all", thin=4))

kernels = {f"{module}.{name}": find(module, name) for module, names in kernel_names().items() for name in names}
other_types = [name for name, kernel in kernels.items() if kernel.dispatcher]
print(json.dumps(["numba" in sys.modules, other_types, [name for name, kernel in kernels.items() if not kernel.entry]]))
"""


@pytest.mark.slow
@own_entries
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
    assert not other_types, "mend the caller, the kernel's annotations, or DIMENSIONS in jit/signatures.py"
    assert not compiled, "numba was imported, which only compiling needs"
    assert not unused, f"add a command that calls {unused}, so that their types are checked"

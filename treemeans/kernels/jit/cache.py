"""The cache of machine code: a file for each kernel and processor. This module does not load numba.

numba's own cache takes longer to import than most commands take to run. It is also not read where it cannot be written,
is lost when the package moves, serves one model of processor, and checks nothing: it raises on a file that is cut
short, and would run machine code that was altered.
"""

import ctypes
import hashlib
import os
import pickle
import re
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from treemeans.kernels.jit import processors

Function = Callable[..., Any]
# Takes a kernel's arguments as a tuple. It answers NotImplemented if it was compiled for other types.
Entry = Callable[[tuple[Any, ...]], Any]

PACKAGE = "treemeans.kernels"
# With NUMBA_BOUNDSCHECK=1, an index that is out of range raises IndexError, for pointers too.
CHECKED = os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0")
# Such checked code needs parts of numba as it runs, and our entry points have not been tried on Windows.
SERVES = os.name == "posix" and not CHECKED

# These settings of numba change the code. What is made for debugging must not serve later runs, which it would slow.
_SETTINGS = ("NUMBA_OPT", "NUMBA_DEBUGINFO", "NUMBA_LOOP_VECTORIZE", "NUMBA_SLP_VECTORIZE", "NUMBA_ENABLE_AVX")
_KERNELS = Path(__file__).parents[1]
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_loading = threading.Lock()


def places() -> list[Path]:
    """Where the cache may be, in order of preference."""
    named = [Path(folder).absolute()] if (folder := os.environ.get("NUMBA_CACHE_DIR")) else []
    user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "treemeans")
    # A user with no home, as in many containers, is left with a path that starts with "~".
    return [*named, _KERNELS / "__pycache__", *([user] if user.is_absolute() else [])]


def writable_folder(function: Function) -> Path | None:
    """The first of the folders for a kernel's code in which files can be made."""
    return next(filter(_can_write, (place / _folder_name(function) for place in places())), None)


def locate(function: Function) -> tuple[Path, bytes] | None:
    """A kernel's file and its machine code. An entry that cannot be read, or fails its checksum, counts as absent."""
    for place in places():
        folder = place / _folder_name(function)
        for target in processors.targets():
            key = _key(function, target)
            with suppress(OSError):
                entry = (file := _file(folder, function, key)).read_bytes()
                code = entry[_CHECKSUM_BYTES:]
                if entry[:_CHECKSUM_BYTES] == hashlib.sha256(key + code).digest():
                    return file, code
        # Later places are not read, so an empty NUMBA_CACHE_DIR gives a fresh start.
        if _can_write(folder):
            break
    return None


def find(function: Function) -> bytes | None:
    """A kernel's machine code, if the cache has it."""
    found = locate(function)
    return found[1] if found else None


def save(function: Function, code: bytes) -> None:
    """Keep machine code in the first place that can be written. A full disk is no error."""
    if (folder := writable_folder(function)) is None:
        return
    key = _key(function, next(processors.targets()))
    file = _file(folder, function, key)
    # Other jobs may be reading or saving the same entry, so it appears whole or not at all.
    draft = file.with_suffix(f".{os.urandom(8).hex()}")
    try:
        draft.write_bytes(hashlib.sha256(key + code).digest() + code)
        draft.replace(file)
    except OSError:
        with suppress(OSError):
            draft.unlink()


def symbol(function: Function) -> str:
    """The name of a kernel's entry point in its machine code."""
    return f"{function.__module__}.{function.__name__}.{_fingerprint_of(function)}"


def load(function: Function, code: bytes) -> Entry:
    """Link machine code into this process."""
    import llvmlite.binding as llvm

    with _loading:
        engine = _engine()
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        address = engine.get_function_address(symbol(function))
    # The code is handed the two objects that it needs, as it cannot hold addresses of this process.
    entry = ctypes.PYFUNCTYPE(*[ctypes.py_object] * 4)(address)

    def call(arguments: tuple[Any, ...]) -> Any:
        answer = entry(arguments, np.ndarray, NotImplemented)
        if type(answer) is bytes:
            kind, details, *_ = pickle.loads(answer)
            raise kind(*details or ())
        return answer

    return call


@cache
def _engine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    # It is never freed, since a thread may still be in a kernel when Python shuts down.
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(engine))
    return engine


def _can_write(folder: Path) -> bool:
    """Whether files can be made in `folder`, which is itself made if need be."""
    import tempfile

    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _key(function: Function, target: tuple[str, ...]) -> bytes:
    import llvmlite

    # The code reads the fields of NumPy's arrays, which only a new major version may move.
    versions = (sys.implementation.cache_tag, sys.abiflags, llvmlite.__version__, np.__version__.split(".")[0])
    settings = [(name, os.environ[name]) for name in _SETTINGS if name in os.environ]
    return repr((symbol(function), target, versions, *settings)).encode()


def _file(folder: Path, function: Function, key: bytes) -> Path:
    return folder / f"{function.__name__}-{hashlib.sha256(key).hexdigest()[:16]}.bin"


def _folder_name(function: Function) -> str:
    return f"{function.__module__.removeprefix(f'{PACKAGE}.')}-{_fingerprint_of(function)}"


def _fingerprint_of(function: Function) -> str:
    return _fingerprint(function.__module__.removeprefix(f"{PACKAGE}."))


@cache
def _fingerprint(module: str) -> str:
    """A hash of a kernel module and all that it imports here: numba alone misses changes in callees."""
    if module.startswith("jit."):
        return _compiler_fingerprint()
    source = (_KERNELS / f"{module.replace('.', '/')}.py").read_bytes()
    imported = re.findall(rb"\nfrom treemeans\.kernels\.([\w.]+) import", source)
    return hashlib.sha256(source + "".join(_fingerprint(name.decode()) for name in imported).encode()).hexdigest()[:16]


@cache
def _compiler_fingerprint() -> str:
    """A hash of the files here that decide what machine code a kernel becomes."""
    names = ("checked_pointers", "compiler", "entry", "instructions", "intrinsics", "linking", "signatures")
    sources = [(_KERNELS / "jit" / f"{name}.py").read_bytes() for name in names]
    # Code that checks its indices is kept apart from code that does not.
    return hashlib.sha256(b"".join(sources) + b"checked" * CHECKED).hexdigest()

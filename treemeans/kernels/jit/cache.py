"""The cache of machine code: a file for each kernel, signature and processor.

numba's own is not read where it cannot be written, is lost when the package moves, serves one model of processor, and
checks nothing: it raises on a file that is cut short, and would run machine code that was altered.
"""

import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from treemeans.kernels.jit.processors import families

_VERSIONS = (sys.implementation.cache_tag, getattr(sys, "abiflags", ""), numba.__version__, llvmlite.__version__)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def places() -> list[Path]:
    """Where the cache may be, in order of preference."""
    named = [Path(numba.config.CACHE_DIR).absolute()] if numba.config.CACHE_DIR else []
    user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "treemeans")
    # A user with no home, as in many containers, is left with a path that starts with "~".
    return [*named, Path(__file__).parents[1] / "__pycache__", *([user] if user.is_absolute() else [])]


def can_write(folder: Path) -> bool:
    """Whether files can be made in `folder`, which is itself made if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


class KernelCache(NullCache):  # type: ignore[misc]
    """Stands in for the cache of one dispatcher. The names of numba that it uses are private.

    Attributes
    ----------
    folder : Path or None
        The place where the kernel was last found or saved.
    """

    def __init__(self, module_folder: str, name: str, lean: bool) -> None:
        self._module_folder, self._name, self._lean = module_folder, name, lean
        self.folder: Path | None = None

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None. An entry that cannot be read, or fails its checksum, counts as absent."""
        if not self._lean:
            context.refresh()
        for place in places():
            for target in _targets(context.codegen()):
                key = self._key(signature, target)
                # Unpickling what another installation saved can raise any exception.
                with suppress(Exception):
                    entry = self._file(place, key).read_bytes()
                    content = entry[_CHECKSUM_BYTES:]
                    if entry[:_CHECKSUM_BYTES] == hashlib.sha256(key + content).digest():
                        compiled = CompileResult._rebuild(context, *pickle.loads(content))
                        self.folder = place
                        return compiled
            # Later places are not read, so an empty NUMBA_CACHE_DIR gives a fresh start.
            if can_write(place / self._module_folder):
                break
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep the compiled kernel in the first place that can be written. A full disk is no error."""
        from numba.core.serialize import dumps

        place = next((place for place in places() if can_write(place / self._module_folder)), None)
        # Code that holds addresses is good only in this process.
        if place is None or compiled.library.has_dynamic_globals:
            return
        key, content = self._key(signature, compiled.codegen.magic_tuple()), dumps(compiled._reduce())
        file = self._file(place, key)
        # Other jobs may be reading or saving the same entry, so it appears whole or not at all.
        draft = file.with_suffix(f".{uuid.uuid4().hex}")
        try:
            draft.write_bytes(hashlib.sha256(key + content).digest() + content)
            draft.replace(file)
            self.folder = place
        except OSError:
            with suppress(OSError):
                draft.unlink()

    def _key(self, signature: Any, target: tuple[str, ...]) -> bytes:
        return repr((self._name, [str(kind) for kind in signature], target, _VERSIONS)).encode()

    def _file(self, place: Path, key: bytes) -> Path:
        return place / self._module_folder / f"{self._name}-{hashlib.sha256(key).hexdigest()[:16]}.nbc"


def _targets(codegen: Any) -> Iterator[tuple[str, ...]]:
    """The system, processor and features of all code that may run here, best first. A user's own choice is final."""
    system, *_ = own = codegen.magic_tuple()
    yield own
    if numba.config.CPU_NAME is None and numba.config.CPU_FEATURES is None:
        yield from ((system, family, "") for family in families())

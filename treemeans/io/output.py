"""Where output goes: files that are replaced whole or not at all, and streams that are only added to."""

import bz2
import errno
import gzip
import io
import lzma
import os
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, BinaryIO, cast

from treemeans.errors import InputError
from treemeans.io.text.decoding import files_in

# The header of gzip gets no name and no time, so that the same result gives the same bytes.
_COMPRESSORS: dict[str, Callable[[BinaryIO], Any]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", 6, file, mtime=0),
    ".bz2": lambda file: bz2.BZ2File(file, "wb"),
    ".xz": lambda file: lzma.LZMAFile(file, "wb"),  # noqa: SIM115
}
_STANDARD_OUTPUT = 1
# Linux gives up on a chain of this many links.
_MOST_LINKS = 40

# Each unfinished file, and its handle once it is open.
_drafts: dict[Path, io.FileIO | None] = {}


def suffix_of(path: str | os.PathLike[str] | None) -> str:
    """The suffix that names a file's format, in lower case: ".nex" for x.nex and for x.nex.gz."""
    stem, suffix = os.path.splitext(os.fspath(path or "").lower())
    return os.path.splitext(stem)[1] if suffix in _COMPRESSORS else suffix


@contextmanager
def replacing(path: Path | None) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block has ended well. None or "-" is standard output.

    A device, a pipe or an open descriptor is written to as it is. A suffix of .gz, .bz2 or .xz compresses.
    A failure of this output raises an `InputError` that names it. Other errors of the block pass unchanged.
    """
    label = "standard output" if path is None or str(path) == "-" else str(path)
    compression = path.suffix.lower() if path else ""
    if compression in (".zip", ".zst"):
        raise InputError("output can be compressed as .gz, .bz2 or .xz only", label)
    with ExitStack() as stack:
        with _blaming(label):
            descriptor = _descriptor(path)
            file = stack.enter_context(_open(path, descriptor))
            # A descriptor may be in append mode, where a seek has no effect on where the bytes go.
            seekable = descriptor is None and compression not in _COMPRESSORS and file.seekable()
            if compression in _COMPRESSORS:
                file = stack.enter_context(_COMPRESSORS[compression](file))
        try:
            yield cast(BinaryIO, _Output(file, label, seekable))
            with _blaming(label):
                file.flush()
        except BaseException as error:
            # Closing flushes. If that fails too, it must not hide the first error.
            with suppress(OSError):
                stack.__exit__(type(error), error, error.__traceback__)
            raise
        with _blaming(label):
            stack.close()


class _Output:
    """The part of a binary file that results need. Its errors name it."""

    def __init__(self, file: BinaryIO, label: str, seekable: bool) -> None:
        self._file, self._label, self._seekable = file, label, seekable
        self.name = getattr(file, "name", None)

    def write(self, data: bytes) -> int:
        with _blaming(self._label):
            return self._file.write(data)

    def seek(self, offset: int) -> int:
        with _blaming(self._label):
            return self._file.seek(offset)

    def tell(self) -> int:
        return self._file.tell()

    def seekable(self) -> bool:
        return self._seekable


@contextmanager
def _blaming(label: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}", label) from None


def _descriptor(path: Path | None) -> int | None:
    """The open descriptor that `path` stands for, as /dev/stderr and /dev/fd/3 do, by any chain of links."""
    if path is None or str(path) in ("-", "/dev/stdout"):
        return _STANDARD_OUTPUT
    folders = {os.path.realpath(folder) for folder in ("/dev/fd", "/proc/self/fd", "/proc/thread-self/fd")}
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) in folders:
            return int(path.name)
        if not os.path.islink(path):
            break
        path = path.parent / os.readlink(path)
    return None


def _open(path: Path | None, descriptor: int | None) -> AbstractContextManager[BinaryIO]:
    if path is None or descriptor == _STANDARD_OUTPUT:
        if sys.stdout is None or sys.stdout.closed:
            raise OSError(errno.EBADF, "it is closed")
        return nullcontext(sys.stdout.buffer)
    if descriptor is not None:
        # Opening the path again would empty the file behind the descriptor. Writing nothing tries it at once.
        os.write(descriptor, b"")
        return open(descriptor, "wb", closefd=False)
    if path.exists() and not path.is_file():
        return path.open("wb")
    return _draft_of(Path(os.path.realpath(path)))


@contextmanager
def _draft_of(target: Path) -> Iterator[BinaryIO]:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    draft = target.with_name(f".treemeans-{os.urandom(6).hex()}.part")
    _drafts[draft] = None
    try:
        _drafts[draft] = handle = io.FileIO(str(draft), "x")
        with io.BufferedWriter(handle) as file:
            yield file
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
        del _drafts[draft]


def discard_drafts() -> None:
    """Remove all unfinished files, for a process that is about to exit without unwinding."""
    for draft, handle in list(_drafts.items()):
        # Windows cannot remove a file that is open.
        with suppress(OSError):
            if handle is not None:
                handle.close()
        with suppress(OSError):
            draft.unlink()


def require_apart(outputs: Sequence[Path | None], inputs: Sequence[str]) -> None:
    """Refuse an output that would replace an input or another output. None is standard output, "-" standard input."""
    read = {_identity(sys.stdin if file == "-" else file) for source in inputs for file in files_in(source)}
    descriptors = [_descriptor(path) for path in outputs]
    streams = {_identity(sys.stdout if d == _STANDARD_OUTPUT else d) for d in descriptors if d is not None}
    taken: set[int | str] = set()
    for path, descriptor in zip(outputs, descriptors, strict=True):
        if path is None:
            continue
        # Were it not open now, a file of ours could take its number.
        if descriptor not in (None, _STANDARD_OUTPUT) and _identity(descriptor) is None:
            raise InputError("cannot be written: it is closed", str(path))
        identity = _identity(path) if str(path) != "-" and os.path.isfile(path) else None
        if identity and identity in read:
            raise InputError("this is an input, which the output would replace: choose another name", str(path))
        place = os.path.realpath(path) if descriptor is None else descriptor
        if place in taken or (identity and descriptor is None and identity in streams):
            raise InputError("two outputs have this name: give each its own", str(path))
        taken.add(place)


def _identity(file: Any) -> tuple[int, int] | None:
    """What tells the file behind a path, a descriptor or a stream from all others. None if there is no file."""
    try:
        status = os.stat(file if isinstance(file, str | int | Path) else file.fileno())
    except (OSError, ValueError, AttributeError, OverflowError):
        return None
    return status.st_dev, status.st_ino

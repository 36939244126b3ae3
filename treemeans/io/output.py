"""Files that are replaced whole or not at all."""

import errno
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from treemeans.errors import InputError

_drafts: set[Path] = set()


@contextmanager
def replacing(path: Path | None) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block has ended well. None or "-" is standard output."""
    try:
        if path is None or str(path) in ("-", "/dev/stdout"):
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif path.exists() and not path.is_file():
            with path.open("wb") as device:
                yield device
        else:
            with _draft_of(Path(os.path.realpath(path))) as file:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", str(path or "standard output")) from None


@contextmanager
def _draft_of(target: Path) -> Iterator[BinaryIO]:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    draft = target.with_name(f".treemeans-{os.urandom(6).hex()}.part")
    _drafts.add(draft)
    try:
        with draft.open("xb") as file:
            yield file
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        _drafts.remove(draft)
        draft.unlink(missing_ok=True)


def discard_drafts() -> None:
    """Remove all unfinished files, for a process that is about to exit without unwinding."""
    for draft in _drafts:
        draft.unlink(missing_ok=True)

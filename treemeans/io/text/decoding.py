"""From a path or a stream to chunks of text: compression, encodings and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import stat
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from treemeans.errors import InputError

CHUNK = 1 << 20
_ARCHIVES: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_UNREAD_ARCHIVES = {b"PK\x03\x04": "a zip archive", b"\x28\xb5\x2f\xfd": "compressed with zstd"}


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("treemeans-cp1252", _as_windows_1252)


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in head[:2]:
        return "utf-16-le" if head[0] else "utf-16-be"
    return "utf-8-sig"


def files_in(path: str) -> list[str]:
    """The visible files of a folder, in the order of their names. Any other path stands for itself."""
    if path == "-" or not os.path.isdir(path):
        return [path]
    try:
        with os.scandir(path) as entries:
            visible = [entry for entry in entries if entry.name[0] != "."]
        # A link to nothing is listed, so that reading it reports the trees that are missing.
        return sorted(entry.path for entry in visible if entry.is_file() or not os.path.exists(entry))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None


@dataclass
class Position:
    """The share of a file's bytes that have been read, or None for a stream; and whether they are compressed."""

    share: float | None = None
    compressed: bool = False


def chunks(path: str, position: Position | None = None) -> Iterator[str]:
    """The text of a file, or of standard input for "-". Bytes that are not UTF-8 are Windows-1252."""
    if path == "-" and sys.stdin is None:
        raise InputError("cannot be read: it is closed", "standard input")
    try:
        with ExitStack() as stack:
            stream: Any = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            stream = stream if hasattr(stream, "peek") else io.BufferedReader(stream)
            file, status = stream, None if path == "-" else os.fstat(stream.fileno())
            size = status.st_size if status and stat.S_ISREG(status.st_mode) and not path.startswith("/dev/") else 0
            for magic, archive in _ARCHIVES.items():
                if stream.peek(8).startswith(magic):
                    stream = stack.enter_context(archive.open(stream))
            if kind := _UNREAD_ARCHIVES.get(stream.peek(8)[:4]):
                raise InputError(f"this is {kind}: unpack it first", path)
            encoding = _encoding(stream.peek(8))
            errors = "treemeans-cp1252" if encoding == "utf-8-sig" else "strict"
            decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
            while True:
                data = stream.read(CHUNK)
                if position and size:
                    position.share, position.compressed = file.tell() / size, stream is not file
                text = decoder.decode(data, final=not data)
                if "\0" in text:
                    raise InputError("this is binary data, not a text file of trees", path)
                # Files that were joined together have byte-order marks inside.
                yield text.replace("\ufeff", "")
                if not data:
                    return
    except (OSError, EOFError, UnicodeError, lzma.LZMAError, zlib.error) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}", path) from None

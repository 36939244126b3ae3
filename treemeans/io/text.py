"""From a path or a stream to chunks of text: compression, encodings and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from treemeans.errors import InputError

CHUNK = 1 << 20
_ARCHIVES: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}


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


def chunks(path: str) -> Iterator[str]:
    """The text of a file, or of standard input for "-". Bytes that are not UTF-8 are Windows-1252."""
    try:
        with ExitStack() as stack:
            stream: Any = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            stream = stream if hasattr(stream, "peek") else io.BufferedReader(stream)
            for magic, archive in _ARCHIVES.items():
                if stream.peek(8).startswith(magic):
                    stream = stack.enter_context(archive.open(stream))
            encoding = _encoding(stream.peek(8))
            errors = "treemeans-cp1252" if encoding == "utf-8-sig" else "strict"
            decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
            while True:
                data = stream.read(CHUNK)
                text = decoder.decode(data, final=not data)
                if "\0" in text:
                    raise InputError("this is binary data, not a text file of trees", path)
                # Files that were joined together have byte-order marks inside.
                yield text.replace("\ufeff", "")
                if not data:
                    return
    except (OSError, EOFError, UnicodeError, lzma.LZMAError, zlib.error) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}", path) from None

"""Matrices that may be too large for memory, or for the disk."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import BinaryIO

import numpy as np

from treemeans.arrays import Floats
from treemeans.errors import InputError, option
from treemeans.io.limits import memory_room, size_in_words

# Up to so many bytes the limits are not read, which would take longer than a few hundred distances do.
SURE_TO_FIT = 1 << 20


def write_npy(file: BinaryIO, shape: tuple[int, int], tiles: Iterable[tuple[range, range, Floats]]) -> None:
    """Write a .npy file from tiles, each with its rows, its columns and its values. No tile is asked for in vain."""
    if not file.seekable():
        raise InputError("a .npy file is written out of order, so it cannot go to a pipe or be compressed")
    require_disk(file, shape, 8)
    np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": shape})
    start = file.tell()
    for down, across, values in tiles:
        for row, line in zip(down, np.ascontiguousarray(values, "<f8"), strict=True):
            file.seek(start + 8 * (row * shape[1] + across.start))
            file.write(line.data)


def require_disk(file: BinaryIO, shape: tuple[int, int], entry_bytes: float) -> None:
    """Refuse a matrix that will not fit on the disk that holds `file`, if that is a file with a name."""
    name, size = getattr(file, "name", None), shape[0] * shape[1] * entry_bytes
    if isinstance(name, str) and os.path.isfile(name) and size > (free := shutil.disk_usage(name).free):
        remedy = f"use fewer, with {option('thin')}"
        raise InputError(f"{_need(shape, size)}, but the disk has {size_in_words(free)} free: {remedy}")


def require_memory(shape: tuple[int, int], entry_bytes: float, remedy: str) -> None:
    """Refuse a matrix that is larger than the memory which this process may take."""
    size = shape[0] * shape[1] * entry_bytes
    if size > SURE_TO_FIT and size > (room := memory_room()).size:
        raise InputError(f"{_need(shape, size)}, which is more than {room.limit}: {remedy}")


@contextmanager
def within_memory(shape: tuple[int, int], entry_bytes: float, remedy: str) -> Iterator[None]:
    """Refuse a matrix beforehand, and also if the system refuses it in the block, by a limit that could not be seen."""
    require_memory(shape, entry_bytes, remedy)
    try:
        yield
    except MemoryError:
        need = _need(shape, shape[0] * shape[1] * entry_bytes)
        raise InputError(f"{need}, and the memory ran out: {remedy}") from None


def _need(shape: tuple[int, int], size: float) -> str:
    return f"{shape[0]:,} by {shape[1]:,} distances need {size_in_words(size)}"

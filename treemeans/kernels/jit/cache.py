"""Make numba's cache of machine code survive damage, and a disk that takes no more."""

import hashlib
import pickle
from contextlib import suppress
from typing import Any


class CheckedEntries:
    """The cache files of one kernel. An entry that cannot be read, or fails its checksum, counts as absent.

    numba itself checks nothing: it raises on a file that is cut short, and would run machine code that was altered.
    """

    def __init__(self, files: Any) -> None:
        self.files = files

    def load(self, key: Any) -> Any:
        """What was saved under `key`, or None."""
        # Unpickling damaged bytes can raise any exception.
        with suppress(Exception):
            if (entry := self.files.load(key)) is None:
                return None
            checksum, content = entry
            if checksum == hashlib.sha256(content).digest():
                # Two processes that save at once can give one file to two keys, so an entry holds its own.
                saved_key, data = pickle.loads(content)
                return data if saved_key == key else None
        self.flush()
        return None

    def save(self, key: Any, data: Any) -> None:
        """Keep `data` under `key`."""
        # A private name of numba. If it goes, saving fails, which `harden` allows for.
        from numba.core.serialize import dumps

        content = dumps((key, data))
        self.files.save(key, (hashlib.sha256(content).digest(), content))

    def flush(self) -> None:
        """Forget all entries, if the index can be written."""
        with suppress(OSError):
            self.files.flush()


def harden(cache: Any) -> None:
    """Check what a dispatcher's `cache` loads, and ignore a failure to save. The names used are private to numba."""
    if not hasattr(cache, "_cache_file"):
        return
    cache._cache_file, save = CheckedEntries(cache._cache_file), cache.save_overload

    def save_if_possible(signature: Any, compiled: Any) -> None:
        # Saving reads the index first, so a damaged one that could not be replaced raises here too.
        with suppress(Exception):
            save(signature, compiled)

    cache.save_overload = save_if_possible

"""How the report was asked for, and other commands with the same files and flags."""

import glob
import os
import shlex
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

# More files than this are given by a pattern, if one matches just those.
MOST_FILES_LISTED = 4


@dataclass(frozen=True)
class Call:
    """`flags` has, for each group of flags such as "reading", the words that were typed for each, by its name.

    From Python, neither the files nor how they were read is known. `python` is then the call itself.
    """

    files: Sequence[str] = ()
    flags: Mapping[str, Mapping[str, Sequence[str]]] = field(default_factory=dict)
    output: str = "report.html"
    python: str = ""

    @property
    def typed(self) -> str:
        """The command that made the page."""
        words = (word for group in self.flags.values() for words in group.values() for word in words)
        return self.python or shlex.join(["treemeans", "report", *self._paths, *words, "-o", self.output])

    def has(self, name: str) -> bool:
        """Whether that flag was given."""
        return any(name in group for group in self.flags.values())

    def command(
        self, name: str, *words: str, also: Collection[str] = (), without: Collection[str] = (), first: str = ""
    ) -> str:
        """Another command on the same trees, with more `words`. It may take one word `first`, before the files.

        It has the flags for reading, and those of the groups and names in `also`, but none that it is to be `without`.
        """
        kept = [
            word
            for group, flags in self.flags.items()
            for flag, typed in flags.items()
            if (group == "reading" or group in also or flag in also) and flag not in without
            for word in typed
        ]
        return " ".join(filter(None, ["treemeans", name, first, self._files, shlex.join([*kept, *words])]))

    def free(self, stem: str, suffix: str) -> str:
        """A name for an output that is not that of a file which this call reads or writes."""
        words: Iterable[str] = (word for group in self.flags.values() for words in group.values() for word in words)
        taken = {os.path.basename(word) for word in (*self.files, *words, self.output)}
        names = (stem + f"-{number}" * (number > 1) + suffix for number in range(1, len(taken) + 2))
        return next(name for name in names if name not in taken)

    @property
    def _paths(self) -> list[str]:
        # A name that starts like a flag must have been given after "--".
        return [f"./{file}" if file.startswith("-") and file != "-" else file for file in self.files]

    @property
    def _files(self) -> str:
        paths = self._paths
        # A shell may sort the files in another order, and weights go by the order.
        if len(paths) > MOST_FILES_LISTED and not self.has("weights"):
            head = _common_start(paths)
            tail = _common_start([path[len(head) :][::-1] for path in paths])[::-1]
            if sorted(glob.glob(f"{glob.escape(head)}*{glob.escape(tail)}")) == sorted(paths):
                return "*".join(shlex.quote(part) if part else "" for part in (head, tail))
        return shlex.join(paths) or "FILE..."


def _common_start(texts: list[str]) -> str:
    return os.path.commonprefix(texts)  # noqa: RUF071 (a pattern goes by characters, and not by folders)


def flags_of(group: Any) -> dict[str, list[str]]:
    """The flags that give a dataclass its values. Threads and schedulers change no result, and are left out."""
    flags = {}
    for name, default in ((one.name, one.default) for one in fields(group)):
        flag, value = f"--{name.replace('_', '-')}", getattr(group, name)
        if value == default or name in ("threads", "scheduler"):
            continue
        if isinstance(value, bool):
            flags[name] = [flag if value else f"--un{name}"]
        else:
            items = value if isinstance(value, list | tuple) else [value]
            flags[name] = [word for item in items for word in (flag, str(item))]
    return flags

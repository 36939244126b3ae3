"""Progress bars, as they are drawn on a terminal."""

import sys
from dataclasses import dataclass
from typing import Any


@dataclass(eq=False)
class Task:
    """A piece of work, of which `done` units are done. Its `total` is None if unknown."""

    label: str
    total: float | None = None
    done: float = 0.0


class Bars:
    """Bars at the foot of standard error, which leave no trace. Once erased they are not to be shown again."""

    def __init__(self) -> None:
        # Only now, since most commands end before any bar is due.
        from rich.console import Console
        from rich.progress import Progress

        console = Console(file=sys.stderr)
        self._rows: dict[Task, Any] = {}
        self._progress = Progress(
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            disable=not console.is_interactive,
        )

    def show(self, tasks: list[Task]) -> None:
        """Draw a bar for each of these tasks, in place of what was there."""
        for task in self._rows.keys() - tasks:
            self._progress.remove_task(self._rows.pop(task))
        for task in tasks:
            if task not in self._rows:
                self._rows[task] = self._progress.add_task(task.label, total=task.total, completed=int(task.done))
            self._progress.update(self._rows[task], description=task.label, completed=task.done)
        self._progress.start()
        self._progress.refresh()

    def erase(self) -> None:
        """Give the terminal back."""
        self._progress.live.stop()

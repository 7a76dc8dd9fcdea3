"""Progress on standard error: a bar on a terminal, and plain lines in a log."""

import datetime
import sys
import time

from ratecube.errors import counted

_LOG_INTERVAL_SECONDS = 10.0


class Progress:
    """Says nothing. Counts are in cells, and a finished part is a fraction of one."""

    def start(self, cells: int, workers: int) -> None:
        pass

    def advance(self, cells: float) -> None:
        pass

    def say(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)

    def stop(self) -> None:
        pass


class LogProgress(Progress):
    def start(self, cells: int, workers: int) -> None:
        self._total, self._done = cells, 0.0
        self._started = self._last_line = time.monotonic()
        self.say(f"Computing {cells:,} cells on {counted(workers, 'worker')}")

    def advance(self, cells: float) -> None:
        self._done += cells
        now = time.monotonic()
        share = min(self._done / self._total, 1.0)
        if share and now - self._last_line >= _LOG_INTERVAL_SECONDS:
            self._last_line = now
            left = datetime.timedelta(seconds=round((now - self._started) * (1 / share - 1)))
            self.say(f"{share:.0%} done, about {left} left")


class BarProgress(Progress):
    def __init__(self) -> None:
        from rich import console, progress

        self._bar = progress.Progress(console=console.Console(stderr=True), transient=True)

    def start(self, cells: int, workers: int) -> None:
        for earlier in self._bar.task_ids:
            self._bar.remove_task(earlier)
        label = f"{cells:,} cells on {counted(workers, 'worker')}"
        self._task = self._bar.add_task(label, total=cells)
        self._bar.start()

    def advance(self, cells: float) -> None:
        self._bar.advance(self._task, cells)

    def stop(self) -> None:
        self._bar.stop()

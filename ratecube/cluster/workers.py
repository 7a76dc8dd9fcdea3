"""The workers as the driver sees them: waiting for some, checking them, and sending the inputs."""

import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from distributed import Client, Future

from ratecube.cluster import tasks
from ratecube.errors import RunError
from ratecube.scenarios.plan import Work

NOTICE_SECONDS, LEAST_ANSWER_SECONDS = 10.0, 60.0


class Workers:
    """No call to the scheduler waits for ever."""

    how_to_get_some = "Start some"

    def __init__(self, client: Client, stall_seconds: float, say: Callable[[str], None]) -> None:
        self.client, self._stall_seconds, self._say = client, stall_seconds, say
        self.count = 0
        self.expected = 1  # worth a moment's wait, so that all get the inputs at once

    def _resize(self, tasks_left: int) -> None:
        """For a cluster whose workers come at our request."""

    def _ask(self, method: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        seconds = max(self._stall_seconds, LEAST_ANSWER_SECONDS)
        self._check_connection()
        try:
            return self.client.sync(
                lambda: method(*arguments, asynchronous=True, **options), callback_timeout=seconds
            )
        except TimeoutError:
            self._check_connection()
            raise RunError(f"The scheduler has not answered for {seconds:.0f} s.") from None

    async def _running_threads(self, asynchronous: bool) -> dict[str, int]:
        """A worker that has paused for lack of memory counts as none."""
        assert self.client.scheduler
        return dict(await self.client.scheduler.ncores_running())

    def _check_connection(self) -> None:
        if self.client.status != "running":
            raise RunError("The connection to the scheduler was lost.")

    def threads(self, tasks_left: int) -> int:
        """The cluster's number of worker threads, once it has any."""
        started, noticed = time.monotonic(), False
        while True:
            self._resize(tasks_left)
            try:
                by_worker = self._ask(self._running_threads)
            except (OSError, CancelledError):
                raise RunError("The connection to the scheduler was lost.") from None
            waited = time.monotonic() - started
            if by_worker and (self.count or len(by_worker) >= self.expected or waited > 5):
                self.count = len(by_worker)
                return int(sum(by_worker.values()))
            if waited > self._stall_seconds and not by_worker:
                raise RunError(
                    f"The cluster has had no workers for {self._stall_seconds:g} s. "
                    f"{self.how_to_get_some}, or raise stall_seconds under [cluster]."
                )
            if waited > NOTICE_SECONDS and not noticed:
                self._say(f"The cluster has no workers. Waiting up to {self._stall_seconds:g} s.")
                noticed = True
            time.sleep(min(0.01 + waited / 50, 0.5))

    def check(self, target: tasks.Target) -> None:
        """Name the unfit ones before any work. Tasks check those that join later."""
        answers = self._ask(self.client.run, tasks.probe, target, on_error="return")
        faults = [
            f"Worker {address} {_fault(answer, target)}"
            for address, answer in sorted(answers.items())
            if answer is not None and not isinstance(answer, OSError)
        ]
        if faults:
            more = [f"So do {len(faults) - 5:,} more."] * (len(faults) > 5)
            raise RunError("\n".join(faults[:5] + more))

    def scatter(self, work: Work) -> Future[Work] | None:
        """None if a worker died on the way."""
        try:
            scattered: list[Future[Work]] = self._ask(
                self.client.scatter, [work], broadcast=True, hash=False
            )
        except (OSError, CancelledError, KeyError, ValueError, AssertionError):
            return None
        return scattered[0]


def _fault(error: BaseException, target: tasks.Target) -> str:
    if isinstance(error, tasks.UnfitWorkerError):
        return str(error)
    if isinstance(error, RunError | ValueError):
        return f"cannot see the store: {error}"
    return f"lacks ratecube {target.version} ({type(error).__name__}: {error}). Install it there."

"""Disk work on a thread, where it may block for as long as it likes."""

import threading
import time
from collections.abc import Callable

PERIOD_S = 1.0


class Chore(threading.Thread):
    """Calls `work` once a second, and `last_work` when told to finish. A stuck disk cannot hold up the exit."""

    def __init__(self, work: Callable[[], None], last_work: Callable[[], None]) -> None:
        super().__init__(daemon=True)
        self._work, self._last_work = work, last_work
        self.finish = threading.Event()

    def run(self) -> None:
        due = time.monotonic()
        while not self.finish.wait(max(0.0, due - time.monotonic())):
            due = time.monotonic() + PERIOD_S
            self._work()
        self._last_work()

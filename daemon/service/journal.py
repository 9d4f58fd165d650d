"""Lines for the terminal or the systemd journal."""

import logging
import os
import sys
import threading
from collections import Counter
from contextlib import suppress
from queue import Full, Queue

from ...protocol.topics import Payload

REPEATS = 2  # of one text in a period; a flapping cable's further ones are summed up at its end
PERIOD_S = 60
MAX_WAITING_LINES = 200
_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "fault": logging.ERROR}
_SYSLOG_PRIORITIES = {logging.INFO: 6, logging.WARNING: 4}

log = logging.getLogger("reckond")


class Journal:
    """Says events without flooding. Those held back follow in the order last seen, so the last word is true."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._held: dict[str, int] = {}  # text -> level, the latest last
        self._period = 0.0

    def event(self, event: Payload) -> None:
        text, level = event["text"], _LEVELS[event["severity"]]
        self._counts[text] += 1
        if self._counts[text] <= REPEATS:
            log.log(level, text)
        else:
            self._held.pop(text, None)
            self._held[text] = level

    def each_second(self, t: float) -> None:
        if t // PERIOD_S != self._period:
            for text, level in self._held.items():
                log.log(level, f"{text} ({self._counts[text]} times in a minute)")
            self._counts, self._held, self._period = Counter(), {}, t // PERIOD_S


class StandardError(logging.Handler):
    """Writes on a thread, because a terminal or pipe that nobody reads would otherwise stop the daemon.

    The thread goes straight to the descriptor: stuck inside `sys.stderr`, it would hold a lock that the exit needs.
    """

    def __init__(self) -> None:
        super().__init__()
        self._lines: Queue[str] = Queue(MAX_WAITING_LINES)
        self._is_syslog = "JOURNAL_STREAM" in os.environ
        self.setFormatter(logging.Formatter("%(message)s" if self._is_syslog else "%(asctime)s %(message)s", "%X"))
        threading.Thread(target=self._write_lines, daemon=True).start()

    @property
    def is_written(self) -> bool:
        return not self._lines.unfinished_tasks

    def emit(self, record: logging.LogRecord) -> None:
        priority = f"<{_SYSLOG_PRIORITIES.get(record.levelno, 3)}>" if self._is_syslog else ""
        with suppress(Full):  # events are also published and logged
            self._lines.put_nowait(f"{priority}{self.format(record)}\n")

    def _write_lines(self) -> None:
        while line := self._lines.get():
            if sys.stderr:
                with suppress(OSError):
                    os.write(sys.stderr.fileno(), line.encode(errors="backslashreplace"))
            self._lines.task_done()

"""Lines for the terminal or the systemd journal."""

import logging
import os
from contextlib import suppress
from logging.handlers import QueueHandler, QueueListener
from math import inf
from queue import Full, Queue

from ...protocol.topics import Payload

REPEAT_S = 60  # a flapping cable says the same thing only this often
MAX_WAITING_LINES = 200
_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "fault": logging.ERROR}
_SYSLOG_PRIORITIES = {logging.INFO: 6, logging.WARNING: 4}


class Journal:
    """Writes on a thread, because a terminal or pipe that nobody reads would otherwise stop the daemon."""

    def __init__(self) -> None:
        self._lines: Queue[logging.LogRecord] = Queue(MAX_WAITING_LINES)
        stream = logging.StreamHandler()
        stream.setFormatter(
            _Syslog() if "JOURNAL_STREAM" in os.environ else logging.Formatter("%(asctime)s %(message)s", "%X")
        )
        QueueListener(self._lines, stream).start()
        logging.basicConfig(level=logging.INFO, format="%(message)s", handlers=[_Dropping(self._lines)])
        self._said_t: dict[str, float] = {}

    @property
    def is_written(self) -> bool:
        return not self._lines.unfinished_tasks

    def say(self, text: str) -> None:
        logging.getLogger("reckond").info(text)

    def event(self, event: Payload) -> None:
        t, text = event["t"], event["text"]
        if t - self._said_t.get(text, -inf) >= REPEAT_S:
            self._said_t = {said: when for said, when in self._said_t.items() if t - when < REPEAT_S} | {text: t}
            logging.getLogger("reckond").log(_LEVELS[event["severity"]], text)


class _Dropping(QueueHandler):
    def enqueue(self, record: logging.LogRecord) -> None:
        with suppress(Full):  # events are also published and logged
            super().enqueue(record)


class _Syslog(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return f"<{_SYSLOG_PRIORITIES.get(record.levelno, 3)}>{super().format(record)}"

"""Where trips come from: a log's own track, or any other recording after a replay."""

import math
import sys
from collections.abc import Collection, Iterator
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from ....protocol.records import Record
from ....protocol.topics import Message
from ...config.load import default_state_dir
from ...errors import UserError
from ...files.recording import is_log, read_records
from ...storage.reader import find_segments, read_entries, read_messages
from ...storage.recorder import DRIVING_PERIODS_S
from ..replay import replay_records
from .survey import Survey, survey
from .window import Window


class Source:
    """Can be read any number of times, so that nobody need hold it in memory."""

    def __init__(self, paths: list[Path] | None) -> None:
        self.paths = paths or [default_state_dir() / "log"]
        if not paths and not self.paths[0].is_dir():
            raise UserError(f"there is no log at {self.paths[0]} yet: `reckond run` writes it, or name another")
        self._is_log = all(map(is_log, self.paths))

    def __str__(self) -> str:
        return ", ".join(map(str, self.paths))

    def survey(self) -> Survey:
        topics = ["nav", "start"]
        if not self._is_log:
            return survey(self._replayed(topics))
        with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as progress:
            segments = progress.track(find_segments(self.paths), description="Reading the log")
            return survey(message for segment in segments for message in read_messages([segment], topics))

    def messages(self, topics: Collection[str], window: Window) -> Iterator[Message]:
        messages = read_messages(self._segments(window), topics) if self._is_log else self._replayed(topics)
        return window.messages(messages)

    def records(self, window: Window) -> Iterator[Record]:
        return window.records(read_records(self._segments(window) if self._is_log else self.paths))

    def _segments(self, window: Window) -> list[Path]:
        """From the one in which the window starts. Decoding all the earlier ones could take hours."""
        segments = find_segments(self.paths)
        if math.isfinite(window.start_t):
            for index in reversed(range(len(segments))):
                first = next(read_entries([segments[index]]), None)
                if first and first[1] / 1e9 <= window.start_t:
                    return segments[index:]
        return segments

    def _replayed(self, topics: Collection[str]) -> Iterator[Message]:
        """As sparse as a log would have kept them."""
        last_period: dict[str, float] = {}
        for topic, payload in replay_records(read_records(self.paths)):
            if topic in DRIVING_PERIODS_S:
                period = payload["t"] // DRIVING_PERIODS_S[topic]
                if period == last_period.get(topic):
                    continue
                last_period[topic] = period
            if topic in topics:
                yield topic, payload

"""What goes into the log, and where segments begin.

Driving, everything is logged. Parked, entries wait in memory for a while, and all but a line a minute are then thrown
away. When the vehicle moves off, the waiting entries open the next segment, so the log has the start of every drive.
"""

from collections import deque

from ...protocol.entries import CHECKPOINT, EVENT, LOG_VERSION, START, TOPIC_CHANNELS, Entry, json_entry
from ...protocol.topics import Payload
from ..config.log import LogSettings
from ..pipeline.engine import Engine
from . import checkpoint
from .log import MAX_QUEUED_BYTES, Log
from .upkeep import MB

DRIVING_PERIODS_S = {"nav": 1.0, "health": 10.0}
PARKED_PERIOD_S = 60
PARKED_SEGMENT_S = 86_400
LEAD_IN_S = 10  # a drive's log starts between once and twice this long before it is noticed
MOVING_AFTER_S = 5  # longer than a slammed door or a passing lorry
RETRY_S = 2
MAX_SEGMENT_BYTES = 64 * MB  # before compression
SEGMENTS_PER_CAP = 8


class Pacer:
    """Picks the published messages that the log of a drive keeps."""

    def __init__(self) -> None:
        self._periods: dict[str, float] = {}

    def admits(self, topic: str, payload: Payload) -> bool:
        if topic not in DRIVING_PERIODS_S:
            return True
        last, self._periods[topic] = self._periods.get(topic), payload["t"] // DRIVING_PERIODS_S[topic]
        return self._periods[topic] != last


class Recorder:
    def __init__(self, log: Log, settings: LogSettings, t_ns: int, engine: Engine) -> None:
        self._log, self._settings = log, settings
        self._max_segment_bytes = min(MAX_SEGMENT_BYTES, settings.max_size_mb * MB / SEGMENTS_PER_CAP)
        self._waiting: deque[list[Entry]] = deque()  # while parked; each list starts with a checkpoint
        self._pacer = Pacer()
        self._kept_minute: dict[int, int] = {}
        self._segment_ns = self._moved_ns = t_ns
        self._segment_bytes = self._stirring_s = 0
        self.begin(t_ns, engine, "start")

    @property
    def is_parked(self) -> bool:
        return bool(self._waiting)

    def add(self, entry: Entry) -> None:
        if self._waiting:
            self._waiting[-1].append(entry)
        else:
            self._segment_bytes += len(entry[2])
            self._log.append(entry)

    def note(self, t_ns: int, topic: str, payload: Payload) -> None:
        """Log a published message, if one of its topic is due."""
        if topic in TOPIC_CHANNELS and self._pacer.admits(topic, payload):
            self.add(json_entry(TOPIC_CHANNELS[topic], t_ns, payload))

    def each_second(self, t_ns: int, engine: Engine) -> None:
        self._stirring_s = self._stirring_s + 1 if engine.pipeline.stirring else 0
        if self._stirring_s >= MOVING_AFTER_S:
            self._moved_ns = t_ns
        should_park = (t_ns - self._moved_ns) / 1e9 >= self._settings.parked_after_s
        if should_park:
            self._stay_parked(t_ns, engine)
        elif self._waiting:
            self._move_off()
        elif self._can_resume(t_ns):
            self.begin(t_ns, engine, "gap")
        elif not self._log.is_broken and (
            self._age_s(t_ns) >= self._settings.segment_s or self._segment_bytes >= self._max_segment_bytes
        ):
            self.begin(t_ns, engine, "rotation")

    def begin(self, t_ns: int, engine: Engine, cause: str) -> None:
        """Open a segment that can be replayed alone."""
        self.flush()
        self._start(t_ns, {"cause": cause, **engine.description()})
        self._log.append((CHECKPOINT, t_ns, checkpoint.dump(engine)))

    def flush(self) -> None:
        while self._waiting:
            self._thin_out(self._waiting.popleft())

    def _start(self, t_ns: int, description: Payload) -> None:
        self._segment_ns, self._segment_bytes = t_ns, 0
        self._log.append(json_entry(START, t_ns, {"version": LOG_VERSION, "t": t_ns / 1e9, **description}))

    def _age_s(self, t_ns: int) -> float:
        return (t_ns - self._segment_ns) / 1e9

    def _can_resume(self, t_ns: int) -> bool:
        log = self._log
        return log.is_broken and log.queued_bytes < MAX_QUEUED_BYTES / 2 and self._age_s(t_ns) >= RETRY_S

    def _stay_parked(self, t_ns: int, engine: Engine) -> None:
        if not self._waiting:
            self._start(t_ns, {"cause": "parked"})
        elif (t_ns - self._waiting[-1][0][1]) / 1e9 < LEAD_IN_S:
            return
        self._waiting.append([(CHECKPOINT, t_ns, checkpoint.dump(engine))])
        if len(self._waiting) > 2:
            oldest = self._waiting.popleft()
            oldest_ns = oldest[0][1]
            if self._can_resume(oldest_ns) or self._age_s(oldest_ns) >= PARKED_SEGMENT_S:
                self._start(oldest_ns, {"cause": "parked"})
            self._thin_out(oldest)

    def _thin_out(self, entries: list[Entry]) -> None:
        for entry in entries:
            channel, minute = entry[0], entry[1] // (PARKED_PERIOD_S * 10**9)
            if channel == EVENT or (channel in TOPIC_CHANNELS.values() and minute != self._kept_minute.get(channel)):
                self._kept_minute[channel] = minute
                self._log.append(entry)

    def _move_off(self) -> None:
        (_, t_ns, state), *entries = self._waiting.popleft()
        while self._waiting:
            entries += self._waiting.popleft()[1:]
        engine = checkpoint.load(state)
        assert engine is not None
        self.begin(t_ns, engine, "moved")
        for entry in entries:
            self.add(entry)

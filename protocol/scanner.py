"""Finds the frames of every family in a stream of bytes that may hold anything.

Each place where some family's frame could start is a candidate. A candidate that passes its check is consumed whole,
so that nothing inside it is mistaken for another frame. One that fails costs a single byte, so that a frame which
begins inside it is still found. An unfinished candidate holds up what follows it, for at most the longest frame of its
family. The result is therefore the same however the stream is cut into reads.

Rubbish passes a weak check now and then. Such a family's frames are held back until several have come close together,
and it must prove itself again after a long run of rubbish.
"""

import re
import struct
from collections.abc import Sequence
from functools import cache

from .family import Family, Reading

LONGEST_START = 32  # bytes that a family's `start` may need to see
CLOSE_TOGETHER = 1024  # bytes of rubbish between two frames
LINE_ENDS = b"\r\n"


class Scanner:
    def __init__(self, families: Sequence[type[Family]]) -> None:
        self.frames = 0
        self.bad_frames = 0
        self.skipped_bytes = 0  # line ends aside
        self.protocols: list[str] = []
        self._families = [family() for family in families]
        self._likely = self._families[0]
        self._unread = b""
        self._runs = {family.name: _Run() for family in families if family.confirmations > 1}

    def feed(self, data: bytes) -> list[Reading]:
        return self._scan(self._unread + data, ended=False)

    def flush(self) -> list[Reading]:
        """The stream broke off or ended: give up waiting, and read what can be read."""
        readings = self._scan(self._unread + b"\n", ended=True)  # a last sentence may lack only its line end
        for family in self._families:
            if run := self._runs.get(family.name):
                if not self.skipped_bytes:  # with no rubbish at all, chance has had no part
                    for frame in run.held:
                        readings += self._accept(family, frame)
                self._runs[family.name] = _Run()
        return readings

    def _scan(self, buffer: bytes, ended: bool) -> list[Reading]:
        readings: list[Reading] = []
        family, length = self._likely, len(buffer)
        at = accounted = 0
        while at < length:
            if not family.start.match(buffer, at):
                found = _any_start(tuple(map(type, self._families))).search(buffer, at)
                if not found:
                    at = length if ended else max(at, length - LONGEST_START)
                    break
                at = found.start()
                family = next(family for family in self._families if family.start.match(buffer, at))
            end = at + family.size(buffer, at)
            if end > length and not ended:
                break
            if not at < end <= length:
                at += 1
            elif family.is_intact(frame := buffer[at:end]):
                if accounted < at:
                    self._skip(buffer[accounted:at])
                readings += self._accept(family, frame) if family.confirmations == 1 else self._confirm(family, frame)
                at = accounted = end
            else:
                self.bad_frames += family.confirmations == 1 or family.name in self.protocols
                at += 1
        if accounted < at:
            self._skip(buffer[accounted:at])
        self._likely, self._unread = family, buffer[at:]
        return readings

    def _skip(self, rubbish: bytes) -> None:
        self.skipped_bytes += len(rubbish.translate(None, LINE_ENDS))

    def _accept(self, family: Family, frame: bytes) -> Sequence[Reading]:
        try:
            readings = family.decode(frame)
        except (ValueError, LookupError, struct.error):
            self.bad_frames += 1
            return ()
        self.frames += 1
        if family.name not in self.protocols:
            self.protocols.append(family.name)
        return readings

    def _confirm(self, family: Family, frame: bytes) -> Sequence[Reading]:
        run = self._runs[family.name]
        if self.skipped_bytes - run.skipped_before > CLOSE_TOGETHER:
            self.skipped_bytes += sum(map(len, run.held))
            run = self._runs[family.name] = _Run()
        run.skipped_before = self.skipped_bytes
        if run.confirmed:
            return self._accept(family, frame)
        run.held.append(frame)
        if len(run.held) < family.confirmations:
            return ()
        held, run.held, run.confirmed = run.held, [], True
        return [reading for frame in held for reading in self._accept(family, frame)]


class _Run:
    """Frames of a weakly checked family that came close together."""

    def __init__(self) -> None:
        self.held: list[bytes] = []
        self.confirmed = False
        self.skipped_before = 0  # the scanner's count at the latest of them


@cache
def _any_start(families: tuple[type[Family], ...]) -> re.Pattern[bytes]:
    return re.compile(b"|".join(family.start.pattern for family in families))

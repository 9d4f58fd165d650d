"""Merges what a receiver says about one instant, in any number of messages, into one fix.

Messages belong together while they name the same time of day. No message marks the end of an epoch, and waiting for
the next one would make every fix a whole epoch late. So the merger learns which parts the receiver sends, and releases
the fix as soon as they are in. It expects a part that came in two of the last three epochs at the same fraction of the
second, which copes with a lost sentence and with a receiver that sends some sentences only on the whole second.
"""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from .family import Gives, Report
from .records import Fix

DAY_S = 86400
GPS_ERA_DAYS = 1024 * 7  # the week number wraps after this
SAME_EPOCH_S = 0.011  # NMEA rounds to hundredths, where UBX gives nanoseconds
PHASES = 20  # fractions of a second that are told apart
ACCURACY_LIFE_S = 5.0  # for a receiver that states its accuracy less often than its position

_EVERYTHING = int(Gives.EVERYTHING)
_UNIX_DAY_ZERO = date(1970, 1, 1).toordinal()


@dataclass(slots=True)
class Epoch:
    fix: Fix
    time_of_day_s: float | None
    arrival: float  # of its first message


class EpochMerger:
    def __init__(self) -> None:
        self._parts = Report(0)  # of the epoch in progress
        self._arrival = 0.0
        self._fix_rank = 0
        self._released = False
        self._expected = _EVERYTHING
        self._history = [(_EVERYTHING,) * 3] * PHASES
        self._accuracy: tuple[float, float] | None = None  # the latest stated, and its time of day
        self._hdop: float | None = None
        self._utc_s: float | None = None  # of the latest fix

    def add(self, report: Report, arrival: float) -> list[Epoch]:
        done = []
        if self._begins_epoch(report):
            done = self.flush()
            self._begin(report.time_of_day_s, arrival)
        self._merge(report)
        if not self._expected & ~self._parts.gives:
            done += self.flush()
        return done

    def flush(self) -> list[Epoch]:
        """Release the epoch in progress as it stands."""
        parts, fix = self._parts, self._parts.fix
        if fix is None or self._released:
            return []
        self._released = True
        fix.velocity_ne = fix.velocity_ne or parts.velocity_ne
        fix.hdop = fix.hdop or self._hdop
        if parts.time_of_day_s is not None:
            fix.sigma_m = fix.sigma_m or self._recent_accuracy(parts.time_of_day_s)
            fix.utc_s = self._utc_s = self._utc(parts.day, parts.time_of_day_s)
        return [Epoch(fix, parts.time_of_day_s, self._arrival)]

    def _begins_epoch(self, report: Report) -> bool:
        new, current = report.time_of_day_s, self._parts.time_of_day_s
        if new is None:  # only a repeated position shows that time has moved on
            return bool(report.gives & Gives.POSITION) and (
                current is not None or self._parts.gives & report.gives == report.gives
            )
        return current is None or abs(new - current) > SAME_EPOCH_S

    def _begin(self, time_of_day_s: float | None, arrival: float) -> None:
        ended = _phase(self._parts.time_of_day_s)
        if self._parts.gives:
            self._history[ended] = (*self._history[ended][1:], self._parts.gives)
        a, b, c = self._history[_phase(time_of_day_s)]
        self._expected = a & b | a & c | b & c
        self._parts = Report(0, time_of_day_s)
        self._arrival, self._fix_rank, self._released = arrival, 0, False

    def _merge(self, report: Report) -> None:
        parts = self._parts
        parts.gives |= report.gives
        if report.fix and report.gives > self._fix_rank:
            parts.fix, self._fix_rank = report.fix, report.gives
        # A velocity with no time on it may belong to the next epoch, so it never replaces another.
        if report.velocity_ne and (report.time_of_day_s is not None or not parts.velocity_ne):
            parts.velocity_ne = report.velocity_ne
        if report.day is not None:
            parts.day = report.day
        if report.hdop:
            self._hdop = report.hdop
        if report.sigma_m and parts.time_of_day_s is not None:
            self._accuracy = report.sigma_m, parts.time_of_day_s
        if self._released and report.day is not None and parts.time_of_day_s is not None:
            self._utc_s = self._utc(report.day, parts.time_of_day_s)  # too late for this fix, but not for the next

    def _recent_accuracy(self, time_of_day_s: float) -> float | None:
        if self._accuracy and (time_of_day_s - self._accuracy[1]) % DAY_S <= ACCURACY_LIFE_S:
            return self._accuracy[0]
        return None

    def _utc(self, day: int | None, time_of_day_s: float) -> float | None:
        if self._utc_s is None:
            return None if day is None else day * DAY_S + time_of_day_s
        nearest_day = round((self._utc_s - time_of_day_s) / DAY_S)  # carries the date over midnight
        if day is None:
            day = nearest_day
        elif abs(day + GPS_ERA_DAYS - nearest_day) <= 1:
            day += GPS_ERA_DAYS
        return day * DAY_S + time_of_day_s


@lru_cache(maxsize=4)
def unix_day(year: int, month: int, day: int) -> int | None:
    """None for a date that does not exist, which is no reason to lose a position."""
    try:
        return date(year, month, day).toordinal() - _UNIX_DAY_ZERO
    except (ValueError, OverflowError):
        return None


def _phase(time_of_day_s: float | None) -> int:
    return round((time_of_day_s or 0.0) * PHASES) % PHASES

"""Merges what a receiver says about one instant, in any number of messages, into one fix.

A position with a new time of day begins an epoch; other messages cannot, since their times are often rounded or stale.
No message marks the end, and waiting for the next epoch would make every fix a whole epoch late. So the merger learns
which parts the receiver sends, and releases the fix as soon as they are in. It expects a part that came in two of the
last three epochs at the same fraction of the second, which copes with a lost sentence and with a receiver that sends
some sentences only on the whole second.
"""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from math import remainder

from .family import Gives, Report
from .records import Fix

DAY_S = 86400
GPS_ERA_DAYS = 1024 * 7  # the week number wraps after this
SAME_EPOCH_S = 0.008  # NMEA rounds to hundredths, where UBX gives nanoseconds
PHASES = 20  # fractions of a second that are told apart
ACCURACY_LIFE_S = 5.0  # for a receiver that states its accuracy less often than its position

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
        self._expected = Gives.EVERYTHING
        self._history = [(Gives.EVERYTHING,) * 3] * PHASES
        self._previous_s: float | None = None  # the time of day of the fix before this epoch
        self._accuracy: tuple[float, float] | None = None  # the latest stated, and its time of day
        self._hdop: float | None = None
        self._utc_s: float | None = None  # the latest known

    def add(self, report: Report, arrival: float) -> list[Epoch]:
        done = []
        if self._belongs(report):
            self._merge(report)
        elif report.gives & Gives.POSITION and not _same_time(report.time_of_day_s, self._previous_s):
            done = self.flush()
            self._begin(report.time_of_day_s, arrival)
            self._merge(report)
        self._remember(report)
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
            if self._utc_s is not None:
                fix.utc_s = self._utc_s = _nearest_day(self._utc_s, parts.time_of_day_s) * DAY_S + parts.time_of_day_s
        return [Epoch(fix, parts.time_of_day_s, self._arrival)]

    def _belongs(self, report: Report) -> bool:
        if report.time_of_day_s is not None:
            return _same_time(report.time_of_day_s, self._parts.time_of_day_s)
        if not report.gives & Gives.POSITION:
            return True
        # Among positions with no time, only a repeat of the same kind shows that time has moved on.
        heard = self._parts.gives
        return self._parts.time_of_day_s is None and bool(heard & Gives.POSITION and report.gives & ~heard)

    def _begin(self, time_of_day_s: float | None, arrival: float) -> None:
        ended = self._parts
        if ended.gives & Gives.POSITION:
            phase = _phase(ended.time_of_day_s)
            self._history[phase] = (*self._history[phase][1:], ended.gives)
        a, b, c = self._history[_phase(time_of_day_s)]
        self._expected = a & b | a & c | b & c
        self._previous_s = ended.time_of_day_s if ended.fix else None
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

    def _remember(self, report: Report) -> None:
        """What outlives an epoch, and so need not be waited for."""
        if report.hdop:
            self._hdop = report.hdop
        time_of_day_s = self._parts.time_of_day_s if report.time_of_day_s is None else report.time_of_day_s
        if time_of_day_s is None:
            return
        if report.sigma_m:
            self._accuracy = report.sigma_m, time_of_day_s
        if report.day is not None and self._parts.fix:  # with no fix, a date may be made up
            day = report.day
            if self._utc_s is not None and abs(day + GPS_ERA_DAYS - _nearest_day(self._utc_s, time_of_day_s)) <= 1:
                day += GPS_ERA_DAYS
            self._utc_s = day * DAY_S + time_of_day_s

    def _recent_accuracy(self, time_of_day_s: float) -> float | None:
        if self._accuracy and abs(remainder(time_of_day_s - self._accuracy[1], DAY_S)) <= ACCURACY_LIFE_S:
            return self._accuracy[0]
        return None


def _same_time(one_s: float | None, other_s: float | None) -> bool:
    return one_s is not None and other_s is not None and abs(one_s - other_s) <= SAME_EPOCH_S


def _nearest_day(utc_s: float, time_of_day_s: float) -> int:
    """This carries a date over midnight."""
    return round((utc_s - time_of_day_s) / DAY_S)


@lru_cache(maxsize=4)
def unix_day(year: int, month: int, day: int) -> int | None:
    """None for a date that does not exist, which is no reason to lose a position."""
    try:
        return date(year, month, day).toordinal() - _UNIX_DAY_ZERO
    except (ValueError, OverflowError):
        return None


def _phase(time_of_day_s: float | None) -> int:
    return round((time_of_day_s or 0.0) * PHASES) % PHASES

"""When each sample was taken, from the device's ticks and the times at which batches of samples arrived.

Arrival is always late, by an amount that varies from one batch to the next. The true times lie on a line against the
ticks. Its slope comes from a decaying regression of arrival on ticks. Its offset comes from the least delayed of the
recent batches, since delay has a floor but no ceiling. The times handed out follow that line by slewing, so their
spacing stays true while the estimate moves.

They step only across a real gap: when a batch is far too late and the ticks cannot vouch for it, because they are a
mere count or have just restarted. The line then keeps its slope and takes a new offset. Gaps in quick succession mean
that the slope itself is wrong, as after a change of rate, and it is learned afresh.
"""

from collections import deque
from math import exp, inf

from .ticks import TickUnwrapper

MEMORY_S = 60.0  # of the slope
WINDOW = 48  # batches in which the least delay is sought
JITTER_S = 0.01  # of a typical arrival; sets the weight of what is known beforehand
MARGIN_S = 0.008  # times are kept this far below the least delay seen, so that a new record needs no step
FIRST_MARGIN_S = 0.04  # more, shared among the batches seen so far
SETTLING_S = 1.0
FASTEST_SLEW = 0.02
LARGEST_SLEW_S = 0.0004  # per sample
LARGEST_SLEWED_ERROR_S = 0.06
SHORTEST_GAP_S = 0.075
LONGEST_BACKLOG_S = 2.0  # ticks that run further ahead of the host clock have jumped
UPSETS_TO_RELEARN = 3.0
UPSET_MEMORY_S = 2.0
SHORTEST_STEP_S = 1e-6


class SampleClock:
    """`tick_s` is the expected length of a tick, and `tolerance` its relative error: None where ticks are a count."""

    def __init__(self, tick_s: float, tolerance: float | None, after: float = -inf) -> None:
        self.latest = after  # the last time handed out
        self._counts = tolerance is None
        self._prior = (tick_s, (JITTER_S / tolerance / tick_s) ** 2 if tolerance else 1e-3)
        self._line = _Slope(*self._prior)
        self._ticks = TickUnwrapper(1.0 if self._counts else JITTER_S / tick_s)
        self._recent: deque[tuple[float, float]] = deque(maxlen=WINDOW)  # ticks and arrival of each batch's last sample
        self._worst_delay_s = 0.0
        self._upsets = 0.0

    def times(self, ticks: list[float], arrival: float) -> list[float]:
        """For one batch. They rise strictly, and are no later than `arrival` unless that leaves no room to rise."""
        began, breaks = self._ticks.elapsed, self._ticks.breaks
        waited_s = max(arrival - self._recent[-1][1], 0.0) if self._recent else 0.0
        longest_step = inf if self._counts else (waited_s * 1.1 + LONGEST_BACKLOG_S) / self._line.slope
        elapsed = [self._ticks.advance(tick, longest_step) for tick in ticks]
        span = elapsed[-1] - began

        self._upsets *= exp(-waited_s / UPSET_MEMORY_S)
        fresh = not self._recent or self._is_gap(
            span, arrival, vouched=not self._counts and breaks == self._ticks.breaks
        )
        if fresh:
            self._restart()
        target = self._observe(elapsed[-1], arrival, waited_s)

        slope, start = self._line.slope, self.latest
        error = target - (start + slope * span)
        if fresh or error > LARGEST_SLEWED_ERROR_S:
            end, start = target, max(start, target - slope * (span or 1.0))
        else:
            limit = min(FASTEST_SLEW * slope * span, LARGEST_SLEW_S * len(ticks))
            end = start + slope * span + max(-limit, min(limit, error * min(slope * span / SETTLING_S, 1.0)))
            if end > arrival:
                end = max(target, (start + arrival) / 2)
                self._upset()
        self.latest = end = max(end, start + SHORTEST_STEP_S * len(ticks))
        scale = (end - start) / (span or 1.0)
        return [end - (elapsed[-1] - tick) * scale for tick in elapsed]

    def _is_gap(self, span: float, arrival: float, vouched: bool) -> bool:
        delay_s = arrival - (self.latest + self._line.slope * span)
        if not vouched and len(self._recent) > 3 and delay_s > max(SHORTEST_GAP_S, 1.3 * self._worst_delay_s):
            return True
        self._worst_delay_s = max(delay_s, self._worst_delay_s * (1 - 0.2 / WINDOW))
        return False

    def _restart(self) -> None:
        self._recent.clear()
        self._line.lift_pen()
        self._upset()

    def _upset(self) -> None:
        self._upsets += 1.0
        if self._upsets > UPSETS_TO_RELEARN and self._line.age_s > UPSET_MEMORY_S:
            self._line = _Slope(self._line.slope, self._prior[1])
            self._upsets = 0.0

    def _observe(self, tick: float, arrival: float, waited_s: float) -> float:
        """Take in a batch, and return the best estimate of its last sample's time."""
        self._line.add(tick, arrival, waited_s)
        self._recent.append((tick, arrival))
        slope = self._line.slope
        earliest = min([seen + slope * (tick - then) for then, seen in self._recent])
        return earliest - MARGIN_S - FIRST_MARGIN_S / len(self._recent)


class _Slope:
    """A decaying regression, pooled over stretches that share a slope but not an offset."""

    def __init__(self, slope: float, weight: float) -> None:
        self.slope = slope
        self.age_s = 0.0
        self._xx, self._xy = weight, weight * slope
        self._count = self._mean_x = self._mean_y = 0.0

    def lift_pen(self) -> None:
        self._count = 0.0

    def add(self, x: float, y: float, waited_s: float) -> None:
        waited_s = min(waited_s, 1.0)  # silence teaches nothing, so it should not make us forget
        self.age_s += waited_s
        keep = 1.0 - waited_s / MEMORY_S
        self._count = self._count * keep + 1.0
        dx, dy = x - self._mean_x, y - self._mean_y
        share = 1.0 / self._count
        self._mean_x += dx * share
        self._mean_y += dy * share
        self._xx = self._xx * keep + dx * dx * (1.0 - share)
        self._xy = self._xy * keep + dx * dy * (1.0 - share)
        if self._xy > 0.0:
            self.slope = self._xy / self._xx

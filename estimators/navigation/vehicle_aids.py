"""What the filter can learn from a road vehicle: it does not slide, and it may have a speed input."""

from math import copysign, cos, inf, sin
from typing import NamedTuple

from . import layout as at
from .filter import Filter
from .scatter import OUTLIER, Scatter

SLIP_PERIOD_S = 0.19  # its errors hardly change in less
SLIP_SIGMA = 0.09  # m/s
SLIP_PER_TURN_M = 0.25
SLIP_MEMORY_S = 5.0

SPEED_PERIOD_S = 0.95
SPEED_SIGMA = 0.3  # m/s: loose, because the slip of a driven wheel lasts for seconds
LEAST_SPEED_MPS = 1.0  # many inputs read zero below this
SPEED_GATE = 25.0


class SpeedReading(NamedTuple):
    t: float
    speed_mps: float


class SideSlip:
    """The rear axle moves where the nose points, forwards or backwards."""

    def __init__(self) -> None:
        self.misfit = 0.0  # the recent mean of squared innovation over the expected
        self._t = -inf

    def apply(self, filter: Filter) -> None:
        motion, x = filter.motion, filter.estimate
        if motion.t - self._t < SLIP_PERIOD_S:
            return
        self._t = motion.t
        c, s = cos(x[at.MOUNTING_YAW]), sin(x[at.MOUNTING_YAW])
        speed, slip = c * motion.forward + s * motion.right, c * motion.right - s * motion.forward
        roll_rate, turn_rate = c * filter.sensors.rate[0] + s * filter.sensors.rate[1], filter.sensors.rate[2]
        cornering = abs(speed) * (c * filter.sensors.force[1] - s * filter.sensors.force[0])
        expected = x[at.AHEAD_OF_AXLE] * turn_rate + x[at.ABOVE_ROLL_AXIS] * roll_rate - x[at.TYRE_SLIP] * cornering
        row = {
            at.FORWARD: -s,
            at.RIGHT: c,
            at.MOUNTING_YAW: -speed,
            at.AHEAD_OF_AXLE: -turn_rate,
            at.ABOVE_ROLL_AXIS: -roll_rate,
            at.TYRE_SLIP: cornering,
        }
        ratio = filter.measure(row, expected - slip, SLIP_SIGMA**2 + (SLIP_PER_TURN_M * turn_rate) ** 2, OUTLIER)
        self.misfit += (min(ratio, 4 * OUTLIER) - self.misfit) * SLIP_PERIOD_S / SLIP_MEMORY_S


class Speedometer:
    """Compares a second of readings at a time. They come from counting pulses, so their errors cancel in a mean."""

    def __init__(self) -> None:
        self._scatter = Scatter(least=0.3)
        self._gathered: list[tuple[float, float, float]] = []  # the reading, and the filter's speed and acceleration
        self._start_t = -inf

    def apply(self, filter: Filter, reading: SpeedReading) -> None:
        x = filter.estimate
        speed = filter.speed - filter.accel * (filter.motion.t - reading.t + x[at.SPEED_DELAY])
        if abs(reading.speed_mps) < LEAST_SPEED_MPS or reading.t - self._start_t > 2 * SPEED_PERIOD_S:
            self._gathered, self._start_t = [], reading.t
        if abs(reading.speed_mps) < LEAST_SPEED_MPS:
            if LEAST_SPEED_MPS < abs(speed) < 3 * LEAST_SPEED_MPS:  # further off, the input is more likely stuck
                filter.measure({at.FORWARD: 1.0}, -speed, LEAST_SPEED_MPS**2, OUTLIER)
            return
        # Many inputs give no sign, and then the accelerometers know best which way the vehicle set off.
        measured = reading.speed_mps if reading.speed_mps < 0 else copysign(reading.speed_mps, speed)
        self._gathered.append((measured, speed, filter.accel))
        if reading.t - self._start_t >= SPEED_PERIOD_S:
            self._measure(filter, *(sum(column) / len(column) for column in zip(*self._gathered, strict=True)))
            self._gathered, self._start_t = [], reading.t

    def _measure(self, filter: Filter, measured: float, speed: float, accel: float) -> None:
        x = filter.estimate
        row = {
            at.FORWARD: cos(x[at.MOUNTING_YAW]),
            at.RIGHT: sin(x[at.MOUNTING_YAW]),
            at.SPEED_SCALE: -speed / x[at.SPEED_SCALE],
            at.SPEED_DELAY: -accel,
        }
        residual, variance = measured * x[at.SPEED_SCALE] - speed, SPEED_SIGMA**2 * self._scatter.factor
        innovation, expected = filter.expect(row, residual)
        if innovation**2 < SPEED_GATE * (expected + variance) + LEAST_SPEED_MPS**2:  # or else a wheel spins
            self._scatter.observe(filter.measure(row, residual, variance, OUTLIER))

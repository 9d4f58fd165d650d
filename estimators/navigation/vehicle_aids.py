"""What the filter can learn from a road vehicle: it stops, it does not slide, and it may have a speed input."""

from math import copysign, cos, inf, sin, sqrt
from typing import NamedTuple

from . import layout as at
from .filter import Filter
from .scatter import OUTLIER, Scatter
from .stillness import Calm

PERIOD_S = 0.19  # of both constraints: their errors hardly change in less

SLIP_SIGMA = 0.07  # m/s
SLIP_PER_TURN_M = 0.15
SLIP_MEMORY_S = 5.0

STOP_SIGMA = 0.1  # m/s: loose, because a creeping car can feel like a standing one
NEARLY_STOPPED_MPS = 0.3
# The longer the silence, the more of the filter's speed it may overrule: after so many seconds, m/s and σ of it.
OVERRULED = ((3.0, 1.0, 4.0), (0.8, NEARLY_STOPPED_MPS, 2.5))
STOP_TURN_RATE = 0.01  # rad/s
STOP_ACCEL = 0.2  # m/s²
DRIFT_SIGMA = 2e-4  # rad/s, in the mean of a second

SPEED_SIGMA = 0.15  # m/s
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
        if motion.t - self._t < PERIOD_S:
            return
        self._t = motion.t
        c, s = cos(x[at.MOUNTING_YAW]), sin(x[at.MOUNTING_YAW])
        speed, slip = c * motion.forward + s * motion.right, c * motion.right - s * motion.forward
        roll_rate, turn_rate = c * filter.rate[0] + s * filter.rate[1], filter.rate[2]
        cornering = abs(speed) * (c * filter.force[1] - s * filter.force[0])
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
        self.misfit += (min(ratio, 4 * OUTLIER) - self.misfit) * PERIOD_S / SLIP_MEMORY_S


class Standstill:
    """Believes a calm IMU only if the filter's own speed allows a stop.

    The allowance is fixed when the calm begins. A vehicle cannot stop without braking, so a smooth cruise never turns
    into a stop, however unsure of its speed the filter grows meanwhile.
    """

    def __init__(self) -> None:
        self._onset: tuple[float, float] | None = None  # speed and its σ
        self._silent_s = 0.0
        self._t = -inf
        self._turned = self._turned_s = 0.0

    def judge(self, filter: Filter, calm: Calm, dt: float) -> bool:
        if not calm:
            self._onset, self._silent_s = None, 0.0
            return False
        motion = filter.motion
        self._onset = speed, sigma = self._onset or (abs(filter.speed), sqrt(filter.variances[at.FORWARD]))
        self._silent_s = self._silent_s + dt if calm is Calm.SILENT else 0.0
        if abs(motion.turn_rate) > STOP_TURN_RATE + 3 * sqrt(filter.variances[at.YAW_DRIFT]):
            return False
        if filter.standing:
            return True
        is_overruled = any(self._silent_s > after_s and speed < mps + n * sigma for after_s, mps, n in OVERRULED)
        if abs(filter.speed) > NEARLY_STOPPED_MPS and not is_overruled:
            return False
        _, accel_variance = filter.expect(filter.accel_error_row(), 0.0)
        return abs(filter.accel) < STOP_ACCEL + 4 * sqrt(accel_variance)

    def apply(self, filter: Filter, dt: float, gyro_is_live: bool) -> None:
        motion = filter.motion
        if motion.t - self._t > 1.0 or not gyro_is_live:
            self._turned = self._turned_s = 0.0
        self._turned += motion.turn_rate * dt
        self._turned_s += dt
        if motion.t - self._t < PERIOD_S:
            return
        self._t = motion.t
        filter.measure({at.FORWARD: 1.0}, -motion.forward, STOP_SIGMA**2)
        filter.measure({at.RIGHT: 1.0}, -motion.right, STOP_SIGMA**2)
        if self._turned_s >= 1.0:
            row = {at.YAW_DRIFT: 1.0}
            if filter.levelled:
                row |= {at.ROLL_DRIFT: -motion.pitch, at.PITCH_DRIFT: motion.roll}
            filter.measure(row, self._turned / self._turned_s, DRIFT_SIGMA**2 + filter.yaw_white, OUTLIER / 2)
            self._turned = self._turned_s = 0.0


class Speedometer:
    def __init__(self) -> None:
        self._scatter = Scatter(least=0.3)

    def apply(self, filter: Filter, reading: SpeedReading) -> None:
        motion, x = filter.motion, filter.estimate
        speed = filter.speed - filter.accel * (motion.t - reading.t + x[at.SPEED_DELAY])
        is_crawling = abs(reading.speed_mps) < LEAST_SPEED_MPS
        if is_crawling and abs(speed) < LEAST_SPEED_MPS:
            return
        # Many inputs give no sign, and then the accelerometers know best which way the vehicle set off.
        measured = reading.speed_mps if reading.speed_mps < 0 else copysign(reading.speed_mps, speed)
        row = {
            at.FORWARD: cos(x[at.MOUNTING_YAW]),
            at.RIGHT: sin(x[at.MOUNTING_YAW]),
            at.SPEED_SCALE: -speed / x[at.SPEED_SCALE],
            at.SPEED_DELAY: -filter.accel,
        }
        variance = LEAST_SPEED_MPS**2 if is_crawling else SPEED_SIGMA**2 * self._scatter.factor
        residual = measured * x[at.SPEED_SCALE] - speed
        innovation, expected = filter.expect(row, residual)
        # A spinning wheel or a stuck input is left out altogether.
        if innovation**2 < SPEED_GATE * (expected + variance) and not (
            is_crawling and abs(speed) > 3 * LEAST_SPEED_MPS
        ):
            self._scatter.observe(filter.measure(row, residual, variance, OUTLIER))

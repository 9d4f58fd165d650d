"""IMU samples of any rate to steps of a tenth of a second. This is the only code that runs for every sample.

A step holds the mean rate and force, corrected for the turning within it (coning and sculling). A sample that no
vehicle could have caused (NaN, a spike, a saturated axis) is replaced by the mean of the step before. Such time, and
the time in gaps, is reported as blind, so that the filter can widen its uncertainty instead of believing it.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from typing import Protocol

from .geometry import Vector

STEP_S = 0.095  # just short of 0.1, so that jitter in the stamps does not add a sample to every other step
MAX_GAP_S = 2.0  # a longer silence is not bridged
GAP_PERIODS = 3.5
MAX_HOLD_S = 1.0  # a reading that stays far off for this long is the new truth
FORCE_JUMP = 12.0  # m/s² from one sample to the next: always believed below this
RATE_JUMP = 0.8  # rad/s, likewise
JUMP_RATIO = 12.0  # and below this many times the usual jump, which a hard-shaken sensor needs
MAX_FORCE = 50.0  # m/s²
MAX_RATE = 4.0  # rad/s


class Sample(Protocol):
    t: float
    accel: Vector
    gyro: Vector


@dataclass(slots=True)
class Step:
    t: float  # of its end
    dt: float
    rate: Vector  # rad/s, in the sensor's axes
    force: Vector  # m/s², in the sensor's axes as they lay in mid-step
    force_shake: float  # density, on one axis, of white noise that would jump as the samples do: (m/s²)² s
    rate_shake: float  # likewise, (rad/s)² s
    blind_s: float
    live_gyros: tuple[bool, bool, bool]  # the axes that gave something other than zero


class Stepper:
    def __init__(self) -> None:
        self.t = -inf  # of the newest sample
        self._last = (0.0,) * 6  # the last sample believed
        self._stand_in = (0.0,) * 6
        self._sums = (0.0,) * 16
        self._count = 0
        self._doubted_s = 0.0
        self._repeated = False
        self._period_s = STEP_S
        self._usual_jumps = (0.0, 0.0)  # mean squares, of force and rate

    def add(self, samples: Iterable[Sample]) -> list[Step]:
        # One long loop over local floats: a function call for each sample would double the cost.
        steps = []
        t, count, doubted_s, repeated = self.t, self._count, self._doubted_s, self._repeated
        fx, fy, fz, wx, wy, wz = self._last
        # Sums of time, blind time, angle, velocity, coning, sculling, and squared jumps.
        span, blind, ax, ay, az, vx, vy, vz, cx, cy, cz, sx, sy, sz, force_jumps, rate_jumps = self._sums
        force_limit, rate_limit, gap_s = self._limits()
        for sample in samples:
            dt = sample.t - t
            x, y, z = sample.accel
            p, q, r = sample.gyro
            if not 0.0 < dt <= MAX_GAP_S:
                if dt > 0.0 and _is_possible(sample):
                    t, count = sample.t, 0
                    fx, fy, fz, wx, wy, wz = self._stand_in = x, y, z, p, q, r
                    span = blind = ax = ay = az = vx = vy = vz = cx = cy = cz = sx = sy = sz = 0.0
                continue
            t = sample.t
            dx, dy, dz, dp, dq, dr = x - fx, y - fy, z - fz, p - wx, q - wy, r - wz
            force_jump, rate_jump = dx * dx + dy * dy + dz * dz, dp * dp + dq * dq + dr * dr
            if force_jump == 0.0 and rate_jump == 0.0 and not repeated:
                # A logger that polls too soon repeats a row. Counting a peak of vibration twice would tilt the car.
                x, y, z, p, q, r = self._stand_in
                repeated = True
            elif force_jump < force_limit and rate_jump < rate_limit and dt < gap_s:
                fx, fy, fz, wx, wy, wz = x, y, z, p, q, r
                force_jumps += force_jump
                rate_jumps += rate_jump
                doubted_s, repeated = 0.0, force_jump == 0.0
            else:
                blind += dt
                doubted_s += dt
                if (dt >= gap_s or doubted_s > MAX_HOLD_S) and _is_possible(sample):
                    fx, fy, fz, wx, wy, wz = x, y, z, p, q, r
                    x, y, z, p, q, r = ((a + b) / 2 for a, b in zip(self._stand_in, (x, y, z, p, q, r), strict=True))
                else:
                    x, y, z, p, q, r = self._stand_in
            x, y, z = x * dt, y * dt, z * dt
            p, q, r = p * dt, q * dt, r * dt
            cx += ay * r - az * q
            cy += az * p - ax * r
            cz += ax * q - ay * p
            sx += ay * z - az * y + vy * r - vz * q
            sy += az * x - ax * z + vz * p - vx * r
            sz += ax * y - ay * x + vx * q - vy * p
            ax, ay, az = ax + p, ay + q, az + r
            vx, vy, vz = vx + x, vy + y, vz + z
            span += dt
            count += 1
            if span >= STEP_S:
                rate = (ax + cx / 2) / span, (ay + cy / 2) / span, (az + cz / 2) / span
                force = (vx + sx / 2) / span, (vy + sy / 2) / span, (vz + sz / 2) / span
                shake = self._measure_shake(span / count, force_jumps / count, rate_jumps / count)
                steps.append(Step(t, span, rate, force, *shake, blind, (ax != 0.0, ay != 0.0, az != 0.0)))
                self._stand_in = vx / span, vy / span, vz / span, ax / span, ay / span, az / span
                span = blind = ax = ay = az = vx = vy = vz = cx = cy = cz = sx = sy = sz = 0.0
                force_jumps, rate_jumps, count = 0.0, 0.0, 0
                force_limit, rate_limit, gap_s = self._limits()
        self.t, self._count, self._doubted_s, self._repeated = t, count, doubted_s, repeated
        self._last = fx, fy, fz, wx, wy, wz
        self._sums = span, blind, ax, ay, az, vx, vy, vz, cx, cy, cz, sx, sy, sz, force_jumps, rate_jumps
        return steps

    def _limits(self) -> tuple[float, float, float]:
        force, rate = self._usual_jumps
        return FORCE_JUMP**2 + JUMP_RATIO**2 * force, RATE_JUMP**2 + JUMP_RATIO**2 * rate, GAP_PERIODS * self._period_s

    def _measure_shake(self, period_s: float, force_jump: float, rate_jump: float) -> tuple[float, float]:
        self._period_s += 0.1 * (period_s - self._period_s)
        force, rate = self._usual_jumps
        self._usual_jumps = force, rate = force + 0.2 * (force_jump - force), rate + 0.2 * (rate_jump - rate)
        per_axis_s = self._period_s / 6  # a jump holds the noise of two samples on three axes
        return force * per_axis_s, rate * per_axis_s


def _is_possible(sample: Sample) -> bool:
    return all(abs(x) < MAX_FORCE for x in sample.accel) and all(abs(x) < MAX_RATE for x in sample.gyro)

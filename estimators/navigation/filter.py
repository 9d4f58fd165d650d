"""Park and Gao's 2D filter of 14 error states, closed around the dead reckoning in `motion`.

Each step, `predict` takes the known errors out of the sensors, advances the motion and grows the covariance. The aids
then call `measure`, and `correct` feeds what they found back. A tilt of the leveller looks like an accelerometer bias
of g times the angle, and the bias of a roll or pitch gyro like its slope, which is how a 2D filter comes to hold them.
"""

from math import cos, sin
from typing import NamedTuple

import numpy as np

from ..noise.floor import NoiseFloor
from . import layout as at
from .error_models import ErrorModel, ModelName
from .geometry import GRAVITY, Vector, inverse, rotate
from .installation import Installation
from .kalman import Array, TwoStageKalman
from .motion import Motion
from .scatter import Restlessness
from .steps import Step

Row = dict[int, float]  # how a measurement changes with each state or constant

# The share of the measured vibration that does not integrate to nothing, as a variance.
FORCE_SHAKE_SHARE = 1.0
TILT_SHAKE_SHARE = 0.2**2
YAW_SHAKE_SHARE = 0.1**2
TURNING_NOISE = 0.001  # rad/√s for each rad/s, from errors of scale and timing that are not modelled
BLIND_FORCE = 1.5  # m/s² that may have gone unseen in a gap
BLIND_RATE = 0.1  # rad/s, likewise
TILT_SIGMA = 0.04  # rad, at the start
GRAVITY_MEMORY_S = 120.0
CONSTANTS_MEMORY_S = 10_000.0  # of driving, in which a constant may change by its whole prior
HOUSEKEEPING_S = 5.0


class Doubt(NamedTuple):
    """Standard deviations at the start."""

    position_m: float
    speed_mps: float
    heading_rad: float


class GyroBias(NamedTuple):
    rate: Vector  # in the sensor's axes
    sigma: float


class Filter:
    def __init__(
        self,
        motion: Motion,
        doubt: Doubt,
        installation: Installation,
        gyro_bias: GyroBias,
        model: ModelName,
        levelled: bool,
        floor: NoiseFloor | None,
    ) -> None:
        self.motion, self.installation = motion, installation
        self.levelled = levelled and model == "road" and all(installation.gyro_axes)
        self.standing = False
        self.rate: Vector = (0.0, 0.0, 0.0)  # of the last step, in vehicle axes and corrected
        self.force: Vector = (0.0, 0.0, -GRAVITY)
        self._model_name: ModelName = model
        self._transition = np.eye(at.STATES, at.SIZE)
        self.set_noise(floor)
        # A lone gyro that leans from the vertical sees only a part of each turn.
        down = installation.vehicle_from_sensor[2]
        self._yaw_gain = 1 / sum(part**2 for part, live in zip(down, installation.gyro_axes, strict=True) if live)
        self._estimate = np.r_[np.zeros(at.STATES), installation.values]
        roll_bias, pitch_bias, yaw_bias = rotate(installation.vehicle_from_sensor, gyro_bias.rate)
        self._estimate[at.YAW_DRIFT] = yaw_bias * self._yaw_gain
        if self.levelled:
            self._estimate[[at.ROLL_DRIFT, at.PITCH_DRIFT]] = roll_bias, pitch_bias
        self._kalman = TwoStageKalman(self._first_covariance(doubt, gyro_bias.sigma), np.square(installation.sigmas))
        self.estimate: list[float] = self._estimate.tolist()  # of all but the motion; lists are quicker to read
        self.variances = self._kalman.variances()
        self._gravity, self._gravity_s = GRAVITY, 0.0
        self._housekeeping_t = motion.t
        self._corrected, self._driven_s = np.zeros(at.SIZE), 0.0
        self._restless_tilt = Restlessness([at.ROLL, at.PITCH], window_s=10.0)
        self._restless_drift = Restlessness(at.DRIFTS, window_s=20.0)

    @property
    def heading(self) -> float:
        """Of the vehicle's nose."""
        return self.motion.heading + self.estimate[at.MOUNTING_YAW]

    @property
    def speed(self) -> float:
        """Along the nose, so below zero in reverse."""
        yaw = self.estimate[at.MOUNTING_YAW]
        return cos(yaw) * self.motion.forward + sin(yaw) * self.motion.right

    @property
    def accel(self) -> float:
        """Along the nose."""
        yaw = self.estimate[at.MOUNTING_YAW]
        return cos(yaw) * self.motion.accel[0] + sin(yaw) * self.motion.accel[1]

    @property
    def yaw_white(self) -> float:
        return self._model.yaw_white

    def gyro_bias(self) -> Vector:
        x = self.estimate
        roll, pitch = (x[at.ROLL_DRIFT], x[at.PITCH_DRIFT]) if self.levelled else (0.0, 0.0)
        return rotate(inverse(self.installation.vehicle_from_sensor), (roll, pitch, x[at.YAW_DRIFT] / self._yaw_gain))

    def constant_sigmas(self) -> list[float]:
        return np.sqrt(np.maximum(self._kalman.constant_covariance.diagonal(), 0.0)).tolist()

    def set_noise(self, floor: NoiseFloor | None) -> None:
        self._model = model = ErrorModel(self._model_name, self.levelled, floor, self.installation.vehicle_from_sensor)
        self._transition[at.ACCEL_ERRORS, at.ACCEL_ERRORS] = model.transition
        self._steady_noise = np.zeros((at.STATES, at.STATES))
        self._steady_noise[at.ACCEL_ERRORS, at.ACCEL_ERRORS] = model.noise

    def predict(self, step: Step) -> None:
        self._correct_sensors(step)
        self.motion.advance(step.t, step.dt, self.rate, self.force, self.levelled, self.standing)
        self._link_motion(step.dt)
        if self.levelled:
            self._link_tilt(step.dt)
        self._kalman.predict(self._transition, self._noise(step))
        if step.t - self._housekeeping_t > HOUSEKEEPING_S:
            self._keep_house(step.t)

    def measure(self, row: Row, residual: float, variance: float, outlier: float = np.inf) -> float:
        """`residual` is the measurement minus its prediction. See `TwoStageKalman.update`."""
        return self._kalman.update(_dense(row), residual, variance, outlier)

    def expect(self, row: Row, residual: float) -> tuple[float, float]:
        """See `TwoStageKalman.innovation`."""
        return self._kalman.innovation(_dense(row), residual)

    def widen(self, index: int, variance: float) -> None:
        self._kalman.widen(index, variance)

    def accel_error_row(self) -> Row:
        """How the forward acceleration changes with the states."""
        row = {at.PITCH + i: -weight for i, weight in enumerate(self._model.output[0, :4].tolist())}
        return row | {at.PITCH: -GRAVITY} if self.levelled else row

    def correct(self) -> None:
        """Feed back what this step's measurements found."""
        correction = self._kalman.take_correction()
        errors = correction.tolist()
        self._corrected += correction
        self.motion.correct(*errors[: at.HEADING + 1])
        correction[: at.HEADING + 1] = 0.0
        if self.levelled:
            self.motion.correct_tilt(errors[at.ROLL], errors[at.PITCH])
            correction[at.ROLL] = correction[at.PITCH] = 0.0
        self._estimate += correction
        self.estimate = self._estimate.tolist()
        self.variances = self._kalman.variances()

    def _first_covariance(self, doubt: Doubt, gyro_bias_sigma: float) -> Array:
        sigmas = np.zeros(at.STATES)
        sigmas[[at.NORTH, at.EAST]] = doubt.position_m
        sigmas[[at.FORWARD, at.RIGHT]] = doubt.speed_mps, 0.3 + 0.1 * abs(self.motion.forward)
        sigmas[[at.HEADING, at.YAW_DRIFT]] = doubt.heading_rad, gyro_bias_sigma
        if self.levelled:
            sigmas[[at.ROLL, at.PITCH]] = TILT_SIGMA
            sigmas[[at.ROLL_DRIFT, at.PITCH_DRIFT]] = gyro_bias_sigma
        covariance = np.diag(sigmas**2)
        covariance[at.ACCEL_ERRORS, at.ACCEL_ERRORS] += self._model.covariance
        return covariance

    def _correct_sensors(self, step: Step) -> None:
        x, vehicle_from_sensor = self.estimate, self.installation.vehicle_from_sensor
        p, q, r = rotate(vehicle_from_sensor, step.rate)
        r = r * self._yaw_gain - x[at.YAW_DRIFT]
        if self.levelled:
            p += x[at.YAW_INTO_ROLL] * r - x[at.ROLL_DRIFT]
            q += x[at.YAW_INTO_PITCH] * r - x[at.PITCH_DRIFT]
        else:
            p = q = 0.0
        self.rate = p, q, r * (1 + x[at.YAW_SCALE])

        errors = self._estimate[at.ACCEL_ERRORS] = self._model.transition.dot(self._estimate[at.ACCEL_ERRORS])
        forward_error, right_error = self._model.output.dot(errors).tolist()
        forward, right, down = rotate(vehicle_from_sensor, step.force)
        forward = forward * (1 + x[at.FORWARD_SCALE]) - forward_error
        right = right * (1 + x[at.RIGHT_SCALE]) - right_error
        # A vehicle does not accelerate upwards for long, so what the sensor calls gravity is the mean vertical force.
        # Cheap ones are 5% out, and would get every slope wrong by as much.
        roll, pitch = self.motion.roll, self.motion.pitch
        upward = sin(pitch) * forward - cos(pitch) * (sin(roll) * right + cos(roll) * down)
        self._gravity_s = min(self._gravity_s + step.dt, GRAVITY_MEMORY_S)
        self._gravity += (upward - self._gravity) * step.dt / self._gravity_s
        self.force = forward, right, down + self._gravity - GRAVITY

    def _link_motion(self, dt: float) -> None:
        """How the errors of position, velocity and heading grow."""
        link, motion = self._transition, self.motion
        moving_dt = 0.0 if self.standing else dt
        turn = motion.turn_rate * moving_dt
        north_dt, east_dt = cos(motion.heading - turn / 2) * moving_dt, sin(motion.heading - turn / 2) * moving_dt
        link[at.NORTH, at.FORWARD] = link[at.EAST, at.RIGHT] = north_dt
        link[at.EAST, at.FORWARD], link[at.NORTH, at.RIGHT] = east_dt, -east_dt
        link[at.NORTH, at.HEADING] = -east_dt * motion.forward - north_dt * motion.right
        link[at.EAST, at.HEADING] = north_dt * motion.forward - east_dt * motion.right
        link[at.FORWARD, at.FORWARD] = link[at.RIGHT, at.RIGHT] = cos(turn)
        link[at.FORWARD, at.RIGHT], link[at.RIGHT, at.FORWARD] = sin(turn), -sin(turn)
        link[at.FORWARD : at.RIGHT + 1, at.ACCEL_ERRORS] = self._model.output * -dt
        link[at.FORWARD, at.FORWARD_SCALE] = self.force[0] * dt
        link[at.RIGHT, at.RIGHT_SCALE] = self.force[1] * dt
        # A false turn leaves the velocity behind, as side slip.
        link[at.HEADING, at.YAW_DRIFT], link[at.RIGHT, at.YAW_DRIFT] = -moving_dt, motion.forward * moving_dt
        link[at.HEADING, at.YAW_SCALE], link[at.RIGHT, at.YAW_SCALE] = turn, -motion.forward * turn

    def _link_tilt(self, dt: float) -> None:
        link, motion = self._transition, self.motion
        link[at.FORWARD, at.PITCH], link[at.RIGHT, at.ROLL] = -GRAVITY * dt, GRAVITY * dt
        # The tilt stays where it is in the world, so its two errors swap as the vehicle turns.
        link[at.ROLL, at.ROLL] = link[at.PITCH, at.PITCH] = link[at.FORWARD, at.FORWARD]
        link[at.ROLL, at.PITCH], link[at.PITCH, at.ROLL] = link[at.FORWARD, at.RIGHT], link[at.RIGHT, at.FORWARD]
        link[at.ROLL, at.ROLL_DRIFT] = link[at.PITCH, at.PITCH_DRIFT] = -dt
        link[at.ROLL, at.YAW_DRIFT], link[at.PITCH, at.YAW_DRIFT] = -motion.pitch * dt, motion.roll * dt
        link[at.ROLL, at.YAW_INTO_ROLL] = link[at.PITCH, at.YAW_INTO_PITCH] = turn = self.rate[2] * dt
        link[at.ROLL, at.YAW_SCALE], link[at.PITCH, at.YAW_SCALE] = motion.pitch * turn, -motion.roll * turn

    def _noise(self, step: Step) -> Array:
        model, dt, speed = self._model, step.dt, self.motion.forward
        p, q, r = self.rate
        any_angle = TURNING_NOISE**2 * (p * p + q * q + r * r) * dt + (BLIND_RATE * step.blind_s) ** 2
        velocity = (model.accel_white + FORCE_SHAKE_SHARE * step.force_shake) * dt + (BLIND_FORCE * step.blind_s) ** 2
        yaw = 0.0 if self.standing else (model.yaw_white + YAW_SHAKE_SHARE * step.rate_shake) * dt + any_angle
        noise = self._steady_noise * dt
        noise[at.YAW_DRIFT, at.YAW_DRIFT] = model.yaw_drift_walk * self._restless_drift.factor * dt
        noise[at.FORWARD, at.FORWARD] = velocity
        noise[at.RIGHT, at.RIGHT] = velocity + speed * speed * yaw
        noise[at.RIGHT, at.HEADING] = noise[at.HEADING, at.RIGHT] = -speed * yaw
        noise[at.HEADING, at.HEADING] = yaw
        if self.levelled:
            tilt = (model.tilt_white + TILT_SHAKE_SHARE * step.rate_shake) * dt + any_angle
            noise[at.ROLL, at.ROLL] = noise[at.PITCH, at.PITCH] = tilt * self._restless_tilt.factor
            drift = model.tilt_drift_walk * self._restless_drift.factor * dt
            noise[at.ROLL_DRIFT, at.ROLL_DRIFT] = noise[at.PITCH_DRIFT, at.PITCH_DRIFT] = drift
        return noise

    def _keep_house(self, t: float) -> None:
        self._housekeeping_t = t
        self._kalman.symmetrise()
        if self.standing:
            return
        self._driven_s += HOUSEKEEPING_S
        for learner in self._restless_tilt, self._restless_drift:
            learner.observe(self._driven_s, self._corrected, self._kalman.explained)
        for i, (constant, sigma) in enumerate(zip(at.CONSTANTS, self.constant_sigmas(), strict=True)):
            if 0 < sigma < constant.sigma:  # a stated constant has no doubt, and gains none
                self.widen(at.STATES + i, constant.sigma**2 * HOUSEKEEPING_S / CONSTANTS_MEMORY_S)


def _dense(row: Row) -> Array:
    dense = np.zeros(at.SIZE)
    for index, weight in row.items():
        dense[index] = weight
    return dense

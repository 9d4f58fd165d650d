"""Decides when there is a filter, and what to publish when there is none.

    samples -> steps -> stillness -+-> aligner -> installation
                                   |                   |
    fixes ---> track --------------+-> backlog ---> fusion (filter and aids) -> pose

Until the installation and the heading are known, steps and readings wait in a bounded backlog and the receiver's own
position is published. The filter then starts in the past and catches up, so the first minute teaches it as much as any.
"""

from collections import deque
from math import asin, atan2, cos, hypot, inf, isfinite, pi, sin
from typing import NamedTuple

from ..noise.floor import NoiseFloor
from . import layout as at
from .alignment import Aligner
from .compass import Compass, CompassReading
from .error_models import ModelName
from .filter import Doubt, Filter, GyroBias
from .fusion import AIDS, Aid, Counts, Fusion, Moment, Reading
from .geometry import Rotation, Vector, compose, from_euler, moved, offset, rotate, unit
from .installation import Installation
from .motion import Motion
from .steps import MAX_GAP_S, Step
from .stillness import Calm, Stillness
from .track import FRESH_S, GnssFix, Pose, Track
from .vehicle_aids import SpeedReading

BACKLOG_STEPS = 900
CATCH_UP_STEPS = 12  # for each new one, so that catching up never holds up the daemon
FIX_PERIOD_S = 0.45  # more often adds nothing, since a receiver's errors change slowly
SPEED_PERIOD_S = 0.19
IMU_ABSENT_S = 0.6
WITNESS_PERIOD_S = 5.0
WITNESS_WINDOWS = 30
MOVED_TILT, MOVED_YAW = 0.25, 0.15  # rad by which the aligner must disagree, besides three of its own σ
PARKED_TILT = 0.45  # rad: no street is steeper
LOST_AGAIN_S = 120.0
RESUME_HEADING_SIGMA = 0.35  # rad: the most from which the filter is sure to converge
REST_BIAS_SIGMA = 2e-4  # rad/s after a long stop
BIAS_AGEING = 2e-6  # rad/s of σ each second
DRIVING_BIAS_SIGMA = 0.005


class Options(NamedTuple):
    model: ModelName = "road"
    aids: tuple[Aid, ...] = AIDS
    vehicle_from_sensor: Rotation | None = None
    refine_mounting: bool = True
    gnss_delay_s: float | None = None


class Navigator:
    def __init__(self, options: Options) -> None:
        self.options = options
        self.installation: Installation | None = None
        self.fusion: Fusion | None = None
        self.track, self.stillness, self.compass, self.counts = Track(), Stillness(), Compass(), Counts()
        self.gyro_bias = GyroBias((0.0, 0.0, 0.0), inf)  # the best known outside the filter
        self.parked: Pose | None = None  # where the last run ended, until a fix or the filter takes over
        self.events: deque[tuple[str, str, str]] = deque(maxlen=16)
        self.t = -inf  # of the newest step
        self._floor: NoiseFloor | None = None
        self._aligner = Aligner()
        self._backlog: deque[Moment] = deque(maxlen=BACKLOG_STEPS)
        self._waiting: deque[Reading] = deque(maxlen=64)
        self._gyro_axes = (False, False, False)
        self._dead_gyro_s = 0.0
        self._calm = Calm.NONE
        self._speed = SpeedReading(-inf, 0.0)
        self._fix_t = self._witness_t = self._lost_t = -inf
        self._trusts_stated_mounting = True

    @property
    def live(self) -> Fusion | None:
        """The filter, if there is one and it has caught up."""
        return None if self._backlog else self.fusion

    @property
    def at_rest(self) -> bool:
        if self.live and "stops" in self.options.aids:
            return self.live.filter.standing
        was_moving = self.track.speed > 3.0 and self.track.age_s(self.t) < 120.0  # a smooth road, for all we know
        return bool(self._calm) and not was_moving

    @property
    def has_speed(self) -> bool:
        return self._speed.t > -inf

    def stands_at(self, t: float) -> bool:
        return self.at_rest if t - self.t < IMU_ABSENT_S else self.track.says_moving(t) is False

    def fix_age_s(self, t: float) -> float | None:
        """Since the last fix that was not rejected."""
        if self.track.fix is None:
            return None
        is_rejecting = self.live and t - self.t < IMU_ABSENT_S and self.live.gnss.is_rejecting
        return max(0.0, t - (self.live.gnss.accepted_t if self.live and is_rejecting else self.track.fix.t))

    def last_pose(self) -> Pose | None:
        return self.live.pose(self.t) if self.live else self.track.pose or self.parked

    def best_gyro_bias(self) -> Vector | None:
        return (
            self.live.filter.gyro_bias() if self.live else self.gyro_bias.rate if self.gyro_bias.sigma < inf else None
        )

    def set_noise(self, floor: NoiseFloor) -> None:
        self._floor = floor
        if self.fusion:
            self.fusion.filter.set_noise(floor)

    def suggest_gyro_bias(self, bias: GyroBias) -> None:
        if bias.sigma <= self.gyro_bias.sigma:
            self.gyro_bias = bias

    def add_step(self, step: Step) -> None:
        if step.t - step.dt - self.t > MAX_GAP_S / 2:
            self._interrupt()
        self.t = step.t
        self._aligner.add_step(step)
        self._backlog.append(self._take_moment(step))
        self._watch_rest(step)
        if self.fusion is None:
            self._try_to_start(step)
        for _ in range(CATCH_UP_STEPS):
            if not (self.fusion and self._backlog):
                break
            self.fusion.run(self._backlog.popleft())
            if self.fusion.is_misaligned:
                self._forget_installation()
            elif self.fusion.is_lost:
                self._give_up()

    def add_fix(self, fix: GnssFix) -> None:
        if self.fusion and fix.t - self.t > MAX_GAP_S:
            self._interrupt()
        if self.track.fix is None:
            self._check_parking_place(fix)
        self.track.add(fix)
        if fix.t - self._fix_t >= FIX_PERIOD_S:
            self._fix_t = fix.t
            self._waiting.append(fix)

    def add_speed(self, reading: SpeedReading) -> None:
        if "speed" in self.options.aids and reading.t - self._speed.t >= SPEED_PERIOD_S:
            self._speed = reading
            self._waiting.append(reading)

    def add_compass(self, reading: CompassReading) -> None:
        self.compass.add(reading)
        self._waiting.append(reading)
        pose = self.track.pose
        if pose and not self.fusion and not (self.track.fix and self.track.fix.is_forward):
            found = self.compass.first_heading(reading.t, self._level_from_sensor())
            if found and found[1] <= pose.heading_sigma:
                self.track.pose = pose._replace(heading=found[0], heading_sigma=found[1])

    def pose(self, t: float) -> tuple[Pose, str] | None:
        """The best position at `t`, and the mode that says how it was found."""
        fusion, pose = self.live, self.track.pose
        is_confirmed = self.track.fix is not None
        if fusion and t - self.t < IMU_ABSENT_S:
            return fusion.pose(t), "fused" if fusion.has_gnss else "dead_reckoning" if is_confirmed else "unconfirmed"
        if fusion and self.track.age_s(t) > FRESH_S:
            pose = fusion.pose(self.t)
        if pose is None:
            return (self.parked._replace(t=t), "unconfirmed") if self.parked else None
        mode = "gnss" if self.track.age_s(t) <= FRESH_S else "coasting" if is_confirmed else "unconfirmed"
        return pose.carried_to(t), mode

    def _take_moment(self, step: Step) -> Moment:
        readings = []
        while self._waiting and self._waiting[0].t <= step.t + step.dt:
            reading = self._waiting.popleft()
            if step.t - reading.t < MAX_GAP_S:
                readings.append(reading)
                if isinstance(reading, GnssFix) and self._aligner.add_fix(reading):
                    self._align(reading.t)
        if step.live_gyros == self._gyro_axes:
            self._dead_gyro_s = 0.0
        else:
            x, y, z = map(max, step.live_gyros, self._gyro_axes)
            self._gyro_axes, self._dead_gyro_s = (x, y, z), self._dead_gyro_s + step.dt
        wheels_turn = step.t - self._speed.t < FRESH_S and abs(self._speed.speed_mps) > 0.3
        self._calm = self.stillness.judge(step, wheels_turn or self.track.says_moving(step.t))
        return Moment(step, self._calm, any(self._gyro_axes) and self._dead_gyro_s < 0.5, readings)

    def _watch_rest(self, step: Step) -> None:
        """A stop shows the gyro's bias, and which way is down."""
        if self.fusion is None:
            self.gyro_bias = GyroBias(self.gyro_bias.rate, self.gyro_bias.sigma + BIAS_AGEING * step.dt)
        quiet_s = self.stillness.quiet_s
        if quiet_s < 1.0 or (self.fusion and quiet_s > 2.0):
            return
        if self.fusion is None and self.track.says_moving(step.t) is False and self._backlog[-1].gyro_is_live:
            sigma = hypot(REST_BIAS_SIGMA, self.stillness.levels[1] / quiet_s)
            self.suggest_gyro_bias(GyroBias(self.stillness.mean_rate, sigma))
        if self.installation and max(map(abs, self._tilt_of(self.stillness.mean_force))) > PARKED_TILT:
            self._forget_installation()

    def _align(self, t: float) -> None:
        if self.fusion and t - self._witness_t < WITNESS_PERIOD_S:
            return
        self._witness_t = t
        if (found := self._aligner.solve(WITNESS_WINDOWS) if self.installation else self._aligner.solve()) is None:
            return
        if self.installation:
            tilt, yaw = self.installation.differs_from(found.vehicle_from_sensor)
            if tilt > MOVED_TILT or yaw > MOVED_YAW + 3 * found.sigma:
                self._forget_installation()
        elif self._install(found.vehicle_from_sensor):
            self.events.append(("installation", "info", "learned which way the IMU is mounted"))
        self.suggest_gyro_bias(GyroBias(found.gyro_bias, DRIVING_BIAS_SIGMA))

    def _install(self, vehicle_from_sensor: Rotation) -> bool:
        down = vehicle_from_sensor[2]
        if sum(part**2 for part, live in zip(down, self._gyro_axes, strict=True) if live) < 0.25:
            return False  # no gyro sees the turns
        self.installation = Installation(vehicle_from_sensor, self._gyro_axes)
        return True

    def _try_to_start(self, step: Step) -> None:
        stated = self.options.vehicle_from_sensor
        if self.installation is None and stated and self._trusts_stated_mounting and len(self._backlog) >= 10:
            self._install(stated)
        if self.installation is None:
            return
        pose = self.track.pose or self.parked
        if self.track.fix and self.track.fix.is_forward and self.track.age_s(step.t) < FRESH_S:
            self._start_on_course()
        elif pose and pose.heading_sigma < RESUME_HEADING_SIGMA and len(self._backlog) >= 10:
            self._resume(pose if self.track.pose and hypot(*pose.velocity) > 0.5 else pose._replace(t=step.t))

    def _start_on_course(self) -> None:
        """From the oldest fix in the backlog whose course gives the heading."""
        starts = (
            (index, reading)
            for index, moment in enumerate(self._backlog)
            for reading in moment.readings
            if isinstance(reading, GnssFix) and reading.is_forward
        )
        index, fix = next(starts, (0, None))
        if fix is None or fix.course_velocity is None or self.installation is None:
            return
        t = self._backlog[index].step.t
        for _ in range(index + 1):
            self._backlog.popleft()
        (vn, ve), installation = fix.course_velocity, self.installation
        speed, heading = hypot(vn, ve), atan2(ve, vn) - installation.value(at.MOUNTING_YAW)
        motion = Motion(t, fix.place, heading, speed, installation.roll, installation.pitch)
        self._start(motion, Doubt(3.0 + 0.5 * speed, 1.5, 0.15 + 0.5 / speed), installation)

    def _resume(self, pose: Pose) -> None:
        """From a heading that is known without a course: the saved one, a compass's, or that before a gap."""
        pose, installation = pose.carried_to(self.t), self.installation
        if pose.heading_sigma >= RESUME_HEADING_SIGMA or installation is None:
            return
        self._backlog.clear()
        speed = pose.velocity[0] * cos(pose.heading) + pose.velocity[1] * sin(pose.heading)
        tilt = self._tilt_of(self.stillness.mean_force) if self._calm else (installation.roll, installation.pitch)
        heading = pose.heading - installation.value(at.MOUNTING_YAW)
        ahead, aside = installation.value(at.ANTENNA_FORWARD), installation.value(at.ANTENNA_RIGHT)
        place = moved(
            pose.place, aside * sin(heading) - ahead * cos(heading), -ahead * sin(heading) - aside * cos(heading)
        )
        doubt = Doubt(max(pose.sigma_m), 0.3 if self._calm and abs(speed) < 0.5 else 3.0, pose.heading_sigma)
        self._start(Motion(self.t, place, heading, speed, *tilt), doubt, installation)

    def _start(self, motion: Motion, doubt: Doubt, installation: Installation) -> None:
        options = self.options
        if "calibration" not in options.aids:
            for index in set(range(at.STATES, at.SIZE)) - {at.MOUNTING_YAW, at.GNSS_DELAY}:
                installation.assume(index, installation.value(index), 0.0)
        if options.gnss_delay_s is not None:
            installation.assume(at.GNSS_DELAY, options.gnss_delay_s, 0.0)
        if not options.refine_mounting and self._trusts_stated_mounting:
            installation.assume(at.MOUNTING_YAW, 0.0, 0.0)
        bias = GyroBias(self.gyro_bias.rate, min(self.gyro_bias.sigma, 0.03))
        filter = Filter(motion, doubt, installation, bias, options.model, "levelling" in options.aids, self._floor)
        self.fusion = Fusion(filter, options.aids, self.compass, self.counts)

    def _check_parking_place(self, fix: GnssFix) -> None:
        """The first fix of a run. If the vehicle is elsewhere, its heading is unknown too."""
        known = self.pose(fix.t)
        if known is None:
            return
        pose, self.parked = known[0], None
        distance_m = hypot(*offset(pose.place, fix.place))
        if distance_m < 20.0 + 4 * hypot(*pose.sigma_m, fix.sigma_m):
            self.track.pose = pose
            if self.fusion:
                self.fusion.filter.widen(at.NORTH, distance_m**2)
                self.fusion.filter.widen(at.EAST, distance_m**2)
        else:
            self.events.append(
                ("state", "info", f"the first fix is {distance_m:.0f} m from where the vehicle was left")
            )
            self._stop(keep_heading=False)

    def _interrupt(self) -> None:
        """The IMU was away."""
        self._aligner = Aligner()
        self._stop(keep_heading=True)

    def _give_up(self) -> None:
        if self.t - self._lost_t < LOST_AGAIN_S:
            self._forget_installation()
            return
        self._lost_t = self.t
        self.events.append(("installation", "warning", "the IMU and the fixes disagree, so the filter starts afresh"))
        if self.installation:
            self.installation.assume(at.MOUNTING_YAW, self.installation.value(at.MOUNTING_YAW), 0.1)
        self._stop(keep_heading=False)

    def _forget_installation(self) -> None:
        is_stated = self.options.vehicle_from_sensor and self._trusts_stated_mounting
        cause = "mounting_deg does not fit what the IMU feels" if is_stated else "the IMU seems to have been moved"
        self.events.append(("installation", "warning", f"{cause}; its mounting is being learned again"))
        self._stop(keep_heading=False)
        self.installation, self._aligner, self._trusts_stated_mounting, self._lost_t = None, Aligner(), False, -inf
        self.compass.forget()

    def _stop(self, keep_heading: bool) -> None:
        """Drop the filter, and hand what it knew to the track."""
        if self.fusion:
            self.counts.resets += 1
            if keep_heading:
                self.gyro_bias = GyroBias(self.fusion.filter.gyro_bias(), 5 * REST_BIAS_SIGMA)
            else:
                self.gyro_bias = GyroBias(self.gyro_bias.rate, max(self.gyro_bias.sigma, 2 * DRIVING_BIAS_SIGMA))
            pose = self.live and self.live.pose(self.t)
            if (
                pose
                and isfinite(sum(pose.place + pose.sigma_m))
                and (keep_heading or self.track.age_s(self.t) > FRESH_S)
            ):
                self.track.pose = pose
        self.fusion = None
        self._backlog.clear()
        if not keep_heading:
            self.track.pose = self.track.pose and self.track.pose._replace(heading_sigma=pi)
            self.parked = self.parked and self.parked._replace(heading_sigma=pi)

    def _tilt_of(self, force: Vector) -> tuple[float, float]:
        """Roll and pitch of the vehicle, from the force that it feels at rest."""
        assert self.installation
        x, y, z = unit(rotate(self.installation.vehicle_from_sensor, force))
        return atan2(-y, -z), asin(x)

    def _level_from_sensor(self) -> Rotation | None:
        if self.installation is None or not self._calm:
            return None
        return compose(
            from_euler(*self._tilt_of(self.stillness.mean_force), 0.0), self.installation.vehicle_from_sensor
        )

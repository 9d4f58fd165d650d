"""Records in, messages out.

    records -> calibration -> navigation -> nav
                   |            ^    | at rest
                   |      bias, |    v
                   +-------> laboratory -> noise, thermal, health

The output depends only on the records and on the times passed with them. Timed messages follow a schedule of their own,
so it does not matter when, or how often, `advance` is called: that is why a replay gives what was published.
"""

from collections.abc import Callable
from dataclasses import replace
from math import floor, inf, isfinite
from typing import Any, TypeVar

from ...protocol.records import Fix, Imu, Record
from ...protocol.topics import MODES, SCHEMA_VERSION, Message, Payload
from .laboratory import Laboratory
from .navigation import Navigation
from .payloads import event_message, gnss_message, imu_message, verdict_event, worst_status
from .setup import Learned, Setup

NAV_MIN_PERIOD_S = 0.02
NAV_MAX_PERIOD_S = 0.09  # a margin under the promised 10 Hz
IMU_BATCH_S = 0.1
IMU_ABSENT_S = 0.5
SLOW_TOPIC_PERIOD_S = 5
MAX_CATCH_UP_S = 60.0  # a longer silence is a break in the input, not time to fill with messages
REMEMBERED_IMUS = 4
MOVING_SPEED_MPS = 1.5  # above the wander of a parked receiver

Stage = TypeVar("Stage")


class Pipeline:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._imu_identity: str | None = None
        self._navigation = Navigation(setup.navigation)
        self.laboratory = Laboratory(None, setup.noise_model, setup.calibration.thermal)
        self._tune_filter()
        self._outbox: list[Message] = []
        self._unsent: list[Imu] = []
        self._sample_t = self._imu_heard_t = self._imu_sent_t = self._nav_t = self._second_t = -inf
        self._seconds = 0
        self._nav: Payload | None = None
        self._fix: Fix | None = None
        self._utc_offset_s: float | None = None
        self._statuses: dict[str, str] = {}

    @property
    def due_t(self) -> float:
        """When `advance` will next have something to say."""
        return min(self._second_t + 1, self._nav_t + NAV_MAX_PERIOD_S if self._nav else inf)

    @property
    def stirring(self) -> bool:
        """Whether there is any sign of motion."""
        nav = self._nav
        if nav and nav["mode"] in ("gnss", "fused") and abs(complex(nav["vn"], nav["ve"])) > MOVING_SPEED_MPS:
            return True
        return self._second_t - self._imu_heard_t < IMU_ABSENT_S and not self._navigation.at_rest

    def feed(self, t: float, records: list[Record]) -> list[Message]:
        """Take the records that have arrived by `t`."""
        self._catch_up(t)
        self._setup.calibration.apply(records)
        samples: list[Imu] = []
        has_fix = False
        for record in records:
            if type(record) is Imu:
                if record.t > self._sample_t and isfinite(sum(record.accel) + sum(record.gyro)):
                    self._sample_t = record.t
                    samples.append(record)
            elif type(record) is Fix:
                self._add_samples(t, samples)
                self._add_fix(record)
                samples, has_fix = [], True
            else:
                self._navigation.add(record)  # pyright: ignore[reportArgumentType]
        self._add_samples(t, samples)
        news = self._imu_heard_t == t or (has_fix and t - self._imu_heard_t > IMU_ABSENT_S)
        if news and t - self._nav_t >= NAV_MIN_PERIOD_S:
            self._publish_nav(t)
        return self._take_messages()

    def advance(self, t: float) -> list[Message]:
        """Let time pass."""
        self._catch_up(t)
        return self._take_messages()

    def adopt_fit(self, fit: dict[str, Any]) -> None:
        self.laboratory.adopt(fit)
        self._tune_filter()

    def use_imu(self, t: float, identity: str) -> None:
        """Say which IMU the samples come from: what was learned on one is of no use for another."""
        if identity == self._imu_identity:
            return
        is_first = self._imu_identity is None
        self._setup, self._imu_identity = self.setup_now(), identity
        setup = self._setup
        navigation, sensors = setup.learned_navigation.get(identity), setup.learned_sensors.get(identity)
        if navigation or not is_first:
            self._navigation = self._restore(t, "navigation", lambda s: Navigation(setup.navigation, s), navigation)
            if self._fix:  # or the track would jump to the saved place until the next one
                self._navigation.add(self._fix)
        self.laboratory = self._restore(
            t, "sensor", lambda s: Laboratory(s, setup.noise_model, setup.calibration.thermal), sensors
        )
        self._tune_filter()
        if not navigation and setup.learned_navigation:
            self._tell(t, "state", "info", f"the IMU ({identity}) is not the one last used, so learning starts afresh")

    def learned_navigation(self) -> Learned:
        return self._remember(self._setup.learned_navigation, self._navigation)

    def learned_sensors(self) -> Learned:
        return self._remember(self._setup.learned_sensors, self.laboratory)

    def setup_now(self) -> Setup:
        """The setup with all that has been learned since, from which another pipeline could carry on."""
        return replace(
            self._setup, learned_navigation=self.learned_navigation(), learned_sensors=self.learned_sensors()
        )

    def _remember(self, known: Learned, stage: Navigation | Laboratory) -> Learned:
        if self._imu_identity is None:
            return known
        others = [item for item in known.items() if item[0] != self._imu_identity]
        return dict([*others, (self._imu_identity, stage.learned())][-REMEMBERED_IMUS:])

    def _restore(self, t: float, what: str, build: Callable[[Any], Stage], learned: dict[str, Any] | None) -> Stage:
        try:
            return build(learned)
        except Exception as error:  # whatever is wrong with it would be wrong again at every start
            self._tell(t, "state", "warning", f"the saved {what} state cannot be used ({error}); it is learned again")
            return build(None)

    def _tune_filter(self) -> None:
        if noise := self.laboratory.noise_floor():
            self._navigation.set_noise(noise)

    def _add_samples(self, t: float, samples: list[Imu]) -> None:
        if not samples:
            return
        self._imu_heard_t = t
        self._navigation.add_imu(samples)
        self.laboratory.add_imu(samples, self._navigation.at_rest)
        self._unsent += samples
        if t - self._imu_sent_t >= IMU_BATCH_S:
            self._publish_samples(t)

    def _add_fix(self, fix: Fix) -> None:
        self._fix = fix
        self._navigation.add(fix)
        if fix.utc_s is not None:
            self._utc_offset_s = fix.utc_s - fix.t
        self._outbox.append(gnss_message(fix))

    def _catch_up(self, t: float) -> None:
        if t - self._second_t > MAX_CATCH_UP_S:
            # Whole seconds, because the first call comes at another moment in a replay than it did live.
            self._second_t, self._nav_t = float(floor(t)), t - NAV_MAX_PERIOD_S
        while (due_t := self.due_t) <= t:
            if due_t == self._second_t + 1:
                self._each_second(due_t)
            else:
                self._publish_nav(due_t)

    def _publish_samples(self, t: float) -> None:
        self._outbox.append(imu_message(t, self._unsent))
        self._unsent, self._imu_sent_t = [], t

    def _publish_nav(self, t: float) -> None:
        previous, nav = self._nav, self._navigation.solution(t)
        self._nav, self._nav_t = nav, t
        if nav is None:
            return
        nav["t"] = t
        nav["utc"] = None if self._utc_offset_s is None else t + self._utc_offset_s
        self._outbox.append(("nav", nav))
        if previous is None or previous["mode"] != nav["mode"]:
            self._tell(t, "mode", "info", f"{nav['mode']}: {MODES[nav['mode']]}")

    def _each_second(self, t: float) -> None:
        self._second_t = t
        if self._unsent and t - self._imu_heard_t > IMU_ABSENT_S:
            self._publish_samples(t)
        if bias := self.laboratory.thermal_bias():
            self._navigation.set_thermal_bias(*bias)
        for event in self._navigation.take_events():
            self._tell(t, *event)
        self._publish_health(t)
        if self._seconds % SLOW_TOPIC_PERIOD_S == 0:
            self._outbox.append(("noise", {**self.laboratory.noise(), "t": t}))
            self._outbox.append(("thermal", {**self.laboratory.thermal(), "t": t}))
        self._seconds += 1

    def _publish_health(self, t: float) -> None:
        status = self._navigation.status()
        verdicts = self.laboratory.verdicts(t, status)
        self._outbox += [verdict_event(t, v) for v in verdicts if v["status"] != self._statuses.get(v["name"], "ok")]
        self._statuses = {verdict["name"]: verdict["status"] for verdict in verdicts}
        health = {"t": t, "schema": SCHEMA_VERSION, "status": worst_status(verdicts), "verdicts": verdicts}
        self._outbox.append(("health", {**health, "filter": status}))

    def _tell(self, t: float, kind: str, severity: str, text: str) -> None:
        self._outbox.append(event_message(t, kind, severity, text))

    def _take_messages(self) -> list[Message]:
        messages, self._outbox = self._outbox, []
        return messages

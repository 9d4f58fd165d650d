"""WitMotion's standard protocol: a cycle of 11-byte frames, one for each quantity, in rising order of type."""

import re
import struct
from collections.abc import Sequence
from math import copysign, radians

from ..family import STANDARD_GRAVITY, Family, Gives, Reading, Report, Sample, Stream, checked_fix, checked_mag
from ..records import Imu, Vector

FRAME_BYTES = 11
TIME, FORCE, RATE, FIELD, POSITION, REGISTERS = 0x50, 0x51, 0x52, 0x54, 0x57, 0x5F
FORCE_UNIT = 16 * STANDARD_GRAVITY / 32768
RATE_UNIT = radians(2000 / 32768)

_WORDS = struct.Struct("<2x4hx")
_COUNTED = Stream("witmotion", "cycle", rank=1, counted_hz=10.0)
_TIMED = Stream("witmotion", "timed cycle", rank=2)


class WitMotion(Family):
    name = "witmotion"
    start = re.compile(rb"\x55(?!\x55{5})[\x50-\x5a\x5f]")  # a square wave on the line reads as endless 55
    confirmations = 3

    def __init__(self) -> None:
        self._cycles = 0
        self._last_type = REGISTERS
        self._time_s: float | None = None  # these two are of the cycle in progress
        self._force: tuple[Vector, float] | None = None
        self._position = bytes(8)

    def size(self, buffer: bytes, at: int) -> int:
        return FRAME_BYTES

    def is_intact(self, frame: bytes) -> bool:
        return sum(frame[:-1]) & 0xFF == frame[-1]

    def decode(self, frame: bytes) -> Sequence[Reading]:
        kind = frame[1]
        if kind == REGISTERS:
            return ()
        if kind <= self._last_type:
            self._cycles += 1
            self._time_s = self._force = None
        self._last_type = kind
        x, y, z, extra = _WORDS.unpack(frame)
        if kind == TIME:
            self._time_s = frame[5] * 3600 + frame[6] * 60 + frame[7] + extra / 1000
        elif kind == FORCE:
            self._force = (x * FORCE_UNIT, y * FORCE_UNIT, z * FORCE_UNIT), extra / 100
        elif kind == RATE and self._force:
            imu = Imu(self._force[0], (x * RATE_UNIT, y * RATE_UNIT, z * RATE_UNIT), self._force[1])
            return (Sample(_COUNTED, self._cycles, imu) if self._time_s is None else Sample(_TIMED, self._time_s, imu),)
        elif kind == FIELD and (mag := checked_mag(float(x), float(y), float(z))):
            return (mag,)
        elif kind == POSITION:
            return self._new_position(frame[2:10])
        return ()

    def _new_position(self, position: bytes) -> Sequence[Reading]:
        """Nothing marks a position as valid, and a stale one is repeated. So only a change counts as a fix."""
        repeated, self._position = position == self._position, position
        if repeated or not any(position):
            return ()
        lon, lat = struct.unpack("<ii", position)
        return (Report(Gives.EVERYTHING, fix=checked_fix(_degrees(lat), _degrees(lon))),)


def _degrees(packed: int) -> float:
    whole, minutes_e5 = divmod(abs(packed), 10**7)
    return copysign(whole + minutes_e5 / 60e5, packed)

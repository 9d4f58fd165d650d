"""Crossbow RGA300CA: three accelerometers and one gyro, about the vertical. Known only from one third-party driver."""

import re
import struct
from collections.abc import Sequence
from math import radians

from ..family import STANDARD_GRAVITY, Family, Reading, Sample, Stream
from ..records import Imu

PACKET_BYTES = 24
RATE_UNIT = radians(1.5 * 100 / 32768)  # for a range of 100 °/s
FORCE_UNIT = 1.5 * 2 * STANDARD_GRAVITY / 32768  # for a range of 2 g
QUARTER_TURN = 16384

_PACKET = struct.Struct(">4x5h10x")
_STREAM = Stream("rga300ca", "packet", rank=1, counted_hz=100.0)


class Rga300ca(Family):
    name = "rga300ca"
    start = re.compile(rb"\xaa\x55")
    must_be_named = True
    factory_baud = 38400

    def __init__(self) -> None:
        self._packets = 0  # the unit's own timer has an unknown unit and direction

    def size(self, buffer: bytes, at: int) -> int:
        return PACKET_BYTES

    def is_intact(self, frame: bytes) -> bool:
        return sum(frame[2:-2]) == int.from_bytes(frame[-2:])

    def decode(self, frame: bytes) -> Sequence[Reading]:
        pitch, yaw_rate, ax, ay, az = _PACKET.unpack(frame)
        self._packets += 1
        if abs(pitch) > QUARTER_TURN or not (ax or ay or az):  # a run of zeros passes the sum
            raise ValueError("implausible packet")
        imu = Imu((ax * FORCE_UNIT, ay * FORCE_UNIT, az * FORCE_UNIT), (0.0, 0.0, yaw_rate * RATE_UNIT))
        return (Sample(_STREAM, self._packets, imu),)

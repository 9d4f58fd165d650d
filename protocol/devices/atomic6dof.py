"""SparkFun Atomic IMU 6DOF, binary or text, with all six channels on. It has no checksum, and its scales are nominal.

The board does not say which accelerometer range it is set to, so each range has a protocol name of its own.
"""

import re
import struct
from collections.abc import Sequence
from math import radians

from ..family import INCOMPLETE, NOT_A_FRAME, STANDARD_GRAVITY, Family, Reading, Sample, Stream
from ..records import Imu

BINARY_BYTES, LONGEST_TEXT = 16, 39
VOLTS_PER_COUNT = 3.3 / 1024
ZERO_COUNT, FULL_COUNT = 512, 1023
RATE_UNIT = radians(VOLTS_PER_COUNT / 3.3e-3)
COUNTER_WRAP = 32768
LARGEST_COUNTER_STEP = 100

_TEXT = re.compile(rb"A\t\d{1,5}(\t\d{1,4}){6}\tZ")
_STREAM = Stream("atomic6dof", "record", rank=1, counted_hz=100.0)


class Atomic6Dof(Family):
    name = "atomic6dof"
    start = re.compile(rb"A(?:\t\d[\t\d]|[\x00-\x7f][\x00-\xff](?:[\x00-\x03][\x00-\xff]){6}Z)")
    must_be_named = True
    factory_baud = 115200
    volts_per_g = 0.8

    def __init__(self) -> None:
        self._counter: int | None = None

    def size(self, buffer: bytes, at: int) -> int:
        if _is_binary(buffer[at : at + 4]):
            return BINARY_BYTES
        if (end := buffer.find(b"Z", at, at + LONGEST_TEXT)) >= 0:
            return end + 1 - at
        return INCOMPLETE if len(buffer) < at + LONGEST_TEXT else NOT_A_FRAME

    def is_intact(self, frame: bytes) -> bool:
        return _is_binary(frame) or _TEXT.fullmatch(frame) is not None

    def decode(self, frame: bytes) -> Sequence[Reading]:
        counter, *counts = struct.unpack(">x7Hx", frame) if _is_binary(frame) else map(int, frame[1:-1].split())
        before, self._counter = self._counter, counter
        advanced = before is None or counter == 0 or 0 < (counter - before) % COUNTER_WRAP <= LARGEST_COUNTER_STEP
        if not advanced or counter >= COUNTER_WRAP or max(counts) > FULL_COUNT:
            raise ValueError("implausible record")
        force_unit = VOLTS_PER_COUNT / self.volts_per_g * STANDARD_GRAVITY
        ax, ay, az = ((count - ZERO_COUNT) * force_unit for count in counts[:3])
        pitch, roll, yaw = ((count - ZERO_COUNT) * RATE_UNIT for count in counts[3:])
        return (Sample(_STREAM, counter, Imu((ax, ay, az), (roll, pitch, yaw))),)


class Atomic6Dof2g(Atomic6Dof):
    name, volts_per_g = "atomic6dof-2g", 0.6


class Atomic6Dof4g(Atomic6Dof):
    name, volts_per_g = "atomic6dof-4g", 0.3


class Atomic6Dof6g(Atomic6Dof):
    name, volts_per_g = "atomic6dof-6g", 0.2


def _is_binary(frame: bytes) -> bool:
    return frame[3] <= FULL_COUNT >> 8

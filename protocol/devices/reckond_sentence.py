"""Our own sentence, for a bare MEMS chip behind a microcontroller. docs/devices.md is its specification.

    $PRKDI,microseconds,ax,ay,az,gx,gy,gz,temperature,mx,my,mz*hh

Later versions may only append fields. Any other change takes a new address.
"""

import re
from collections.abc import Sequence

from ..family import Reading, Sample, Stream, checked_imu, checked_mag
from ..records import Imu, Mag
from ..sentences import SentenceFamily, fields_of, number, sentence

COUNTER_WRAP = 1 << 32  # as Arduino's micros(); the decoder accepts any

_STREAM = Stream("reckond", "PRKDI", rank=1)


class ReckondSentence(SentenceFamily):
    name = _STREAM.protocol
    start = re.compile(rb"\$PRKD[A-Z]")

    def decode(self, frame: bytes) -> Sequence[Reading]:
        fields = fields_of(frame)
        if fields[0] != b"$PRKDI":
            return ()
        ax, ay, az, gx, gy, gz = map(float, fields[2:8])
        imu = checked_imu((ax, ay, az), (gx, gy, gz), number(fields[8]) if len(fields) > 8 else None)
        mag = checked_mag(float(fields[9]), float(fields[10]), float(fields[11])) if any(fields[9:12]) else None
        return (Sample(_STREAM, int(fields[1]) % (1 << 64) * 1e-6, imu, mag),)


def encode(imu: Imu, device_time_s: float, mag: Mag | None = None) -> bytes:
    microseconds = round(device_time_s * 1e6) % COUNTER_WRAP
    motion = "{:.5f},{:.5f},{:.5f},{:.7f},{:.7f},{:.7f}".format(*imu.accel, *imu.gyro)
    temperature = "" if imu.temp_c is None else f"{imu.temp_c:.2f}"
    field = ",{:.2f},{:.2f},{:.2f}".format(*mag.field) if mag else ""
    return sentence(f"PRKDI,{microseconds},{motion},{temperature}{field}")

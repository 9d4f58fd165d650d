"""RTCM 3 corrections. They are of no use here, but framing them keeps their bytes from counting as rubbish."""

import re
from collections.abc import Sequence

from ..family import Family, Reading

CRC24Q_POLYNOMIAL = 0x1864CFB


class Rtcm3(Family):
    name = "rtcm3"
    start = re.compile(rb"\xd3[\x00-\x03][\x00-\xff][\x3e-\x51\xfa-\xff]")  # message numbers near 1001-1304, 4001-4095

    def size(self, buffer: bytes, at: int) -> int:
        return 3 + (buffer[at + 1] << 8 | buffer[at + 2]) + 3

    def is_intact(self, frame: bytes) -> bool:
        crc = 0
        for byte in frame:
            crc = (crc & 0xFFFF) << 8 ^ _CRC_TABLE[crc >> 16 ^ byte]
        return crc == 0

    def decode(self, frame: bytes) -> Sequence[Reading]:
        return ()


def _crc_of_byte(byte: int) -> int:
    crc = byte << 16
    for _ in range(8):
        crc = crc << 1 ^ (CRC24Q_POLYNOMIAL if crc & 0x800000 else 0)
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]

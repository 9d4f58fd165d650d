"""Honeywell HMR3300 and HMR3200 compasses: bare numbers on a line, with no checksum.

A frame runs from the line end before it, so a line whose beginning was missed is never read.
"""

import re
from collections.abc import Sequence

from ..family import Family, Reading, checked_heading
from ..sentences import line_size

LARGEST_TILT_DEG = 90.0
LARGEST_TURN_DEG = 30.0  # between lines, which come at 8 Hz or more: far beyond a road vehicle

_LINE = re.compile(rb"\n[ -~]{1,40}")
_HEADING_AND_TILT = re.compile(rb"\n *\d{1,3}\.\d *((, *[-+]?\d{1,3}\.\d *){2})?")


class Hmr3300(Family):
    name = "hmr3300"
    start = re.compile(rb"\n[ \d]")
    must_be_named = True
    factory_baud = 19200

    def __init__(self) -> None:
        self._previous_deg: float | None = None

    def size(self, buffer: bytes, at: int) -> int:
        return line_size(_LINE, buffer, at)

    def is_intact(self, frame: bytes) -> bool:
        return _HEADING_AND_TILT.fullmatch(frame) is not None

    def decode(self, frame: bytes) -> Sequence[Reading]:
        heading_deg, *tilts_deg = map(float, frame.split(b","))
        if heading_deg > 360.0 or any(abs(tilt) > LARGEST_TILT_DEG for tilt in tilts_deg):
            raise ValueError("out of range")
        previous_deg, self._previous_deg = self._previous_deg, heading_deg
        if previous_deg is not None and abs((heading_deg - previous_deg + 180) % 360 - 180) > LARGEST_TURN_DEG:
            raise ValueError("a lost or changed digit, unless the next line agrees")
        return (checked_heading(heading_deg, magnetic=True),)

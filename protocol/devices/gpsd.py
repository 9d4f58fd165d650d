"""The JSON reports of gpsd, for a receiver that it already holds."""

import json
import re
from collections.abc import Sequence
from math import hypot
from typing import Any

from ..epochs import unix_day
from ..family import (
    Family,
    Gives,
    Reading,
    Report,
    checked_fix,
    checked_heading,
    velocity_from,
)
from ..sentences import line_size

LONGEST_REPORT = 32768  # a sky view of well over a hundred signals
PATIENCE = 20  # fixes from other receivers with none from the chosen one, before another is chosen
FIX_2D = 2

_LINE = re.compile(rb"[ -~]{1,%d}" % LONGEST_REPORT)
_TIME = re.compile(r"(\d{4})-(\d\d)-(\d\d)T(\d\d):(\d\d):(\d\d(?:\.\d+)?)Z")
_QUALITY = {2: "differential", 3: "rtk_fixed", 4: "rtk_float", 5: "estimated", 8: "estimated"}


class Gpsd(Family):
    name = "gpsd"
    start = re.compile(rb'\{"class":"')
    must_be_named = True  # by a gpsd:// path; it is never on a serial port

    def __init__(self) -> None:
        self._receiver: str | None = None
        self._passed_over = PATIENCE
        self._satellites: int | None = None

    def size(self, buffer: bytes, at: int) -> int:
        return line_size(_LINE, buffer, at)

    def is_intact(self, frame: bytes) -> bool:
        return frame.endswith(b"}")

    def decode(self, frame: bytes) -> Sequence[Reading]:
        try:
            report = json.loads(frame)
        except RecursionError as error:
            raise ValueError("nested too deeply") from error
        kind = report["class"]
        if kind == "ATT" and (heading_deg := _number(report, "heading")) is not None:
            return (checked_heading(heading_deg, magnetic="mag_st" in report),)
        if kind == "TPV":
            return (self._epoch(report),) if self._follows(report) else ()
        if str(report.get("device")) != self._receiver:
            return ()
        if kind == "SKY":
            if (used := _number(report, "uSat")) is not None:
                self._satellites = int(used)
            return (Report(0, hdop=_number(report, "hdop")),)
        if kind == "GST" and (north := _number(report, "lat")) and (east := _number(report, "lon")):
            return (Report(0, sigma_m=hypot(north, east)),)
        return ()

    def _follows(self, tpv: dict[str, Any]) -> bool:
        """gpsd may hold several receivers. The first with a fix is followed for as long as it has one."""
        receiver = str(tpv.get("device"))
        if _has_fix(tpv):
            self._passed_over += 1
            if receiver == self._receiver or self._passed_over > PATIENCE:
                self._receiver, self._passed_over = receiver, 0
        return receiver == self._receiver

    def _epoch(self, tpv: dict[str, Any]) -> Report:
        """gpsd may report an epoch several times, with more in it each time.

        Its `eph` is not used: for most receivers that is only HDOP times a constant, and nothing says when it is more.
        """
        report = Report(Gives.POSITION | Gives.VELOCITY | Gives.DETAIL)
        if time := _TIME.fullmatch(str(tpv.get("time"))):
            report.time_of_day_s = int(time[4]) * 3600 + int(time[5]) * 60 + float(time[6])
            report.day = unix_day(int(time[1]), int(time[2]), int(time[3]))
        lat_deg, lon_deg = _number(tpv, "lat"), _number(tpv, "lon")
        if not _has_fix(tpv) or lat_deg is None or lon_deg is None:
            return report
        fix = report.fix = checked_fix(lat_deg, lon_deg)
        fix.alt_m = _number(tpv, "altMSL" if "altMSL" in tpv else "alt")
        fix.quality = _QUALITY.get(int(_number(tpv, "status") or 0), "standalone")
        fix.satellites, fix.velocity_down = self._satellites, _number(tpv, "velD")
        if (speed := _number(tpv, "speed")) is not None:
            report.velocity_ne = velocity_from(speed, _number(tpv, "track"))
        report.gives = Gives.POSITION | Gives.VELOCITY * ("speed" in tpv) | Gives.DETAIL * (fix.alt_m is not None)
        return report


def _has_fix(tpv: dict[str, Any]) -> bool:
    return (_number(tpv, "mode") or 0) >= FIX_2D


def _number(report: dict[str, Any], key: str) -> float | None:
    value = report.get(key)
    return float(value) if isinstance(value, int | float) and abs(value) < 1e9 else None

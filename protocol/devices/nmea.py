"""NMEA 0183 receivers and compasses, from any talker."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from math import atan2, degrees, hypot, remainder

from ..epochs import DAY_S, unix_day
from ..family import Gives, Reading, Report, checked_fix, checked_heading, velocity_from
from ..records import Fix
from ..sentences import SentenceFamily, fields_of, number, sentence
from .nmea_compass import COMPASS_SENTENCES

MPS_PER_KNOT = 1852 / 3600
NO_FIX, SIMULATED = 0, 8  # of GGA; a receiver in its shop demonstration mode says 8, and void in RMC
MOST_ADDRESSES = 64
GLL_PATIENCE = 5  # GLL sentences with no better position between them, before they are used

# Manual and simulated positions are no more a measurement than dead reckoning is.
_GGA_QUALITY = {1: "standalone", 2: "differential", 3: "standalone", 4: "rtk_fixed", 5: "rtk_float", 9: "differential"}
_MODE_QUALITY = {b"D": "differential", b"R": "rtk_fixed", b"F": "rtk_float"} | dict.fromkeys(
    (b"E", b"M", b"S"), "estimated"
)
# The look-behind refuses what was a checksum until one bit of its `*` flipped.
_WITHOUT_CHECKSUM = re.compile(rb"\$[A-Z]{4,5}(,[\w.+ -]*)+(?<![+.j][0-9A-Fa-f]{2})\r?\n")

Fields = list[bytes]


class Nmea(SentenceFamily):
    name = "nmea"
    start = re.compile(rb"\$(?!VN|PRKD)[A-Z][A-Z0-9]{3}")

    def __init__(self) -> None:
        self._checksummed: set[bytes] = set()
        self._lone_glls = GLL_PATIENCE
        self._better = Report(0)  # the latest position from any sentence but GLL

    def is_intact(self, frame: bytes) -> bool:
        """Old receivers send some or all sentences with no checksum. One that has ever had it must always have it."""
        address = frame[:6]
        if super().is_intact(frame):
            if len(self._checksummed) < MOST_ADDRESSES:
                self._checksummed.add(address)
            return True
        return address not in self._checksummed and _WITHOUT_CHECKSUM.fullmatch(frame) is not None

    def decode(self, frame: bytes) -> Sequence[Reading]:
        kind = frame[1:8] if frame[1] in b"PO" else frame[3:7]
        if parse := _RECEIVER_SENTENCES.get(kind):
            report = parse(fields_of(frame))
            if kind == b"GLL,":  # its time can be a second off the others', which would make one epoch into two
                self._lone_glls += 1
                return (report,) if self._lone_glls > GLL_PATIENCE or _moves_on(report, self._better) else ()
            if report.gives & Gives.POSITION:
                self._lone_glls, self._better = 0, report
            return (report,)
        if parse := COMPASS_SENTENCES.get(kind.partition(b",")[0]):
            heading = parse(fields_of(frame))
            return (checked_heading(*heading),) if heading else ()
        return ()


def _moves_on(gll: Report, better: Report) -> bool:
    """Some units take turns, and give every few seconds' position in GLL alone."""
    if not (gll.fix and better.fix) or gll.time_of_day_s is None or better.time_of_day_s is None:
        return False
    moved = (gll.fix.lat_deg, gll.fix.lon_deg) != (better.fix.lat_deg, better.fix.lon_deg)
    return moved and remainder(gll.time_of_day_s - better.time_of_day_s, DAY_S) >= 1.0


def _gga(fields: Fields) -> Report:
    quality = int(fields[6] or 0)
    fix = _position(fields, 2) if quality not in (NO_FIX, SIMULATED) else None
    if fix:
        fix.quality = _GGA_QUALITY.get(quality, "estimated")
        _add_detail(fix, fields)
    return Report(Gives.POSITION | Gives.DETAIL, _time_of_day(fields[1]), fix)


def _gns(fields: Fields) -> Report:
    modes = fields[6].replace(b"N", b"")  # a letter for each constellation
    fix = _position(fields, 2) if modes else None
    if fix:
        fix.quality = _MODE_QUALITY.get(modes[:1], "standalone")
        _add_detail(fix, fields)
    return Report(Gives.POSITION | Gives.DETAIL, _time_of_day(fields[1]), fix)


def _rmc(fields: Fields) -> Report:
    report = Report(Gives.POSITION | Gives.VELOCITY, _time_of_day(fields[1]))
    mode = fields[12] if len(fields) > 12 else b""
    if fields[2] == b"A" and mode != b"N" and (fix := _position(fields, 3)):
        fix.quality = _MODE_QUALITY.get(mode, "standalone")
        report.fix, report.velocity_ne, report.day = fix, _velocity(fields[7], fields[8]), _day(fields[9])
    return report


def _gll(fields: Fields) -> Report:
    time, status, mode = [*fields[5:], b"", b"", b""][:3]  # the oldest form ends after the position
    fix = _position(fields, 1) if status != b"V" and mode != b"N" else None
    if fix:
        fix.quality = _MODE_QUALITY.get(mode, "standalone")
    return Report(Gives.POSITION, _time_of_day(time), fix)


def _vtg(fields: Fields) -> Report:
    if len(fields) == 5:  # the oldest form has no unit letters
        return Report(Gives.VELOCITY, velocity_ne=_velocity(fields[3], fields[1]))
    return Report(Gives.VELOCITY, velocity_ne=None if fields[9:10] == [b"N"] else _velocity(fields[5], fields[1]))


def _gsa(fields: Fields) -> Report:
    return Report(0, hdop=_hdop(fields[16]) if len(fields) > 17 and fields[2] != b"1" else None)


def _gst(fields: Fields) -> Report:
    north, east = number(fields[6]), number(fields[7])
    return Report(Gives.ACCURACY, _time_of_day(fields[1]), sigma_m=hypot(north, east) if north and east else None)


def _zda(fields: Fields) -> Report:
    day = unix_day(int(fields[4]), int(fields[3]), int(fields[2])) if all(fields[2:5]) else None
    return Report(0, _time_of_day(fields[1]), day=day)


_RECEIVER_SENTENCES: dict[bytes, Callable[[Fields], Report]] = {
    b"GGA,": _gga,
    b"GNS,": _gns,
    b"RMC,": _rmc,
    b"GLL,": _gll,
    b"VTG,": _vtg,
    b"GSA,": _gsa,
    b"GST,": _gst,
    b"ZDA,": _zda,
}
_LATITUDE_SIGN = {b"N": 1.0, b"S": -1.0}
_LONGITUDE_SIGN = {b"E": 1.0, b"W": -1.0}


def _position(fields: Fields, at: int) -> Fix | None:
    lat, north, lon, east = fields[at : at + 4]
    if not (lat and lon):
        return None
    lat_deg, lat_minutes = divmod(float(lat), 100.0)
    lon_deg, lon_minutes = divmod(float(lon), 100.0)
    if lat_minutes > 60.0 or lon_minutes > 60.0 or lat_deg < 0.0 or lon_deg < 0.0:
        raise ValueError("not degrees and minutes")
    return checked_fix(
        (lat_deg + lat_minutes / 60.0) * _LATITUDE_SIGN[north], (lon_deg + lon_minutes / 60.0) * _LONGITUDE_SIGN[east]
    )


def _add_detail(fix: Fix, fields: Fields) -> None:
    fix.satellites = min(int(fields[7]), 255) if fields[7].isdigit() else None
    fix.hdop = _hdop(fields[8])
    fix.alt_m = number(fields[9])


def _hdop(field: bytes) -> float | None:
    hdop = number(field)
    return hdop if hdop and hdop > 0.0 else None


def _velocity(knots: bytes, course: bytes) -> tuple[float, float] | None:
    speed = number(knots)
    return None if speed is None else velocity_from(speed * MPS_PER_KNOT, number(course))


def _time_of_day(field: bytes) -> float | None:
    hhmmss = number(field)
    if hhmmss is None or not 0.0 <= hhmmss < 240000.0:
        return None
    return hhmmss - hhmmss // 100.0 * 40.0 - hhmmss // 10000.0 * 2400.0


def _day(ddmmyy: bytes) -> int | None:
    try:
        year = int(ddmmyy[4:])  # one modem spells 1999 as -1
        return unix_day(year + (2000 if year < 80 else 1900), int(ddmmyy[2:4]), int(ddmmyy[:2]))
    except ValueError:
        return None


_ENCODED_QUALITY = {"standalone": "1A", "differential": "2D", "rtk_fixed": "4R", "rtk_float": "5F", "estimated": "6E"}


def encode_fix(fix: Fix) -> bytes:
    """GGA and RMC. What the fix does not know is left empty."""
    quality, mode = _ENCODED_QUALITY[fix.quality]
    place = f"{_degrees_minutes(fix.lat_deg, 2, 'NS')},{_degrees_minutes(fix.lon_deg, 3, 'EW')}"
    time = day = speed = course = ""
    if fix.utc_s is not None:
        whole_s, hundredths = divmod(round(fix.utc_s * 100), 100)
        utc = datetime.fromtimestamp(whole_s, UTC)
        time, day = f"{utc:%H%M%S}.{hundredths:02d}", f"{utc:%d%m%y}"
    if fix.velocity_ne:
        north, east = fix.velocity_ne
        speed, course = f"{hypot(north, east) / MPS_PER_KNOT:.3f}", f"{round(degrees(atan2(east, north)), 2) % 360:.2f}"
    detail = f"{_optional(fix.satellites, '02d')},{_optional(fix.hdop, '.1f')},{_optional(fix.alt_m, '.1f')}"
    gga = sentence(f"GPGGA,{time},{place},{quality},{detail},M,,M,,")
    return gga + sentence(f"GPRMC,{time},A,{place},{speed},{course},{day},,,{mode}")


def _degrees_minutes(angle_deg: float, width: int, signs: str) -> str:
    whole, minutes = divmod(round(abs(angle_deg) * 60, 5), 60)
    return f"{whole:0{width}.0f}{minutes:08.5f},{signs[1] if angle_deg < 0 else signs[0]}"


def _optional(value: float | None, layout: str) -> str:
    return "" if value is None else format(value, layout)

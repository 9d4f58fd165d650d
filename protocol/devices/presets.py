"""Start-up commands for devices that do not leave the factory sending what reckond needs."""

import struct

from ..sentences import sentence
from . import ubx, xsens
from .xsens_items import Item

_CFG_MSG, _CFG_RATE = b"\x06\x01", b"\x06\x08"
_GO_TO_CONFIG, _SET_OUTPUT, _GO_TO_MEASUREMENT, _EVERY_MESSAGE = 0x30, 0xC0, 0x10, 0xFFFF
_UNLOCK, _CONTENT, _RATE, _GYRO_ZEROING = 0x69, 0x02, 0x03, 0x63
_FORCE_RATE_AND_FIELD = 0b10110


def _ublox_message(message: bytes) -> bytes:
    return ubx.encode(_CFG_MSG, message + b"\x01")


def _witmotion(rate_code: int) -> list[bytes]:
    settings = {_UNLOCK: 0xB588, _CONTENT: _FORCE_RATE_AND_FIELD, _GYRO_ZEROING: 1, _RATE: rate_code}
    return [struct.pack("<BBBH", 0xFF, 0xAA, register, value) for register, value in settings.items()]


def _xsens(rates_hz: dict[Item, int]) -> list[bytes]:
    outputs = b"".join(struct.pack(">HH", item, rate) for item, rate in rates_hz.items())
    return [xsens.encode(_GO_TO_CONFIG), xsens.encode(_SET_OUTPUT, outputs), xsens.encode(_GO_TO_MEASUREMENT)]


_XSENS_IMU = {
    Item.COUNTER: _EVERY_MESSAGE,
    Item.SAMPLE_TIME: _EVERY_MESSAGE,
    Item.FORCE: 100,
    Item.RATE: 100,
    Item.FIELD: 100,
    Item.TEMPERATURE: 1,
}

PRESETS: dict[str, list[bytes]] = {
    "ublox-pvt": [_ublox_message(ubx.NAV_PVT)],
    "ublox-5hz": [ubx.encode(_CFG_RATE, struct.pack("<3H", 200, 1, 1))],
    "ublox-imu": [_ublox_message(ubx.ESF_RAW), _ublox_message(ubx.ESF_MEAS)],
    "witmotion-20hz": _witmotion(0x07),
    "witmotion-100hz": _witmotion(0x09),
    "vectornav-imu": [sentence("VNWRG,06,19"), sentence("VNWRG,07,50")],
    "xsens-imu": _xsens(_XSENS_IMU),
    "xsens-imu-gnss": _xsens(_XSENS_IMU | {Item.GNSS: 4}),
    "hmr3300": [b"*H\r\n"],
    "atomic6dof": [b"#"],
    "rga300ca": [b"C"],
}

"""Hostile input for the decoders, and what must hold for any input. The tests run a little; `make fuzz` runs more."""

import dataclasses
import json
import pickle
import struct

from reckond.daemon.config.device import DeviceSettings
from reckond.daemon.pipeline.device import Device
from reckond.protocol.records import Imu
from support import wire

LARGEST_STATE_BYTES = 48_000  # the longest unfinished frame, a report of gpsd, is 32 kB
ODD_FIELDS = (
    "",
    "nan",
    "inf",
    "-1",
    "1e999",
    "9" * 30,
    "9" * 400,
    "0",
    ".",
    "-",
    "1_0",
    " ",
    "A",
    "V",
    "246060",
    "9060",
)
ODD_JSON = (None, "x", [], {}, True, 1e308, 10**400, float("nan"), -1, "0000-00-00T99:99:99Z", "9999-12-31T23:59:60Z")
SENTENCES = (
    "GNGNS,101500.00,5130.12,N,00007.50,W,ANN,08,1.2,35.5,47.0,,",
    "GPGLL,5130.12,N,00007.50,W,101500.00,A,A",
    "GPVTG,90.0,T,,M,10.0,N,18.5,K,A",
    "GPGSA,A,3,1,2,3,4,,,,,,,,,2.0,1.2,1.6",
    "GPZDA,101500.00,14,03,2026,00,00",
    "GPGST,101500.00,1,5.0,2.0,10,3.0,4.0,9.0",
    "GNTHS,12.5,A",
    "PTNTHTM,16384,N,1,N,2,N,3,4",
    "VNYPR,+010.0,+1.0,+2.0",
    "VNIMU,1,2,3,4,5,6,7,8,9,20.5,99.0",
    "PRKDI,5,1,2,3,4,5,6,20.5,7,8,9",
    *(wire.DEVICES[name][1](0)[1:-5].decode() for name in ("gga", "rmc", "hdg", "vnymr")),
)
XSENS_ITEMS = {0x0810: 1, 0x1010: 3, 0x1020: 1, 0x1060: 1, 0x2010: 4, 0x2030: 3, 0x4010: 3, 0x4020: 3, 0x5040: 2}
XSENS_ITEMS |= {0x7010: 24, 0x8020: 3, 0x8030: 4, 0xC020: 3, 0xD010: 3, 0xE020: 1}


def hostile_stream(random):
    """A protocol setting, and a mix of good frames, damaged ones, nonsense under good checksums, and noise."""
    protocol = random.choice([protocol for protocol, _ in wire.DEVICES.values()])
    frames = [frame for setting, frame in wire.DEVICES.values() if setting == protocol]
    nonsense = {"auto": (_sentence, _sentence, _ubx, _xsens, _vectornav, _witmotion), "gpsd": (_json,)}.get(
        protocol, ()
    )
    pieces = []
    for _ in range(random.randrange(1, 40)):
        good, kind = random.choice(frames)(random.randrange(60)), random.random()
        if kind < 0.5 and nonsense:
            pieces.append(random.choice(nonsense)(random))
        elif kind < 0.7:
            pieces.append(good)
        elif kind < 0.9:
            at = random.randrange(len(good))
            pieces.append(good[:at] + random.randbytes(random.randrange(2)) + good[at + random.choice((1, 5, 999)) :])
        else:
            pieces.append(random.randbytes(random.choice((1, 10, 1500))))
    return protocol, b"".join(pieces)


def check_any_input(protocol, data, random):
    cuts = [random.randrange(len(data) + 1) for _ in range(random.choice((1, 10, len(data) // 4)))]
    assert wire.outcome(data, protocol, cuts) == wire.outcome(data, protocol), "the cuts changed the result"
    device, t, last_imu_t = Device(DeviceSettings("fuzz", protocol=protocol)), 1000.0, 0.0
    for read in [*(data[at : at + 97] for at in range(0, len(data), 97)), b""]:
        t += random.choice((0.001, 0.04, 0.04, 0.04, 5.0))
        for record in device.receive(t, read):
            json.dumps(dataclasses.asdict(record), allow_nan=False)
            assert 0 < record.t <= t, "a time is out of range"
            if isinstance(record, Imu):
                assert record.t > last_imu_t, "IMU times do not rise"
                last_imu_t = record.t
        assert not read or random.random() < 0.9 or len(pickle.dumps(device)) < LARGEST_STATE_BYTES


def _odd_bytes(random, size):
    words = (b"\0\0\0\0", b"\xff\xff\xff\xff", b"\x7f\x80\0\0", b"\0\0\x80\x7f", b"\x3f\x80\0\x3f", b"\x01\x01\x01\x01")
    return b"".join(random.choice((*words, random.randbytes(4))) for _ in range(size // 4 + 1))[:size]


def _sentence(random):
    fields = random.choice(SENTENCES).split(",")
    for _ in range(random.randrange(3)):
        fields[random.randrange(1, len(fields))] = random.choice(ODD_FIELDS)
    return wire.line(",".join(fields[: random.choice((99, 99, random.randrange(1, 12)))]))


def _ubx(random):
    if random.random() < 0.5:
        payload = bytearray(wire.nav_pvt()[6:-2])
        at = random.randrange(0, 88, 4)
        payload[at : at + 4] = _odd_bytes(random, 4)
        return wire.ubx((1, 7), bytes(payload[: random.choice((92, 92, 84, 30))]))
    if random.random() < 0.5:
        return wire.esf_raw([random.getrandbits(random.choice((8, 32))) for _ in range(3)])
    return wire.ubx((0x10, random.choice((2, 3))), _odd_bytes(random, random.randrange(60)))


def _xsens(random):
    tags = random.sample(sorted(XSENS_ITEMS), random.randrange(6))
    sizes = [random.choice((4, 4, 4, 4, 0, 6, 8)) * XSENS_ITEMS[tag] for tag in tags]
    return wire.xsens(
        {tag | random.choice((0, 0, 0, 1, 6, 11)): _odd_bytes(random, n) for tag, n in zip(tags, sizes, strict=True)}
    )


def _vectornav(random):
    mask, size = random.choice(((0x0121, 32), (0x0800, 28), (0x0008, 12), (0x0601, 52)))
    return wire.vn_binary(struct.pack("<BH", 1, mask), _odd_bytes(random, size))


def _witmotion(random):
    return b"".join(wire.wit(kind, *struct.unpack("<4h", _odd_bytes(random, 8))) for kind in (0x50, 0x51, 0x52, 0x57))


def _json(random):
    report = json.loads(wire.tpv(random.randrange(60))) | {"class": random.choice(("TPV", "TPV", "SKY", "GST", "ATT"))}
    report[random.choice([*report, "status", "uSat", "hdop", "heading", "velD"])] = random.choice(ODD_JSON)
    return json.dumps(report, separators=(",", ":")).encode() + b"\r\n"

"""Frames of every protocol, built without the product's encoders, and the plainest ways to decode them."""

import struct
from binascii import crc_hqx
from functools import reduce
from itertools import pairwise
from operator import xor

from reckond.protocol.decoder import Decoder
from reckond.protocol.epochs import Epoch
from reckond.protocol.family import Sample
from reckond.protocol.records import Fix


def records_of(decoded):
    records = []
    for item in decoded:
        if isinstance(item, Sample):
            records += [item.imu, item.mag] if item.mag else [item.imu]
        else:
            records.append(item.fix if isinstance(item, Epoch) else item)
    return records


def decode(data, protocol="auto", cuts=(), decoder=None):
    decoder = decoder or Decoder(protocol)
    reads = [data[a:b] for a, b in pairwise([0, *sorted(cuts), len(data)]) if b > a]
    return records_of(item for read in [*reads, b""] for item in decoder.feed(read))


def outcome(data, protocol="auto", cuts=()):
    """The records and the counts."""
    decoder = Decoder(protocol)
    records, heard = decode(data, cuts=cuts, decoder=decoder), decoder.scanner
    return records, heard.frames, heard.bad_frames, heard.skipped_bytes, heard.protocols


def fixes(data, protocol="auto"):
    return [record for record in decode(data, protocol) if isinstance(record, Fix)]


def line(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()


def gga(time="101500.00", lat="5130.1200", quality=1, talker="GP"):
    return line(f"{talker}GGA,{time},{lat},N,00007.5000,W,{quality},08,1.2,35.5,M,47.0,M,,")


def rmc(time="101500.00", lat="5130.1200", status="A", knots="10.0", course="90.0", date="140326", mode="A"):
    return line(f"GPRMC,{time},{status},{lat},N,00007.5000,W,{knots},{course},{date},,,{mode}")


def gst(time="101500.00", north=3.0, east=4.0):
    return line(f"GPGST,{time},99999,5.0,2.0,10,{north},{east},9.0")


def vnymr(ax=0.125, gz=0.25):
    return line(f"VNYMR,+010.000,+001.000,-002.000,+00.2000,-00.1000,+00.4000,{ax:+07.3f},+00.500,-09.750,0,0,{gz:+f}")


def ubx(message, payload):
    covered, a, b = bytes(message) + struct.pack("<H", len(payload)) + payload, 0, 0
    for byte in covered:
        a = (a + byte) % 256
        b = (b + a) % 256
    return b"\xb5\x62" + covered + bytes((a, b))


def nav_pvt(second=0, nano=0, lat=515020001, fix_type=3, flags=1, invalid=0, valid=7, size=92):
    time = struct.pack("<IH6BIi4B", 0, 2026, 3, 14, 10, 15, second, valid, 20, nano, fix_type, flags, 0, 14)
    place = struct.pack("<4i2I3i", -1250000, lat, 82500, 35500, 1500, 2500, 1000, -2000, 300)
    return ubx((1, 7), (time + place + bytes(18) + bytes([invalid]) + bytes(13))[:size])


def sensor_word(kind, value):
    return struct.pack("<I", kind << 24 | value & 0xFFFFFF)


def esf_meas(tag, words):
    return ubx((0x10, 2), struct.pack("<IHH", tag, len(words) << 11, 0) + b"".join(sensor_word(*w) for w in words))


def esf_raw(tags, ax=512):
    words = [(14, 4096), (13, -8192), (5, 0), (12, 2550), (16, ax), (17, -1024), (18, 10240)]
    return ubx((0x10, 3), bytes(4) + b"".join(sensor_word(*w) + struct.pack("<I", tag) for tag in tags for w in words))


def rtcm3(payload):
    frame = b"\xd3" + struct.pack(">H", len(payload) + 2) + b"\x43\x50" + payload
    remainder = int.from_bytes(frame) << 24
    while remainder.bit_length() > 24:
        remainder ^= 0x1864CFB << remainder.bit_length() - 25
    return frame + remainder.to_bytes(3)


def wit(kind, *words):
    frame = struct.pack("<BB4h", 0x55, kind, *words)
    return frame + bytes([sum(frame) % 256])


def wit_cycle(ax=100, gz=50):
    return wit(0x51, ax, -200, 2048, 2150) + wit(0x52, 0, 0, gz, 0) + wit(0x53, 1, 2, 3, 0) + wit(0x54, 7, 8, 9, 0)


def vn_binary(header, fields):
    covered = bytes(header) + fields
    return b"\xfa" + covered + crc_hqx(covered, 0).to_bytes(2)


def vn_timed(nanoseconds, ax=0.125):
    """Time, rate and specific force from the common group."""
    return vn_binary((1, 0x21, 0x01), struct.pack("<Q6f", nanoseconds, 0, 0, 0.25, ax, 0.5, -9.75))


def xsens(items):
    data = b"".join(struct.pack(">HB", tag, len(value)) + value for tag, value in items.items())
    covered = b"\xff\x36" + (bytes([len(data)]) if len(data) < 255 else b"\xff" + len(data).to_bytes(2)) + data
    return b"\xfa" + covered + bytes([-sum(covered) % 256])


def floats(*values):
    return struct.pack(f">{len(values)}f", *values)


def xsens_imu(tick, ax=0.125):
    return xsens({0x1060: tick.to_bytes(4), 0x4020: floats(ax, 0.5, 9.75), 0x8020: floats(0, 0, 0.25)})


def atomic(counter, ax=512):
    return struct.pack(">c7Hc", b"A", counter, ax, 0x15A, 760, 512, 522, 0x241, b"Z")


def crossbow(ax=1000, pitch=0):
    body = struct.pack(">10h", 0, pitch, 2184, ax, 0, 10923, 5, 6, 7, 8)
    return b"\xaa\x55" + body + sum(body).to_bytes(2)


def tpv(second=0, lat=51.502, device="/dev/a", more=',"altMSL":35.5,"speed":2.0,"track":90.0'):
    where = f'"time":"2026-03-14T10:15:{second:06.3f}Z","lat":{lat},"lon":-0.125{more}'
    return f'{{"class":"TPV","device":"{device}","mode":3,{where}}}\r\n'.encode()


# For each kind of device: its protocol setting, and what it sends at step n (0 to 59). Every step differs.
CHECKSUMMED = {
    "gga": ("auto", lambda n: gga(f"1015{n:02d}.00", f"5130.{1200 + n}")),
    "rmc": ("auto", lambda n: rmc(f"1015{n:02d}.00", f"5130.{1200 + n}", mode="D")),
    "hdg": ("auto", lambda n: line(f"HCHDG,{100.25 + n},1.5,W,3.0,E")),
    "own": ("auto", lambda n: line(f"PRKDI,{n * 10000},0.{n + 10},0.5,9.75,0,0,0.25,21.5")),
    "vnymr": ("auto", lambda n: vnymr(ax=n / 8)),
    "vn binary": ("auto", lambda n: vn_timed(n * 10**7, ax=n / 8)),
    "nav-pvt": ("auto", lambda n: nav_pvt(n, lat=515020000 + n)),
    "esf-raw": ("auto", lambda n: esf_raw([256 * n], ax=n)),
    "witmotion": ("auto", lambda n: wit_cycle(ax=n)),
    "xsens": ("auto", lambda n: xsens_imu(100 * n, ax=n / 8)),
    "crossbow": ("rga300ca", lambda n: crossbow(ax=n + 1)),
}
DEVICES = CHECKSUMMED | {
    "no checksum": ("auto", lambda n: b"\r\n" + gga(f"1015{n:02d}", f"5130.{1200 + n}")[:-5] + b"\r\n"),
    "hmr3300": ("hmr3300", lambda n: b"\r\n%5.1f, 1.5, -0.5\r\n" % (100 + n)),
    "atomic": ("atomic6dof", lambda n: atomic(n, 500 + n)),
    "atomic text": ("atomic6dof", lambda n: b"A\t%d\t%d\t512\t760\t512\t512\t512\tZ\n\r" % (n, 500 + n)),
    "gpsd": ("gpsd", lambda n: tpv(n, 51.5 + n / 1000)),
}

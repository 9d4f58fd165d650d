"""Our decoders beside pynmea2 and pyubx2, in CPU time. Exits 1 if a target is missed.

Each side turns the same bytes into position, time, height and velocity. Ours also finds the protocol and the frames,
and merges epochs; pynmea2 is handed whole lines.
"""

import io
import sys
import time
from collections.abc import Callable
from pathlib import Path
from random import Random

import pynmea2
from pyubx2 import UBXReader

from reckond.daemon.config.device import DeviceSettings
from reckond.daemon.pipeline.device import Device
from reckond.protocol.decoder import Decoder

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support import wire

EPOCHS = 1800
ROUNDS = 7
READ_BYTES = 1024
READ_PERIOD_S = 0.04
FASTEST_PORT_BYTES_PER_S = 92160


def least_cpu_s(*works: Callable[[], object]) -> list[float]:
    """The works take turns, so that a busy spell of the machine falls on all alike."""
    least = [float("inf")] * len(works)
    for _ in range(ROUNDS):
        for index, work in enumerate(works):
            began = time.process_time()
            work()
            least[index] = min(least[index], time.process_time() - began)
    return least


def with_ours(data: bytes) -> list[float]:
    decoder = Decoder()
    reads = [*(data[at : at + READ_BYTES] for at in range(0, len(data), READ_BYTES)), b""]
    return [fix.lat_deg for read in reads for fix in wire.records_of(decoder.feed(read))]


def with_pynmea2(data: bytes) -> list[float]:
    fixes = []
    for line in data.decode().splitlines():
        m = pynmea2.parse(line, check=True)
        if m.sentence_type == "GGA":
            fixes.append((m.latitude, m.longitude, m.timestamp, m.gps_qual, m.num_sats, m.horizontal_dil, m.altitude))
        else:
            fixes[-1] += (m.latitude, m.longitude, m.datetime, m.status, m.spd_over_grnd, m.true_course)
    return [fix[0] for fix in fixes]


def with_pyubx2(data: bytes) -> list[float]:
    messages = (message for _, message in UBXReader(io.BytesIO(data)))
    return [(m.lat, m.lon, m.hMSL, m.hAcc, m.velN, m.velE, m.velD, m.fixType, m.second, m.nano)[0] for m in messages]


def compare(title: str, data: bytes, frames: int, peer: Callable[[bytes], list[float]], target: float) -> bool:
    if any(abs(ours - theirs) > 1e-9 for ours, theirs in zip(with_ours(data), peer(data), strict=True)):
        sys.exit(f"{title}: the answers differ")
    ours_s, theirs_s = least_cpu_s(lambda: with_ours(data), lambda: peer(data))
    ratio, peer_name = theirs_s / ours_s, peer.__name__.removeprefix("with_")
    times = f"{ours_s / frames * 1e6:.1f} µs a frame, {peer_name} {theirs_s / frames * 1e6:.1f} µs"
    print(f"{title}: {times}: {ratio:.1f} times as fast (target {target:g}: {'met' if ratio >= target else 'MISSED'})")
    return ratio >= target


def live_cpu_s(read: Callable[[int], bytes], reads: int) -> float:
    """With sample times recovered, as in the daemon."""
    data = [read(n) for n in range(reads)]

    def receive() -> None:
        device = Device(DeviceSettings("benchmark"))
        for n, chunk in enumerate(data):
            device.receive(n * READ_PERIOD_S, chunk)

    return least_cpu_s(receive)[0]


def report_live() -> None:
    for title, frame in (
        ("$VNYMR", lambda n: wire.vnymr(n % 7)),
        ("VectorNav binary", lambda n: wire.vn_timed(n * 5 * 10**6)),
    ):
        cpu_s = live_cpu_s(lambda n, frame=frame: b"".join(map(frame, range(8 * n, 8 * n + 8))), 500)
        print(f"{title} at 200 Hz, decoded and timed: {cpu_s / 4000 * 1e6:.1f} µs a frame")
    size, random = round(FASTEST_PORT_BYTES_PER_S * READ_PERIOD_S), Random(0)
    for title, read in (("Noise", lambda _: random.randbytes(size)), ("A square wave", lambda _: b"U" * size)):
        print(f"{title} at 921600 Bd: {live_cpu_s(read, 250) / (250 * READ_PERIOD_S):.2%} of a core")


def main() -> None:
    times = [(f"10{n // 60:02d}{n % 60:02d}.00", f"5130.{1000 + n}") for n in range(EPOCHS)]
    nmea = b"".join(wire.gga(*when) + wire.rmc(*when) for when in times)
    ubx = b"".join(wire.nav_pvt(n // 30, n % 30 * 30_000_000, 515_000_000 + n) for n in range(EPOCHS))
    met = [
        compare("NMEA GGA and RMC", nmea, 2 * EPOCHS, with_pynmea2, 2),
        compare("UBX NAV-PVT", ubx, EPOCHS, with_pyubx2, 15),
    ]
    report_live()
    sys.exit(not all(met))


if __name__ == "__main__":
    main()

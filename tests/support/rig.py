"""The daemon's station on a made-up clock, with its disk work done in step, so that hours pass in seconds."""

import copy
import errno
from itertools import groupby
from math import ceil

from reckond.daemon.config.device import DeviceSettings
from reckond.daemon.config.log import LogSettings
from reckond.daemon.pipeline.setup import Setup
from reckond.daemon.service.station import Station
from reckond.daemon.storage.disk import Disk
from reckond.daemon.storage.store import Store
from reckond.protocol.devices import nmea, reckond_sentence
from reckond.protocol.records import Fix, Imu

IMU, GNSS = 0, 1
TRACK = ("t", "lat", "lon", "vn", "ve", "heading_deg", "sigma_n", "sigma_e", "mode")


class PowerCut(BaseException):
    pass


class FaultyDisk(Disk):
    """Fails at call number `fail_at`, or at every call while `broken`. A failed write leaves half of its bytes."""

    def __init__(self, fail_at=None, error=None):
        self.calls, self.fail_at, self.broken = 0, fail_at, False
        self._error = error or OSError(errno.ENOSPC, "No space left on device")

    def _count(self):
        self.calls += 1
        if self.broken or self.calls == self.fail_at:
            raise copy.copy(self._error)  # one object would gather tracebacks, and their frames

    def create(self, path):
        self._count()
        return super().create(path)

    def write(self, descriptor, data):
        super().write(descriptor, data[: len(data) // 2])
        self._count()
        super().write(descriptor, data[len(data) // 2 :])

    def sync(self, descriptor):
        self._count()

    def sync_folder(self, folder):
        self._count()

    def rename(self, old, new):
        self._count()
        super().rename(old, new)


def reads(records, period_s=0.04, start_s=0.0):
    """(time, slot, bytes), as the ports would deliver them."""
    for step, batch in groupby(records, lambda record: ceil(record.t / period_s)):
        batch = list(batch)
        samples = b"".join(reckond_sentence.encode(r, start_s + r.t) for r in batch if type(r) is Imu)
        fixes = b"".join(nmea.encode_fix(r) for r in batch if type(r) is Fix)
        yield from ((start_s + step * period_s, slot, data) for slot, data in ((IMU, samples), (GNSS, fixes)) if data)


class Rig:
    def __init__(self, folder, log=None, disk=None, hardware="", setup=None, send=None):
        log = log or LogSettings(min_free_mb=0)
        self.folder, self.published, self.disk_stalled = folder, [], False
        self.store = Store(folder, log, disk or FaultyDisk())
        self._start_ns = self._now_ns = self.store.last_time_ns() + 10**9
        self._second = 0
        send = send or (lambda *message: self.published.append(message))
        self.station = Station(setup or Setup(), self.store, log, lambda: self._now_ns, send)
        self._now_ns += 12_345_678  # the event loop starts a moment after the log
        self.station.connect(IMU, DeviceSettings("imu"), hardware)
        self.station.connect(GNSS, DeviceSettings("gnss"), "")

    def play(self, timed_reads):
        for t, slot, data in timed_reads:
            self.wait_until(t)
            self.station.receive(slot, data)
        return self

    def wait_until(self, t):
        while self._second + 1 <= t:
            self._second += 1
            self._now_ns = self._start_ns + self._second * 10**9
            self.station.tick()
            if not self.disk_stalled:
                self.store.write_log()
                self.store.do_chores()
        self._now_ns = max(self._now_ns, self._start_ns + round(t * 1e9))

    def stop(self):
        self.station.close()
        self.store.log.close()
        self.store.keeper.save_pending()
        return self

    def of(self, topic):
        return [payload for name, payload in self.published if name == topic]


def track(messages):
    return [tuple(payload[name] for name in TRACK) for topic, payload in messages if topic == "nav"]

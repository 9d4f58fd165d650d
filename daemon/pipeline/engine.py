"""Bytes in, messages out: the devices' decoders in front of the pipeline.

Every input is a log entry. The daemon logs an entry and then applies it; replay reads it back and applies it.
"""

import json
from typing import Any

from ...protocol.entries import FIT, LINK, RAW, Entry
from ...protocol.records import Imu, Record
from ...protocol.topics import Message
from ..config.convert import from_plain
from ..config.device import DeviceSettings
from .device import Device
from .pipeline import Pipeline
from .setup import Setup
from .sources import Sources


class Receivers:
    """The devices by slot: what turns entries into records."""

    def __init__(self, links: list[dict[str, Any]]) -> None:
        self.links: dict[int, dict[str, Any]] = {}
        self.devices: dict[int, Device] = {}
        for link in links:
            self.connect(link)

    def connect(self, link: dict[str, Any]) -> None:
        slot = link["slot"]
        if slot not in self.links or link["settings"] != self.links[slot]["settings"]:
            self.devices[slot] = Device(from_plain(DeviceSettings, link["settings"]))
        self.links[slot] = link

    def receive(self, t: float, slot: int, data: bytes) -> list[Record]:
        if slot not in self.devices:  # its link entry lay in a damaged part of the log
            self.connect({"slot": slot, "settings": {"path": "unknown"}, "hardware": ""})
        return self.devices[slot].receive(t, data)

    def flush(self, t: float) -> list[Record]:
        return [record for device in self.devices.values() for record in device.receive(t, b"")]

    def imu_identity(self, slot: int) -> str:
        """Not the path, which changes from one plugging to the next."""
        return f"{self.devices[slot].imu_protocol} {self.links[slot]['hardware']}".strip()


class Engine:
    def __init__(self, setup: Setup, links: list[dict[str, Any]]) -> None:
        self.receivers = Receivers(links)
        self.pipeline = Pipeline(setup)
        self._sources = Sources()

    def apply(self, entry: Entry) -> list[Message]:
        channel, t_ns, data = entry
        t = t_ns / 1e9
        messages = self.pipeline.advance(t)
        if channel >= RAW:
            slot = channel - RAW
            records = self._sources.admit(t, slot, self.receivers.receive(t, slot, data))
            if Imu in map(type, records):
                self.pipeline.use_imu(t, self.receivers.imu_identity(slot))
            messages += self.pipeline.feed(t, records)
        elif channel == LINK:
            self.receivers.connect(json.loads(data))
        elif channel == FIT:
            self.pipeline.adopt_fit(json.loads(data))
        return messages

    def description(self) -> dict[str, Any]:
        """Enough, in a stable form, to start another engine about where this one is."""
        return {"setup": self.pipeline.setup_now().as_dict(), "links": list(self.receivers.links.values())}

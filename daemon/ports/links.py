"""The set of devices: those named, or else every USB serial port that appears."""

import asyncio

from ..config.device import DeviceSettings
from ..config.settings import MAX_DEVICES
from .discovery import usb_ports
from .link import Link, Listener

SCAN_S = 1.0


async def keep_links(named: tuple[DeviceSettings, ...], links: list[Link], listener: Listener) -> None:
    """Fill `links`, and run them until cancelled."""
    async with asyncio.TaskGroup() as tasks:

        def add(settings: DeviceSettings) -> None:
            link = Link(len(links), settings, listener, is_stranger=not named)
            if any(other.name == link.name for other in links):  # names label the metrics
                link.name += f"-{len(links)}"
            links.append(link)
            tasks.create_task(link.run())

        for settings in named:
            add(settings)
        known: set[str] = set()
        before: set[str] = set()
        while not named:
            # udev makes the stable name a moment after the port, so a name counts once it is seen twice.
            now = set(usb_ports())
            for path in sorted(now & before - known)[: MAX_DEVICES - len(links)]:
                known.add(path)
                add(DeviceSettings(path))
            before = now
            await asyncio.sleep(SCAN_S)

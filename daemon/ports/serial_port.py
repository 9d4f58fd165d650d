"""The only module that knows pyserial and pyserial-asyncio."""

import asyncio
import errno
import grp
import os
import termios
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import serial
import serial_asyncio

POLL_S = 0.045  # most of the 60 ms allowed from byte to subscriber, and no divisor of a usual period
POLL_BYTES = 2048  # half of the kernel's buffer: a faster link is polled sooner
READ_BYTES = 65536


class PortError(Exception):
    """Why a port cannot be opened. `state` is `absent`, `denied` or `busy`."""

    def __init__(self, state: str, reason: str) -> None:
        super().__init__(reason)
        self.state = state


def open_port(path: str, baud: int) -> serial.Serial:
    """This can block, so keep it off the event loop."""
    try:
        return serial.Serial(path, baud, timeout=0, write_timeout=0, exclusive=True)
    except (OSError, termios.error, ValueError) as error:
        code = getattr(error, "errno", None)
        if code in (errno.EACCES, errno.EPERM):
            group = _group_of(path)
            advice = f"join the group {group} (sudo usermod -aG {group} $USER) and log in again"
            raise PortError("denied", f"{path} is not permitted: {advice}") from None
        if code in (errno.EAGAIN, errno.EBUSY):
            raise PortError(
                "busy", f"{path} is held by another program: stop a running reckond, or for gpsd use gpsd://localhost"
            ) from None
        if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.EIO):
            raise PortError("absent", f"{path} is not there") from None
        if isinstance(cause := error.__context__, termios.error) and cause.args[0] == errno.ENOTTY:
            raise PortError("absent", f"{path} does not open as a serial port: it is another kind of file") from None
        raise PortError("absent", f"{path} does not open as a serial port at {baud} Bd: {error}") from None


def set_baud(port: serial.Serial, baud: int) -> None:
    with suppress(OSError, termios.error, ValueError):  # not every adapter has every rate
        port.baudrate = baud


def _group_of(path: str) -> str:
    with suppress(OSError, KeyError):
        if group := Path(path).stat().st_gid:
            return grp.getgrgid(group).gr_name
    return "dialout"


class Connection(asyncio.Protocol):
    """An open link that hands on its bytes."""

    def __init__(self, on_data: Callable[[bytes], None]) -> None:
        self._on_data = on_data
        self._loop = asyncio.get_running_loop()
        self.closed: asyncio.Future[None] = self._loop.create_future()
        self.transport: asyncio.Transport

    def data_received(self, data: bytes) -> None:
        self._on_data(data)

    def connection_lost(self, exc: Exception | None) -> None:
        if not self.closed.done():
            self.closed.set_result(None)

    def close(self) -> None:
        if not self.transport.is_closing():
            self.transport.abort()

    async def change_baud(self, baud: int) -> None:
        """A link without a rate has nothing to change."""


class SerialConnection(Connection):
    """Waking up costs more than all the work done on a sample, so a busy port is read on a timer.

    A quiet port goes back to the transport, which waits at no cost and notices a hang-up.
    """

    def __init__(self, port: serial.Serial, on_data: Callable[[bytes], None]) -> None:
        super().__init__(on_data)
        self._port, self._descriptor = port, port.fileno()
        self._read_t = 0.0
        self.transport = serial_asyncio.SerialTransport(self._loop, self, port)

    def data_received(self, data: bytes) -> None:
        now = self._loop.time()
        if now - self._read_t < POLL_S:
            self.transport.pause_reading()
            self._schedule_poll(now, len(data))
        self._read_t = now
        self._on_data(data)

    async def change_baud(self, baud: int) -> None:
        await asyncio.to_thread(set_baud, self._port, baud)

    def _schedule_poll(self, now: float, size: int) -> None:
        self._loop.call_at(now + min(POLL_S, (now - self._read_t) * POLL_BYTES / size), self._poll)

    def _poll(self) -> None:
        if self.transport.is_closing():
            return
        try:
            data = os.read(self._descriptor, READ_BYTES)
        except OSError:
            data = b""
        if not data:
            self.transport.resume_reading()
            return
        now = self._loop.time()
        self._schedule_poll(now, len(data))
        self._read_t = now
        self._on_data(data)

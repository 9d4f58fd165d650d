"""One device, kept connected for as long as the daemon runs."""

import asyncio
import socket
from pathlib import Path
from typing import Protocol

from ...protocol.topics import Payload
from ..config.device import DeviceSettings
from ..pipeline.device import Device
from .discovery import hardware_id, stable_path
from .hunt import Hunt
from .serial_port import Connection, PortError, SerialConnection, open_port

REOPEN_S = 0.5
COMMAND_PAUSE_S = 0.2
STRANGER_PATIENCE_S = 30
GPSD_WATCH = b'?WATCH={"enable":true,"json":true}\n'
GPSD_CONNECT_S = 2
GPSD_KEEPALIVE_S = 2


class Listener(Protocol):
    def connect(self, slot: int, settings: DeviceSettings, hardware: str) -> None: ...
    def receive(self, slot: int, data: bytes) -> None: ...
    def device(self, slot: int) -> Device | None: ...
    def tell(self, kind: str, severity: str, text: str) -> None: ...


class Link:
    """`is_stranger` marks a port that nobody named. It is let go unless it says something that we know."""

    def __init__(self, slot: int, settings: DeviceSettings, listener: Listener, is_stranger: bool = False) -> None:
        self._slot, self._settings, self._listener, self.is_stranger = slot, settings, listener, is_stranger
        self._gpsd = settings.gpsd_address
        self.name = settings.name or ("gpsd" if self._gpsd else Path(settings.path.replace("/pts/", "/pts")).name)
        self._path = self._stable_path = settings.path
        self._hunt = Hunt(settings)
        self.state, self.problem, self._announced = "searching", "", ""
        self._bytes = self._faults = self._rate_hz = 0

    async def run(self) -> None:
        while True:
            try:
                connection = await (self._open_gpsd(*self._gpsd) if self._gpsd else self._open_serial())
            except PortError as error:
                self._enter(error.state, str(error))
            else:
                await self._serve(connection)
            await asyncio.sleep(REOPEN_S)

    def status(self) -> Payload:
        device = self._listener.device(self._slot)
        return {
            "name": self.name,
            "path": self._path,
            "state": self.state,
            "baud": None if self._gpsd else self._hunt.baud,
            "protocols": list(device.protocols) if device else [],
            "bytes": self._bytes,
            **{name: getattr(device, name, 0) for name in ("frames", "bad_frames", "skipped_bytes")},
            "faults": self._faults,
            "rate_hz": float(self._rate_hz),
        }

    async def _open_serial(self) -> Connection:
        # ttyUSB0 may come back as ttyUSB1, but its name under /dev/serial/by-id stays.
        path = next((path for path in (self._stable_path, self._settings.path) if _exists(path)), None)
        if path is None:
            raise PortError("absent", f"{self._settings.path} is not there")
        port = await asyncio.to_thread(open_port, path, self._hunt.baud)
        try:
            self._path, self._stable_path, hardware = path, stable_path(path), hardware_id(path)
        except OSError:
            port.close()
            raise PortError("absent", f"{path} is not there") from None
        self._listener.connect(self._slot, self._settings, hardware)
        return SerialConnection(port, self._on_data)

    async def _open_gpsd(self, host: str, port: int) -> Connection:
        connection = Connection(self._on_data)
        if self._listener.device(self._slot) is None:
            self._listener.connect(self._slot, self._settings, "")
        try:
            connecting = asyncio.get_running_loop().create_connection(lambda: connection, host, port)
            connection.transport, _ = await asyncio.wait_for(connecting, GPSD_CONNECT_S)
        except (OSError, ValueError):
            raise PortError("absent", f"no gpsd answers at {self._path}") from None
        # A gpsd on another machine can vanish without a word, and we never write to it again.
        link = connection.transport.get_extra_info("socket")
        link.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option in (socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL):
            link.setsockopt(socket.IPPROTO_TCP, option, GPSD_KEEPALIVE_S)
        connection.transport.write(GPSD_WATCH)
        return connection

    def _on_data(self, data: bytes) -> None:
        self._bytes += len(data)
        self._listener.receive(self._slot, data)

    async def _serve(self, connection: Connection) -> None:
        self._hunt.restart()
        self._enter("searching", "")
        supervisor = asyncio.create_task(self._supervise(connection))
        try:
            await asyncio.wait([connection.closed, supervisor], return_when=asyncio.FIRST_COMPLETED)
        finally:
            supervisor.cancel()
            connection.close()
        self._rate_hz = 0
        self._listener.receive(self._slot, b"")
        if not connection.closed.done():
            supervisor.result()
            self._listener.tell("device", "info", f"{self._path} says nothing that reckond knows, so it is left alone")
            while _exists(self._path):
                await asyncio.sleep(STRANGER_PATIENCE_S / 10)
        self._enter("absent", f"{self._path} is not there")

    async def _supervise(self, connection: Connection) -> None:
        """Returns only to give up on a stranger."""
        hunt = self._hunt
        await self._send_commands(connection)
        while not self.is_stranger or hunt.idle_s < STRANGER_PATIENCE_S:
            before, baud = self.status(), hunt.baud
            await asyncio.sleep(1)
            self._rate_hz = max(0, self.status()["frames"] - before["frames"])
            wants_commands = hunt.each_second(self._bytes - before["bytes"], self._rate_hz)
            self._enter(hunt.state, self._describe_hunt())
            if hunt.baud != baud:
                await connection.change_baud(hunt.baud)
            if wants_commands:
                await self._send_commands(connection)

    async def _send_commands(self, connection: Connection) -> None:
        for command in self._settings.startup_commands():
            if not connection.transport.is_closing() and not connection.transport.get_write_buffer_size():
                connection.transport.write(command)
                await asyncio.sleep(COMMAND_PAUSE_S)

    def _describe_hunt(self) -> str:
        if self._hunt.state == "silent":
            return f"{self._path} is open but silent: check its power and wiring"
        rates = f"at {self._settings.baud} Bd" if self._settings.baud else "at any usual baud rate"
        return f"{self._path} sends bytes, but no frame that reckond knows {rates}"

    def _enter(self, state: str, problem: str) -> None:
        """Speak once for each change of fortune, not for each retry."""
        self.state = state
        if state == "searching" or state == self._announced or (self.is_stranger and state in ("silent", "babbling")):
            return
        self._announced = state
        if state == "streaming":
            self.is_stranger, self.problem, status = False, "", self.status()
            rate = f" at {status['baud']} Bd" if status["baud"] else ""
            self._listener.tell("device", "info", f"{self._path}: {', '.join(status['protocols'])}{rate}")
        else:
            self._faults += 1
            self.problem = problem
            self._listener.tell("device", "warning", problem)


def _exists(path: str) -> bool:
    """A path that may not be looked at counts, so that opening it gives the reason."""
    try:
        return Path(path).exists()
    except OSError:
        return True

"""A TCP server with a bounded number of clients, shared by the metrics and NMEA ports."""

import asyncio
import os
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress

from ..errors import UserError

MAX_CLIENTS = 32
READ_LIMIT_BYTES = 16 * 1024

Handler = Callable[[asyncio.StreamReader, asyncio.StreamWriter], Awaitable[None]]


class Listener:
    def __init__(self, purpose: str, handler: Handler) -> None:
        self._purpose = purpose
        self._handler = handler
        self._server: asyncio.Server | None = None
        self._tasks: set[asyncio.Task[None]] = set()
        self.clients: list[asyncio.StreamWriter] = []  # oldest first
        self.address = ""
        self.evicted = 0

    async def start(self, address: str) -> None:
        shown_host, _, port = address.rpartition(":")
        host = shown_host.strip("[]*")
        try:
            bound = socket.create_server((host, int(port)), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown host"
            raise UserError(f"cannot serve {self._purpose} on {address}: {reason}") from None
        self._server = await asyncio.start_server(self._admit, sock=bound, limit=READ_LIMIT_BYTES)
        self.address = f"{shown_host}:{bound.getsockname()[1]}"

    async def close(self) -> None:
        if self._server:
            self._server.close()
        for client in self.clients:
            client.transport.abort()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def _admit(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self.clients) >= MAX_CLIENTS:  # the oldest goes, so that idle connections lock nobody out
            self.clients.pop(0).transport.abort()
            self.evicted += 1
        self.clients.append(writer)
        task = asyncio.create_task(self._serve(reader, writer))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            with suppress(OSError, asyncio.IncompleteReadError, asyncio.LimitOverrunError):  # it left or timed out
                await self._handler(reader, writer)
        finally:
            writer.transport.abort()
            if writer in self.clients:
                self.clients.remove(writer)

"""Serves `/metrics` from the event loop.

prometheus_client's own server takes a thread for each scraper, without bound or time limit. Here a scrape is one
coroutine with a deadline, and it yields after each metric, so serial reads wait for one metric at most.
"""

import asyncio
from collections.abc import Callable, Iterable
from typing import NamedTuple

from prometheus_client import Metric, generate_latest

from .listener import Listener

SCRAPE_DEADLINE_S = 10.0
CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class _OneMetric(NamedTuple):
    metric: Metric

    def collect(self) -> list[Metric]:
        return [self.metric]


class Exporter:
    def __init__(self, collect: Callable[[], Iterable[Metric]]) -> None:
        self._collect = collect
        self._turn = asyncio.Lock()  # scrapes that took turns metric by metric would add up within one loop pass
        self.listener = Listener("metrics", self._answer)

    async def _answer(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        async with asyncio.timeout(SCRAPE_DEADLINE_S):
            method, _, rest = (await reader.readuntil(b"\r\n\r\n")).partition(b" ")
            path = rest.partition(b" ")[0].partition(b"?")[0]
            if method not in (b"GET", b"HEAD"):
                status, body = "501 Not Implemented", b"Only GET and HEAD are served.\n"
            elif path != b"/metrics":
                status, body = "404 Not Found", b"The metrics are at /metrics.\n"
            else:
                status, body = "200 OK", await self._render()
            head = f"HTTP/1.1 {status}\r\nContent-Type: {CONTENT_TYPE}\r\nContent-Length: {len(body)}\r\n"
            writer.write(f"{head}Connection: close\r\n\r\n".encode() + (b"" if method == b"HEAD" else body))
            writer.close()
            await writer.wait_closed()

    async def _render(self) -> bytes:
        parts = []
        async with self._turn:
            for metric in self._collect():
                parts.append(generate_latest(_OneMetric(metric)))
                await asyncio.sleep(0)
        return b"".join(parts)

"""The peer of the live benchmark: it packs each serial read with msgpack and publishes it, and does nothing else."""

import asyncio
import sys
import time

import msgpack
import serial_asyncio
import zmq

socket = zmq.Context().socket(zmq.PUB)
socket.bind("tcp://127.0.0.1:0")


class Relay(asyncio.Protocol):
    def data_received(self, data: bytes) -> None:
        socket.send_multipart([b"imu", msgpack.packb({"t": time.monotonic(), "data": data})])


async def main() -> None:
    """Only the first port, the IMU's, is read."""
    await serial_asyncio.create_serial_connection(asyncio.get_running_loop(), Relay, sys.argv[1], 115200)
    print(socket.last_endpoint.decode(), flush=True)
    await asyncio.Event().wait()


asyncio.run(main())

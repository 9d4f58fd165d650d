"""Print reckond's position with only pyzmq and msgpack: python subscribe.py [ENDPOINT]"""

import signal
import sys

import msgpack
import zmq

for ending in (signal.SIGINT, signal.SIGPIPE):  # Ctrl-C and `| head` end it quietly
    signal.signal(ending, signal.SIG_DFL)

socket = zmq.Context().socket(zmq.SUB)
# Small buffers: if this program stalls, it resumes with a gap rather than with minutes of old positions.
socket.rcvhwm = 100
socket.rcvbuf = 16 * 1024
socket.subscribe("nav")
socket.connect(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5614")

expected = None
while True:
    _topic, packed = socket.recv_multipart()
    nav = msgpack.unpackb(packed)
    if expected is not None and nav["seq"] > expected:
        print(f"missed {nav['seq'] - expected} messages", file=sys.stderr)
    expected = nav["seq"] + 1
    print(f"{nav['lat']:.7f} {nav['lon']:.7f} {nav['mode']}", flush=True)

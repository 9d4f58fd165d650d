// Print reckond's position: npm install && node subscribe.mjs [ENDPOINT]
import { decode } from "@msgpack/msgpack";
import { Subscriber } from "zeromq";

// Small buffers: if this program stalls, it resumes with a gap rather than with minutes of old positions.
const socket = new Subscriber({ receiveHighWaterMark: 100, receiveBufferSize: 16 * 1024 });
socket.subscribe("nav");
socket.connect(process.argv[2] ?? "tcp://127.0.0.1:5614");

let expected = Infinity;
for await (const [, packed] of socket) {
  const nav = decode(packed);
  if (nav.seq > expected) console.error(`missed ${nav.seq - expected} messages`);
  expected = nav.seq + 1;
  console.log(nav.lat.toFixed(7), nav.lon.toFixed(7), nav.mode);
}

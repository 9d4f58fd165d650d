"""A finished segment carries a copy of its low-rate entries, so that listing trips need not unpack the rest."""

import json
import zlib
from pathlib import Path

import msgpack
from mcap.reader import SeekingReader

from ...protocol.entries import START, TOPIC_CHANNELS, Entry, json_entry

NAME = "digest"
MEDIA_TYPE = "application/zlib"
_TOPIC_CHANNELS = frozenset(TOPIC_CHANNELS.values())


class Digest:
    def __init__(self) -> None:
        self._compressor, self._packed = zlib.compressobj(), bytearray()

    def add(self, entry: Entry) -> None:
        channel, t_ns, data = entry
        if channel == START:
            start = json.loads(data)
            entry = json_entry(
                START, t_ns, {key: value for key, value in start.items() if key not in ("setup", "links")}
            )
        if channel == START or channel in _TOPIC_CHANNELS:
            self._packed += self._compressor.compress(msgpack.packb(entry) or b"")

    def finish(self) -> bytes:
        return bytes(self._packed + self._compressor.flush())


def read_digest(path: Path) -> list[Entry] | None:
    """None if the segment is unfinished or its end is damaged."""
    try:
        with path.open("rb") as file:
            reader, unpacker = SeekingReader(file), msgpack.Unpacker(use_list=False)
            (attachment,) = reader.iter_attachments()
            unpacker.feed(zlib.decompress(attachment.data))
            return list(unpacker)
    except Exception:  # damage raises nearly anything in there, and the chunks still have it all
        return None

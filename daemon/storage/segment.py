"""One MCAP file of the log.

Each sync ends a chunk, and each chunk has its own CRC. The reader searches for chunks instead of following the lengths
from record to record, so a torn end or damage in the middle costs only the chunks that it touches. The mcap package's
readers stop at the first fault.
"""

import errno
import json
import os
import re
import struct
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import zstandard
from mcap.opcode import Opcode
from mcap.writer import MCAP0_MAGIC, IndexType, Writer

from ...protocol.entries import CHANNEL_NAMES, CHECKPOINT, RAW, Entry
from ...protocol.topics import ENVELOPE, TOPICS, Field
from ..errors import UserError
from . import digest
from .disk import Disk

_NAME = re.compile(r"reckond-(\d{8,})\.mcap")
_WRITER = "reckond"
_HEAD = MCAP0_MAGIC + struct.pack("<BQII", Opcode.HEADER, 8 + len(_WRITER), 0, len(_WRITER)) + _WRITER.encode()
_INDEXES = IndexType.CHUNK | IndexType.ATTACHMENT  # message indexes would add half again to the size
_COMPRESSION = b"\x04\x00\x00\x00zstd"
_CHUNK_HEAD = struct.Struct("<BQ16xQI8sQ")  # opcode, length, times, full size, CRC, compression, packed size
_COMPRESSION_OFFSET = _CHUNK_HEAD.size - 16
_RECORD_HEAD = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")  # channel, sequence, log time, publish time
_SEARCH_BYTES = 1 << 16
_MAX_CHUNK_BYTES = 64 << 20  # a damaged size field must not claim all memory
_JSON_TYPES = {
    "float": "number",
    "int": "integer",
    "bool": "boolean",
    "str": "string",
    "list": "array",
    "map": "object",
}


def segment_path(folder: Path, number: int) -> Path:
    return folder / f"reckond-{number:08}.mcap"


def segment_number(path: Path) -> int | None:
    """None for a file that is not ours."""
    match = _NAME.fullmatch(path.name)
    return int(match[1]) if match else None


def list_segments(folder: Path) -> list[Path]:
    """Oldest first."""
    named = (path for path in folder.iterdir() if segment_number(path) is not None)
    return sorted((path for path in named if path.is_file()), key=lambda path: segment_number(path) or 0)


def is_ours(path: Path) -> bool:
    """By its header, or by what a power cut leaves of one. A file's name is not enough to delete or rewrite it."""
    try:
        with path.open("rb") as file:
            head = file.read(len(_HEAD))
        return _HEAD.startswith(head.rstrip(b"\0")) or (not head.startswith(MCAP0_MAGIC) and any(read_chunks(path)))
    except OSError:  # one unreadable file must not stop the care of the rest
        return False


def is_finished(path: Path) -> bool:
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(len(MCAP0_MAGIC), size - len(MCAP0_MAGIC)))
        return file.read() == MCAP0_MAGIC


class SegmentWriter:
    def __init__(self, disk: Disk, path: Path) -> None:
        self.path, self.size = path, 0
        self._disk, self._descriptor = disk, disk.create(path)
        self._unwritten = _Sink()
        self._channels = 0
        self._digest = digest.Digest()
        self._mcap = Writer(self._unwritten, index_types=_INDEXES)  # pyright: ignore[reportArgumentType]
        self._mcap.start(library=_WRITER)

    def add(self, entries: Iterable[Entry]) -> None:
        """The entries become a chunk, which is safe only after `sync`."""
        for entry in entries:
            channel, t_ns, data = entry
            self._digest.add(entry)
            while self._channels < max(channel, RAW - 1):
                self._register_next_channel()
            self._mcap.add_message(channel, t_ns, data, t_ns)
        self._mcap.flush()
        self._disk.write(self._descriptor, self._unwritten.take())

    def sync(self) -> None:
        self._disk.sync(self._descriptor)
        if not self.path.exists():  # writes to a deleted file succeed
            raise FileNotFoundError(errno.ENOENT, f"{self.path.name} was removed")
        if not self.size:
            self._disk.sync_folder(self.path.parent)
        self.size = self._unwritten.tell()

    def finish(self) -> None:
        self._mcap.add_attachment(0, 0, digest.NAME, digest.MEDIA_TYPE, self._digest.finish())
        self._mcap.finish()
        self._disk.write(self._descriptor, self._unwritten.take())
        self.sync()

    def close(self) -> None:
        os.close(self._descriptor)

    def _register_next_channel(self) -> None:
        channel = self._channels = self._channels + 1
        name = CHANNEL_NAMES[channel - 1] if channel < RAW else f"raw/{channel - RAW}"
        if channel == CHECKPOINT or channel >= RAW:
            self._mcap.register_channel(name, "application/octet-stream", 0)
        else:
            fields = (ENVELOPE[1], *TOPICS[name].fields) if name in TOPICS else ()
            schema = self._mcap.register_schema(f"reckond.{name}", "jsonschema", json.dumps(_object(fields)).encode())
            self._mcap.register_channel(name, "json", schema)


def read_chunks(path: Path, backwards: bool = False) -> Iterator[list[Entry]]:
    """The entries of every sound chunk."""
    with path.open("rb") as file:
        if segment_number(path) is None and file.read(len(_HEAD)) != _HEAD:
            raise UserError(f"{path}: not a log that reckond wrote")
        for start in sorted(_possible_chunks(file), reverse=backwards):
            if entries := _entries(_unpack_chunk(file, start)):
                yield entries


def _possible_chunks(file: BinaryIO) -> Iterator[int]:
    """A block at a time, so that a repair adds little to the daemon's memory."""
    for start in range(0, file.seek(0, os.SEEK_END), _SEARCH_BYTES):
        file.seek(start + _COMPRESSION_OFFSET)
        block = file.read(_SEARCH_BYTES + len(_COMPRESSION) - 1)
        yield from (start + found.start() for found in re.finditer(re.escape(_COMPRESSION), block))


def _unpack_chunk(file: BinaryIO, start: int) -> bytes:
    """The records of the chunk at `start`; none if there is no sound chunk."""
    file.seek(start)
    try:
        opcode, _, size, crc, _, packed_size = _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size))
        if opcode != Opcode.CHUNK or max(size, packed_size) > _MAX_CHUNK_BYTES:
            return b""
        packed = file.read(packed_size)
        records = zstandard.decompress(packed) if zstandard.frame_content_size(packed) == size else b""
    except (struct.error, zstandard.ZstdError):
        return b""
    return records if zlib.crc32(records) == crc else b""


def _entries(records: bytes) -> list[Entry]:
    entries, at = [], 0
    while at < len(records):
        opcode, length = _RECORD_HEAD.unpack_from(records, at)
        at += _RECORD_HEAD.size
        if opcode == Opcode.MESSAGE:
            channel, t_ns = _MESSAGE_HEAD.unpack_from(records, at)
            entries.append((channel, t_ns, records[at + _MESSAGE_HEAD.size : at + length]))
        at += length
    return entries


def _object(fields: Iterable[Field]) -> dict[str, Any]:
    """A JSON schema without unions or nulls, which viewers do not take."""
    properties = {}
    for field in fields:
        kind = _JSON_TYPES[field.type.rstrip("?")]
        schema: dict[str, Any] = _object(field.members) if kind == "object" else {"type": kind}
        if kind == "array":
            items = {"type": "number" if field.unit else "string"}
            schema["items"] = _object(field.members) if field.members else items
        properties[field.name] = schema
    return {"type": "object", "properties": properties}


class _Sink:
    """Holds what the mcap writer makes, so that it reaches the disk in one write."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []
        self._position = 0

    def write(self, data: bytes) -> None:
        self._parts.append(data)
        self._position += len(data)

    def tell(self) -> int:
        return self._position

    def flush(self) -> None:
        pass

    def take(self) -> bytes:
        data, self._parts = b"".join(self._parts), []
        return data

"""Looking after the log folder: finishing torn segments and making room."""

from contextlib import closing, suppress
from pathlib import Path

from ..config.log import LogSettings
from .disk import Disk
from .segment import SegmentWriter, is_ours, list_segments, read_chunks

MB = 1_000_000
ALWAYS_KEPT = 2  # if others fill the disk, the newest segments still stay


def repair(disk: Disk, path: Path) -> None:
    """Rewrite a torn segment as a valid MCAP file. It is replaced only once its copy is safe."""
    copy = path.with_name(".reckond-repair.tmp")
    try:
        with closing(SegmentWriter(disk, copy)) as writer:
            for entries in read_chunks(path):
                writer.add(entries)
            writer.finish()
        disk.rename(copy, path)
    except OSError:
        with suppress(OSError):
            disk.remove(copy)
        raise
    disk.sync_folder(path.parent)


def prune(disk: Disk, folder: Path, settings: LogSettings) -> tuple[int, int]:
    """Remove the oldest segments until the limits hold. Returns the size of the log and the free space."""
    segments = list_segments(folder)
    size, free = sum(path.stat().st_size for path in segments), disk.free_bytes(folder)
    for path in segments[:-ALWAYS_KEPT]:
        if size <= settings.max_size_mb * MB and free >= settings.min_free_mb * MB:
            break
        if is_ours(path):
            freed = path.stat().st_size
            disk.remove(path)
            size, free = size - freed, free + freed
    return size, free


def last_time_ns(folder: Path) -> int:
    """Where the log's clock stopped."""
    with suppress(OSError):
        for path in filter(is_ours, reversed(list_segments(folder))):
            if entries := next(read_chunks(path, backwards=True), None):
                return entries[-1][1]
    return 0

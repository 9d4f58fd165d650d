"""The log's queue and its writer. The event loop only appends; `write_pending` and `tidy` run on other threads.

A segment is one unbroken run of entries that begins with a `start` entry. Whenever entries are lost, to a full queue or
a failed write, the log drops all that follows until it is given a new start.
"""

import threading
from contextlib import suppress
from pathlib import Path

from ...protocol.entries import START, Entry
from ..config.log import LogSettings
from .disk import Disk, cause_of
from .segment import SegmentWriter, is_finished, is_ours, list_segments, segment_number, segment_path
from .upkeep import MB, prune, repair

MAX_QUEUED_BYTES = 8_000_000  # half a minute of the fastest IMU
ENTRY_OVERHEAD_BYTES = 150  # the tuple and its members in memory


class Log:
    def __init__(self, folder: Path, settings: LogSettings, disk: Disk) -> None:
        self._folder, self._settings, self._disk = folder, settings, disk
        self._lock = threading.Lock()
        self._queue: list[Entry] = []
        self._segment: SegmentWriter | None = None
        self._checked_number = -1  # no segment up to this one is torn
        self._open_number = 0  # no segment below this one is being written
        self.is_broken = True  # entries are dropped until the next start
        self.queued_bytes = self.written_bytes = self.dropped_bytes = self.errors = self.size_bytes = 0
        self.free_bytes: int | None = None
        self.failure: str | None = None

    def append(self, entry: Entry) -> None:
        size = len(entry[2]) + ENTRY_OVERHEAD_BYTES
        with self._lock:
            has_room = self.queued_bytes + size <= MAX_QUEUED_BYTES
            self.is_broken = not has_room or (self.is_broken and entry[0] != START)
            if self.is_broken:
                self.dropped_bytes += len(entry[2])
            else:
                self._queue.append(entry)
                self.queued_bytes += size

    def write_pending(self) -> None:
        with self._lock:
            entries, self._queue, self.queued_bytes = self._queue, [], 0
        runs = _runs(entries)
        for run in runs:
            if not self._write(run):
                with self._lock:
                    self.dropped_bytes += sum(len(data) for _, _, data in run)
                    self.is_broken |= run is runs[-1] and all(channel != START for channel, _, _ in self._queue)

    def close(self) -> None:
        self.write_pending()
        try:
            self._finish_segment()
        except OSError as error:
            self._give_up_segment(error)

    @property
    def needs_tidying(self) -> bool:
        return self.size_bytes > self._settings.max_size_mb * MB or self._checked_number < self._open_number - 1

    def tidy(self) -> list[Path]:
        """Make room, and finish torn segments. Returns those that it finished."""
        open_number = self._open_number
        try:
            self.size_bytes, self.free_bytes = prune(self._disk, self._folder, self._settings)
            if self.failure:  # a repair would fail too
                return []
            unchecked = range(self._checked_number + 1, open_number)
            paths = [path for path in list_segments(self._folder) if segment_number(path) in unchecked]
        except OSError:
            self.errors += 1
            return []
        self._checked_number = open_number - 1
        return [path for path in paths if self._repair_if_torn(path)]

    def _repair_if_torn(self, path: Path) -> bool:
        """Tried once in a run: each try copies the file, and a torn segment can be read as it is."""
        try:
            if not is_ours(path) or is_finished(path) or path.stat().st_size >= self._disk.free_bytes(self._folder):
                return False
            repair(self._disk, path)
        except Exception:  # not only the disk's: the thread must live on
            self.errors += 1
            return False
        return True

    def _write(self, run: list[Entry]) -> bool:
        """Returns whether the entries are safe."""
        try:
            if run[0][0] == START:
                self._finish_segment()
                self._open_segment()
            if self._segment is None:
                return False
            size = self._segment.size
            self._segment.add(run)
            self._segment.sync()
        except Exception as error:  # not only the disk's: the thread must live on
            self._give_up_segment(error)
            return False
        self.written_bytes += self._segment.size - size
        self.size_bytes += self._segment.size - size
        self.failure = None
        return True

    def _open_segment(self) -> None:
        names = self._folder.iterdir() if self._folder.is_dir() else ()
        self._open_number = 1 + max(0, self._checked_number, *(segment_number(path) or 0 for path in names))
        self._segment = SegmentWriter(self._disk, segment_path(self._folder, self._open_number))

    def _finish_segment(self) -> None:
        if segment := self._segment:
            segment.finish()
            self._segment = None
            segment.close()

    def _give_up_segment(self, error: Exception) -> None:
        """After a failed write or sync the file's end is unknown, so nothing more is added to it."""
        self.errors += 1
        self.failure = cause_of(error)
        segment, self._segment = self._segment, None
        if segment:
            with suppress(OSError):
                segment.close()
                if not segment.size:  # or each new attempt on a full disk would leave a file
                    self._disk.remove(segment.path)


def _runs(entries: list[Entry]) -> list[list[Entry]]:
    """Split before each start."""
    runs: list[list[Entry]] = []
    for entry in entries:
        if entry[0] == START or not runs:
            runs.append([])
        runs[-1].append(entry)
    return runs

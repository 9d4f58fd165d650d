"""Learned state on disk: gzipped JSON, whose CRC shows damage, with the previous good copy beside it."""

import fcntl
import gzip
import json
import os
import zlib
from itertools import count
from pathlib import Path

from ..errors import UserError
from ..pipeline.setup import Learned
from .disk import Disk

STATE_VERSION = 1


class StateFile:
    def __init__(self, folder: Path, name: str, disk: Disk) -> None:
        self._disk = disk
        self._path, self._previous, self._draft = (
            folder / f"{name}{kind}.json.gz" for kind in ("", ".previous", ".new")
        )

    def load(self) -> tuple[Learned, list[str]]:
        """The newest good state, and what was wrong with any newer one."""
        complaints = []
        for path in (self._path, self._previous):
            try:
                return _parse(path.read_bytes()), complaints
            except (FileNotFoundError, NotADirectoryError):
                continue
            except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError) as error:
                complaints.append(f"{path} cannot be used ({error}); {self._set_aside(path)}")
        return {}, complaints

    def save(self, learned: Learned) -> None:
        """Refuses a NaN, which would replace a good state with one that cannot be used."""
        content = json.dumps({"version": STATE_VERSION, "imus": learned}, separators=(",", ":"), allow_nan=False)
        descriptor = self._disk.create(self._draft)
        try:
            self._disk.write(descriptor, gzip.compress(content.encode(), compresslevel=4, mtime=0))
            self._disk.sync(descriptor)
        finally:
            os.close(descriptor)
        if self._path.exists():
            self._disk.rename(self._path, self._previous)
        self._disk.rename(self._draft, self._path)
        self._disk.sync_folder(self._path.parent)

    def _set_aside(self, path: Path) -> str:
        aside = next(new for n in count(1) if not (new := path.with_name(f"{path.name}.damaged-{n}")).exists())
        try:
            self._disk.rename(path, aside)
        except OSError as error:
            return f"it could not be set aside ({error.strerror})"
        return f"it is set aside as {aside.name}"


def _parse(data: bytes) -> Learned:
    content = json.loads(gzip.decompress(data))
    if content["version"] != STATE_VERSION:
        raise ValueError(f"format {content['version']} is from a newer release")
    return dict(content["imus"])


def claim_folder(folder: Path) -> None:
    """Keep other daemons out until this process ends. The lock is on the folder, so it works on a read-only disk."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise UserError(
            f"another reckond is already running on {folder}; stop it, or give another --state-dir"
        ) from None
    except (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError) as error:
        raise UserError(f"cannot use {folder} as the state directory: {error.strerror}") from None
    except OSError:
        pass  # A full or failing disk is no reason not to navigate. The log reports it.

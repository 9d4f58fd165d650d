"""Settings from the config file and the command line."""

import codecs
import os
import tomllib
from pathlib import Path

from ..errors import UserError
from .convert import from_plain
from .device import DeviceSettings
from .settings import Settings

SERVICE_STATE_DIR = Path("/var/lib/reckond")


def load_settings(path: Path | None) -> Settings:
    if path is None:
        return Settings()
    data = path.read_bytes()
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return from_plain(Settings, tomllib.loads(data.decode(encoding)), path.absolute().parent)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UserError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{path}: not valid TOML: {error}") from None
    except ValueError as error:
        raise UserError(f"{path}: {error}") from None


def parse_device(text: str) -> DeviceSettings:
    """From PATH or PATH@BAUD."""
    path, at, baud = text.rpartition("@")
    if at and not baud.isdecimal():
        raise UserError(f"--device {text}: the baud rate after @ must be a whole number, as in {path}@115200")
    try:
        return DeviceSettings(path, int(baud)) if at else DeviceSettings(text)
    except ValueError as error:
        raise UserError(f"--device {text}: {error}") from None


def own_state_dir() -> Path:
    """Where a daemon started by hand keeps its log."""
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "reckond"


def default_state_dir() -> Path:
    """Where commands look for a log: the installed service's folder if there is one."""
    return SERVICE_STATE_DIR if SERVICE_STATE_DIR.is_dir() else own_state_dir()

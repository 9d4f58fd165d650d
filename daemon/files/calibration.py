"""The calibration file: JSON with a version and one part for each thing calibrated."""

import json
import os
import re
from pathlib import Path
from typing import Any

from ..errors import UserError
from ..pipeline.calibration import Calibration

FORMAT = "reckond-calibration"
VERSION = 1
_LARGEST_FILE_BYTES = 4_000_000


def read_calibration(path: Path) -> Calibration:
    try:
        return Calibration.from_dict(read_parts(path))
    except ValueError as error:
        raise UserError(f"{path}: {error}") from None


def read_parts(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        content = file.read(_LARGEST_FILE_BYTES)
    try:
        parts = json.loads(content, parse_constant=int)  # int refuses NaN and Infinity
    except json.JSONDecodeError as error:
        raise UserError(f"{path}, line {error.lineno}: not a calibration file ({error.msg})") from None
    except (ValueError, RecursionError):
        raise UserError(f"{path}: not a calibration file, which is JSON with finite numbers") from None
    if not isinstance(parts, dict) or parts.get("format") != FORMAT or type(parts.get("version")) is not int:
        raise UserError(f"{path}: not a calibration file; `reckond calibrate` writes one with --out")
    if parts["version"] > VERSION:
        raise UserError(f"{path}: version {parts['version']} is from a newer reckond; this one reads up to {VERSION}")
    return parts


def save_part(path: Path, name: str, part: dict[str, Any]) -> None:
    """Replace one part and keep all the others. The file is whole at every moment."""
    path = path.resolve()
    parts = read_parts(path) if path.exists() else {"format": FORMAT, "version": VERSION}
    text = json.dumps(parts | {name: part}, indent=2, ensure_ascii=False, allow_nan=False)
    text = re.sub(r"\[\n[-+\d.e,\s]+\]", lambda numbers: json.dumps(json.loads(numbers[0])), text)  # a vector a line
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with partial.open("w", encoding="utf-8", errors="backslashreplace") as file:
            file.write(text + "\n")
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            partial.chmod(path.stat().st_mode)
        partial.replace(path)
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from None
    finally:
        partial.unlink(missing_ok=True)

import json
import sys
from collections.abc import Iterable
from math import degrees
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ...protocol.decoder import Decoder
from ...protocol.devices.registry import PROTOCOLS
from ...protocol.records import Fix, Heading, Imu, Mag, Record, Speed
from ..errors import UserError
from ..files.capture import decode_capture
from ..files.recording import is_log, read_records
from ..pipeline.payloads import gnss_message
from .main import new_app

app = new_app()

_PROTOCOL = "Of a capture, where it cannot be found by listening: " + ", ".join(PROTOCOLS) + "."


@app.command()
def decode(
    inputs: Annotated[
        list[Path], Argument(metavar="INPUT...", help="A capture of a port, log files, a log folder or a drive folder.")
    ],
    protocol: Annotated[str, Option(metavar="NAME", help=_PROTOCOL)] = "auto",
) -> None:
    """Print what the devices said, one JSON object a line, in SI units and uncalibrated.

    `kind` is `fix`, `imu`, `mag`, `heading` or `speed`.
    """
    if protocol not in PROTOCOLS:
        raise UserError(f"--protocol {protocol}: choose from {', '.join(PROTOCOLS)}")
    path = inputs[0]
    if len(inputs) > 1 or path.is_dir() or (path.is_file() and is_log(path)):  # a pipe cannot be looked at twice
        if protocol != "auto":
            raise UserError("--protocol is only for a single capture")
        _print(read_records(inputs))
        return
    decoder = Decoder(protocol, every_stream=True)
    _print(decode_capture(path, decoder))
    heard = decoder.scanner
    found = ", ".join(heard.protocols) or "no known protocol (a wrong baud rate, or a device that needs --protocol?)"
    counts = f"{heard.frames} good frames, {heard.bad_frames} bad, {heard.skipped_bytes} bytes skipped"
    print(f"{path}: {found}; {counts}", file=sys.stderr)


def _print(records: Iterable[Record]) -> None:
    encode = json.JSONEncoder(allow_nan=False, check_circular=False).encode
    sys.stdout.writelines(encode(_as_json(record)) + "\n" for record in records)
    sys.stdout.flush()


def _as_json(record: Record) -> dict[str, Any]:
    t = round(record.t, 6) + 0.0  # never -0.0
    match record:
        case Imu():
            return {"kind": "imu", "t": t, "accel": record.accel, "gyro": record.gyro, "temp_c": record.temp_c}
        case Mag():
            return {"kind": "mag", "t": t, "field": record.field}
        case Heading():
            heading_deg = round(degrees(record.heading_rad), 6)
            return {"kind": "heading", "t": t, "heading_deg": heading_deg, "magnetic": record.magnetic}
        case Speed():
            return {"kind": "speed", "t": t, "speed_mps": record.speed_mps}
        case Fix():
            return {"kind": "fix", **gnss_message(record)[1], "t": t}

"""Any recording, or a live device, as blocks of one table. A row has NaN for the sensors that it is not about."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from ....protocol.records import Imu, Mag, Record
from ...errors import UserError
from ...files.capture import is_capture
from ...files.recording import is_log, read_records
from ...files.tables.reader import Table, TableOptions, read_blocks

ACCEL, GYRO, MAG = (tuple(sensor + axis for axis in "xyz") for sensor in "agm")
MOST_ROWS = 5_000_000
_RECORD_COLUMNS = ("t", *ACCEL, *GYRO, "temp", *MAG)
_RECORDS_IN_BLOCK = 8192


def read_recording(
    path: Path, options: TableOptions, need: Sequence[str], only: Sequence[str], counts_ok: bool
) -> Iterator[Table]:
    if not (path.is_dir() or is_log(path) or is_capture(path)):
        yield from read_blocks(path, options, need=need, only=only, counts_ok=counts_ok)
        return
    if options != TableOptions():
        raise UserError(f"{path} is not a single table, so --columns, --units, --rate and --decimal do not apply")
    records = read_records([path])
    while block := list(islice(records, _RECORDS_IN_BLOCK)):
        yield as_table(block, only)


def as_table(records: list[Record], only: Sequence[str]) -> Table:
    rows = []
    for record in records:
        if isinstance(record, Imu):
            temp_c = math.nan if record.temp_c is None else record.temp_c
            rows.append((record.t, *record.accel, *record.gyro, temp_c, *[math.nan] * 3))
        elif isinstance(record, Mag):
            rows.append((record.t, *[math.nan] * 7, *record.field))
    columns = np.array(rows).reshape(-1, len(_RECORD_COLUMNS)).T
    return {name: column.copy() for name, column in zip(_RECORD_COLUMNS, columns, strict=True) if name in only}


def gather(blocks: Iterable[Table]) -> Table:
    kept, rows = [], 0
    for block in blocks:
        kept.append(block)
        rows += row_count(block)
        if rows > MOST_ROWS:
            raise UserError(f"a calibration takes at most {MOST_ROWS:,} rows; cut the recording down to the test")
    names = [name for name in kept[0] if all(name in block for block in kept)] if kept else []
    return {name: np.concatenate([block[name] for block in kept]) for name in names}


def row_count(table: Table) -> int:
    return len(next(iter(table.values()), ()))


def columns(table: Table, names: Sequence[str], absent: float = math.nan) -> np.ndarray:
    """The named columns side by side."""
    return np.column_stack([table.get(name, np.full(row_count(table), absent)) for name in names])


def complete_rows(table: Table, names: Sequence[str]) -> Table:
    """The rows that have all of these, among the columns present."""
    present = [name for name in names if name in table]
    whole = np.isfinite(columns(table, present)).all(axis=1) if present else slice(0)
    return {name: values[whole] for name, values in table.items()}

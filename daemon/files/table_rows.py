"""Blocks of lines to arrays. A clean block goes through numpy's C parser; any other is read cell by cell."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..errors import UserError
from .table_cells import SLASHED_DATE, SPACES, is_number, is_time, split, to_number, to_seconds
from .table_columns import Column
from .table_layout import Layout, is_comment
from .table_text import Lines, quoted

_ROWS_TO_JUDGE_A_CUT = 8
_SMALLEST_FAST_BLOCK = 64


class RowParser:
    def __init__(self, path: Path, layout: Layout, columns: list[Column], warn: Callable[[str], None]) -> None:
        self._path, self._layout, self._columns, self._warn = path, layout, columns, warn
        self._recent: list[str] = []
        self._short_row: str | None = None  # an error, unless it turns out to be the last row
        self._text_line_seen = False

    def parse(self, block: Lines) -> tuple[np.ndarray, np.ndarray]:
        """The values, a row for each row of the table, and the line number of each."""
        skipped = max(0, self._layout.first_row_line - block.first_number)
        lines, first_number = block.lines[skipped:], block.first_number + skipped
        if block.unfinished and lines and self._looks_cut(lines[0]):
            self._refuse_short_row()
            self._short_row, lines = f"{self._path}, line {first_number}", []
        self._recent = (self._recent + lines[-_ROWS_TO_JUDGE_A_CUT:])[-_ROWS_TO_JUDGE_A_CUT:]
        return self._parse_lines(lines, first_number)

    def finish(self) -> None:
        if self._short_row:
            self._warn(f"{self._short_row}: the last row is cut short, and was skipped")

    def _parse_lines(self, lines: list[str], first_number: int) -> tuple[np.ndarray, np.ndarray]:
        values = self._parse_clean(lines)
        if values is not None:
            self._refuse_short_row()
            return values, np.arange(first_number, first_number + len(lines))
        if len(lines) > 8 * _SMALLEST_FAST_BLOCK:  # one comment should not slow thousands of clean rows
            step = len(lines) // 8
            parts = [self._parse_lines(lines[at : at + step], first_number + at) for at in range(0, len(lines), step)]
            return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
        rows = {number: row for number, line in enumerate(lines, first_number) if (row := self._row(number, line))}
        return np.array(list(rows.values())).reshape(len(rows), len(self._columns)), np.array(list(rows), dtype=int)

    def _parse_clean(self, lines: list[str]) -> np.ndarray | None:
        layout, text = self._layout, "\n".join(lines)
        spaced = layout.delimiter == SPACES
        cell_count = len(text.split()) if spaced else text.count(layout.delimiter) + len(lines)
        if not text.strip() or cell_count != layout.width * len(lines) or "#" in text:
            return None
        if layout.decimal == ",":
            if layout.delimiter == "," or ("." in text and not any(column.is_clock for column in self._columns)):
                return None
            lines = text.replace(",", ".").split("\n")
        try:
            values = np.loadtxt(
                lines,
                delimiter=None if spaced else layout.delimiter,
                usecols=[column.index for column in self._columns],
                converters={column.index: to_seconds for column in self._columns if column.is_clock} or None,
                comments=None,
                quotechar='"',
                ndmin=2,
                encoding=None,
            )
        except ValueError:
            return None
        return values if len(values) == len(lines) else None

    def _row(self, number: int, line: str) -> list[float] | None:
        layout = self._layout
        if is_comment(line):
            return None
        cells = split(line.strip("\0\x1a").partition(" #")[0], layout.delimiter)
        if not any(is_number(cell) or is_time(cell) for cell in cells):
            if any(map(str.isalnum, line)) and not self._text_line_seen:
                self._text_line_seen = True
                self._warn(f"{self._path}, line {number}: skipped {quoted(line)} and any other line without numbers")
            return None
        self._refuse_short_row()
        if len(cells) <= self._columns[-1].index:
            self._short_row = f"{self._path}, line {number}"
            return None
        if any(cells[layout.width :]):
            raise UserError(
                f"{self._path}, line {number}: {len(cells)} cells where the other rows have {layout.width}; "
                "mend the line, or start it with #"
            )
        return [self._value(number, column, cells[column.index]) for column in self._columns]

    def _value(self, number: int, column: Column, cell: str) -> float:
        try:
            return to_seconds(cell) if column.is_clock else to_number(cell, self._layout.decimal)
        except (ValueError, OverflowError):
            if column.quantity is None:
                return math.nan
        if is_number(cell) and not column.is_clock:
            cause = "has another decimal mark than the first rows; mend it, or give --decimal comma or --decimal point"
        elif column.name == "t" and SLASHED_DATE.fullmatch(cell):
            cause = "may have the day or the month first; save times as ISO 8601, or give --rate HZ"
        else:
            cause = f"is not a {'time' if column.is_clock else 'number'}; mend the line, or start it with #"
        raise UserError(f"{self._path}, line {number}: {quoted(cell)} in column {column.name} {cause}")

    def _refuse_short_row(self) -> None:
        if self._short_row:
            raise UserError(
                f"{self._short_row}: fewer cells than the {self._layout.width} of the other rows; "
                "mend the line, or start it with #"
            )

    def _looks_cut(self, line: str) -> bool:
        """A row with no line end may have lost digits. It has if its last cell is shorter than that column's custom."""
        layout = self._layout
        cells = split(line, layout.delimiter)
        earlier = [row[-1] for text in self._recent if len(row := split(text, layout.delimiter)) == layout.width]
        if is_comment(line) or len(cells) != layout.width or not earlier or not all(map(is_number, earlier)):
            return False
        if not is_number(cells[-1]):
            return any(map(is_number, cells))

        def digits(cell: str) -> int:
            return len(cell.partition(layout.decimal)[2] if layout.decimal in earlier[0] else cell)

        return len(earlier) == _ROWS_TO_JUDGE_A_CUT and digits(cells[-1]) < min(map(digits, earlier)) == max(
            map(digits, earlier)
        )

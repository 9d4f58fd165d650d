"""Finds the shape of a table from its first lines: delimiter, decimal mark, header, and where the rows begin.

Titles and comments can look like anything, so the rows are studied first, from the end of the sample. The header is
then the line above them that fits their width and names the most quantities.
"""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ..errors import UserError
from .table_cells import COMMENT_STARTS, SPACES, is_missing, is_number, is_time, split
from .table_names import QUANTITY_OF, find_unit, interpret
from .table_text import quoted

MAX_COLUMNS = 512
SAMPLE_LINES = 1000
_STUDIED_ROWS = 40
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,]\d{3})+")


@dataclass(frozen=True)
class Layout:
    delimiter: str
    decimal: str
    headings: list[str]  # empty strings where the file has none
    header_line: int | None
    first_row_line: int
    sample: list[list[str]]  # some rows, as cells

    @property
    def width(self) -> int:
        return len(self.headings)

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.sample if not is_missing(row[column])]


def find_layout(path: Path, lines: list[str], decimal: str | None) -> Layout:
    filled = [(number, line) for number, line in enumerate(lines, 1) if re.search(r"\w", line)]
    for number, line in filled:
        if max(map(line.count, _DELIMITERS[:-1])) >= MAX_COLUMNS or (
            not is_comment(line) and line.count(" ") >= MAX_COLUMNS and sum(map(is_number, line.split())) > MAX_COLUMNS
        ):
            raise UserError(f"{path}, line {number}: more than the limit of {MAX_COLUMNS} columns")
    studied = [(number, line) for number, line in filled if not is_comment(line)][-_STUDIED_ROWS:]
    delimiter = max(_DELIMITERS, key=lambda each: sum(_value_characters(line, each) for _, line in studied))
    rows = {number: cells for number, line in studied if _is_mostly_values(cells := split(line, delimiter))}
    rows = rows or {number: cells for number, line in studied if any(map(_is_value, cells := split(line, delimiter)))}
    if not rows:
        raise UserError(
            f"{path}: no rows of numbers in the first {SAMPLE_LINES:,} lines" if filled else f"{path}: empty"
        )
    widths = Counter(map(len, rows.values()))
    width = max(widths, key=lambda each: (widths[each], each))
    sample = [cells for cells in rows.values() if len(cells) == width]
    numeric = [column for column in range(width) if 2 * sum(_is_value(row[column]) for row in sample) > len(sample)]

    above: list[tuple[int, str]] = []
    for number, line in filled:
        cells = split(line, delimiter)
        if not is_comment(line) and len(cells) >= width - 1 and _is_row(cells, numeric):
            break
        above.append((number, line))
    first_row_line = filled[min(len(above), len(filled) - 1)][0]
    header_line, headings = _find_header(above, delimiter, sample)
    if header_line:
        first_row_line = _first_row_below(header_line, above, delimiter) or first_row_line
    decimal = decimal or _find_decimal(path, lines, first_row_line, delimiter)
    return Layout(delimiter, decimal, headings, header_line, first_row_line, sample)


def is_comment(line: str) -> bool:
    return line.lstrip(' \t"\ufeff').startswith(COMMENT_STARTS)


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_time(cell)


def _is_mostly_values(cells: list[str]) -> bool:
    return 2 * sum(map(_is_value, cells)) > sum(not is_missing(cell) for cell in cells)


def _is_row(cells: list[str], numeric: list[int]) -> bool:
    expected = [cells[column] for column in numeric if column < len(cells)] or cells
    return any(map(_is_value, expected)) and all(_is_value(cell) or is_missing(cell) for cell in expected)


def _value_characters(line: str, delimiter: str) -> int:
    """How much of a line is explained by splitting it this way."""
    if delimiter != SPACES and delimiter not in line:
        return 0
    cells = split(line, delimiter)
    return sum(len(cell) + 1 for cell in cells if _is_value(cell))


def _find_header(above: list[tuple[int, str]], delimiter: str, sample: list[list[str]]) -> tuple[int | None, list[str]]:
    width = len(sample[0])
    used = max(column for row in sample for column, cell in enumerate(row) if cell) + 1
    candidates = []
    for number, line in above:
        text = line.lstrip("#%/ \ufeff") if line.lstrip().startswith(COMMENT_STARTS) else line
        # numpy.savetxt and its kin leave the header's delimiter to the user.
        for cells in (split(text, each) for each in dict.fromkeys((delimiter, ",", SPACES))):
            named = [cell for cell in cells if cell]
            known = sum(interpret(cell) is not None for cell in named[: 2 * width])
            own_delimiter = cells == split(text, delimiter)
            fits = used <= len(cells) and (not any(cells[width:]) or (known > 1 and delimiter != SPACES))
            if fits and 2 * len(named) >= used and (known > 1 or own_delimiter) and not any(map(is_number, named[:1])):
                candidates.append((known, len(named), not is_comment(line), number, cells))
    if not candidates:
        return None, [""] * width
    *_, number, cells = max(candidates)
    headings = (cells + [""] * width)[:width]
    below = [split(line.lstrip("#%/ "), delimiter) for later, line in above if later > number]
    return number, _with_units(headings, below[0]) if below else headings


def _with_units(headings: list[str], cells: list[str]) -> list[str]:
    """Some loggers put the units on a line of their own, under the names."""
    meanings = [interpret(heading) for heading in headings]
    pairs = [(QUANTITY_OF.get(meaning.name), cell) for meaning, cell in zip(meanings, cells, strict=False) if meaning]
    if len(cells) < len(headings) or not any(quantity and find_unit(quantity, cell) for quantity, cell in pairs):
        return headings
    return [
        f"{heading} ({cell.strip('()[]')})" if meaning and not meaning.unit_text and cell.strip("-") else heading
        for heading, meaning, cell in zip(headings, meanings, cells, strict=False)
    ]


def _first_row_below(header_line: int, above: list[tuple[int, str]], delimiter: str) -> int | None:
    """A damaged first row must be reported like any other, and not be taken for a title."""
    below = (number for number, line in above if number > header_line and _is_mostly_values(split(line, delimiter)))
    return next(below, None)


def _find_decimal(path: Path, lines: list[str], first_row_line: int, delimiter: str) -> str:
    doubtful = None
    for number, line in enumerate(lines[first_row_line - 1 :], first_row_line):
        if is_comment(line) or ("," not in line and "." not in line):
            continue
        for cell in filter(is_number, split(line, delimiter)):
            marks = re.findall(r"[.,]", cell)
            if len(set(marks)) == 2 or (marks and not _COULD_BE_THOUSANDS.fullmatch(cell)):
                return marks[-1]
            if marks == [","]:
                doubtful = doubtful or (number, cell)
    if doubtful:
        raise UserError(
            f"{path}, line {doubtful[0]}: the comma in {quoted(doubtful[1])} may mark decimals or thousands; "
            "give --decimal comma or --decimal point"
        )
    return "."

"""Tables: columns of cells under their headings, and their numbers as different countries write them.

A row of text between rows of numbers starts a new table.
"""

import contextlib
import functools
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._util.warnings import warn
from .headings import RoleFinder, count_roles, find_header, heading_unit, log_roles, roles_of
from .text import SHEET_ERROR, UNCALCULATED, Row, count_words, holds_numbers, is_comment, is_number, is_numeric, shown
from .words import ANY_UNIT, SUMMARY

_HEAD = 200  # rows that show what a row of numbers usually looks like
_MOST_TABLES = 20_000
_SUFFIX = re.compile(rf"[^a-z]*(?:\de[-+]?\d?)?\d ?({ANY_UNIT})", re.IGNORECASE)
_PANDAS_HEADERS = ["", "0", "1"], ["", "0", "1", "2"]

_OTHER_MARK = {",": ".", ".": ","}
_MARK_NAMES = {",": "comma", ".": "point"}
_LARGEST = 1e15
_HUNDREDS = 50  # a whole number this large beside 2.300 shows that 2.300 is larger still
_SMALLEST_GUIDE = 20  # millimetres: a section read as smaller is more likely a tunnel with thousands marks


@dataclass(frozen=True, eq=False)
class Table:
    """Rows that each hold two numbers or more. Cells stay text until `numbers` is asked for their columns.

    Attributes:
        headings: The name of each column, with its unit; empty if it has none.
        roles: What each heading means, such as "x", "height" or "section"; see `words`.
        columns: The cells of each column.
        lines: The line of the file, or the row of the sheet, that each row came from.
        widths: The number of cells in each row, before it was padded.
        notes: The titles, the header, the comments and the footers.
        header_line: The line of the header, or 0.
        delimiter: Of a text file.
        sheet: The name of the sheet, in a workbook.
    """

    headings: list[str]
    roles: list[str | None]
    columns: list[list[str]]
    lines: list[int]
    widths: list[int]
    notes: list[Row]
    header_line: int
    delimiter: str = ""
    sheet: str = ""

    @functools.cached_property
    def numeric(self) -> list[int]:
        """The columns that hold numbers."""
        return [i for i, column in enumerate(self.columns) if is_numeric(column)]

    def numbers(self, chosen: Sequence[int], in_millimetres: bool = False, leniently: bool = False) -> list[np.ndarray]:
        """The values in the chosen columns, which share one notation. Any cell that is no number is an error.

        So is 2,750 where it could be read in two ways, unless they are read `leniently`, or are `in_millimetres`.
        """
        columns = [self._without_suffix(i) for i in chosen]
        return _numbers(columns, self.lines, leniently or self.delimiter == ";", in_millimetres)

    def decimals(self, column: int) -> np.ndarray:
        """The values in a column that has no use for thousands, so that its point or comma is a decimal mark."""
        cells = self._without_suffix(column)
        return _column(cells, self.lines, "," if "," in "".join(cells) else ".")

    def unit(self, column: int) -> str:
        """The unit that a column's cells or its heading give, in lower case; or else ""."""
        return self._suffix(column).lower() or heading_unit(self.headings[column])

    def label(self, column: int) -> str:
        """A column as a message names it."""
        return f"column {column + 1}" + (f" ('{self.headings[column][:30]}')" if self.headings[column] else "")

    def cell(self, line: int, column: int) -> str:
        """A cell as a message names it."""
        return f"line {line}" + (f", cell {chr(ord('A') + column)}{line}" if self.sheet and column < 26 else "")

    def take(self, rows: Sequence[int]) -> "Table":
        """The table of some rows."""
        columns = [[column[row] for row in rows] for column in self.columns]
        lines, widths = ([values[row] for row in rows] for values in (self.lines, self.widths))
        return replace(self, columns=columns, lines=lines, widths=widths)

    def extend(self, other: "Table") -> None:
        """Add the rows of a table with the same columns."""
        for mine, theirs in zip(self.columns, other.columns, strict=True):
            mine.extend(theirs)
        self.lines.extend(other.lines)
        self.widths.extend(other.widths)

    def _suffix(self, column: int) -> str:
        """The unit after the first numbers of a column, as in "2.5 m"."""
        return next((match[1] for cell in self.columns[column][:_HEAD] if (match := _SUFFIX.fullmatch(cell))), "")

    def _without_suffix(self, column: int) -> list[str]:
        """The cells without their unit, which all must share. In a workbook it may be in the format of only some."""
        cells, suffix = self.columns[column], self._suffix(column)
        if not suffix:
            return cells
        for line, cell in zip(self.lines, cells, strict=True):
            if not (cell.endswith(suffix) or (self.sheet and cell[-1:].isdigit())):
                raise ValueError(f"line {line}: '{cell[:30]}' is not in {suffix}, as other rows are")
        return [cell.removesuffix(suffix).strip() for cell in cells]


@contextlib.contextmanager
def on_sheet(sheet: str) -> Iterator[None]:
    """Make the errors inside name the sheet, if there is one, and speak of its rows."""
    try:
        yield
    except ValueError as error:
        if not sheet:
            raise
        raise ValueError(f"sheet {sheet!r}, " + re.sub(r"\bline (?=\d)", "row ", str(error))) from None


@dataclass
class _Block:
    notes: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    rows: list[tuple[str, ...]] = field(default_factory=list)

    def columns(self) -> list[list[str]]:
        width = max(map(len, self.rows))
        cells = list(itertools.chain.from_iterable(row + ("",) * (width - len(row)) for row in self.rows))
        return [cells[i::width] for i in range(width)]


def split_tables(rows: Iterable[Row], delimiter: str = "", sheet: str = "", is_log: bool = False) -> list[Table]:
    """The tables in some rows. One with no header of its own takes the headings of the one before.

    In a log, which is a drive test, a row may lack its numbers. There only a new header starts a new table.
    """
    tables: list[Table] = []
    roles_in: RoleFinder = log_roles if is_log else roles_of
    for block in _blocks(rows, is_log):
        if len(tables) == _MOST_TABLES:
            raise ValueError(f"rows of text cut it into more tables than the limit of {_MOST_TABLES:,}")
        columns = block.columns()
        above = [row for row in block.notes if row[0] < block.lines[0]]
        header_line, headings = find_header(above, columns, block.lines[0], roles_in)
        if is_log and header_line and (early := [row for row in above if row[0] > header_line and _is_entry(row[1])]):
            block.lines[:0] = [line for line, _ in early]
            block.rows[:0] = [tuple(cells[: len(columns)]) for _, cells in early]
            columns = block.columns()
        if not any(headings) and tables and len(tables[-1].headings) == len(headings):
            headings = tables[-1].headings
        where = block.lines, list(map(len, block.rows)), block.notes, header_line, delimiter, sheet
        tables.append(Table(headings, roles_in(headings), columns, *where))
    return tables


def _blocks(rows: Iterable[Row], is_log: bool) -> list[_Block]:
    rows, ahead = itertools.tee(rows)
    head = itertools.islice((cells for _, cells in ahead if holds_numbers(cells)), _HEAD)
    shapes = [(tuple(map(is_number, cells)), count_words(cells)) for cells in head]
    del ahead, head  # or they would keep every row
    numbers, words = Counter(shapes[::-1]).most_common(1)[0][0] if shapes else ((), 0)

    blocks, waiting = [_Block()], list[Row]()
    for line, cells in rows:
        is_unbroken = is_log and blocks[-1].rows and not waiting
        if is_comment(cells) and not waiting:
            blocks[-1].notes.append((line, cells))
        elif not ((is_unbroken and _is_entry(cells)) or holds_numbers(cells)):
            if len(blocks[-1].rows) == 1 and count_roles(cells, roles_of) > 2:  # chainages above x y x y
                lone = blocks.pop()
                blocks, waiting = blocks or [_Block()], [*lone.notes, (lone.lines[0], list(lone.rows[0])), *waiting]
            waiting.append((line, cells))
        elif cells in _PANDAS_HEADERS and not blocks[0].rows:
            waiting.append((line, ["index", *"xyz"[: len(cells) - 1]]))
        elif (len(cells) > len(numbers) or not is_unbroken) and _is_title(cells, numbers, words):
            waiting.append((line, [" ".join(cells)]))
        elif is_log or not SUMMARY.fullmatch(cells[0]):
            if blocks[-1].rows and waiting:
                blocks.append(_Block())
            blocks[-1].notes += waiting
            blocks[-1].lines.append(line)
            blocks[-1].rows.append(tuple(cells))
            waiting = []
    blocks[-1].notes += waiting
    if not blocks[0].rows:
        notes = blocks[0].notes
        where = f"; line {notes[-1][0]} reads '{shown(notes[-1][1])}'" if notes else ""
        raise ValueError(f"a table needs at least 3 rows with two numbers each, not 0{where}")
    return blocks


def _is_entry(cells: list[str]) -> bool:
    """Whether a row of a log is neither a comment nor a header."""
    return not is_comment(cells) and (any(cell[:1].isdigit() for cell in cells) or not _is_log_header(tuple(cells)))


@functools.lru_cache(1024)
def _is_log_header(cells: tuple[str, ...]) -> bool:
    return count_roles(list(cells), log_roles) >= 2


def _is_title(cells: list[str], usual_numbers: tuple[bool, ...], usual_words: int) -> bool:
    """A title may hold numbers too, as in "Section 12 at km 3.4", but it has more words than the other rows."""
    if is_number(cells[0]) or any(map(is_number, cells[: usual_words + 1])):
        return False
    if tuple(map(is_number, cells)) == usual_numbers or SHEET_ERROR.match(cells[0]):
        return False
    return count_words(cells) > usual_words + (len(cells) == len(usual_numbers))


class _CellError(ValueError):
    """A cell that is not a number."""

    line = 0


def _numbers(
    columns: list[list[str]], lines: list[int], comma_is_likely: bool, in_millimetres: bool
) -> list[np.ndarray]:
    """The values of the columns, which share one decimal mark.

    Every number may be like 2,750 or 2.750, in which the mark could also set off the thousands. Then the
    other numbers decide, or else the unit. Failing that a point is a decimal mark, and so is a comma if
    `comma_is_likely`.
    """
    marks = [mark for mark in ".," if any(mark in "".join(column) for column in columns)]
    if not marks or (marks == ["."] and any(_is_plainly_decimal(cell) for column in columns for cell in column[:100])):
        return [_column(column, lines, ".") for column in columns]
    readings, faults = {}, []
    for mark in marks[0], _OTHER_MARK[marks[0]]:
        try:
            readings[mark] = [_column(column, lines, mark) for column in columns]
        except _CellError as fault:
            faults.append(fault)
    if not readings:
        raise max(faults, key=lambda fault: fault.line)
    if len(readings) == 1:
        return next(iter(readings.values()))

    mark = marks[0]
    as_decimals, as_thousands = readings.values()
    if len(marks) == 1 and _has_hundreds(columns, as_decimals, mark):
        return as_thousands
    line, cell = next((n, cell) for n, *cells in zip(lines, *columns, strict=True) for cell in cells if mark in cell)
    ambiguity = f"line {line}: '{cell}' could be {cell.replace(mark, '.')} or {cell.replace(mark, '')}"
    is_tiny = in_millimetres and max(map(np.ptp, as_decimals)) < _SMALLEST_GUIDE
    if len(marks) == 2 or (mark == "," and not (comma_is_likely or is_tiny)):
        raise ValueError(f"{ambiguity}; save the numbers with a decimal point and no thousands separator")
    if is_tiny:
        warn(f"{ambiguity}; as the unit is the millimetre, the {_MARK_NAMES[mark]} was taken to mark thousands")
        return as_thousands
    if in_millimetres and comma_is_likely:
        warn(f"{ambiguity}; the {_MARK_NAMES[mark]} was taken as a decimal mark, and not to mark thousands")
    return as_decimals


def _is_plainly_decimal(cell: str) -> bool:
    """Whether a cell is like 0.125 or 2.5, in which the point cannot mark thousands."""
    return re.fullmatch(r"[-+]?(0\.\d+|\d+\.(\d{1,2}|\d{4,}))", cell) is not None


def _has_hundreds(columns: list[list[str]], as_decimals: list[np.ndarray], mark: str) -> bool:
    """Whether numbers without the mark, such as 700, dwarf those with it, such as 2.300."""
    has_mark = [np.array([mark in cell for cell in column]) for column in columns]
    spans = [np.ptp(values) for values, marked in zip(as_decimals, has_mark, strict=True) if marked.any()]
    for values, marked in zip(as_decimals, has_mark, strict=True):
        if not marked.any():
            if np.ptp(values) > max(_HUNDREDS, 20 * max(spans)):
                return True
        elif abs(values[~marked]).max(initial=0) > max(_HUNDREDS, 5 * abs(values[marked]).max()):
            return True
    return False


def check_thousands_kept(values: np.ndarray, lines: list[int]) -> None:
    """Refuse a column in which a spreadsheet has taken 2.300 for 2.3, beside numbers such as 700."""
    is_whole = values == np.round(values)
    hundreds = is_whole & (abs(values) >= _HUNDREDS)
    if is_whole.all() or hundreds.mean() < 0.03 or abs(values).max() >= 1000:
        return
    fractions = values[~is_whole]
    if 20 * abs(fractions).max() < abs(values).max() and np.allclose(fractions, fractions.round(3), rtol=0):
        small, large = int(is_whole.argmin()), int(abs(values).argmax())
        raise ValueError(
            f"line {lines[small]} has {values[small]:g} and line {lines[large]} has {values[large]:g}: thousands "
            "separators seem to have been taken for decimal points; enter the numbers without them"
        )


def _column(cells: list[str], lines: list[int], mark: str) -> np.ndarray:
    """The values of cells with this decimal mark."""
    other = _OTHER_MARK[mark]
    if mark == "." and "_" not in "".join(cells):  # the usual case, quickly
        with contextlib.suppress(ValueError):
            if (abs(values := np.fromiter(map(float, cells), float)) < _LARGEST).all():
                return values
    grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other} '’\xa0\u202f])\d{{3}}(\1\d{{3}})*([{mark}]\d*)?")

    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        plain = cell.replace(match[1], "") if (match := grouped.fullmatch(cell)) else cell
        try:
            value = np.nan if "_" in plain or other in plain else float(plain.replace(mark, "."))
        except ValueError:
            value = np.nan
        if not abs(value) < _LARGEST:
            fault = _CellError(f"line {lines[row]}: {_cause(cell, mark if row else None)}")
            fault.line = lines[row]
            raise fault
        values[row] = value
    return values


def _cause(cell: str, mark: str | None) -> str:
    if not cell:
        return "a coordinate is missing"
    if cell == UNCALCULATED:
        return "a formula has no stored result: open the workbook in a spreadsheet program, and save it"
    where = f" where the decimal mark is '{mark}'" if mark and _OTHER_MARK[mark] in cell else ""
    return f"'{cell[:30]}' is not a usable number{where}"

"""From the bytes of a text file to numbered rows of cells."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from .words import ANY_UNIT, OTHER_SCRIPTS

Row = tuple[int, list[str]]
"""The number of a line, and its cells. A comment is one cell that starts with #."""

_MAX_ROWS = 2_000_000
_MAX_CELLS = 40_000_000
MOST_LINES = _MAX_ROWS + 1000  # with titles and comments
LONGEST_LINE = 10_000  # characters

UNCALCULATED = "#FORMULA"
"""What stands in the cell of a formula whose result the workbook does not store."""

SHEET_ERROR = re.compile(r"Err:\d|#(?:N/[A-Z]|(?:NV|YOK|BRAK)\b|Н/Д|FORMULA|[¡¿]?[A-ZÀ-ÝА-Я/0]+[!?]|#+(?=[,;\t]|$))")
"""What a spreadsheet shows in place of a result, such as #N/A or #REF!, in several languages."""

NO_VALUE = re.compile(r"|-?nan|[-+]?inf|n[/.]?a\.?|null|none|-+|\?+|#\S+", re.IGNORECASE)
COMMENT = re.compile(rf"(?!{SHEET_ERROR.pattern})#|//|%|!")

STATIONING = re.compile(
    r"(?:[^\W\d]{1,3}\.? ?)?(-?)(\d{1,9}(?:[.,]\d)?)(?: ?(?:km)? ?\+ ?|k(?=\d{3}))(\d{1,3})([.,]\d+)?(?: ?m)?",
    re.IGNORECASE,
)
"""A chainage as railways and surveyors write it, in two parts: 12+345.6, K12+345 or 12k345m."""

_WIDE = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
PLAIN_CHARACTERS = _WIDE | str.maketrans("\u2212\u2013", "--", "\ufeff\u200b")
"""Full-width characters and the minus sign, in their plain forms; invisible marks, removed."""

_NUMBER = re.compile(
    rf"[-+]?[.,]?\d[\d.,'’ \xa0\u202f]*(?:[eE][-+]?\d+)?(?: ?(?:[a-z]{{1,2}}|(?i:{ANY_UNIT})))?"
    + f"|(?i:{STATIONING.pattern})|{UNCALCULATED}"
)
# A comma beside a digit, unless it is the decimal mark or sets off the thousands of one number.
_COMMA_BETWEEN_CELLS = re.compile(r"(?![-+]?([\d.]*,\d+([eE][-+]?\d+)?|\d{1,3}(,\d{3})+\.?\d*)[a-zA-Z]*$).*(\d,|,\d)")

_VOTERS = 300  # lines that choose the delimiter
# A quoted cell of up to 20 lines. Its quotes stand at the edges of a cell, as an inch mark does not.
_BROKEN_CELL = re.compile(r'(?<![^\n,;\t| ])"(?:[^"\n]|"")*(?:\n(?:[^"\n]|"")*){0,20}"(?![^\n,;\t| ])')


class LimitError(ValueError):
    """A table that is too large to be read."""


def check_cells(rows: int, columns: int) -> None:
    if rows * columns > _MAX_CELLS:
        raise LimitError(f"it has more cells than the limit of {_MAX_CELLS:,}: delete the columns that are not needed")


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, in any country's notation."""
    return _NUMBER.fullmatch(cell) is not None


def is_comment(cells: list[str]) -> bool:
    return len(cells) == 1 and cells[0].startswith("#")


def holds_numbers(cells: list[str]) -> bool:
    """Whether a row has the two numbers that a point needs."""
    return sum(map(is_number, cells)) >= 2


def count_words(cells: Iterable[str]) -> int:
    return sum(bool(cell) and not is_number(cell) for cell in cells)


def is_numeric(column: list[str]) -> bool:
    """Whether most of the filled cells of a column are numbers."""
    filled = list(filter(None, column))
    sample = filled[:: 1 + len(filled) // 1000]
    return 2 * sum(map(is_number, sample)) > len(sample)


def shown(cells: list[str]) -> str:
    """A row as a message quotes it."""
    return " ".join(" ".join(cells).split())[:60]


def find_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if the first bytes show it."""
    marks = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_LE, codecs.BOM_BE)}
    encoding = next((name for name, mark in marks.items() if data.startswith(mark)), None)
    even, odd = data[:4000:2], data[1:4000:2]
    if encoding is None and abs(even.count(0) - odd.count(0)) > len(even) / 2:
        encoding = "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    return encoding


def as_text(data: bytes) -> str:
    """Text from bytes. The code page of an older file matters only to its headings, as all agree on numbers."""
    encoding = find_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise ValueError(f"it starts as {encoding.upper()} text, but is cut short or damaged") from None
    for code_page in "cp1251", "gbk", "cp932", "cp949":
        head = data[:LONGEST_LINE].decode(code_page, "replace").lower()
        if any(word in head for word in OTHER_SCRIPTS):
            return data.decode(code_page, "replace")
    return data.decode("cp1252", "replace")


def decode(data: bytes) -> str:
    """The text of a table, with plain characters and plain ends of lines."""
    text = as_text(data)
    text = (text if text.isascii() else text.translate(PLAIN_CHARACTERS)).rstrip("\x00\x1a")
    if "\x00" in text:
        raise ValueError("it is a binary file, and no table in text, CSV or xlsx")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def text_rows(text: str) -> tuple[Iterator[Row], str]:
    """The rows of a text that are not blank, and the delimiter of their cells."""
    if text.count("\n") - min(text.count("\n\n"), MOST_LINES) > MOST_LINES:  # a blank line may follow each row
        raise LimitError(f"it has more rows than the limit of {_MAX_ROWS:,} points: thin it, or cut it in parts")
    lines = _lines(text)
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = declared[1], ""
    else:
        filled = [line for line in lines if line and not COMMENT.match(line.lstrip(' "'))]
        delimiter = _delimiter([_uncommented(line) for line in filled[:: 1 + len(filled) // _VOTERS]])
    return _rows(lines, delimiter), delimiter


def _lines(text: str) -> list[str]:
    """The lines of a text. A row with a quoted cell of several lines is made one, and blank lines keep the count."""
    if '"' not in text:
        return text.split("\n")

    def joined(cell: re.Match[str]) -> str:
        # Stray quotes at the ends of two rows must not swallow the rows between them.
        whole_rows = cell[0].split("\n")[1:-1]
        if any(re.match(r"\s*[-+]?\d[\d.,]*[,;\t| ]+[-+]?\d[^a-zA-Z]*$", row) for row in whole_rows):
            return cell[0]
        return cell[0].replace("\n", "\0")

    lines = []
    for line in _BROKEN_CELL.sub(joined, text).split("\n"):
        lines += [line.replace("\0", " "), *[""] * line.count("\0")]
    return lines


def _rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    count, widest = len(lines) - lines.count(""), 0
    for number, line in enumerate(lines, 1):
        if len(line) > LONGEST_LINE:
            raise ValueError(f"line {number} has {len(line):,} characters; put one point on each line")
        if COMMENT.match(line.lstrip(' \t"')):
            yield number, ["#" + "\t".join(_split(line.lstrip(" \t#/%!"), delimiter))]
        elif any(cells := _split(_uncommented(line), delimiter)):
            if len(cells) > widest:
                check_cells(count, widest := len(cells))
            yield number, cells


def _uncommented(line: str) -> str:
    return re.split(r"\s(?:#\s|#[a-z]|//)", line, maxsplit=1)[0] if "#" in line or "//" in line else line


def _split(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        line = " ".join(line.split()) if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    return [cell.strip(" \t\xa0\u202f\u3000'") for cell in cells]


def _delimiter(lines: list[str]) -> str:
    """The delimiter that gives the most lines two numbers or more. A comma may be part of a number."""
    votes: Counter[str] = Counter()
    for line in lines:
        if len(line) <= LONGEST_LINE:
            has_commas = any(map(_COMMA_BETWEEN_CELLS.match, line.split()))  # as in 4 Mar 2026,20.5,-41
            for delimiter in "\t;|, " if has_commas else "\t;| ,":
                cells = _split(line, delimiter)
                if delimiter == " " and any(cell.endswith(",") or cell.startswith(",") for cell in cells):
                    continue
                if holds_numbers(cells):
                    votes[delimiter] += 1
                    break
    if votes["\t"] and votes[" "] > 2:  # typed by hand, with tabs and spaces mixed
        return " "
    return votes.most_common(1)[0][0] if votes else max(",;\t", key="".join(lines).count)

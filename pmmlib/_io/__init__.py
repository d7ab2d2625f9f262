"""From text files and workbooks to columns of numbers, for the readers of sections, clouds and drive tests.

    text, workbook   rows of cells
    formats          the names of the formats that are refused
    table            tables of those rows, and their numbers
    words, headings  what the words above a table mean
    columns          which columns to take, and in what unit
    chainage         distances along a tunnel, in their several notations

This module opens the file.
"""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .formats import refuse_other_format
from .table import Table, on_sheet, split_tables
from .text import decode, find_encoding, holds_numbers, text_rows
from .workbook import workbook_sheets

MAX_BYTES = 200_000_000
"""The largest file that is opened, and the most that a workbook may unpack to."""

WORKBOOK = b"PK\x03\x04"  # how an xlsx file starts
_HEAD_BYTES = 200_000  # the part of a large file that shows its format and its dialect


class Dialect(NamedTuple):
    """How to read the rest of a large text file."""

    encoding: str  # for `open`, with `errors="replace"`
    delimiter: str | None  # None for any run of spaces and tabs
    decimal: str  # "." or ","
    head: Table  # the table at the start of the file


@contextlib.contextmanager
def naming_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give the path of a file, and make the errors inside start with its name."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, not {type(path).__name__}; fit_section takes arrays")
    file = Path(path).expanduser()
    try:
        yield file
    except FileNotFoundError:
        raise FileNotFoundError(f"{file}: there is no such file") from None
    except OSError as error:
        raise ValueError(f"{file}: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"{file.name}: {error}") from error.__cause__


def file_bytes(path: Path, advice: str = "") -> bytes:
    """The content of a file. One in a format that is not read is refused with the `advice`, however large it is."""
    with path.open("rb") as stream:
        data = stream.read(_HEAD_BYTES)
        refuse_other_format(data, path.suffix, advice=advice)
        if (size := path.stat().st_size) <= MAX_BYTES:
            data += stream.read(MAX_BYTES + 1 - len(data))
    if max(size, len(data)) > MAX_BYTES:
        raise ValueError(f"it is above the limit of {MAX_BYTES // 10**6} MB: thin it, or cut it in parts")
    return data


def read_tables(path: Path, advice: str = "", is_log: bool = False) -> list[Table]:
    """The tables of a text file, or of all the visible sheets of a workbook. There is at least one."""
    return tables_in(file_bytes(path, advice), is_log)


def tables_in(data: bytes, is_log: bool = False) -> list[Table]:
    """The same, from the content of the file."""
    if not data.startswith(WORKBOOK):
        return split_tables(*text_rows(decode(data)), is_log=is_log)
    sheets = {name: rows for name, rows in workbook_sheets(data, MAX_BYTES).items() if rows}
    if not sheets:
        raise ValueError("its sheets are empty")
    counts = {name: sum(holds_numbers(cells) for _, cells in rows[:1000]) for name, rows in sheets.items()}
    tables = []
    for name in [name for name in sheets if counts[name] >= 3] or [max(counts, key=counts.__getitem__)]:
        with on_sheet(name):
            tables += split_tables(sheets[name], sheet=name, is_log=is_log)
    return tables


def find_dialect(path: Path) -> Dialect:
    """The dialect of a text file of any size, from its first part."""
    with path.open("rb") as stream:
        data = stream.read(_HEAD_BYTES)
    if encoding := find_encoding(data):
        data = data.decode(encoding, "ignore").encode()
    if path.stat().st_size > _HEAD_BYTES:
        data = data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1]
    head = split_tables(*text_rows(decode(data)))[0]
    cells = (cell for row in zip(*(head.columns[i] for i in head.numeric), strict=True) for cell in row)
    decimal = next((mark[1] for cell in cells if (mark := re.search(r"([.,])\d*$", cell))), ".")
    return Dialect(encoding or "utf-8-sig", None if head.delimiter == " " else head.delimiter, decimal, head)

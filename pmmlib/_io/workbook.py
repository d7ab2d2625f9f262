"""From the bytes of an xlsx workbook to numbered rows of cells, like those of a text file."""

import functools
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from .._util.checks import optional
from .._util.warnings import warn
from .text import COMMENT, MOST_LINES, PLAIN_CHARACTERS, UNCALCULATED, LimitError, Row, check_cells, holds_numbers
from .words import ANY_UNIT

_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row\b(?=[^<>]*\shidden="(?:1|true)")[^<>]*\sr="(\d+)"')
_END_OF_CELLS = re.compile(rb"</(?:\w+:)?sheetData>|<(?:\w+:)?sheetData\s*/>")
# A formula with no value. Its cell has the type of a number, as one whose result is empty text does not.
_FORMULA_WITHOUT_RESULT = re.compile(
    rb'<c\b(?![^<>]*\st="[^n])(?:(?=[^<>]*(\sr="\w+")))?[^<>/]*>'
    rb"\s*<f\b[^<>]*(?:/>|>[^<]*</f>)\s*(?:<v\s*/>|<v></v>)?\s*</c>"
)
_DEFAULT_STYLE = (
    b"<fonts><font/></fonts><fills><fill><patternFill/></fill></fills><borders><border/></borders>"
    b'<cellStyleXfs><xf/></cellStyleXfs><cellStyles><cellStyle name="Normal" xfId="0"/></cellStyles>'
)


def workbook_sheets(data: bytes, most_bytes: int) -> dict[str, list[Row]]:
    """The rows of each visible sheet, if the workbook unpacks to no more than `most_bytes`."""
    openpyxl = optional("openpyxl", "xlsx")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > most_bytes:
                raise LimitError(f"it unpacks to more than the limit of {most_bytes // 10**6} MB: save it as CSV")
            book = openpyxl.load_workbook(_cells_only(archive), read_only=True, data_only=True, keep_links=False)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return {sheet.title: list(_sheet_rows(sheet, archive)) for sheet in visible}
    except LimitError:
        raise
    except Exception as error:  # a damaged workbook fails in the zip, XML or spreadsheet layer
        raise ValueError(f"it is not a readable xlsx workbook ({type(error).__name__})") from error


def _cells_only(archive: zipfile.ZipFile) -> io.BytesIO:
    """A copy of a workbook in which openpyxl finds nothing to warn of, unless a cell or a part is damaged.

    It warns of drop-down lists, page headers, print areas and missing styles, none of which changes a value.
    It also reads a formula with no result as an empty cell, so the copy has `UNCALCULATED` there.
    """
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for name in dict.fromkeys(archive.namelist()):
            part = archive.read(name)
            last_tag = part.rfind(b"</")
            if "worksheets/" in name and (end := _END_OF_CELLS.search(part)):
                mark = rb'<c\1 t="e"><v>%s</v></c>' % UNCALCULATED.encode()
                part = _FORMULA_WITHOUT_RESULT.sub(mark, part[: end.end()]) + part[last_tag:]
            elif name == "xl/workbook.xml" and last_tag > 0:
                part = part[:last_tag] + b"<definedNames/>" + part[last_tag:]  # of two such lists, the last counts
            elif name == "xl/styles.xml" and b"styleSheet" in part:
                if not re.search(rb"cellXfs[^<>]*>\s*<\w", part):  # no cell has a format, such as that of a date
                    continue
                part = part[:last_tag] + _DEFAULT_STYLE + part[last_tag:]
            target.writestr(name, part)
    return copy


def _sheet_rows(sheet: Any, archive: zipfile.ZipFile) -> Iterator[Row]:
    """The rows that are not blank. Those that are hidden are among them, with a warning if they hold numbers."""
    sheet.reset_dimensions()  # some writers state them wrongly
    hidden, widest = set(map(int, _HIDDEN_ROW.findall(archive.read(sheet._worksheet_path)))), 0
    for number, row in enumerate(sheet.rows, 1):
        if number > MOST_LINES:
            raise LimitError(f"sheet {sheet.title!r} has more rows than a workbook can hold")
        widest = max(widest, len(row))
        check_cells(number, widest)
        cells = ["" if cell.value is None else _cell_text(cell) for cell in row]
        if number in hidden and holds_numbers(cells):
            warn(f"sheet {sheet.title!r} has hidden rows, such as row {number}, which were read like the others")
            hidden.clear()
        first = next(filter(None, cells), "")
        if COMMENT.match(first):
            yield number, ["#" + "\t".join(cells).lstrip("\t#/%!")]
        elif first:
            yield number, cells


def _cell_text(cell: Any) -> str:
    """The value of a cell, with the unit that its format shows after a number."""
    unit = _format_unit(cell.number_format) if cell.data_type == "n" else ""
    return " ".join(f"{cell.value} {unit}".translate(PLAIN_CHARACTERS).split())


@functools.lru_cache
def _format_unit(number_format: str) -> str:
    """The unit in a format such as 0.00" ft". A comma after the digits shows another number than the cell holds."""
    positive = number_format.split(";")[0].replace('\\"', "in").replace("'", "ft")
    shown = re.sub(r'["\\ \]]|\[\$|_.', "", positive).lower()
    if re.search(r"\+000", shown):  # 12+345, in kilometres and metres
        return "m"
    match = re.search(rf"[0#?]({ANY_UNIT})\.?$", shown)
    return match[1] if match else ""

"""Numbers as different countries write them."""

import re

import numpy as np

_OTHER_MARK = {",": ".", ".": ","}


class _CellError(ValueError):
    """A cell that is not a number."""

    line = 0


def numbers(columns: list[list[str]], lines: list[int], comma_is_likely: bool) -> list[np.ndarray]:
    """The values of the columns, which share one decimal mark.

    Where 2,750 could be read either way, it is 2.75 if `comma_is_likely`, and otherwise an error.
    """
    if not any("," in "".join(column) for column in columns):
        return [_column(column, lines, ".") for column in columns]
    readings, faults = [], []
    for mark in ",.":
        try:
            readings.append([_column(column, lines, mark) for column in columns])
        except _CellError as fault:
            faults.append(fault)
    if not readings:
        raise max(faults, key=lambda fault: fault.line)
    if len(readings) == 2 and not comma_is_likely:
        rows = zip(lines, *columns, strict=True)
        line, cell = next((line, cell) for line, *cells in rows for cell in cells if "," in cell)
        raise ValueError(
            f"line {line}: '{cell}' could be {cell.replace(',', '.')} or {cell.replace(',', '')}; "
            "save the numbers with a decimal point and no thousands separator"
        )
    return readings[0]


def _column(cells: list[str], lines: list[int], mark: str) -> np.ndarray:
    other = _OTHER_MARK[mark]
    grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other} '’\xa0\u202f])\d{{3}}(\1\d{{3}})*([{mark}]\d*)?")

    def value(cell: str) -> float:
        if match := grouped.fullmatch(cell):
            cell = cell.replace(match[1], "")
        try:
            return np.nan if "_" in cell or other in cell else float(cell.replace(mark, "."))
        except ValueError:
            return np.nan

    values = np.fromiter(map(value, cells), float)
    if not (usable := abs(values) < 1e15).all():
        row = int(usable.argmin())
        cause = f"'{cells[row][:30]}' is not a usable number" if cells[row] else "a coordinate is missing"
        if other in cells[row] and row:
            cause += f" where the decimal mark is '{mark}'"
        fault = _CellError(f"line {lines[row]}: {cause}")
        fault.line = lines[row]
        raise fault
    return values

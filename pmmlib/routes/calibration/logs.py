"""The reader of drive tests, which come as the logs of phones, radios and scanners.

It chooses the columns, keeps the rows of one transmitter, and leaves out and counts the rows that hold no reading.
`levels` then reads the numbers. The thresholds are empirical.
"""

import os
import re

import numpy as np

from ..._io import naming_file, read_tables
from ..._io.chainage import read_chainages
from ..._io.columns import (
    CHAINAGE_UNITS,
    Asked,
    Quantity,
    asked_column,
    check_asked,
    check_unit,
    check_units,
    choose_columns,
    described,
    is_count,
    is_name,
    is_whole,
    listing,
    sample_of,
    stated_unit,
)
from ..._io.headings import plain
from ..._io.table import Table, on_sheet
from ..._io.text import NO_VALUE, SHEET_ERROR, UNCALCULATED, is_number
from ..._io.words import DECIBELS, SUMMARY
from ..._util.checks import finite
from ..._util.warnings import recorded, warn
from .drive import DriveTest
from .levels import is_like_dbm, read_levels, warn_of_floor

_LINEAR = re.compile(r"[(\[]\s*[wv]\s*[)\]]| w$")  # watts and volts, whose letters have other meanings elsewhere
_UNAVAILABLE = re.compile(r"-9{3,}([.,][09]*)?|2147483647|4294967295")  # in any column
_NO_NAME = re.compile(rf"{NO_VALUE.pattern}|{_UNAVAILABLE.pattern}|-1|not? .*|unknown", re.IGNORECASE)
_BEYOND_RANGE = re.compile(r"[<≤>≥]|(below|under|less than|unter)\b", re.IGNORECASE)

_MOST_JUDGED = 20_000  # rows that show which columns hold any number
_STEADY = 0.75  # the share of a receiver's steps that go the same way as the one before
_FRESH = 0.4  # the share that reach a new chainage; it is a half on a walk there and back
_SHARED = 1.4  # names at each chainage, on average, that suggest several transmitters
_SHORTEST = 5.0  # metres: a test that is shorter is likelier to be in kilometres
_MOST_SOURCES = 8  # transmitters that are listed, or are suspected under an unknown heading


def _advances(values: np.ndarray) -> bool:
    """Whether values move on as a receiver does, and are neither a count nor a few that come round again."""
    steps = np.diff(values)[np.diff(values) != 0]
    if len(steps) < 2 or (is_whole(values) and np.median(abs(steps)) <= 1):
        return False
    return bool(np.mean(steps[1:] * steps[:-1] > 0) >= _STEADY and len(np.unique(values)) > _FRESH * len(steps))


_PLACES = "chainage", "station", "distance", "place"
_CHAINAGES = Quantity("chainages", _PLACES, ("station", "place"), first=("chainage", "station"), suits=_advances)
_LEVELS = Quantity("levels", ("signal", "level"), ("level",), unit=DECIBELS, suits=is_like_dbm, needs=1)


def read_drive_test(
    path: str | os.PathLike[str],
    units: str | None = None,
    *,
    column: str | int | None = None,
    start: float = 0,
    columns: Asked | None = None,
    transmitter: str | int | None = None,
    floor_db: float | None = None,
) -> DriveTest:
    """The levels in a text file or a workbook. A column that is headed as a loss has its sign changed.

    Rows that hold no reading are left out, and counted in a warning. The result's `columns` says what was read.

    Args:
        path: A table with a column of chainages and a column of levels in decibels.
        units: Of the chainages: "m", "km", "ft", "cm", "mm" or "in". By default those stated, or else metres.
        column: The heading of the levels, or their column counted from 1.
        start: The table's chainage at the start of the route, in metres.
        columns: The chainages and the levels, each named as for `column`.
        transmitter: Which one to take from a log of several, such as 101; or "PCI=101" to name its column too.
            "all" takes every row.
        floor_db: The level that the receiver writes when it hears nothing. Rows at or below it are left out.

    Raises:
        ValueError: If the file is broken or ambiguous. The message gives the cause, and the argument that settles it.
    """
    check_units(units, CHAINAGE_UNITS)
    check_asked(columns, (2,))
    if column is not None and (columns is not None or not is_name(column)):
        raise ValueError(f"column must be a heading or a number from 1, and cannot go with columns; it is {column!r}")
    if transmitter is not None and not is_name(transmitter):
        raise ValueError(f"transmitter must be a name or a whole number, not {transmitter!r}")
    start, floor = finite("start", start), -np.inf if floor_db is None else finite("floor_db", floor_db)

    with recorded() as messages, naming_file(path) as file:
        table = _one_table(read_tables(file, advice="save the levels as CSV or xlsx", is_log=True))
        with on_sheet(table.sheet):
            place, level = _columns(table, *(columns or (None, column)))
            if transmitter not in (None, "all"):
                table = _of_transmitter(table, str(transmitter), place, level)
            table = _readings(table, place, level)
            noted = None if table.unit(place) else stated_unit(table, [None], units)[0]
            chainages = read_chainages(table, place, units, "units", noted)
            levels, unit = read_levels(table, level, chainages.metres, floor)
            is_kept = np.isfinite(levels)
            if transmitter != "all":
                _check_transmitters(table, (place, level), is_kept, chainages.metres, transmitter is not None)
        at = chainages.metres[is_kept]
        if not chainages.is_stated and 0 < np.ptp(at) < _SHORTEST and not is_whole(at):
            raise ValueError(f"{table.label(place)} spans only {np.ptp(at):.3g}: give units as 'km', or else as 'm'")
        taken = described({"chainage": (table.label(place), chainages.unit), "level": (table.label(level), unit)})
        return DriveTest(at - start, levels[is_kept], tuple(messages), taken)


def _one_table(tables: list[Table]) -> Table:
    """The test as one table, without any summary under it. Its header may be repeated, but only on one sheet."""
    tables = [table for table in tables if {"signal", "level"} & set(table.roles)] or tables
    if len(sheets := dict.fromkeys(repr(table.sheet) for table in tables)) > 1:
        raise ValueError(f"the sheets {', '.join(sheets)} all hold tables: keep one drive test in each file")
    first, *later = tables
    for table in later:
        if table.headings != first.headings:
            raise ValueError(f"the table from line {table.lines[0]} has other columns than the one before it")
        if not table.header_line and table is later[0]:
            warn(f"text among the rows, such as that above line {table.lines[0]}, was taken as a note and left out")
        first.extend(table)
    labels, count = first.columns[0], len(first.lines)
    while count > 1 and (first.widths[count - 1] == 1 or SUMMARY.fullmatch(labels[count - 1])):
        if labels.count(labels[count - 1]) > 1:  # as when every row names its detector, "Average"
            break
        count -= 1
    return first if count == len(labels) else first.take(range(count))


def _columns(table: Table, asked_place: str | int | None, asked_level: str | int | None) -> tuple[int, int]:
    """The column of the chainages, and that of the levels. If there are only those two, they need no header."""
    stride = 1 + len(table.lines) // _MOST_JUDGED
    free = [i for i, cells in enumerate(table.columns) if any(map(is_number, cells[::stride]))]
    says_nothing = not any(table.roles) and not any(table.unit(i) for i in free)
    if asked_level is None and len(table.numeric) == 2 and says_nothing:
        return _unnamed_pair(table)

    chosen: list[int] = []
    for quantity, asked in (_LEVELS, asked_level), (_CHAINAGES, asked_place):
        others = [i for i in free if i not in chosen]
        if asked is not None:
            chosen.append(asked_column(table, asked, others))
        elif chosen and len(others) == 1 and not any(table.headings):
            chosen += others
        elif found := choose_columns(table, [quantity], others):
            chosen += found
            if not (table.roles[found[0]] or table.unit(found[0]) or chosen[1:]) and any(table.headings):
                warn(f"{table.label(found[0])} was taken as the levels for its values alone; columns names them")
        else:
            wanted = "chainages" if chosen else "levels in decibels"
            way_on = ". If it has only times, make a DriveTest(speed * time, level) of them" if chosen else ""
            raise ValueError(
                f"a drive test needs a column of {wanted}, but none of {listing(table, free)} is clearly that: "
                f"name the chainages and the levels with columns, or head them 'chainage (m)' and 'level (dBm)'{way_on}"
            )
        check_unit(table, chosen[-1], quantity)
    if _LINEAR.search(plain(table.headings[chosen[0]])):
        raise ValueError(f"{table.label(chosen[0])} is not in decibels: convert it to dBm")
    return chosen[1], chosen[0]


def _unnamed_pair(table: Table) -> tuple[int, int]:
    """Two columns of which nothing is known. The chainages come first, unless only the first column is negative."""
    place, level = table.numeric
    if (sample_of(table, place) < 0).all() and not (sample_of(table, level) < 0).all():
        place, level = level, place
    if any(table.headings) or (len(table.lines) > 3 and is_count(sample_of(table, place))):
        warn(f"{table.label(place)} and {table.label(level)} were taken as chainage and level; columns names them")
    return place, level


def _of_transmitter(table: Table, asked: str, place: int, level: int) -> Table:
    """The rows of one transmitter, which is sought in the columns that are headed as such, and then in the rest."""
    heading, _, name = (part.strip() for part in asked.rpartition("="))
    others = [i for i in range(len(table.columns)) if i not in (place, level)]
    ranks = [[i for i in others if table.roles[i] == role] for role in ("transmitter", "source", None)]
    spellings = name.casefold(), f"{name}.0"
    for among in [[asked_column(table, heading, others)]] if heading else ranks:
        found = {i: [row for row, cell in enumerate(table.columns[i]) if cell.casefold() in spellings] for i in among}
        if len(matches := {tuple(rows): i for i, rows in found.items() if rows}) > 1:
            columns = listing(table, matches.values())
            raise ValueError(f"{name!r} is in each of {columns}: give transmitter as 'heading={name}'")
        if matches:
            return table.take(next(iter(matches)))
    raise ValueError(f"transmitter is {asked!r}, but no row has that name; 'heading=name' seeks it in any one column")


def _readings(table: Table, place: int, level: int) -> Table:
    """The rows that have both a chainage and a level. A cell with no digit is missing, and a garbled one is refused."""
    rows, no_level, beyond, no_place = [], 0, 0, 0
    usual = int(np.median(table.widths))
    for row, (at, value) in enumerate(zip(table.columns[place], table.columns[level], strict=True)):
        has_place, has_level = (is_number(cell) and not _UNAVAILABLE.fullmatch(cell) for cell in (at, value))
        if has_place and has_level and (table.widths[row] == usual or _is_in_line(table, row, usual)):
            rows.append(row)
        elif has_place and _BEYOND_RANGE.match(value):
            beyond += 1
        elif has_place and (has_level or _is_missing(value)):
            no_level += 1
        elif has_level and _is_missing(at):
            no_place += 1
        elif has_place or has_level:
            raise ValueError(f"line {table.lines[row]}: '{at[:30]}' and '{value[:30]}' are not a chainage and a level")
        elif any(re.match(r"-*\d", cells[row]) for cells in table.columns):
            no_level += 1
    if not rows:
        raise ValueError("it holds no levels")
    if no_level:
        warn(f"{no_level:,} of the rows have no level, and were left out; that biases a fit if it was too weak to hear")
    if no_place:
        warn(f"{no_place:,} of the rows have no chainage, and were left out")
    warn_of_floor(beyond)
    return table if len(rows) == len(table.lines) else table.take(rows)


def _is_in_line(table: Table, row: int, usual: int) -> bool:
    """Whether a row with more or fewer cells than `usual` has them in their columns. A spare number is refused."""
    if table.widths[row] < usual:  # between spaces an empty cell cannot be seen, and those after it move up
        return table.delimiter != " " or usual - 1 not in table.numeric
    if not table.headings[usual] and is_number(table.columns[usual][row]):
        raise ValueError(f"line {table.lines[row]} has {table.widths[row]} columns where the others have {usual}")
    return True


def _is_missing(cell: str) -> bool:
    is_marked = NO_VALUE.fullmatch(cell) or _UNAVAILABLE.fullmatch(cell) or SHEET_ERROR.match(cell)
    return cell != UNCALCULATED and bool(is_marked or not re.search(r"\d", cell))


def _check_transmitters(table: Table, used: tuple[int, int], kept: np.ndarray, at: np.ndarray, is_chosen: bool) -> None:
    """Refuse a log that names several transmitters. Warn if several names in another column share their chainages."""
    for i, role in enumerate(table.roles):
        if i in used or role not in ("transmitter", "source", None):
            continue
        cells = [cell for cell, is_kept in zip(table.columns[i], kept, strict=True) if is_kept]
        names = [name[:30] for name in dict.fromkeys(cells) if not _NO_NAME.fullmatch(name)]
        if len(names) < 2 or len(names) == len(cells) > _MOST_SOURCES:  # or a name for each reading
            continue
        held = f"{table.label(i)} has {', '.join(names[:_MOST_SOURCES])}" + ", ..." * (len(names) > _MOST_SOURCES)
        if role == "transmitter" and not is_chosen:
            raise ValueError(f"it holds several transmitters, as {held}: choose one with transmitter, or 'all'")
        if role == "transmitter" or (len(names) <= _MOST_SOURCES and _share_chainages(cells, at[kept])):
            warn(f"{held}; if those are different transmitters, choose one with transmitter")


def _share_chainages(names: list[str], chainages: np.ndarray) -> bool:
    """Whether the names tell apart the rows that have one chainage, as when a scanner lists all that it hears."""
    return len(set(zip(names, chainages.tolist(), strict=True))) > _SHARED * len(np.unique(chainages))

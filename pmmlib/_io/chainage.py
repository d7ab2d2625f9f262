"""Chainages, which are distances along a tunnel, from a column or a title.

*Stationing* writes one as whole stations, a plus sign, and the remainder. The length of a station differs by country:

    12+345.6    three digits: kilometres and metres, as railways write it
    12+34.5     two digits: stations of 100 feet in the United States, and of 100 m elsewhere
    12+14.5     under the word estaca: Brazil's stations of 20 m
"""

import contextlib
import re
from typing import NamedTuple

import numpy as np

from .._util.warnings import warn
from .columns import CHAINAGE_UNITS, chosen_unit, is_whole, length_unit, unit_name
from .headings import length_of, plain
from .table import Table
from .text import STATIONING
from .words import LENGTH

_ESTACA = 20.0  # metres
_SAYS_ESTACA = re.compile(r"\b(estacas?|est)\b")
_SAYS_KILOMETRE_POINT = re.compile(r"\b(p\.? ?k|kp)\b")  # a "point kilométrique", which some give in metres
_MOST_NOTES = 100
_LONGEST_TUNNEL = 60.0  # kilometres


class Chainages(NamedTuple):
    """The `metres` in each row of a column, the `unit` that they were read in, and whether that `is_stated`."""

    metres: np.ndarray
    unit: str
    is_stated: bool


def read_chainages(
    table: Table, column: int, asked: str | None, argument: str, noted: float | None = None
) -> Chainages:
    """The chainages in a column whose cells are all filled.

    Args:
        table: The table.
        column: The column.
        asked: The unit that the caller gives.
        argument: The name under which the caller gives it.
        noted: The length in metres of the unit that the table's notes give.
    """
    words, cells = plain(table.headings[column]), table.columns[column]
    stated = length_unit(table, column) or _unit_among(words) or _noted_unit(table, column) or noted
    if any(map(STATIONING.fullmatch, cells[:1000])):
        return _stationed(table, column, chosen_unit(asked, stated) if asked or stated else None, argument)
    values = _plain_numbers(table, column)
    if not (asked or stated) and _SAYS_ESTACA.search(words):
        raise ValueError(f"{table.label(column)} may count stations of 20 m: write them as 12+0, or give {argument}")
    if not (asked or stated) and _SAYS_KILOMETRE_POINT.search(words):
        stated = 1000.0 if np.ptp(values) < _LONGEST_TUNNEL and not is_whole(values) else None
    unit = chosen_unit(asked, stated)
    return Chainages(values * unit, unit_name(unit), bool(asked or stated))


def _unit_among(words: str) -> float | None:
    """The unit in a heading such as "km from portal" or "Kilometrage"."""
    if re.search(r"kilom[eé]tr|milepost", words):
        return length_of("mile" if "mile" in words else "km")
    return next(filter(None, map(length_of, re.findall(r"\b(?!in\b)[^\W\d]{2,}", words))), None)


def _noted_unit(table: Table, column: int) -> float | None:
    """The unit in a note such as "Chainage in km"; or in any note of kilometres, if the column has no heading."""
    notes = [plain(" ".join(cells)) for line, cells in table.notes if line != table.header_line]
    lead = r"\b(?:chainage|station|distance)s?\W{0,3}" if table.headings[column] else r"(?=[(\[]km|in km)"
    match = re.search(rf"{lead}(?:[(\[]|\bin )({LENGTH})\b(?![ )\]:=]*\d)", "\n".join(notes[:_MOST_NOTES]))
    return length_of(match[1]) if match else None


def _plain_numbers(table: Table, column: int) -> np.ndarray:
    """The numbers in a column. If 1,250 can be read in two ways, the decimal mark of another column may decide."""
    for chosen in [column], *([column, other] for other in table.numeric if other != column):
        with contextlib.suppress(ValueError):
            return table.numbers(chosen)[0]
    return table.numbers([column])[0]


def _stationed(table: Table, column: int, unit: float | None, argument: str) -> Chainages:
    """Chainages in two parts. The `unit` is that of the heading or of the caller."""
    matches = []
    for line, cell in zip(table.lines, table.columns[column], strict=True):
        if not (match := STATIONING.fullmatch(cell)):
            raise ValueError(f"line {line}: '{cell[:30]}' is not written as 12+345, as other chainages are")
        matches.append(match)
    words, example = plain(table.headings[column]), f"line {table.lines[0]}: '{matches[0][0]}'"
    signs, stations, remainders = np.transpose([_parts(match) for match in matches])
    is_kilometres = unit == 1000 or any(map(_is_in_kilometres, matches))
    is_estaca = bool(_SAYS_ESTACA.search(words)) and not is_kilometres
    if is_estaca and remainders.max() >= _ESTACA:
        raise ValueError(f"{table.label(column)} has remainders of 20 m or more: give the chainages in metres")
    if not (is_kilometres or is_estaca or unit):
        if remainders.max() < _ESTACA and remainders.any():
            raise ValueError(
                f"{example} may count stations of 20 m, 100 m or 100 ft: head the column 'estaca' for the first, "
                f"or give {argument} as 'm' or 'ft'"
            )
        warn(f"{example} was taken to count stations of 100 m; give {argument} as 'ft' or 'm' to say which they are")
    station, unit = 1000 if is_kilometres else _ESTACA if is_estaca else 100, 1.0 if unit in (None, 1000) else unit
    metres = signs * (stations * station + remainders) * (unit or 1.0)
    return Chainages(metres, f"stations of {station:g} {unit_name(unit or 1.0)}", True)


def _parts(match: re.Match[str]) -> tuple[float, float, float]:
    """The sign, the whole stations and the remainder of a match of `STATIONING`."""
    stations, remainder = (float(part.replace(",", ".")) for part in (match[2], match[3] + (match[4] or "")))
    return -1.0 if match[1] else 1.0, stations, remainder


def _is_in_kilometres(match: re.Match[str]) -> bool:
    """Whether the first part is kilometres, as in 12+345, km 12+50, and the German 12,3+45."""
    return len(match[3]) == 3 or not match[2].isdecimal() or "km" in match[0].lower()


def noted_chainage(text: str, units: str | None = None) -> float | None:
    """The chainage in metres that a title such as "CH 1+250", "km 3.4" or "Station: 120 m" gives.

    `units` are those of a number that has none of its own.
    """
    words, bare = plain(text), CHAINAGE_UNITS[units or "m"]
    if (match := STATIONING.search(words)) and (len(match[3]) > 1 or _SAYS_ESTACA.search(words)):
        _, stations, remainder = _parts(match)  # in a title, a dash before it is seldom a minus sign
        if _is_in_kilometres(match):
            return 1000 * stations + remainder
        return _ESTACA * stations + remainder if _SAYS_ESTACA.search(words) else (100 * stations + remainder) * bare
    number, lead = r"(-?\d+(?:[.,]\d+)?)", r"(?<![a-z])(chainage|station|sta|stn|ch|tm|pk|km)"
    match = re.search(rf"{lead}[\s.:=,;]*(?:[(\[]({LENGTH})[)\]])?[\s:=,;]*{number} ?({LENGTH})?\b", words)
    if not (match := match or re.fullmatch(rf"()(){number} ?({LENGTH})?", words.strip("# "))):
        return None
    word, before, value, after = match.groups()
    return float(value.replace(",", ".")) * (length_of(before or after or word) or bare)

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
from .headings import heading_unit, length_of, plain
from .table import Table
from .text import STATIONING
from .words import LENGTH

_ESTACA = 20.0  # metres
_SAYS_ESTACA = re.compile(r"\b(estacas?|est)\b")
_SAYS_KILOMETRE_POINT = re.compile(r"\b(p\.? ?k|kp)\b")  # a "point kilométrique", which some give in metres
_SAYS_LONG_UNIT = re.compile(r"\b(mileage|пикет|пк)\b")  # miles or hectometres, which some give in metres too
_LONGEST_TUNNEL, _LONG_TUNNEL = 60.0, 5.0  # kilometres
_MOST_NOTES = 100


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
        matches = []
        for line, cell in zip(table.lines, cells, strict=True):
            if not (match := STATIONING.fullmatch(cell)):
                raise ValueError(f"line {line}: '{cell[:30]}' is not written as 12+345, as other chainages are")
            matches.append(match)
        return _stationed(matches, words, chosen_unit(asked, stated) if asked or stated else None, argument)

    values, label = _plain_numbers(table, column, stated != 1000 and asked != "km"), table.label(column)
    if not (asked or stated):
        is_short = np.ptp(values) < _LONGEST_TUNNEL and not is_whole(values)
        if _SAYS_ESTACA.search(words) or (_SAYS_LONG_UNIT.search(words) and is_short):
            raise ValueError(f"{label} may count stations or miles: convert it, or give {argument} if it is in metres")
        if _SAYS_KILOMETRE_POINT.search(words) and is_short:
            stated = 1000.0
            if np.ptp(values) > _LONG_TUNNEL:
                warn(f"{label} was read in kilometres; give {argument} if it is in metres")
    unit = chosen_unit(asked, stated)
    return Chainages(values * unit, unit_name(unit), bool(asked or stated))


def _unit_among(words: str) -> float | None:
    """The unit in a heading such as "km from portal" or "Kilometrage"."""
    if re.search(r"kilom[eé]te?r|milepost", words):
        return length_of("mile" if "mile" in words else "km")
    return next(filter(None, map(length_of, re.findall(r"\b(?!in\b)[^\W\d]{2,}", words))), None)


def _noted_unit(table: Table, column: int) -> float | None:
    """The unit in a note such as "Chainage in km"; or in any note of kilometres, if the column has no heading."""
    notes = [plain(" ".join(cells)) for line, cells in table.notes if line != table.header_line]
    lead = r"\b(?:chainage|station|distance)s?\W{0,3}" if table.headings[column] else r"(?=[(\[]km|in km)"
    match = re.search(rf"{lead}(?:[(\[]|\bin )({LENGTH})\b(?![ )\]:=]*\d)", "\n".join(notes[:_MOST_NOTES]))
    return length_of(match[1]) if match else None


def _plain_numbers(table: Table, column: int, may_have_thousands: bool) -> np.ndarray:
    """The numbers in a column. The decimal mark of another column may tell what 1,250 or 1.250 is."""
    pairs = [[column, other] for other in table.numeric if other != column]
    with_commas = [pair for pair in pairs if may_have_thousands and "," in "".join(table.columns[pair[1]][:100])]
    for chosen in *with_commas, [column], *pairs:
        with contextlib.suppress(ValueError):
            return table.numbers(chosen)[0]
    return table.numbers([column])[0]


def _stationed(matches: list[re.Match[str]], words: str, unit: float | None, argument: str) -> Chainages:
    """Chainages in two parts, under a heading of these `words`. The `unit` is that of the heading or of the caller."""
    signs, stations, remainders = np.transpose([_parts(match) for match in matches])
    is_kilometres = unit == 1000 or any(map(_is_in_kilometres, matches))
    has_initial = re.match(r"e(st)?\W*\d", matches[0][0].lower()) and remainders.max() < _ESTACA  # as in E12+10
    is_estaca = bool(_SAYS_ESTACA.search(words) or has_initial) and not is_kilometres
    if is_estaca and remainders.max() >= _ESTACA:
        raise ValueError("its stations (estacas) are longer than 20 m: convert the chainages to metres")
    if not (is_kilometres or is_estaca or unit):
        if len(matches) > 2 and remainders.max() < _ESTACA and remainders.any():
            raise ValueError(
                f"'{matches[0][0]}' may count stations of 20 m, 100 m or 100 ft: head the column 'estaca' for the "
                f"first, or give {argument} as 'm' or 'ft'"
            )
        warn(f"chainages such as 12+34 were taken to count stations of 100 m; give {argument} as 'm' or 'ft'")
    station = 1000 if is_kilometres else _ESTACA if is_estaca else 100
    unit = unit if unit and unit != 1000 else 1.0
    metres = signs * (stations * station + remainders) * unit
    return Chainages(metres, f"stations of {station:g} {unit_name(unit)}", True)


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
    words, asked = plain(text), CHAINAGE_UNITS[units] if units else None
    words = re.sub(r"(?<=[^\s=:])-(?=\d)", " ", words)  # the dash of "CH-120" is no minus sign
    words = re.sub(r"(?<=\d) (?=\d{3} ?(?:m|ft)\b)", "", words)  # "1 250 m", or "1,250 m" that a comma has split
    if (match := STATIONING.search(words)) and (len(match[3]) > 1 or _SAYS_ESTACA.search(words)):
        unit = length_of(heading_unit(words)) or asked
        return float(_stationed([match], words, unit, "chainage_units").metres[0])
    number, lead = r"(-?\d+(?:[.,]\d+)?)", r"(?<![a-z])(chainage|station|sta|stn|ch|tm|pk|km)"
    after = rf" ?[(\[]?({LENGTH})?\b"
    match = re.search(rf"{lead}[\s.:=,;]*(?:[(\[]({LENGTH})[)\]])?[\s:=,;]*{number}{after}", words)
    if not (match := match or re.fullmatch(rf"()(){number} ?({LENGTH})?", words.strip("# "))):
        return None
    unit = length_of(match[2] or match[4] or match[1]) or asked or 1.0
    if unit != 1000 and re.fullmatch(r"[1-9]\d{0,2},\d{3}", match[3]):
        warn("in chainages such as 1,250 the comma was taken as a decimal mark: write them without thousands marks")
    return float(match[3].replace(",", ".")) * unit

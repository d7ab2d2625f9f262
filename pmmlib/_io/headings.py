"""What the words above a table say: which row is the header, and the role and the unit of each column."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Callable

import numpy as np

from .text import NO_VALUE, Row, is_comment, is_number, is_numeric
from .words import ANY_UNIT, COMPASS, DECIBELS, GEOMETRY_ROLES, LENGTH, LENGTHS, LOG_ROLES, Vocabulary

RoleFinder = Callable[[list[str]], list[str | None]]

_FILLER = r"\b(coord(inate)?s?|pos(ition)?|values?|axis|in)\b|坐标|(?<=[^\W\d])\d+\b|\b\d+\b"
_INCIDENTAL = {None, "label", "attribute", "bulge", "sweep", "other arc"}  # roles that do not show a row to be a header
_DATE_OR_TIME = re.compile(r"\d:\d\d|\d[./-]\d\d?[./-]\d")
_MOST_ABOVE = 10_000  # rows that may lie between a header and the first row of numbers


def length_of(unit: str) -> float | None:
    """The length in metres of a unit, if it is one of length."""
    return next((metres for pattern, metres in LENGTHS.items() if re.fullmatch(pattern, unit)), None)


def plain(text: str) -> str:
    """Text in lower case, with spaces between its words, also if they are written as ReducedLevel or reduced_level."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", text)
    return unicodedata.normalize("NFKC", spaced).lower()


def _look_up(bare: str, vocabulary: Vocabulary) -> str | None:
    for name, (whole, part) in vocabulary.items():
        if bare and (re.fullmatch(whole, bare) or (part and re.search(rf"\b({part})\b", bare))):
            return name
    return None


def _bare(heading: str, filler: str) -> str:
    """The words of a heading, without its unit, what it has in brackets, and the `filler`."""
    words = re.sub(rf"[(\[].*|(?<=^[xyz])({LENGTH})$|(?<=[ /.,-])({LENGTH})\s*$", " ", plain(heading))
    return " ".join(re.sub(rf"{filler}|[^\w#]", " ", words).split())


@functools.lru_cache(1024)
def role(heading: str) -> str | None:
    """What a column of a section or a cloud holds, if its heading is a usual one."""
    bare = _bare(heading, _FILLER)
    if re.match(r"(horizontal |lateral )?(offset|dist\w*) (from|to) ", bare) and not re.search(r"floor|invert", bare):
        return "section" if "portal" in bare else "offset"
    found = _look_up(bare, GEOMETRY_ROLES)
    if found == "width" and re.search(r"/ ?2\b", heading):
        return "half width"
    for axis, words in COMPASS.items():
        if re.search(words, plain(heading)) if found in COMPASS else not found and re.fullmatch(words, bare):
            return axis
    return found


def log_roles(headings: list[str]) -> list[str | None]:
    """The role of each heading of a drive test. One in decibels is some level, even if it speaks of time or height."""
    filler = r" (from|at|into) (?!.*(prev|wall)).*|(?<=\w\w\D)\d+\b|\b\d+\b"  # "PCI2", but not "S21"
    roles = [_look_up(_bare(heading, filler) or heading_unit(heading), LOG_ROLES) for heading in headings]
    in_decibels = [re.fullmatch(DECIBELS, heading_unit(heading)) for heading in headings]
    as_level = {"other": None, "transmitter": "other level"}
    return [as_level.get(r or "", r) if is_level else r for r, is_level in zip(roles, in_decibels, strict=True)]


def count_roles(names: list[str], roles_in: RoleFinder) -> int:
    """The number of names in a row that mark it as a header."""
    roles = [each for each in roles_in(names) if each not in _INCIDENTAL]
    return len(set(roles) if roles_in is log_roles else roles)  # "Signal level" is a title, but "x y x y" is not


def roles_of(headings: list[str]) -> list[str | None]:
    """The role of each heading, among the others.

    N is a northing beside E. R is a colour before G. Beside a height alone, B is a width and a radius half of one.
    """
    roles = [role(heading) for heading in headings]
    initials = [re.sub(r"\W.*", "", plain(heading).strip()) for heading in headings]
    if "e" in initials and "n" in initials:
        roles[len(initials) - 1 - initials[::-1].index("n")] = "y"
    has_across = "x" in roles or "offset" in roles
    has_height = any(name in roles for name in ("height", "depth", "z", "y"))
    for i, initial in enumerate(initials):
        if initials[i : i + 2] == ["r", "g"]:
            roles[i] = "attribute"
        elif initial == "b" and "g" not in initials and has_height:
            roles[i] = "bulge" if has_across else "width"
        elif initial == "rad" and has_across and "radius" not in roles:
            roles[i] = "radius"
        elif roles[i] == "radius" and has_height and not has_across and len(headings) == 2:
            roles[i] = "half width"
    return roles


def heading_unit(heading: str) -> str:
    """The unit in a heading such as "x (mm)", "X_mm", "Speed km/h" or "dBm", in lower case; or else ""."""
    words = re.sub(r"[\d.,]+ ?[kmg]?hz|(\bat|@) ?[\d.,]+ ?\w+", "", plain(heading)).strip()  # no units, but values
    match = re.search(rf"(?:[(\[]\s*(?:in |units?\W+)?|[ /.,-]|^[xyz])({ANY_UNIT})\.?(?: [a-z]+)?\s*[)\]]", words)
    match = match or re.search(rf"(?:[ /.,-]|^[xyz]?|(?=%))({ANY_UNIT})\.?$", words)
    return match[1] if match else ""


def noted_units(notes: list[Row]) -> dict[float, int]:
    """The units that titles and comments give, as in "Units: mm", "in feet" or "Profile (cm)", each with its line."""
    found = {}
    lead = r"(?:\b(?:units?|unités?|einheit|unidad(?:es)?|in|en)\b|单位)[\s:=,;]*|[(\[]|\b[xyz][ /](?!in )"
    other_quantity = r"\b(chainage|station|length|accuracy|precision|tolerance|resolution|spacing)\W*$"
    for line, cells in notes:
        text = " ".join(map(plain, cells))
        for match in re.finditer(rf"(?:{lead})({LENGTH})(?![\w/^]|\s*\d| [a-z]+.*\))", text):
            if not re.search(other_quantity, text[: match.start()]):
                found[length_of(match[1]) or 1.0] = line
    return found


def find_header(above: list[Row], columns: list[list[str]], first: int, roles_in: RoleFinder) -> tuple[int, list[str]]:
    """The line that names the columns, or 0; and their names, joined with any row of units beneath them.

    `first` is the line of the first row of numbers.
    """
    used = max(i for i, column in enumerate(columns) if any(column)) + 1
    found, header, units = 0, list[str](), list[str]()
    for line, cells in above[:-_MOST_ABOVE:-1]:
        names = _names(cells, used)
        if len(names) < 2 or _is_data(names) or (len(names) > len(columns) and not _has_spare(cells, used)):
            continue
        known = count_roles(names, roles_in)
        if len(names) == used - 1 and known >= 2 and all(columns[used - 1]) and _needs_no_name(columns[0], roles_in):
            names = ["index", *names]
        if len(cells) == 1:  # a comment or a title
            is_header = known >= 2 and len(names) == used
        elif not units and all(re.fullmatch(rf"\W*({ANY_UNIT}|s|deg)?\W*", plain(name)) for name in names):
            units, is_header = [f"({name.strip('()[]')})" if name else "" for name in names], False
        else:
            is_after_index = known > 0 and not names[0]  # pandas leaves its index unnamed
            is_header = known >= 2 or (len(names) == used and sum(map(bool, names)) + is_after_index >= 2)
        if is_header:
            found, header = line, names[: len(columns)]
            break
    if header and any(is_numeric(column) and column[0] for column in columns[len(header) :]):
        raise ValueError(
            f"line {found} names {len(header)} columns, but line {first} has {used}; "
            "if the commas are decimal marks, separate the columns with semicolons"
        )
    padded = itertools.zip_longest(header, units[: len(columns)], [""] * len(columns), fillvalue="")
    return found, [" ".join(parts).strip() for parts in padded]


def _is_data(cells: list[str]) -> bool:
    """Whether a row that lacks two numbers is one of the data all the same, as when a logger had no signal."""
    is_stamped = any(cell[:1].isdigit() and _DATE_OR_TIME.search(cell) for cell in cells)
    return is_stamped or any(map(is_number, cells)) or all(map(NO_VALUE.fullmatch, cells))


def _has_spare(cells: list[str], used: int) -> bool:
    """Whether a row names the coordinates and then only columns that may be left empty, as in x, y, bulge."""
    spare = {"bulge", "radius", "sweep", "attribute", "label"}
    return count_roles(cells[:used], roles_of) >= 2 and all(role(cell) in spare for cell in cells[used:])


def _names(cells: list[str], count: int) -> list[str]:
    """The cells of a row or a comment, as they would be if they named `count` columns."""
    names = cells[0][1:].split("\t") if is_comment(cells) else cells
    if len(names) == 1:
        names = re.split(r"\s*[,;]\s*|\s+", names[0].strip())
    if len(names) > count:  # "x (mm) y (mm)", split at its spaces
        names = re.sub(rf"\t(?=[(\[/]|(?:{LENGTH})(?:\t|$))|(?<=\t/)\t", " ", "\t".join(names)).split("\t")
    while len(names) > count and not names[-1]:
        names = names[:-1]
    if len(names) > count and not _has_spare(names, count):  # "Reduced level  Offset from axis"
        phrases = re.split(r"\t(?=[A-Z])", "\t".join(names))
        if len(phrases) == count and all(role(phrase) for phrase in phrases):
            return [phrase.replace("\t", " ") for phrase in phrases]
    return names


def _needs_no_name(column: list[str], roles_in: RoleFinder) -> bool:
    """Whether a first column holds the numbers of the rows, which R leaves unnamed, or the date before a time."""
    if not all(cell.isdecimal() for cell in column[:1000]):
        return _DATE_OR_TIME.search(column[0]) is not None
    values = np.array(column[:1000], float)  # in a log they must count by ones, as chainages rise too
    return counts_rows(values) and (roles_in is not log_roles or np.ptp(values) < len(values))


def counts_rows(values: np.ndarray) -> bool:
    """Whether values number the rows, perhaps with some left out, in reverse, or with the first repeated."""
    if (values != np.round(values)).any():
        return False
    steps = np.diff(values[:-1] if values[0] == values[-1] else values)
    is_shuffled = len(set(values)) == np.ptp(values) + 1 >= len(values) - 1
    return bool((steps > 0).all() or (steps < 0).all() or is_shuffled)

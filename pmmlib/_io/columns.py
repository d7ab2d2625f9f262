"""Which columns of a table hold what a reader wants, and in what unit. Every reader chooses here.

A reader describes each `Quantity` that it wants. A column has up to three kinds of *evidence* for one: its heading,
its unit and its values. A heading that can mean nothing else counts twice. A column with two is taken, unless
another has two as well: then the caller is asked. A unit of the wrong kind rules a column out, and so does a heading
that is known to mean something else. Where no heading speaks, a reader takes the `unnamed_columns` `in_their_order`.

Of the sources of a unit of length, the first of these wins:

1. The caller's `units`, with a warning if the file says otherwise.
2. The cells or the heading of the first column that has a unit. A column with another unit is converted to that one.
3. A title or a comment.
4. The metre.
"""

import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._util.quantities import METRES
from .._util.warnings import warn
from .headings import counts_rows, heading_unit, length_of, noted_units, plain, role
from .table import Table
from .text import STATIONING, is_number
from .words import LENGTH

CHAINAGE_UNITS = METRES | {"km": 1000.0}
"""The units that a caller may name for a distance along a tunnel."""

_UNIT_NAMES = {1.0: "metres", 0.01: "centimetres", 0.001: "millimetres", 1000.0: "kilometres"}
_UNIT_NAMES |= {0.3048: "feet", 0.0254: "inches", 1609.344: "miles"}
_FEWEST_DISTINCT = 40  # so many whole numbers with no repeat are not coordinates by chance
_RUNS, _RUN = 20, 100  # a column's values are judged from so many runs of so many rows
_PLACE = {"x": -1, "offset": -1, "y": 1, "depth": 2, "z": 3, "height": 3}
_MOST_LISTED = 30  # columns that a message names

Asked = Sequence[str | int]
"""The columns that a caller names: each a heading, a part of one, or a number from 1."""


class Choices(NamedTuple):
    """What the caller says of a table of points. Chainages are read only if it `is_series`, for a survey."""

    units: str | None = None
    columns: Asked | None = None
    chainage_units: str | None = None
    is_series: bool = False


class Quantity(NamedTuple):
    """What a reader wants one column for.

    Attributes:
        name: As a message calls it.
        roles: The roles of the headings that speak for it; see `words`.
        unsure: Those of the roles that may also mean something else.
        first: Those of the roles that win over the others, in a column that is clearly headed.
        unit: A regular expression for the units that it can have.
        suits: Whether a column's values speak for it.
        needs: The evidence that is enough, if no other column has as much.
    """

    name: str
    roles: tuple[str, ...]
    unsure: tuple[str, ...] = ()
    first: tuple[str, ...] = ()
    unit: str = LENGTH
    suits: Callable[[np.ndarray], bool] | None = None
    needs: int = 2


def choose_columns(table: Table, quantities: Sequence[Quantity], among: Iterable[int]) -> list[int] | None:
    """A column for each of the quantities, or None if one of them has none. A tie is refused."""
    free, found = list(among), []
    for quantity in quantities:
        if not (best := _candidates(table, quantity, free)):
            return None
        found.append(best)
        free = [i for i in free if i not in best]
    for quantity, best in zip(quantities, found, strict=True):
        if len(best) > 1:
            rivals = " and ".join(map(table.label, best[:_MOST_LISTED]))
            raise ValueError(f"{rivals} may each hold the {quantity.name}: choose one with columns")
    return [best for (best,) in found]


def _candidates(table: Table, quantity: Quantity, free: list[int]) -> list[int]:
    """The columns with the best evidence of holding a quantity, if that is enough."""
    in_words, in_all = {}, {}
    for i in free:
        heading, unit = table.roles[i], table.unit(i)
        if is_stationed := any(map(STATIONING.fullmatch, table.columns[i][:_RUN])):
            unit = "m"  # numbers such as 12+345 are lengths, and speak for themselves
        if heading in (*quantity.roles, None) and (not unit or re.fullmatch(quantity.unit, unit)):
            in_words[i] = (0 if heading is None else 1 if heading in quantity.unsure else 2) + bool(unit)
            in_values = quantity.suits is not None and (is_stationed or quantity.suits(sample_of(table, i)))
            in_all[i] = min(2, in_words[i] + in_values)
    most = max([quantity.needs, *in_all.values()])
    best = [i for i in in_all if in_all[i] == most]
    if best and not any(table.roles[i] for i in best):  # with no known heading, any evidence makes a rival
        return [i for i in in_all if in_all[i]]
    if any(table.roles[i] in quantity.first and in_words[i] >= 2 for i in best):
        return [i for i in best if table.roles[i] in quantity.first]
    return best


def sample_of(table: Table, column: int) -> np.ndarray:
    """Some of the numbers in a column, in runs of rows that follow one another. Other cells are passed over."""
    cells = table.columns[column]
    starts = range(0, len(cells), max(_RUN, len(cells) // _RUNS))
    rows = [row for start in starts for row in range(start, min(start + _RUN, len(cells))) if is_number(cells[row])]
    try:
        return table.take(rows).numbers([column], leniently=True)[0] if rows else np.empty(0)
    except ValueError:  # such as dates
        return np.empty(0)


def listing(table: Table, columns: Iterable[int]) -> str:
    return ", ".join([table.label(i) for i in columns][:_MOST_LISTED])


def check_asked(columns: object, counts: tuple[int, ...]) -> None:
    """Refuse a caller's `columns`, unless they are None or a list with one of these `counts`."""
    if columns is None or (isinstance(columns, list | tuple) and len(columns) in counts and all(map(is_name, columns))):
        return
    count = " or ".join(map(str, counts))
    raise ValueError(f"columns must be a list of {count} headings or numbers from 1, not {columns!r}")


def is_name(value: object) -> bool:
    """Whether a value can name a column."""
    return isinstance(value, str | numbers.Integral) and not isinstance(value, bool) and str(value).strip() != ""


def asked_column(table: Table, name: str | int, among: Iterable[int]) -> int:
    """The one column that has this number or this heading, or else a heading with this in it."""
    headings, wanted = {i: plain(table.headings[i]) for i in among}, plain(str(name)).strip()
    found = [i for i, heading in headings.items() if wanted in (str(i + 1), heading, table.headings[i].lower())]
    if not found and isinstance(name, str):
        found = [i for i, heading in headings.items() if re.match(rf"{re.escape(wanted)} ?[(\[]", heading)]
        found = found or [i for i, heading in headings.items() if wanted in heading]
    if len(found) != 1:
        raise ValueError(f"{name!r} does not name just one of {listing(table, found or headings)}")
    return found[0]


def with_axes(table: Table, asked: Asked | None) -> Table:
    """The table with the columns that were `asked` for as x, y and z. No other then passes for a coordinate."""
    if asked is None:
        return table
    chosen = [asked_column(table, name, table.numeric) for name in asked]
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"columns names one column twice: {listing(table, chosen)}")
    kept = "section", "bulge", "radius", "sweep"
    roles: list[str | None] = [each if each in kept else "attribute" for each in table.roles]
    for i, axis in zip(chosen, "xyz", strict=False):
        check_unit(table, i, Quantity("coordinates", ()))
        roles[i] = axis
    filled = [row for row in range(len(table.lines)) if any(table.columns[i][row] for i in chosen)]
    return replace(table.take(filled), roles=roles)


def check_unit(table: Table, column: int, quantity: Quantity) -> None:
    """Refuse a column whose unit is not one that the quantity can have."""
    if (unit := table.unit(column)) and not re.fullmatch(quantity.unit, unit):
        raise ValueError(f"{table.label(column)} is in {unit}, so it cannot hold the {quantity.name}")


def unnamed_columns(
    table: Table, among: Iterable[int], needed: int, ignored: Sequence[str] = ("label", "attribute")
) -> list[int]:
    """The columns of numbers whose roles are not `ignored`, without a spare first one that only numbers the rows."""
    left = [i for i in among if i in table.numeric and table.roles[i] not in ignored]
    left = [i for i in left if length_of(table.unit(i) or "m")]
    return left[1:] if len(left) > needed and _numbers_the_rows(table, *left[:2]) else left


def in_their_order(table: Table, left: list[int], count: int) -> list[int]:
    """The first `count` of the columns that are `left`, as coordinates. Any that is headed as a height comes last."""
    unknown = [i for i in left if table.headings[i] and not table.roles[i]]
    if len(left) < count or (len(left) > count and unknown):
        raise ValueError(
            f"it is not clear which {count} of {listing(table, table.numeric)} hold the coordinates: "
            "name them with columns, or head them x, y and z"
        )
    if sum(not re.fullmatch(rf"\W*({LENGTH})\W*", table.headings[i]) for i in unknown) > 1:
        warn(f"{listing(table, left)} were taken in that order, as their headings are not known; columns names them")
    return sorted(left[:count], key=lambda i: _PLACE.get(table.roles[i] or "", 0))


def _numbers_the_rows(table: Table, column: int, following: int) -> bool:
    """Whether a column with no role counts the rows, or holds many distinct whole numbers before one of decimals."""
    try:
        values = values_in(table, column)
    except ValueError:  # such as the NaN of a beam that met nothing
        return False
    is_distinct = is_whole(values) and len(set(values)) == len(values) > _FEWEST_DISTINCT
    is_before_decimals = any(re.search(r"[.,]\d*[1-9]", cell) for cell in table.columns[following][:1000])
    return not table.roles[column] and (counts_rows(values) or (is_distinct and is_before_decimals))


def values_in(table: Table, column: int) -> np.ndarray:
    """The numbers in the filled cells of a column, for a first look at them."""
    if "" in table.columns[column]:
        table = table.take([row for row, cell in enumerate(table.columns[column]) if cell])
    return table.numbers([column], leniently=True)[0]


def is_whole(values: np.ndarray) -> bool:
    return bool((values == values.round()).all())


def is_count(values: np.ndarray) -> bool:
    """Whether values number the rows by ones, perhaps afresh in each section."""
    return len(values) > 1 and is_whole(values) and bool(np.mean(np.diff(values) == 1) > 0.7)


def check_units(units: object, known: Iterable[str] = METRES, name: str = "units") -> None:
    """Refuse a caller's `units` unless they are None or one of those `known`."""
    if units is not None and not (isinstance(units, str) and units in known):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, known))}, not {units!r}")


def unit_name(metres: float) -> str:
    return _UNIT_NAMES.get(metres, f"units of {metres:g} m")


def chosen_unit(asked: str | None, stated: float | None) -> float:
    """The length in metres of the unit that was `asked` for, or else of the one that the file `stated`, or else 1."""
    unit = CHAINAGE_UNITS[asked] if asked else stated or 1.0
    if stated and abs(stated / unit - 1) > 1e-5:
        warn(f"the file is marked as in {unit_name(stated)}, but was read in {unit_name(unit)} as asked")
    return unit


def length_unit(table: Table, column: int) -> float | None:
    """The length in metres of a column's own unit, if it has one."""
    heading, own = table.headings[column], length_of(table.unit(column))
    if own and own != (length_of(heading_unit(heading)) or own):
        raise ValueError(f"the cells of {table.label(column)} are in {unit_name(own)}, but its heading says otherwise")
    if not own and (other := re.search(r"[(\[]\s*(\w[^\s)\]]*)\s*[)\]]", heading)) and not role(other[1]):
        warn(f"'{other[1][:30]}' in the header is not a known unit of length, and was ignored")
    return own


def described(columns: Mapping[str, tuple[str, float | str]]) -> dict[str, str]:
    """What a result tells of its file, from the label of each quantity's column and its unit, by name or in metres."""
    return {
        name: f"{label}, in {unit if isinstance(unit, str) else unit_name(round(unit, 12))}"
        for name, (label, unit) in columns.items()
    }


def stated_unit(table: Table, own: Sequence[float | None], asked: str | None) -> tuple[float | None, np.ndarray]:
    """The unit that a table states for columns with these units of their `own`, and the factor that puts each in it.

    Notes that disagree are refused, unless a unit was `asked` for.
    """
    if unit := next(filter(None, own), None):
        return unit, np.array([(each or unit) / unit for each in own])
    noted = noted_units([row for row in table.notes if row[0] != table.header_line])
    if len(noted) > 1 and not asked:
        (a, first), (b, second), *_ = noted.items()
        raise ValueError(
            f"line {first} speaks of {unit_name(a)} and line {second} of {unit_name(b)}; "
            "give the units, or put them in the header, as in x (mm)"
        )
    return next(iter(noted)) if len(noted) == 1 else None, np.ones(len(own))

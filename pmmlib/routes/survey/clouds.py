"""The points of a cloud, from files of any size.

They are read in chunks, and thinned as they come so that they fit in memory. The thinning is stratified random
sampling on a grid of cubes (voxels): a sparse cube keeps all its points, and each crowded one an equal number.
"""

import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._io import Dialect, find_dialect, tables_in
from ..._io.columns import (
    Choices,
    Quantity,
    choose_columns,
    chosen_unit,
    described,
    in_their_order,
    length_unit,
    stated_unit,
    unnamed_columns,
    with_axes,
)
from ..._io.headings import plain
from ..._io.table import Table
from ..._io.text import LONGEST_LINE
from ..._util.warnings import warn

MAX_POINTS = 500_000_000
"""The most points that a cloud may have."""

FARTHEST = 1e12
"""No coordinate comes near this, and its square is far from overflow."""

_KEPT = 1_000_000  # points: more would not improve a section or its roughness
_CELL = 0.5  # metres: the cubes among which the points are evened out
_EARTH, _PEAK = 6_368_000.0, 9000.0  # metres: its middling radius, and a height that no tunnel has
_SCRAMBLE = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)  # any large odd numbers

_EAST_NORTH_UP = Quantity("east", ("x",)), Quantity("north", ("y",)), Quantity("up", ("z", "height"), first=("z",))
_GEOGRAPHIC = "it gives latitude and longitude: export the cloud in the coordinates of a map grid"
_NO_RETURN = {"nan", "-nan"}  # what a scanner writes for a beam that met nothing

_TEXT_CHUNK = 100_000  # lines
_BATCH = 2000  # lines that go to the careful reader together, when one of them is not plain


class Cloud(NamedTuple):
    """Rows (east, north, up) in metres, in an order of their own, and the `total` that they were chosen from."""

    points: np.ndarray
    total: int


def gather(chunks: Iterable[np.ndarray]) -> Cloud:
    """The points of all the chunks, thinned where they are densest, as they are beside a scanner."""
    held, count = [np.empty((0, 3))], 0
    for chunk in chunks:
        count += len(chunk)
        check_count(count)
        if not (abs(chunk) < FARTHEST).all():
            raise ValueError(f"a coordinate of {abs(chunk).max():g} m is out of range")
        held.append(chunk)
        if sum(map(len, held)) > 3 * _KEPT:
            held = [evened(np.concatenate(held), _KEPT)]
    points = evened(np.concatenate(held), _KEPT)
    is_geocentric = (abs(np.linalg.norm(points, axis=1) - _EARTH) < 2 * _PEAK) & (abs(points[:, 2]) > _PEAK)
    if is_geocentric.sum() > len(points) / 2:
        raise ValueError("its coordinates seem to be geocentric, so z is not up: export the cloud in a map grid")
    # In the order of their lots, the points forget the order of the file, and any first part is a fair sample.
    return Cloud(points[np.unique(_lots(points), return_index=True)[1]], count)


def check_count(count: float) -> None:
    if count > MAX_POINTS:
        raise ValueError(f"it has more points than the limit of {MAX_POINTS:,}: thin the cloud, or cut it in parts")


def evened(points: np.ndarray, most: int) -> np.ndarray:
    """About `most` of the points: all those of sparse cubes, and an equal number from each crowded one."""
    if len(points) <= most:
        return points
    cube = cubes_of(points, _CELL)
    counts = np.bincount(cube)
    caps = np.sort(np.append(0, counts))
    cap = np.interp(most, np.cumsum(caps) + caps * np.arange(len(caps))[::-1], caps)  # from the total under each cap
    # Each thinning draws new lots, because the survivors of the last one all hold low ones.
    chance = _lots(points, salt=len(points)) / 2.0**64
    return points[chance * counts[cube] < cap]


def cubes_of(points: np.ndarray, size: float) -> np.ndarray:
    """For each point, the number from 0 of the cube of this `size` that it lies in."""
    index = np.floor(points / size).astype(np.int64).view(np.uint64)
    return np.unique(index @ _SCRAMBLE, return_inverse=True)[1]


def _lots(points: np.ndarray, salt: int = 0) -> np.ndarray:
    """A random whole number for each point, which depends only on its place to the nearest 0.01 mm."""
    lot = np.round(points * 1e5).astype(np.int64).view(np.uint64) @ _SCRAMBLE + np.uint64(salt)
    for factor in _SCRAMBLE:
        lot = (lot ^ (lot >> np.uint64(31))) * factor
    return lot


class Axes(NamedTuple):
    """The `columns` that hold east, north and up, the length in `metres` of the unit of each, and both in `words`."""

    columns: list[int]
    metres: np.ndarray
    words: dict[str, str]


def is_of_sections(table: Table, choices: Choices) -> bool:
    """Whether a table gives points in the planes of sections, and not in space."""
    if choices.columns:
        return len(choices.columns) == 2
    if {"x", "y"} <= set(table.roles) and {"z", "height"} & set(table.roles):
        return False
    return len(table.numeric) < 3 or bool({"section", "offset", "distance", "width"} & set(table.roles))


def axes_of(table: Table, choices: Choices) -> Axes:
    """The columns that are named, or else the first three numbers after any number of the point."""
    table, every = with_axes(table, choices.columns), range(len(table.columns))
    columns = choose_columns(table, _EAST_NORTH_UP, every)
    if any(re.search(r"\b(lat(itude)?|long?(itude)?)\b", plain(table.headings[i])) for i in columns or every):
        raise ValueError(_GEOGRAPHIC)
    columns = columns or in_their_order(table, unnamed_columns(table, every, needed=3), 3)
    said = plain(" ".join([*(table.headings[i] for i in columns), *(" ".join(cells) for _, cells in table.notes[:50])]))
    is_x_north = re.search(r"\bx(?: ?[=:] ?| is )nor[dt]", said) and plain(table.headings[columns[0]])[:1] != "y"
    if not choices.columns and (is_x_north or ("south" in said and "east" in said and "north" not in said)):
        warn("its x and y may not be east and north, which would mirror the tunnel: check the plan, or give columns")
    stated, factors = stated_unit(table, [length_unit(table, i) for i in columns], choices.units)
    metres = chosen_unit(choices.units, stated) * factors
    named = {axis.name: (table.label(i), unit) for axis, i, unit in zip(_EAST_NORTH_UP, columns, metres, strict=True)}
    return Axes(columns, metres, described(named))


def space_points(table: Table, axes: Axes) -> np.ndarray:
    """The rows (east, north, up) of a table, in metres."""
    if max(axes.columns) >= len(table.columns):
        raise ValueError(f"line {table.lines[0]}: a coordinate is missing")
    rows = zip(*(table.columns[column] for column in axes.columns), strict=True)
    table = table.take([i for i, row in enumerate(rows) if _NO_RETURN.isdisjoint(map(str.lower, row))])
    if not table.lines:
        return np.empty((0, 3))
    return np.column_stack(table.numbers(axes.columns)) * axes.metres


def text_points(path: Path, choices: Choices, advance: Callable[[int], None]) -> Iterator[np.ndarray]:
    """Chunks of rows (east, north, up) in metres. `advance` is told how many bytes have been read."""
    dialect = find_dialect(path)
    axes = axes_of(dialect.head, choices)
    space_points(dialect.head, axes)  # refuses numbers that could be read in two ways
    size = path.stat().st_size
    with path.open("rb") as raw, io.TextIOWrapper(raw, dialect.encoding, errors="replace") as stream:
        first = top = dialect.head.lines[0]
        lines = itertools.islice(iter(lambda: stream.readline(LONGEST_LINE), ""), top - 1, None)
        while chunk := list(itertools.islice(lines, _TEXT_CHUNK)):
            check_count(len(chunk) * size / raw.tell() if first == top else 0)
            yield _points(chunk, first, dialect, axes)
            first += len(chunk)
            advance(raw.tell())


def _points(lines: list[str], first: int, dialect: Dialect, axes: Axes) -> np.ndarray:
    """The points on some lines, of which the first has the number `first`."""
    if (values := _plain_values(lines, dialect, axes)) is not None:
        return values * axes.metres
    if len(lines) > _BATCH:
        starts = range(0, len(lines), _BATCH)
        return np.concatenate([_points(lines[i : i + _BATCH], first + i, dialect, axes) for i in starts])
    return np.concatenate([space_points(table, axes) for table in _tables(lines, first, dialect)] or [np.empty((0, 3))])


def _plain_values(lines: list[str], dialect: Dialect, axes: Axes) -> np.ndarray | None:
    """The coordinates, read quickly, if every line holds them as plain numbers."""
    if not any(line.partition("#")[0].strip() for line in lines):  # of which loadtxt would warn
        return np.empty((0, 3))
    if dialect.decimal == ",":
        swapped = str.maketrans(",.", ".,")  # so a point that marks thousands is an error, and no decimal mark
        lines = "".join(lines).translate(swapped).split("\n")
    try:
        values = np.loadtxt(lines, delimiter=dialect.delimiter, usecols=axes.columns, ndmin=2, quotechar='"')
    except ValueError:
        return None
    return values if (abs(values) < FARTHEST).all() else None


def _tables(lines: list[str], first: int, dialect: Dialect) -> list[Table]:
    """The tables on lines that hold titles, the counts of a PTS file, unusual numbers or faults."""
    text = f"sep={dialect.delimiter or ' '}\n" + "".join(lines)
    try:
        tables = tables_in(text.encode())
    except ValueError:
        if sum(any(map(str.isdigit, line)) for line in lines) > 3:
            raise ValueError(f"the lines from {first} do not hold points, as the lines before them do") from None
        return []  # a footer
    for table in tables:
        table.lines[:] = [line + first - 2 for line in table.lines]
    return tables

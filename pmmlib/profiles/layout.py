"""Where the sections lie in a table: which columns hold what, and which rows belong together.

Headings decide where they can. The rest is judged from the numbers, by empirical rules that end in a warning or
a refusal when they are not sure. Points in space are grouped into slices, and each is projected on its own plane.
"""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .._io.columns import Quantity, choose_columns, in_their_order, is_count, is_whole, unnamed_columns, values_in
from .._io.headings import counts_rows
from .._io.table import Table
from .._io.text import shown
from .._util.warnings import warn
from ..geometry.planar import find_crossing
from .rings import LONGEST_LIST, MAX_VERTICES, pairs, signed_area

_LEAST_INTENSITY = 20  # whole numbers that stay below this, or take fewer values, may be lengths or labels

ARCS = "bulge", "radius", "sweep"
"""The roles of the columns that give arcs."""

_COORDINATES = {"x", "y", "z", "offset", "height", "depth", "width", "half width", "left", "right"}
_X, _Y, _OFFSET, _LEFT, _RIGHT = (Quantity(role, (role,)) for role in ("x", "y", "offset", "left", "right"))
_Z = Quantity("height", ("z", "height", "depth"), first=("z",))
_UP = Quantity("height", ("z", "height", "y", "depth"))
_LAYOUTS = [  # the first whose columns are all named is taken
    ("widths", [_UP, _LEFT, _RIGHT]),
    ("points", [_OFFSET, _UP]),
    ("space", [_X, _Y, _Z]),
    ("points", [_X, _UP]),
    ("widths", [_UP, Quantity("width", ("width", "half width"))]),
    ("points", [_Y, _Z]),
    ("points", [Quantity("offset", ("distance", "left", "right")), _UP]),
]


_FEWEST_SECTORS = 8  # of 16; a section may lack its floor
_LEAST_SIZE = 0.3  # of the largest: anything smaller is a duct or a wire, and no section
_OVERLAP = 0.4  # the share of their frames that two sections have in common, and two parts of one wall do not
_NEXT_PART = 0.3  # of its size: how close one part of a wall ends to the next
_OTHER_WALL = 0.01  # of the size: two laps of a scan that lie further apart are not of one wall

# The thickness of a slice, over the lesser of its width and its height.
_THIN = 0.01  # needs no remark, unless the slice is a scan's
_THIN_SCAN = 0.05
_THICKEST = 0.2

_STEEPEST = 0.26  # the sine of the greatest lean of a slice, from a tunnel on a gradient of 15°
_BEARINGS = 360  # directions in which the slices of a file may follow one another
_MOST_SLICES = 10_000


class ColumnRoles(NamedTuple):
    """The columns of one section, or of several that follow one another.

    Attributes:
        kind: "points" if the `axes` are x and y; "space" if they are x, y and z; "widths" if they are a height
            and then a width, a half width, or the distances to the left and right walls.
        axes: Those columns.
        arcs: The column that gives the arcs.
        key: The column that tells one section from the next.
    """

    kind: str
    axes: list[int]
    arcs: int | None = None
    key: int | None = None


def find_layout(table: Table, group: list[int]) -> ColumnRoles:
    """The meaning of a group of columns. There is a warning for any numbers that it leaves out."""
    by_role = {table.roles[i]: i for i in group[::-1] if table.roles[i]}
    if by_role.get("other arc") in table.numeric:
        raise ValueError(
            f"{table.label(by_role['other arc'])} gives arcs in a way that is not read: give for each arc its "
            "bulge or its radius, in the row where it starts"
        )
    is_polar = "angle" in by_role and ("radius" in by_role or "range" in by_role)
    if is_polar and not ("x" in by_role or "offset" in by_role):
        raise ValueError(f"line {table.header_line} names polar coordinates; convert them to x and y")
    if is_polar or len(table.lines) > LONGEST_LIST:
        by_role.pop("radius", None)

    arcs = next((by_role[role] for role in ARCS if role in by_role), None)
    layout = _named_layout(table, group, has_arcs=arcs is not None) or _unnamed_layout(table, group)
    if layout.kind == "points" and arcs not in layout.axes:
        layout = layout._replace(arcs=arcs)
    keys = [i for i in group if table.roles[i] == "section" and i not in layout.axes]
    if layout.key is None and keys:
        layout = layout._replace(key=min(keys, key=lambda i: only_numbers_sections(table.headings[i])))
    for i in group:
        if i in table.numeric and i not in (*layout.axes, layout.arcs, layout.key, *keys):
            _check_unused(table, i)
    return layout


def only_numbers_sections(heading: str) -> bool:
    """Whether a column that tells sections apart gives their numbers, and not their chainages."""
    return re.search(r"section|profil|slice|ring", heading, re.IGNORECASE) is not None


def _named_layout(table: Table, group: list[int], has_arcs: bool) -> ColumnRoles | None:
    """The layout that the headings give, if they name enough. A list with arcs is flat, whatever its z."""
    roles = {table.roles[i] for i in group}
    spare = {"depth"} if roles & {"z", "height"} else set()
    if has_arcs and "y" in roles:
        spare.add("z")
    if roles >= {"offset", "x", "y"} and roles & {"z", "height"}:
        spare |= {"x", "y"}  # the same points on a map's grid
    group = [i for i in group if table.roles[i] not in spare]
    varied = [i for i in group if len(set(table.columns[i])) > 1]
    if across := choose_columns(table, [Quantity("offset", ("offset", "x"))], varied):
        group = [i for i in group if table.roles[i] != "offset" or i in across]
    for kind, quantities in _LAYOUTS:
        if axes := choose_columns(table, quantities, group):
            return ColumnRoles(kind, axes)
    return None


def _unnamed_layout(table: Table, group: list[int]) -> ColumnRoles:
    """The layout that the numbers suggest, with whatever help the headings give."""
    numeric = unnamed_columns(table, group, needed=len(group), ignored=())
    left = [i for i in numeric if table.roles[i] not in ("label", "attribute", *ARCS)]
    if len(left) < 2:  # headings such as a and b
        left = numeric if len(numeric) == 2 else [i for i in numeric if table.roles[i] != "label"]
    if len(left) > 2:
        left = _without_counts_and_constants(table, left)
    key = None
    if len(left) > 3 and is_in_runs(table.columns[left[0]]):
        key, *left = left
    if len(left) > 2 and _is_intensity(table, left):
        left = left[:2]

    axes = in_their_order(table, left, 3 if len(left) > 2 else 2)
    if len(axes) == 3:
        return ColumnRoles("space", axes, key=key)
    if widths := [i for i in axes if table.roles[i] in ("width", "half width")]:
        return ColumnRoles("widths", sorted(axes, key=widths.__contains__))
    if not table.roles[axes[0]] and len(table.lines) > 4 and _is_serial(table.columns[axes[0]]):
        raise ValueError(
            f"from line {table.lines[0]}, column {axes[0] + 1} only counts the rows, which leaves one coordinate"
        )
    return ColumnRoles("points", axes, key=key)


def _without_counts_and_constants(table: Table, columns: list[int]) -> list[int]:
    """The columns without those that count the rows or a section's points, and with at most one leading constant."""
    columns = [i for i in columns if table.roles[i] != "section"]
    left = unnamed_columns(table, columns, needed=2, ignored=())
    for i in columns[:2]:
        if i in left and len(left) > 2 and not table.roles[i] and is_count(values_in(table, i)):
            left.remove(i)
    while len(left) > 3 and len(constant := [i for i in left[:3] if len(set(table.columns[i])) == 1]) > 1:
        left.remove(constant[0])
    return left


def _is_intensity(table: Table, columns: list[int]) -> bool:
    """Whether the third column is an intensity, after two that outline a section by themselves."""
    x, y, third = (values_in(table, i) for i in columns[:3])
    is_varied = len(np.unique(third)) > min(_LEAST_INTENSITY, len(third) / 2)
    if not (len(x) == len(y) and is_varied and is_hollow(x, y)) or table.roles[columns[2]]:
        return False
    if is_whole(third):
        return _is_scanner_extra(third) and not (is_whole(x) and is_whole(y))
    return len(third) > MAX_VERTICES and third.min() >= 0 and 0.2 < third.max() <= 1


def _check_unused(table: Table, column: int) -> None:
    """Warn of a column of numbers that is left out, unless it is known to say nothing of the wall."""
    role, cells = table.roles[column], table.columns[column]
    is_grid = role in ("x", "y") and {"offset", "x", "y"} <= set(table.roles)
    may_be_length = len(cells) <= MAX_VERTICES and any(re.search(r"[.,]\d\d", cell) for cell in cells)
    is_label = role == "label" and not may_be_length
    if role == "attribute" or is_grid or is_label or len(set(cells)) == 1 or _is_serial(cells):
        return
    if not table.headings[column]:
        values = values_in(table, column)
        if is_count(values) or _is_scanner_extra(values):
            return
        if may_be_arcs(values):
            raise ValueError(f"{table.label(column)} may give arcs: head the columns x, y and bulge or radius")
    warn(f"{table.label(column)} holds numbers that were not used")


def _is_serial(column: list[str]) -> bool:
    """Whether cells count up by ones from 0 or 1."""
    start = 0 if column[0] == "0" else 1
    return all(cell in (str(n), f"{n}.0") for n, cell in enumerate(column, start))


def may_be_arcs(values: np.ndarray) -> bool:
    """Whether a short column is like one of bulges or radii: zero for the many straight sides."""
    return len(values) <= MAX_VERTICES and bool(values.any() and np.mean(values == 0) > 0.3)


def _is_scanner_extra(values: np.ndarray) -> bool:
    """Whether values are like a scanner's intensity, colour, class or normal."""
    if len(values) <= MAX_VERTICES:
        return is_whole(values) and abs(values).max() > _LEAST_INTENSITY
    return is_whole(values) or abs(values).max() <= 1


def is_hollow(x: np.ndarray, y: np.ndarray) -> bool:
    """Whether points leave the middle of their frame empty, as those of a section do."""
    spans = np.ptp(x), np.ptp(y)
    in_middle = (abs(x - x.min() - spans[0] / 2) < 0.2 * spans[0]) & (abs(y - y.min() - spans[1] / 2) < 0.2 * spans[1])
    is_oblique_line = min(spans) > 0 and abs(np.corrcoef(x, y)[0, 1]) > 0.9
    return bool(min(spans) > 0.1 * max(spans) and in_middle.mean() < 0.03 and not is_oblique_line)


def side_by_side(table: Table) -> list[list[int]]:
    """The columns of each section, if several stand side by side; or else one group of them all."""
    filled = [i for i, column in enumerate(table.columns) if any(column)]
    roles = table.roles
    named = [i for i in filled if roles[i] in _COORDINATES]
    if not named:
        return _repeating_columns(table) or [filled]
    repeated = [i for i in named if sum(roles[j] == roles[i] for j in named) > 1]
    if not repeated:
        return [filled]
    shared = [i for i in named if i not in repeated]  # such as one height for several widths
    starts = [i for i in repeated if roles[i] == roles[repeated[0]]]
    if len(shared) > 1 or (shared and roles[starts[0]] in ("height", "y", "z")):
        raise ValueError(f"the header names two columns as {roles[starts[0]]}: choose with columns")
    # A label or a chainage before the first coordinate may come before the others too.
    lead = 0 if shared else starts[0] - filled[0]
    edges = [start - lead * (roles[start - lead] == roles[filled[0]]) for start in starts] + [len(roles)]
    return [sorted({*shared, *(i for i in filled if a <= i < b)}) for a, b in itertools.pairwise(edges)]


def own_part(table: Table, group: list[int], groups: list[list[int]]) -> tuple[Table, str]:
    """The rows that one of the groups fills, and the title above its columns, or else their first heading."""
    own = [i for i in group if sum(i in other for other in groups) == 1]
    telling = [i for i in own if table.roles[i] != "label"]
    part = table.take([row for row in range(len(table.lines)) if any(table.columns[i][row] for i in telling)])
    titles = [shown(cells[own[0] : own[-1] + 1]) for line, cells in table.notes if line < table.header_line]
    return part, next(filter(None, titles[::-1]), table.headings[telling[0]])


def _repeating_columns(table: Table) -> list[list[int]]:
    """Unnamed columns in twos or threes, if each such group spans about as much as the first."""
    columns = [i for i in table.numeric if table.roles[i] is None]
    if len(columns) < 4:
        return []
    values = [values_in(table, i) for i in columns]
    if is_count(values[0]) or counts_rows(values[0]):
        columns, values = columns[1:], values[1:]
    ends_in_intensity = len(table.lines) > MAX_VERTICES and is_whole(values[-1]) and not is_whole(values[1])
    for size in 2, 3:
        if len(columns) % size == 0 and len(columns) > size and not ends_in_intensity:
            span = np.sort(np.reshape([np.ptp(column) for column in values], (-1, size)))[:, -2:]
            if span.max() < 10 * span.min() and (span.max(axis=0) < 2 * span.min(axis=0)).all():
                return np.reshape(columns, (-1, size)).tolist()
    return []


def is_in_runs(cells: list[str]) -> bool:
    """Whether a column has several values, each in one run of three rows or more."""
    seen = set()
    for value, run in itertools.groupby(cells):
        if value in seen or len(list(run)) < 3:
            return False
        seen.add(value)
    return len(seen) > 1


def _filled_down(cells: list[str]) -> list[str]:
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled


def rows_by_key(cells: list[str]) -> dict[str, np.ndarray]:
    """The rows that have each value of a column. An empty cell repeats the one above."""
    rows: dict[str, list[int]] = {}
    for row, key in enumerate(_filled_down(cells)):
        rows.setdefault(key, []).append(row)
    return {key: np.array(found) for key, found in rows.items()}


def are_sections(blocks: list[np.ndarray]) -> bool:
    """Whether blocks of points are each a section, and not the parts of one."""
    if len(blocks) < 2 or min(map(len, blocks)) < 3:
        return False
    if _is_one_polygon(np.concatenate(blocks)) or not all(map(_goes_round, blocks)):
        return False
    low, high = (np.array([extreme(pairs(block), axis=0) for block in blocks]) for extreme in (np.min, np.max))
    spans = high - low
    if spans.max(axis=1).min() < _LEAST_SIZE * spans.max() or (spans.min(axis=1) < 0.1 * spans.max(axis=1)).any():
        return False
    for i, (block, following) in enumerate(itertools.pairwise(blocks)):
        common = np.maximum(0, high[i : i + 2].min(axis=0) - low[i : i + 2].max(axis=0)).prod()
        overlap = common / (spans[i].prod() + spans[i + 1].prod() - common)
        apart = abs(block[[0, -1], None] - following[[0, -1]]).min()
        if overlap < _OVERLAP and apart < _NEXT_PART * spans[i].max():
            return False
        if len(block) <= 4 and abs(signed_area(block)) < 0.2 * spans[i].prod():
            return False
    return True


def _goes_round(z: np.ndarray) -> bool:
    """Whether many points lie all round their middle, as a wall's do and those of some cables do not."""
    low, high = np.quantile(pairs(z), [0.02, 0.98], axis=0)
    x, y = ((pairs(z) - (low + high) / 2) / np.maximum(high - low, 1e-12)).T
    sectors = np.histogram(np.arctan2(y, x), 16, (-np.pi, np.pi))[0]
    return len(z) <= 20 or int(np.count_nonzero(sectors)) >= _FEWEST_SECTORS


def _is_one_polygon(z: np.ndarray) -> bool:
    """Whether a short list goes once round a wall. Two sections in one list would cross on the way between them."""
    z = z[:-1] if z[0] == z[-1] else z
    return len(z) <= LONGEST_LIST and len(np.unique(z)) == len(z) and find_crossing(z) is None


def unkeyed_sections(table: Table, z: np.ndarray, others: list[int]) -> list[np.ndarray]:
    """The rows of each section among the points `z`, where no column is known to tell them apart.

    `others` are the columns that hold no coordinate.
    """
    for starts in _likely_starts(table, z, others):
        if 0 < len(starts) < len(z) / 3 and are_sections(np.split(z, starts)):
            return np.split(np.arange(len(z)), starts)
    return [np.arange(len(z))]


def _likely_starts(table: Table, z: np.ndarray, others: list[int]) -> Iterator[np.ndarray]:
    """Rows at which sections may start, by each sign of it in turn."""
    for column in (table.columns[i] for i in others):
        keys = _filled_down(column)
        if is_in_runs(keys):
            yield 1 + np.flatnonzero(np.array(keys[1:]) != np.array(keys[:-1]))
        yield np.flatnonzero([cell == column[0] for cell in column])[1:]  # a count that starts again
    skipped = np.diff(table.lines)  # blank lines and comments
    yield 1 + np.flatnonzero(skipped > skipped.min())
    for starts in (
        _after_closures(z),
        _laps(z),
        _moves_aside(z),
    ):  # these can come about by chance, and then cut off a short end
        counts = np.diff([0, *starts, len(z)])
        if counts.min() > _LEAST_SIZE * counts.max() or len(z) <= LONGEST_LIST:
            yield starts


def _after_closures(z: np.ndarray) -> np.ndarray:
    """The rows that follow a return to the first point of a section."""
    starts = [0]
    while len(starts) < 1000 and len(again := np.flatnonzero(z[starts[-1] + 3 : -1] == z[starts[-1]])):
        starts.append(starts[-1] + 4 + int(again[0]))
    return np.array(starts[1:], int)


def _moves_aside(z: np.ndarray) -> np.ndarray:
    """The rows of a long list from which all points lie clear to the right of all those before."""
    clearance = np.minimum.accumulate(z.real[::-1])[-2::-1] - np.maximum.accumulate(z.real)[:-1]
    return 1 + np.flatnonzero((clearance > 0.05 * np.ptp(z.imag)) & (len(z) > LONGEST_LIST))


def _laps(z: np.ndarray) -> np.ndarray:
    """The rows at which points in wall order start to go round again, if they then follow another wall."""
    low, high = np.quantile(pairs(z), [0.02, 0.98], axis=0)
    spoke = z - complex(*(low + high) / 2)
    step = np.angle(spoke[1:] * spoke[:-1].conj())
    laps = round(abs(step.sum()) / (2 * np.pi) + 0.1)
    if laps < 2 or abs(step).sum() > 1.5 * abs(step.sum()):
        return np.array([], int)
    turned = np.maximum.accumulate(abs(np.cumsum(step)))
    starts = 1 + np.searchsorted(turned, 2 * np.pi * np.arange(1, laps) - np.median(abs(step)) / 2)
    first, *later = np.split(z, starts)
    tree = KDTree(pairs(first))
    spacing = np.median(abs(np.diff(first))) if len(first) > MAX_VERTICES else 0
    apart = max(np.quantile(tree.query(pairs(lap))[0], 0.7) for lap in later if len(lap))
    return starts if apart > _OTHER_WALL * (high - low).max() + spacing / 2 else np.array([], int)


class _PlanarSlice(NamedTuple):
    """The `rows` of one slice, their `points` x + jy in its plane, and its `position` along the tunnel."""

    rows: np.ndarray
    points: np.ndarray
    position: float


def slices_in(xyz: np.ndarray, labels: list[str]) -> list[_PlanarSlice]:
    """The slices that rows (x, y, z) form, or none if they are not in slices. `labels` name the columns."""
    for groups in _likely_groups(xyz):
        planes = [_plane(xyz[rows]) for rows in groups]
        if not all(plane and plane.thickness < _THICKEST for plane in planes):
            continue
        found = [plane for plane in planes if plane]
        if len(found) > 1 and not are_sections([plane.points - plane.points.mean() for plane in found]):
            continue
        _warn_if_thick(max(found, key=lambda plane: plane.thickness), labels)
        return list(map(_PlanarSlice, groups, (plane.points for plane in found), _positions(xyz, groups, found)))
    return []


class _Plane(NamedTuple):
    """Points in their own plane. `axis` is the coordinate that runs along the tunnel, if one does."""

    points: np.ndarray
    thickness: float
    axis: int | None


def _plane(xyz: np.ndarray) -> _Plane | None:
    """The points across the coordinate that varies least, or on their own upright plane if that is much thinner."""
    if len(xyz) < 3:
        return None
    spans = _spans(xyz)
    axis = int(spans.argmin())
    across, up = np.delete(xyz, axis, axis=1).T
    if not (least := np.sort(spans)[1]):
        return None
    square = _Plane(across + 1j * up, spans[axis] / least, axis)

    centred = xyz - xyz.mean(axis=0)
    normal = np.linalg.eigh(centred.T @ centred).eigenvectors[:, 0]
    if abs(normal[2]) > _STEEPEST or square.thickness < _THIN:
        return square
    level = np.cross(normal, [0, 0, 1]) / np.hypot(*normal[:2])
    level *= np.sign(level[abs(level).argmax()])  # x grows to the east, or else to the north
    rising = np.cross(level, normal)
    local = centred @ np.transpose([level, rising * np.sign(rising[2]), normal])
    width, height, thickness = _spans(local)
    if thickness >= 0.3 * square.thickness * min(width, height):
        return square
    x = local[:, 0] - (local[:, 0].min() + local[:, 0].max()) / 2
    return _Plane(x + 1j * (local[:, 1] + xyz[:, 2].mean()), thickness / min(width, height), None)


def _spans(xyz: np.ndarray) -> np.ndarray:
    """The range of each column, without the few wildest points of a scan."""
    low, high = np.quantile(xyz, [0.005, 0.995] if len(xyz) > 400 else [0, 1], axis=0)
    return high - low


def _warn_if_thick(plane: _Plane, labels: list[str]) -> None:
    if plane.thickness > (_THIN_SCAN if len(plane.points) > MAX_VERTICES else _THIN):
        if plane.axis is None:
            warn(f"the slice is {plane.thickness:.0%} as thick as it is wide, and was flattened")
        else:
            warn(f"{labels[plane.axis]} varies little, so it was taken to run along the tunnel and ignored")


def _likely_groups(xyz: np.ndarray) -> Iterator[list[np.ndarray]]:
    """Ways to group the rows into slices: by one exact coordinate, all together, or in layers."""
    rows = np.arange(len(xyz))
    if (whole := _plane(xyz)) and whole.thickness == 0:
        yield [rows]
    for column in xyz.T:
        starts = 1 + np.flatnonzero(np.diff(column))
        if 0 < len(starts) < len(xyz) / 3 and len(np.unique(column)) == len(starts) + 1:
            yield np.split(rows, starts)
    sample = xyz[:: 1 + len(xyz) // 2000] - xyz[0]
    cell = _spans(sample)[2] / 100 or _spans(sample).max() / 100
    bearings = np.linspace(0, np.pi, _BEARINGS, endpoint=False)
    directions = np.vstack([np.eye(3), np.column_stack([np.cos(bearings), np.sin(bearings), 0 * bearings])])
    # Along the tunnel, slices take up the least room.
    steps = np.diff(np.sort(sample @ directions.T, axis=0), axis=0)
    along = xyz @ directions[np.minimum(steps, cell).sum(axis=0).argmin()]
    order = np.argsort(along, kind="stable")
    gaps = np.diff(along[order])
    for least in gaps.max() / 2 ** np.arange(1, 8):
        starts = 1 + np.flatnonzero(gaps > max(least, 2 * cell))
        if 0 < len(starts) < min(_MOST_SLICES, len(xyz) / 3):
            yield sorted(map(np.sort, np.split(order, starts)), key=lambda layer: layer[0])
    yield [rows]


def _positions(xyz: np.ndarray, groups: list[np.ndarray], planes: list[_Plane]) -> list[float]:
    """The coordinate along the tunnel of each slice, or else its distance from the first, by way of the others."""
    centres = np.array([(xyz[rows].min(axis=0) + xyz[rows].max(axis=0)) / 2 for rows in groups])
    axis = planes[0].axis
    if axis is not None and all(plane.axis == axis for plane in planes):
        return centres[:, axis].tolist()
    return [0.0, *np.cumsum(np.linalg.norm(np.diff(centres, axis=0), axis=1)).tolist()]

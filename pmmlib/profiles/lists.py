"""From tables to profiles: the points of each section, with its arcs, its unit and its chainage.

A row that might hold a point is never passed over in silence. A table may give vertices with arcs (by bulge, angle
or radius), or the width at each height.
"""

import bisect
import itertools
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._io.chainage import noted_chainage, read_chainages
from .._io.columns import Choices, is_count, length_unit, sample_of, stated_unit, with_axes
from .._io.headings import role
from .._io.table import Table, check_thousands_kept, on_sheet
from .._io.text import NO_VALUE, SHEET_ERROR, UNCALCULATED, is_comment, is_number, shown
from .._util.quantities import METRES
from .._util.warnings import warn
from .layout import (
    ARCS,
    ColumnRoles,
    are_sections,
    find_layout,
    is_hollow,
    is_in_runs,
    may_be_arcs,
    only_numbers_sections,
    own_part,
    rows_by_key,
    side_by_side,
    slices_in,
    unkeyed_sections,
)
from .rings import LONGEST_LIST, MAX_VERTICES, sides, signed_area
from .walls import Profile

_ROUNDING = 2e-3  # a radius may fall short of half its chord by this share, and still give a semicircle

_LOPSIDED = 0.05  # of its rise: a roof differs by less from its mirror image
_STEEPEST_ROOF = 0.9  # its rise over its span; the widths of a circle reach 1

_ACROSS = "x", "offset", "section", "distance"  # headings that show a column to be a coordinate, and no width
_STRAIGHT = re.compile(r"|-+|[-+]?inf(inity)?|∞|nan|n/?a|none|line|straight", re.IGNORECASE)  # in a column of arcs


def profiles_in(tables: list[Table], choices: Choices) -> list[Profile]:
    """Every section in the tables, in the order of the file."""
    profiles = []
    for sheet, on_it in itertools.groupby(tables, key=lambda table: table.sheet):
        with on_sheet(sheet):
            found = _sheet_profiles([with_axes(table, choices.columns) for table in on_it], choices)
        for profile in found:
            named = _noted(sheet, choices) if len(found) == 1 else None
            name = repr(sheet) if sheet and len(found) == 1 else profile.name
            profiles.append(replace(profile, name=name, chainage=_first_known(named, profile.chainage)))
    return profiles


def _sheet_profiles(tables: list[Table], choices: Choices) -> list[Profile]:
    """The profiles of tables that follow one another. Text may stand between sections, but not within one."""
    for i, table in enumerate(tables):
        if len(table.lines) < (2 if {*ARCS, "width"} & set(table.roles) else 3):
            if len(tables) > 1:
                _refuse_interruption(tables[max(i, 1)])
            raise ValueError(f"a section needs at least 3 rows with two numbers each, not {len(table.lines)}")
    found = [_table_profiles(table, choices, is_alone=len(tables) == 1) for table in tables]
    for table, before, after in zip(tables[1:], found, found[1:], strict=False):
        if not table.header_line and not are_sections([before[-1].points, after[0].points]):
            _refuse_interruption(table)
    profiles = list(itertools.chain(*found))
    # A unit that is stated once, at the top, holds for all.
    return [replace(profile, unit=profile.unit or profiles[0].unit) for profile in profiles]


def _table_profiles(table: Table, choices: Choices, is_alone: bool) -> list[Profile]:
    groups = side_by_side(table)
    if len(groups) == 1:
        _check_widths(table)
        _check_first_row(table)
        layout = find_layout(table, groups[0])
        _check_notes(table, layout.axes[:2], is_alone)
        return _stacked_profiles(table, layout, groups[0], choices)

    profiles = []
    for group in groups:
        part, title = own_part(table, group, groups)
        for profile in _stacked_profiles(part, find_layout(part, group), group, choices):
            chainage = _first_known(_noted(title, choices), profile.chainage)
            profiles.append(replace(profile, name=f"columns {group[0] + 1} to {group[-1] + 1}", chainage=chainage))
    return profiles


def _stacked_profiles(table: Table, layout: ColumnRoles, group: list[int], choices: Choices) -> list[Profile]:
    """The sections in one group of columns."""
    unit, factors = stated_unit(table, [length_unit(table, i) for i in layout.axes], choices.units)
    metres = METRES[choices.units] if choices.units else unit or 1.0
    columns = table.numbers(layout.axes, in_millimetres=metres == 0.001)
    for column in columns:
        check_thousands_kept(column, table.lines)
    values = np.column_stack(columns) * factors
    others = [i for i in group if i not in (*layout.axes, layout.arcs)]
    parts = _find_parts(table, layout, values, metres, others, choices)

    names = [table.roles[i] or "" for i in layout.axes] if layout.kind == "widths" else "xyz"
    taken = {name: (table.label(i), factor) for name, i, factor in zip(names, layout.axes, factors, strict=False)}
    profiles = (_profile(table, layout, values[part.rows], part, choices) for part in parts)
    return [replace(profile, unit=unit, columns=taken) for profile in profiles]


def _noted(text: str, choices: Choices) -> float | None:
    return noted_chainage(text, choices.chainage_units) if choices.is_series else None


def _first_known(*values: float | None) -> float | None:
    return next((value for value in values if value is not None), None)


def _check_notes(table: Table, pair: list[int], is_alone: bool) -> None:
    """Refuse a note that is one of the points, with one of the coordinates in the columns `pair` lost or mistyped."""
    width = table.widths[0]
    for line, cells in table.notes:
        if line <= table.header_line or is_comment(cells):
            continue
        if len(cells) == 1 and line < table.lines[0]:  # a title, or the number of points
            if is_alone and cells[0].isdecimal() and abs(int(cells[0]) - len(table.lines)) > 1:
                warn(f"line {line} may give the number of points as {cells[0]}, but there are {len(table.lines)}")
            continue
        both = [cells[i] if i < len(cells) else "" for i in pair]
        for column, cell in zip(pair, both, strict=True):
            if SHEET_ERROR.match(cell) and cell != UNCALCULATED:
                raise ValueError(f"{table.cell(line, column)}: '{cell[:30]}' stands where a coordinate should")
        if all(cell.lower() == "nan" for cell in both) and len(table.lines) <= MAX_VERTICES and is_alone:
            warn(f"line {line} has NaN for its coordinates, and was left out")
        starts_as_number = [bool(re.match(r"[-+(.]*\d|#FORMULA", cell)) for cell in both]
        could_be_number = [bool(re.match(r"(\S* )?\S*\d", cell) or NO_VALUE.fullmatch(cell)) for cell in both]
        if len(cells) <= width and any(starts_as_number):
            if all(could_be_number) or starts_as_number[pair.index(min(pair))]:
                raise ValueError(f"line {line}: '{shown(cells)}' is not a point with two coordinates")
            is_key_and_value = cells[0].endswith((":", "=")) or role(cells[0]) == "section"
            if len(cells) == width and not is_key_and_value:
                warn(f"line {line}, '{shown(cells)}', was taken as a note and not as a point")


def _check_first_row(table: Table) -> None:
    """Warn of a first row that may be the numbers of the columns, as pandas writes them."""
    first, second = table.columns[:2]
    has_fractions = all("." in cell for cell in first[1:100] + second[1:100])
    if len(table.columns) == 2 and (first[0], second[0]) == ("0", "1") and has_fractions:
        warn(f"line {table.lines[0]}, '0 1', was taken as a point; delete it if it numbers the columns")


def _check_widths(table: Table) -> None:
    """Refuse rows whose cells may have slipped into other columns."""
    widths = np.array(table.widths)
    usual = int(np.median(widths))
    named = max((i + 1 for i, heading in enumerate(table.headings) if heading), default=0)
    for row in np.flatnonzero(widths != usual):
        if widths[row] > usual:
            suspects = [column[row] for column in table.columns[max(usual, named) :]]
        else:
            ordinary = int(np.argmax(widths == usual))
            suspects = [] if named else [column[ordinary] for column in table.columns[widths[row] :]]
        if any(map(is_number, suspects)):
            raise ValueError(
                f"line {table.lines[row]} has {widths[row]} columns where the others have {usual}"
                + "; a column of arcs needs a heading, bulge or radius" * (usual == 2 and not named)
            )


def _refuse_interruption(table: Table) -> None:
    """Refuse the row of text above a table that is not a section of its own."""
    line, cells = next(row for row in table.notes if not is_comment(row[1]))
    raise ValueError(f"line {line}: '{shown(cells)}' is not a point with two coordinates (a comment starts with #)")


class _TablePart(NamedTuple):
    """One section of a table.

    Attributes:
        rows: Its rows.
        points: Its first two columns as x + jy; or, for points in space, the points in their own plane.
        chainage: In metres, from a column of chainages.
        position: In metres, from where its plane lies.
    """

    rows: np.ndarray
    points: np.ndarray
    chainage: float | None = None
    position: float | None = None


def _find_parts(
    table: Table, layout: ColumnRoles, values: np.ndarray, metres: float, others: list[int], choices: Choices
) -> list[_TablePart]:
    """The sections among the `values` of the layout's axes, whose unit is `metres` long.

    `others` are the columns that hold neither coordinates nor arcs.
    """
    parts = []
    for rows, chainage in _keyed_rows(table, layout, values, metres, choices):
        if layout.kind == "space":
            parts += [part._replace(chainage=chainage) for part in _slices(table, layout, values, rows, metres)]
        else:
            parts.append(_TablePart(rows, values[rows, 0] + 1j * values[rows, 1], chainage))
    if len(parts) > 1:
        return parts
    (whole,) = parts
    blocks = _width_tables(values[:, 0]) if layout.kind == "widths" else unkeyed_sections(table, whole.points, others)
    return [whole._replace(rows=rows, points=whole.points[rows]) for rows in blocks]


def _keyed_rows(
    table: Table, layout: ColumnRoles, values: np.ndarray, metres: float, choices: Choices
) -> list[tuple[np.ndarray, float | None]]:
    """The rows for each value in the column of chainages or names, and that chainage in metres."""
    everything: list[tuple[np.ndarray, float | None]] = [(np.arange(len(values)), None)]
    if layout.key is None:
        return everything
    heading, groups = table.headings[layout.key], rows_by_key(table.columns[layout.key])
    feet = metres if np.isclose(metres, METRES["ft"]) else None  # a survey in feet has its chainages in feet too
    if min(map(len, groups.values())) >= 3:
        if not choices.is_series or only_numbers_sections(heading) or not all(map(is_number, groups)):
            return [(rows, None if is_number(key) else _noted(key, choices)) for key, rows in groups.items()]
        firsts = table.take([rows[0] for rows in groups.values()])
        chainages = read_chainages(firsts, layout.key, choices.chainage_units, "chainage_units", feet).metres
        return list(zip(groups.values(), chainages.tolist(), strict=True))
    if layout.key not in table.numeric or layout.kind != "points" or is_count(sample_of(table, layout.key)):
        return everything

    # Each point has a chainage of its own, as a total station gives it.
    along = read_chainages(table, layout.key, choices.chainage_units, "chainage_units", feet).metres
    labels = [table.label(i) for i in (layout.axes[0], layout.key, layout.axes[1])]
    slices = slices_in(np.column_stack([values[:, 0], along / metres, values[:, 1]]), labels)
    if not slices:
        raise ValueError(f"{table.label(layout.key)} varies from row to row, so the points are not in sections")
    return [(one.rows, float(along[one.rows].mean())) for one in slices]


def _slices(table: Table, layout: ColumnRoles, values: np.ndarray, rows: np.ndarray, metres: float) -> list[_TablePart]:
    """The slices among some rows of points in space."""
    x, y, z = values[rows].T
    third, is_unnamed = table.label(layout.axes[2]), not table.roles[layout.axes[2]]
    if is_unnamed and may_be_arcs(z) and is_hollow(x, y) and not is_in_runs([str(value) for value in z]):
        raise ValueError(f"{third} may give arcs: head the columns x, y and bulge or radius")
    if slices := slices_in(values[rows], [table.label(i) for i in layout.axes]):
        return [_TablePart(rows[one.rows], one.points, position=one.position * metres) for one in slices]
    if is_unnamed and len(rows) > MAX_VERTICES:
        for order in [0, 2, 1], [1, 2, 0]:  # some programs put the height second, or first
            if slices := slices_in(values[rows][:, order], [table.label(layout.axes[i]) for i in order]):
                warn(f"{table.label(layout.axes[order[2]])} was taken as the height, as the slice is then upright")
                return [_TablePart(rows[one.rows], one.points, position=one.position * metres) for one in slices]
    if is_unnamed and len(rows) > MAX_VERTICES and is_hollow(x, y):
        warn(f"{third} was ignored, as an intensity or a distance along the tunnel")
        return [_TablePart(rows, x + 1j * y)]
    raise ValueError(
        f"from line {table.lines[rows[0]]}, coordinates could be in 3 of the columns, and the points do not lie in "
        "upright slices; cut a slice from a cloud, name x and y with columns, or head a column of arcs bulge or radius"
    )


def _width_tables(height: np.ndarray) -> list[np.ndarray]:
    """The rows of each table of widths, if the heights start again from the same value."""
    starts = 1 + np.flatnonzero((height[1:] == height[0]) & (height[:-1] != height[0]))
    blocks = np.split(np.arange(len(height)), starts)
    is_steady = all(len(rows) > 2 and np.ptp(np.sign(np.diff(height[rows]))) <= 1 for rows in blocks)
    return blocks if is_steady else [np.arange(len(height))]


def _profile(table: Table, layout: ColumnRoles, values: np.ndarray, part: _TablePart, choices: Choices) -> Profile:
    """The profile of one part of a table, whose rows have these `values`."""
    rows, z = part.rows, part.points
    notes = _notes_above(table, rows)
    noted = [_noted(note, choices) for note in notes[::-1] if not note.strip("# ").isdecimal()]  # but no count
    chainage = _first_known(part.chainage, *noted, part.position)
    profile = Profile(z, name=f"from line {table.lines[rows[0]]}", chainage=chainage, notes="\n".join(notes))
    if layout.kind == "widths":
        return _from_widths(profile, table, layout, values)
    if layout.kind == "points" and table.roles[layout.axes[1]] == "depth":
        z = z.real + 1j * _depth_as_height(z.imag, table.headings[layout.axes[1]], None)
    sweeps = None if layout.arcs is None else _sweeps(table.take(rows.tolist()), layout, z)
    is_unnamed = layout.kind == "points" and {table.roles[i] for i in layout.axes}.isdisjoint(_ACROSS)
    may_be_widths = is_unnamed and (_looks_like_widths(z.real, z.imag) or _looks_like_widths(z.imag, z.real))
    return replace(profile, points=z, sweeps=sweeps, may_be_widths=may_be_widths)


def _notes_above(table: Table, rows: np.ndarray) -> list[str]:
    """The notes between the first of some rows and the row before it, and any at the end of the table."""
    lines = [line for line, _ in table.notes]
    first = bisect.bisect(lines, table.lines[rows[0] - 1]) if rows[0] else 0
    above = table.notes[first : bisect.bisect(lines, table.lines[rows[0]])]
    below = table.notes[bisect.bisect(lines, table.lines[-1]) :] if len(rows) == len(table.lines) else []
    return [" ".join(cells) for _, cells in below + above]


def _sweeps(table: Table, layout: ColumnRoles, z: np.ndarray) -> np.ndarray | None:
    assert layout.arcs is not None
    rows = [row for row, cell in enumerate(table.columns[layout.arcs]) if not _STRAIGHT.fullmatch(cell)]
    if not rows:
        return None
    role, values, curved = table.roles[layout.arcs] or "", np.zeros(len(z)), table.take(rows)
    if role == "radius":  # a length, written as the coordinates are
        x, _, radii = curved.numbers([*layout.axes, layout.arcs], leniently=True)
        own, unit = length_unit(curved, layout.arcs), length_unit(table, layout.axes[0])
        has_thousands = abs(z.real[rows]).max() > 500 * abs(x).max() > 0
        values[rows] = radii * (own / unit if own and unit else 1) * (1000 if has_thousands else 1)
    else:
        values[rows] = curved.numbers([layout.arcs], leniently=True)[0]
    return _arc_sweeps(role, values, z, table.lines) if values.any() else None


def _arc_sweeps(role: str, values: np.ndarray, z: np.ndarray, lines: list[int]) -> np.ndarray | None:
    """The angle by which the wall turns left from each vertex to the next. A value of 0 means a straight side.

    A bulge is the tangent of a quarter of that angle, as in DXF. A sweep is the angle itself, in degrees.
    """
    if role == "bulge":
        return 4 * np.arctan(values)
    if role == "sweep":
        return np.radians(values) * _outward(values, z)
    if len(z) > 8 and np.allclose(values, abs(z), rtol=_ROUNDING):
        warn("the radii are the points' distances from the origin, so they were not taken to give arcs")
        return None
    starting, following = _from_radii(values, z), np.roll(values, -1)
    other_habits = {
        "the arc that ends in its row": _from_radii(following, z),
        "the arc between two rows that both give it": _from_radii(values * (values == following), z),
    }
    for meaning, sweeps in other_habits.items():
        if sweeps.any() and _is_likelier(sweeps, starting, z):
            warn(f"each radius was taken to belong to {meaning}, as that gives the likelier wall")
            return sweeps
    is_possible = np.isfinite(starting)
    if not is_possible.all():
        row = int(is_possible.argmin())
        raise ValueError(
            f"line {lines[row]}: a radius of {abs(values[row]):g} cannot reach the next vertex, "
            f"which is {abs(sides(z)[row]):g} away"
        )
    if np.count_nonzero(sides(z)) == 2 and abs(starting).max() < 0.99 * np.pi:
        warn("of the two arcs with that radius the shorter was taken; give a bulge for the longer")
    return starting


def _outward(values: np.ndarray, z: np.ndarray) -> float:
    """The factor that makes most of the arcs bulge out of the section. Programs differ on the sign."""
    usual = np.sign(np.sign(values) @ abs(sides(z))) or 1.0
    if area := signed_area(z):
        return float(usual * np.sign(area))
    return float(usual * (np.sign(-sides(z)[abs(values).argmax()].real) or 1.0))  # two vertices: upwards


def _from_radii(radii: np.ndarray, z: np.ndarray) -> np.ndarray:
    """The sweeps of the shorter arcs, and NaN where a radius is too small."""
    sine = np.divide(abs(sides(z)), 2 * radii, out=np.zeros(len(z)), where=radii != 0)
    sweeps = 2 * np.arcsin(sine.clip(-1, 1)) * _outward(radii, z)
    loses_an_arc = (radii != 0) & (sides(z) == 0) & (radii != np.roll(radii, -1))
    return np.where((abs(sine) > 1 + _ROUNDING) | loses_an_arc, np.nan, sweeps)


def _is_likelier(sweeps: np.ndarray, usual: np.ndarray, z: np.ndarray) -> bool:
    """Whether some sweeps give a wall that the `usual` ones do not, or a symmetric one, or a much smoother one."""
    if not (np.isfinite(sweeps).all() and np.isfinite(usual).all()):
        return bool(np.isfinite(sweeps).all())
    if _is_symmetric(sweeps, z) != _is_symmetric(usual, z):
        return _is_symmetric(sweeps, z)
    return _kinks(sweeps, z) < 0.8 * _kinks(usual, z)


def _is_symmetric(sweeps: np.ndarray, z: np.ndarray) -> bool:
    """Whether the arcs balance about the upright line through the middle of the vertices."""
    offset = (z + sides(z) / 2).real - (z.real.min() + z.real.max()) / 2
    return bool(abs(abs(sweeps) @ offset) < 0.002 * np.ptp(z.real) * abs(sweeps).sum())


def _kinks(sweeps: np.ndarray, z: np.ndarray) -> float:
    """The sum of the squared angles at the vertices. A designed wall is mostly smooth."""
    side, sweeps = sides(z)[sides(z) != 0], sweeps[sides(z) != 0]
    leaving, arriving = side * np.exp(-0.5j * sweeps), side * np.exp(0.5j * sweeps)
    return float(np.sum(np.angle(leaving / np.roll(arriving, 1)) ** 2))


def _from_widths(profile: Profile, table: Table, layout: ColumnRoles, values: np.ndarray) -> Profile:
    height, *widths = values.T
    if table.roles[layout.axes[0]] == "depth":
        height = _depth_as_height(height, table.headings[layout.axes[0]], abs(values[:, 1:]).sum(axis=1))
    if len(widths) == 1:
        if not _is_width_table(height, widths[0]):
            return replace(profile, points=widths[0] + 1j * height)
        widths = [widths[0] / (1 if table.roles[layout.axes[1]] == "half width" else 2)] * 2
    return replace(profile, points=_outline_from_widths(height, *widths), is_symmetric=True)


def _is_width_table(height: np.ndarray, width: np.ndarray) -> bool:
    """Whether two columns headed height and width are such a table. Some people give coordinates those names."""
    steps = np.diff(height)
    return bool(width.min() >= 0 and ((steps >= 0).all() or (steps <= 0).all() or len(set(height)) == len(height) < 9))


def _looks_like_widths(height: np.ndarray, width: np.ndarray) -> bool:
    """Whether two unnamed columns may be such a table: the first only rises or falls, and they draw no usual roof."""
    if height[0] > height[-1]:
        height, width = height[::-1], width[::-1]
    steps = np.diff(height)
    if not 2 < len(height) <= LONGEST_LIST or min(height.min(), width.min(), steps.min()) < 0 or steps[0] == 0:
        return False  # a first step of zero is a floor or an upright wall
    image = np.interp(height[0] + height[-1] - height, height, width)
    return bool(abs(width - image).max() > _LOPSIDED * np.ptp(width) or width.max() > _STEEPEST_ROOF * np.ptp(height))


def _outline_from_widths(height: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The vertices up the right wall and down the left, from their distances to the centre line."""
    if left.max() <= 0:  # given as offsets
        left = -left
    order = np.argsort(height, kind="stable") if height[0] <= height[-1] else np.argsort(-height, kind="stable")
    height, left, right = height[order], left[order], right[order]
    return np.append(right + 1j * height, (-left + 1j * height)[::-1])


def _depth_as_height(depth: np.ndarray, heading: str, width: np.ndarray | None) -> np.ndarray:
    """A column of depths as heights. In a table of widths, a depth is that of water: it is measured upwards."""
    words = heading.lower()
    if any(word in words for word in ("below", "down", "crown", "roof", "top", "soffit")):
        return -depth
    if any(word in words for word in ("above", "invert", "floor", "flow", "water")):
        return depth
    if width is not None:
        is_upside_down = width[depth.argmin()] == 0 and width[depth.argmax()] > width.max() / 2
        if not is_upside_down:
            return depth
    warn(f"'{heading[:30]}' was taken to be measured downwards; head the column 'height' if it is not")
    return -depth

"""From a profile or a drawn loop, in metres, to a section.

A half section is recognised, and mirrored if the caller asks. Pieces that nearly meet are welded into one chain.
Many points go to `fit`.
"""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.interpolate import BSpline

from .._util.warnings import warn
from ..geometry import Outline, Polygon, Section
from ..geometry.pieces import Arc, Line, Piece, Spline, arc_between, mirrored
from .fit import fit_section
from .fit.tracing import order_vertices
from .rings import MAX_VERTICES, anticlockwise, distinct, pairs, sides

_ON_AXIS = 0.02  # of the width or the height: how far from the axis, or the top, a surveyed half may end
_ROOF_FALL = 0.03  # of the height: a roof that falls this far from one edge to the other has its crown at the first
_SAYS_HALF = re.compile(r"\bhalf|symm?etr|sim[eé]tr|mirror|halb|demi|对称", re.IGNORECASE)

_MAY_BE_HALF = "this may be half a section, which ends on the line x = {:g} m; if so, give mirror=True"


@dataclass(frozen=True, eq=False)
class Profile:
    """The points of one section.

    Attributes:
        points: x + jy, in the file's order.
        unit: Their unit in metres, if the file states it. `read_profiles` converts them, and makes this 1.
        sweeps: For a list of vertices with arcs, the angle in radians that the wall turns left on its way from
            each vertex to the next.
        is_symmetric: Whether the points are the two halves of a table of widths.
        may_be_widths: Whether the points may really be the rows of such a table, which has no headings.
        name: How the file tells it from its other sections, if it does.
        chainage: Its distance along the tunnel in metres, if the file gives one.
        notes: The titles and comments that go with it.
        columns: For each coordinate, the label of its column, and that column's unit as a multiple of `unit`.
    """

    points: np.ndarray
    unit: float | None = None
    sweeps: np.ndarray | None = None
    is_symmetric: bool = False
    may_be_widths: bool = False
    name: str = ""
    chainage: float | None = None
    notes: str = ""
    columns: dict[str, tuple[str, float]] = field(default_factory=dict)


def profile_section(profile: Profile, mirror: bool = False) -> Section:
    """The section of a profile in metres, which is half of it if `mirror`."""
    z, sweeps = profile.points, profile.sweeps
    if profile.is_symmetric:
        if mirror:
            raise ValueError("mirror is for half a section, but a table of widths gives both halves")
        return Polygon(pairs(anticlockwise(distinct(z)))) if len(z) <= 2 * MAX_VERTICES else fit_section(pairs(z))
    outline = z if sweeps is None else _outline(_sides(z, sweeps))
    if not mirror:
        _warn_if_half(profile, outline)
        section = fit_section(pairs(z)) if sweeps is None else Outline(_welded(_sides(z, sweeps)))
        if profile.may_be_widths:
            warn("the columns were taken as x and y; if they give widths at heights, head them height and width")
        return section

    axis = _mirror_axis(outline)
    if sweeps is not None:
        half = _closed_on_axis(z, axis)
        return Outline(_whole_wall(_sides(half, np.append(sweeps, 0)[: len(half)]), axis))
    if len(distinct(z)) > MAX_VERTICES:
        return fit_section(pairs(np.append(z, 2 * axis - z[::-1].conj())))
    half = order_vertices(_closed_on_axis(distinct(z), axis))
    half = np.where(abs(half.real - axis) < _ON_AXIS * np.ptp(half.real), axis + 1j * half.imag, half)
    return _exact(_whole_wall(_sides(half, np.zeros(len(half))), axis))


def drawn_section(pieces: list[Piece], mirror: bool) -> Section:
    """The section of a drawn loop in metres, which is fitted if it is drawn with many short pieces."""
    joined = _welded(pieces)
    is_dense = len(joined) > MAX_VERTICES
    if mirror:
        joined = _whole_wall(joined, _mirror_axis(_outline(joined)))
    elif _suspected_axis(_outline(joined)) == 0:
        warn(_MAY_BE_HALF.format(0))
    if not is_dense:
        return _exact(joined)
    # A line is given by its ends, and a curve by as many points as the lines round it would have.
    length = np.array([abs(piece.at(0.5, 1)) for piece in joined])
    counts = np.ceil(length / np.median(length)).clip(4, 1000)
    counts[[isinstance(piece, Line) for piece in joined]] = 1
    return fit_section(pairs(np.concatenate([p.at(np.arange(n) / n) for p, n in zip(joined, counts, strict=True)])))


def _sides(z: np.ndarray, sweeps: np.ndarray) -> list[Piece]:
    ends = zip(z.tolist(), np.roll(z, -1).tolist(), sweeps.tolist(), strict=True)
    pieces = [arc_between(start, end, sweep) for start, end, sweep in ends if start != end]
    if len(pieces) < 2:
        raise ValueError("a section needs at least 2 distinct vertices and an arc")
    return pieces


def _outline(pieces: list[Piece]) -> np.ndarray:
    """The ends of the lines, and points along the curves, without the noise of their last digits."""
    steps = [np.zeros(1) if isinstance(piece, Line) else np.arange(16) / 16 for piece in pieces]
    return np.concatenate([piece.at(t) for piece, t in zip(pieces, steps, strict=True)]).round(9)


def _exact(pieces: list[Piece]) -> Section:
    if all(isinstance(piece, Line) for piece in pieces):
        return Polygon(pairs(np.array([piece.at(0.0) for piece in pieces])))
    return Outline(pieces)


def _welded(pieces: list[Piece]) -> list[Piece]:
    """The pieces with their ends moved to meet exactly, and with lines and arcs that continue made one."""
    merged: list[Piece] = []
    for piece in pieces:
        if merged and (both := _continued(merged[-1], piece)):
            merged[-1] = both
        else:
            merged.append(piece)
    if len(merged) > 1 and (both := _continued(merged[-1], merged[0])):
        merged = [both, *merged[1:-1]]
    # A line gives way to a curve.
    starts = [
        complex(before.at(1.0) if isinstance(after, Line) else after.at(0.0))
        for before, after in zip(merged[-1:] + merged[:-1], merged, strict=True)
    ]
    return list(map(_between, merged, starts, starts[1:] + starts[:1]))


def _continued(a: Piece, b: Piece) -> Piece | None:
    if isinstance(a, Line) and isinstance(b, Line):
        return Line(a.start, b.end) if abs(np.angle(b.at(0.0, 1) / a.at(0.0, 1))) < 1e-7 else None
    if isinstance(a, Arc) and isinstance(b, Arc):
        longer = replace(a, stop=a.stop + math.copysign(b.stop - b.start, a.stop - a.start))
        t = np.linspace(0, 1, 5)
        if abs(replace(longer, start=a.stop).at(t) - b.at(t)).max() < 1e-7 * abs(a.u):
            return longer
    return None


def _between(piece: Piece, start: complex, end: complex) -> Piece:
    """The piece, with its ends moved slightly to `start` and `end`."""
    if isinstance(piece, Line):
        return Line(start, end)
    first, last = piece.at([0, 1])
    if isinstance(piece, Arc):
        if start == end:
            return replace(piece, stop=piece.start + math.copysign(2 * math.pi, piece.stop - piece.start))
        factor = complex((end - start) / (last - first))
        centre = complex(start + factor * (piece.centre - first))
        return replace(piece, centre=centre, u=factor * piece.u, v=factor * piece.v)
    assert isinstance(piece, Spline)
    knots, control, degree = piece.spline.tck
    # Control points at these means of the knots reproduce a function that is linear in t.
    t = np.convolve(knots[1:-1], np.ones(degree) / degree, "valid")
    t = (t - knots[degree]) / (knots[-degree - 1] - knots[degree])
    return Spline(BSpline(knots, control[: len(t)] + (start - first) * (1 - t) + (end - last) * t, degree))


def _warn_if_half(profile: Profile, outline: np.ndarray) -> None:
    if (axis := _suspected_axis(outline, profile.notes)) is not None:
        warn(_MAY_BE_HALF.format(axis))
    elif _is_open_on_axis(profile.points) and (profile.sweeps is None or not profile.sweeps[-1]):
        warn(f"{_MAY_BE_HALF.format(0)}, and if not, repeat the first point at the end")


def _bare_edges(z: np.ndarray) -> list[float]:
    """The x of the left edge and the right, if the points reach their top there and have none midway up."""
    width, height = np.ptp(z.real), np.ptp(z.imag)
    level = (z.imag - z.imag.min()) / height
    edges = []
    for edge in z.real.min(), z.real.max():
        near = level[abs(z.real - edge) <= _ON_AXIS * width]
        if near.max() >= 1 - _ON_AXIS and not ((near > 0.3) & (near < 0.7)).any():
            edges.append(0.0 if abs(edge) <= _ON_AXIS * width and len(z) > MAX_VERTICES else float(edge))
    return edges


def _has_crown_at(z: np.ndarray, edge: float) -> bool:
    far = abs(z.real - edge) > (1 - _ON_AXIS) * np.ptp(z.real)
    return bool(z.imag[far].max() < z.imag.max() - _ROOF_FALL * np.ptp(z.imag))


def _suspected_axis(z: np.ndarray, notes: str = "") -> float | None:
    """The x of the centre line, if the points look like half a section or the notes say that they are."""
    if not (np.ptp(z.real) and np.ptp(z.imag)):
        return None
    is_stepped = abs(np.sin(2 * np.angle(sides(z)))).max() < 1e-6  # level and upright sides make no crown
    for edge in sorted(_bare_edges(z), key=abs):
        if edge == 0 and _SAYS_HALF.search(notes):
            return edge
        lowest = z.imag[abs(z.real - edge) <= _ON_AXIS * np.ptp(z.real)].min()
        reaches_floor = lowest < z.imag.min() + 0.3 * np.ptp(z.imag)
        if len(np.unique(z)) > 3 and not is_stepped and _has_crown_at(z, edge) and (edge == 0 or reaches_floor):
            return edge
    return None


def _is_open_on_axis(z: np.ndarray) -> bool:
    """Whether a list runs from x = 0 round one side and back to x = 0, from floor to roof or from roof to floor."""
    is_on_axis = abs(z.real) <= _ON_AXIS * np.ptp(z.real)
    is_one_sided = is_on_axis[[z.real.argmin(), z.real.argmax()]].any()
    spans_height = abs(z[-1].imag - z[0].imag) > 0.7 * np.ptp(z.imag)
    is_usual_box = len(z) <= 4 and z[0] == 0 and z.real.min() == z.imag.min() == 0  # as most people list a whole one
    return bool(is_on_axis[[0, -1]].all() and is_one_sided and spans_height and not is_usual_box)


def _mirror_axis(z: np.ndarray) -> float:
    """The x of the centre line of points that are known to be half a section."""
    width = np.ptp(z.real)
    edges = _bare_edges(z) if width and np.ptp(z.imag) else []
    edges += [0.0] * bool(min(abs(z.real.min()), abs(z.real.max())) <= 1e-9 * width)
    if not edges:
        raise ValueError("mirror is for half a section, but these points do not end on an upright centre line")
    # Of a box's two edges, take the one at zero, or else the one where the list ends.
    return min(edges, key=lambda x: (x != 0, not _has_crown_at(z, x), abs(z.real[[0, -1]] - x).sum()))


def _closed_on_axis(z: np.ndarray, axis: float) -> np.ndarray:
    """The vertices of a half, with one more under its crown if its floor stops short of the centre line."""
    on_axis = abs(z.real - axis) <= _ON_AXIS * np.ptp(z.real)
    if z.imag[on_axis].min() < z.imag.min() + 0.5 * np.ptp(z.imag):
        return z
    return np.append(z, complex(axis, z.imag[[0, -1]].min()))


def _whole_wall(half: list[Piece], axis: float) -> list[Piece]:
    """The wall that a closed half and its image form, without their common side on the axis."""
    size = np.ptp([piece.at(0.5).imag for piece in half]) + np.ptp([piece.at(0.5).real for piece in half])
    on_axis = [isinstance(piece, Line) and abs(piece.at([0, 1]).real - axis).max() < 1e-3 * size for piece in half]
    starts = [i for i in range(len(half)) if on_axis[i - 1] and not on_axis[i]]
    if len(starts) != 1:
        raise ValueError(f"mirror is for half a section, but this one has no one side on the line x = {axis:g} m")
    order = np.roll(np.arange(len(half)), -starts[0])
    chain = [half[i] for i in order if not on_axis[i]]
    return _welded(chain + [mirrored(piece, axis).reversed() for piece in chain[::-1]])

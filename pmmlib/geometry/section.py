"""The one representation of every cross-section: a closed chain of smooth pieces.

A `Section` is what users see. Its `Boundary` is the same wall as the numerical methods see it: points, a quadrature
rule and a polyline. The area and the centroid are integrals along the wall, by the divergence theorem.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .pieces import Line, Piece
from .planar import find_crossing, gauss, inside, nearest_on_chain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_PIECES = 200
"""The most pieces, or polygon vertices, that a section may have."""

CLEARLY_REENTRANT = np.pi + 0.01
"""The angle from which a corner points into the section. A fitted wall's tangent joints differ from π by less."""

_GOLDEN_RATIO = 0.6180339887

# What counts as a floor. These are conventions; a list of walls says exactly which piece is of what.
_LEVEL_LINE, _LEVEL_CURVE = 0.985, 0.85  # cosines of the steepest slope: 10°, and 32° at the ends of a curved invert
_NARROWEST_FLOOR = 0.25  # of the section's width
_HIGHEST_FLOOR = 0.25  # of its height, above the bottom of a drain
_UNEVEN = 0.005  # of its height; what stands higher on the floor, such as a rail, is wall


class WallPoints(NamedTuple):
    """Points on the wall, as arrays of equal length.

    Attributes:
        point: x + jy in metres.
        normal: Unit vector out of the section, as a complex number.
        curvature: In 1/m, positive on a hollow circle.
        weight: The length of wall in metres that each point stands for.
        piece: Index of the piece that each point lies on.
    """

    point: np.ndarray
    normal: np.ndarray
    curvature: np.ndarray
    weight: np.ndarray
    piece: np.ndarray


@dataclass(frozen=True, eq=False)
class Boundary:
    """Closed chains of smooth pieces, the *loops*. `boundary_of` gives that of a section.

    The first loop is the outer wall. Each body adds one more, which starts at its index among `breaks`.
    """

    pieces: tuple[Piece, ...]
    breaks: tuple[int, ...] = ()

    @cached_property
    def loops(self) -> list[range]:
        """The indices of each loop's pieces."""
        return [range(*ends) for ends in pairwise((0, *self.breaks, len(self.pieces)))]

    @cached_property
    def joints(self) -> dict[tuple[int, int], Corner]:
        """The corners, by the indices of the pieces before and after them. A smooth closed curve has none."""
        found = {}
        for loop in self.loops:
            for before, after in pairwise((loop[-1], *loop)):
                arriving, leaving = complex(self.pieces[before].at(1.0, 1)), complex(self.pieces[after].at(0.0, 1))
                turn = float(np.angle(leaving / arriving))
                outward = complex(-1j * arriving / abs(arriving) * np.exp(0.5j * turn))
                if len(loop) > 1 or abs(turn) >= 1e-7:
                    found[before, after] = Corner(complex(self.pieces[after].at(0.0)), np.pi - turn, outward)
        return found

    @cached_property
    def smooth_loops(self) -> set[int]:
        """The indices of the pieces that are closed curves with no corner."""
        return set(range(len(self.pieces))) - {after for _, after in self.joints}

    @cached_property
    def quadrature(self) -> WallPoints:
        """A quadrature of the wall that is accurate for its geometry."""
        return self.points(
            (i, *gauss(np.linspace(0, 1, piece.resolution // 4 + 1), 8)) for i, piece in enumerate(self.pieces)
        )

    def points(self, rules: Iterable[tuple[int, np.ndarray, np.ndarray]]) -> WallPoints:
        """Points from (index of a piece, parameters t, weights in t)."""
        parts = []
        for i, t, weight in rules:
            piece = self.pieces[i]
            velocity = piece.at(t, 1)
            speed = abs(velocity)
            curvature = (piece.at(t, 2) / velocity).imag / speed
            parts.append((piece.at(t), -1j * velocity / speed, curvature, weight * speed, np.full(len(t), i)))
        return WallPoints(*map(np.concatenate, zip(*parts, strict=True)))

    def trace(self, refinement: int, loop: int = 0) -> np.ndarray:
        """An open chain of points round a loop, `refinement` times finer than each curve's resolution."""
        pieces = [self.pieces[i] for i in self.loops[loop]]
        steps = [1 if isinstance(piece, Line) else refinement * piece.resolution for piece in pieces]
        return np.concatenate([p.at(np.arange(n) / n) for p, n in zip(pieces, steps, strict=True)])

    @cached_property
    def polylines(self) -> list[np.ndarray]:
        """Points round each loop, close enough to draw it and to tell inside from outside."""
        return [self.trace(4, loop) for loop in range(len(self.loops))]

    @property
    def polyline(self) -> np.ndarray:
        """Those of the outer wall."""
        return self.polylines[0]

    @cached_property
    def fine_polylines(self) -> list[np.ndarray]:
        """Likewise, for points that are very near the wall."""
        return [self.trace(128, loop) for loop in range(len(self.loops))]

    def depth(self, points: np.ndarray) -> np.ndarray:
        """The distance from each point to the nearest polyline: positive behind the wall, and negative in the guide."""
        enclosed = sum(inside(chain, points) for chain in self.polylines) == 1
        return np.where(enclosed, -1, 1) * np.min([nearest_on_chain(chain, points) for chain in self.polylines], axis=0)


class Corner(NamedTuple):
    """A place where two pieces meet.

    Attributes:
        point: x + jy in metres.
        angle: Inside the section, in radians: below π if convex, above π if re-entrant.
        outward: Unit vector along the bisector that leaves the section.
    """

    point: complex
    angle: float
    outward: complex


class Section:
    """Base of all cross-sections. Lengths are in metres, and y points up."""

    columns: Mapping[str, str] = MappingProxyType({})
    """If it was read from a table, the column and the unit that gave each coordinate."""

    @property
    def pieces(self) -> tuple[Piece, ...]:
        """The smooth pieces of the wall, anticlockwise."""
        raise NotImplementedError

    @property
    def _sides(self) -> tuple[Piece, ...]:
        """The pieces as the user gave them, in either direction."""
        return self.pieces

    @cached_property
    def _boundary(self) -> Boundary:
        return Boundary(self.pieces)

    @cached_property
    def perimeter(self) -> float:
        """Length of the wall in m."""
        return float(self._boundary.quadrature.weight.sum())

    @cached_property
    def area(self) -> float:
        """Area in m²."""
        rule = self._boundary.quadrature
        return float(((rule.point - rule.point[0]) / rule.normal).real @ rule.weight / 2)

    @cached_property
    def centroid(self) -> tuple[float, float]:
        """(x, y) of the centre of area in m."""
        rule = self._boundary.quadrature
        origin = rule.point[0]
        centre = origin + (abs(rule.point - origin) ** 2 * rule.normal) @ rule.weight / (2 * self.area)
        return float(centre.real), float(centre.imag)

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """(least x, least y, greatest x, greatest y) in m."""
        z = self._boundary.trace(16)
        return float(z.real.min()), float(z.imag.min()), float(z.real.max()), float(z.imag.max())

    @cached_property
    def corners(self) -> tuple[Corner, ...]:
        """Where each piece starts; none for a wall that is one smooth closed curve."""
        return tuple(self._boundary.joints.values())

    @cached_property
    def floor_pieces(self) -> tuple[int, ...]:
        """Indices of the pieces that form the floor.

        That is the lowest edge that is straight or nearly level, with the level ones that continue it. If they are
        too narrow to be more than a drain, the next level above is taken too. So is all that lies below the floor.
        """
        rule, (left, bottom, right, top) = self._boundary.quadrature, self.bounds
        traces = [piece.at(np.linspace(0, 1, 9)) for piece in self.pieces]
        middle, highest = np.array([(z[4].imag, z.imag.max()) for z in traces]).T
        widths = np.array([np.ptp(z.real) for z in traces])
        downward = np.array([-rule.normal[rule.piece == i].imag.max() for i in range(len(traces))])
        straight = np.array([isinstance(piece, Line) for piece in self.pieces])
        level = downward > np.where(straight, _LEVEL_LINE, _LEVEL_CURVE)
        low_and_level = level & (middle < bottom + _HIGHEST_FLOOR * (top - bottom))

        floor, choices = np.zeros(len(traces), bool), level | (straight & (downward > 1e-6))
        while choices.any() and widths[floor].sum() < _NARROWEST_FLOOR * (right - left):
            floor |= choices & (middle < middle[choices].min() + 1e-9 * self.perimeter)
            while (adjoining := level & ~floor & (np.roll(floor, 1) | np.roll(floor, -1))).any():
                floor |= adjoining
            choices = low_and_level & ~floor
        surface = highest[floor & level & straight].max(initial=-np.inf) + _UNEVEN * (top - bottom)
        return tuple(np.flatnonzero(floor | (highest < surface)).tolist())

    def outline(self) -> np.ndarray:
        """Points (x, y) round the wall for drawing, shaped (n, 2); the last repeats the first."""
        z = np.append(self._boundary.polyline, self._boundary.polyline[0])
        return np.column_stack([z.real, z.imag])

    def wall_points(self, count: int) -> WallPoints:
        """`count` points equally spaced in arc length, anticlockwise from the start of the first piece."""
        step = self.perimeter / count
        distance, rules = step * np.arange(count), []
        slack = 1e-12 * self.perimeter  # a point on a corner belongs to the later piece, however it is rounded
        for i, piece in enumerate(self.pieces):
            length = self._boundary.quadrature.weight[self._boundary.quadrature.piece == i].sum()
            on_piece = (distance >= -slack) & (distance - length < -slack)
            t = _parameters_at(piece, np.maximum(distance[on_piece], 0))
            rules.append((i, t, step / abs(piece.at(t, 1))))
            distance = distance - length
        return self._boundary.points(rules)

    def contains(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """Whether each point (x, y) lies inside the section or on its wall."""
        z = np.asarray(x, float) + 1j * np.asarray(y, float)
        flat = z.ravel()
        result = np.ones(len(flat), bool)
        for loop, chain in enumerate(self._boundary.polylines):
            length = abs(chain - np.roll(chain, 1)).sum()
            within = inside(chain, flat) != bool(loop)
            # Between a curve and its chords the chain is wrong, so look closely at the points near it.
            if len(near := np.flatnonzero(nearest_on_chain(chain, flat) < 1e-4 * length)):
                fine = self._boundary.fine_polylines[loop]
                on_wall = nearest_on_chain(fine, flat[near]) < 1e-7 * length
                within[near] = on_wall | (inside(fine, flat[near]) != bool(loop))
            result &= within
        return result.reshape(z.shape)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the section, on `ax` if given."""
        from .._util.plotting import plot_section

        return plot_section(self, ax)

    def _repr_svg_(self) -> str:
        left, bottom, right, top = self.bounds
        scale = 160 / max(right - left, top - bottom)
        path = " ".join(f"{10 + (x - left) * scale:.1f},{10 + (top - y) * scale:.1f}" for x, y in self.outline())
        height = (top - bottom) * scale + 40
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="220" height="{height:.0f}" role="img">'
            f'<polygon points="{path}" fill="#0072b2" fill-opacity="0.15" stroke="#3b8fc4" stroke-width="2"/>'
            f'<text x="10" y="{height - 8:.0f}" font-size="13" font-family="sans-serif" fill="#808080">'
            f"{right - left:.3g} m wide, {top - bottom:.3g} m high</text></svg>"
        )


def boundary_of(section: Section) -> Boundary:
    """The wall of `section`, for the library's numerical methods."""
    return section._boundary


def sides_of(section: Section) -> tuple[Piece, ...]:
    """The pieces that a list of walls refers to."""
    return section._sides


def interior_points(section: Section, count: int) -> np.ndarray:
    """About `count` points x + jy, evenly spread over the section but on no grid that a mode could alias."""
    left, bottom, right, top = section.bounds
    n = np.arange(round(count * (right - left) * (top - bottom) / section.area))
    x = left + (right - left) * (n + 0.5) / len(n)
    y = bottom + (top - bottom) * ((0.5 + n * _GOLDEN_RATIO) % 1)
    return (x + 1j * y)[section.contains(x, y)]


def is_convex(section: Section) -> bool:
    """Whether the wall nowhere curves or turns into the section."""
    curves_outwards = boundary_of(section).quadrature.curvature.min() >= 0
    return curves_outwards and all(corner.angle < np.pi + 1e-9 for corner in section.corners)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Outline(Section):
    """A section made of any smooth pieces, joined end to end in either direction round the wall."""

    _pieces: tuple[Piece, ...]
    _given: tuple[Piece, ...]

    def __init__(self, pieces: Iterable[Piece]) -> None:
        self._adopt(tuple(pieces), "pieces")

    def _adopt(self, pieces: tuple[Piece, ...], name: str) -> None:
        """Take `pieces` as the wall, if they bound an area; errors blame the argument `name`."""
        if not 0 < len(pieces) <= MAX_PIECES:
            raise ValueError(f"{name}: a section has 1 to {MAX_PIECES} pieces, not {len(pieces)}")
        object.__setattr__(self, "_pieces", pieces)
        object.__setattr__(self, "_given", pieces)
        chain = Boundary(pieces).trace(1)
        if not np.isfinite(chain).all():
            raise ValueError(f"{name} must be finite, but hold a NaN or an infinity")
        z = chain - chain[0]
        size = abs(z).max()
        for before, after in zip(pieces[-1:] + pieces[:-1], pieces, strict=True):
            end = complex(before.at(1.0))
            if (gap := abs(end - after.at(0.0))) > 1e-7 * size:
                raise ValueError(f"{name} leave a gap of {gap:.3g} m at ({end.real:g}, {end.imag:g})")
            if abs(after.at(0.5) - after.at(0.0)) <= 1e-12 * size:
                raise ValueError(f"{name} hold a piece of no length at ({end.real:g}, {end.imag:g})")
        if abs((z / z[abs(z).argmax()]).imag).max() < 1e-9:
            raise ValueError(f"{name} enclose no area: they lie on one line")
        if (where := find_crossing(chain)) is not None:
            raise ValueError(
                f"{name} give a wall that crosses itself, or touches itself, near ({where.real:g}, {where.imag:g})"
            )
        if (z.conj() * np.roll(z, -1)).imag.sum() < 0:
            object.__setattr__(self, "_pieces", tuple(piece.reversed() for piece in pieces[::-1]))

    @property
    def pieces(self) -> tuple[Piece, ...]:
        return self._pieces

    @property
    def _sides(self) -> tuple[Piece, ...]:
        return self._given

    def __eq__(self, other: object) -> bool:
        """Outlines are equal if their walls are, whether they came from a function, a scan or a file."""
        return isinstance(other, Outline) and self._pieces == other._pieces

    def __hash__(self) -> int:
        return hash(self._pieces)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self.pieces)} pieces, {self.area:.4g} m^2>"


def _parameters_at(piece: Piece, distance: np.ndarray) -> np.ndarray:
    """Parameters t at which the arc length along `piece` equals `distance`, by Newton's method."""
    edges = np.linspace(0, 1, piece.resolution + 1)
    t, weight = gauss(edges, 8)
    reached = np.append(0, np.cumsum((abs(piece.at(t, 1)) * weight).reshape(-1, 8).sum(axis=1)))
    t = np.interp(distance, reached, edges)
    panel = np.minimum((t * piece.resolution).astype(int), piece.resolution - 1)
    node, weight = gauss(np.array([0.0, 1.0]), 8)
    for _ in range(4):
        span = t - edges[panel]
        length = reached[panel] + span * (abs(piece.at(edges[panel, None] + span[:, None] * node, 1)) @ weight)
        t = t - (length - distance) / abs(piece.at(t, 1))
    return t

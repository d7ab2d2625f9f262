"""The named cross-sections."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._checks import finite_array, positive
from .pieces import Arc, Line, Piece
from .polar import polar_pieces
from .section import MAX_PIECES, Outline, Section


@dataclass(frozen=True)
class _Shape(Section):
    """A section given by a few lengths, with its bounding box centred on the origin."""

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, positive(field.name, getattr(self, field.name)))


@dataclass(frozen=True)
class Circle(_Shape):
    """A circle of `radius` metres about the origin."""

    radius: float

    @cached_property
    def pieces(self) -> tuple[Piece, ...]:
        return (Arc(0, self.radius, 1j * self.radius, 0, 2 * math.pi),)


@dataclass(frozen=True)
class Ellipse(_Shape):
    """An ellipse about the origin, with semi-axes `a` along x and `b` along y, in metres."""

    a: float
    b: float

    @cached_property
    def pieces(self) -> tuple[Piece, ...]:
        return (Arc(0, self.a, 1j * self.b, 0, 2 * math.pi),)


@dataclass(frozen=True)
class Rectangle(_Shape):
    """A rectangle about the origin, `width` by `height` metres."""

    width: float
    height: float

    @cached_property
    def pieces(self) -> tuple[Piece, ...]:
        corner = complex(self.width, self.height) / 2
        return _lines([-corner, corner.conjugate(), corner, -corner.conjugate(), -corner])


@dataclass(frozen=True)
class Arch(_Shape):
    """Vertical walls, a flat floor and a semicircular roof; `height` is floor to crown, in metres.

    The bounding box is centred on the origin.
    """

    width: float
    height: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.height < self.width / 2:
            raise ValueError(
                f"height ({self.height:g} m) must be at least half the width ({self.width:g} m), "
                "or the semicircular roof of the arch does not fit"
            )

    @cached_property
    def pieces(self) -> tuple[Piece, ...]:
        r, floor = self.width / 2, -0.5j * self.height
        spring = 1j * (self.height / 2 - r)
        roof = Arc(spring, r, 1j * r, 0, math.pi)
        if abs(spring - floor) < 1e-9 * r:
            return (Line(spring - r, spring + r), roof)
        return (*_lines([floor - r, floor + r, spring + r]), roof, Line(spring - r, floor - r))


@dataclass(frozen=True)
class Horseshoe(_Shape):
    """A circle of `radius` cut by a flat floor; `height` is floor to crown, in metres.

    The bounding box is centred on the origin.
    """

    radius: float
    height: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.height >= 2 * self.radius:
            raise ValueError(
                f"height ({self.height:g} m) must be less than twice the radius ({self.radius:g} m), "
                "or the floor of the horseshoe misses its circle"
            )

    @cached_property
    def pieces(self) -> tuple[Piece, ...]:
        r = self.radius
        start = math.asin(1 - self.height / r)
        roof = Arc(1j * (self.height / 2 - r), r, 1j * r, start, math.pi - start)
        foot = complex(r * math.cos(start), -self.height / 2)
        return (Line(-foot.conjugate(), foot), roof)


class Polar(Outline):
    """The section inside ρ = function(φ), about the origin.

    Args:
        function: Takes an array of angles from 0 to 2π and returns radii in metres. It must be continuous
            and periodic. Kinks are found, and become corners.
    """

    def __init__(self, function: Callable[[np.ndarray], ArrayLike]) -> None:
        self._adopt(polar_pieces(function), "the radii of function")


class Polygon(Outline):
    """The section with straight walls between `vertices`.

    Args:
        vertices: Up to 200 corners (x, y) in metres, in either direction. Repeated and collinear
            vertices are dropped.
    """

    def __init__(self, vertices: ArrayLike) -> None:
        xy = finite_array("vertices", vertices)
        if xy.ndim != 2 or xy.shape[1] != 2 or len(xy) < 3:
            raise ValueError(f"vertices must be three or more pairs (x, y), not an array of shape {xy.shape}")
        z = xy[:, 0] + 1j * xy[:, 1]
        slack = 1e-10 * abs(z - z[0]).max() + 4 * np.spacing(abs(z).max())
        z = z[abs(z - np.roll(z, 1)) > slack]
        arriving, leaving = z - np.roll(z, 1), np.roll(z, -1) - z
        turn = leaving * arriving.conj()
        z = z[(abs(turn.imag) > slack * abs(arriving + leaving)) | (turn.real < 0)]
        if len(z) < 3:
            raise ValueError("vertices enclose no area: they lie on one line")
        if len(z) > MAX_PIECES:
            raise ValueError(
                f"vertices hold {len(z)} corners, above the limit of {MAX_PIECES}; "
                "read_section fits smooth walls to a dense list of points"
            )
        self._adopt(_lines([*z.tolist(), complex(z[0])]), "vertices")

    @property
    def vertices(self) -> np.ndarray:
        """The corners (x, y) in metres, anticlockwise, shaped (n, 2)."""
        return self.outline()[:-1]

    def __repr__(self) -> str:
        return f"Polygon({self.vertices.tolist()})"


def _lines(points: list[complex]) -> tuple[Piece, ...]:
    return tuple(map(Line, points[:-1], points[1:]))

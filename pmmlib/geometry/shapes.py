"""The named cross-sections, from a circle to the section inside any curve ρ(φ)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline, make_interp_spline

from .._util.checks import finite_array, positive
from .pieces import Arc, FourierCurve, Line, Piece, Spline
from .section import MAX_PIECES, Outline, Section

Radius = Callable[[np.ndarray], np.ndarray]
_TURN = 2 * np.pi
_FITTED = 1e-9  # of the radius; a kink is placed no better than this
_GRID = 8192  # angles at which a radius is sampled
_MOST_DRIFT = 100  # times the rounding of a polygon's vertices: how far one that is dropped may lie from its edge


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
        self._adopt(_polar_pieces(function), "the radii of function")


class Polygon(Outline):
    """The section with straight walls between `vertices`.

    Args:
        vertices: Up to 200 corners (x, y) in metres, in either direction. Repeated and collinear
            vertices are dropped.
    """

    _given_vertices: np.ndarray

    def __init__(self, vertices: ArrayLike) -> None:
        xy = finite_array("vertices", vertices)
        if xy.ndim != 2 or xy.shape[1] != 2 or len(xy) < 3:
            raise ValueError(f"vertices must be three or more pairs (x, y), not an array of shape {xy.shape}")
        z = xy[:, 0] + 1j * xy[:, 1]
        slack = 1e-10 * abs(z - z[0]).max() + 4 * np.spacing(abs(z).max())
        z = z[abs(z - np.roll(z, 1)) > slack]
        arriving, leaving = z - np.roll(z, 1), np.roll(z, -1) - z
        turn = leaving * arriving.conj()
        turns = (abs(turn.imag) > slack * abs(arriving + leaving)) | (turn.real < 0)
        z = _needed_vertices(z, np.flatnonzero(turns).tolist(), _MOST_DRIFT * slack)
        if len(z) < 3:
            raise ValueError("vertices enclose no area: they lie on one line")
        if len(z) > MAX_PIECES:
            raise ValueError(
                f"vertices hold at least {len(z)} corners, above the limit of {MAX_PIECES}; "
                "read_section fits smooth walls to a dense list of points"
            )
        self._adopt(_lines([*z.tolist(), complex(z[0])]), "vertices")
        object.__setattr__(self, "_given_vertices", xy @ [1, 1j])

    @cached_property
    def _sides(self) -> tuple[Piece, ...]:
        return _lines([*self._given_vertices.tolist(), complex(self._given_vertices[0])])

    @property
    def vertices(self) -> np.ndarray:
        """The corners (x, y) in metres, anticlockwise, shaped (n, 2)."""
        return self.outline()[:-1]

    def __repr__(self) -> str:
        return f"Polygon({self.vertices.tolist()})"


def _needed_vertices(z: np.ndarray, corners: list[int], tolerance: float) -> np.ndarray:
    """The vertices with the indices `corners`, and more until the rest lie within `tolerance` of the edges.

    A dense curve hardly turns at any one vertex. So each edge is split at the vertex that lies farthest from it,
    as in Douglas and Peucker's method. That stops once there are too many for a section.
    """
    if len(z) < 3:
        return z
    kept = corners or [int(abs(z - z[0]).argmax())]
    twice = np.tile(z, 2)
    edges = list(pairwise([*kept, kept[0] + len(z)]))
    while edges and len(kept) <= MAX_PIECES:
        start, stop = edges.pop(0)
        run = twice[start : stop + 1] - twice[start]
        distance = abs((run / run[-1]).imag * run[-1]) if run[-1] else abs(run)
        if distance.max() > tolerance:
            farthest = start + int(distance.argmax())
            kept = [*kept, farthest % len(z)]
            edges += [(start, farthest), (farthest, stop)]
    return z[sorted(kept)]


def _lines(points: list[complex]) -> tuple[Piece, ...]:
    return tuple(map(Line, points[:-1], points[1:]))


# From the function of a `Polar` to smooth pieces that no longer need it.


def _polar_pieces(function: Callable[[np.ndarray], ArrayLike]) -> tuple[Piece, ...]:
    """One Fourier series if ρ is smooth, or else a piece between each two kinks."""
    if not callable(function):
        raise ValueError(f"function must be a function of the angle, not {function!r}")

    radius = partial(_radii, function)
    phi = _TURN * np.arange(_GRID + 1) / _GRID
    rho = radius(phi)
    if abs(rho[-1] - rho[0]) > 1e-8 * rho.max():
        raise ValueError(f"function must be periodic, but its radius is {rho[0]:g} at 0 and {rho[-1]:g} at 2*pi")
    series = np.fft.fft(rho[:-1]) / _GRID
    orders = np.fft.fftfreq(_GRID, 1 / _GRID)
    kept = abs(series) > 1e-14 * rho.max()
    if abs(orders[kept]).max() <= 512:
        return (FourierCurve(orders[kept] + 1, series[kept]),)
    kinks = _kinks(radius, rho.max())
    if not kinks:
        return (_piece(radius, 0, _TURN, closed=True),)
    return tuple(_piece(radius, a, b) for a, b in pairwise([*kinks, kinks[0] + _TURN]))


def _radii(function: Callable[[np.ndarray], ArrayLike], phi: np.ndarray) -> np.ndarray:
    phi = np.where(phi == _TURN, phi, phi % _TURN)
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(function(phi))
        rho = np.broadcast_to(values, phi.shape).astype(float, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise ValueError(f"function must take an array of angles and return a real radius for each: {error}") from error
    if len(bad := np.flatnonzero(~(np.isfinite(rho) & (rho > 0)))):
        raise ValueError(
            f"function must return a positive, finite radius, but gives {rho[bad[0]]:g} at phi = {phi[bad[0]]:.4g}"
        )
    return rho


def _kinks(radius: Radius, size: float) -> list[float]:
    """Angles at which the slope of ρ jumps, by bisecting every interval that a polynomial does not fit."""
    node = chebyshev.chebpts2(13)
    tail = np.linalg.inv(chebyshev.chebvander(node, 12))[-3:]
    width = _TURN / 64
    start = 0.01 + width * np.arange(64)
    while width > 1e-7:
        # The intervals overlap, so that no kink hides on the border between two.
        rho = radius((start[:, None] + width * (0.5 + 0.6 * node)).ravel()).reshape(-1, 13)
        start = start[abs(rho @ tail.T).max(axis=1) > 1e-6 * size * width]
        if len(start) > 4 * MAX_PIECES:
            raise ValueError(f"function is too rough: it has more than {MAX_PIECES} kinks, or noise")
        if not len(start):
            return []
        width /= 2
        start = np.sort(np.concatenate([start, start + width]))
    kinks = []
    for near in start[np.diff(start, prepend=-1) > 1e-5]:
        # The kink is where the tangents from its two sides meet.
        step = 1e-6
        a, b, c, d = radius(near + step * np.array([-2, -1, 1, 2]))
        if abs(c - b) > 1e-3 * size:
            raise ValueError(f"function must be continuous, but jumps at phi = {near % _TURN:.4g}; use a Polygon")
        if abs((b - a) - (d - c)) > 1e-4 * size * step:
            near += step * np.clip((2 * c - d - 2 * b + a) / ((b - a) - (d - c)), -1, 1)
        kinks.append(float(near))
    return kinks


def _piece(radius: Radius, start: float, stop: float, closed: bool = False) -> Piece:
    """A line if that fits, and otherwise the spline with the fewest knots that does."""
    phi = np.linspace(start, stop, _GRID // 4 + 1 if closed else 257)
    z = radius(phi) * np.exp(1j * phi)
    if closed:
        z[-1] = z[0]
    elif abs(z[-1] - z[0]) > 0 and abs(((z - z[0]) / (z[-1] - z[0])).imag).max() < 1e-9:
        return Line(complex(z[0]), complex(z[-1]))
    # A periodic fit would drop the imaginary part of complex values, so x and y are fitted as two real columns.
    xy = np.column_stack([z.real, z.imag])
    for step in 32, 16, 8, 4, 2, 1:
        fit = make_interp_spline(phi[::step], xy[::step], k=5, bc_type="periodic" if closed else None)
        if abs(fit(phi) - xy).max() < _FITTED * abs(z).max():
            break
    return Spline(BSpline(fit.t, fit.c @ [1, 1j], fit.k))

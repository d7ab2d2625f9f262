"""Smooth pieces of wall, and how to move and mirror them. A point is the complex number x + jy, in metres."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline


class Piece(ABC):
    """A smooth curve z(t), with t from 0 to 1."""

    @abstractmethod
    def at(self, t: ArrayLike, derivative: int = 0) -> np.ndarray:
        """z(t), or its first or second derivative."""

    @abstractmethod
    def reversed(self) -> "Piece":
        """The same curve, run the other way."""

    @property
    @abstractmethod
    def resolution(self) -> int:
        """A number of equal steps in t that shows the whole shape; a multiple of 4."""

    def curvature(self, t: ArrayLike) -> np.ndarray:
        """Curvature in 1/m, positive where the piece turns left."""
        velocity = self.at(t, 1)
        return (self.at(t, 2) / velocity).imag / abs(velocity)


@dataclass(frozen=True)
class Line(Piece):
    """The straight line from `start` to `end`."""

    start: complex
    end: complex

    def at(self, t: ArrayLike, derivative: int = 0) -> np.ndarray:
        if derivative:
            return np.full(np.shape(t), (self.end - self.start) * (derivative == 1), complex)
        return complex(self.start) + (self.end - self.start) * np.asarray(t)

    def reversed(self) -> "Line":
        return Line(self.end, self.start)

    @property
    def resolution(self) -> int:
        return 4


@dataclass(frozen=True)
class Arc(Piece):
    """The arc centre + u·cos θ + v·sin θ, with θ from `start` to `stop` in radians.

    It is circular for u = r and v = j·r, and elliptical otherwise.
    """

    centre: complex
    u: complex
    v: complex
    start: float
    stop: float

    def at(self, t: ArrayLike, derivative: int = 0) -> np.ndarray:
        span = self.stop - self.start
        angle = self.start + span * np.asarray(t) + derivative * math.pi / 2
        offset = complex(self.u) * np.cos(angle) + complex(self.v) * np.sin(angle)
        return offset * span**derivative if derivative else self.centre + offset

    def reversed(self) -> "Arc":
        return Arc(self.centre, self.u, self.v, self.stop, self.start)

    @property
    def resolution(self) -> int:
        return 4 * math.ceil(abs(self.stop - self.start) * 10)


@dataclass(frozen=True, eq=False)
class Spline(Piece):
    """A B-spline with complex coefficients over its whole base interval, of degree 3 or more."""

    spline: BSpline

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spline) and self._numbers == other._numbers

    def __hash__(self) -> int:
        return hash(self._numbers)

    @property
    def _numbers(self) -> tuple[int, tuple[float, ...], tuple[complex, ...]]:
        return self.spline.k, tuple(self.spline.t.tolist()), tuple(self.spline.c.tolist())

    @cached_property
    def _interval(self) -> tuple[float, float]:
        return self.spline.t[self.spline.k], self.spline.t[-self.spline.k - 1]

    def at(self, t: ArrayLike, derivative: int = 0) -> np.ndarray:
        first, last = self._interval
        return self.spline(first + (last - first) * np.asarray(t), derivative) * (last - first) ** derivative

    def reversed(self) -> "Spline":
        knots, degree = self.spline.t, self.spline.k
        return Spline(BSpline(-knots[::-1], self.spline.c[: len(knots) - degree - 1][::-1], degree))

    @property
    def resolution(self) -> int:
        return 4 * min(max(16, len(self.spline.c)), 512)


@dataclass(frozen=True, eq=False)
class FourierCurve(Piece):
    """The closed curve Σ coefficients·exp(2πj·orders·t)."""

    orders: np.ndarray
    coefficients: np.ndarray

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FourierCurve) and self._numbers == other._numbers

    def __hash__(self) -> int:
        return hash(self._numbers)

    @property
    def _numbers(self) -> tuple[tuple[complex, ...], ...]:
        return tuple(self.orders.tolist()), tuple(self.coefficients.tolist())

    def at(self, t: ArrayLike, derivative: int = 0) -> np.ndarray:
        rate = 2j * np.pi * self.orders
        return np.exp(np.multiply.outer(t, rate)) @ (self.coefficients * rate**derivative)

    def reversed(self) -> "FourierCurve":
        return FourierCurve(-self.orders, self.coefficients)

    @property
    def resolution(self) -> int:
        return 4 * int(np.clip(4 * abs(self.orders).max(), 32, 128))


def placed(piece: Piece, origin: complex, size: float) -> Piece:
    """The piece, magnified by `size` and moved by `origin`."""
    if isinstance(piece, FourierCurve):
        return FourierCurve(np.append(piece.orders, 0), np.append(size * piece.coefficients, origin))
    return _mapped(piece, origin, lambda z: size * z)


def mirrored(piece: Piece, axis: float) -> Piece:
    """The image of a line, an arc or a spline in the upright line x = `axis`."""
    return _mapped(piece, 2 * axis, lambda z: -z.conjugate())


def _mapped(piece: Piece, origin: complex, linear: Callable[[Any], Any]) -> Piece:
    """The piece whose points are origin + linear(z)."""
    if isinstance(piece, Line):
        return Line(origin + linear(piece.start), origin + linear(piece.end))
    if isinstance(piece, Arc):
        return replace(piece, centre=origin + linear(piece.centre), u=linear(piece.u), v=linear(piece.v))
    if isinstance(piece, Spline):
        return Spline(BSpline(piece.spline.t, origin + linear(piece.spline.c), piece.spline.k))
    raise ValueError(f"section has a piece of the class {type(piece).__name__}, which cannot be moved")


def arc_between(start: complex, end: complex, sweep: float) -> Piece:
    """The circular arc that turns left by `sweep` radians from `start` to `end`; a line if it does not turn."""
    if not sweep:
        return Line(start, end)
    spoke = (end - start) / complex(np.expm1(1j * sweep))
    return Arc(start - spoke, spoke, 1j * spoke, 0.0, sweep)

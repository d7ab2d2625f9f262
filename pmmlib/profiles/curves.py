"""Least-squares fits of lines, arcs and splines to points, by their distance from the curve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.spatial import KDTree

from ..geometry.pieces import Arc, Line, Piece, Spline
from .ordering import pairs
from .segments import PRICE, STRAY
from .tracing import Nodes

_DEGREE = 5
_MOST_SPANS = 40
_SHORTEST_SPAN = 0.03


@dataclass(frozen=True)
class Side:
    """A piece as a weighted sum of `control` points: a spline if it has `knots`, an arc if it has a `sweep`.

    The first and last control points are its ends, unless it is a `closed` spline.
    """

    control: np.ndarray
    sweep: float = 0.0
    knots: np.ndarray | None = None
    closed: bool = False

    def basis(self, t: np.ndarray, derivative: int = 0) -> np.ndarray:
        """The weight of each control point in z(t), or in its first derivative."""
        if self.knots is not None:
            return self._spline(np.eye(len(self.control)))(t, derivative)
        if self.sweep:
            w = 1j * self.sweep * np.exp(1j * self.sweep * t) if derivative else np.expm1(1j * self.sweep * t)
            w = w / np.expm1(1j * self.sweep)
        else:
            w = np.ones(len(t)) if derivative else t
        return np.column_stack([1 - derivative - w, w])

    def piece(self) -> Piece:
        if self.knots is not None:
            return Spline(self._spline(self.control))
        start, end = map(complex, self.control)
        if not self.sweep:
            return Line(start, end)
        u = (end - start) / complex(np.expm1(1j * self.sweep))
        return Arc(start - u, u, 1j * u, 0.0, self.sweep)

    def stiffness(self) -> np.ndarray:
        """Rows that keep a spline's curvature steady across gaps, and are negligible elsewhere."""
        if self.knots is None:
            return np.empty((0, 2))
        t = np.convolve(self.knots[_DEGREE:-_DEGREE], [0.5, 0.5], "valid")
        width = np.diff(self.knots[_DEGREE:-_DEGREE])
        rows = [self.basis(t + shift * width, 3) * width[:, None] ** 3 for shift in (-0.4, 0, 0.4)]
        return 1e-3 * np.vstack(rows)

    def _spline(self, control: np.ndarray) -> BSpline:
        wrapped = np.concatenate([control, control[: _DEGREE * self.closed]])
        return BSpline(self.knots, wrapped, _DEGREE, "periodic" if self.closed else True)


class Feet(NamedTuple):
    """For each of some points: the nearest piece, the parameter on it, and the distance, positive inside."""

    piece: np.ndarray
    t: np.ndarray
    distance: np.ndarray


def project(pieces: Sequence[Piece], z: np.ndarray) -> Feet:
    """The nearest points of an anticlockwise wall."""
    grid = np.linspace(0, 1, 200 if len(pieces) > 2 else 600)
    samples = np.concatenate([piece.at(grid) for piece in pieces])
    owner, at = np.divmod(KDTree(pairs(samples)).query(pairs(z))[1], len(grid))
    feet = Feet(owner.copy(), grid[at], np.full(len(z), np.inf))
    for i, piece in enumerate(pieces):
        # The nearest sample to a point by a corner may be on the wrong side of it.
        for shift, tried, guess in (0, True, grid[at]), (-1, at > len(grid) - 4, 0.0), (1, at < 3, 1.0):
            index = np.flatnonzero((owner == (i + shift) % len(pieces)) & tried)
            t = np.broadcast_to(guess, z.shape)[index]
            for _ in range(2):
                t = np.clip(t + ((z[index] - piece.at(t)) / piece.at(t, 1)).real, 0, 1)
            offset = z[index] - piece.at(t)
            distance = np.copysign(abs(offset), (offset / piece.at(t, 1)).imag)
            better = abs(distance) < abs(feet.distance[index])
            for column, value in zip(feet, (np.full(len(t), i), t, distance), strict=True):
                column[index[better]] = value[better]
    return feet


def bending(piece: Piece) -> float:
    """∫κ² ds: a cost that is slight for a vault, and high for a bump or for a corner rounded off."""
    t = (np.arange(400) + 0.5) / 400
    return float(np.mean(piece.curvature(t) ** 2 * abs(piece.at(t, 1))))


def fit_spline(nodes: Nodes, closed: bool) -> tuple[Side, float]:
    """The spline of least cost through nodes in order, and that cost. Knots go where the misfit is worst."""
    z, weight = nodes.point, nodes.scatter.min() / nodes.scatter
    t = np.cumsum(abs(np.diff(z, prepend=z[0])))
    t /= t[-1] + closed * abs(z[-1] - z[0])
    breaks = np.linspace(0, 1, 7 if closed else 2)
    tried: list[tuple[Side, float]] = []
    while True:
        if closed:
            knots = np.concatenate([breaks[-_DEGREE - 1 : -1] - 1, breaks, breaks[1 : _DEGREE + 1] + 1])
        else:
            knots = np.pad(breaks, _DEGREE, "edge")
        side = Side(np.zeros(len(breaks) - 1 + _DEGREE * (not closed)), knots=knots, closed=closed)
        stiffness = side.stiffness()
        matrix = np.vstack([side.basis(t) * weight[:, None], stiffness])
        control = np.linalg.lstsq(matrix, np.append(z * weight, np.zeros(len(stiffness))))[0]
        side = replace(side, control=control)
        piece = side.piece()
        velocity = piece.at(t, 1)
        misfit = (((z - piece.at(t)) * abs(velocity) / velocity).imag / nodes.scatter) ** 2
        tried.append((side, np.minimum(misfit, STRAY).sum() + bending(piece) + PRICE * (len(control) + 1)))
        best = int(np.argmin([cost for _, cost in tried]))
        span = np.minimum(np.searchsorted(breaks, t, "right"), len(breaks) - 1) - 1
        worth = np.bincount(span, misfit) * (np.bincount(span) >= 4)
        worth[np.diff(breaks)[: len(worth)] * abs(velocity).mean() < 2 * _SHORTEST_SPAN] = 0
        if len(tried) - best > 6 or len(breaks) > _MOST_SPANS or not worth.any():
            return tried[best]
        worst = worth.argmax()
        breaks = np.insert(breaks, worst + 1, breaks[worst : worst + 2].mean())


def fit_conic(z: np.ndarray, circular: bool) -> Arc | None:
    """The circle or ellipse that fits points all round it, if there is one."""
    mean = z.mean()
    u = z - mean
    # |u|² + Re(skew·u²) = Re(conj(b)·u) + c
    columns = [u.real, u.imag, np.ones(len(u))] + [-(u * u).real, (u * u).imag] * (not circular)
    bx, by, c, *rest = np.linalg.lstsq(np.transpose(columns), abs(u) ** 2)[0]
    b, skew = complex(bx, by), complex(*rest)
    if abs(skew) >= 1:
        return None
    centre = (b - (skew * b).conjugate()) / (2 * (1 - abs(skew) ** 2))
    level = c + (b.conjugate() * centre).real / 2
    axis = complex(np.exp(-0.5j * np.angle(skew)))
    short, long = np.sqrt(level / (1 + abs(skew))), np.sqrt(level / (1 - abs(skew)))
    return Arc(complex(mean + centre), complex(short * axis), complex(1j * long * axis), 0.0, 2 * np.pi)


def adjust(wall: list[Side], smooth: list[bool], points: Nodes) -> list[Side]:
    """Move all the sides together to fit the points near them, by the Gauss–Newton method.

    The sides stay joined, and side i leaves along the tangent of the one before if `smooth[i]`.
    """
    counts = np.array([len(side.control) - (not side.closed) for side in wall])
    size, first = counts.sum(), np.cumsum(counts) - counts
    owned = [(start + np.arange(len(side.control))) % size for start, side in zip(first, wall, strict=True)]

    def gradient(i: int, t: np.ndarray, derivative: int = 0) -> np.ndarray:
        """How z(t) or its derivative on side i changes with each x, each y and each sweep."""
        side, rows = wall[i], np.zeros((len(t), 2 * size + len(wall)), complex)
        basis = side.basis(t, derivative)
        np.add.at(rows.T, owned[i], basis.T)
        rows[:, size : 2 * size] = 1j * rows[:, :size]
        if side.sweep:
            wider = replace(side, sweep=side.sweep + 1e-6).basis(t, derivative)
            rows[:, 2 * size + i] = (wider - basis) @ side.control / 1e-6
        return rows

    scale = points.scatter.min()
    for iteration in range(12):
        pieces = [side.piece() for side in wall]
        feet = project(pieces, points.point)
        # Tukey's weights, wide at first, ignore the points that are far from the wall.
        reach = points.scatter * max(4.5, 20 / 2**iteration)
        weight = np.maximum(0, 1 - (feet.distance / reach) ** 2) * scale / points.scatter
        rows, wanted = [0.02 * np.eye(2 * size + len(wall))], [np.zeros(2 * size + len(wall))]
        for i, piece in enumerate(pieces):
            near = (feet.piece == i) & (weight > 0)
            t, w = feet.t[near], weight[near]
            direction = np.exp(-1j * np.angle(piece.at(t, 1)))
            moves = gradient(i, t) * (w * direction)[:, None]
            rows.append(moves.imag)
            wanted.append(w * ((points.point[near] - piece.at(t)) * direction).imag)
            if wall[i].knots is not None:  # hold the speed along the spline, and its shape across gaps
                stiffness = np.zeros((len(wall[i].stiffness()), size))
                np.add.at(stiffness.T, owned[i], wall[i].stiffness().T)
                bending = wall[i].stiffness() @ wall[i].control
                rows += [0.1 * moves.real, np.pad(np.kron(np.eye(2), stiffness), ((0, 0), (0, len(wall))))]
                wanted += [np.zeros(len(t)), -bending.real, -bending.imag]
            if smooth[i]:
                arriving, leaving = pieces[i - 1].at(1.0, 1), piece.at(0.0, 1)
                turning = gradient(i, np.zeros(1), 1) / leaving
                turning -= gradient((i - 1) % len(wall), np.ones(1), 1) / arriving
                rows.append(1e4 * turning.imag)
                wanted.append(-1e4 * np.angle([leaving / arriving]))
        matrix = np.vstack(rows)
        change = np.linalg.solve(matrix.T @ matrix, matrix.T @ np.concatenate(wanted))
        move = change[:size] + 1j * change[size : 2 * size]
        wall = [
            replace(side, control=side.control + move[index], sweep=side.sweep + float(extra))
            for side, index, extra in zip(wall, owned, change[2 * size :], strict=True)
        ]
        if iteration > 2 and abs(change).max() < 0.02 * scale:
            break
    return wall

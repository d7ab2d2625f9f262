"""From runs to the sides of a wall: between each two corners, the cheapest lines, arcs or spline.

Last, all the sides move together towards the points, by the Gauss–Newton method with Tukey's robust weights.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import approx_fprime

from ...geometry.pieces import Arc, Piece, Spline, arc_between
from ..rings import project
from .runs import PRICE, SURE_CORNER, Division, Joint, Run, fit_run, joint, misfit_cost

_DEGREE = 5  # the solver converges faster on a wall with many continuous derivatives
_MOST_SPANS = 40  # of a spline; more would be following the rock
_SHORTEST_SPAN = 0.03  # shorter spans make wiggles, which slow the solver
_FEWEST_NODES = 4  # in a span that may be halved
_PATIENCE = 4  # knots that are tried beyond the best spline so far
_STIFFNESS = 3e-3  # beside a weight of 1 for each node

_CORNER = 3  # the price of a corner, in parameters: each one slows the solver
_LEAST_SPLINE = 7  # the parameters of a spline with no knots
_MOST_SLIDE = 0.08  # how far a smooth joint may be from where the stretches met
_SHORTEST_LINE = 0.15  # a shorter one that runs smoothly into a curve is part of that curve

_MOST_STEPS = 10
_REACH = 4.5  # deviations, beyond which a point has no weight
_FIRST_REACH = 16  # the same in the first step, when the wall may still be well off; it halves at each step
_FREEDOM = 0.3  # sets the damping, without which a smooth joint slides far along the wall in one step
_SETTLED = 0.05  # deviations: a change so small ends the iteration

# Weights, beside 1 for the distance of each point from the wall.
_SLIDING = 0.1  # on the motion of a spline along itself
_TANGENCY = 1e4  # on the angle at a smooth joint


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
        """The weight of each control point of a spline in z(t), or in a derivative."""
        return self._spline(np.eye(len(self.control)))(t, derivative)

    def piece(self) -> Piece:
        if self.knots is not None:
            return Spline(self._spline(self.control))
        start, end = map(complex, self.control)
        return arc_between(start, end, self.sweep)

    def stiffness(self) -> np.ndarray:
        """Rows that keep a spline's curvature steady across gaps, and are negligible elsewhere."""
        assert self.knots is not None
        t = np.convolve(self.knots[_DEGREE:-_DEGREE], [0.5, 0.5], "valid")
        width = np.diff(self.knots[_DEGREE:-_DEGREE])
        rows = [self.basis(t + shift * width, 3) * width[:, None] ** 3 for shift in (-0.4, 0, 0.4)]
        return _STIFFNESS * np.vstack(rows)

    def _spline(self, control: np.ndarray) -> BSpline:
        wrapped = np.concatenate([control, control[: _DEGREE * self.closed]])
        return BSpline(self.knots, wrapped, _DEGREE, "periodic" if self.closed else True)


def fit_spline(nodes: np.ndarray, scatter: float, closed: bool) -> tuple[Side, float]:
    """The spline of least cost through nodes in order, and that cost. Knots go where the misfit is worst."""
    t = np.cumsum(abs(np.diff(nodes, prepend=nodes[0])))
    length = t[-1] + closed * abs(nodes[-1] - nodes[0])
    t /= length
    breaks = np.linspace(0, 1, _DEGREE + 2 if closed else 2)
    tried: list[tuple[Side, float]] = []
    while True:
        side, distance = _spline_with_breaks(nodes, t, breaks, closed)
        cost = misfit_cost(distance, scatter) + _bending(side.piece()) + PRICE * (len(side.control) + 1)
        tried.append((side, cost))
        best = int(np.argmin([cost for _, cost in tried]))

        span = np.minimum(np.searchsorted(breaks, t, "right"), len(breaks) - 1) - 1
        misfit = np.bincount(span, distance**2, len(breaks) - 1)
        misfit[np.bincount(span, minlength=len(misfit)) < _FEWEST_NODES] = 0
        misfit[np.diff(breaks) * length < 2 * _SHORTEST_SPAN] = 0
        is_close_enough = misfit_cost(distance, scatter) < PRICE
        if len(tried) - best > _PATIENCE or len(breaks) > _MOST_SPANS or not misfit.any() or is_close_enough:
            return tried[best]
        worst = misfit.argmax()
        breaks = np.insert(breaks, worst + 1, breaks[worst : worst + 2].mean())


def _spline_with_breaks(nodes: np.ndarray, t: np.ndarray, breaks: np.ndarray, closed: bool) -> tuple[Side, np.ndarray]:
    """The spline that passes closest to the nodes at the parameters `t`, and their distances from it."""
    if closed:
        knots = np.concatenate([breaks[-_DEGREE - 1 : -1] - 1, breaks, breaks[1 : _DEGREE + 1] + 1])
    else:
        knots = np.pad(breaks, _DEGREE, "edge")
    side = Side(np.zeros(len(breaks) - 1 + _DEGREE * (not closed)), knots=knots, closed=closed)
    stiffness = side.stiffness()
    matrix = np.vstack([side.basis(t), stiffness])
    side = replace(side, control=np.linalg.lstsq(matrix, np.append(nodes, np.zeros(len(stiffness))))[0])
    piece = side.piece()
    velocity = piece.at(t, 1)
    return side, ((nodes - piece.at(t)) * abs(velocity) / velocity).imag


def _bending(piece: Piece) -> float:
    """∫κ² ds: a cost that is slight for a vault, and high for a bump or for a corner rounded off."""
    t = (np.arange(400) + 0.5) / 400
    return float(np.mean(piece.curvature(t) ** 2 * abs(piece.at(t, 1))))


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


class Chain(NamedTuple):
    """Sides end to end, whether each starts along the tangent of the one before, and their cost."""

    sides: list[Side]
    smooth: list[bool]
    cost: float


def assemble(division: Division) -> Chain:
    """The closed wall of a division, without the corners that do not earn their price."""
    stretches, scatter = division.stretches, division.scatter
    joints = [joint(stretches[i - 1], stretch, division.deviation) for i, stretch in enumerate(stretches)]

    @cache
    def between(first: int, last: int) -> Chain:
        return _corner_to_corner((stretches * 2)[first:last], (joints * 2)[first : last + 1], scatter)

    def wall(corners: list[int]) -> Chain:
        if not corners:
            return _without_corners(stretches, [meeting.points[0] for meeting in joints], scatter)
        return _joined([between(*span) for span in itertools.pairwise([*corners, corners[0] + len(joints)])])

    corners = [i for i, meeting in enumerate(joints) if meeting.turn]
    best = wall(corners)
    for i in sorted(corners, key=lambda i: joints[i].turn):
        if joints[i].turn < SURE_CORNER:
            fewer = [corner for corner in corners if corner != i]
            if (smoother := wall(fewer)).cost < best.cost:
                corners, best = fewer, smoother
    return best


def _corner_to_corner(run: list[Run], joints: list[Joint], scatter: float) -> Chain:
    """The sides of a smooth run, after any step at its start. There is a joint at both ends of each stretch."""
    ends = [joints[0].points[-1], *(meeting.points[0] for meeting in joints[1:])]
    options = [_one_side(run, ends[0], ends[-1], scatter, may_be_straight=True)]
    if len(run) > 1 and any(_lines(run)):
        options.append(_split_at_lines(run, ends, scatter))
    sides, smooth, cost = min(options, key=lambda chain: chain.cost)
    chain = Chain(sides, [False, *smooth[1:]], cost + _CORNER * PRICE)
    if len(joints[0].points) == 2:
        return _joined([Chain([Side(np.array(joints[0].points))], [False], _CORNER * PRICE), chain])
    return chain


def _joined(chains: list[Chain]) -> Chain:
    sides = [side for chain in chains for side in chain.sides]
    smooth = [flag for chain in chains for flag in chain.smooth]
    return Chain(sides, smooth, sum(chain.cost for chain in chains))


def _without_corners(stretches: list[Run], starts: list[complex], scatter: float) -> Chain:
    """One closed spline, or else lines with curves between them."""
    spline, cost = fit_spline(np.concatenate([stretch.nodes for stretch in stretches]), scatter, closed=True)
    options = [Chain([spline], [False], cost)]
    lines = [i for i, is_line in enumerate(_lines(stretches)) if is_line]
    if lines and stretches[lines[0] - 1].bend:
        first = lines[0]
        ends = starts[first:] + starts[: first + 1]
        options.append(_split_at_lines(stretches[first:] + stretches[:first], ends, scatter))
    return min(options, key=lambda chain: chain.cost)


def _lines(run: list[Run]) -> list[bool]:
    """Which stretches of a smooth run may stay lines. Two lines cannot meet smoothly: the longer one stays."""
    lengths = [0.0, *(0.0 if stretch.bend else stretch.length for stretch in run), 0.0]
    return [lengths[i] > max(_SHORTEST_LINE, lengths[i - 1], lengths[i + 1]) for i in range(1, len(run) + 1)]


def _split_at_lines(run: list[Run], ends: list[complex], scatter: float) -> Chain:
    """The run's lines, with one curve for all that lies between two of them."""
    chains, stiffness, first = [], [], 0
    for is_line, group in itertools.groupby(_lines(run)):
        last = first + len(list(group))
        if is_line:
            cost = misfit_cost(run[first].distance(run[first].nodes), scatter) + 2 * PRICE
            chains.append(Chain([Side(np.array([ends[first], ends[last]]))], [True], cost))
        else:
            chains.append(_one_side(run[first:last], ends[first], ends[last], scatter, may_be_straight=False))
        nodes = np.concatenate([stretch.nodes for stretch in run[first:last]])
        stiffness.append(_end_stiffness(chains[-1].sides[0], nodes) / scatter**2)
        first = last
    chain = _joined(chains)
    # The sides were fitted one by one. Making them meet along one tangent will add to the misfit.
    kinks = np.array([_kink(before, after, scatter) for before, after in itertools.pairwise(chain.sides)])
    softness = 1 / np.array(stiffness)
    return chain._replace(cost=chain.cost + float(np.sum(kinks**2 / (softness[:-1] + softness[1:]))))


def _kink(before: Side, after: Side, scatter: float) -> float:
    """The angle between a line and a curve, less what sliding their joint along the curve would take up."""
    arriving, leaving = before.piece(), after.piece()
    curvature = abs(arriving.curvature(1.0)) + abs(leaving.curvature(0.0))
    slack = min(np.sqrt(8 * scatter * curvature), _MOST_SLIDE * curvature)
    return max(0.0, float(abs(np.angle(leaving.at(0.0, 1) / arriving.at(1.0, 1))) - slack))


def _end_stiffness(side: Side, nodes: np.ndarray) -> float:
    """The squared misfit that it costs to turn the end of a side by a radian, as for a polynomial."""
    degree = 3 if side.knots is not None else 2 if side.sweep else 1
    orders = np.arange(1, degree + 1)
    length = abs(np.diff(nodes)).sum()
    return float(len(nodes) * length**2 / np.sum((2 * orders + 1) * (orders * (orders + 1)) ** 2))


def _one_side(run: list[Run], start: complex, end: complex, scatter: float, may_be_straight: bool) -> Chain:
    """The line, arc or spline of least cost from `start` to `end`."""
    nodes = np.concatenate([stretch.nodes for stretch in run])
    path = np.r_[start, _between(nodes, start, end), end]
    options = []
    if start != end:
        for curved in (False, True) if may_be_straight else (True,):
            stretch = fit_run(nodes, curved)
            sweep = float(np.angle(stretch.inward(path[1:]) / stretch.inward(path[:-1])).sum()) if curved else 0.0
            cost = misfit_cost(stretch.distance(nodes), scatter) + PRICE * (2 + curved)
            options.append(Chain([Side(np.array([start, end]), sweep)], [True], cost))
    if not options or min(chain.cost for chain in options) > _LEAST_SPLINE * PRICE:
        spline, cost = fit_spline(path, scatter, closed=False)
        spline = replace(spline, control=np.r_[start, spline.control[1:-1], end])
        options.append(Chain([spline], [True], cost))
    return min(options, key=lambda chain: chain.cost)


def _between(nodes: np.ndarray, start: complex, end: complex) -> np.ndarray:
    """The nodes without those that reach past either end, which would fold a curve back."""
    half = len(nodes) // 2
    first = abs(nodes[:half] - start).argmin()
    last = half + abs(nodes[half:] - end).argmin()
    return nodes[first + 1 : last]


def adjust(chain: Chain, points: np.ndarray, deviation: float) -> list[Side]:
    """The sides, fitted to points that have about this standard `deviation`. Smooth joints stay smooth."""
    sides = chain.sides
    damping = deviation * np.sqrt(len(points)) / _FREEDOM
    for step in range(_MOST_STEPS):
        reach = deviation * max(_REACH, _FIRST_REACH / 2**step)
        residuals = _residuals(sides, chain.smooth, points, reach)
        change = np.zeros(2 * sum(len(side.control) - (not side.closed) for side in sides) + len(sides))
        jacobian = approx_fprime(change, residuals)
        normal = jacobian.T @ jacobian + damping**2 * np.eye(len(change))
        change = np.linalg.solve(normal, -jacobian.T @ residuals(change))
        sides = _moved(sides, change)
        if reach == deviation * _REACH and abs(change).max() < _SETTLED * deviation:
            break
    return sides


def _moved(sides: list[Side], change: np.ndarray) -> list[Side]:
    """The sides after a `change` of each one's sweep, and then of x and y of each control point. Ends are shared."""
    shift, first, moved = change[len(sides) :].reshape(-1, 2) @ [1, 1j], 0, []
    for side, sweep in zip(sides, change.tolist(), strict=False):
        control = side.control + shift.take(range(first, first + len(side.control)), mode="wrap")
        moved.append(replace(side, control=control, sweep=side.sweep and side.sweep + sweep))
        first += len(side.control) - 1
    return moved


def _residuals(sides: list[Side], smooth: list[bool], points: np.ndarray, reach: float) -> Callable[..., np.ndarray]:
    """What should vanish, as a function of a small change of the sides. The points keep their feet."""
    before = [side.piece() for side in sides]
    feet = project(before, points)
    weight = 1 - (feet.distance / reach) ** 2  # Tukey's
    fixed = []
    for i, (side, piece) in enumerate(zip(sides, before, strict=True)):
        near = (feet.piece == i) & (weight > 0)
        t = feet.t[near]
        along = weight[near] * np.exp(-1j * np.angle(piece.at(t, 1)))
        fixed.append((points[near], t, piece.at(t), along, None if side.knots is None else side.stiffness()))

    def residuals(change: np.ndarray) -> np.ndarray:
        moved = _moved(sides, change)
        pieces, rows = [side.piece() for side in moved], []
        for i, (near, t, foot, along, stiffness) in enumerate(fixed):
            z = pieces[i].at(t)
            rows.append(((z - near) * along).imag)
            if stiffness is not None:
                rows += [_SLIDING * ((z - foot) * along).real, (stiffness @ moved[i].control).view(float)]
            if smooth[i]:
                rows.append(_TANGENCY * np.angle([pieces[i].at(0.0, 1) / pieces[i - 1].at(1.0, 1)]))
        return np.concatenate(rows)

    return residuals

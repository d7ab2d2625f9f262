"""The simplest sound wall through a ring of nodes, and the wall of an exact outline.

An exact outline, as a drawing program or a formula gives it, has no noise. Its wall goes through every point.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.ndimage import uniform_filter1d

from ...geometry import Line, Outline, Spline
from ...geometry.pieces import Piece, arc_between
from ...geometry.planar import find_crossing
from ...geometry.section import MAX_PIECES
from ..rings import anticlockwise, by_angle, project, rounding_step, sides, signed_area, turns
from .checks import shape_warning
from .runs import FINEST, OFF_WALL, PRICE, Division, divisions, fit_run, misfit_cost, robust_deviation
from .sides import adjust, assemble, fit_conic, fit_spline
from .tracing import STEP, filled

_MOST_TRIED = 5  # divisions, of which the first nearly always serves
_NEARLY_AS_LIKELY = 2 * PRICE  # a wall that costs more than this above the likeliest only hides its trouble
_MOST_POINTS = 3000  # that adjust the sides; more would cost time and change little
_MOST_GROWTH = 1.3  # the area over that inside the nodes; a wall that is larger has run away in a gap
_RUNS = 40  # the lapse is measured over one such part of the wall
_MOST_LAPSE = 0.01  # beyond this the wall is fitted again, more closely
_CLOSER = 2  # the factor by which the scatter is then reduced
_FOLLOWED = 0.97  # the share of the nodes on stretches that the finished wall should still pass through
_LEAST_ON_WALL = 0.75  # of the nodes

_LONGEST = 16  # sizes; a longer ring is zigzagging between points that are out of order
_CLEAR_OF_ROUNDING = 12  # steps of rounding between two vertices whose direction means something
_SHARP = 0.7  # radians: a vertex that turns so much is a corner, even between others like it
_HAIRPIN = 2.7  # radians: a stray point turns the ring by more
_MOST_INVENTED = 0.01  # of the area: if curves add more to the polygon, the points are too few to show them
_MOST_INFLECTIONS = 32
_COARSE_ROUNDING = 5e-4  # may hide the noise of a scanner
_STANDS_OUT = 3  # the ratio to its neighbours that marks a turn as a corner, or a side as a straight wall


def simplest_wall(nodes: np.ndarray, points: np.ndarray, finest: float) -> list[Piece] | None:
    """The likeliest wall through the nodes whose shape gives no warning, or else the likeliest, if any.

    It is adjusted to the `points` that the nodes stand for. Deviations below `finest` are of no account.
    """
    points = points[:: 1 + len(points) // _MOST_POINTS]
    suspect: list[_Candidate] = []
    likeliest = divisions(nodes, finest)[:_MOST_TRIED]
    for division in likeliest:
        if suspect and division.cost > likeliest[0].cost + _NEARLY_AS_LIKELY:
            continue
        if (wall := _sound_wall(division, nodes, points)) is None:
            continue
        if wall.has_warnings:
            suspect.append(wall)
            continue
        if wall.lapse > _MOST_LAPSE:  # a long hollow in the rock is part of the shape
            closer = _sound_wall(division._replace(scatter=division.scatter / _CLOSER), nodes, points)
            if closer and not closer.has_warnings and closer.misfit < wall.misfit:
                return closer.pieces
        return wall.pieces
    return suspect[0].pieces if suspect else None


class _Candidate(NamedTuple):
    """A wall. Its `misfit` is the mean distance of the nodes from it, and its `lapse` that of the worst run."""

    pieces: list[Piece]
    misfit: float
    lapse: float
    has_warnings: bool


def _sound_wall(division: Division, nodes: np.ndarray, points: np.ndarray) -> _Candidate | None:
    """The wall of a division, if it bounds an area and passes through most of the nodes."""
    try:
        section = Outline(_wall(division, points))
    except ValueError:
        return None
    pieces = list(section.pieces)
    reach = OFF_WALL * max(division.scatter, 1.5 * division.deviation)
    on_wall = np.mean(abs(project(pieces, nodes).distance) < reach)
    if on_wall < _LEAST_ON_WALL or section.area > _MOST_GROWTH * signed_area(nodes):
        return None
    distance = project(pieces, division.nodes).distance
    lapse = abs(uniform_filter1d(distance, 1 + len(distance) // _RUNS, mode="wrap")).max()
    follows = np.mean(abs(distance) < reach) > _FOLLOWED
    reason = shape_warning(section, np.append(nodes, points), division.deviation)
    return _Candidate(pieces, float(abs(distance).mean()), float(lapse), bool(reason) or not follows)


def _wall(division: Division, points: np.ndarray) -> list[Piece]:
    """The assembled sides, or a circle or an ellipse if that is cheaper."""
    chain = assemble(division)
    nodes = division.nodes
    best: list[Piece] = []
    cost = chain.cost
    for circular, parameters in (False, 5), (True, 3):
        if conic := fit_conic(nodes, circular):
            conic_cost = misfit_cost(project([conic], nodes).distance, division.scatter) + PRICE * parameters
            if conic_cost < cost:
                best, cost = [_polished(conic, circular, points, division.deviation)], conic_cost
    if best:
        return best
    distance = project([side.piece() for side in chain.sides], points).distance
    return [side.piece() for side in adjust(chain, points, robust_deviation(distance, division.deviation))]


def _polished(conic: Piece, circular: bool, points: np.ndarray, finest: float) -> Piece:
    distance = project([conic], points).distance
    near = abs(distance) < OFF_WALL * robust_deviation(distance, finest)
    return fit_conic(points[near], circular) or conic


class ExactOutline(NamedTuple):
    """Points without noise: an anticlockwise `ring` of enough of them, its corners and its straight sides."""

    ring: np.ndarray
    is_corner: np.ndarray
    is_straight: np.ndarray
    rounding: float


def exact_outline(listed: np.ndarray) -> ExactOutline | None:
    """The outline that the points draw, or None if they are plainly a scan."""
    rounding = rounding_step(listed)
    for order in listed, by_angle(listed):
        if abs(sides(order)).sum() > _LONGEST:
            continue
        ring = anticlockwise(order)
        if not _is_noiseless(ring, rounding):
            continue
        ring = _thinned(ring, max(STEP, _CLEAR_OF_ROUNDING * rounding), _tolerance(rounding))
        if len(ring) < 3 or abs(turns(ring)).max() > _HAIRPIN or find_crossing(ring) is not None:
            continue
        is_corner = _corners(ring, rounding)
        is_straight = _straight_sides(ring, is_corner)
        if not (_is_rock(ring, is_corner, rounding) or _has_gap_in_curve(ring, is_straight)):
            return ExactOutline(ring, is_corner, is_straight, rounding)
    return None


def exact_wall(outline: ExactOutline, listed: np.ndarray) -> list[Piece] | None:
    """The wall through all of the points, or None if they may yet be a scan, whose noise the rounding hides."""
    ring, is_corner, is_straight, rounding = outline
    if rounding > _COARSE_ROUNDING and _has_shadows(ring, is_straight):
        return None
    tolerance, length = _tolerance(rounding), abs(sides(ring))
    nodes = filled(ring, is_straight & (length > 1.5 * np.median(length)))  # a usual side may only cut a corner
    points = np.append(nodes, listed[:: 1 + len(listed) // 2000])
    pieces = simplest_wall(nodes, points, max(FINEST, rounding / 2))
    if pieces and abs(project(pieces, points).distance).max() < 2 * tolerance:
        return pieces
    pieces = _through_vertices(ring, is_corner | is_straight | np.roll(is_straight, 1), tolerance)
    if pieces and abs(Outline(pieces).area / signed_area(ring) - 1) < _MOST_INVENTED:
        return pieces
    return _through_vertices(ring, np.ones(len(ring), bool), tolerance)


def _tolerance(rounding: float) -> float:
    """How far the wall may pass from a point."""
    return max(3 * FINEST, 1.5 * rounding)


def _is_noiseless(ring: np.ndarray, rounding: float) -> bool:
    """Whether the points wobble no more than rounding explains, or else lie on a smooth curve."""
    ring = ring[:: 1 + int(4 * rounding / np.median(abs(sides(ring))))]
    turn = turns(ring)
    wobble = np.roll(turn, 1) - 2 * turn + np.roll(turn, -1)
    noise = abs(wobble) * abs(sides(ring)) / np.sqrt(70)  # the fourth difference has 70 times the variance
    if np.median(noise) < max(0.3 * rounding, FINEST / 20):
        return True
    # Two more differences make noise 3.6 times larger. They shrink a curve that has six points or more to a wave.
    fourth, sixth = (np.median(abs(np.diff(ring, order))) for order in (4, 6))
    is_coarse = np.median(abs(sides(ring))) > STEP
    return bool(is_coarse and sixth < 2 * fourth)


def _thinned(ring: np.ndarray, spacing: float, tolerance: float) -> np.ndarray:
    """Vertices about `spacing` apart, and those others without which the ring would move by `tolerance`."""
    closed = np.append(ring, ring[0])
    along = np.append(0, np.cumsum(abs(sides(ring))))
    is_long = np.diff(along) > spacing
    keep = np.append(is_long, True) | np.append(True, is_long)
    spans = list(itertools.pairwise(np.flatnonzero(keep)))
    while spans:  # Douglas and Peucker's method, which finds the corners
        first, last = spans.pop()
        if last - first > 1:
            z = closed[first : last + 1] - closed[first]
            distance = abs((z * np.conj(z[-1])).imag / z[-1]) if z[-1] else abs(z)
            if distance.max() > tolerance:
                furthest = first + int(distance.argmax())
                keep[furthest] = True
                spans += [(first, furthest), (furthest, last)]
    for first, last in itertools.pairwise(np.flatnonzero(keep)):
        count = int((along[last] - along[first]) / spacing)
        keep[np.searchsorted(along, np.linspace(along[first], along[last], count + 1)[1:-1])] = True
    return ring[keep[:-1]]


def _corners(ring: np.ndarray, rounding: float) -> np.ndarray:
    """Which vertices turn sharply, or much more than their neighbours."""
    turn, length = abs(turns(ring)), abs(sides(ring))
    noise = np.radians(2) + 3 * rounding / np.minimum(length, np.roll(length, 1))
    gentle = np.where(turn > _SHARP, 0, turn)
    neighbours = np.maximum(np.roll(gentle, 1), np.roll(gentle, -1))
    return (turn > _SHARP) | (turn > _STANDS_OUT * neighbours + noise)


def _straight_sides(ring: np.ndarray, is_corner: np.ndarray) -> np.ndarray:
    """Which sides are walls given by their ends, and not chords of a curve."""
    length = abs(sides(ring))
    # A side beyond a corner says nothing of this one.
    before = np.where(is_corner, np.inf, np.roll(length, 1))
    after = np.where(np.roll(is_corner, -1), np.inf, np.roll(length, -1))
    shorter = np.minimum(before, after)
    return np.isinf(shorter) | (length > _STANDS_OUT * shorter)


def _is_rock(ring: np.ndarray, is_corner: np.ndarray, rounding: float) -> bool:
    """Whether the outline winds to and fro between its corners more often than a designed wall does."""
    turn = turns(ring)
    is_bend = ~is_corner & (abs(turn) > np.radians(1) + 3 * rounding / abs(sides(ring)))
    return int(np.count_nonzero(np.diff(np.sign(turn[is_bend])))) > _MOST_INFLECTIONS


def _has_shadows(ring: np.ndarray, is_straight: np.ndarray) -> bool:
    """Whether two steps into the section slant towards its middle, as at the edges of a scanner's shadow."""
    side, is_re_entrant = sides(ring), turns(ring) < -_SHARP
    is_step = is_straight & (is_re_entrant | np.roll(is_re_entrant, -1))
    is_slanted = abs(np.sin(2 * np.angle(side))) > 0.02
    passes_middle = abs((ring * side.conj()).imag) < 0.3 * abs(side)
    return int(np.count_nonzero(is_step & is_slanted & passes_middle)) >= 2


def _has_gap_in_curve(ring: np.ndarray, is_straight: np.ndarray) -> bool:
    """Whether some long side other than the floor cuts across a curve that carries on beyond both its ends."""
    side, turn = sides(ring), turns(ring)
    length = abs(side)
    curvature = 2 * turn / (length + np.roll(length, 1))
    four = np.array([np.roll(curvature, shift) for shift in (1, 0, -1, -2)])
    carries_on = (four.min(axis=0) > 0.5 * four.max(axis=0)) & (turn > 0.05)
    return bool((is_straight & carries_on & (side.real < 0.99 * length)).any())


def _through_vertices(ring: np.ndarray, is_break: np.ndarray, tolerance: float) -> list[Piece] | None:
    """One piece from each break to the next, if these make a wall."""
    if not is_break.any():
        pieces: list[Piece] = [_curve(np.append(ring, ring[0]), tolerance, closed=True)]
    else:
        breaks = np.flatnonzero(is_break)
        twice = np.tile(ring, 2)
        spans = itertools.pairwise([*breaks, breaks[0] + len(ring)])
        pieces = [piece for first, last in spans for piece in _pieces(twice[first : last + 1], tolerance)]
    try:
        return list(Outline(pieces).pieces) if len(pieces) <= MAX_PIECES else None
    except ValueError:
        return None


def _pieces(run: np.ndarray, tolerance: float) -> list[Piece]:
    """A line, an arc or a spline through a run of vertices; or lines, if they are too few to show a curve."""
    start, end = complex(run[0]), complex(run[-1])
    if start != end:
        if abs(((run - start) / (end - start)).imag).max() * abs(end - start) < tolerance:
            return [Line(start, end)]
        circle = fit_run(run, curved=True)
        if len(run) > 3 and abs(circle.distance(run)).max() < tolerance:
            sweep = np.angle(circle.inward(run[1:]) / circle.inward(run[:-1])).sum()
            return [arc_between(start, end, float(sweep))]
    if len(run) <= 5:
        return [Line(complex(a), complex(b)) for a, b in itertools.pairwise(run)]
    return [_curve(run, tolerance, closed=False)]


def _curve(run: np.ndarray, tolerance: float, closed: bool) -> Piece:
    """A spline of few knots if it comes close enough to the vertices, or else one with a knot at each."""
    side = fit_spline(run[:-1] if closed else run, tolerance / 3, closed)[0]
    if not closed:
        side.control[[0, -1]] = run[[0, -1]]
    if abs(project([side.piece()], run).distance).max() < 2 * tolerance:
        return side.piece()
    t = np.append(0, np.cumsum(abs(np.diff(run))))
    spline = make_interp_spline(t, np.column_stack([run.real, run.imag]), 5, bc_type="periodic" if closed else None)
    return Spline(type(spline)(spline.t, spline.c @ [1, 1j], spline.k))

"""Choosing the basis and the matching points for a section, a range of k_rho and an accuracy."""

import math
from typing import NamedTuple

import numpy as np

from ..geometry.pieces import Line
from ..geometry.planar import gauss, inside, nearest_on_chain
from ..geometry.section import Corner, Section, WallPoints
from .basis import Basis
from .region import Region
from .symmetry import Mirrors, stretches

T=dict(over=1.5,per=4.0,c=9.0,d0=0.3,d1=1.0,E1=50,c1=9.0,extra=1.0,E=1.0,hmax=1.6,ratio=0.09,curv=2.0,pan=12)

class Layout(NamedTuple):
    """A basis, and the points at which it is matched, `density` of them to a metre."""

    basis: Basis
    wall: WallPoints
    density: np.ndarray


def lay_out(
    section: Section, region: Region, mirrors: Mirrors, low: float, high: float, accuracy: float, ring: int = 0
) -> Layout:
    """A layout expected to give k_rho from `low` to `high` with a relative error of `accuracy`.

    `ring` is the number of poles to spread round the whole wall, for shapes that harmonics cannot follow.
    """
    radius, digits = region.radius, -math.log(accuracy)
    # J_n(x) has fallen by exp(−digits/2) at this order, and the error is the square of the residual.
    x = high * radius
    order = math.ceil(x + T['extra']*0.5 * (1.5 * digits) ** (2 / 3) * x ** (1 / 3))
    slack = 1e-9 * radius + 8 * np.spacing(abs(mirrors.centre))
    poles = [_ring_poles(section, mirrors, ring, digits)]
    for i, corner in enumerate(section.corners):
        if mirrors.keeps(np.array(corner.point), slack):
            poles.append(_corner_poles(section, i, region, np.array([low, high]), accuracy))
    every = np.concatenate(poles)
    basis = Basis(mirrors.centre, order, mirrors.images(every[mirrors.keeps(every, slack)], slack))
    return Layout(basis, *_matching_points(section, mirrors, basis, 1.0, max(1.0, 1.1 * T['ratio'] * digits) if len(poles[0]) else 1.0))


def _corner_poles(section: Section, i: int, region: Region, k_rho: np.ndarray, accuracy: float) -> np.ndarray:
    """Poles along the bisector outside corner `i`, ever closer until what is left of its singularity is small."""
    corner, before, after = section.corners[i], section.pieces[i - 1], section.pieces[i]
    radius, floor = region.radius, section.floor_pieces if region.contrast else ()
    contrast = region.contrast * ((i in floor) != ((i - 1) % len(section.pieces) in floor))
    power = 2 * math.pi / corner.angle
    bend = abs(float(after.curvature(0.0) - before.curvature(1.0)))
    strength = min(1.0, (power - 2) ** 2) * (T['E'] if power >= 2 else T['E1'])

    def share(distance: float) -> float:
        """The part of a mode's eigenvalue that is decided by the singularity within `distance`."""
        x = np.minimum(k_rho * distance, 1)
        junction = contrast * x ** max(power / 2, 1.2) * min(1, region.soft_beyond / distance) ** 2
        return float(((strength * x**power + (0.1 * bend * distance * x) ** 2 + junction) / (k_rho**2 * section.area)).max())

    opening = math.pi - corner.angle / 2
    distance = radius * (T['d0'] if power >= 2 else T['d0']+(T['d1']-T['d0'])*min(1,3*(2-power)))
    if abs(power - 2) < 0.4:
        distance = min(distance, 1.5 * max(abs(piece.at(0.5) - corner.point) for piece in (before, after)))
    found: list[float] = []
    while (excess := share(distance) / accuracy) > 1 and distance > 1e-7 * radius:
        found.append(distance)
        distance *= math.exp(-min(T['hmax'], (T['c'] if power >= 2 else T['c1']) * opening / (math.log(excess) + 4)))
    distances = np.array(found)
    return _outside(section, corner.point + corner.outward * distances, distances * math.sin(min(opening, 1.57)))


def _ring_poles(section: Section, mirrors: Mirrors, count: int, digits: float) -> np.ndarray:
    """Poles that follow the wall: `count` all round, and more where it curves into the section."""
    rule = section._rule
    if not count and rule.curvature.min() * section.perimeter > -0.1:
        return np.empty(0, complex)
    ratio = max(0.7, T['ratio'] * digits)  # distance from the wall over spacing
    wall = section._wall_points(
        (i, first + (last - first) * (np.arange(n) + 0.5) / n, np.full(n, (last - first) / n))
        for i, first, last in stretches(section, mirrors)
        for n in [max(32, 2 * section.pieces[i].resolution)]
    )
    # The largest disc outside the section that touches the wall at each point.
    chord = (rule.point - wall.point[:, None]) / wall.normal[:, None]
    room = 1 / np.maximum((2 * chord.real / (abs(chord) ** 2 + (1e-4 * section.perimeter) ** 2)).max(axis=1), 1e-9 / section.perimeter)
    widest = ratio * section.perimeter / max(count, 16)
    for corner in section.corners:  # a re-entrant corner has poles of its own
        if corner.angle > math.pi:
            room = np.maximum(room, widest - abs(wall.point - corner.point))
    distance = np.minimum(widest, 0.35 * room)
    steps = wall.weight * ratio / distance * (bool(count) | (distance < widest))
    reached = np.cumsum(steps)
    total = min(round(reached[-1]), 150)
    chosen = np.unique(np.searchsorted(reached, (np.arange(total) + 0.5) * reached[-1] / max(total, 1)))
    return _outside(section, (wall.point + wall.normal * distance)[chosen], distance[chosen])


def _outside(section: Section, poles: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Those `poles` that lie outside the section, and not much nearer to it than `expected`."""
    chain = section._chain
    return poles[~inside(chain, poles) & (nearest_on_chain(chain, poles) > 0.7 * expected)]


def fine_wall(section: Section, *bases: Basis) -> WallPoints:
    """A quadrature of the whole wall that is accurate for products of fields from these bases."""
    centre, order = bases[0].centre, max(basis.order for basis in bases)
    joint = Basis(centre, order, np.concatenate([basis.poles for basis in bases]))
    return _matching_points(section, Mirrors(centre, False, False), joint, 2.0, 2.5)[0]


def _matching_points(section: Section, mirrors: Mirrors, basis: Basis, finer: float, nearer: float) -> tuple[WallPoints, np.ndarray]:
    """A quadrature rule with about two points for each scalar wave, gathered near the poles."""
    base = finer * T['over'] * (2 * basis.order + 1) / section.perimeter
    parts = stretches(section, mirrors)
    if not section.corners and not len(basis.poles):  # the trapezoid rule is best on a smooth closed curve
        count = 4 * math.ceil(base * section.perimeter / 4)
        t = (np.arange(count) + 0.5) / count
        t = t[mirrors.keeps(section.pieces[0].at(t))]
        wall = section._wall_points([(0, t, np.full(len(t), 1 / count))])
        return wall, 1 / wall.weight

    def density(points: np.ndarray) -> np.ndarray:
        return np.hypot(base, nearer * T['per'] / abs(points[:, None] - basis.poles).min(axis=1, initial=np.inf))

    rules = []
    ends = np.geomspace(1e-9, 0.02, 40)
    for i, first, last in parts:
        piece = section.pieces[i]
        t = first + (last - first) * np.concatenate([[0], ends, np.linspace(0.03, 0.97, 95), 1 - ends[::-1], [1]])
        middle = (t[1:] + t[:-1]) / 2
        wanted = density(piece.at(middle)) + T['curv']*abs(piece.curvature(middle))
        reached = np.append(0, np.cumsum(wanted * abs(piece.at(middle, 1)) * np.diff(t)))
        panels = math.ceil(reached[-1] / T['pan'])
        edges = np.interp(np.linspace(0, reached[-1], panels + 1), reached, t)
        rules.append((i, *gauss(edges, max(4, math.ceil(reached[-1] / panels)))))
    wall = section._wall_points(rules)
    return wall, density(wall.point)

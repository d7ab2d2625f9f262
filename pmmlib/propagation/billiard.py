"""Dynamic ray tracing in the section, where the projections of the rays bounce like billiard balls.

Each ray carries the width q and the opening p of the tube between it and its neighbours. Along a leg of length s the
width grows by p·s. A bounce at the angle ψ to the normal, on a wall of curvature κ, changes the opening by

    −2·κ·q/cos ψ.

Nothing here depends on the frequency, or on a ray's angle to the axis. Points and directions are x + jy.

Source: Červený, Popov and Pšenčík (1982), whose beams ride on such tubes. Chapter: book/radio/modes_and_rays.
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from ..geometry import Line, Section
from ..geometry.interior import Interior
from ..geometry.section import boundary_of

_MOST_EDGES = 320  # round a curved wall. More follow finer detail, and slow every bounce
_NEWTON_STEPS = 3  # from an edge's chord to its cubic: the third leaves only rounding, unless the ray grazes
_MOST_BOUNCES = 400  # a ray that creeps along a hollow wall is dropped after these
_WIDEST_TUBE = 1e12  # where a chaotic ray's tube stops growing, so that it cannot overflow

_Table = TypeVar("_Table", bound=tuple[np.ndarray, ...])


def rows_in(table: _Table, chosen: np.ndarray) -> _Table:
    """A named tuple of arrays, with only the rows that a mask or a list of indices has `chosen`."""
    index = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
    return type(table)(*(values.take(index, axis=0) for values in table))


class Hits(NamedTuple):
    """Where rays meet the wall. A ray that is outside the section, or only grazes its wall, is left out.

    Attributes:
        ray: The index of the ray.
        length: From its origin to the wall, in metres.
        normal: Unit vector out of the section.
        curvature: In 1/m, positive on a hollow circle.
        on_floor: Whether that part of the wall belongs to the section's floor.
        on_body: Whether it belongs to a body.
    """

    ray: np.ndarray
    length: np.ndarray
    normal: np.ndarray
    curvature: np.ndarray
    on_floor: np.ndarray
    on_body: np.ndarray


class WallChain:
    """The wall of a section, and those of any `bodies` in it, as closed chains of short cubic edges that rays hit."""

    def __init__(self, section: Section, most_edges: int = _MOST_EDGES, bodies: tuple[Section, ...] = ()) -> None:
        self.section, self._centre = Interior(section, bodies) if bodies else section, complex(*section.centroid)
        edges, kinds, ends = [], list[tuple[bool, bool]](), list[int]()
        for loop in boundary_of(self.section).loops:
            pieces, first = {index: self.section.pieces[index] for index in loop}, len(kinds)
            curved = sum(piece.resolution for piece in pieces.values() if not isinstance(piece, Line))
            thinning = min(0.5, most_edges / max(curved, 1))
            for index, piece in pieces.items():
                count = 1 if isinstance(piece, Line) else math.ceil(thinning * piece.resolution)
                t = np.linspace(0, 1, count + 1)
                edges.append(_hermite(piece.at(t) - self._centre, piece.at(t, 1) / count))
                kinds += [(index in section.floor_pieces, first > 0)] * count
            ends += [*range(first + 1, len(kinds)), first]
        self._cubics, self._kinds = np.concatenate(edges, axis=1), np.array(kinds).T
        self._ends = np.array(ends)  # for each edge, the one that starts where it ends
        self._vertex_rows = np.array([self._cubics[0].imag, -self._cubics[0].real])

    def off_the_wall(self, point: complex) -> complex:
        """`point`, moved inside by a hair if it lies on the wall."""
        ring = point + 2e-6 * self.section.perimeter * np.exp(0.25j * np.pi * np.arange(8))
        inside = self.section.contains(ring.real, ring.imag)
        return point if inside.all() or not inside.any() else complex(ring[inside].mean())

    def hit(self, origin: np.ndarray, direction: np.ndarray) -> Hits:
        """The first point of the wall that each ray reaches from inside. Directions are unit vectors."""
        origin, turn = origin - self._centre, direction.conj()
        # The wall runs anticlockwise, so a ray leaves through an edge that passes from its right to its left.
        offsets = np.column_stack([direction.real, direction.imag]) @ self._vertex_rows
        on_left = offsets > (origin * turn).imag[:, None]
        ray, edge = np.divmod(np.flatnonzero(on_left[:, self._ends] > on_left), len(self._ends))

        # In the ray's own frame it runs along the real axis, so the crossing is a root of the imaginary part.
        cubic = self._cubics[:, edge]
        cubic[0] -= origin[ray]
        cubic *= turn[ray]
        t = _root_of_cubic(np.ascontiguousarray(cubic.imag))
        length = (cubic[0] + t * (cubic[1] + t * (cubic[2] + t * cubic[3]))).real
        velocity, acceleration = cubic[1] + t * (2 * cubic[2] + 3 * t * cubic[3]), 2 * cubic[2] + 6 * t * cubic[3]
        speed = abs(velocity)
        normal, curvature = -1j * direction[ray] * velocity / speed, (acceleration / velocity).imag / speed

        first = _nearest_ahead(ray, length, 1e-8 * self.section.perimeter)
        return Hits(ray[first], length[first], normal[first], curvature[first], *self._kinds[:, edge[first]])

    def sees(self, one: complex, other: complex) -> bool:
        """Whether the straight line between two points of the section stays inside it."""
        if one == other:
            return True
        hits = self.hit(np.array([one]), np.array([(other - one) / abs(other - one)]))
        return bool((hits.length >= abs(other - one)).all())


class Legs(NamedTuple):
    """The straight parts of some rays' paths, in the order of their bounces and then of the rays.

    Attributes:
        ray: The index of the leg's ray.
        bounces: How many came before the leg.
        previous: The index of the leg before it; for a first leg, its own.
        start: Where the leg starts.
        direction: A unit vector.
        travelled: The length of the path before the leg, in metres.
        length: Of the leg, in metres.
        normal: Of the wall at the leg's end, out of the section.
        on_floor: Whether the leg ends on the floor.
        width: Of the tube between neighbouring rays at the start, in metres for each radian between them at
            their launch. Its sign turns at a caustic, where neighbouring rays cross.
        opening: The growth of `width` for each metre along the leg.
        caustics: How many the ray passed before the leg.
        squeeze: The least that opening² + width²/area has been at the start of a leg. It is small only where
            the wall has gathered neighbouring rays in both place and direction.
    """

    ray: np.ndarray
    bounces: np.ndarray
    previous: np.ndarray
    start: np.ndarray
    direction: np.ndarray
    travelled: np.ndarray
    length: np.ndarray
    normal: np.ndarray
    on_floor: np.ndarray
    width: np.ndarray
    opening: np.ndarray
    caustics: np.ndarray
    squeeze: np.ndarray


def trace(
    wall: WallChain, origin: complex, direction: np.ndarray, reach: float, most_bounces: int = _MOST_BOUNCES
) -> Legs:
    """Follow rays from `origin` in each `direction` until they have travelled `reach` metres."""
    ray = previous = np.arange(len(direction))
    start, opening, squeeze = np.full(len(ray), origin), np.ones(len(ray)), np.ones(len(ray))
    travelled, width, caustics = np.zeros(len(ray)), np.zeros(len(ray)), np.zeros(len(ray), int)
    layers, stored = [], 0
    for bounces in range(most_bounces):
        hits = wall.hit(start, direction)
        kept = hits.ray
        legs = Legs(
            ray=ray[kept],
            bounces=np.full(len(kept), bounces),
            previous=previous[kept] if bounces else np.arange(len(kept)),
            start=start[kept],
            direction=direction[kept],
            travelled=travelled[kept],
            length=hits.length,
            normal=hits.normal,
            on_floor=hits.on_floor,
            width=width[kept],
            opening=opening[kept],
            caustics=caustics[kept],
            squeeze=squeeze[kept],
        )
        layers.append(legs)
        going = np.flatnonzero(legs.travelled + legs.length < reach)
        if not len(going):
            break
        ray, previous, stored = legs.ray[going], stored + going, stored + len(kept)
        start, travelled = (legs.start + legs.length * legs.direction)[going], (legs.travelled + legs.length)[going]
        direction = mirrored(legs.direction, legs.normal)[going]
        width, opening, caustics = (values[going] for values in _tube_after_bounce(legs, hits.curvature))
        squeeze = np.minimum(legs.squeeze[going], opening**2 + width**2 / wall.section.area)
    return Legs(*map(np.concatenate, zip(*layers, strict=True)))


def mirrored(direction: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """The direction after a bounce at a wall with this unit `normal`."""
    after = -direction.conj() * normal**2
    return after / abs(after)


def _tube_after_bounce(legs: Legs, curvature: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The width, opening and count of caustics. A hollow wall is a mirror of focal length cos(ψ)/2κ."""
    width = legs.width + legs.opening * legs.length
    cosine = np.maximum((legs.direction * legs.normal.conj()).real, 1e-9)
    opening = legs.opening - 2 * curvature * width / cosine
    shrink = np.maximum(1, abs(opening) / _WIDEST_TUBE)
    return width / shrink, opening / shrink, legs.caustics + ((width < 0) != (legs.width < 0))


def _hermite(point: np.ndarray, velocity: np.ndarray) -> np.ndarray:
    """Coefficients (power, edge) of the cubics that join successive points with these velocities."""
    chord, first, last = np.diff(point), velocity[:-1], velocity[1:]
    return np.array([point[:-1], first, 3 * chord - 2 * first - last, first + last - 2 * chord])


def _root_of_cubic(cubic: np.ndarray) -> np.ndarray:
    """The root between 0 and 1 of cubics (power, edge) that rise through it."""
    a, b, c, d = cubic
    t = np.clip(-a / np.maximum(b + c + d, 1e-300), 0, 1)
    for _ in range(_NEWTON_STEPS):
        value, slope = a + t * (b + t * (c + t * d)), b + t * (2 * c + 3 * t * d)
        t = np.clip(t - value / np.where(slope > 0, slope, np.inf), 0, 1)
    return t


def _nearest_ahead(ray: np.ndarray, length: np.ndarray, slack: float) -> np.ndarray:
    """The index of each ray's nearest crossing that is not behind it. `ray` is in rising order."""
    ahead = np.flatnonzero(length > -slack)
    if np.diff(ray[ahead]).all():
        return ahead
    ahead = ahead[np.lexsort((length[ahead], ray[ahead]))]
    return ahead[np.diff(ray[ahead], prepend=-1) > 0]

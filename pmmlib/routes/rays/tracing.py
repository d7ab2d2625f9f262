"""Ray tracing along one passage, by geometrical optics in the coordinates that follow the tunnel.

A ray's direction is kept as its projection on the section, u = sin θ·exp(jφ). In a bend of radius R the tunnel
turns away under the straight ray. Seen in the section, the ray then falls towards the outer wall along a parabola:

    du/dℓ = −cos²θ/r

along its path ℓ, where r is its distance from the bend's centre.

Its field is kept as (E_x, E_y), the vector that it would have if the ray were turned onto the axis. A bounce
multiplies that by the reflection matrix of `propagation.fan`. On a rough wall the new direction is drawn from the
distribution of `rough_wall`, by importance sampling. The sides and roof of a metal body are mirrors.

Chapter: book/routes/bends.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._util.cache import kept
from ...geometry import Section
from ...propagation.billiard import Hits, WallChain, rows_in
from ...propagation.fan import reflection_matrices
from ...propagation.mode_sums import Store
from ..coupled_modes.basis import outer_wall
from ..course import Passage
from ..rough_wall import even_noise, rough_wall

STEEPEST = math.sin(math.radians(80))
"""sin θ of the steepest ray. Steeper ones matter only between metal walls, and bounce too often to follow."""

DIRECT, REFLECTED, SCATTERED = range(3)
"""A ray's history: it has met no wall, it has only been mirrored, or a rough wall has turned it."""

_EDGES = 40  # round a curved wall. Cubic edges then follow a circle to a millionth of its radius
_NORMAL_STEPS, _TANGENTIAL_STEPS = 256, 65  # of the table of reflections; its rounding averages out
_SAGITTA = 0.03  # of the width: how far a curved step may lie from its chord
_HOP = 0.98  # of a hop along the outer wall: a step that long ends just before the ray lands again
_STRAY, _OVERSHOOT = 1.5, 1.1  # a landing this much later than its chord's is tried again, by a step this much longer
_NEGLIGIBLE_PATH = 0.05  # of a step: so short a landing is not worth trying again
_NUDGE = 0.004  # of the way to the centroid. It frees a ray that creeps between a curved wall and its chord
_SHORTEST_STEP = 1e-6  # times √area: a ray that needs a shorter one is lost
_LEAST_HOP = 0.5  # times (pull/k)^⅓. Waves have no flatter hops, and rays that had would take very many steps
_LEAST_GLANCE = 0.1  # likewise in radians, for a ray that creeps round a hollow wall
_HOLLOW = 0.1  # the curvature of such a wall, times √area
_DRAWS = 4  # at each rough bounce. Fewer would cut off the likeliest ways to leave
_FAINTEST = 3e-3  # a ray is dropped when it keeps less of its power since the last plane, beside what all have kept
_STRAGGLERS = 0.02  # of the power: the rays that are last to reach a plane are not traced to it, if they hold less
_MOST_STEPS = 20_000  # between two planes, in case a ray is caught in a cusp

# Sets of draws. Each covers the distribution evenly, so that its chances add up to nearly their mean.
_NOISE = even_noise(_DRAWS * 1024).reshape(2, _DRAWS, -1).astype(np.float32)


@dataclass
class Rays:
    """Many rays. A ray's power is abs(field)², times `own` for itself and times `modal` for the modes.

    The second part is carried by modes. The ray follows it too, ready to take it over if it leaves their band.
    """

    point: np.ndarray
    direction: np.ndarray
    field: np.ndarray  # (ray, 2)
    own: np.ndarray
    modal: np.ndarray
    path: np.ndarray  # in metres from the transmitter
    history: np.ndarray

    def __getitem__(self, index: np.ndarray) -> Rays:
        return Rays(*(getattr(self, part.name).take(index, axis=0) for part in fields(self)))

    def __len__(self) -> int:
        return len(self.point)

    @property
    def intensity(self) -> np.ndarray:
        return intensity_of(self.field)

    def hand_over(self, index: np.ndarray | slice, share: np.ndarray) -> None:
        """Leave only `share` of their modal power to the modes, and give these rays the rest."""
        self.own[index] += self.modal[index] * (1 - share)
        self.modal[index] *= share


class Tracks(NamedTuple):
    """The straight steps that rays made between two planes.

    `own` and `modal` are times the axial length, and `detour` is the path so far over the distance, less 1.
    """

    start: np.ndarray
    chord: np.ndarray
    direction: np.ndarray
    field: np.ndarray
    own: np.ndarray
    modal: np.ndarray
    history: np.ndarray
    detour: np.ndarray


@lru_cache(maxsize=64)
def chain_of(section: Section, metal: tuple[Section, ...] = ()) -> WallChain:
    """The outline of a section, and those of any `metal` bodies in it, as rays meet them."""
    return WallChain(section, _EDGES, metal)


def peak_wavenumber(passage: Passage, point: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """The greatest transverse wavenumber that rays can reach in a passage, in 1/m."""
    if passage.is_short_bend:
        return passage.k * abs(direction) + passage.turn
    fall = 2 * passage.curvature * (point.real - outer_wall(passage.section, passage.curvature))
    return passage.k * np.sqrt(abs(direction) ** 2 + np.maximum(fall, 0))


class Tracer:
    """Moves rays along a passage. Rays flatter than the angle `flat` are not favoured any further."""

    def __init__(self, passage: Passage, random: np.random.Generator, flat: float) -> None:
        self._passage, self._random, self._flat = passage, random, flat
        self._wall = chain_of(passage.section, passage.metal)
        width = passage.section.bounds[2] - passage.section.bounds[0]
        self._longest = math.sqrt(8 * _SAGITTA * width / abs(passage.curvature)) if passage.curvature else math.inf
        self._rough = rough_wall(passage.store, passage.roughness) if passage.roughness else None
        self._scattered, self._absorbed = np.zeros((2, 2))
        self.upright_share = 0.0
        """The part of the own power that the walls absorbed in the latest `advance`, which floor and roof took."""
        self.scattered_share = 0.0
        """The part of the own or of the modal power, if that is more, that the latest `advance` was to scatter."""

    def advance(self, rays: Rays, near: float, far: float) -> Tracks:
        """Move `rays` from the distance `near` to `far`, in place. Those that are lost get no field."""
        self._scattered, self._absorbed, length = np.zeros(2), np.zeros(2), far - near
        powers = np.array([rays.own, rays.modal]) @ rays.intensity + 1e-300
        at_start, weight, steps = rays.intensity, rays.own + rays.modal, []
        active = np.arange(len(rays))
        left, longest = np.full(len(rays), length), np.full(len(rays), self._longest)
        for _ in range(_MOST_STEPS):
            tracks, moved, longest, lost = self._step(rays, active, far, left, longest)
            steps.append(tracks)
            rays.field[active[lost]] = 0
            left = left - moved
            intensity = rays.intensity
            faintest = _FAINTEST * (weight @ intensity) / (weight @ at_start + 1e-300)
            going = (left > 1e-9 * length) & (intensity[active] > faintest * at_start[active])
            active, left, longest = active[going], left[going], longest[going]
            parts = np.array([rays.own, rays.modal]) * intensity
            if (parts[:, active].sum(axis=1) <= _STRAGGLERS * parts.sum(axis=1)).all():
                break
        # The last few go on losing power at the rate that they have shown, and stay where they are in the section.
        to_go = left / np.maximum(length - left, 1e-9 * length)
        rays.field[active] *= (np.minimum(intensity[active] / at_start[active], 1) ** (to_go / 2))[:, None]
        rays.path[active] += left / np.sqrt(1 - np.minimum(abs(rays.direction[active]), STEEPEST) ** 2)
        self.upright_share = float(self._absorbed[1] / (self._absorbed[0] + 1e-300))
        self.scattered_share = float((self._scattered / powers).max())
        return Tracks(*map(np.concatenate, zip(*steps, strict=True)))

    def _step(
        self, rays: Rays, active: np.ndarray, far: float, left: np.ndarray, longest: np.ndarray
    ) -> tuple[Tracks, np.ndarray, np.ndarray, np.ndarray]:
        """Take the `active` rays to the wall, or by a path of `longest`, or the `left` metres to `far`.

        Returns their tracks, the axial length of each, the longest path for its next step, and whether it was lost.
        """
        curvature = self._passage.curvature
        start, direction = rays.point[active], rays.direction[active]
        cosine = np.sqrt(1 - np.minimum(abs(direction), STEEPEST) ** 2)
        stretching = 1 - curvature * (start.real - self._passage.section.centroid[0])  # r/R
        pull, path = -curvature * cosine**2 / stretching, np.minimum(left * stretching / cosine, longest)
        chord = (direction + pull * path / 2) * path + 1e-12
        span = abs(chord)
        heading = chord / span

        hits = self._wall.hit(start, heading)
        missed = np.ones(len(active), bool)
        missed[hits.ray] = False
        hits = rows_in(hits, hits.length < span[hits.ray])
        # A step is tried again, and shorter, if its ray found no wall or strayed too far from its chord.
        again = np.where(missed, path / 2, np.inf)
        to_wall = path[hits.ray] * np.maximum(hits.length, 0) / span[hits.ray]
        if curvature:
            to_wall, again[hits.ray] = _landing(direction[hits.ray], pull[hits.ray], path[hits.ray], to_wall, hits)
        chord[hits.ray], path[hits.ray] = heading[hits.ray] * hits.length, to_wall
        waiting = np.isfinite(again)
        if waiting.any():
            chord[waiting], path[waiting], hits = 0, 0, rows_in(hits, ~waiting[hits.ray])
            start[missed] += _NUDGE * (complex(*self._passage.section.centroid) - start[missed])
        landed, lost = hits.ray, again < _SHORTEST_STEP * self._passage.size
        for body in self._passage.bodies:
            # Traced back from the end of its step, a ray leaves the body where it had entered.
            entries = chain_of(body).hit(start + chord, -heading)
            free = 1 - entries.length / (abs(chord[entries.ray]) + 1e-12)
            struck = entries.ray[free > 0]
            chord[struck], path[struck], lost[struck] = chord[struck] * free[free > 0], path[struck] * free[free > 0], 1

        moved = path * cosine / stretching
        rays.point[active] = start + chord
        rays.path[active] += path
        tracks = Tracks(
            start=start.astype(np.complex64),
            chord=chord.astype(np.complex64),
            direction=(direction + pull * path / 2).astype(np.complex64),
            field=rays.field.take(active, axis=0),
            own=rays.own[active] * moved,
            modal=rays.modal[active] * moved,
            history=rays.history[active],
            detour=(rays.path[active] / (far - left + moved + 1e-30) - 1).astype(np.float32),
        )
        if curvature:
            # The ray keeps r·cos θ exactly.
            falls = 1 - (stretching / (stretching - curvature * chord.real)) ** 2
            across = np.sqrt(np.maximum(direction.real**2 + falls * cosine**2, 0))
            rays.direction[active] = np.copysign(across, direction.real + pull * path) + 1j * direction.imag
        longest = np.minimum(again, self._longest)
        longest[landed] = np.minimum(self._bounce(rays, active[landed], hits, pull[landed]), self._longest)
        return tracks, moved, longest, lost | (abs(rays.direction[active]) > STEEPEST)

    def _bounce(self, rays: Rays, index: np.ndarray, hits: Hits, pull: np.ndarray) -> np.ndarray:
        """Reflect these rays. Returns the length of path after which a bend will bring each back to the wall."""
        local = rays.direction[index] * hits.normal.conj()
        arriving = abs(local.real) + 1j * local.imag
        leaving, rays.history[index] = arriving.copy(), np.maximum(rays.history[index], REFLECTED)
        if self._rough:
            on_rock = np.flatnonzero(~hits.on_body)
            leaving[on_rock] = self._scatter(rays, index[on_rock], arriving[on_rock])
        # A scattered ray is reflected by a facet that is tilted half way between its two directions.
        matrix = reflection_at(self._passage.store, (arriving + leaving) / 2, surface_of(hits))
        nx, ny = hits.normal.real.astype(np.float32), hits.normal.imag.astype(np.float32)
        before = rays.field.take(index, axis=0)
        ex, ey = before.T
        normal, tangential = ex * nx + ey * ny, ey * nx - ex * ny
        normal, tangential = (matrix[:, row, 0] * normal + matrix[:, row, 1] * tangential for row in (0, 1))
        rays.field[index] = after = np.column_stack([normal * nx - tangential * ny, normal * ny + tangential * nx])
        absorbed = rays.own[index] * (intensity_of(before) - intensity_of(after))
        self._absorbed += absorbed.sum(), absorbed @ ny**2

        creeps = (leaving.real < _LEAST_GLANCE * abs(leaving)) & (hits.curvature * self._passage.size > _HOLLOW)
        glancing = np.exp(1j * np.copysign(math.acos(_LEAST_GLANCE), leaving[creeps].imag))
        leaving[creeps] = abs(leaving[creeps]) * glancing
        towards_wall = np.maximum(pull * hits.normal.real, 1e-30)
        away = np.maximum(leaving.real, _LEAST_HOP * np.cbrt(towards_wall / self._passage.k))
        rays.direction[index] = (1j * leaving.imag - away) * hits.normal
        return _HOP * 2 * away / towards_wall

    def _scatter(self, rays: Rays, index: np.ndarray, arriving: np.ndarray) -> np.ndarray:
        """The directions in which rays leave a rough wall. Like `arriving`, each is abs(normal) + j·tangential."""
        passage, k = self._passage, self._passage.k
        assert self._rough
        noise = _NOISE.take(self._random.integers(_NOISE.shape[2], size=len(index)), axis=2)
        axial = np.sqrt(np.maximum(1 - abs(arriving) ** 2, 0))
        beta, tau, q = ((k * part).astype(np.float32) for part in (axial, arriving.imag, arriving.real))
        draws = self._rough.draw(beta, tau, q, noise)
        chances = draws.weight / np.maximum(draws.weight.sum(axis=0), _DRAWS)
        scattered = chances.sum(axis=0) * intensity_of(rays.field.take(index, axis=0))
        self._scattered += rays.own[index] @ scattered, rays.modal[index] @ scattered

        # The last way to leave is the mirror's. Flat ways are favoured, and weighted down, as those rays go far.
        chances = np.vstack([chances, np.maximum(1 - chances.sum(axis=0), 0)])
        favour = 1 / np.sqrt(abs(1 - (np.vstack([draws.axial, beta]) / k) ** 2) + self._flat**2)
        running = np.tri(_DRAWS + 1, dtype=np.float32) @ (chances * favour)
        choice = (running[:-1] < running[-1] * self._random.random(len(index))).sum(axis=0)
        weight = running[-1] / favour[choice, np.arange(len(index))]
        rays.own[index] *= weight
        rays.modal[index] *= weight

        turned = np.flatnonzero(choice < _DRAWS)
        leaving = arriving.copy()
        leaving[turned] = (draws.normal[choice[turned], turned] + 1j * draws.tangential[choice[turned], turned]) / k
        rays.history[index[turned]] = SCATTERED
        peak = peak_wavenumber(passage, rays.point[index[turned]], leaving[turned])
        rays.hand_over(index[turned], peak < passage.top)
        return leaving


def intensity_of(field: np.ndarray) -> np.ndarray:
    """abs(field)² of each ray."""
    return (field.view(np.float32) ** 2 @ np.ones(4, np.float32)).astype(float)


def _landing(
    direction: np.ndarray, pull: np.ndarray, step: np.ndarray, by_chord: np.ndarray, hits: Hits
) -> tuple[np.ndarray, np.ndarray]:
    """Where rays in a bend land, whose chords for a `step` meet the wall after the path `by_chord`.

    Returns the path after which each one's parabola meets the wall's tangent there. If that is much longer, and the
    wall is hollow, it also returns a better step to try, and otherwise infinity.
    """
    speed, towards_wall = (direction * hits.normal.conj()).real, pull * hits.normal.real
    gap = np.maximum(by_chord * (speed + towards_wall * step / 2), 0)
    landing = np.sqrt(np.maximum(speed**2 + 2 * towards_wall * gap, 0))
    rising = speed < 0
    divisor = np.maximum(np.where(rising, towards_wall, speed + landing), 1e-30)
    path = np.minimum(np.where(rising, landing - speed, 2 * gap) / divisor, step)
    better = np.minimum(np.where(rising, _HOP * path, _OVERSHOOT * path), step / _OVERSHOOT)
    strays = (path > _STRAY * by_chord) & (path > _NEGLIGIBLE_PATH * step) & (hits.curvature > 1e-9)
    return path, np.where(strays, better, np.inf)


def surface_of(hits: Hits) -> np.ndarray:
    """What each ray has hit: 0 for the wall, 1 for the floor and 2 for a metal body."""
    return hits.on_floor + 2 * hits.on_body


def reflection_at(store: Store, direction: np.ndarray, surface: np.ndarray) -> np.ndarray:
    """The matrices (ray, 2, 2) that reflect the field's parts along the wall's normal and round the wall.

    `direction` is abs(normal) + j·tangential.
    """
    normal = np.minimum((np.sqrt(direction.real) * _NORMAL_STEPS).astype(int), _NORMAL_STEPS - 1)
    tangential = np.clip(((direction.imag + 1) / 2 * _TANGENTIAL_STEPS).astype(int), 0, _TANGENTIAL_STEPS - 1)
    return _reflections(store).take((surface * _NORMAL_STEPS + normal) * _TANGENTIAL_STEPS + tangential, axis=0)


@kept
def _reflections(store: Store) -> np.ndarray:
    """The table of `reflection_at`, for each `surface_of` in turn."""
    normal = ((np.arange(_NORMAL_STEPS)[:, None] + 0.5) / _NORMAL_STEPS) ** 2
    direction = (normal + 1j * (2 * (np.arange(_TANGENTIAL_STEPS) + 0.5) / _TANGENTIAL_STEPS - 1)).ravel()
    theta, psi = np.arcsin(np.minimum(abs(direction), 0.9999)), np.angle(direction)
    cos, sin = np.cos(psi), np.sin(psi)
    onto_ray, off_ray = np.array([[cos, sin], [-sin, cos]]), np.array([[-cos, -sin], [sin, -cos]])
    matrices = reflection_matrices(store.guide, store.frequency, theta, psi)
    tables = [off_ray.transpose(2, 0, 1) @ each.transpose(2, 0, 1) @ onto_ray.transpose(2, 0, 1) for each in matrices]
    on_metal = np.broadcast_to(np.diag([1, -1]), tables[0].shape)  # only the field along the wall is reversed
    return np.concatenate([tables[0], tables[-1], on_metal]).astype(np.complex64)

"""The ray population of one transmitter, kept at a steady size by Russian roulette and splitting.

Most rays are absorbed long before the end of a route. So on each sampling plane a ray is given an *importance*,

    power/(sin²θ + θ₀²),

since flat rays go furthest. One of less than half the mean importance survives only by chance, and then has its weight
raised. One of over twice the mean is split, and its weight is shared. Neither changes any expected value. This is
the weight window of particle transport.

Source: "Variance reduction", in the documentation of OpenMC. Chapter: book/routes/bends.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._util.cache import kept
from ...geometry import Section
from ...geometry.planar import inside
from ...geometry.section import WallPoints, boundary_of
from ...propagation.antenna import Antenna, axis_of, beam_amplitude, place_of
from ...propagation.billiard import rows_in
from ...propagation.link import DB_PER_NEPER
from ...propagation.mode_sums import Store
from ..course import Course, Passage
from ..segments import Aperture, quadrature
from .density import Surroundings
from .tracing import DIRECT, STEEPEST, Rays, Tracer, Tracks, chain_of, intensity_of, peak_wavenumber

RAYS = 6000
"""How many rays are kept where they carry all the power. The noise of the mean goes as one over the root of this."""

SEED = 0
"""Fixed, so that results repeat. On another processor they may yet differ, by as much as with another seed."""

_AT_LAUNCH = 3  # times as many are launched, as most are too steep to go far
_BEST_MODES = 6  # the least loss of each polarisation is looked for among these lowest modes
_WALL_POINTS = 40  # at which the best modes' loss is shared among the walls
_ALL_LOST = 3.0  # nepers of power in one step. Rays that lose more need no added loss
_POLARISED = 0.3  # a mode counts for a polarisation that has this part of its power
_FEW_RAYS = 400  # beside modes, the same noise needs rays as the square of their share of the power, down to this
_SPLIT_SPREAD = 0.03  # the halves of a split ray differ by about this part of θ, so that they soon part
_GOLDEN = (math.sqrt(5) - 1) / 2


class RayState(NamedTuple):
    """The rays at one plane.

    Attributes:
        level_db: To be added to the powers.
        own: The power that the rays carry themselves, in steradians of a source of unit gain.
        modal: The power that they follow for the modes.
        tracks: Those since the plane before; None at the entry of a passage.
        added_loss: The log of the factor by which their own power has been cut, to fall as fast as the best mode's.
        best_loss: The log of the factor by which the best mode's power has fallen. The more, the fewer modes are left.
    """

    level_db: float
    own: float
    modal: float
    tracks: Tracks | None
    added_loss: float
    best_loss: float


class RayPopulation:
    """About `count` rays from `tx` along a `course`. Each step makes new arrays, so a shallow copy goes its own way.

    Attributes:
        scattered: The sum, over the steps so far, of the part of the power that rough walls have scattered.
    """

    def __init__(self, course: Course, tx: Antenna, count: int) -> None:
        self._steps, self._level_db, self._added_loss, self._best_loss, self.scattered = 0, 0.0, 0.0, 0.0, 0.0
        self._passage, self._count = course[0], count
        self._modes_hold = all(passage.turn < passage.top for passage in course)
        # Rays at about this angle reach the end of the course, and flatter ones need no more care than they do.
        self._flat = min(math.sqrt(course[0].size / (4 * course[-1].far)), math.radians(tx.beamwidth or 90) / 4)
        self.rays = self._launch(tx)
        self.enter(course[0])

    @property
    def state(self) -> RayState:
        own, modal = np.array([self.rays.own, self.rays.modal]) @ self.rays.intensity
        return RayState(self._level_db, own, modal, self._tracks, self._added_loss, self._best_loss)

    def enter(self, passage: Passage) -> None:
        """Stop the rays that miss the opening of `passage`, and take over what its modes cannot carry."""
        rays = self.rays
        passes = _inside(passage.section, rays.point) if passage.section != self._passage.section else True
        for body in passage.screens + passage.bodies + passage.metal:
            passes = passes & ~_inside(body, rays.point)
        self.rays = rays = rays[np.flatnonzero(np.broadcast_to(passes, len(rays)))]
        rays.hand_over(slice(None), passage.modal_share(peak_wavenumber(passage, rays.point, rays.direction)))
        self._passage, self._untouched = passage, not passage.near and passage.is_plain
        self._tracks: Tracks | None = None

    def advance(self, near: float, far: float, most_tracks: int) -> None:
        """Move on from the distance `near` to `far`, and keep a sample of about `most_tracks`.

        A ray that runs nearly along the axis is never absorbed, but diffraction takes every wave to the wall. No field
        can lose less than the best mode of its polarisation, so any shortfall is added to the rays' loss. This
        correction is empirical. Floor and roof must meet their part of it alone: a bend adds to the loss at the
        sides, but leaves the waves as flat as they were from top to bottom.
        """
        self._random, self._steps = np.random.default_rng([SEED, self._steps]), self._steps + 1
        self._roulette_and_split()
        tracer = Tracer(self._passage, self._random, self._flat)
        rays, length = self.rays, far - near
        own, before = rays.own.copy(), rays.own @ abs(rays.field) ** 2 + 1e-300
        tracks = tracer.advance(rays, near, far)
        self.scattered += tracer.scattered_share
        lost = max(-math.log(own @ rays.intensity / before.sum() + 1e-300), 0)
        least = -np.log(before @ np.exp(-2 * _least_loss(self._passage.store) * length) / before.sum() + 1e-300)
        shortfall = max(0, *(least - lost * np.array([1, tracer.upright_share]))) if lost < _ALL_LOST else 0
        rays.own *= math.exp(-shortfall)
        self._added_loss += shortfall
        self._best_loss += least[0]
        self._level_db += DB_PER_NEPER * self._passage.store.k.imag * length
        self._tracks = self._sample(tracks, most_tracks)

    def match(self, modal_db: float) -> None:
        """Scale the power that the rays follow for the modes to what these really carry."""
        if (followed := self.rays.modal @ self.rays.intensity) > 0:
            self.rays.modal *= 10 ** np.clip((modal_db - self._level_db) / 10 - math.log10(followed), -30, 1)

    def _launch(self, tx: Antenna) -> Rays:
        """Rays on a spiral, evenly spread in log(sin²θ + flat²)."""
        passage, count = self._passage, _AT_LAUNCH * self._count
        index = np.arange(count) + 0.5
        span = math.log1p((STEEPEST / self._flat) ** 2)
        sine = self._flat * np.sqrt(np.expm1(span * index / count))
        cosine, turn = np.sqrt(1 - sine**2), 2 * np.pi * _GOLDEN * index
        heading = np.exp(1j * turn)
        solid_angle = np.pi * (sine**2 + self._flat**2) * span / count / cosine

        origin = chain_of(passage.section, passage.metal).off_the_wall(place_of(tx))
        dipole = axis_of(tx) * heading.conj()
        field = (dipole.real * cosine + 1j * dipole.imag) * heading * beam_amplitude(tx, np.arcsin(sine))
        power = solid_angle * Surroundings(passage, tx).standing_wave(sine * heading)
        modal = passage.split.taper(passage.k * sine)
        return Rays(
            point=np.full(count, origin),
            direction=sine * heading,
            field=np.column_stack([field.real, field.imag]).astype(np.complex64),
            own=power * (1 - modal),
            modal=power * modal,
            path=np.zeros(count),
            history=np.full(count, DIRECT, np.int8),
        )

    def _roulette_and_split(self) -> None:
        """Bring the importance of every ray to within a factor of 2 of the mean."""
        self.rays = rays = self.rays[np.flatnonzero(self.rays.intensity * (self.rays.own + self.rays.modal) > 0)]
        if not len(rays):
            return
        intensity = rays.intensity
        power = intensity * (rays.own + rays.modal)
        sine = peak_wavenumber(self._passage, rays.point, rays.direction) / self._passage.k
        importance = power / (sine**2 + self._flat**2 + (self._passage.turn / self._passage.k) ** 2 / 2)
        share = intensity @ rays.own / power.sum() if self._modes_hold else 1
        count = _AT_LAUNCH * self._count if self._untouched else max(_FEW_RAYS, self._count * share**2)
        expected = importance * (count / importance.sum())
        # Nothing is split before it has met anything, as the halves would be the same ray.
        expected = np.where(expected < 0.5, 2 * expected, np.maximum(np.floor(expected) * (not self._untouched), 1))
        parent = self._chosen(expected)
        self._level_db += 10 * math.log10(power.sum())
        rays.field /= np.sqrt(intensity)[:, None].astype(np.float32)
        scale = intensity / power.sum() / np.maximum(expected, 1e-300)
        rays.own, rays.modal = rays.own * scale, rays.modal * scale
        self.rays = rays[parent]
        twins = np.flatnonzero(expected[parent] > 1)
        self.rays.direction[twins] *= 1 + _SPLIT_SPREAD * self._random.uniform(-1, 1, len(twins))

    def _sample(self, tracks: Tracks, count: int) -> Tracks:
        """About `count` of the tracks, with weights that stand for all. Own and modal power get half each."""
        intensity = intensity_of(tracks.field)
        importance = sum(part / (part.sum() + 1e-300) for part in (intensity * tracks.own, intensity * tracks.modal))
        expected = np.minimum(importance * (count / (np.sum(importance) + 1e-300)), 1)
        index = self._chosen(expected)
        tracks = rows_in(tracks, index)
        own, modal = ((part / expected[index]).astype(np.float32) for part in (tracks.own, tracks.modal))
        return tracks._replace(own=own, modal=modal)

    def _chosen(self, expected: np.ndarray) -> np.ndarray:
        """Systematic resampling: indices, each as often as `expected` on average."""
        counts = np.diff(np.floor(np.cumsum(expected) + self._random.random()), prepend=0)
        return np.repeat(np.arange(len(expected)), counts.astype(int))


@kept
def _least_loss(store: Store) -> np.ndarray:
    """Attenuations in Np/m of the best mode along x, in row 0, and along y: by all walls, and by floor and roof."""
    *_, modes = store.ladder(_BEST_MODES)
    section = store.guide.section
    points, weights = quadrature(Aperture((section,)), 0)
    power = abs(store.fields(modes, points)[:2]) ** 2 @ weights
    loss = np.maximum(store.k.imag - modes.kz.imag, 0)
    best = np.where(power > _POLARISED * power.sum(axis=0), loss, np.inf).argmin(axis=1)

    wall = WallPoints(*(values[1::2] for values in section.wall_points(2 * _WALL_POINTS)))
    fields = store.fields(modes[best], wall.point)
    flux = np.cross(fields[:3], fields[3:].conj(), axis=0).real
    drain = abs(flux[0] * wall.normal.real + flux[1] * wall.normal.imag) + 1e-300
    return np.column_stack([loss[best], loss[best] * (drain @ wall.normal.imag**2) / drain.sum(axis=1)])


def _inside(section: Section, points: np.ndarray) -> np.ndarray:
    return inside(boundary_of(section).trace(1), points)

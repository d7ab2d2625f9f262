"""The local mean at a receiver on a route: the modes and the rays of a `march`, read on its sampling planes.

With c the receiver's coupling to each local mode, the mean field gives the local mean of |cᵀ·⟨a⟩|², as in a straight
guide. The modal covariance C adds cᵀ·C·c*. The rays add their power through the section, times their density at the
receiver, times λ²/16π². Between the planes the result is interpolated.

Where a bend or a rough wall begins or ends, half of the mean's window lies on each side. So the waves of both sides
count there, each with half its power, and the mean does not jump. It does at an *edge*: a step or an obstacle.

The error estimate is empirical. Its constants come from trials against sums of many modes, independent rays and
explicit rough walls. Chapters: book/routes/bends and book/routes/roughness.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator

from .._util.warnings import warn
from ..propagation.antenna import Antenna
from ..propagation.hybrid import NEAR_FIELD, HybridLink, warn_of_antennas
from ..propagation.link import Arrivals, Link, Waves, mean_powers, sum_db
from .coupled_modes.power import ModalState, modes_of, swapped_db, taken_by
from .course import edges_of, warn_of_course
from .march import March, SamplingPlane, march_of
from .rays.density import Density, Surroundings, mixed
from .rays.population import RayState

# Errors, as parts of the power concerned.
_MODE_ERROR, _RAY_ERROR, _SCATTER_ERROR = 0.05, 0.15, 0.32
_PATTERN_ERROR, _PATTERN_LOSS = 0.7, 0.2  # the first is reached when the best mode has lost the second, in nepers
_ADDED_LOSS_ERROR = 1.0
_ROUGH_ERROR, _MOST_ROUGH_ERROR_DB = 0.1, 2.5  # of the decibels that were scattered, and the most that was seen
_DEEP_ERROR_DB, _DEEPEST = 1.8, 2.0  # for each unit of rms²·k/along, up to so many. Such walls shadow themselves
_MODEL_ERROR_DB = 1.5  # of the rays, which a kernel blurs, and of all waves behind an edge, which lack the steepest
_METAL_ERROR = 0.1  # of the decibels that the modes lose beside metal; see `coupled_modes.metal`
_SWAP_MARGIN = 1.2  # on the change when the ends are swapped, which is found for the modes alone
_BLIND_DB = 30.0  # stands for the error where no ray arrives, but diffracted waves may

_Part = tuple[float, Waves]  # waves, and the level in dB that their powers are relative to


class _Reading:
    """What the antenna `rx` takes from the planes in the passage of this `index`, without the antennas' gains."""

    def __init__(self, march: March, index: int, rx: Antenna) -> None:
        self._march, self._index, self._rx = march, index, rx
        self._passage, self.distances = march.course[index], march.distances[index]
        self._densities: dict[int, Density] = {}

    def plane(self, i: int) -> SamplingPlane:
        return self._march.plane(self._index, i)

    def modes(self, i: int, timed: bool = False) -> list[_Part]:
        """The steady and the diffuse waves of the modes, if there are any."""
        march, distance = self._march, self.distances[i]
        if not (modes := (march_of(march.course, march.tx, True) if timed else march).plane(self._index, i).modes):
            return []
        kz, amplitude = modes_of(self._passage).kz.real, self._taken * modes.amplitudes * math.sqrt(self._onset(i))
        steady, diffuse = mean_powers(amplitude, kz, distance), self._diffuse(modes, i)
        if timed:  # two arrivals of half the power have the mean and the spread of a mode's delay
            sharpest = max(abs(passage.curvature) for passage in march.course[: self._index + 1])
            earliest = distance * self._passage.store.slowness_of_filling * (1 - sharpest * self._passage.size)
            delay = np.concatenate([modes.delay - modes.spread, modes.delay + modes.spread])
            return [(modes.level_db, Waves(np.tile(steady + diffuse, 2) / 2, np.maximum(delay, earliest)))]
        return [
            (modes.level_db, Waves(steady, modes.delay, amplitude, kz, _MODE_ERROR * steady.sum())),
            (modes.level_db, Waves(diffuse, modes.delay, error=_SCATTER_ERROR * diffuse.sum())),
        ]

    def rays(self, i: int, timed: bool = False) -> list[_Part]:
        """The waves of the rays, if there are any."""
        if not (rays := self.plane(i).rays):
            return []
        flux, estimate = self._flux(rays, i), self._density(i)
        density, error = estimate.best
        few_modes = _few_modes_error(rays)
        error = flux * math.hypot(error, density * _RAY_ERROR, density * few_modes, estimate.scattered * _SCATTER_ERROR)
        shares, delay = self._delays(i) if timed else (np.ones(1), np.full(1, np.nan))
        return [(rays.level_db, Waves(flux * density * shares, delay, error=error))]

    def scattered(self, i: int) -> list[_Part]:
        """The waves that rough walls have scattered."""
        parts = self.modes(i)[1:]
        if rays := self.plane(i).rays:
            power = np.array([self._flux(rays, i) * self._density(i).scattered])
            parts.append((rays.level_db, Waves(power, np.full(1, np.nan))))
        return parts

    def is_blind(self, i: int) -> bool:
        """Whether no ray arrives where rays should carry most of the power."""
        modes, rays, _ = self.plane(i)
        if not rays or (modes and self._onset(i) > 1 / 2):
            return False
        return not (rays.own + rays.modal and (modes or self._density(i).density[0]))

    def model_error_db(self, i: int, share_of_rays: float) -> float:
        """The error of the march itself, with those of its models for rough walls and for metal bodies."""
        (modes, _, straightness), course = self.plane(i), self._march.course[: self._index + 1]
        by_march = _MODEL_ERROR_DB * (1 if any(edges_of(course)) else share_of_rays) * (1 - straightness)
        by_walls = min(_ROUGH_ERROR * modes.scattered_db, _MOST_ROUGH_ERROR_DB) if modes else 0.0
        # The square of the height of the wall's bumps, over that of a Fresnel zone of their length.
        depth = max(rough.rms**2 * each.k / rough.along if (rough := each.roughness) else 0.0 for each in course)
        by_walls = math.hypot(by_walls, _DEEP_ERROR_DB * min(depth, _DEEPEST) * (1 - straightness))
        by_metal = _METAL_ERROR * modes.beside_metal_db if modes else 0.0
        return math.hypot(by_march, by_walls, by_metal)

    def _onset(self, i: int) -> float:
        return self._march.course[0].split.onset(self.distances[i])

    @cached_property
    def _taken(self) -> np.ndarray:
        return taken_by(self._passage, self._rx)

    def _diffuse(self, modes: ModalState, i: int) -> np.ndarray:
        """Each mode's part of the mean that is diffuse."""
        (m, n), taken = modes.pairs, self._taken
        return self._onset(i) * np.bincount(m, (taken[m] * modes.diffuse * taken[n].conj()).real, len(taken))

    def _flux(self, rays: RayState, i: int) -> float:
        """The rays' power through the section, times λ²/16π². Times a density in 1/m², that is a gain."""
        return (rays.own + (1 - self._onset(i)) * rays.modal) / (2 * self._passage.k) ** 2

    @cached_property
    def _surroundings(self) -> Surroundings:
        return Surroundings(self._passage, self._rx)

    def _density(self, i: int) -> Density:
        """What the receiver takes from the tracks just before plane `i`, and from those just after it."""
        steps = range(max(i, int(self._index > 0)), min(i + 2, len(self.distances)))  # an entry has no tracks
        for j in set(steps) - set(self._densities):
            rays = self.plane(j).rays
            assert rays and rays.tracks
            self._densities[j] = self._surroundings.density(rays.tracks, self._onset(j))
        return mixed([self._densities[j] for j in steps])

    def _delays(self, i: int) -> tuple[np.ndarray, np.ndarray]:
        """The shares of the rays' power at plane `i`, over the whole section, and their times of flight."""
        rays = self.plane(max(i, 1)).rays
        assert rays and rays.tracks
        tracks, straight_through = rays.tracks, self.distances[i] * self._passage.store.slowness_of_filling
        taken = self._surroundings.taken(tracks.direction, tracks.field)
        power = (tracks.own + (1 - self._onset(i)) * tracks.modal) * taken
        return power / (power.sum() + 1e-300), (1 + tracks.detour.astype(float)) * straight_through


class RouteLink(Link):
    """The link along a `march` to distances within the passages of these `indices`, which no edge parts.

    `straight` is the link between the same antennas in an endless guide like the transmitter's.
    """

    def __init__(self, march: March, indices: range, straight: HybridLink) -> None:
        self._march, self._straight, self._rx = march, straight, straight.rx
        self._antenna_gain = march.tx.gain_dbi + self._rx.gain_dbi
        self._planes: dict[float, list[tuple[_Reading, int]]] = {}  # by distance; a junction has one on each side
        for reading in (_Reading(march, index, self._rx) for index in indices):
            for i, distance in enumerate(reading.distances.tolist()):
                self._planes.setdefault(distance, []).append((reading, i))
        self._distances = np.array(list(self._planes))
        self._kept: dict[tuple[float, bool], Arrivals] = {}

    def arrivals(self, distance: float, timed: bool = False) -> Arrivals:
        """Those at the nearest plane, with their delays scaled to `distance`."""
        nearest = self._at(self._distances[abs(self._distances - distance).argmin()], timed)
        waves = [each._replace(delay=each.delay * distance / nearest.distance) for each in nearest.waves]
        return Arrivals(distance, nearest.level_db, waves)

    def mean_db(self, distance: np.ndarray) -> np.ndarray:
        # While the course is as good as straight, the straight guide's mean is exact between the planes too.
        planes = self._distances[self._distances.searchsorted(distance.max()) :: -1].tolist()
        straight = (z for z in planes if all(each.plane(i).straightness == 1 for each, i in self._planes[z]))
        mean, early = np.zeros(distance.shape), distance <= next(straight, 0)
        if early.any():
            mean[early] = self._straight.mean_db(distance[early])
        if not early.all():
            mean[~early] = self._between(lambda z: self._at(z).mean_db, distance[~early])
        return mean

    def wave_error_db(self, distance: np.ndarray) -> np.ndarray:
        def on_plane(z: float) -> float:
            blind = all(reading.is_blind(i) for reading, i in self._planes[z])
            return _BLIND_DB if blind else self._at(z).wave_error_db

        return self._between(on_plane, distance)

    def error_db(self, distance: np.ndarray) -> np.ndarray:
        """`wave_error_db`, joined with the errors of the model, and with the change when the ends are swapped."""

        def on_plane(z: float) -> float:
            share_of_rays = 10 ** min((self._gathered(z, _Reading.rays).mean_db - self._at(z).mean_db) / 10, 0)
            return max(reading.model_error_db(i, share_of_rays) for reading, i in self._planes[z])

        model, swapping = self._between(on_plane, distance), _SWAP_MARGIN * self._change_on_swapping_db(distance)
        return np.sqrt(self.wave_error_db(distance) ** 2 + model**2 + swapping**2)

    def warn(self, distance: np.ndarray) -> None:
        course = tuple(passage for passage in self._march.course if passage.near < distance.max())
        warn_of_antennas(course[0].store, [self._march.tx, self._rx])
        warn_of_course(course, [passage.basis for passage in course if passage.has_modes])
        if distance.min() < (limit := NEAR_FIELD * course[0].size):
            warn(
                f"the local mean holds only from about {limit:.2g} m from the transmitter, "
                f"not as near as {distance.min():.4g} m"
            )

    def percentile_db(self, distance: np.ndarray, percent: float) -> np.ndarray:
        return self.mean_db(distance) + self._between(lambda z: self._at(z).fading_db(percent), distance)

    def delay_spread(self, distance: np.ndarray) -> np.ndarray:
        return self._between(lambda z: self._at(z, timed=True).delay_spread, distance)

    def scattered_db(self, distance: np.ndarray) -> np.ndarray:
        """The part of the local mean that rough walls have scattered."""
        return self._between(lambda z: self._gathered(z, _Reading.scattered).mean_db, distance)

    def by_rays_db(self, distance: np.ndarray) -> np.ndarray:
        """The part of the local mean that rays carry."""
        return self._between(lambda z: self._gathered(z, _Reading.rays).mean_db, distance)

    def _change_on_swapping_db(self, distance: np.ndarray) -> np.ndarray:
        """The local mean averages over the receiver's place alone. Swapping the ends averages over the other's.

        That changes only the modes' part, and most where they are few, or where an antenna is close to an edge.
        """
        course, mean = self._march.course, self.mean_db(distance)
        modal = self._between(lambda z: self._gathered(z, _Reading.modes).mean_db, distance)
        swapped = swapped_db(course, self._march.tx, self._rx, distance)
        by_rays = 10 * np.log10(np.maximum(1 - 10 ** np.minimum((modal - mean) / 10, 0), 1e-30))
        return np.minimum(abs(sum_db([by_rays, swapped + self._antenna_gain - mean])), _BLIND_DB)

    def _between(self, value_at: Callable[[float], float], distance: np.ndarray) -> np.ndarray:
        """A quantity at each `distance`, by a cubic that does not overshoot, through the planes about it."""
        first, last = np.searchsorted(self._distances, [distance.min(), distance.max()])
        places = self._distances[max(first - 2, 0) : last + 2]
        values = [value_at(z) for z in places[::-1].tolist()][::-1]  # the farthest first, for one progress bar
        return np.asarray(PchipInterpolator(places, values)(np.clip(distance, places[0], places[-1])))

    def _at(self, distance: float, timed: bool = False) -> Arrivals:
        """The waves of the march at a plane, or those of the straight guide while the course is as good as straight."""

        def blended(reading: _Reading, i: int) -> list[_Part]:
            straightness, parts = reading.plane(i).straightness, list[_Part]()
            if straightness < 1:
                marched = reading.modes(i, timed) + reading.rays(i, timed)
                parts += [(level + 10 * math.log10(1 - straightness), waves) for level, waves in marched]
            if straightness > 0:
                straight = self._straight.arrivals(distance, timed)
                level = straight.level_db - self._antenna_gain + 10 * math.log10(straightness)
                parts += [(level, waves) for waves in straight.waves]
            return parts

        if (distance, timed) not in self._kept:
            self._kept[distance, timed] = self._gathered(distance, blended)
        return self._kept[distance, timed]

    def _gathered(self, distance: float, read: Callable[[_Reading, int], list[_Part]]) -> Arrivals:
        """What is `read` at the one or two planes at this distance, relative to one level."""
        planes, scaled = self._planes[distance], []
        parts = [part for plane in planes for part in read(*plane)]
        top = max((level for level, _ in parts), default=0.0)
        for level, (power, delay, amplitude, kz, error) in parts:
            factor = 10 ** ((level - top) / 10) / len(planes)
            scaled.append(Waves(power * factor, delay, amplitude * math.sqrt(factor), kz, error * factor))
        return Arrivals(distance, top + self._antenna_gain, scaled)


def _few_modes_error(rays: RayState) -> float:
    """The rays' error where few modes are left: they lack those modes' patterns, and lose too little."""
    lost = rays.best_loss / _PATTERN_LOSS
    pattern = _PATTERN_ERROR * min(lost**0.5, lost**0.25, 2)
    return math.hypot(pattern, _ADDED_LOSS_ERROR * math.expm1(-rays.added_loss))

"""Radio propagation along a route at one frequency: which method reaches each receiver, and when to warn.

The local mean comes from `march` and `receive`, and the gain with its fading from `coupled_modes.coherent`. But a
receiver in the transmitter's own passage, if that is straight, smooth and empty, is served by the straight guide's
channel. So a route of one plain stretch gives the very same numbers as its guide.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import finite
from .._util.warnings import recorded, warn
from ..geometry import Section
from ..propagation.antenna import Antenna, as_antenna, place_of
from ..propagation.base import BaseChannel, Group, Place, Polarization, Transmitter, local_mean
from ..propagation.billiard import rows_in
from ..propagation.channel import StraightTransmitter
from ..propagation.hybrid import LARGE_ERROR_DB, warn_of_antennas
from ..propagation.link import sum_db
from ..propagation.mode_sums import mirrored_field
from .coupled_modes.coherent import Ends, Sum, between, converged_sum, from_dipole, modes_needed, within_reach
from .course import Course, Receivers, course_of, runs_of, warn_of_course
from .march import March, march_of
from .receive import RouteLink
from .route import Route, checked_chainages, clutter_db, has_room, require_room, size_at, stretch_at

_RANGE_STEPS = 2000  # places along the route at which a range is first looked for
_LEAST_DISTANCE = 1e-3  # times √area: a receiver at the transmitter's own chainage is moved this far on


@dataclass(frozen=True)
class RouteChannel(BaseChannel):
    """Radio propagation along a route at one frequency. `Route.channel` makes it.

    Its methods are those of a straight guide's `Channel`, and antennas are given in the same way. `distance` is the
    receiver's chainage, and `tx_at` is the transmitter's. Receivers may lie on both sides of it.

    The local mean, and all that follows from it, joins modes with rays, and holds at any frequency. The rays are
    random, with a fixed seed. It is the mean power of the waves at the receiver's chainage, as if they ran on
    unchanged over its window. So it jumps at a step or an obstacle, and it may hide the short shadow just behind one.

    The gain with its fading is a sum of modes, whose number is chosen and checked for each call. Within about three
    widths behind a step or an obstacle it lacks the steepest waves from the edge. Beyond a bend that needs far more
    than `max_modes` it is the local mean, and a warning says so.

    Between rough walls, both are the mean power over all such walls: scattered power fills in the fades.

    Attributes:
        route: The route.
        frequency: In Hz.
        max_modes: The most modes to use in any one section. A warning tells if a result needs more.
    """

    route: Route
    frequency: float
    max_modes: int = 1500

    _PLACE = "chainage"

    def _transmitter(self, name: str, antenna: Place, polarization: Polarization, at: float) -> Transmitter:
        chainage = float(checked_chainages(self.route, "tx_at", finite("tx_at", at)))
        return RouteTransmitter(name, as_antenna(name, antenna, polarization), chainage, self)

    def _chainages(self, distance: ArrayLike) -> np.ndarray:
        return checked_chainages(self.route, "distance", distance)

    def _fits(self, antenna: Antenna, chainage: np.ndarray) -> np.ndarray:
        after, before = (has_room(self.route, place_of(antenna), chainage, onwards) for onwards in (True, False))
        return np.asarray(after & before)

    def _sections(self, chainage: np.ndarray, onwards: bool) -> list[Section]:
        indices = np.unique(stretch_at(self.route, chainage, onwards))
        return [self.route.stretches[i].guide.section for i in indices]

    def _obstacles(self, chainage: float) -> list[Section]:
        return [each.section for each in self.route.obstacles if each.at <= chainage <= each.at + each.length]


def served_places(channel: RouteChannel, rx: Place, distance: np.ndarray, tx_at: float) -> np.ndarray:
    """Whether the receiver fits at each chainage, and is far enough from the transmitter for the mean to hold.

    If that leaves nothing, all count, so that the channel goes on to say what is wrong.
    """
    served = channel.fits(rx, distance) & (abs(distance - tx_at) >= size_at(channel.route, tx_at))
    return served if served.any() else ~served


@dataclass(frozen=True)
class RouteTransmitter(Transmitter):
    """A transmitter on the route of a `channel`. Its march may branch off a `trunk`, if all receivers lie that way."""

    channel: RouteChannel
    trunk: March | None = None
    _courses: dict[int, Course] = field(default_factory=dict, init=False)  # by the sign of their direction

    def require_room(self, rx: Antenna | None, chainage: np.ndarray) -> None:
        onwards = np.unique(forwards := self._forwards(chainage))
        require_room(self.channel.route, self.name, self.antenna, np.full(len(onwards), self.at), onwards)
        if rx:
            require_room(self.channel.route, "rx", rx, chainage, ~forwards)

    def has_room(self, points: np.ndarray, chainage: np.ndarray) -> np.ndarray:
        return has_room(self.channel.route, points, chainage, ~self._forwards(chainage))

    def links(self, rx: Antenna, chainage: np.ndarray) -> list[Group]:
        groups = []
        for _, course, plain, marched in self._sides(place_of(rx), chainage):
            straight = self._straight(course).link(rx)
            if len(plain.members):
                groups.append(Group(straight, plain.members, plain.distance))
            if len(marched.members):
                march = self.trunk.branch(course) if self.trunk else march_of(course, self.antenna)
                for run in runs_of(course)[::-1]:  # the farthest first, for one progress bar
                    if len((here := rows_in(marched, np.isin(marched.passage, run))).members):
                        groups.append(Group(RouteLink(march, run, straight), here.members, here.distance))
        return groups

    def clutter_db(self, chainage: np.ndarray) -> np.ndarray:
        return clutter_db(self.channel.route, self.at, chainage)

    def warn(self, groups: list[Group]) -> None:
        """Give each link's warnings once, and tell of the largest error of the march if it is large."""
        with recorded():
            super().warn(groups)
        marched = [(link.wave_error_db(z), z) for link, _, z in groups if isinstance(link, RouteLink)]
        error, place = max((pair for each in marched for pair in zip(*each, strict=True)), default=(0.0, 0.0))
        if error > LARGE_ERROR_DB:
            warn(
                f"the local mean {place:.4g} m from the transmitter may be off by {error:.0f} dB or more. Rays carry "
                "it there, as more modes cannot be afforded, but few rays arrive, or only a few modes are left"
            )

    def path_gain(self, rx: Antenna, points: np.ndarray, chainage: np.ndarray) -> np.ndarray:
        points, chainage, fits = np.broadcast_arrays(points, chainage, self.has_room(points, chainage))
        gain = np.full(fits.shape, np.nan)
        for _, course, plain, marched in self._sides(points, chainage, fits):
            beyond = marched.passage >= within_reach(course)
            parts = plain, rows_in(marched, ~beyond), rows_in(marched, beyond)
            for part, method in zip(parts, (self._straight_gain, self._modal_gain, self._mean_instead), strict=True):
                if len(part.members):
                    gain.flat[part.members] = method(course, part, rx)
        return gain[()]

    def holds_from(self, rx: Antenna, chainage: np.ndarray) -> float:
        limits = [abs(chainage - self.at).min()]
        for _, course, plain, marched in self._sides(place_of(rx), chainage):
            if (marched.passage >= within_reach(course)).any():
                return math.inf
            if len(plain.members):
                limit = self._straight(course).holds_from(rx, plain.distance)
                limits += [limit] if limit > plain.distance.min() else []
            if len(marched.members):
                _, unsettled, _ = converged_sum(course, between(self.antenna, rx), marched)
                if len(unsettled.members):
                    limits.append(marched.distance[marched.distance > unsettled.distance.max()].min(initial=math.inf))
        return float(max(limits))

    def reach(self, rx: Antenna, budget_db: float, backwards: bool) -> float:
        route, sign = self.channel.route, -1 if backwards else 1
        if (farthest := self.at if backwards else route.length - self.at) <= 0:
            return 0.0
        distance = np.geomspace(min(size_at(route, self.at), farthest), farthest, _RANGE_STEPS)
        fits_somewhere = self.channel.fits(rx, self.at + sign * distance).any()
        self.require_room(None if fits_somewhere else rx, np.array([self.at + sign * farthest]))
        for _ in range(2):  # the second search is between two places of the first
            chainage = np.clip(self.at + sign * distance, 0, route.length)
            fits, gain = self.channel.fits(rx, chainage), np.full(len(distance), -np.inf)
            gain[fits] = self.evaluate(rx, chainage[fits], local_mean, warns=False) - self.clutter_db(chainage[fits])
            if not len(covered := np.flatnonzero(gain >= -budget_db)):
                return 0.0
            reach = float(distance[covered[-1]])
            distance = np.linspace(reach, distance[min(covered[-1] + 1, len(distance) - 1)], _RANGE_STEPS)
        self.warn(self.links(rx, chainage[covered[-1:]]))
        return reach

    def dipole_field(self, moment: np.ndarray, points: np.ndarray, z: np.ndarray) -> np.ndarray:
        z = checked_chainages(self.channel.route, "z", z)
        self.require_room(None, z.ravel())
        points, z, fits = np.broadcast_arrays(points, z, self.has_room(points, z))
        fields = np.full((6, fits.size), complex(np.nan, np.nan))
        for sign, course, plain, marched in self._sides(points, z, fits):
            if (marched.passage >= within_reach(course)).any():
                raise ValueError(f"{_out_of_reach(course)}: z must lie before it")
            if len(plain.members):
                along = plain.chainage - self.at
                fields[:, plain.members] = self._straight(course).dipole_field(moment, plain.points, along)
            if len(marched.members):
                total = _sum_of_modes(course, from_dipole(place_of(self.antenna), moment, sign), marched)
                fields[:, marched.members] = mirrored_field(total.field * 10 ** (total.level_db / 20), sign)
        return fields.reshape(6, *fits.shape)

    def _forwards(self, chainage: np.ndarray) -> np.ndarray:
        """Whether each receiver lies further along the route than the transmitter."""
        return (chainage > self.at) | ((chainage == self.at) & (self.at < self.channel.route.length))

    def _sides(
        self, points: np.ndarray | complex, chainage: np.ndarray, fits: np.ndarray | bool = True
    ) -> Iterator[tuple[int, Course, Receivers, Receivers]]:
        """The sign and the course towards the receivers that fit, ahead of the transmitter and then behind it.

        With them come the receivers in the transmitter's own passage, if that is plain, and all the others.
        """
        channel, points = self.channel, np.broadcast_to(points, chainage.shape)
        for sign in (1, -1):
            if len(members := np.flatnonzero(fits & (self._forwards(chainage) == (sign > 0)))):
                if sign not in self._courses:
                    self._courses[sign] = course_of(channel.route, channel.frequency, self.at, sign, channel.max_modes)
                course, at = self._courses[sign], chainage.flat[members]
                distance = np.maximum(abs(at - self.at), min(_LEAST_DISTANCE * course[0].size, course[0].far))
                passage = np.searchsorted([passage.far for passage in course[:-1]], distance)
                receivers = Receivers(members, points.flat[members], at, distance, passage)
                plain = (passage == 0) & course[0].is_plain
                yield sign, course, rows_in(receivers, plain), rows_in(receivers, ~plain)

    def _straight(self, course: Course) -> StraightTransmitter:
        """The same antenna at the origin of an endless guide like the first passage."""
        return StraightTransmitter(self.name, self.antenna, 0.0, course[0].store, self.channel.max_modes)

    def _straight_gain(self, course: Course, part: Receivers, rx: Antenna) -> np.ndarray:
        # A map is much quicker on a grid, which evaluates each field only once.
        (across, row), (along, column) = (np.unique(each, return_inverse=True) for each in (part.points, part.distance))
        if len(across) * len(along) > 4 * len(part.points):
            return self._straight(course).path_gain(rx, part.points, part.distance)
        return self._straight(course).path_gain(rx, across[:, None], along)[row, column]

    def _modal_gain(self, course: Course, part: Receivers, rx: Antenna) -> np.ndarray:
        warn_of_antennas(course[0].store, [self.antenna, rx])
        level_db, (steady,), _ = _sum_of_modes(course, between(self.antenna, rx), part)
        gain = level_db + 10 * np.log10(np.maximum(abs(steady) ** 2, 1e-300)) + self.antenna.gain_dbi + rx.gain_dbi
        first_rough = next((i for i, passage in enumerate(course) if passage.roughness), math.inf)
        if (rough := part.passage >= first_rough).any():
            scattered = self.evaluate_at(rx, part.points[rough], part.chainage[rough], RouteLink.scattered_db, False)
            gain[rough] = sum_db([gain[rough], scattered])
        return gain

    def _mean_instead(self, course: Course, part: Receivers, rx: Antenna) -> np.ndarray:
        warn(f"{_out_of_reach(course)}. In it and beyond, the result is the local mean, without the fading")
        return self.evaluate_at(rx, part.points, part.chainage, local_mean)


def _sum_of_modes(course: Course, ends: Ends, receivers: Receivers) -> Sum:
    """The `converged_sum`, with its warnings."""
    total, unsettled, bases = converged_sum(course, ends, receivers)
    warn_of_course(course[: len(bases)], bases)
    if len(unsettled.members):
        passage = course[unsettled.passage.min()]
        warn(
            f"the gain with its fading needs more than the {passage.most} modes that max_modes allows, at "
            f"places from {unsettled.distance.min():.4g} m (in stretch {passage.number}) to "
            f"{unsettled.distance.max():.4g} m from the transmitter. The local mean has no such limit"
        )
    return total


def _out_of_reach(course: Course) -> str:
    bend = course[within_reach(course)]
    return (
        f"the bend of stretch {bend.number} needs about {modes_needed(bend):,} modes, "
        f"but max_modes allows {bend.most:,}"
    )

"""Traffic: the most that a vehicle can take from a station's signal, wherever the vehicle stands.

At a receiver, the worst is kept for three *cases*: the vehicle stands before it, beside it, or after it along the
route. Each case must be covered by some station, but not by the same one. So a station on one side may serve while a
train hides that on the other.

The modes' part fades by 10 dB or more as a vehicle moves by a few metres. It is found for hundreds of places of the
vehicle at once, by `coupled_modes.sliding`. The rays' part changes slowly, and takes a march for each of a few
places. The least of each part are added, which errs on the safe side. Chapter: book/routes/metro.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import Enum, auto
from itertools import pairwise

import numpy as np

from ...propagation.antenna import Antenna
from ...propagation.base import LinkQuantity, local_mean
from ...propagation.link import WINDOW, sum_db
from ..channel import RouteTransmitter
from ..coupled_modes.sliding import sliding_db
from ..course import Course, course_of
from ..march import March
from ..receive import RouteLink
from ..route import Route, clutter_db, size_at
from ..segments import check_obstacles, ends_of
from ..stretch import Obstacle

CASES = "before", "beside", "after"
"""Where a vehicle may stand along the route, as seen from a receiver."""

MAX_VEHICLES = 10
"""The most kinds of vehicle in the traffic. Each adds as much time as the first."""

# Steps are the greater of a multiple of √area, and a part of the distance from the station. All are empirical: with
# them, direct calls with the vehicle at other places have come no more than 1 dB below a plan's margin.
_RECEIVER_STEP = 1.5, 0.04
_MODE_STEP = 0.25, 0.008  # of the vehicle, for the modes
_DRAFT_STEPS = 2.5  # those two are so many times as long in a draft
_RAY_STEP = 4.0, 0.15  # and for the rays, if they carry all the power. It is longer as their share is less
_NEAR_STEP = 2.0  # if they are followed only in the near zone, or half of the vehicle's length if that is more
_STANDS_FOR = 0.75  # of a step: a march stands for the receivers so near, which overlap with those of the next
_BETWEEN_STEPS_DB = 0.5  # is taken from the rays, for their noise and for the places between those steps
_MINOR = 0.12  # a part with less of the power at the end of a station's reach is left out, which is safe


class Care(Enum):
    """How far rays are followed past a vehicle. Beyond that only the modes count, which is safe."""

    DRAFT = auto()  # not at all: the steps are longer, and the `near_zone` is taken to fare like its edge
    NEAR = auto()  # through the near zone
    FULL = auto()  # to the end of the station's reach, if they matter there


def near_zone(course: Course) -> float:
    """The distance in which the steepest mode crosses the section twice. Nearer places may hear only rays."""
    return 2 * course[0].size * course[0].k / course[0].top


def kinds_in(traffic: Sequence[Obstacle], route: Route, tx: Antenna) -> list[Obstacle]:
    """The different vehicles. One that fits nowhere on the route, or would strike a station's antenna, is refused."""
    kinds = list(dict.fromkeys(replace(vehicle, at=0) for vehicle in traffic))
    if len(kinds) > MAX_VEHICLES:
        raise ValueError(f"traffic holds {len(kinds)} kinds of vehicle, above the limit of {MAX_VEHICLES}")
    for number, vehicle in enumerate(traffic, start=1):
        if vehicle.section.contains(tx.x, tx.y):
            raise ValueError(f"tx ({tx.x:.9g}, {tx.y:.9g}) is inside vehicle {number} of the traffic, as that passes")
        if not any(_placed(route, vehicle, (low + high) / 2) for low, high in _ranges(route, vehicle)):
            cause = f"it is {vehicle.length:g} m long, and no such length of the route has room for it"
            try:
                check_obstacles(route.stretches[:1], [replace(vehicle, at=0, length=route.stretches[0].length)])
            except ValueError as error:
                cause = str(error).replace("obstacle 1", "it")
            raise ValueError(f"vehicle {number} of the traffic fits in no stretch: {cause}")
    return kinds


class Shadows:
    """The signal from a `source` to `rx` at rising distances on one side, where its `gain` is known."""

    def __init__(
        self, source: RouteTransmitter, rx: Antenna, chainage: np.ndarray, gain: np.ndarray, care: Care
    ) -> None:
        channel, tx, at = source.channel, source.antenna, source.at
        self._channel, self._tx, self._rx, self._at = channel, tx, rx, at
        self._sign, self._size = 1 if chainage[-1] > at else -1, size_at(channel.route, at)
        self._all = abs(chainage - at)
        self._coarseness = _DRAFT_STEPS if care is Care.DRAFT else 1
        wanted = self._steps(self._all[0], self._all[-1], *np.multiply(_RECEIVER_STEP, self._coarseness))
        chosen = np.unique(np.searchsorted(self._all, wanted).clip(max=len(gain) - 1))
        self._distance, self._clear = self._all[chosen], gain[chosen] + clutter_db(channel.route, at, chainage[chosen])
        course = course_of(channel.route, channel.frequency, at, self._sign, channel.max_modes)
        self._trunk = March(course, tx, branches=True)

        last, self._near = self._distance[-1:], near_zone(course)
        modal = sliding_db(course, np.zeros((len(course), 1)), tx, rx, last)[0, 0] + tx.gain_dbi + rx.gain_dbi
        share = max(1 - course[0].split.onset(last[0]) * 10 ** ((modal - self._clear[-1]) / 10), 0)
        all_the_way = care is Care.FULL and share > _MINOR
        self._has_modes = not all_the_way or share < 1 - _MINOR
        self._by_rays_to = 0 if care is Care.DRAFT else last[0] if all_the_way else min(self._near, last[0])
        self._ray_step = [each / share for each in _RAY_STEP] if all_the_way else None

    def change_db(self, vehicle: Obstacle) -> np.ndarray:
        """The worst change of the gain, shaped (receiver, case). It is 0 where the vehicle does no harm."""
        parts = [self._by_modes(vehicle)] if self._has_modes else []
        parts += [self._by_rays(vehicle)] if self._by_rays_to >= self._distance[0] else []
        # A part that never met a case adds nothing to it. If neither did, the vehicle cannot stand there.
        known = np.isfinite(parts)
        total = np.where(known.any(axis=0), sum_db(list(np.where(known, parts, -np.inf))), np.inf)
        between, beside = np.minimum(total - self._clear, 0)
        if not self._by_rays_to:
            edge = self._distance.searchsorted(self._near)
            between[:edge], beside[:edge] = np.append(between, 0)[edge], np.append(beside, 0)[edge]
        if vehicle.section.contains(self._rx.x, self._rx.y):
            beside = 0 * beside
        change = np.array([between, beside, 0 * beside][:: self._sign])
        before, after = np.searchsorted(self._distance, self._all, "right") - 1, self._distance.searchsorted(self._all)
        return np.minimum(change[:, before], change[:, after]).T

    def _by_modes(self, vehicle: Obstacle) -> np.ndarray:
        """The least modal gain at each receiver, with the vehicle between it and the station, and beside it."""
        channel, least = self._channel, np.full((2, len(self._distance)), np.inf)
        sizes, part = np.multiply(_MODE_STEP, self._coarseness)
        for route, front, fronts in self._places(vehicle, self._distance[-1], sizes, part):
            course = course_of(route, channel.frequency, self._at, self._sign, channel.max_modes)
            marks = front + vehicle.length * np.array([0, 0.5, 1])
            moves = [bool(np.isclose(passage.far, marks, rtol=0, atol=1e-6).any()) for passage in course]
            gain = sliding_db(course, np.outer(moves, fronts - front), self._tx, self._rx, self._distance)
            onset = [course[0].split.onset(each) if each <= self._by_rays_to else 1 for each in self._distance]
            gain += 10 * np.log10(np.maximum(onset, 1e-30))
            for case, applies in enumerate(self._cases(vehicle, fronts[:, None], self._distance)):
                least[case] = np.minimum(least[case], np.where(applies, gain, np.inf).min(axis=0))
        return least + self._tx.gain_dbi + self._rx.gain_dbi

    def _by_rays(self, vehicle: Obstacle) -> np.ndarray:
        """Likewise for the rays. Each march stands for the vehicle at all places up to the next on either side."""
        channel, least = self._channel, np.full((2, len(self._distance)), np.inf)
        receivers = self._distance[self._distance <= self._by_rays_to]
        sizes, part = self._ray_step or (max(_NEAR_STEP, vehicle.length / 2 / self._size), 0)
        quantity: LinkQuantity = RouteLink.by_rays_db if self._has_modes else local_mean
        for front in (front for *_, fronts in self._places(vehicle, receivers[-1], sizes, part) for front in fronts):
            distance = np.append(receivers, front + vehicle.length * np.array([0.01, 0.5, 0.99, 1]) + 0.01)
            distance = distance[(distance > front) & (distance >= receivers[0]) & (distance <= receivers[-1])]
            if not len(distance) or not (route := _placed(channel.route, vehicle, self._start_of(vehicle, front))):
                continue
            source = RouteTransmitter("tx", self._tx, self._at, replace(channel, route=route), self._trunk)
            distance = distance[source.channel.fits(self._rx, self._at + self._sign * distance)]
            change = source.evaluate(self._rx, self._at + self._sign * distance, quantity, warns=False)
            change -= np.interp(distance, self._distance, self._clear) + _BETWEEN_STEPS_DB
            close = abs(receivers[:, None] - distance) <= _STANDS_FOR * max(sizes * self._size, part * front)
            if self._has_modes:  # the rays' share falls with the distance
                close &= abs(receivers[:, None] - distance) <= WINDOW * receivers[:, None]
            for case, applies in enumerate(self._cases(vehicle, front, distance)):
                worst = np.where(close & applies, change, np.inf).min(axis=1, initial=np.inf)
                least[case, : len(worst)] = np.minimum(least[case, : len(worst)], self._clear[: len(worst)] + worst)
        near = self._distance < self._near  # here the steps are too long to tell the two cases apart
        least[:, near] = least[:, near].min(axis=0)
        return least

    def _places(
        self, vehicle: Obstacle, farthest: float, sizes: float, part: float
    ) -> Iterator[tuple[Route, float, np.ndarray]]:
        """Groups of places for the vehicle up to the `farthest`, in each of which it meets the same junctions.

        A place is the distance of its *front*, the end that the waves meet first. Each group comes with the route
        that has the vehicle in the middle of the group, and with the front there.
        """
        route, hair = self._channel.route, 1e-3 * self._size
        wanted = self._steps(self._size / 2 - vehicle.length, farthest, sizes, part)  # at first it ends just past tx
        for ends in _ranges(route, vehicle, self._at):
            starts = np.array(ends) - self._at
            low, high = sorted(starts if self._sign > 0 else -starts - vehicle.length)
            low, high = max(low, wanted[0] - 2 * hair), min(high, wanted[-1])
            if high - low > 2 * hair and (placed := _placed(route, vehicle, self._start_of(vehicle, (low + high) / 2))):
                fronts = wanted[(wanted > low + hair) & (wanted < high - hair)]
                yield placed, (low + high) / 2, fronts if len(fronts) else np.array([(low + high) / 2])

    def _start_of(self, vehicle: Obstacle, front: float) -> float:
        return self._at + front if self._sign > 0 else self._at - front - vehicle.length

    def _steps(self, first: float, last: float, sizes: float, part: float) -> np.ndarray:
        distances = [first]
        while distances[-1] < last:
            distances.append(distances[-1] + max(sizes * self._size, part * distances[-1]))
        return np.minimum(distances, last)

    @staticmethod
    def _cases(vehicle: Obstacle, front: np.ndarray | float, distance: np.ndarray) -> list[np.ndarray]:
        """Whether the vehicle lies between the station and each receiver, and whether it lies beside that."""
        behind = distance > front + vehicle.length
        return [behind, (distance > front) & ~behind]


def _ranges(route: Route, vehicle: Obstacle, *more: float) -> list[tuple[float, float]]:
    """Ranges of the vehicle's first chainage, in which no part of it passes a joint, an obstacle's end or `more`."""
    marks = [0, *ends_of(route.stretches), *more]
    marks += [each.at + part * each.length for each in route.obstacles for part in (0, 0.5, 1)]
    parts = [0, 1] if vehicle.metal else [0, 0.5, 1]
    starts = np.unique(np.subtract.outer(marks, vehicle.length * np.array(parts)))
    starts = starts[(starts >= 0) & (starts <= route.length - vehicle.length)].tolist()
    return list(pairwise(starts))


def _placed(route: Route, vehicle: Obstacle, at: float) -> Route | None:
    """The route with the vehicle at this chainage, or None if it has no room there."""
    try:
        return Route(route.stretches, [*route.obstacles, replace(vehicle, at=at)])
    except ValueError:
        return None

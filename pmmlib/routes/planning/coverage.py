"""The margins that a base station gives: the budget less the local mean loss. Chapter: book/routes/metro."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..._util.warnings import withheld
from ...propagation.antenna import Antenna
from ..channel import RouteChannel, RouteTransmitter
from ..coupled_modes.sliding import sliding_db
from ..course import course_of
from ..route import clutter_db, size_at
from ..stretch import Obstacle
from .traffic import CASES, Care, Shadows, near_zone

_DRAFT_STEP = 0.15  # in the log of the distance, between the places at which a draft is found
_LOOKS = 50.0, 1.25  # a signal is followed to this times √area at first, and then each time this much further
_LOOKS_IN_A_DRAFT = 200.0, 3.0  # there each look starts afresh; elsewhere longer ones would march further than needed


@dataclass
class Coverage:
    """Margins in dB between base stations at the `sites` and receivers at the `chainages`, both sorted.

    The antennas must fit there. With `traffic`, `places` lists each chainage once for each of its `CASES`, and each
    has the worst margin of that case. A margin is −inf where the signal was not followed.

    A draft has its margins from the modes alone, which take a tenth of the time. In the near zone they are those at
    its edge.
    """

    channel: RouteChannel
    budget_db: float
    tx: Antenna
    rx: Antenna
    sites: np.ndarray
    chainages: np.ndarray
    traffic: Sequence[Obstacle]
    care: Care = Care.FULL
    warned: set[float] = field(default_factory=set)  # the chainages from which some margin came with a warning

    def __post_init__(self) -> None:
        self.cases, self._route = len(CASES) if self.traffic else 1, self.channel.route
        self.places = np.repeat(self.chainages, self.cases)

    def draft(self, by_rays_db: float) -> "Coverage":
        """A draft of this, with an allowance for what the rays would add."""
        return replace(self, budget_db=self.budget_db + by_rays_db, care=Care.DRAFT, warned=set())

    def of_site(self, site: int, way: int, depth_db: float) -> np.ndarray:
        """The margins from a station at the site of this index, towards the end (1) or the start (−1).

        Its signal is followed until `depth_db` below 0.
        """
        at, places = self.sites[site], self.chainages
        margin = np.full((len(places), self.cases), -np.inf)
        side = np.flatnonzero(way * (places - at) >= 0)[::way]
        margin[side] = self._followed(self.tx, self.rx, at, places[side], depth_db)[:, None]
        far_field = side[abs(places[side] - at) >= size_at(self._route, at)]
        if self.traffic and len(covered := np.flatnonzero(margin[far_field, 0] >= 0)):
            reached, lost = np.split(far_field, [covered[-1] + 1])
            gain = margin[reached, 0] - self.budget_db
            with withheld():
                source = RouteTransmitter("tx", self.tx, at, self.channel)
                shadows = Shadows(source, self.rx, places[reached], gain, self.care)
                change = np.min([shadows.change_db(vehicle) for vehicle in self.traffic], axis=0)
            margin[reached] += change
            margin[lost] += change[-1]  # they are not covered in any case
            margin[np.setdiff1d(side, far_field)] += change[0]
        return margin.ravel()

    def of_place(self, place: int, sites: np.ndarray, depth_db: float) -> np.ndarray:
        """A guess at the margin at one place without traffic, from stations at these sites on one side of it.

        The two antennas change roles, so one march serves all the sites. But the local mean averages over the
        receiver's place alone. So the guess is good to about 1 dB among many modes, and to 7 dB among few.
        """
        return self._followed(self.rx, self.tx, self.places[place], self.sites[sites], depth_db)

    def between(self, site: int, places: np.ndarray) -> np.ndarray:
        """The margin without traffic at the places of these indices, however faint the signal is."""
        return self._margins(self.tx, self.rx, self.sites[site], self.places[places])

    def warnings_about(self, site: int, chainage: np.ndarray) -> list[str]:
        """Those that go with the margins at these chainages."""
        at = self.sites[site]
        chainage = chainage[abs(chainage - at) >= size_at(self._route, at)]
        with withheld() as messages:
            if len(chainage) and at in self.warned:
                self.channel.mean_gain(self.tx, self.rx, chainage, tx_at=at)
        return messages

    def _followed(
        self, source: Antenna, target: Antenna, at: float, chainage: np.ndarray, depth_db: float
    ) -> np.ndarray:
        """The margins at chainages on one side of `at`, going outwards until a whole look is `depth_db` below 0."""
        margin, distance = np.full(len(chainage), -np.inf), abs(chainage - at)
        first, further = _LOOKS_IN_A_DRAFT if self.care is Care.DRAFT else _LOOKS
        margins_at = self._by_modes if self.care is Care.DRAFT else self._margins
        waiting, reach = np.ones(len(chainage), bool), first * size_at(self._route, at)
        while waiting.any():
            reach = max(reach, distance[waiting].min())
            now = waiting & (distance <= reach)
            margin[now] = margins_at(source, target, at, chainage[now])
            if margin[now].max() < -depth_db:
                break
            waiting, reach = waiting & ~now, further * reach
        return margin

    def _margins(self, source: Antenna, target: Antenna, at: float, chainage: np.ndarray) -> np.ndarray:
        chainage = self._out_of_the_near_field(target, at, chainage)
        with withheld() as messages:  # those about a site that is only being tried are of no use to anyone
            gain = self.channel.mean_gain(source, target, chainage, tx_at=at)
        if messages:
            self.warned.add(at)
        return self.budget_db + gain

    def _out_of_the_near_field(self, target: Antenna, at: float, chainage: np.ndarray) -> np.ndarray:
        """The local mean holds from about √area on. Nearer places take the value there, which is a safe one."""
        size, moved = size_at(self._route, at), chainage.copy()
        if (near := np.flatnonzero(abs(chainage - at) < size)).size:
            onwards = np.where(chainage[near] == at, at < self._route.length / 2, chainage[near] > at)
            edge = np.clip(at + np.where(onwards, size, -size), 0, self._route.length)
            moved[near] = np.where(self.channel.fits(target, edge), edge, chainage[near])
        return moved

    def _by_modes(self, source: Antenna, target: Antenna, at: float, chainage: np.ndarray) -> np.ndarray:
        """The `_margins` of a draft."""
        distance, channel = abs(chainage - at), self.channel
        if not distance.any():
            return self._margins(source, target, at, chainage)
        with withheld():
            course = course_of(self._route, channel.frequency, at, 1 if chainage.max() > at else -1, channel.max_modes)
            if distance.max() <= (near := near_zone(course)):
                return self._margins(source, target, at, chainage)
            wanted = np.append(np.exp(np.arange(np.log(near), np.log(distance.max()), _DRAFT_STEP)), distance.max())
            ordered = np.sort(distance)
            some = np.unique(ordered[ordered.searchsorted(wanted)])
            gain = sliding_db(course, np.zeros((len(course), 1)), source, target, some)[0]
        level = self.budget_db + source.gain_dbi + target.gain_dbi
        return level + np.interp(distance, some, gain) - clutter_db(self._route, at, chainage)

"""Radio propagation in one straight guide at one frequency: sums of modes for the fading, `hybrid` for the mean."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import finite, positive_array
from ..geometry import Section
from ..waveguide import Waveguide, plain_wall
from .antenna import Antenna, place_of, placed
from .base import BaseChannel, Group, Place, Polarization, Transmitter
from .hybrid import HybridLink, warn_of_antennas
from .link import DB_PER_NEPER
from .mode_sums import (
    Store,
    Truncation,
    along_dipole,
    beam_factor,
    driven_by,
    mirrored_field,
    mode_sum,
    ritz_vectors_suffice,
    store_for,
)
from .split import hangs_on_diffraction

_NEAREST_RANGE, _FARTHEST_RANGE = 0.1, 1e12  # between which a range is looked for, in units of √area


@dataclass(frozen=True)
class Channel(BaseChannel):
    """Radio propagation in one guide at one frequency. `Waveguide.channel` makes it.

    An antenna is an `Antenna`, or a point (x, y) in metres. A point stands for a short dipole along
    `polarization`: "vertical", "horizontal", or an angle in degrees from the horizontal. Gains are referred to
    unit antenna gain: in free space they would be 20·log10(λ/4πr). The receiver stands at `distance` metres along
    the guide, and the transmitter at `tx_at`.

    The gain with its fading (`path_gain`, `gain_map`, `dipole_field`) is a sum of modes, and close to the source
    it may need more than `max_modes`. The local mean, and all that follows from it, joins modes with rays, and
    holds at any frequency from about the section's width on. Modes and rays are kept, so that moving an antenna
    is quick.

    Attributes:
        guide: The waveguide.
        frequency: In Hz.
        max_modes: The most modes to use. If a sum of modes needs more, a warning names the distance from which
            it holds.
    """

    guide: Waveguide
    frequency: float
    max_modes: int = 1500

    _PLACE = "distance"

    def __post_init__(self) -> None:
        super().__post_init__()
        plain_wall(self.guide)

    def _transmitter(self, name: str, antenna: Place, polarization: Polarization, at: float) -> Transmitter:
        antenna, at = placed(name, antenna, polarization, self.guide.section), finite("tx_at", at)
        return StraightTransmitter(name, antenna, at, store_for(self.guide, self.frequency), self.max_modes)

    def _chainages(self, distance: ArrayLike) -> np.ndarray:
        return positive_array("distance", distance)

    def _fits(self, antenna: Antenna, chainage: np.ndarray) -> np.ndarray:
        return np.full(chainage.shape, self.guide.section.contains(antenna.x, antenna.y))

    def _sections(self, chainage: np.ndarray, onwards: bool) -> list[Section]:
        return [self.guide.section]


@dataclass(frozen=True)
class StraightTransmitter(Transmitter):
    """A transmitter in the endless guide of a `store`, which may use up to `most` modes."""

    store: Store
    most: int

    def require_room(self, rx: Antenna | None, chainage: np.ndarray) -> None:
        if rx:
            placed("rx", rx, rx.polarization, self.store.guide.section)
        if (chainage == self.at).any():
            raise ValueError(f"distance must differ from tx_at ({self.at:g} m), where the transmitter stands")

    def has_room(self, points: np.ndarray, chainage: np.ndarray) -> np.ndarray:
        return self.store.guide.section.contains(points.real, points.imag)

    def link(self, rx: Antenna) -> HybridLink:
        """The one link that serves `rx` at every distance."""
        crossed = hangs_on_diffraction(self.store.guide.section, self.antenna, rx)
        return HybridLink(self.store, self.store.split(self.most, crossed), self.most, self.antenna, rx)

    def links(self, rx: Antenna, chainage: np.ndarray) -> list[Group]:
        return [Group(self.link(rx), np.arange(len(chainage)), abs(chainage - self.at))]

    def path_gain(self, rx: Antenna, points: np.ndarray, chainage: np.ndarray) -> np.ndarray:
        store, tx, distance = self.store, self.antenna, abs(chainage - self.at)
        warn_of_antennas(store, [tx, rx])
        truncation = Truncation(store, [tx, rx], float(distance.min()), self.most)
        truncation.warn(float(distance.max()))
        modes, approximate = truncation.modes, ritz_vectors_suffice(store, tx, rx)
        least = -modes.kz.imag.max()  # the least attenuation is taken out of the sum, which would underflow far away
        drive = store.to_gain * store.taken(modes, tx, approximate) * beam_factor(modes.k_rho / store.k, [rx])
        (total,) = mode_sum(
            store, modes, drive, points, distance, lambda fields: along_dipole(fields, rx)[None], least, approximate
        )
        level = tx.gain_dbi + rx.gain_dbi - DB_PER_NEPER * least * distance
        return level + 10 * np.log10(np.maximum(abs(total) ** 2, 1e-300))

    def holds_from(self, rx: Antenna, chainage: np.ndarray) -> float:
        nearest = float(abs(chainage - self.at).min())
        return Truncation(self.store, [self.antenna, rx], nearest, self.most).holds_from

    def reach(self, rx: Antenna, budget_db: float, backwards: bool) -> float:
        self.require_room(rx, np.zeros(0))
        link, size = self.link(rx), math.sqrt(self.store.guide.section.area)
        reach = link.reach(budget_db, _NEAREST_RANGE * size, _FARTHEST_RANGE * size)
        if 0 < reach < math.inf:
            link.warn(np.array([reach]))
        else:
            warn_of_antennas(self.store, [self.antenna, rx])
        return reach

    def dipole_field(self, moment: np.ndarray, points: np.ndarray, z: np.ndarray) -> np.ndarray:
        store, z = self.store, z - self.at
        truncation = Truncation(store, [], float(abs(z).min()), self.most)
        truncation.warn(float(abs(z).max()))
        modes, total = truncation.modes, np.zeros(())
        at_source = store.fields(modes, np.array([place_of(self.antenna)]), approximate=False)[..., 0]
        for side in np.unique(np.sign(z)):
            drive = driven_by(moment, side, at_source)
            values = mode_sum(store, modes, drive, points, abs(z), lambda fields: fields, approximate=False)
            total = total + mirrored_field(values * (np.sign(z) == side), side)
        return total

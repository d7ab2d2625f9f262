"""The questions that every channel answers, in a straight guide and along a route alike.

`BaseChannel` checks the arguments, and shapes and draws the results. It leaves the physics to a `Transmitter`, of which
each kind of tunnel has its own.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import finite, finite_array, positive, positive_integer
from .._util.progress import progress
from .._util.warnings import warn
from ..fields import Fields
from ..geometry import Section
from ..modes import MAX_COUNT
from .antenna import Antenna, as_antenna, place_of
from .link import DelayProfile, Link, checked_percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Place = Antenna | ArrayLike
Polarization = str | float
LinkQuantity = Callable[[Any, np.ndarray], np.ndarray]
"""Gives its values on a `Link` at some distances from the transmitter."""

_MOST_MAP_POINTS = 20_000  # across the section, in a map of the mean; each takes about 20 ms


class Group(NamedTuple):
    """The receivers that one `link` serves: their indices among all, and their distances from the transmitter."""

    link: Link
    members: np.ndarray
    distance: np.ndarray


def local_mean(link: Link, distance: np.ndarray) -> np.ndarray:
    """The `LinkQuantity` that is asked for most."""
    return link.mean_db(distance)


@dataclass(frozen=True)
class Transmitter(ABC):
    """An `antenna` at the chainage `at`, for one call. `name` is the argument that its errors blame.

    Receivers are antennas like `rx` at some chainages. They may be moved to `points` x + jy, which broadcast too.
    """

    name: str
    antenna: Antenna
    at: float

    @abstractmethod
    def require_room(self, rx: Antenna | None, chainage: np.ndarray) -> None:
        """Refuse either antenna if it does not fit where it has to stand."""

    @abstractmethod
    def has_room(self, points: np.ndarray, chainage: np.ndarray) -> np.ndarray:
        """Whether a receiver fits at each place."""

    @abstractmethod
    def links(self, rx: Antenna, chainage: np.ndarray) -> list[Group]:
        """The links to a list of chainages, at all of which `rx` fits."""

    @abstractmethod
    def path_gain(self, rx: Antenna, points: np.ndarray, chainage: np.ndarray) -> np.ndarray:
        """The gain with its fading in dB; NaN where no receiver fits."""

    @abstractmethod
    def holds_from(self, rx: Antenna, chainage: np.ndarray) -> float:
        """See `BaseChannel.path_gain_holds_from`."""

    @abstractmethod
    def reach(self, rx: Antenna, budget_db: float, backwards: bool) -> float:
        """See `BaseChannel.link_range`."""

    @abstractmethod
    def dipole_field(self, moment: np.ndarray, points: np.ndarray, z: np.ndarray) -> np.ndarray:
        """The six components of the field of a dipole that stands in the antenna's place; NaN outside the tunnel."""

    def clutter_db(self, chainage: np.ndarray) -> np.ndarray:
        """The loss on the way to each chainage that all waves share. The links leave it out."""
        return np.zeros(np.shape(chainage))

    def warn(self, groups: list[Group]) -> None:
        """Warn where the local mean of these links may be wrong."""
        for link, _, distance in groups:
            link.warn(distance)

    def evaluate(self, rx: Antenna, chainage: np.ndarray, quantity: LinkQuantity, warns: bool = True) -> np.ndarray:
        """A `quantity` for `rx` at each chainage."""
        groups, values = self.links(rx, chainage.ravel()), np.zeros(chainage.size)
        for link, members, distance in groups:
            values[members] = quantity(link, distance)
        if warns:
            self.warn(groups)
        return values.reshape(chainage.shape)[()]

    def evaluate_at(
        self, rx: Antenna, points: np.ndarray, chainage: np.ndarray, quantity: LinkQuantity, warns: bool = True
    ) -> np.ndarray:
        """A `quantity` for a list of receivers that fit. The middle one of their points gives the warnings for all."""
        distinct, which = np.unique(points, return_inverse=True)
        if len(distinct) > _MOST_MAP_POINTS:
            raise ValueError(f"x and y hold {len(distinct):,} points, above the limit of {_MOST_MAP_POINTS:,}")
        members = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
        values = np.zeros(len(points))
        with progress(len(distinct), "points") as report:
            for i, point in enumerate(distinct.tolist()):
                moved, warns_for_all = replace(rx, x=point.real, y=point.imag), warns and i == len(distinct) // 2
                values[members[i]] = self.evaluate(moved, chainage[members[i]], quantity, warns_for_all)
                report(i)
        return values


class BaseChannel(ABC):
    """The methods of `Channel` and of `RouteChannel`."""

    frequency: float
    max_modes: int
    _PLACE: ClassVar[str]  # what a picture calls a place along the tunnel

    def __post_init__(self) -> None:
        object.__setattr__(self, "frequency", positive("frequency", self.frequency))
        positive_integer("max_modes", self.max_modes, MAX_COUNT)

    def fits(self, antenna: Place, distance: ArrayLike) -> np.ndarray:
        """Whether an antenna is inside the section, and outside every obstacle, at each `distance`."""
        return self._fits(as_antenna("antenna", antenna, "vertical"), self._chainages(distance))[()]

    def path_gain(
        self, tx: Place, rx: Place, distance: ArrayLike, polarization: Polarization = "vertical", tx_at: float = 0
    ) -> np.ndarray:
        """Gain in dB from `tx` to `rx`, with its fading, shaped like `distance`."""
        source, rx, chainage = self._link(tx, rx, distance, polarization, tx_at)
        return _net_gain(source.path_gain(rx, np.array(place_of(rx)), chainage), source, chainage)

    def path_gain_holds_from(
        self, tx: Place, rx: Place, distance: ArrayLike, polarization: Polarization = "vertical", tx_at: float = 0
    ) -> float:
        """The distance in metres from the transmitter, from which `path_gain` holds with `max_modes`.

        It is that of the nearest receiver if the gain holds at all of them, and infinite if none is found. It takes
        as long to find as the gain itself.
        """
        source, rx, chainage = self._link(tx, rx, distance, polarization, tx_at)
        return source.holds_from(rx, chainage.ravel())

    def gain_map(
        self,
        tx: Place,
        x: ArrayLike,
        y: ArrayLike,
        distance: ArrayLike,
        polarization: Polarization = "vertical",
        tx_at: float = 0,
    ) -> np.ndarray:
        """`path_gain` to dipoles at `x`, `y` and `distance`, which broadcast together; NaN where none fits."""
        source, rx, chainage = self._link_to_dipoles(tx, distance, polarization, tx_at)
        return _net_gain(source.path_gain(rx, _points(x, y), chainage), source, chainage)

    def mean_gain(
        self, tx: Place, rx: Place, distance: ArrayLike, polarization: Polarization = "vertical", tx_at: float = 0
    ) -> np.ndarray:
        """The local mean of the gain in dB, shaped like `distance`.

        The power is averaged along the tunnel over a Gaussian window, whose standard deviation is a quarter of
        the way from the transmitter. That removes the fading, and keeps waves of nearly equal kz coherent.
        """
        source, rx, chainage = self._link(tx, rx, distance, polarization, tx_at)
        return _net_gain(source.evaluate(rx, chainage, local_mean), source, chainage)

    def mean_gain_error(
        self, tx: Place, rx: Place, distance: ArrayLike, polarization: Polarization = "vertical", tx_at: float = 0
    ) -> np.ndarray:
        """An estimate in dB of the error of `mean_gain`, for the tunnel as it is stated.

        It joins the sampling error of the rays, the errors that the model showed in trials, and the change when the
        two ends are swapped. In a straight guide it adds the change when fewer modes are used. It is empirical, and
        no bound: the true error is smaller at about nine distances in ten.
        """
        source, rx, chainage = self._link(tx, rx, distance, polarization, tx_at)
        return source.evaluate(rx, chainage, lambda link, z: link.error_db(z), warns=False)

    def mean_gain_map(
        self,
        tx: Place,
        x: ArrayLike,
        y: ArrayLike,
        distance: ArrayLike,
        polarization: Polarization = "vertical",
        tx_at: float = 0,
    ) -> np.ndarray:
        """`mean_gain` to dipoles at `x`, `y` and `distance`, which broadcast together; NaN where none fits.

        Each distinct (x, y) takes a few hundredths of a second, and there may be 20,000 of them.
        """
        (source, rx, chainage), points = self._link_to_dipoles(tx, distance, polarization, tx_at), _points(x, y)
        points, chainage, fits = np.broadcast_arrays(points, chainage, source.has_room(points, chainage))
        gain = np.full(points.shape, np.nan)
        gain[fits] = source.evaluate_at(rx, points[fits], chainage[fits], local_mean)
        return _net_gain(gain, source, chainage)

    def gain_percentile(
        self,
        tx: Place,
        rx: Place,
        distance: ArrayLike,
        percent: float,
        polarization: Polarization = "vertical",
        tx_at: float = 0,
    ) -> np.ndarray:
        """The gain in dB that the fading falls below over `percent` of the local mean's window.

        With `percent=1`, the link is at least this good at 99 places in 100. `mean_gain` less this is the
        margin to allow for fading. `percent` may be from 0.1 to 99.9.
        """
        (source, rx, chainage), percent = self._link(tx, rx, distance, polarization, tx_at), checked_percent(percent)
        level = source.evaluate(rx, chainage, lambda link, z: link.percentile_db(z, percent))
        return _net_gain(level, source, chainage)

    def delay_spread(
        self, tx: Place, rx: Place, distance: ArrayLike, polarization: Polarization = "vertical", tx_at: float = 0
    ) -> np.ndarray:
        """RMS delay spread in seconds, from the delay and the local mean power of each travelling mode and ray.

        Faint, late waves weigh heavily in it. Where rays carry those on a curved wall, it is good to about a third.
        It leaves out echoes from steps and obstacles, which can be much later.
        """
        source, rx, chainage = self._link(tx, rx, distance, polarization, tx_at)
        return source.evaluate(rx, chainage, lambda link, z: self._timed(link, z).delay_spread(z))

    def delay_profile(
        self,
        tx: Place,
        rx: Place,
        distance: float,
        polarization: Polarization = "vertical",
        resolution: float = 1e-9,
        tx_at: float = 0,
    ) -> DelayProfile:
        """The power delay profile at one `distance`: the local mean, shared among bins of `resolution` seconds."""
        source, rx, chainage = self._link(tx, rx, finite("distance", distance), polarization, tx_at)
        resolution, (group,) = positive("resolution", resolution), source.links(rx, chainage.ravel())
        profile = self._timed(group.link, group.distance).delay_profile(float(group.distance[0]), resolution)
        source.warn([group])
        return profile._replace(gain_db=_net_gain(profile.gain_db, source, chainage))

    def link_range(
        self,
        tx: Place,
        rx: Place,
        budget_db: float,
        polarization: Polarization = "vertical",
        tx_at: float = 0,
        *,
        backwards: bool = False,
    ) -> float:
        """The distance in metres from the transmitter beyond which the local mean loss exceeds `budget_db`.

        The budget is transmitted power less receiver sensitivity and margins, plus any antenna gains that are
        not in an `Antenna`. The range is 0 if the budget is met nowhere, and infinite if a straight guide has a mode
        without loss that meets it.

        On a route it looks towards the end, or `backwards` towards the start, and stops there. Places where the
        receiver does not fit are passed over. There may be gaps before that distance: `Route.plan` finds them.
        """
        source, rx = self._transmitter("tx", tx, polarization, tx_at), as_antenna("rx", rx, polarization)
        return source.reach(rx, finite("budget_db", budget_db), backwards)

    def dipole_field(
        self, position: ArrayLike, moment: ArrayLike, x: ArrayLike, y: ArrayLike, z: ArrayLike, tx_at: float = 0
    ) -> Fields:
        """The complex E and H of an electric dipole. Between rough walls it is their mean over all such walls.

        Args:
            position: The dipole's (x, y) in metres.
            moment: Current times length along x, y and z, in A·m; it may be complex.
            x: Where the field is wanted, in metres. Outside the section, or in an obstacle, it is NaN.
            y: Likewise. `x`, `y` and `z` broadcast together.
            z: Likewise, along the tunnel. It may lie on either side of the dipole, but not in its plane.
            tx_at: The dipole's z.
        """
        source = self._transmitter("position", position, "vertical", tx_at)
        vector, points, z = np.asarray(moment), _points(x, y), finite_array("z", z)
        if vector.shape != (3,) or vector.dtype.kind not in "iufc" or not np.isfinite(vector).all():
            raise ValueError(f"moment must be three finite numbers, along x, y and z, not {moment!r}")
        if not z.size or (z == source.at).any():
            raise ValueError(
                f"z must hold distances other than {source.at:g}: no sum of modes converges in the dipole's plane"
            )
        return Fields(*(part * 10 ** (-source.clutter_db(z) / 20) for part in source.dipole_field(vector, points, z)))

    def plot_along(
        self,
        tx: Place,
        height: float,
        distance: ArrayLike,
        polarization: Polarization = "vertical",
        ax: Axes | None = None,
        *,
        mean: bool = False,
        tx_at: float = 0,
    ) -> Axes:
        """Map the gain, or its local `mean`, in the level plane y = `height`. A route is drawn straight."""
        from .pictures import plot_gain_along

        height, chainage = finite("height", height), np.unique(self._chainages(distance))

        def gain(x: np.ndarray) -> np.ndarray:
            return (self.mean_gain_map if mean else self.gain_map)(tx, x, height, chainage, polarization, tx_at)

        ax = plot_gain_along(self._sections(chainage, False), gain, height, chainage, mean, ax)
        ax.set_xlabel(f"{self._PLACE} (m)")
        return ax

    def plot_across(
        self,
        tx: Place,
        distance: float,
        polarization: Polarization = "vertical",
        ax: Axes | None = None,
        *,
        mean: bool = False,
        tx_at: float = 0,
    ) -> Axes:
        """Map the gain, or its local `mean`, over the section at one `distance`."""
        from .pictures import plot_gain_across

        source, _, chainage = self._link_to_dipoles(tx, finite("distance", distance), polarization, tx_at)

        def gain(x: np.ndarray, y: np.ndarray) -> np.ndarray:
            return (self.mean_gain_map if mean else self.gain_map)(tx, x, y, chainage, polarization, tx_at)

        (section,) = self._sections(chainage, bool(chainage < source.at))
        ax = plot_gain_across(section, self._obstacles(float(chainage)), gain, source.antenna, mean, ax)
        ax.set_title(f"at {chainage:g} m")
        return ax

    @abstractmethod
    def _transmitter(self, name: str, antenna: Place, polarization: Polarization, at: float) -> Transmitter: ...

    @abstractmethod
    def _chainages(self, distance: ArrayLike) -> np.ndarray:
        """`distance` as an array, if a receiver may stand at all of it."""

    @abstractmethod
    def _fits(self, antenna: Antenna, chainage: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _sections(self, chainage: np.ndarray, onwards: bool) -> list[Section]:
        """The sections at these chainages. At a joint, that is the later one if `onwards`."""

    def _obstacles(self, chainage: float) -> list[Section]:
        return []

    def _link(
        self, tx: Place, rx: Place, distance: ArrayLike, polarization: Polarization, tx_at: float
    ) -> tuple[Transmitter, Antenna, np.ndarray]:
        source, rx = self._transmitter("tx", tx, polarization, tx_at), as_antenna("rx", rx, polarization)
        chainage = self._chainages(distance)
        source.require_room(rx, chainage.ravel())
        return source, rx, chainage

    def _link_to_dipoles(
        self, tx: Place, distance: ArrayLike, polarization: Polarization, tx_at: float
    ) -> tuple[Transmitter, Antenna, np.ndarray]:
        source, chainage = self._transmitter("tx", tx, polarization, tx_at), self._chainages(distance)
        source.require_room(None, chainage.ravel())
        return source, Antenna(0, 0, polarization), chainage

    def _timed(self, link: Link, distance: np.ndarray) -> Link:
        if not np.isfinite(link.arrivals(float(distance.min()), timed=True).delay).any():
            raise ValueError(f"frequency: no mode travels at {self.frequency:g} Hz, so there is no delay")
        return link


def _net_gain(gain: np.ndarray, source: Transmitter, chainage: np.ndarray) -> np.ndarray:
    """`gain` less the loss by clutter, with a warning if more power arrives than was sent."""
    gain = gain - source.clutter_db(chainage)
    if np.any(gain > 0):
        warn(
            f"the gain reaches {np.nanmax(gain):+.1f} dB, but no passive link is above 0 dB. The model leaves out how "
            "the tunnel and the other antenna load an antenna, so it overstates a coupling this strong"
        )
    return gain


def _points(x: ArrayLike, y: ArrayLike) -> np.ndarray:
    return np.asarray(finite_array("x", x) + 1j * finite_array("y", y))

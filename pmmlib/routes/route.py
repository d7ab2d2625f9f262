"""A tunnel from end to end, and where an antenna has room in it. A point of a section is x + jy.

`Route` is the front door of this package. Each of its methods imports the part that does the work when it is called.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import finite, finite_array
from ..propagation.antenna import Antenna, as_antenna, place_of
from .segments import check_joints, check_obstacles, ends_of, span_of
from .stretch import Obstacle, Stretch

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .channel import RouteChannel
    from .planning.plan import Plan

MAX_STRETCHES = 1000
"""The most stretches that a route may have."""

MAX_OBSTACLES = 200
"""The most obstacles that a route may have."""

_ROUNDING = 1e-9  # of the route's length: a chainage may lie this far beyond its end
_COLOURED_PLACES = 601  # at which the gain is found for a picture: about one for each two pixels

_Part = TypeVar("_Part", Stretch, Obstacle)


@dataclass(frozen=True)
class Route:
    """Stretches of tunnel joined end to end, with any obstacles in them. It is immutable.

    A place along it is given by its chainage: the distance in metres from the start of the first stretch. Sections
    meet in their own coordinates. Messages count stretches and obstacles from 1.

    Waves are followed away from the transmitter only. Reflections back along the tunnel, branches and sharp
    corners are left out.

    Args:
        stretches: From 1 to 1,000 of them, in order.
        obstacles: Up to 200.
    """

    stretches: tuple[Stretch, ...]
    obstacles: tuple[Obstacle, ...]

    def __init__(self, stretches: Iterable[Stretch], obstacles: Iterable[Obstacle] = ()) -> None:
        object.__setattr__(self, "stretches", _listed("stretches", stretches, Stretch, MAX_STRETCHES))
        object.__setattr__(self, "obstacles", _listed("obstacles", obstacles, Obstacle, MAX_OBSTACLES))
        if not self.stretches:
            raise ValueError("stretches is empty: a route needs at least one stretch")
        check_joints(self.stretches)
        check_obstacles(self.stretches, self.obstacles)

    @property
    def length(self) -> float:
        """In metres."""
        return ends_of(self.stretches)[-1]

    def channel(self, frequency: float, max_modes: int = 1500) -> RouteChannel:
        """Mean gain, range, fading, delays and maps along the route, at `frequency` in Hz."""
        from .channel import RouteChannel

        return RouteChannel(self, frequency, max_modes)

    def plan(
        self,
        frequency: float,
        budget_db: float,
        tx: Antenna | ArrayLike,
        rx: Antenna | ArrayLike,
        polarization: str | float = "vertical",
        *,
        sites: ArrayLike | None = None,
        step: float | None = None,
        max_modes: int = 1500,
        traffic: Iterable[Obstacle] = (),
    ) -> Plan:
        """The fewest base stations that cover the route, the margin along it, and any gap that cannot be covered.

        A place is covered if the local mean loss from some station is within the budget. Each station radiates both
        ways. Of the plans found with the fewest stations, that with the greatest least margin is taken.

        With `sites`, every one is tried, and the choice among them is exact. Without, a search tries five to ten
        sites for each station, of which there may be 200. It finds the fewest if each station covers one unbroken
        length and a later one reaches further. Deep shadows can break that, and then cost an extra station.

        The route's own obstacles stay where they are, and the plan may fail if they move or leave. With `traffic`, it
        holds wherever a vehicle stands: a place that one station's signal cannot reach past the vehicle must then be
        served by another. That takes about four times as long, and up to fifteen times if it needs many more
        stations, or if rays carry much of the power.

        Args:
            frequency: In Hz.
            budget_db: The greatest loss allowed. Take your margin for fading out of it first.
            tx: The (x, y) of every station's antenna in the section, or an `Antenna`.
            rx: That of the mobile one.
            polarization: Of each end that is a point: "vertical", "horizontal", or degrees from the horizontal.
            sites: Up to 500 chainages at which a station may stand. By default it may stand wherever `tx` fits.
            step: Between the places that are checked, in metres. The default is round, for up to 2,000 places.
                Both sides of each joint and obstacle are checked too.
            max_modes: As in `channel`.
            traffic: Vehicles, of up to 10 kinds, that may stand wherever they fit, one at a time, or be absent.
                Their `at` is ignored. One that is also among the route's obstacles is taken off the route.
        """
        from .planning import plan_stations

        antennas = as_antenna("tx", tx, polarization), as_antenna("rx", rx, polarization)
        vehicles = _listed("traffic", traffic, Obstacle, MAX_OBSTACLES)
        return plan_stations(self.channel(frequency, max_modes), budget_db, antennas, sites, step, vehicles)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        frequency: float | None = None,
        tx: Antenna | ArrayLike | None = None,
        rx: Antenna | ArrayLike | None = None,
        polarization: str | float = "vertical",
        tx_at: float = 0,
    ) -> Axes:
        """Draw the route from above, with its sections, obstacles and chainages, on `ax` if given.

        Lengths and bends are to scale. On a long route the widths are magnified, and the axis says by how much.
        Give `frequency`, `tx` and `rx`, as for `RouteChannel.mean_gain`, to colour it by the local mean gain.
        """
        from .channel import served_places
        from .pictures import Colouring, plot_route

        if frequency is None and tx is None and rx is None:
            return plot_route(self, ax)
        if frequency is None or tx is None or rx is None:
            raise ValueError("give all of frequency, tx and rx to colour the route by gain, or none of them")
        channel, distance = self.channel(frequency), np.linspace(0, self.length, _COLOURED_PLACES)
        shown = served_places(channel, rx, distance, finite("tx_at", tx_at))
        gain = np.full(len(distance), np.nan)
        gain[shown] = channel.mean_gain(tx, rx, distance[shown], polarization, tx_at)
        return plot_route(self, ax, Colouring(distance, gain, "local mean gain (dB)"), [tx_at])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the route as a TOML file, which `read_route` reads back exactly. It needs no other file.

        A fitted section is saved as its wall, without the points of its scan. A wall, material or piece of your
        own class is refused. If the save fails, an older file stays as it was.
        """
        from .files import write_route

        write_route(self.stretches, self.obstacles, path)


def _listed(name: str, values: Iterable[_Part], kind: type[_Part], most: int) -> tuple[_Part, ...]:
    """`values` as a tuple, if there are at most `most` and all are of this `kind`."""
    if not isinstance(values, Iterable):
        raise ValueError(f"{name} must be a list of {kind.__name__} objects, not {values!r}")
    parts, word = tuple(islice(values, most + 1)), kind.__name__.lower()
    if len(parts) > most:
        raise ValueError(f"{word} {most + 1} is one too many: a route has a limit of {most:,} {name}")
    for number, part in enumerate(parts, start=1):
        if not isinstance(part, kind):
            raise ValueError(f"{word} {number} must be made by {kind.__name__}(...), but is {part!r}")
    return parts


def checked_chainages(route: Route, name: str, values: ArrayLike) -> np.ndarray:
    """`values` as an array, if all lie on the route. Errors blame the argument `name`."""
    array, length = finite_array(name, values), route.length
    if not array.size:
        raise ValueError(f"{name} is empty")
    if (off := (array < -_ROUNDING * length) | (array > (1 + _ROUNDING) * length)).any():
        value = array[off].flat[0]
        where = "before the start of stretch 1" if value < 0 else f"beyond the end of stretch {len(route.stretches)}"
        raise ValueError(f"{name} ({value:g} m) is off the route, {where}: chainages run from 0 to {length:g} m")
    return np.asarray(np.clip(array, 0, length))


def clutter_db(route: Route, one: float, other: ArrayLike) -> np.ndarray:
    """The loss by clutter between the chainage `one` and each `other`."""
    ends = [0, *ends_of(route.stretches)]
    total = np.cumsum([0, *(each.clutter_db_per_km * each.length / 1000 for each in route.stretches)])
    return abs(np.interp(np.asarray(other, float), ends, total) - np.interp(one, ends, total))


def stretch_at(route: Route, chainage: ArrayLike, onwards: ArrayLike) -> np.ndarray:
    """The index of the stretch at each chainage. At a joint, that is the later one if `onwards`."""
    earlier, later = (np.searchsorted(ends_of(route.stretches), chainage, side) for side in ("left", "right"))
    return np.minimum(np.where(onwards, later, earlier), len(route.stretches) - 1)


def size_at(route: Route, chainage: float) -> float:
    """The square root of the section's area, in metres. At a joint it is that of the larger section."""
    return math.sqrt(max(route.stretches[i].guide.section.area for i in stretch_at(route, chainage, [False, True])))


def has_room(route: Route, points: np.ndarray | complex, chainage: np.ndarray, onwards: ArrayLike) -> np.ndarray:
    """Whether each point is inside the section, and outside every obstacle, at its chainage. All broadcast."""
    points, chainage, stretch = np.broadcast_arrays(points, chainage, stretch_at(route, chainage, onwards))
    return ~_outside(route, points, stretch) & (_obstacle_round(route, points, chainage) == 0)


def require_room(route: Route, name: str, antenna: Antenna, chainage: np.ndarray, onwards: np.ndarray) -> None:
    """Refuse an antenna that is, at any of these chainages, outside the section or inside an obstacle."""
    points, stretch = np.full(len(chainage), place_of(antenna)), stretch_at(route, chainage, onwards)
    place = f"{name} ({antenna.x:.9g}, {antenna.y:.9g})"
    for i in np.flatnonzero(_outside(route, points, stretch))[:1]:
        raise ValueError(
            f"{place} at {chainage[i]:g} m is outside the section of stretch {stretch[i] + 1}, which spans "
            f"{span_of(route.stretches[stretch[i]].guide.section)}"
        )
    numbers = _obstacle_round(route, points, chainage)
    for i in np.flatnonzero(numbers)[:1]:
        obstacle = route.obstacles[numbers[i] - 1]
        raise ValueError(
            f"{place} at {chainage[i]:g} m is inside obstacle {numbers[i]}, which stands in stretch "
            f"{stretch[i] + 1} from {obstacle.at:g} to {obstacle.at + obstacle.length:g} m"
        )


def _outside(route: Route, points: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """Whether each point lies outside the section of its `stretch`."""
    result = np.zeros(points.shape, bool)
    for index in np.unique(stretch):
        distinct, which = np.unique(points[stretch == index], return_inverse=True)
        result[stretch == index] = ~route.stretches[index].guide.section.contains(distinct.real, distinct.imag)[which]
    return result


def _obstacle_round(route: Route, points: np.ndarray, chainage: np.ndarray) -> np.ndarray:
    """The number of an obstacle that holds each point at its chainage, or 0."""
    result = np.zeros(points.shape, int)
    for number, obstacle in enumerate(route.obstacles, start=1):
        if (beside := (chainage >= obstacle.at) & (chainage <= obstacle.at + obstacle.length)).any():
            distinct, which = np.unique(points[beside], return_inverse=True)
            holds = obstacle.section.contains(distinct.real, distinct.imag)[which]
            result[beside] = np.where(holds, number, result[beside])
    return result

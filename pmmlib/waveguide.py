"""A section with its walls and filling: the problem that every solver is given.

`Waveguide` is the library's front door. Each of its methods imports the layer that does the work when it is called,
so that the thesis's algorithm needs none of them.
"""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ._util.checks import finite_complex, positive_integer, require
from ._util.warnings import recorded, warn
from .domain import A_SECTION, A_WALL, Body, Domain, checked_bodies, checked_walls, make_domain
from .geometry.interior import holes_of
from .geometry.planar import nearest_point
from .geometry.section import Section, WallPoints, boundary_of, sides_of
from .materials import ETA_0, Material, wavenumber
from .walls import Impedance, Wall, check_wall, checked_impedances
from .walls.layers import Pair

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .modes import Modes
    from .propagation import Antenna, Channel
    from .sweep import Sweep

_LEAST_GAP = 1.5  # radians of the wave in the wall; empirical, from the exact solution in book/beyond/conductors


@dataclass(frozen=True, eq=False)
class Waveguide:
    """A straight, uniform tunnel or waveguide. It is immutable.

    Args:
        section: The cross-section.
        wall: The wall model, or a list with one for each of `section.pieces`. On a `Polygon`, wall i lies between
            the vertices i and i + 1 as they were given. A `Rectangle` has its floor, right side, roof and left side.
        floor: Another wall model for the floor, with any kink or drain in it; see `Section.floor_pieces`.
        fill: The material inside; vacuum by default.
        bodies: Up to 32 of `Body`. The guide is what lies inside its section and outside these.
    """

    section: Section
    wall: Wall | Sequence[Wall]
    _: KW_ONLY
    floor: Wall | None = None
    fill: Material | None = None
    bodies: Sequence[Body] = ()

    def __post_init__(self) -> None:
        require("section", self.section, Section, A_SECTION)
        object.__setattr__(self, "wall", checked_walls(self.section, self.wall))
        object.__setattr__(self, "bodies", checked_bodies(self.section, self.bodies))
        if self.floor is not None:
            require("floor", self.floor, Wall, A_WALL)
            if not isinstance(self.wall, Wall):
                raise ValueError("floor cannot be given with a list of walls: put the floor's wall into the list")
            if not self.section.floor_pieces:
                raise ValueError("floor needs a section with a straight lower edge, and this one has none")
        if (fill := self.fill) is not None:
            require("fill", fill, Material)
            if fill.mu_r != 1:
                raise ValueError(f"fill must not be magnetic, but has mu_r = {fill.mu_r:g}; only a wall may be")
            if fill.eps_r <= 0:
                raise ValueError(f"fill must have a positive eps_r, not {fill.eps_r:g}; only a wall's may be negative")
        if self.bodies:
            domain_of(self)  # which refuses a body that does not stand free

    @cached_property
    def _domain(self) -> Domain:
        return make_domain(self.section, self.wall, self.floor, self.bodies)

    @property
    def _identity(self) -> tuple[object, ...]:
        """Equal polygons may number their sides differently, and a list of walls then makes different guides."""
        sides = () if isinstance(self.wall, Wall) else sides_of(self.section)
        return self.section, sides, self.wall, self.floor, self.fill, self.bodies

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Waveguide) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the section and its bodies, with a legend that shows which wall is where."""
        from ._util.plotting import plot_walls

        section, walls, wall_of_piece = self._domain
        traces = [piece.at(np.linspace(0, 1, 4 * piece.resolution + 1)) for piece in section.pieces]
        names = [f"{name}: {type(wall).__name__}" for name, wall in walls.items()]
        return plot_walls(traces, [names[i] for i in wall_of_piece], ax)

    def wavenumber(self, frequency: float) -> complex:
        """The wavenumber k of the filling in 1/m, at `frequency` in Hz."""
        return wavenumber(frequency) * cmath.sqrt(fill_permittivity(self, frequency))

    def wave_impedance(self, frequency: float) -> complex:
        """The wave impedance η of the filling in ohms, at `frequency` in Hz."""
        return ETA_0 / cmath.sqrt(fill_permittivity(self, frequency))

    def modes(
        self, frequency: float, count: int, tolerance: float | None = None, *, near: complex | None = None
    ) -> Modes:
        """The `count` modes of least abs(k_rho), in that order, with evanescent and degenerate ones.

        An `AccuracyWarning` tells of a poor wall model, a missed tolerance, or a count that is not sure. The result
        keeps their messages, as `Modes.warnings`.

        Args:
            frequency: In Hz.
            count: From 1 to 3,000.
            tolerance: Relative error of k_rho to aim for, from 1e-11 to 0.1. Attenuation is refined to 20
                times that. The default is 2e-8 for a smooth wall, 4e-5 with corners or a fitted wall, and
                2e-4 with re-entrant corners; for a perfect conductor, 2e-9 if smooth and otherwise 2e-6.
            near: A kz in 1/m. The result is then the `count` modes whose kz lie nearest to it, the nearest first.
                The modes below them are not solved for, and there may be up to 30,000 of those.
        """
        from .modes import MAX_COUNT, Modes, solve

        count = positive_integer("count", count, MAX_COUNT)
        near = None if near is None else finite_complex("near", near)
        spectrum = solve.start(self, frequency, tolerance, ritz_vectors=False)
        with recorded() as of_the_models:  # these come at once, before a long solve
            check_models(self, spectrum.frequency, count)
        with recorded() as of_the_solve:
            modes = solve.lowest(spectrum, count) if near is None else solve.nearest(spectrum, count, near)
            for message in solve.warnings_about(spectrum, modes):
                warn(message)
        return Modes(modes, of_the_models + of_the_solve)

    def sweep(self, frequencies: ArrayLike, count: int, tolerance: float | None = None) -> Sweep:
        """Follow the `count` lowest modes at the first of `frequencies` to all the others, each by its field.

        The guide is solved at as many of the frequencies as `tolerance` needs. Between those, k_rho² is
        interpolated, and `Sweep.error` includes the error of that.

        Args:
            frequencies: In Hz, in any order.
            count: From 1 to 500.
            tolerance: As in `modes`.
        """
        from .sweep import sweep_frequency

        return sweep_frequency(self, frequencies, count, tolerance)

    def channel(self, frequency: float, max_modes: int = 1500) -> Channel:
        """Mean gain, range, fading, delays, maps and the fields of dipoles at `frequency` in Hz."""
        from .propagation import Channel

        return Channel(self, frequency, max_modes)

    def path_gain(
        self,
        frequency: float,
        tx: Antenna | ArrayLike,
        rx: Antenna | ArrayLike,
        distance: ArrayLike,
        polarization: str | float = "vertical",
        max_modes: int = 1500,
    ) -> np.ndarray:
        """Gain in dB between two antennas, with its fading, shaped like `distance`.

        It is referred to unit antenna gain: in free space it would be 20·log10(λ/4πr). The modes are kept, so a
        call with other antennas is quick.

        Args:
            frequency: In Hz.
            tx: The transmitter's (x, y) in metres, in the section's coordinates, or an `Antenna`.
            rx: The receiver's.
            distance: Along the guide, in metres.
            polarization: Of each end that is a point: "vertical", "horizontal", or degrees from the horizontal.
            max_modes: The most modes to solve for, up to 3,000. If the nearest distance needs more, an
                `AccuracyWarning` names the distance from which the result holds.
        """
        return self.channel(frequency, max_modes).path_gain(tx, rx, distance, polarization)


def domain_of(guide: Waveguide) -> Domain:
    """The section and the walls of `guide`, for the library's numerical methods."""
    return guide._domain


def plain_wall(guide: Waveguide) -> Wall:
    """The wall of a guide that is to carry a radio link. The rays know only a wall and a floor, and no bodies."""
    if guide.bodies or not isinstance(guide.wall, Wall):
        raise ValueError(
            f"guide has {'bodies' if guide.bodies else 'a list of walls'}, and links and routes along such a guide "
            "are not supported: they take one wall and a floor. Its modes and sweeps can be solved"
        )
    return guide.wall


def fill_permittivity(guide: Waveguide, frequency: float) -> complex:
    """The complex relative permittivity inside the guide."""
    return 1.0 if guide.fill is None else guide.fill.permittivity(frequency)


def wall_impedances(guide: Waveguide, frequency: float, points: WallPoints, passive: bool = False) -> Pair:
    """Z_z/η and Z_τ/η at points of the wall of the guide's domain. If `passive`, a wall that gives gain is refused."""
    fill, (_, walls, wall_of_piece) = fill_permittivity(guide, frequency), domain_of(guide)
    pair = np.zeros((2, len(points.point)), complex)
    for i, (name, wall) in enumerate(walls.items()):
        # Points that were made by hand need not say which piece they are on.
        own = len(walls) == 1 or np.isin(points.piece, np.flatnonzero(np.equal(wall_of_piece, i)))
        pair += own * np.array(checked_impedances(name, wall, frequency, own * points.curvature, fill, passive))
    return pair[0], pair[1]


def flat_impedances(guide: Waveguide, frequency: float) -> list[tuple[complex, complex]]:
    """Z_z/η and Z_τ/η of each of the domain's walls, where it is flat. A wall that gives gain is refused."""
    fill, walls = fill_permittivity(guide, frequency), domain_of(guide).walls
    pairs = [checked_impedances(name, wall, frequency, 0.0, fill, passive=True) for name, wall in walls.items()]
    return [(complex(z_z), complex(z_tau)) for z_z, z_tau in pairs]


def require_passive(guide: Waveguide, frequency: float) -> None:
    """Refuse a wall that anywhere gives gain, or an impedance that is not finite."""
    flat_impedances(guide, frequency)
    wall_impedances(guide, frequency, boundary_of(domain_of(guide).section).quadrature, passive=True)


def check_models(guide: Waveguide, frequency: float, count: int = 1) -> None:
    """Refuse a wall that is impossible at `frequency`, and warn of every material or wall model that is poor there.

    `count` is the number of modes that are wanted.
    """
    require_passive(guide, frequency)
    outer = [*([guide.wall] if isinstance(guide.wall, Wall) else guide.wall), *filter(None, [guide.floor])]
    uses = [(wall, guide.section.perimeter / (2 * guide.section.area)) for wall in outer]
    uses += [(body.wall, -body.section.perimeter / (2 * body.section.area)) for body in guide.bodies]
    for i, (wall, curvature) in enumerate(uses):
        if uses.index((wall, curvature)) == i:
            check_wall(wall, frequency, curvature, fill_permittivity(guide, frequency), count)
    if guide.fill is not None:
        guide.fill.check(frequency)
    _check_gaps(guide, frequency)


def _check_gaps(guide: Waveguide, frequency: float) -> None:
    """A body's field varies along the wall over about its distance from it, and an impedance needs that to be long."""
    section, walls, wall_of_piece = domain_of(guide)
    for i, hole in enumerate(holes_of(section)):
        centre, outer = complex(*hole.centroid), boundary_of(section).loops[0]
        traces = [section.pieces[n].at(np.linspace(0, 1, section.pieces[n].resolution)) for n in outer]
        gaps = [abs(nearest_point(np.append(z, z[-2:0:-1]), centre) - centre) for z in traces]
        nearest = wall_of_piece[int(np.argmin(gaps))]
        wall, (_, z_tau) = list(walls.values())[nearest], flat_impedances(guide, frequency)[nearest]
        if not isinstance(wall, Impedance) and abs(guide.wavenumber(frequency)) * min(gaps) < _LEAST_GAP * abs(z_tau):
            return warn(
                f"{type(wall).__name__} is poor at {frequency:g} Hz: bodies[{i}] is only {min(gaps):.2g} m from the "
                "wall, which is short against the wavelength in it. The loss of its modes may be off by 20 % or more"
            )

"""A section with its walls and filling: the problem that every solver is given."""

import cmath
from dataclasses import KW_ONLY, dataclass

import numpy as np

from .geometry.section import Section, WallPoints
from .materials import ETA_0, Material, wavenumber
from .walls import Wall


@dataclass(frozen=True)
class Guide:
    """The description of a guide. `Waveguide` adds the methods that solve it."""

    section: Section
    wall: Wall
    _: KW_ONLY
    floor: Wall | None = None
    fill: Material | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.section, Section):
            raise ValueError(f"section must be a cross-section, such as Circle(1), not {self.section!r}")
        for name, wall in [("wall", self.wall), ("floor", self.wall if self.floor is None else self.floor)]:
            if not isinstance(wall, Wall):
                raise ValueError(f"{name} must be a wall model, such as Grazing(material), not {wall!r}")
        if self.fill is not None and not isinstance(self.fill, Material):
            raise ValueError(f"fill must be a Material, not {self.fill!r}")
        if self.floor is not None and not self.section.floor_pieces:
            raise ValueError("floor needs a section with a straight lower edge, and this one has none")

    def _fill_permittivity(self, frequency: float) -> complex:
        return 1.0 if self.fill is None else self.fill.permittivity(frequency)

    def wavenumber(self, frequency: float) -> complex:
        """The wavenumber k of the filling in 1/m, at `frequency` in Hz."""
        return wavenumber(frequency) * cmath.sqrt(self._fill_permittivity(frequency))

    def wave_impedance(self, frequency: float) -> complex:
        """The wave impedance η of the filling in ohms, at `frequency` in Hz."""
        return ETA_0 / cmath.sqrt(self._fill_permittivity(frequency))

    def _impedances(self, frequency: float, points: WallPoints) -> tuple[np.ndarray, np.ndarray]:
        """Z_z/η and Z_τ/η at points of the wall."""
        fill = self._fill_permittivity(frequency)
        z_z, z_tau = self.wall.impedances(frequency, points.curvature, fill)
        if self.floor is not None:
            on_floor = np.isin(points.piece, self.section.floor_pieces)
            floor_z, floor_tau = self.floor.impedances(frequency, points.curvature, fill)
            z_z, z_tau = np.where(on_floor, floor_z, z_z), np.where(on_floor, floor_tau, z_tau)
        return z_z, z_tau

    def _check(self, frequency: float) -> None:
        """Warn of every material or wall model that is doubtful at `frequency`."""
        curvature = self.section.perimeter / (2 * self.section.area)
        for wall in filter(None, (self.wall, self.floor)):
            wall.check(frequency, curvature, self._fill_permittivity(frequency))
        if self.fill is not None:
            self.fill.check(frequency)

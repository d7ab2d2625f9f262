"""Wall models. Each is a pair of surface impedances at every point of the wall.

With ν the normal out of the guide and τ = ẑ × ν, the wall imposes E_z = −Z_z·H_τ and E_τ = Z_τ·H_z.
Below, ε is the wall's complex permittivity divided by that of the guide's filling.
"""

import cmath
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._checks import warn
from .materials import Material, wavenumber

_POOR = 0.01  # a model's relative error in attenuation from which it warns


class Wall(ABC):
    """Base of the wall models."""

    @abstractmethod
    def impedances(
        self, frequency: float, curvature: ArrayLike = 0.0, fill: complex = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Z_z and Z_τ divided by the wave impedance of the filling, each shaped like `curvature`.

        Args:
            frequency: In Hz.
            curvature: Of the wall in 1/m, positive on a hollow circle.
            fill: Complex relative permittivity inside the guide.
        """

    def check(self, frequency: float, curvature: float = 0.0, fill: complex = 1.0) -> None:  # noqa: B027
        """Warn if the model is poor at this `frequency` on a wall of this typical `curvature`."""


@dataclass(frozen=True)
class PerfectConductor(Wall):
    """A wall without loss: Z_z = Z_τ = 0."""

    def impedances(
        self, frequency: float, curvature: ArrayLike = 0.0, fill: complex = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        return _uniform(0, 0, curvature)


@dataclass(frozen=True)
class _MaterialWall(Wall):
    material: Material

    def __post_init__(self) -> None:
        if not isinstance(self.material, Material):
            raise ValueError(
                f"material must be a Material, such as Material(eps_r=5, sigma=0.01) or "
                f"Material.named('concrete'), not {self.material!r}"
            )

    def _contrast(self, frequency: float, fill: complex) -> complex:
        return self.material.permittivity(frequency) / fill

    def _curvature_term(self, frequency: float, curvature: ArrayLike) -> np.ndarray:
        k_wall = wavenumber(frequency) * cmath.sqrt(self.material.permittivity(frequency))
        return np.asarray(curvature) / (2j * k_wall)

    def check(self, frequency: float, curvature: float = 0.0, fill: complex = 1.0) -> None:
        self.material.check(frequency)
        name, eps = type(self).__name__, self._contrast(frequency, fill)
        if abs(eps) < 1.5:
            warn(f"{name} is poor here: the wall differs too little from the filling to act as an impedance")
        elif not isinstance(self, Grazing) and 0.5 / abs(eps) > _POOR:
            warn(
                f"{name} is poor on a wall of so low a permittivity (|ε| = {abs(eps):.3g}): attenuation "
                f"may be off by about {50 / abs(eps):.0f} %. Use Grazing for rock, soil and concrete"
            )
        if abs(self._curvature_term(frequency, curvature)) > 6 * _POOR:
            warn(
                f"{name} is poor at {frequency:g} Hz: the section is not large against the wavelength "
                "or skin depth in its wall, which every impedance model needs"
            )


@dataclass(frozen=True)
class Leontovich(_MaterialWall):
    """The wall of a good conductor: Z_z = Z_τ = 1/√ε (thesis, equation 3-1)."""

    def impedances(
        self, frequency: float, curvature: ArrayLike = 0.0, fill: complex = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        z = 1 / cmath.sqrt(self._contrast(frequency, fill))
        return _uniform(z, z, curvature)


@dataclass(frozen=True)
class Rytov(_MaterialWall):
    """Leontovich's wall, corrected for curvature: Z_z = (1 − d)/√ε and Z_τ = (1 + d)/√ε.

    Here d = κ/(2j·k₂), with κ the local curvature and k₂ the wavenumber in the wall. These are equations
    (A-12) and (A-13) of the thesis, with the sign of κ that a hollow guide has.
    """

    def impedances(
        self, frequency: float, curvature: ArrayLike = 0.0, fill: complex = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        z = 1 / cmath.sqrt(self._contrast(frequency, fill))
        d = self._curvature_term(frequency, curvature)
        return np.asarray(z * (1 - d)), np.asarray(z * (1 + d))


@dataclass(frozen=True)
class Grazing(_MaterialWall):
    """A dielectric wall met at grazing incidence: Z_z = √(ε − 1)/ε and Z_τ = 1/√(ε − 1).

    This is the model for tunnels in rock, soil or concrete. On a metal it becomes Leontovich's.
    """

    def impedances(
        self, frequency: float, curvature: ArrayLike = 0.0, fill: complex = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        eps = self._contrast(frequency, fill)
        if eps == 1:
            raise ValueError("the wall's material equals the filling, so there is no wall: give eps_r or sigma")
        root = cmath.sqrt(eps - 1)
        if root.imag > root.real:  # total reflection: the field must decay into the wall
            root = -root
        return _uniform(root / eps, 1 / root, curvature)


def _uniform(z_z: complex, z_tau: complex, like: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    return np.full(np.shape(like), z_z, complex), np.full(np.shape(like), z_tau, complex)

"""A plane wave at a flat wall of one or two materials, as a transmission line along the wall's normal.

A wall is described to the wave by two numbers. A TM wave, with H along the wall, meets the impedance `z_tm`.
A TE wave, with E along the wall, meets the admittance `y_te`. Exchanging ε and μ turns either into the other.
Both are relative to the medium that the wave comes from, and `cosine` is that of its angle from the normal.

A layer of thickness d and impedance Z₁ turns the impedance Z behind it into Z₁·(Z + jZ₁t)/(Z₁ + jZt), with
t = tan(k_n·d) and k_n its wavenumber along the normal. Chapter: book/beyond/wall_models.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import require
from ..materials import Material

A_MATERIAL = "a Material, such as Material(eps_r=5, sigma=0.01) or Material.named('concrete')"
"""What an error asks for."""

Pair = tuple[np.ndarray, np.ndarray]
"""One array for each of the two polarisations."""


class Medium(NamedTuple):
    """Permittivity and permeability, relative to those of the guide's filling."""

    eps: complex
    mu: float


def medium_of(material: Material, frequency: float, fill: complex = 1.0, name: str = "material") -> Medium:
    """The `material` in a filling of the relative permittivity `fill`. An error blames the argument `name`."""
    require(name, material, Material, A_MATERIAL)
    return Medium(material.permittivity(frequency) / fill, material.mu_r)


def decaying_root(square: ArrayLike) -> np.ndarray:
    """The square root that, as a wavenumber, makes a wave travel or decay into the wall.

    The square is negative under total reflection and in a metal at optical frequencies. There the usual root
    changes sign with the last bit of the imaginary part, so we move its branch cut to the positive imaginary axis.
    """
    root = np.sqrt(np.asarray(square, complex))
    return np.where(root.imag > root.real, -root, root)


def normal_index(medium: Medium, cosine: ArrayLike) -> np.ndarray:
    """The wavenumber along the normal in `medium`, over that of the filling: √(εμ − sin²θ) by Snell's law."""
    return decaying_root(medium.eps * medium.mu - 1 + np.square(cosine))


def half_space(medium: Medium, cosine: ArrayLike) -> Pair:
    """`z_tm` and `y_te` of a medium that has no end."""
    index = normal_index(medium, cosine)
    return index / medium.eps, index / medium.mu


def layer_on(behind: Pair, medium: Medium, k_thickness: complex, cosine: ArrayLike) -> Pair:
    """`z_tm` and `y_te` in front of a layer, from those `behind` it. `k_thickness` has the filling's k."""
    index = normal_index(medium, cosine)
    with np.errstate(invalid="ignore", under="ignore"):
        length = np.where(index == 0, k_thickness, np.tan(k_thickness * index) / index)

    def transformed(load: np.ndarray, constant: complex) -> np.ndarray:
        return (load + 1j * length * index**2 / constant) / (1 + 1j * length * constant * load)

    return transformed(behind[0], medium.eps), transformed(behind[1], medium.mu)

"""The method of images in a rectangular tunnel: scalar rays, with Fresnel's coefficient at each bounce.

The image (m, n) of the transmitter lies at a distance r from the receiver. Its ray bounces abs(m) times on the sides
and abs(n) times on the floor and the roof, whose coefficients are R_x and R_y. The field is

    Σ R_x^abs(m)·R_y^abs(n)·exp(−jkr)/(2kr).

Chapter: book/radio/sources.
"""

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import finite_array, positive, positive_array, require
from ..geometry import Rectangle
from ..materials import Material, wavenumber

_MOST_BOUNCES = 1000


def image_ray_gain(
    section: Rectangle,
    material: Material,
    frequency: float,
    tx: ArrayLike,
    rx: ArrayLike,
    distance: ArrayLike,
    polarization: str = "vertical",
    coherent: bool = True,
) -> np.ndarray:
    """Path gain in dB, with the conventions of `Waveguide.path_gain`.

    The model ignores the dipoles' pattern and the mixing of polarisations, so it holds for rays at small angles
    to the axis. Its cost does not grow with frequency. If not `coherent`, the rays' powers are added.
    """
    require("section", section, Rectangle)
    if polarization not in ("vertical", "horizontal"):
        raise ValueError(f"polarization must be 'vertical' or 'horizontal', not {polarization!r}")
    distance, k = positive_array("distance", distance), wavenumber(positive("frequency", frequency))
    tx, rx, sides = finite_array("tx", tx), finite_array("rx", rx), np.array([section.width, section.height])
    for name, point in (("tx", tx), ("rx", rx)):
        if point.shape != (2,) or (abs(point) > sides / 2).any():
            raise ValueError(f"{name} must be a point (x, y) that is not outside the section")
    eps, mu = material.permittivity(frequency), material.mu_r
    # In Fresnel's coefficient, cos θ has the weight ε where E lies in the plane of incidence, and otherwise μ.
    weights = (mu, eps) if polarization == "vertical" else (eps, mu)

    def rays(z: float, bounces: int) -> np.ndarray:
        n = np.arange(-bounces, bounces + 1)
        orders = np.meshgrid(n, n, indexing="ij", sparse=True)
        offsets = [m * side + (-1.0) ** m * a - b for m, side, a, b in zip(orders, sides, tx, rx, strict=True)]
        path = np.sqrt(offsets[0] ** 2 + offsets[1] ** 2 + z**2)
        field = np.exp(-1j * k * path) / (2 * k * path)
        for m, offset, weight in zip(orders, offsets, weights, strict=True):
            cosine = abs(offset) / path
            root = np.sqrt(eps * mu - 1 + cosine**2)
            field *= ((weight * cosine - root) / (weight * cosine + root)) ** abs(m)
        return field

    def power(z: float) -> float:
        bounces = 8
        while bounces <= _MOST_BOUNCES:
            field = rays(z, bounces)
            total = abs(field.sum()) ** 2 if coherent else (abs(field) ** 2).sum()
            rim = max(abs(field[[0, -1]]).max(), abs(field[:, [0, -1]]).max())
            if rim**2 < 1e-10 * total:
                if total < 1e-20 * abs(field).max() ** 2:
                    break
                return float(total)
            bounces = bounces * 3 // 2
        raise ValueError(
            f"distance: the rays' sum does not converge at {z:g} m; the walls reflect too well, or it is too far"
        )

    return 10 * np.log10(np.vectorize(power)(distance))

"""Shooting and bouncing rays: a fan from a transmitter, with the vector field on each leg of each ray.

A ray at the angle θ to the axis, whose projection on the section has the direction t, carries the field

    E = a·θ̂ + b·φ̂,    θ̂ = cos θ·t − sin θ·ẑ,    φ̂ = ẑ × t.

A bounce keeps θ, and multiplies (a, b) by a 2 × 2 matrix. That comes from Fresnel's coefficients, or else from the
impedance condition (3-1) of the thesis. In the section, ψ is the angle from the wall's outward normal to t,
anticlockwise. A path is the same for every θ, so one fan with a table of angles serves all distances.

Chapter: book/radio/modes_and_rays.
"""

import math
from itertools import pairwise

import numpy as np

from ..geometry.planar import nearest_on_chain
from ..geometry.section import boundary_of
from ..walls import reflection
from ..waveguide import Waveguide, fill_permittivity, plain_wall
from .billiard import WallChain, trace

_STEPS = 1024  # of ψ in a table. The rounding changes the loss of a bounce by about a thousandth

RAYS = 1536
"""In a fan. A multiple of 8, so that the fan has the mirrors of a square. Time and memory grow in proportion."""

SPACING = 2 * math.pi / RAYS
"""Between neighbouring rays, in radians."""

_FREE_PATHS = 28  # how far rays are followed, in mean distances between bounces; `hybrid` extrapolates the rest
_ANGLE_STEP = 0.35  # between tabulated angles, in log tan θ. Interpolation then errs by about 1 % of the field
_STEEPEST = 300  # tan θ of the last tabulated angle
_SYMMETRIC = 1e-5  # of the perimeter: how closely a wall must match its own image
_FAINTEST_FIELD = np.complex64(1e-12 + 1e-12j)  # keeps dead rays off the subnormal numbers, which are slow


def reflection_matrices(guide: Waveguide, frequency: float, theta: np.ndarray, psi: np.ndarray) -> list[np.ndarray]:
    """For the wall, and then for the floor if it has its own, the matrix from (a, b) before a bounce to after it.

    Each is shaped (2, 2, ...), and the angles broadcast.
    """
    fill, matrices = fill_permittivity(guide, frequency), []
    for wall in [plain_wall(guide)] if guide.floor is None else [plain_wall(guide), guide.floor]:
        if (coefficients := reflection(wall, frequency, np.sin(theta) * np.cos(psi), fill)) is None:
            z_z, z_tau = wall.impedances(frequency, 0.0, fill)
            matrices.append(_from_impedances(complex(z_z), complex(z_tau), theta, psi))
        else:
            matrices.append(_from_fresnel(*coefficients, theta, psi))
    return matrices


def _from_fresnel(te: np.ndarray, tm: np.ndarray, theta: np.ndarray, psi: np.ndarray) -> np.ndarray:
    """Turn the field into the plane of incidence, reflect its two parts, and turn it back."""
    x, y = np.cos(theta) * np.cos(psi), np.sin(psi)
    mixed = (te + tm) * x * y
    return np.array([[te * y**2 - tm * x**2, mixed], [-mixed, tm * y**2 - te * x**2]]) / (x**2 + y**2)


def _from_impedances(z_z: complex, z_tau: complex, theta: np.ndarray, psi: np.ndarray) -> np.ndarray:
    """Solve E_z = −Z_z·H_τ and E_τ = Z_τ·H_z for the reflected wave."""
    across, along = np.cos(psi), np.cos(theta) * np.sin(psi)
    electric, magnetic = np.sin(theta) + z_z * across, across + z_tau * np.sin(theta)
    scale = 2 * across / (electric * magnetic + z_z * along**2)
    mixed = scale * z_z * along
    return np.array([[scale * z_z * magnetic - 1, -mixed], [mixed, scale * electric - 1]])


def dipole_components(axis: complex, direction: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """The parts along θ̂ and φ̂ of a dipole along `axis`, shaped (2, direction, θ).

    They are the field (a, b) that the dipole launches, and the weights with which it receives one.
    """
    relative = (axis * direction.conj())[:, None]
    return np.array([relative.real * np.cos(theta), relative.imag * np.ones_like(theta)], np.float32)


class Optics:
    """What all fans in one guide at one frequency share.

    Attributes:
        k: The wavenumber of the filling.
        size: The square root of the section's area.
        theta: The angles to the axis at which fields are tabulated: evenly up to about that of the lowest modes, and
            then by ratios.
        k_rho: k·sin θ at each of them.
        reach: The length in metres to which rays are followed in the section.
        symmetries: The signs on x and y, about the centroid, that leave the guide as it is.
    """

    def __init__(self, guide: Waveguide, frequency: float) -> None:
        section = guide.section
        self.k, self.size = guide.wavenumber(frequency), math.sqrt(section.area)
        self.wall, self.symmetries = WallChain(section), _symmetries(guide)
        self.reach = max(_FREE_PATHS * math.pi * section.area / section.perimeter, 2 * section.perimeter)

        self._shallow = min(8 / (abs(self.k) * self.size), 0.2)
        count = math.ceil(math.asinh(_STEEPEST / self._shallow) / _ANGLE_STEP) + 1
        # The first is not quite 0, where a good conductor's reflection has no limit.
        self.theta = np.arctan(self._shallow * np.sinh(_ANGLE_STEP * np.maximum(np.arange(count), 0.01)))
        self.k_rho = (self.k.real * np.sin(self.theta)).astype(np.float32)

        psi = (np.arange(_STEPS)[:, None] + 0.5) * np.pi / _STEPS - np.pi / 2
        matrices = reflection_matrices(guide, frequency, self.theta, psi)
        self._matrices = np.concatenate(matrices, axis=2).astype(np.complex64)
        self._floor_offset = _STEPS * (len(matrices) - 1)

    def rows(self, direction: np.ndarray, normal: np.ndarray, on_floor: np.ndarray) -> np.ndarray:
        """The row of the table of reflections for each bounce."""
        psi = np.angle(direction * normal.conj())
        return np.clip((psi / np.pi + 0.5) * _STEPS, 0, _STEPS - 1).astype(int) + self._floor_offset * on_floor

    def reflect(self, field: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The fields (a or b, ray, θ) after the bounces that `rows` describes."""
        matrix = self._matrices.take(rows, axis=2)
        return matrix[:, 0] * field[0] + matrix[:, 1] * field[1] + _FAINTEST_FIELD

    def interpolate(self, tangent: np.ndarray, *tables: np.ndarray) -> list[np.ndarray]:
        """For each table (row, θ), the value of each row at its own tan θ."""
        position = np.minimum(np.arcsinh(tangent / self._shallow) / _ANGLE_STEP, len(self.theta) - 1.000001)
        column = position.astype(int)
        cell, part = np.arange(len(tangent)) * len(self.theta) + column, position - column
        return [table.take(cell) * (1 - part) + table.take(cell + 1) * part for table in tables]


def _symmetries(guide: Waveguide) -> list[tuple[int, int]]:
    """The signs on x and y, about the centroid, that leave the guide as it is."""
    section = guide.section
    centre = complex(*section.centroid)
    wall = boundary_of(section).polyline - centre
    samples = wall[:: max(1, len(wall) // 50)]
    candidates = [(-1, 1)] if guide.floor is not None else [(-1, 1), (1, -1), (-1, -1)]
    return [(1, 1)] + [
        signs
        for signs in candidates
        if nearest_on_chain(wall, image(samples, signs)).max() < _SYMMETRIC * section.perimeter
    ]


def image(points: np.ndarray, signs: tuple[int, int]) -> np.ndarray:
    """`points` x + jy, with these signs put on x and y."""
    return signs[0] * points.real + 1j * signs[1] * points.imag


class Fan:
    """Rays launched evenly from a dipole along `axis` at `origin`.

    Attributes:
        legs: Their paths in the section.
        launched: For each leg, the direction in which its ray left the dipole.
        fields: The components (a or b, leg, θ) of the field on each leg.
    """

    def __init__(self, optics: Optics, origin: complex, axis: complex) -> None:
        self.optics, self.axis, self.origin = optics, axis, optics.wall.off_the_wall(origin)
        directions = np.exp(1j * SPACING * (np.arange(RAYS) + 0.5))
        self.legs = legs = trace(optics.wall, self.origin, directions, optics.reach)
        self.launched, layers = directions[legs.ray], np.searchsorted(legs.bounces, np.arange(legs.bounces[-1] + 2))
        rows = optics.rows(legs.direction, legs.normal, legs.on_floor)
        self.fields = np.empty((2, len(legs.ray), len(optics.theta)), np.complex64)
        self.fields[:, : layers[1]] = dipole_components(axis, legs.direction[: layers[1]], optics.theta)
        for first, last in pairwise(layers[1:]):
            before = legs.previous[first:last]
            self.fields[:, first:last] = optics.reflect(self.fields.take(before, axis=1), rows[before])

    def kept(self, leg: np.ndarray) -> np.ndarray:
        """(leg, θ): the part of its ray's power that the walls have left on each of these legs."""
        launched = (dipole_components(self.axis, self.launched[leg], self.optics.theta) ** 2).sum(axis=0)
        return np.minimum((abs(self.fields.take(leg, axis=1)) ** 2).sum(axis=0) / launched, 1)

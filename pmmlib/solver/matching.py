"""The impedance condition at the wall, and integrals over the section by Lorentz's reciprocity theorem.

A field misses the condition, (3-1) of the thesis, by the residuals r_z = E_z + Z_z·H_τ and r_τ = E_τ − Z_τ·H_z.
For two exact solutions i and j of Maxwell's equations, the theorem gives their overlap from the wall alone:

    j·(k_rho_i² − k_rho_j²)·∫ (e_i × h_j)·ẑ dA = kz_i·b_ij + kz_j·a_ij,

where b = ∮ (r_z,i·H_τ,j − r_z,j·H_τ,i) ds and a = ∮ (r_τ,i·H_z,j − r_τ,j·H_z,i) ds. No integral takes a complex
conjugate. The overlap of a field with itself is its norm. Chapter: book/beyond/sections.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..geometry.section import WallPoints
from ..waveguide import Waveguide, domain_of, wall_impedances
from .basis import HANDS, Expansion, WaveOrders, superpose, superpose_rates, transverse
from .layout import fine_wall

_SAME_K_RHO = 1e-8  # nearer, relatively, the overlap's quotient has fewer digits than its limit

FREQUENCY_STEP = 1e-5
"""Relative. It balances rounding against the curvature of a central difference."""


class OnWall(NamedTuple):
    """Fields on the wall, shaped (..., field, equation and point).

    Both are weighted, in such a way that the sum of residual times current is an integral round the wall.
    """

    residual: np.ndarray  # E_z + Z_z·H_τ at every point, and then E_τ − Z_τ·H_z; a mode makes all of it zero
    current: np.ndarray  # H_τ at every point, and then H_z


class WallCondition:
    """The two equations of an impedance wall, at a set of points."""

    def __init__(
        self,
        tangent: np.ndarray,
        z_z: np.ndarray | float,
        z_tau: np.ndarray | float,
        length: np.ndarray | float = 1.0,
        weight: np.ndarray | float = 1.0,
        correction: Sequence[np.ndarray | float] = (0.0, 0.0),
    ) -> None:
        """Prepare the factors that turn E_z and E_τ of a field of one hand into its residual and current.

        Args:
            tangent: The unit vector τ at each point.
            z_z: Z_z/η at each point.
            z_tau: Z_τ/η.
            length: Of the wall that each point stands for.
            weight: Of the residual, shaped (equation, point).
            correction: For each equation, how much of its residual to blame on the current, and take off that.
                It changes nothing for a mode.
        """
        self.tangent = tangent
        h_over_e = 1j * HANDS[:, None, None]
        first, second = np.full((2, len(tangent)), weight, complex)
        # For each of r_z, r_τ, H_τ and H_z, its factors of E_z and of E_τ.
        self._factors = [
            (first, first * z_z * h_over_e),
            (-second * z_tau * h_over_e, second),
            (-length / first * correction[0], length / first * (1 - correction[0] * z_z) * h_over_e),
            (length / second * (1 - correction[1] * z_tau) * h_over_e, length / second * correction[1]),
        ]

    def of_each_hand(self, sums: WaveOrders, g: np.ndarray) -> OnWall:
        """Shaped (k_rho, hand, sum, equation and point). For single waves, the residual is the matching matrix."""
        e_z, e_tau = sums.middle, transverse(sums, g, self.tangent)
        table = np.empty((2, *e_tau.shape[:-1], 2, len(self.tangent)), complex)
        for (part, equation), (per_e_z, per_e_tau) in zip(np.ndindex(2, 2), self._factors, strict=True):
            np.add(e_z * per_e_z, e_tau * per_e_tau, out=table[part, ..., equation, :])
        return OnWall(*table.reshape(*table.shape[:-2], -1))

    def of_whole(self, sums: WaveOrders, g: np.ndarray) -> OnWall:
        """With the two hands of each sum added, shaped (k_rho, sum, equation and point)."""
        return OnWall(*(part[:, 0] + part[:, 1] for part in self.of_each_hand(sums, g)))


def squared(fields: np.ndarray) -> np.ndarray:
    """The squared norm along the last axis."""
    return np.vecdot(fields, fields).real


def reactions(one: OnWall, other: OnWall) -> tuple[np.ndarray, np.ndarray]:
    """∮ r_z·H_τ ds and ∮ r_τ·H_z ds, of each residual of `one` with each current of `other`."""
    points = one.residual.shape[-1] // 2
    r_z, r_tau = one.residual[..., :points], one.residual[..., points:]
    h_tau, h_z = other.current[..., :points], other.current[..., points:]
    return r_z @ h_tau.mT, r_tau @ h_z.mT


def self_overlaps(kz: np.ndarray, k_rho: np.ndarray, fields: OnWall, rates: OnWall) -> np.ndarray:
    """The overlaps of fields that share a k_rho, shaped (k_rho, field, field): the limit of the theorem.

    `rates` is k_rho times the derivative of `fields`, along any family of exact solutions.
    """
    first = reactions(fields, fields)[0]
    change = rates.residual @ fields.current.mT - rates.current @ fields.residual.mT
    kz, k_rho = kz[:, None, None], k_rho[:, None, None]
    return -0.5j * (kz * change / k_rho**2 - (first - first.mT) / kz)


def overlap(guide: Waveguide, one: Expansion, other: Expansion) -> complex:
    """∫ (E_one × ηH_other)·ẑ dA, from the two fields on the wall."""
    k = max(one.k, other.k, key=abs)  # they differ only if a TEM field has been kept as it was solved
    one, other = one.at(k), other.at(k)
    wall = fine_wall(domain_of(guide).section, one.basis, other.basis)
    (a, a_rate), (b, b_rate) = _on_wall(one, wall), _on_wall(other, wall)
    if abs(one.k_rho - other.k_rho) < _SAME_K_RHO * abs(one.k_rho):
        fields, rates = (OnWall(*np.concatenate(pair, axis=2)) for pair in ((a, b), (a_rate, b_rate)))
        return complex(self_overlaps(np.array([one.kz]), np.array([one.k_rho]), fields, rates)[0, 0, 1])
    first, second = np.subtract(reactions(a, b), reactions(b, a)).ravel()
    return complex((one.kz * first + other.kz * second) / (1j * (one.k_rho**2 - other.k_rho**2)))


def dispersion(guide: Waveguide, frequency: float, field: Expansion) -> complex:
    """d(kz²)/df. The same waves miss the wall condition at another frequency, and reciprocity says by how much."""
    wall = fine_wall(domain_of(guide).section, field.basis)
    step = FREQUENCY_STEP * frequency * min(1, abs(field.kz / field.k) ** 2)  # never across cutoff

    def kz_squared(frequency: float) -> complex:
        moved = field._replace(k=guide.wavenumber(frequency))
        residual, current = _on_wall(moved, wall, *wall_impedances(guide, frequency, wall))[0]
        return moved.kz**2 - 1j * moved.kz * (residual * current).sum()

    return (kz_squared(frequency + step) - kz_squared(frequency - step)) / (2 * step)


def _on_wall(
    field: Expansion, wall: WallPoints, z_z: np.ndarray | float = 0.0, z_tau: np.ndarray | float = 0.0
) -> tuple[OnWall, OnWall]:
    """The field on a wall of these impedances, and k_rho times its derivative; each shaped (1, 1, ...)."""
    k_rho, g, amplitudes = np.array([field.k_rho]), np.array([field.g]), field.amplitudes[None, :, None]
    waves = field.basis.waves(k_rho, wall.point)
    rates = superpose_rates(field.basis, wall.point, waves, amplitudes, k_rho, np.array([field.k / field.kz]))
    condition = WallCondition(1j * wall.normal, z_z, z_tau, wall.weight)
    return condition.of_whole(superpose(waves, amplitudes), g), condition.of_whole(rates, g)

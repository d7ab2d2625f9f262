"""Integrals over the section, from the fields on its wall alone. None takes a complex conjugate.

Lorentz's theorem, for two exact solutions i and j of Maxwell's equations, gives

    j·(k_rho_i² − k_rho_j²)·∫ (e_i × h_j)·ẑ dA = kz_i·b_ij + kz_j·a_ij,

where b = ∮ (r_z,i·H_τ,j − r_z,j·H_τ,i) ds and a = ∮ (r_τ,i·H_z,j − r_τ,j·H_z,i) ds, and r_z and r_τ are the
residuals of the two wall equations. Here a field on the wall is its residual and its current (H_τ, then H_z),
with the quadrature weights shared between the two.
"""

from typing import NamedTuple

import numpy as np


class OnWall(NamedTuple):
    """Fields on the wall, shaped (..., field, equation and point)."""

    residual: np.ndarray
    current: np.ndarray


def reactions(one: OnWall, other: OnWall) -> tuple[np.ndarray, np.ndarray]:
    """∮ r_z·H_τ ds and ∮ r_τ·H_z ds, of each residual of `one` with each current of `other`."""
    half = one.residual.shape[-1] // 2
    return one.residual[..., :half] @ other.current[..., :half].mT, one.residual[..., half:] @ other.current[
        ..., half:
    ].mT


def self_overlaps(kz: np.ndarray, k_rho: np.ndarray, fields: OnWall, rates: OnWall) -> np.ndarray:
    """∫ (e_i × h_j)·ẑ dA for fields that share a k_rho: the limit of the theorem.

    `rates` is k_rho times the derivative of `fields`, along any family of exact solutions.
    """
    first = reactions(fields, fields)[0]
    change = rates.residual @ fields.current.mT - rates.current @ fields.residual.mT
    kz, k_rho = kz[:, None, None], k_rho[:, None, None]
    return -0.5j * (kz * change / k_rho**2 - (first - first.mT) / kz)

"""Integrals over the section, from the fields on its wall alone. None takes a complex conjugate."""

import numpy as np

from ..geometry.section import WallPoints
from .basis import Traces, axial_wavenumber


def axial_products(along: Traces, across: Traces, wall: WallPoints, centre: complex) -> np.ndarray:
    """∫ (E_z,i·E_z,j + H_z,i·H_z,j) dA for fields with the same k_rho.

    This is a Rellich identity: the moment of Maxwell's stress on the wall equals its trace inside.
    """
    arm = (wall.point - centre) / wall.normal * wall.weight / 2
    normal, tangent, axial = (
        np.concatenate(pair, axis=-1) for pair in ((across.e_t, across.h_t), (along.e_t, along.h_t), along[:2])
    )
    out, side = np.tile(arm.real, 2), np.tile(arm.imag, 2)
    return (
        (normal * out + tangent * side) @ normal.mT
        + (normal * side - tangent * out) @ tangent.mT
        + (axial * out) @ axial.mT
    )


def self_overlaps(
    k: complex, k_rho: np.ndarray, along: Traces, across: Traces, wall: WallPoints, centre: complex
) -> np.ndarray:
    """∫ (e_i × h_j)·ẑ dA for fields with the same k_rho, given `along` and `across` the wall."""
    kz, square = axial_wavenumber(k, k_rho)[:, None, None], k_rho[:, None, None] ** 2
    rim = kz * (along.e_z * wall.weight) @ along.h_t.mT + k * (along.h_z * wall.weight) @ across.h_t.mT
    return -(k * kz * axial_products(along, across, wall, centre) + 1j * rim) / square

"""Bessel functions of all orders at once, for complex arguments."""

import numpy as np
from scipy import special


def bessel_j(top: int, z: np.ndarray) -> np.ndarray:
    """J_0(z) to J_top(z), along a new first axis.

    The ratios J_n/J_(n−1) come from a downward recurrence, which cannot overflow. The expansion
    exp(∓jz) = J_0 + 2·Σ (∓j)^n·J_n then fixes the scale.
    """
    size = float(abs(z).max(initial=0))
    start = int(max(top + 8, size + 11 * size ** (1 / 3) + 8))
    terms = np.empty((start + 1, *z.shape), complex)
    terms[0], terms[start] = 1, z / (2 * start)
    z = z + 1e-100j  # keeps a denominator from being exactly zero at a real root
    for n in range(start - 1, 0, -1):
        np.divide(z, 2 * n - z * terms[n + 1], out=terms[n])
    for n in range(2, start + 1):
        terms[n] *= terms[n - 1]
    sign = np.where(z.imag < 0, 1j, -1j)
    even = 2 * (terms[0::4].sum(axis=0) - terms[2::4].sum(axis=0)) - 1
    odd = 2 * (terms[1::4].sum(axis=0) - terms[3::4].sum(axis=0))
    return terms[: top + 1] * (np.exp(sign * z) / (even + sign * odd))


def bessel_y(k_rho: np.ndarray, distance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Y_0 and Y_1 of every k_rho times every distance."""
    z = np.multiply.outer(k_rho, distance)
    return special.yv(0, z), special.yv(1, z)

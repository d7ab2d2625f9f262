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
    z = z + 1e-100j  # keeps every denominator from being exactly zero
    terms = np.multiply.outer(np.arange(start + 1.0), 2 / z)
    ratio = np.reciprocal(terms[start], out=terms[start])
    for term in terms[-2:0:-1]:
        term -= ratio
        ratio = np.reciprocal(term, out=term)
    terms[0] = product = 1
    for term in terms[1:]:
        product = np.multiply(term, product, out=term)
    sign = np.where(z.imag < 0, 1j, -1j)
    even = 2 * (terms[0::4].sum(axis=0) - terms[2::4].sum(axis=0)) - 1
    odd = 2 * (terms[1::4].sum(axis=0) - terms[3::4].sum(axis=0))
    return terms[: top + 1] * (np.exp(sign * z) / (even + sign * odd))


def bessel_y(k_rho: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Y_0 and Y_1 of every k_rho times every distance, shaped (2, k_rho, ...).

    Near the real axis they come from the much faster real functions, by the multiplication theorem
    Y_ν(λx) = λ^ν·Σ (1 − λ²)^n·(x/2)^n·Y_(ν+n)(x)/n!.
    """
    flat = distance.ravel()
    result = np.empty((2, len(k_rho), len(flat)), complex)
    near = (abs(k_rho.imag) < 0.28 * k_rho.real) & (abs(k_rho.imag) * flat.max(initial=0) < 8)
    if not near.all():
        z = np.multiply.outer(k_rho[~near], flat)
        result[:, ~near] = [(special.hankel1(n, z) - special.hankel2(n, z)) / 2j for n in (0, 1)]
    if near.any():
        stretch, x = k_rho[near] / k_rho[near].real, np.multiply.outer(k_rho[near].real, flat)
        step = 1 - stretch**2
        n = np.arange(1, 80)
        sizes = np.cumprod(np.maximum(abs(step)[:, None], abs(step * x.max(axis=1))[:, None] / (2 * n)).max(axis=0))
        count = int((sizes > 1e-15).sum()) + 2
        terms = np.empty((count + 1, *x.shape))  # (x/2)^n·Y_n(x)/n!
        terms[0], terms[1], quarter = special.y0(x), special.y1(x) * x / 2, x * x / 4
        for i in range(1, count):
            terms[i + 1] = (i * i * terms[i] - quarter * terms[i - 1]) * (1 / (i * (i + 1)))
        weights = np.zeros((len(x), count + 1, 2), complex)
        weights[:, :-1, 0] = step[:, None] ** np.arange(count)
        weights[:, 1:, 1] = weights[:, :-1, 0] * np.arange(1, count + 1) * 2 * stretch[:, None]
        sums = (terms.transpose(1, 2, 0) @ weights.view(float)).view(complex)
        result[0, near], result[1, near] = sums[..., 0], sums[..., 1] / x
    return result.reshape(2, len(k_rho), *distance.shape)


def hankel(k_rho: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Like `bessel_y`, for the Hankel functions of the first kind."""
    return np.array([special.hankel1(n, np.multiply.outer(k_rho, distance)) for n in (0, 1)])

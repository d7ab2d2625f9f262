"""Characteristic equations of circular guides, by which the wall models measure their own errors.

Lengths are in units of the radius, so k stands for k·radius, and u for k_rho·radius. Fields vary as exp(jnφ), and
H is multiplied by the wave impedance of the filling. In any medium, with κ² = k²εμ − kz² and ′ for ∂/∂ρ,

    E_φ = (n·kz·E_z/ρ + j·k·μ·H_z′)/κ²,        H_φ = (n·kz·H_z/ρ − j·k·ε·E_z′)/κ².

Chapter: book/beyond/wall_models.
"""

import cmath
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyroots
from scipy import special

from .layers import Medium, decaying_root

MOST_JUDGED = 30
"""The most modes that `lining_errors` compares. In a wide tunnel they run from HE11 to HE13."""

_ORDERS = 9  # values of n to search; those modes have n up to 7, unless one clings to the wall
_REACH = 9.5  # the |u| within which roots are sought; those modes lie below 8.7, and more would cost digits
_TERMS = 36  # of the power series in u², which then converges to rounding within _REACH
_LARGE_ARGUMENT = 1e5  # times n + 1: from here three terms of Hankel's expansion are exact to rounding
_LEAST_LOSS = 1e-6  # part of |u²| below which its imaginary part is too near rounding to be compared
_SECANT_STEPS = 40  # a good start needs under ten
_FILLING = Medium(1, 1)


class CircleMode(NamedTuple):
    """A root `u` of order `n`. For n = 0 the `family` is TE or TM; for other orders the two are coupled."""

    family: str
    n: int
    u: complex


class LinedCircle(NamedTuple):
    """A circle of radius 1 inside a `lining` of this `thickness`, in a `backing` that has no end."""

    k: complex
    lining: Medium
    thickness: float
    backing: Medium

    def determinant(self, u: complex, family: str, n: int) -> complex:
        """Zero where E_z, H_z, E_φ and H_φ can be continuous on both faces of the lining."""
        inner, outer = 1.0, 1.0 + self.thickness
        kz = complex(decaying_root(self.k**2 - u**2))

        def tangential(medium: Medium, kappa: complex, rho: float, value: complex, slope: complex) -> np.ndarray:
            """The four components, in one column for a wave of E_z and one for a wave of H_z."""
            cross, radial = n * kz * value / (rho * kappa**2), 1j * self.k * slope / kappa
            return np.array([[value, 0], [0, value], [cross, radial * medium.mu], [-radial * medium.eps, cross]])

        def wave(medium: Medium, direction: int, born: float, rho: float) -> np.ndarray:
            """A wave that travels outwards (+1) or inwards (−1), with its phase counted from the face `born`."""
            kappa = complex(decaying_root(self.k**2 * (medium.eps * medium.mu - 1) + u**2))
            travel = np.exp(-1j * direction * kappa * (rho - born))
            return travel * tangential(medium, kappa, rho, *_scaled_hankel(direction, n, kappa * rho))

        below, bessel = special.jv([n - 1, n], u)
        core = u * tangential(_FILLING, u, inner, bessel, below - n * bessel / u)
        lining_at_inner, lining_at_outer = (
            np.hstack([wave(self.lining, +1, inner, rho), wave(self.lining, -1, outer, rho)]) for rho in (inner, outer)
        )
        backing, absent = wave(self.backing, +1, outer, outer), np.zeros((4, 2))
        matrix = np.block([[core, lining_at_inner, absent], [absent, lining_at_outer, backing]])
        if n == 0:  # TM has only E_z and H_φ, and TE only H_z and E_φ
            matrix = matrix[[0, 3, 4, 7], 0::2] if family == "TM" else matrix[[1, 2, 5, 6], 1::2]
        return complex(np.linalg.det(matrix))


def lining_errors(circle: LinedCircle, z_z: complex, z_tau: complex, count: int) -> list[float]:
    """How far the `count` lowest modes are off, if the wall of `circle` is replaced by these impedances.

    Each entry is the relative error in attenuation or in k_rho, whichever is larger, of a mode or a degenerate
    pair. It is infinite where the exact circle has no such mode.
    """
    found = [mode for n in range(_ORDERS) for mode in _modes_of_order(n, circle.k, z_z, z_tau)]
    errors, taken = [], 0
    for family, n, u in sorted(found, key=lambda mode: abs(mode.u)):
        if taken < count:
            exact = secant(partial(circle.determinant, family=family, n=n), u)
            errors.append(math.inf if exact is None else _error(circle.k, u, exact))
            taken += 1 if n == 0 else 2
    return errors


@np.errstate(all="ignore")
def secant(function: Callable[[complex], complex], u: complex) -> complex | None:
    """The root that the secant method reaches from `u`, in steps no longer than 1; None if it reaches none."""
    before = u * (1 + 1e-6)
    value_before = function(before)
    for _ in range(_SECANT_STEPS):
        value = function(u)
        if value == value_before or not cmath.isfinite(value):
            return None
        step = value * (u - before) / (value - value_before)
        before, value_before, u = u, value, u - step / max(1, abs(step))
        if abs(step) < 1e-11 * abs(u):
            return u
    return None


def _modes_of_order(n: int, k: complex, z_z: complex, z_tau: complex) -> list[CircleMode]:
    """The modes of an impedance wall: the roots of (u²J − jk·Z_z·uJ′)·(jk·uJ′ − Z_τ·u²J) = Z_z·(n·kz·J)², J = J_n(u).

    The power series of J turns it into a polynomial in (u/_REACH)², whose roots can all be had at once.
    """
    m = np.arange(_TERMS)
    series = (-(_REACH**2) / 4) ** m / (special.factorial(m) * special.factorial(m + n))
    u_slope, u_squared_series = (n + 2 * m) * series, _REACH**2 * np.append(0, series[:-1])
    tm = u_squared_series - 1j * k * z_z * u_slope
    te = 1j * k * u_slope - z_tau * u_squared_series
    hybrid = np.convolve(tm, te) - z_z * n**2 * np.convolve(k**2 * series - u_squared_series, series)
    equations = {"TM": tm, "TE": te} if n == 0 else {"": hybrid}
    return [
        CircleMode(family, n, _REACH * cmath.sqrt(root))
        for family, equation in equations.items()
        for root in polyroots(equation[1:_TERMS]).tolist()  # without the root u = 0, which has no field
        if abs(root) < 1
    ]


def _error(k: complex, u: complex, exact: complex) -> float:
    loss, exact_loss = (abs(cmath.sqrt(k**2 - root**2).imag) for root in (u, exact))
    rounding = _LEAST_LOSS * abs(u**2 / k)
    return max(abs(loss - exact_loss) / max(exact_loss, rounding), abs(u**2 / exact**2 - 1) / 2)


def _scaled_hankel(direction: int, n: int, w: complex) -> tuple[complex, complex]:
    """The outgoing (+1) or incoming (−1) Hankel function and its derivative, without the factor exp(∓jw)."""
    j = 1j * direction
    if abs(w) > _LARGE_ARGUMENT * (n + 1):
        first = (n**2 - 0.25) / (2 * j * w)
        value = cmath.sqrt(2 / (math.pi * w)) * cmath.exp(j * math.pi * (2 * n + 1) / 4) * (1 + first)
        return value, value * (-j - (0.5 + first) / w)
    below, value = (special.hankel2e if direction > 0 else special.hankel1e)([n - 1, n], w)
    return value, below - n * value / w

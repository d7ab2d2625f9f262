"""Exact solutions of Maxwell's equations from which modes are built.

A scalar wave is f_n = C_n(k_rho·ρ)·exp(jnφ), where C is J about the centre of the section and Y about a
pole outside it. Each gives two fields, of handedness s = ±1, in which ηH = j·s·E:

    E_z = f_n,    E_x + jE_y = j·s·g^s·f_(n+1),    E_x − jE_y = j·s·g^(−s)·f_(n−1),    g = (kz + k)/k_rho.

Their sum and difference are the TM and TE waves (4-12) to (4-15) of the thesis. Unlike those, they stay
distinct as k_rho → 0, so the matching matrix has no false root there. H is always multiplied by η here.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .bessel import bessel_j, bessel_y, hankel

POLE_ORDERS = np.array([-1, 1])
_POLE_ROWS = 5  # orders −2 to 2


class Traces(NamedTuple):
    """The field components along z and along one direction t in the plane; the last axis runs over points."""

    e_z: np.ndarray
    h_z: np.ndarray
    e_t: np.ndarray
    h_t: np.ndarray


def axial_wavenumber(k: np.ndarray | complex, k_rho: np.ndarray | complex) -> np.ndarray:
    """kz = √(k² − k_rho²), on the branch that is continuous near both propagating and evanescent modes."""
    kz = np.sqrt((k - k_rho) * (k + k_rho) + 0j)
    return kz * (1 - 2 * (kz.real < kz.imag))


@dataclass(frozen=True, eq=False)
class Basis:
    """Harmonics of orders −`order` to `order` about `centre`, and a pair of dipoles at each of `poles`.

    The dipoles are made of Y, which is real and quick, or if `decaying` of the Hankel function that dies away
    from its pole. Only those can build a field that clings to the wall, as one with a large Im k_rho does.
    """

    centre: complex
    order: int
    poles: np.ndarray = field(default_factory=lambda: np.empty(0, complex))
    decaying: bool = False

    @property
    def size(self) -> int:
        """Number of rows in a table of waves."""
        return 2 * self.order + 3 + _POLE_ROWS * len(self.poles)

    def row(self, n: np.ndarray, pole: np.ndarray) -> np.ndarray:
        """Row of the wave of order `n` about a pole, or about the centre where `pole` is −1."""
        return n + np.where(pole < 0, self.order + 1, 2 * self.order + 5 + _POLE_ROWS * pole)

    @cached_property
    def members(self) -> tuple[np.ndarray, np.ndarray]:
        """Order and pole (−1 for the centre) of each wave that carries a field."""
        n, count = np.arange(-self.order, self.order + 1), len(self.poles)
        pole = np.repeat(np.arange(count), len(POLE_ORDERS))
        return np.append(n, np.tile(POLE_ORDERS, count)), np.append(np.full(len(n), -1), pole)

    def waves(self, k_rho: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The table of scalar waves, shaped (k_rho, row, point). Neighbouring rows differ by one order."""
        table = np.empty((len(k_rho), self.size, len(points)), complex)
        top, offset = self.order + 1, points - self.centre
        n = np.arange(top + 1)[:, None]
        turn = np.exp(1j * n * np.angle(offset))
        radial = bessel_j(top, np.multiply.outer(k_rho, abs(offset))).swapaxes(0, 1)
        np.multiply(radial, turn, out=table[:, top : 2 * top + 1])
        np.multiply(radial[:, 1:], ((-1.0) ** n * turn.conj())[1:], out=table[:, top - 1 :: -1])
        if len(self.poles):
            offset = points - self.poles[:, None]
            distance = abs(offset)
            turn = offset / distance
            y0, y1 = (hankel if self.decaying else bessel_y)(k_rho, distance)
            y2 = y1 * np.multiply.outer(2 / k_rho, 1 / distance) - y0
            terms = (y2, turn.conj() ** 2), (y1, -turn.conj()), (y0, 1), (y1, turn), (y2, turn**2)
            for i, (y, phase) in enumerate(terms):
                np.multiply(y, phase, out=table[:, 2 * top + 1 + i :: _POLE_ROWS])
        return table

    def rates(self, k_rho: np.ndarray, points: np.ndarray, waves: np.ndarray) -> np.ndarray:
        """k_rho times the derivative of the table `waves` with respect to k_rho.

        For f_n about p it is k_rho·(z − p)·f_(n−1) − n·f_n, and also n·f_n − k_rho·conj(z − p)·f_(n+1).
        """
        top, count = self.order + 1, len(self.poles)
        n = np.append(np.arange(-top, top + 1), np.tile(np.arange(-2, 3), count))
        offset = points - np.append(np.full(2 * top + 1, self.centre), np.repeat(self.poles, _POLE_ROWS))[:, None]
        lower = n > 0
        result = waves[:, np.arange(len(n)) + np.where(lower, -1, 1)]
        result *= np.where(lower[:, None], offset, -offset.conj())
        result *= k_rho[:, None, None]
        result -= abs(n)[:, None] * waves
        return result


def along(above: np.ndarray, below: np.ndarray, hand: int, g: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """E along `direction` for handedness `hand`, from the waves one order `above` and `below` its E_z."""
    result = above * (0.5j * hand * g**hand * direction.conj())
    result += below * (0.5j * hand * g**-hand * direction)
    return result


def from_hands(right_z: np.ndarray, left_z: np.ndarray, right_t: np.ndarray, left_t: np.ndarray) -> Traces:
    """E and ηH from the parts of E with handedness +1 and −1."""
    return Traces(right_z + left_z, 1j * (right_z - left_z), right_t + left_t, 1j * (right_t - left_t))


def _shifted(waves: np.ndarray, amplitudes: np.ndarray, shifts: tuple[int, ...] = (-1, 0, 1)) -> np.ndarray:
    """Sums of waves with every order changed by each of `shifts`, shaped (shift, k_rho, hand, sum, point)."""
    count, _, sums, size = amplitudes.shape
    stacked = np.zeros((count, len(shifts), 2, sums, size), complex)
    for i, shift in enumerate(shifts):
        stacked[:, i, :, :, 1 + shift : size - 1 + shift] = amplitudes[..., 1:-1]
    return (stacked.reshape(count, -1, size) @ waves).reshape(count, len(shifts), 2, sums, -1).swapaxes(0, 1)


def _traces(below: np.ndarray, e_z: np.ndarray, above: np.ndarray, g: np.ndarray, direction: np.ndarray) -> Traces:
    e_t = (along(above[:, i], below[:, i], hand, g[:, None, None], direction) for i, hand in enumerate((1, -1)))
    return from_hands(e_z[:, 0], e_z[:, 1], *e_t)


def superpose(waves: np.ndarray, amplitudes: np.ndarray, g: np.ndarray, *directions: np.ndarray) -> list[Traces]:
    """Fields of sums of waves, once for each direction, shaped (k_rho, sum, point).

    Args:
        waves: A table from `Basis.waves`.
        amplitudes: Shaped (k_rho, hand, sum, row), with handedness +1 first.
        g: (kz + k)/k_rho for each k_rho.
        directions: Unit vectors at the points.
    """
    below, e_z, above = _shifted(waves, amplitudes)
    return [_traces(below, e_z, above, g, direction) for direction in directions]


def superpose_rate(
    waves: np.ndarray, rates: np.ndarray, amplitudes: np.ndarray, k: complex, k_rho: np.ndarray, direction: np.ndarray
) -> Traces:
    """k_rho times the derivative of `superpose` with respect to k_rho, given `Basis.rates`."""
    kz = axial_wavenumber(k, k_rho)
    below, e_z, above = _shifted(rates, amplitudes)
    lower, upper = _shifted(waves, amplitudes * np.multiply.outer(k / kz, [1, -1])[..., None, None], (-1, 1))
    return _traces(below + lower, e_z, above - upper, (kz + k) / k_rho, direction)  # those two are from the change of g

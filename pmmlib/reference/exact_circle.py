"""The exact gain between two dipoles in a circular hole in an unbounded medium, by Sommerfeld's integral.

The dipole's field is an integral over kz of cylindrical waves H_n(κρ)·exp(jnφ − j·kz·z), with κ² = k² − kz². The
wall sends each one back as J_n(κρ), with E_z and H_z mixed. The sum of those is added to the field of free space.
No mode, ray or impedance enters.

Chapter: book/radio/modes_and_rays.
"""

import cmath
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special
from scipy.interpolate import CubicSpline

from .._util.checks import positive, positive_array, require
from ..geometry import Circle
from ..materials import Material, wavenumber
from ..propagation.antenna import Antenna, placed, polarization_angle

_PERIOD = 2.0  # the sum over kz repeats along z after this many times the farthest distance
_DAMPING = 14.0  # nepers by which the path above the real axis damps each repeat
_STEEP = 0.02, 0.2  # kz/k between which steeper waves are faded out of the main sum; a rock wall soon absorbs them
_NEAR = 300.0  # the k·z up to which the waves that were faded out still count, and are summed apart
_TAIL = 9.0  # nepers by which the evanescent waves and the high orders have fallen where they are cut off
_MOST_TERMS = 3e8  # about two minutes of work
_BLOCK = 256  # values of kz at once


def exact_circle_gain(
    section: Circle,
    material: Material,
    frequency: float,
    tx: Antenna | ArrayLike,
    rx: Antenna | ArrayLike,
    distance: ArrayLike,
    polarization: str | float = "vertical",
) -> np.ndarray:
    """Path gain in dB, with its fading and the conventions of `Waveguide.path_gain`.

    It is for walls of rock or concrete, dipoles without a beam, and distances of at least the diameter. Gains
    more than about 80 dB below the strongest are lost in rounding. The time grows as the frequency squared times
    the farthest distance: a few seconds for a metro tunnel at 2.4 GHz and 1 km.
    """
    require("section", section, Circle)
    tx, rx = placed("tx", tx, polarization, section), placed("rx", rx, polarization, section)
    distance, k = positive_array("distance", distance), wavenumber(positive("frequency", frequency))
    radius, eps = section.radius, material.permittivity(frequency)
    if tx.beamwidth or rx.beamwidth:
        raise ValueError("beamwidth: the exact circle takes dipoles without a beam")
    if material.mu_r != 1 or abs(eps) > 100:
        raise ValueError("material must be a dielectric, such as rock or concrete, that absorbs steep waves")
    if distance.min() < 2 * radius:
        raise ValueError(f"distance must be at least the diameter, {2 * radius:g} m, but holds {distance.min():g}")

    clearance = max(2 * radius - math.hypot(tx.x, tx.y) - math.hypot(rx.x, rx.y), 1e-9)
    period, extra_orders = _PERIOD * max(distance.max(), _NEAR / k), _TAIL * radius / clearance
    step, last = 2 * math.pi / period, math.hypot(k, _TAIL / clearance) + 2 * _STEEP[1] * k
    if last / step * 2 * (k * radius + extra_orders) > _MOST_TERMS:
        raise ValueError("distance: the integral is too long at this frequency, or the antennas too near the wall")

    def integrand(kz: np.ndarray) -> np.ndarray:
        blocks = np.array_split(kz, 1 + len(kz) // _BLOCK)
        return np.concatenate([_reflected(block, k, eps, radius, tx, rx, extra_orders) for block in blocks]) / (4 * k)

    kz = np.arange(_STEEP[0] * k, last, step) + 1j * _DAMPING / period
    spectrum = integrand(kz) * _fade(kz, _STEEP[0] * k, _STEEP[1] * k) * _fade(kz, last, last - _STEEP[1] * k) * step

    # The FFT gives the integral on a fine grid of z. Without its fastest phase it can be interpolated.
    count, middle = fft.next_fast_len(16 * len(kz)), int(np.searchsorted(kz.real, 0.9 * k))
    envelope = fft.fft(np.roll(np.pad(spectrum, (0, count - len(kz))), -middle))[: count // 2 + 8]
    reflected = CubicSpline(period / count * np.arange(len(envelope)), envelope)(distance)
    field = np.asarray(_direct(k, tx, rx, distance) + reflected * np.exp(-1j * kz[middle] * distance))
    if (near := distance < _NEAR / k).any():
        field[near] += _steep_and_backward(integrand, k, last, distance[near])
    return 20 * np.log10(abs(field) + 1e-150) + tx.gain_dbi + rx.gain_dbi


def _steep_and_backward(integrand: Callable, k: float, last: float, z: np.ndarray) -> np.ndarray:
    """The part of the integral that the main sum fades out. Its path passes below the poles of the backward waves."""
    height = 3 * k / _NEAR
    t = np.arange(-last, _STEEP[1] * k, height / 3)
    turn = np.tanh(t / height)
    kz, step = t + 1j * height * turn, (1 + 1j * (1 - turn**2)) * height / 3
    spectrum = integrand(kz) * _fade(kz, _STEEP[1] * k, _STEEP[0] * k) * _fade(kz, -last, _STEEP[1] * k - last) * step
    return np.array([np.exp(-1j * kz * distance) @ spectrum for distance in z])


def _fade(kz: np.ndarray, none: float, whole: float) -> np.ndarray:
    """An analytic step from 0 at `none` to 1 at `whole`. A kink would spread along z, and the damping amplify it."""
    return special.erfc(8 * (0.5 - (kz - none) / (whole - none))) / 2


def _axis(antenna: Antenna) -> complex:
    return cmath.exp(1j * math.radians(polarization_angle(antenna.polarization)))


def _direct(k: float, tx: Antenna, rx: Antenna, z: np.ndarray) -> np.ndarray:
    """The field of free space, with its near terms."""
    across = complex(rx.x - tx.x, rx.y - tx.y)
    r, p, q = np.hypot(abs(across), z), _axis(tx), _axis(rx)
    parallel, radial = (p / q).real, (across / p).real * (across / q).real / r**2
    near = (3 * radial - parallel) * (1j / (k * r) + 1 / (k * r) ** 2)
    return 1j * np.exp(-1j * k * r) / (2 * k * r) * (parallel - radial + near)


def _reflected(
    kz: np.ndarray, k: float, eps: complex, radius: float, tx: Antenna, rx: Antenna, extra_orders: float
) -> np.ndarray:
    """The reflected field along the receiver, at each kz."""
    inner, outer = np.sqrt(k**2 - kz**2), np.sqrt(k**2 * eps - kz**2)
    top = math.ceil(1.05 * abs(inner).max() * radius + extra_orders + 10)
    n = np.arange(-top, top + 1)[:, None]
    at_wall = _bessel_ratios(inner * radius, top + 1)

    def slope(ratios: np.ndarray, kappa: np.ndarray) -> np.ndarray:
        """The derivative along ρ over the value, at the wall, from the ratios of each order to the one before."""
        return abs(n) / radius - kappa * ratios.take(np.abs(n[:, 0]), axis=0)

    standing, outgoing = slope(at_wall, inner), slope(_hankel_ratios(inner * radius, top + 1), inner)
    beyond = slope(_hankel_ratios(outer * radius, top + 1), outer)
    product = -2j / (math.pi * radius * (outgoing - standing))  # J_n·H_n at the wall, by their Wronskian

    # E_z and η·H_z of the outgoing waves at the wall. The source's harmonics are the mirror images of the receiver's.
    along, across = (part[::-1] for part in _derivatives(tx, inner, radius, at_wall))
    e, h = 1j * kz / k**2 * along * product, 1j / k * across * product

    # E_φ and H_φ are continuous. That gives two equations for the standing waves' E_z and η·H_z at the wall.
    mixing = 1j * n * kz / (k * radius) * (1 / inner**2 - 1 / outer**2)
    te, tm = beyond / outer**2 - standing / inner**2, standing / inner**2 - eps * beyond / outer**2
    jump = (outgoing - standing) / inner**2
    determinant = mixing**2 - te * tm
    e_back = (mixing * jump * h + te * jump * e) / determinant - e
    h_back = -(mixing * jump * e + tm * jump * h) / determinant - h

    along, across = _derivatives(rx, inner, radius, at_wall)
    return -1j / inner**2 * (kz * e_back * along + k * h_back * across).sum(axis=0)


def _derivatives(antenna: Antenna, kappa: np.ndarray, radius: float, at_wall: np.ndarray) -> list[np.ndarray]:
    """Of J_n(κρ)·exp(jnφ)/J_n(κ·radius) at the antenna: along its dipole, and at a right angle to that."""
    top, place = len(at_wall) - 1, complex(antenna.x, antenna.y)
    x, x_wall = kappa * max(abs(place), 1e-9 * radius), kappa * radius
    first = special.jve(0, x) / special.jve(0, x_wall) * np.exp(abs(x.imag) - abs(x_wall.imag))
    relative = np.cumprod(np.vstack([first, _bessel_ratios(x, top + 1) / at_wall]), axis=0)
    orders = np.arange(-top - 1, top + 2)
    wave = relative[abs(orders)] * np.exp(1j * orders * cmath.phase(place))[:, None]
    rise = np.vstack([-1 / at_wall[::-1], at_wall])  # J_(n+1)/J_n at the wall, from n = −top − 1 on
    below, above = wave[:-2] / rise[:-1], wave[2:] * rise[1:]
    return [kappa / 2 * (p * below - p.conjugate() * above) for p in (_axis(antenna), 1j * _axis(antenna))]


def _bessel_ratios(x: np.ndarray, count: int) -> np.ndarray:
    """J_(n+1)(x)/J_n(x) for n below `count`, by the recurrence downwards, where it is stable."""
    ratios, ratio = np.empty((count, len(x)), complex), np.zeros(len(x), complex)
    for n in range(count + 20, -1, -1):
        ratio = 1 / (2 * (n + 1) / x - ratio)
        if n < count:
            ratios[n] = ratio
    return ratios


def _hankel_ratios(x: np.ndarray, count: int) -> np.ndarray:
    """H_(n+1)(x)/H_n(x) for n below `count`, by the recurrence upwards."""
    ratios = [special.hankel2e(1, x) / special.hankel2e(0, x)]
    for n in range(1, count):
        ratios.append(2 * n / x - 1 / ratios[-1])
    return np.array(ratios)

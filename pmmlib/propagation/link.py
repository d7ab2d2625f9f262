"""The local mean: the received power, averaged along the tunnel over the fast fading. And the other statistics.

The window is Gaussian, with a standard deviation σ of a quarter of the distance. The trend is taken out first:
each mode's decay, or 1/z for the rays. For waves of amplitudes a and axial wavenumbers kz, the mean is then

    Σ_m Σ_n a_m·a_n*·exp(−((kz_m − kz_n)·σ)²/2).

So waves of nearly equal kz stay coherent, and the others add their powers. A `Link` says which waves arrive at a
distance. The mean, the percentiles of the fading, the delay spread and the range all follow from those. They are
computed on fixed *sampling planes* across the tunnel, and interpolated between them.

Source: Wong and Cox (1999), for the local mean as a weighted average. Chapters: book/radio/sources, modes_and_rays.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from .._util.checks import finite

WINDOW = 0.25
"""The window's standard deviation over the distance."""

NARROW = 0.35
"""A narrow window over the whole one. It is half the gap between two planes, so that they sample every beat."""

_EXTENT, _PLANES_IN_WINDOW = 2.5, range(-5, 4)  # standard deviations on each side, and the planes that span them
_CELL, _CELLS = 0.7, np.arange(-5, 6)  # a grid in kz·σ on which the weights are good to 1e-4
_PLANES_PER_OCTAVE = 4  # the mean is smooth over a window, and these lie 0.7 of a window apart

DB_PER_NEPER = 20 / math.log(10)

_FAINTEST = 1e-300  # stands for no power at all
_EMPTY = np.zeros(0)
_STRONGEST = 300  # waves of each set whose beats a percentile follows; the rest are taken as noise
_SAMPLES = 8192  # of the fading in one window. The 1st percentile is then good to about half a decibel

_PROFILE_SPAN = 1e-4  # a delay profile ends where less than this part of the power is still to come
_MOST_BINS = 1_000_000


def mean_powers(amplitude: np.ndarray, kz: np.ndarray, distance: float) -> np.ndarray:
    """Each wave's part of the local mean of |Σ amplitude|², for real `kz`. One that cancels others has less than 0.

    The weight of a pair is the overlap of two Gaussians, one at each kz. So we add the waves' Gaussians on a grid
    and square the sum, which costs time in proportion to the number of waves, and not to that of the pairs.
    """
    if not len(kz):
        return np.zeros(0)
    position = (kz - kz.max()) * (WINDOW * distance / _CELL)
    nearest = np.rint(position)
    order = np.argsort(nearest)
    cell = np.empty(len(kz), int)
    cell[order] = np.cumsum(np.minimum(np.diff(nearest[order], prepend=-np.inf), len(_CELLS)))  # skips empty cells
    cells = cell[:, None] + _CELLS
    gaussian = np.exp(-((_CELL * (_CELLS + (nearest - position)[:, None])) ** 2))
    power = np.zeros(len(kz))
    for part in (amplitude.real, amplitude.imag):
        total = np.bincount(cells.ravel(), (part[:, None] * gaussian).ravel())
        power += part * np.einsum("ij,ij->i", total[cells], gaussian)
    return power * _CELL * math.sqrt(2 / math.pi)


def across_window(distance: float) -> tuple[list[float], np.ndarray]:
    """The sampling planes in the window about `distance`, and the weights that join their `NARROW` means into its own.

    A Gaussian is a sum of narrower ones, under a Gaussian with the rest of the variance. A 1/z trend is taken out.
    """
    nearest = round(_PLANES_PER_OCTAVE * math.log2(distance))
    planes = [plane_distance(nearest + step) for step in _PLANES_IN_WINDOW]
    ratio = np.array(planes) / distance
    weights = ratio * np.exp(-(((ratio - 1) / WINDOW) ** 2) / (2 * (1 - NARROW**2)))  # the planes' gap grows as z
    weights *= np.clip(0.5 + _PLANES_PER_OCTAVE * np.log2((1 + _EXTENT * WINDOW) / ratio), 0, 1)  # its part inside
    return planes, ratio * weights / weights.sum()


def plane_distance(plane: int) -> float:
    """The distance in metres of the sampling plane of this number."""
    octave, step = divmod(plane, _PLANES_PER_OCTAVE)
    return math.ldexp(2.0 ** (step / _PLANES_PER_OCTAVE), octave)  # half a plane's distance is exactly another's


def between_planes(value_at: Callable[[float], float], distance: np.ndarray, smooth: bool = True) -> np.ndarray:
    """A quantity at each `distance`, by a cubic through the four nearest planes, or else a line through two.

    The planes are fixed, so that a result does not depend on which other distances were asked for.
    """
    steps = np.arange(-1, 3) if smooth else np.arange(2)
    planes = np.floor(_PLANES_PER_OCTAVE * np.log2(distance.ravel())).astype(int)[:, None] + steps
    needed, where = np.unique(planes, return_inverse=True)
    values = np.array([value_at(plane_distance(int(plane))) for plane in needed])[where.reshape(planes.shape)]
    places = 2.0 ** (planes / _PLANES_PER_OCTAVE) / distance.reshape(-1, 1)
    total = np.zeros(distance.size)
    for i in range(len(steps)):
        others = np.delete(places, i, axis=1)
        total += values[:, i] * ((1 - others) / (places[:, i : i + 1] - others)).prod(axis=1)
    return total.reshape(distance.shape)[()]


def sum_db(levels: Sequence[np.ndarray | float]) -> np.ndarray:
    """The level of the sum of some powers, each in dB. None can underflow."""
    return DB_PER_NEPER / 2 * np.logaddexp.reduce(np.array(levels) * (2 / DB_PER_NEPER))


class Waves(NamedTuple):
    """Modes or rays at a receiver. A set with no `amplitude` is diffuse: only its powers are known.

    Attributes:
        power: Each wave's part of the local mean.
        delay: Each wave's time of flight in seconds, or NaN if it was not asked for.
        amplitude: Each wave's part of the complex field.
        kz: The real axial wavenumber of each `amplitude`.
        error: The estimated error of the sum of `power`.
    """

    power: np.ndarray
    delay: np.ndarray
    amplitude: np.ndarray = _EMPTY
    kz: np.ndarray = _EMPTY
    error: float = 0.0


class Arrivals(NamedTuple):
    """All the `waves` at one `distance`. Their powers are relative to `level_db`, so that they cannot underflow."""

    distance: float
    level_db: float
    waves: Sequence[Waves]

    @property
    def power(self) -> np.ndarray:
        """Every wave's part of the local mean."""
        return np.concatenate([_EMPTY, *(waves.power for waves in self.waves)])

    @property
    def delay(self) -> np.ndarray:
        """Every wave's time of flight in seconds; NaN for one that does not travel."""
        return np.concatenate([_EMPTY, *(waves.delay for waves in self.waves)])

    @property
    def mean_db(self) -> float:
        """The local mean of the gain."""
        return self.level_db + 10 * math.log10(max(self.power.sum(), _FAINTEST))

    @property
    def wave_error_db(self) -> float:
        """The error of `mean_db` that follows from the errors of the waves."""
        error = math.hypot(*(waves.error for waves in self.waves))
        return 10 * math.log10(1 + error / max(self.power.sum(), _FAINTEST))

    @property
    def delay_spread(self) -> float:
        """The standard deviation of the delay, weighted by power, in seconds."""
        travels = np.isfinite(self.delay)
        power, delay = self.power[travels], self.delay[travels]
        share = power / max(power.sum(), _FAINTEST)
        return math.sqrt(max(share @ (delay - share @ delay) ** 2, 0))

    def fading_db(self, percent: float) -> float:
        """The level, relative to the local mean, below which the gain lies over `percent` of the window."""
        random = np.random.default_rng(0)  # a fixed seed, so that results repeat
        offset = WINDOW * self.distance * ndtri((np.arange(_SAMPLES) + random.random(_SAMPLES)) / _SAMPLES)
        reference = max((waves.kz.max(initial=0) for waves in self.waves), default=0)
        total, noise = np.zeros(_SAMPLES, complex), 0.0
        for waves in self.waves:
            if not len(waves.amplitude):
                noise += max(waves.power.sum(), 0)
                continue
            order = np.argsort(-abs(waves.amplitude))
            strong = order[:_STRONGEST]
            noise += (abs(waves.amplitude[order[_STRONGEST:]]) ** 2).sum()
            phase = np.outer(offset.astype(np.float32), (reference - waves.kz[strong]).astype(np.float32))
            amplitude = waves.amplitude[strong]
            total += _times(np.cos(phase), amplitude) + 1j * _times(np.sin(phase), amplitude)
        total += math.sqrt(noise / 2) * (random.standard_normal(_SAMPLES) + 1j * random.standard_normal(_SAMPLES))
        power = abs(total) ** 2 + _FAINTEST
        return 10 * math.log10(np.percentile(power, percent) / power.mean())


def _times(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """A real matrix in single precision times a complex vector of any size, without a complex copy of the matrix."""
    scale = abs(vector).max() + _FAINTEST
    parts = matrix @ (np.column_stack([vector.real, vector.imag]) / scale).astype(np.float32)
    return scale * (parts[:, 0] + 1j * parts[:, 1].astype(float))


class DelayProfile(NamedTuple):
    """How the local mean is spread over the time of flight.

    Attributes:
        delay: The middle of each bin, in seconds after the signal was sent.
        gain_db: The mean gain that arrives within each bin; −inf where none does.
    """

    delay: np.ndarray
    gain_db: np.ndarray


def checked_percent(percent: float) -> float:
    """`percent`, if the fading's samples can resolve it."""
    if not 0.1 <= finite("percent", percent) <= 99.9:
        raise ValueError(f"percent must lie between 0.1 and 99.9, not {percent:g}")
    return float(percent)


class Link(ABC):
    """Two antennas in a tunnel. A subclass says which waves arrive at a distance; the rest follows here."""

    @abstractmethod
    def arrivals(self, distance: float, timed: bool = False) -> Arrivals:
        """The waves at `distance`, with their delays if `timed`."""

    @abstractmethod
    def error_db(self, distance: np.ndarray) -> np.ndarray:
        """The estimated error of the local mean."""

    @abstractmethod
    def warn(self, distance: np.ndarray) -> None:
        """Warn if the local mean may be wrong at any `distance`."""

    def mean_db(self, distance: np.ndarray) -> np.ndarray:
        """The local mean of the gain."""
        return between_planes(lambda z: self.arrivals(z).mean_db, distance)

    def wave_error_db(self, distance: np.ndarray) -> np.ndarray:
        """The part of `error_db` that follows from the errors of the waves, and is quick to find."""
        return between_planes(lambda z: self.arrivals(z).wave_error_db, distance, smooth=False)

    def percentile_db(self, distance: np.ndarray, percent: float) -> np.ndarray:
        """The gain that the fading falls below over `percent` of the window."""
        fading = between_planes(lambda z: self.arrivals(z).fading_db(percent), distance, smooth=False)
        return self.mean_db(distance) + fading

    def delay_spread(self, distance: np.ndarray) -> np.ndarray:
        """The RMS delay spread in seconds."""

        def log_spread_per_metre(z: float) -> float:
            return math.log(self.arrivals(z, timed=True).delay_spread / z + 1e-300)

        spread = distance * np.exp(between_planes(log_spread_per_metre, distance, smooth=False))
        return np.where(spread > 1e-100, spread, 0.0)[()]

    def delay_profile(self, distance: float, resolution: float) -> DelayProfile:
        """The mean gain in bins of `resolution` seconds, the first of them centred on the earliest arrival."""
        arrivals = self.arrivals(distance, timed=True)
        travels = np.isfinite(arrivals.delay)
        order = np.argsort(arrivals.delay[travels])
        delay, power = arrivals.delay[travels][order], arrivals.power[travels][order]
        still_to_come = np.cumsum(abs(power[::-1]))[::-1]
        shown = still_to_come >= _PROFILE_SPAN * power.sum()
        if (count := (delay[shown][-1] - delay[0]) / resolution) > _MOST_BINS:
            raise ValueError(f"resolution ({resolution:g} s) gives {count:.2g} bins, above the limit of {_MOST_BINS:,}")
        # Two waves that partly cancel can fall in neighbouring bins, and leave one of them below 0.
        binned = np.maximum(np.bincount(np.rint((delay[shown] - delay[0]) / resolution).astype(int), power[shown]), 0)
        with np.errstate(divide="ignore"):
            gain = self.mean_db(np.array(distance)) + 10 * np.log10(binned / max(binned.sum(), 1e-300))
        return DelayProfile(delay[0] + resolution * np.arange(len(binned)), gain)

    def reach(self, budget_db: float, nearest: float, farthest: float) -> float:
        """The last distance at which the mean loss is within the budget; 0 or infinite if not between these two."""

        def margin(distance: float) -> float:
            return float(self.mean_db(np.array(distance))) + budget_db

        first, last = (math.floor(_PLANES_PER_OCTAVE * math.log2(end)) for end in (nearest, farthest))
        for plane in range(last, first - 1, -1):
            if self.arrivals(plane_distance(plane)).mean_db + budget_db > 1e-9:
                if plane == last:
                    return math.inf
                return float(brentq(margin, plane_distance(plane), plane_distance(plane + 1), rtol=1e-9))
        return 0.0

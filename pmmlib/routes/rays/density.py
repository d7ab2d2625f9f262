"""Kernel density estimation: what an antenna receives from the tracks of many rays.

No ray meets the antenna exactly. So each *track*, a straight step of a ray, is blurred by a Gaussian kernel K of
bandwidth h. With w the track's power times its length along the tunnel, the density at the point r is

    Σ w·(mean of K_h(r − r′) over the points r′ of the track) / Σ w.

It is divided by the part of the kernel that lies inside the wall. A narrower bandwidth takes over where it shows a
focus or a shadow that the sampling error cannot explain.

Source: Jarosz, Nowrouzezahrai, Sadeghi and Jensen (2011), whose photon beams are such tracks. The bandwidths are
empirical. Chapter: book/routes/bends.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ...propagation.antenna import Antenna, axis_of, beam_amplitude, place_of
from ...propagation.split import smooth_step
from ..course import Passage
from .tracing import DIRECT, SCATTERED, Tracks, chain_of, intensity_of, reflection_at, surface_of

_BANDWIDTH = 0.045  # of √area: the usual one. A wider kernel hides detail, and a narrower one is noisier
_REACH = 3.2  # widths, beyond which the Gaussian is cut off
_FINER = 2.5  # the usual width over the next, which can follow the waves that cling to the wall of a bend
_LENGTH = 2 * math.sqrt(math.pi)  # a track shorter than this many widths counts as a point
_FOCUS = 1 / math.sqrt(2 * math.pi)  # over k·sin θ: the width that gives a perfect focus the peak of its waves
_SIGNIFICANT = 3.0, 5.0  # standard errors. Between these a narrower bandwidth takes over, if its density differs
_ROUND = 0.01  # of √area: if the wall is equally far on all sides to within this, the antenna is on its axis
_BEARINGS = 32  # in which the wall is looked for
_STANDING_PHASE = 3.0  # radians of the round trip to the wall, over which its standing wave is faded out
_NEAR_WALL = 0.15, 0.3  # of √area: between these distances the nearest wall ceases to be special


class Density(NamedTuple):
    """The part of the rays' power that an antenna takes from some tracks, in 1/m².

    Attributes:
        density: With each of several bandwidths, from the widest to the narrowest.
        variance: The square of the sampling error of each.
        scattered: The part of the first density that rough walls have turned.
        trend: Half of the change in the first density from the tracks before a plane to those after it.
    """

    density: np.ndarray
    variance: np.ndarray
    scattered: float
    trend: float = 0.0

    @property
    def best(self) -> tuple[float, float]:
        """The density with the widest bandwidth from which no narrower one differs significantly, and its error.

        That is the error of sampling, joined with what the kernel blurs across the tunnel and along it.
        """
        errors = np.sqrt(self.variance)
        best, error = self.density[0], errors[0]
        for density, own_error in zip(self.density[1:], errors[1:], strict=True):
            trust = smooth_step(abs(density - best) / (own_error + 1e-300), *_SIGNIFICANT)
            best, error = best + trust * (density - best), error + trust * (own_error - error)
        blur = max((self.density[1] - best) ** 2 - self.variance[1] / 2, 0)  # what the noise does not explain
        return float(best), math.sqrt(error**2 + blur + self.trend**2)


def mixed(estimates: list[Density]) -> Density:
    """The mean of independent `estimates`."""
    density, variance, scattered, _ = (np.mean(values, axis=0) for values in zip(*estimates, strict=True))
    return Density(density, variance / len(estimates), scattered, estimates[-1].density[0] - density[0])


class Surroundings:
    """An antenna in a passage, and the walls and bodies round it."""

    def __init__(self, passage: Passage, antenna: Antenna) -> None:
        self._passage, self._antenna, wall = passage, antenna, chain_of(passage.section, passage.metal)
        self._point = wall.off_the_wall(place_of(antenna))
        bearings = np.exp(2j * np.pi * (np.arange(_BEARINGS) + 0.5) / _BEARINGS)
        hits = wall.hit(np.full(_BEARINGS, self._point), bearings)
        self._room = np.zeros(_BEARINGS)
        self._room[hits.ray] = hits.length
        self._on_axis = np.ptp(self._room) < _ROUND * passage.size
        nearest = hits.length.argmin()
        self._normal, self._surface = hits.normal[nearest], surface_of(hits)[nearest]
        self._gap = hits.length[nearest] * (bearings[hits.ray[nearest]] * self._normal.conjugate()).real
        for body in passage.bodies:
            reach = _REACH * _BANDWIDTH * passage.size
            entries = chain_of(body).hit(self._point + reach * bearings, -bearings)
            free = np.where(entries.length < reach, reach - entries.length, np.inf)
            self._room[entries.ray] = np.minimum(self._room[entries.ray], free)

    def standing_wave(self, direction: np.ndarray) -> np.ndarray:
        """The factor on each ray's power from its interference with its own reflection in the nearest wall."""
        passage, local = self._passage, direction * self._normal.conjugate()
        nearness = 1 - float(smooth_step(self._gap / passage.size, *_NEAR_WALL))
        if not nearness:
            return np.ones(len(direction))
        matrix = reflection_at(passage.store, abs(local.real) + 1j * local.imag, self._surface)
        dipole, phase = axis_of(self._antenna) * self._normal.conjugate(), 2 * passage.k * abs(local.real) * self._gap
        reflected = matrix[:, 0, 0] * dipole.real**2 + matrix[:, 1, 1] * dipole.imag**2
        beat = 2 * (reflected * np.exp(-1j * phase)).real / (1 + abs(reflected) ** 2)
        return 1 + nearness * beat * np.exp(-((phase / _STANDING_PHASE) ** 2) / 2)

    def density(self, tracks: Tracks, onset: float) -> Density:
        """What the antenna takes from the rays' own power, and from the part 1 − `onset` of the modes'."""
        weight, bandwidth = tracks.own.astype(float) + (1 - onset) * tracks.modal, _BANDWIDTH * self._passage.size
        total = weight @ intensity_of(tracks.field) + 1e-300
        span = np.maximum(abs(tracks.chord), 1e-4 * bandwidth)
        heading, reach = np.where(tracks.chord == 0, 1, tracks.chord), _REACH * bandwidth
        local = (np.complex64(self._point) - tracks.start) * (heading.conj() / abs(heading))
        near = (abs(local.imag) < reach) & (local.real > -reach) & (local.real < span + reach)
        local, span, direction = local[near].astype(complex), span[near], tracks.direction[near].astype(complex)
        power = weight[near] / total * self.taken(direction, tracks.field[near])

        focus = np.minimum(_FOCUS / (self._passage.k * abs(direction) + 1e-30), bandwidth)
        # A direct ray's angle grows with its offset. A width that followed the angle would lose half of those rays.
        history = tracks.history[near]
        focus[history == DIRECT] = bandwidth / _FINER
        widths = np.array([np.full(len(focus), bandwidth), np.maximum(focus, bandwidth / _FINER), focus])
        along = (ndtr((span - local.real) / widths) - ndtr(-local.real / widths)) / span
        across = np.exp(-np.minimum((local.imag / widths) ** 2 / 2, 50)) / (math.sqrt(2 * math.pi) * widths)
        kernel = along * across / self._open(widths)
        parts = power * kernel
        if self._on_axis:
            parts[-1] = weight[near] / total * self._taken_on_axis(direction, tracks.field[near]) * kernel[-1]
        # A narrow bandwidth may by chance catch too few tracks to show its own error. The widest tells what to expect.
        scaling = bandwidth / widths * np.hypot(span, _LENGTH * bandwidth) / np.hypot(span, _LENGTH * widths)
        variance = np.maximum((parts**2).sum(axis=1), scaling @ parts[0] ** 2)
        return Density(np.maximum(parts.sum(axis=1), 0), variance, parts[0] @ (history == SCATTERED))

    def taken(self, direction: np.ndarray, field: np.ndarray) -> np.ndarray:
        """The power that the antenna takes from each ray, if there is one such ray for each m² of the section."""
        along, across = self._voltages(direction, field)
        return abs(along + across) ** 2 * self.standing_wave(direction)

    def _taken_on_axis(self, direction: np.ndarray, field: np.ndarray) -> np.ndarray:
        """Like `taken`, at the focus on a round tunnel's axis. There the rays from all sides arrive in phase.

        A ray from the bearing φ gives A·cos²φ + B·sin²φ. The mean of this over φ is the square of the mean of that.
        """
        along, across = self._voltages(direction, field)
        return 2 / 3 * (abs(along) ** 2 + abs(across) ** 2) + 4 * (along * across.conj()).real

    def _voltages(self, direction: np.ndarray, field: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What the antenna takes from the field along each ray's heading, and from that across it."""
        sine, heading = np.minimum(abs(direction), 0.999), (direction + 1e-30) / abs(direction + 1e-30)
        cosine, dipole = np.sqrt(1 - sine**2), axis_of(self._antenna) * heading.conj()
        scale = beam_amplitude(self._antenna, np.arcsin(sine)) / np.sqrt(cosine)
        along = field[:, 0] * heading.real + field[:, 1] * heading.imag
        across = field[:, 1] * heading.real - field[:, 0] * heading.imag
        return scale * dipole.real * cosine * along, scale * dipole.imag * across

    def _open(self, width: np.ndarray) -> np.ndarray:
        """The part of a Gaussian of each `width` about the antenna that lies in the open."""
        widths = _BANDWIDTH * self._passage.size * np.geomspace(1e-3, 1, 16)
        shares = -np.expm1(-((self._room / widths[:, None]) ** 2) / 2).mean(axis=1)
        return np.maximum(np.interp(width, widths, shares), 0.1)

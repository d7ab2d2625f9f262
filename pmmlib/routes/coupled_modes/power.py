"""The modes' part of the local mean along a course: the mean field, the modal covariance and the delay moments.

Between smooth walls the field is one vector a of amplitudes, as in `coherent`. Rough walls make it random. We then
carry its mean ⟨a⟩ and its second moments ⟨a·aᴴ⟩ over all such walls, by the coupled power equations of `scattering`.
The diffuse power is the covariance, ⟨a·aᴴ⟩ − ⟨a⟩·⟨a⟩ᴴ.

Power reaches a mode by many ways, through other modes of other speeds. So for each mode we also carry the moments
Σ P·τⁿ of its power P over its delay τ, for n from 0 to 2. They give the mean and the spread of the delay.

Source: Alonso, Borcea and Garnier (2011). Chapter: book/routes/roughness.
"""

import math
from copy import copy
from typing import NamedTuple

import numpy as np

from ...propagation.antenna import Antenna
from ...propagation.link import DB_PER_NEPER, WINDOW
from ...propagation.split import smooth_step
from ..course import Course, Passage
from .basis import LocalModes, absorption, local_modes, matching_matrix, slowness_of
from .scattering import Scattering, scattering

_SUBSTEPS = 4  # between two planes on a rough wall. With fewer, power stays too long in one mode

_APART = 4.0  # radians over the window's standard deviation: two modes that drift further do not interfere
_IN_BODY = 0.05, 0.15  # of a body's absorption. A mode that loses more lies in the body, and reaches no antenna
_WINDOWS_PER_OCTAVE = 3  # of distance, for `swapped_db`. Each takes a march of the modes


class DelayMoments:
    """The delays of the modes `local`, which leave the transmitter with this `power`."""

    def __init__(self, passage: Passage, local: LocalModes, power: np.ndarray) -> None:
        self._sums, self._elapsed = np.outer(power, [1.0, 0, 0]), 0.0
        self.enter(passage, local, np.eye(len(power)))

    def enter(self, passage: Passage, local: LocalModes, transfer: np.ndarray) -> None:
        """Pass a junction, whose matrix `transfer` takes the powers before it to those of the modes `local`."""
        self._sums, self._local, self._slowness = transfer @ self._sums, local, slowness_of(passage.basis, local)

    def advance(self, length: float, lift: float, rough: Scattering | None) -> None:
        """Move on by `length` metres. Powers are raised by `lift` nepers of field for each metre."""
        steps = _SUBSTEPS if rough else 1
        for _ in range(steps):
            self._wait(length / steps / 2)
            self._sums = self._passed_on(length / steps, lift, rough)
            self._wait(length / steps / 2)
        self._sums /= self._sums[:, 0].sum() + 1e-300

    def read(self) -> tuple[np.ndarray, np.ndarray]:
        """Each mode's mean delay in seconds, NaN if it does not travel, and the standard deviation of its delay."""
        power, first, second = self._sums.T
        mean, square = first / np.maximum(power, 1e-300), second / np.maximum(power, 1e-300)
        known = np.isfinite(self._slowness) & (power > 1e-12 * power.max())
        mean, square = np.where(known, mean, 0), np.where(known, square, 0)
        delay = np.where(np.isfinite(self._slowness), self._elapsed + mean, np.nan)
        return delay, np.sqrt(np.maximum(square - mean**2, 0))

    def _wait(self, length: float) -> None:
        """Add the time that each mode takes for `length` metres. That of the quickest is kept apart."""
        travels = np.isfinite(self._slowness)
        least = self._slowness[travels].min() if travels.any() else 0.0
        lag = np.where(travels, self._slowness - least, 0) * length
        power, first, second = self._sums.T
        self._sums = np.column_stack([power, first + lag * power, second + 2 * lag * first + lag**2 * power])
        self._elapsed += least * length

    def _passed_on(self, length: float, lift: float, rough: Scattering | None) -> np.ndarray:
        loss = -2 * (self._local.kz.imag + lift) + (rough.rate if rough else 0)
        sums = self._sums * np.exp(-loss * length)[:, None]
        if rough:
            alone = rough.first == rough.second
            products = self._sums[rough.first] * alone[:, None]
            sums[rough.first[alone]] = np.maximum(rough.advance(products, length, lift)[alone].real, 0)
        return sums


class ModalState(NamedTuple):
    """The modes of a passage at one plane. A field times its amplitude is its part of the gain, less `level_db`.

    Attributes:
        level_db: Taken out of the amplitudes, which would underflow far away.
        amplitudes: Of the mean field.
        scattered_db: What rough walls have scattered out of the modes that held the power, summed along the way.
        beside_metal_db: What the modes have lost while they ran beside metal bodies.
        pairs: The indices m ≤ n of the modes that stay in step over the window, as two rows.
        diffuse: The mean product of each pair's random amplitudes, times the local mean's weight for that pair.
        delay: The mean time of flight of each mode's power, in seconds; NaN if the march is not timed.
        spread: The standard deviation of that time.
    """

    level_db: float
    amplitudes: np.ndarray
    scattered_db: float
    beside_metal_db: float
    pairs: np.ndarray
    diffuse: np.ndarray
    delay: np.ndarray
    spread: np.ndarray


def modes_of(passage: Passage) -> LocalModes:
    """The modes that carry the mean through a passage."""
    return local_modes(passage.basis, passage.curvature, passage.bodies)


class ModalMoments:
    """The modes from `tx`, which stands in the `first` passage. That passage and all later ones must have modes.

    They carry their delays if `timed`. With a `window`, the transmitter's place is spread over that standard deviation
    in metres. No array is changed in place, so a shallow copy goes its own way.
    """

    def __init__(self, first: Passage, tx: Antenna, timed: bool = False, window: float = 0.0) -> None:
        self._passage, self._local = first, modes_of(first)
        self._level_db, self._scattered_db, self._beside_metal_db = 0.0, 0.0, 0.0
        self._amplitudes, self._moments = launched(first, tx), np.zeros((0, 0))
        self._delays = DelayMoments(first, self._local, abs(self._amplitudes) ** 2) if timed else None
        if window:
            drift = (self._local.kz.real[:, None] - self._local.kz.real) * window
            self._moments = np.outer(self._amplitudes, self._amplitudes.conj()) * np.exp(-(drift**2) / 2)
        self._prepare_for_roughness()

    def enter(self, passage: Passage) -> None:
        """Pass the junction into the next passage."""
        matrix, self._passage, self._local = junction(self._passage, passage), passage, modes_of(passage)
        self._amplitudes = matrix @ self._amplitudes
        if self._moments.size:
            self._moments = matrix @ self._moments @ matrix.conj().T
        if delays := copy(self._delays):
            delays.enter(passage, self._local, abs(matrix) ** 2)
            self._delays = delays
        self._prepare_for_roughness()

    def advance(self, length: float) -> None:
        """Move on by `length` metres."""
        kz, rough, before, before_db = self._local.kz, self._scattering, self._moments, self.power_db
        lift = -kz.imag.max()
        factor = np.exp((lift - 1j * kz - (rough.rate / 2 if rough else 0)) * length)
        self._amplitudes = self._amplitudes * factor
        if before.size:
            self._moments = before * np.outer(factor, factor.conj())
            if rough:
                pairs = rough.first, rough.second
                self._moments[pairs] = rough.advance(before[pairs][:, None], length, lift)[:, 0]
        if delays := copy(self._delays):
            delays.advance(length, lift, rough)
            self._delays = delays

        total = self._total + 1e-300
        self._amplitudes, self._moments = self._amplitudes / math.sqrt(total), self._moments * (1 / total)
        if rough:
            self._scattered_db += DB_PER_NEPER / 2 * length * float(rough.rate @ abs(self._moments.diagonal()))
        self._level_db += 10 * math.log10(total) - DB_PER_NEPER * lift * length
        if self._passage.metal:
            self._beside_metal_db += before_db - self.power_db

    @property
    def scattered(self) -> float:
        """The sum, along the way, of the part of the power that rough walls have scattered."""
        return self._scattered_db * 2 / DB_PER_NEPER

    @property
    def power_db(self) -> float:
        """The modes' power as rays count it: in steradians of a source of unit gain."""
        store = self._passage.store
        return self._level_db + 10 * math.log10(8 * store.impedance * abs(store.k) ** 2 * self._total + 1e-300)

    def state(self, distance: float) -> ModalState:
        """The modes as they are now, at this `distance` from the transmitter."""
        a, pairs, diffuse = self._amplitudes, np.zeros((2, 0), int), np.zeros(0)
        if self._moments.size:
            phase = self._local.kz.real * WINDOW * distance
            # Each pair is taken once. Its mirror image is its conjugate, so it counts twice.
            m, n = np.divmod(np.flatnonzero(np.triu(abs(phase[:, None] - phase) < _APART)), len(a))
            pairs, weight = np.array([m, n], np.int16), np.exp(-((phase[m] - phase[n]) ** 2) / 2) * (1 + (m < n))
            diffuse = (self._moments[m, n] - a[m] * a[n].conj()) * weight
        delays = self._delays.read() if self._delays else np.full((2, len(a)), np.nan)
        return ModalState(self._level_db, a, self._scattered_db, self._beside_metal_db, pairs, diffuse, *delays)

    def gain_db(self, taken: np.ndarray) -> float:
        """From a transmitter with a `window` to an antenna that stands just here, and takes this from each mode."""
        return self._level_db + 10 * math.log10(max((taken @ self._moments @ taken.conj()).real, 1e-300))

    @property
    def _total(self) -> float:
        return float(abs(self._moments.diagonal() if self._moments.size else self._amplitudes**2).sum())

    def _prepare_for_roughness(self) -> None:
        self._scattering = scattering_of(self._passage)
        if self._scattering and not self._moments.size:
            self._moments = np.outer(self._amplitudes, self._amplitudes.conj())


def swapped_db(course: Course, tx: Antenna, rx: Antenna, distance: np.ndarray) -> np.ndarray:
    """The modes' part of the local mean, if its window lay at the transmitter. By reciprocity, that swaps the ends."""
    gain = np.full(len(distance), -np.inf)
    rungs = np.rint(_WINDOWS_PER_OCTAVE * np.log2(distance))
    for rung in np.unique(rungs) if course[0].has_modes else []:
        members = np.flatnonzero(rungs == rung)
        modes = ModalMoments(course[0], tx, window=WINDOW * float(np.median(distance[members])))
        waiting, reached = members[np.argsort(-distance[members])].tolist(), 0.0
        for passage in course:
            if not (waiting and passage.has_modes):
                break
            if passage.near:
                modes.enter(passage)
            taken = taken_by(passage, rx)
            while waiting and (here := distance[waiting[-1]]) <= passage.far:
                modes.advance(here - reached)
                gain[waiting.pop()], reached = modes.gain_db(taken * math.sqrt(course[0].split.onset(here))), here
            modes.advance(passage.far - reached)
            reached = passage.far
    return gain


def launched(first: Passage, tx: Antenna) -> np.ndarray:
    """The amplitudes that a transmitter gives to the modes of its passage."""
    sent = first.basis.sent(tx) * np.sqrt(first.split.taper_of_modes(first.basis.k_rho))
    return _arriving(first, sent[:, None])[:, 0]


def junction(before: Passage, after: Passage) -> np.ndarray:
    """The matrix from the amplitudes of one passage's modes to those that the next one's keep."""
    matrix = modes_of(before).vectors
    if before.basis != after.basis or after.screens or matrix is None:
        matching = matching_matrix(before.basis, after.basis, after.screens)
        matrix = matching if matrix is None else matching @ matrix
    return _arriving(after, matrix)


def scattering_of(passage: Passage) -> Scattering | None:
    """The coupled power equations of a passage, if it is rough."""
    if not passage.roughness:
        return None
    return scattering(passage.basis, passage.curvature, passage.bodies, passage.roughness, passage.top)


def taken_by(passage: Passage, rx: Antenna) -> np.ndarray:
    """What the receiver takes from each of the passage's modes."""
    local = modes_of(passage)
    inside = smooth_step(-local.kz.imag / absorption(passage.bodies), *_IN_BODY) if passage.bodies else 0
    return local.combine(passage.basis.taken(rx)) * (1 - inside)


def _arriving(passage: Passage, straight: np.ndarray) -> np.ndarray:
    """The amplitudes that the modes of `passage` keep, from columns of those of its straight guide's."""
    local = modes_of(passage)
    if passage.is_short_bend:
        peak = local_modes(passage.basis, 0.0, ()).peak + passage.turn
        return local.from_straight(np.sqrt(passage.modal_share(peak))[:, None] * straight)
    return np.sqrt(passage.modal_share(local.peak))[:, None] * local.from_straight(straight)

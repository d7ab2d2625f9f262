"""The Rayleigh–Ritz method, which separates a window of responses into modes.

Reciprocity gives the overlaps S of the responses from their values on the wall, and the reactions R of their
residuals with their currents. With the shifts q, a sum of the responses with the weights c is nearly a mode if

    (diag(q²) + S⁻ᵀ·Rᵀ)·c = k_rho²·c.

In the terms of system theory that is a Loewner pencil. Its eigenvalues are the Ritz values. There are more of them
than modes, and the others are spurious. The sum itself is the Ritz vector. It is less accurate than a polished field,
by about the square root of its defect, but costs no further factorisation, and so it suits sums of many modes.

Chapter: book/beyond/every_mode, which derives the scalar form.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .basis import axial_wavenumber, off_cutoff, transverse_wavenumber
from .matching import OnWall, reactions, squared
from .responses import ResponseFields, Snapshots, Window
from .system import System

_SPREAD_WEIGHT = 0.05  # of the variance of k_rho in the defect; with less, sums of two modes pass for one
_ERROR_PER_DEFECT = 0.03  # the error that the probes leave; empirical, against polished values
_NOT_ZERO = 1e-300

# A field's sign is fixed by the phase of its current against a plane wave. Any wave will do that no symmetry
# of a section favours.
_SIGN_WAVE, _SIGN_PHASE = 0.6 + 0.35j, 0.3

_VALUES_AT_ONCE = 200_000  # of waves; more leave the processor's cache, fewer cost calls
_IS_ODD = [0, 0, 1, 1, 1, 0]  # E_z, H_x and H_y change their sign with that of kz


@dataclass(frozen=True, eq=False)
class RitzVector:
    """The weights of a window's responses: in the components that are `even` in kz, and in those that are `odd`."""

    window: Window
    even: np.ndarray
    odd: np.ndarray


def evaluate_ritz_vectors(vectors: Sequence[RitzVector], points: np.ndarray) -> np.ndarray:
    """E_x, E_y, E_z and η times H_x, H_y, H_z, shaped (6, vector, point)."""
    members: dict[Snapshots, dict[Window, list[int]]] = defaultdict(lambda: defaultdict(list))
    for i, vector in enumerate(vectors):
        members[vector.window.snapshots][vector.window].append(i)
    result = np.empty((6, len(vectors), len(points)), complex)
    for snapshots, windows in members.items():
        shifts = np.unique(np.concatenate([window.shifts for window in windows]))
        step = max(1, _VALUES_AT_ONCE // (len(shifts) * len(snapshots.basis.orders)))
        for start in range(0, len(points), step):
            part = slice(start, start + step)
            fields = snapshots.fields(shifts.tolist(), points[part])
            for window, index in windows.items():
                own = fields[:, np.searchsorted(shifts, window.shifts)[:, None], window.symmetry, window.probes]
                weights = np.array([(vectors[i].even, vectors[i].odd) for i in index]).swapaxes(0, 1)
                result[:, index, part] = weights[_IS_ODD] @ own.reshape(6, -1, own.shape[-1])
    return result


class Candidates(NamedTuple):
    """Values of k_rho that may be modes, as arrays with an entry for each."""

    k_rho: np.ndarray
    symmetry: np.ndarray  # the index of its symmetry class
    defect: np.ndarray  # how far its field is from a mode's, as a distance in k_rho; it bounds the error generously
    error: np.ndarray  # the likely absolute error of k_rho
    loss_error: np.ndarray  # that of Im k_rho
    current: np.ndarray  # its weighted current on the wall, for a field of unit norm
    vector: np.ndarray  # its `RitzVector`, or None
    cancellation: np.ndarray  # by what factor the terms of that vector's norm exceed their sum

    def take(self, index: np.ndarray) -> "Candidates":
        """A copy of the entries that `index` lists, or marks."""
        return Candidates(*(array[index] for array in self))

    def copy(self) -> "Candidates":
        return Candidates(*(array.copy() for array in self))

    @staticmethod
    def join(parts: list["Candidates"]) -> "Candidates":
        return Candidates(*map(np.concatenate, zip(*parts, strict=True)))


def widest_gap(sizes: np.ndarray, low: float, high: float) -> float:
    """The middle of the widest gap in `sizes` between `low` and `high`: no small error moves a mode across it."""
    posts = np.sort(np.append(sizes[(sizes > low) & (sizes < high)], [low, high]))
    widest = np.diff(posts).argmax()
    return float(posts[widest] + posts[widest + 1]) / 2


def separate(system: System, window: Window, responses: ResponseFields, low: float, high: float) -> Candidates:
    """The Ritz values of a window with abs(k_rho) from `low` to `high`, true and spurious, each with its defect."""
    shifts, radius = window.snapshots.shifts[window.shifts], system.radius
    squares = np.repeat(shifts**2, len(window.probes))
    kz = np.repeat(axial_wavenumber(system.k, shifts), len(window.probes))
    residual, current, missed = (part.reshape(len(squares), -1) for part in responses[:3])
    overlap, reaction = _pencil(squares, kz, OnWall(residual, current), responses.overlap)
    values, weights = np.linalg.eig(np.diag(squares) + np.linalg.solve(overlap.T, reaction.T))

    k_rho = transverse_wavenumber(values)
    within = (abs(k_rho) > low) & (abs(k_rho) < high)
    k_rho, even = k_rho[within], weights.T[within]

    # E_t and H_z add with the weights `even`. E_z and H_t also carry the ratio of the axial wavenumbers.
    odd = even * kz / axial_wavenumber(system.k, off_cutoff(system.k, k_rho))[:, None]
    norm = ((even @ overlap) * odd).sum(axis=1) + _NOT_ZERO
    even, odd = even / np.sqrt(norm)[:, None], odd / np.sqrt(norm)[:, None]
    residual, current, missed = (_mixed(even, odd, part) for part in (residual, current, missed))

    # A true mode meets the wall condition, and its parts add up to one k_rho, whose variance is then zero.
    offset = squares - k_rho[:, None] ** 2
    variance = abs((((even * offset) @ overlap) * odd * offset).sum(axis=1)) / system.scale(k_rho) ** 2
    per_residual = system.error_per_residual(k_rho)
    defect = per_residual * squared(residual) + _SPREAD_WEIGHT * radius * variance
    error = np.minimum(per_residual * squared(missed) + _ERROR_PER_DEFECT * defect, defect)

    sign = signs(system, k_rho, current)[:, None]
    scale = sign / np.sqrt(len(system.mirrors.classes))  # the norm so far is over the matched part of the section
    vectors = np.array([RitzVector(window, *pair) for pair in zip(scale * even, scale * odd, strict=True)], object)
    symmetry = np.full(len(k_rho), window.symmetry)
    cancellation = abs(overlap).max() * squared(even)
    return Candidates(k_rho, symmetry, defect, error, error.copy(), sign * current, vectors, cancellation)


def _pencil(squares: np.ndarray, kz: np.ndarray, fields: OnWall, at_each_shift: np.ndarray) -> tuple[np.ndarray, ...]:
    """The overlaps of all responses, and the reactions of their residuals with their currents."""
    first, second = reactions(fields, fields)
    reaction = 1j * (kz[:, None] * first + kz * second)
    difference = squares[:, None] - squares
    difference[difference == 0] = 1  # at one shift the theorem has only its limit, which is filled in below
    overlap = (kz[:, None] * (first - first.T) + kz * (second - second.T)) / (1j * difference)
    shifts, probes, _ = at_each_shift.shape
    overlap.reshape(shifts, probes, shifts, probes)[np.arange(shifts), :, np.arange(shifts)] = at_each_shift
    return overlap, reaction


def _mixed(even: np.ndarray, odd: np.ndarray, on_wall: np.ndarray) -> np.ndarray:
    """Sums of residuals or currents. Those of the first equation are odd in kz, and those of the second even."""
    points = on_wall.shape[1] // 2
    return np.hstack([odd @ on_wall[:, :points], even @ on_wall[:, points:]])


def signs(system: System, k_rho: np.ndarray, current: np.ndarray) -> np.ndarray:
    """±1 for each field. A norm without a conjugate fixes a field but for its sign, and this settles that."""
    along_the_wave = ((system.wall.point - system.basis.centre) * np.conj(_SIGN_WAVE)).real
    wave = np.exp(1j * (np.outer(abs(k_rho), along_the_wave) + _SIGN_PHASE))
    weighted = (current * system.weights.of_residual).reshape(len(k_rho), 2, len(along_the_wave))
    return np.where((weighted.sum(axis=1) * wave).sum(axis=1).real < 0, -1, 1)

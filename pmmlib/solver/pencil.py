"""Separating fields that are mixtures of modes into the modes.

Reciprocity gives the overlaps of the fields from their values on the wall, and with them a small linear
eigenproblem in k_rho²: a Rayleigh–Ritz step or, in the terms of system theory, a Loewner pencil.
"""

from typing import NamedTuple

import numpy as np

from .basis import axial_wavenumber
from .reciprocity import OnWall, reactions
from .system import System

_UNPROVEN = 0.04  # a defect, times the section's radius, that the search neither trusts nor ignores


class Found(NamedTuple):
    """Values of k_rho, with their magnetic fields on the wall and their `samples` inside, as in `Trial`.

    `defect` says how far each is from being a mode, as a distance in k_rho. It bounds the error generously.
    `error` is the likely absolute error.
    """

    k_rho: np.ndarray
    defect: np.ndarray
    error: np.ndarray
    current: np.ndarray
    samples: np.ndarray

    def take(self, index: np.ndarray) -> "Found":
        return Found(*(array[index] for array in self))

    @staticmethod
    def join(parts: list["Found"]) -> "Found":
        return Found(*map(np.concatenate, zip(*parts, strict=True)))


class Responses(NamedTuple):
    """The fields that sources drive, as in `Trial`, shaped (node, source, ...).

    `missed` is the part of `residual` that the basis is to blame for, and not the source.
    """

    residual: np.ndarray
    current: np.ndarray
    missed: np.ndarray
    samples: np.ndarray
    overlap: np.ndarray

    def take(self, nodes: slice, sources: np.ndarray) -> "Responses":
        *fields, overlap = (array[nodes, sources] for array in self)
        return Responses._make([*fields, overlap[:, :, sources]])


def separate(system: System, nodes: np.ndarray, responses: Responses) -> Found:
    """The combinations of `responses` that behave as single modes, and false ones too."""
    k, radius = system.k, system.radius
    count, width, _ = responses.overlap.shape
    parts = [part.reshape(count * width, part.shape[2]) for part in responses[:4]]
    fields = OnWall(*parts[:2])
    square, kz = np.repeat(nodes**2, width), np.repeat(axial_wavenumber(k, nodes), width)
    first, second = reactions(fields, fields)
    rim = 1j * (kz[:, None] * first + kz * second)
    apart = np.repeat(np.repeat(-1j / (nodes[:, None] ** 2 - nodes**2 + np.eye(count) * nodes**2), width, 0), width, 1)
    overlap = (kz[:, None] * (first - first.T) + kz * (second - second.T)) * apart
    overlap.reshape(count, width, count, width)[np.arange(count), :, np.arange(count)] = responses.overlap
    values, vectors = np.linalg.eig(np.diag(square) + np.linalg.solve(overlap.T, rim.T))
    k_rho = np.sqrt(values)
    near = (abs(k_rho) > abs(nodes[0]) - 1.5 / radius) & (abs(k_rho) < abs(nodes[-1]) + 1 / radius)
    k_rho, mix = k_rho[near], vectors.T[near]
    # E_t and H_z add with the weights `mix`; E_z and H_t also carry the ratio of the axial wavenumbers.
    # Next to cutoff that ratio would magnify the noise, so it is bounded there.
    axial = axial_wavenumber(k, k_rho)
    at_cutoff = abs(axial) < 0.3 * abs(k_rho)
    axial[at_cutoff] = 0.3 * k_rho[at_cutoff]
    other = mix * kz / axial[:, None]
    residual, current, missed, samples = (
        np.hstack([other @ part[:, :half], mix @ part[:, half:]]) for part in parts for half in [part.shape[1] // 2]
    )
    # A true mode meets the wall condition, and its parts add up to one k_rho: the variance of that is zero.
    offset = square - values[near, None]
    norm, variance = (abs((((mix * w) @ overlap) * other * w).sum(axis=1)) for w in (1, offset))
    scale = system.error_scale(k_rho, current, norm)
    spread = 0.05 * radius * variance / (abs(k_rho) ** 2 * norm + 1e-300)
    defect = scale * np.vecdot(residual, residual).real + spread
    error = np.minimum(scale * np.vecdot(missed, missed).real + 0.03 * defect, defect)
    if at_cutoff.any():
        # The norm vanishes there too. Judge by residual over current, and never so well as to escape polishing.
        ratio = np.vecdot(residual, residual).real / (abs(current) ** 2 @ system.balance)
        defect[at_cutoff] = error[at_cutoff] = np.maximum(ratio[at_cutoff], _UNPROVEN) / radius
    return Found(k_rho, defect, error, current, samples)

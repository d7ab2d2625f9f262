"""Refining modes by point matching at their own k_rho, which also gives their fields."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import sqrtm
from scipy.optimize import linear_sum_assignment

from .basis import axial_wavenumber
from .expansion import Expansion, off_cutoff
from .matching import Columns
from .pencil import Found
from .system import System

_NEIGHBOURS = 3


class Polished(NamedTuple):
    """A mode, with the absolute errors of its k_rho and of the imaginary part of that."""

    k_rho: complex
    error: float
    loss_error: float
    current: np.ndarray
    samples: np.ndarray
    expansion: Expansion

    def write(self, found: Found, i: int) -> None:
        """Put this in the place of entry `i` of `found`."""
        found.k_rho[i], found.error[i], found.current[i], found.samples[i] = (
            self.k_rho,
            self.error,
            self.current,
            self.samples,
        )


def clusters(k_rho: np.ndarray, error: np.ndarray, radius: float) -> list[np.ndarray]:
    """Groups of indices of values that their errors do not tell apart."""
    reach = np.minimum(2 * error, 0.03 / radius) + 1e-7 / radius
    linked = abs(k_rho[:, None] - k_rho) <= reach[:, None] + reach
    label = np.arange(len(k_rho))
    while (label != (lowest := np.where(linked, label, len(label)).min(axis=1, initial=len(label)))).any():
        label = lowest
    return [np.flatnonzero(label == first) for first in np.unique(label)]


def polish(
    system: System, columns: Columns, found: Found, groups: list[np.ndarray], share: float = 1.0
) -> dict[int, Polished]:
    """One step for each group of modes in `found`. The matched wall bounds a `share` of the section.

    Least squares at the group's mean k_rho gives fields like those of the group and its neighbours. By
    reciprocity, their residuals then correct k_rho², which leaves an error of the residual squared.
    """
    radius = system.radius
    centres = off_cutoff(system.k, np.array([found.k_rho[group].mean() for group in groups]))
    blocks = []
    for group, centre in zip(groups, centres, strict=True):
        distance = abs(found.k_rho - centre) * radius
        distance[group] = -1
        nearest = np.argsort(distance, kind="stable")[: len(group) + _NEIGHBOURS]
        blocks.append(nearest[distance[nearest] < 0.5])
    result, orders = {}, np.arange(-system.basis.order - 1, system.basis.order + 1)
    signature = np.exp(0.7j * orders + 0.3j - 0.3 * abs(orders))
    for batch, table in system.tables(centres):
        trial = system.resemble(table, columns, [found.current[block] for block in blocks[batch]])
        rims = trial.residual @ trial.current.mT
        kzs = axial_wavenumber(system.k, centres[batch])
        for b, (group, block, centre, kz) in enumerate(
            zip(groups[batch], blocks[batch], centres[batch], kzs, strict=True)
        ):
            n = len(block)
            overlap, rim, current = trial.overlap[b, :n, :n], rims[b, :n, :n], trial.current[b, :n]
            if n == 1:
                shift, mix = 1j * kz * rim[0] / overlap[0], np.ones((1, 1))
            else:
                shift, vectors = np.linalg.eig(np.linalg.solve(overlap.T, 0.5j * kz * (rim + rim.T)))
                mix = vectors.T
            norm = ((mix @ overlap) * mix).sum(axis=1)
            power = abs(mix @ trial.residual[b, :n]) ** 2 * system.error_scale(centre, mix @ current, norm)[:, None]
            k_rho = np.sqrt(centre**2 + shift)
            error = power.sum(axis=1) + abs(k_rho - centre) ** 2 * radius / 3
            chosen = linear_sum_assignment(np.sqrt(abs(found.k_rho[block, None] - k_rho)))[1][: len(group)]
            mix = mix[chosen] / np.sqrt(norm[chosen, None])
            if len(group) > 1:
                degenerate = abs(k_rho[chosen] - k_rho[chosen[0]]).max() < 10 * error[chosen].max() + 1e-12 / radius
                mix = _orthonormal(mix, overlap, current, degenerate and not system.z_z.any())
            amplitudes = (mix @ trial.amplitudes[b, :, :n]).swapaxes(0, 1) * np.sqrt(share)
            # The norm leaves the sign open; any fixed functional of the field settles it.
            amplitudes *= np.where((amplitudes[:, 0, : len(signature)] @ signature).real < 0, -1, 1)[:, None, None]
            loss_error = power @ system.lossy + error * abs(k_rho.imag / k_rho)
            for i, c, row, field in zip(group, chosen, mix, amplitudes, strict=True):
                result[i] = Polished(
                    k_rho[c],
                    error[c],
                    loss_error[c],
                    row @ current,
                    row @ trial.samples[b, :n],
                    Expansion(system.basis, system.k, centre, field),
                )
    return result


def _orthonormal(mix: np.ndarray, overlap: np.ndarray, current: np.ndarray, split: bool) -> np.ndarray:
    """The combinations nearest to `mix` that are orthonormal. If `split`, first sort them into TE and TM."""
    overlap = (overlap + overlap.T) / 2
    if split:
        axial = mix @ current[:, current.shape[1] // 2 :]
        mix = np.linalg.eig(np.linalg.solve(mix @ overlap @ mix.T, axial @ axial.T))[1].T @ mix
    return np.linalg.solve(sqrtm(mix @ overlap @ mix.T), mix)

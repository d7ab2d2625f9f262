"""Least-squares point matching of one guide at one frequency, on one layout."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from ..guide import Guide
from .basis import Traces, axial_wavenumber, superpose
from .layout import Layout
from .matching import Columns, column_traces, wall_residual
from .reciprocity import self_overlaps


class Trial(NamedTuple):
    """Exact solutions of Maxwell's equations that nearly meet the wall condition, shaped (k_rho, field, ...).

    Attributes:
        amplitudes: Of the waves of the basis, with the hand as second axis.
        residual: The weighted error in the wall condition.
        current: The magnetic field on the wall, weighted so that residual·current is the integral of reciprocity.
        overlap: ∫ (e_i × h_j)·ẑ dA between the fields that share a k_rho, over the matched part of the section.
    """

    amplitudes: np.ndarray
    residual: np.ndarray
    current: np.ndarray
    overlap: np.ndarray


class System:
    """The weighted matching matrix as a function of k_rho, and the solutions that it gives."""

    def __init__(self, guide: Guide, frequency: float, layout: Layout, k_rho: float, careful: bool) -> None:
        """Weigh the equations for modes near `k_rho`. If `careful`, factorise by QR and not by Cholesky."""
        self.basis, self.wall, self.careful = layout.basis, layout.wall, careful
        self.k = guide.wavenumber(frequency)
        self.z_z, self.z_tau = guide._impedances(frequency, self.wall)
        self.tangent = 1j * self.wall.normal
        # A residual of wavenumber m along the wall moves the eigenvalue by its square times the admittance
        # that it meets there. Weighing each equation by that makes least squares minimise the error itself.
        k, m = abs(self.k), 2 * layout.density
        whole = np.hypot(k, k_rho)
        reactance = 1 / (m / k + k / m)
        square = abs(self.z_z) ** 2 + reactance**2
        admittance = [reactance / square, 1 / (abs(self.z_tau) + k / whole * (m / whole + whole / m))]
        length = np.tile(self.wall.weight, 2)
        self.scale = np.sqrt(length * np.concatenate(admittance))
        self.dual_scale = length / self.scale
        # Where the wall's impedance is large, −E_z/Z_z is a better estimate of the true H_τ than H_τ is.
        self.lean = self.z_z.conj() / square
        ratio = abs(self.z_z) / reactance
        self.lossy = np.tile(np.minimum(1, ratio / (1 + ratio**2) + abs(self.z_tau) * m / k), 2)

    def batches(self, count: int) -> Iterator[slice]:
        """Slices of `count` values of k_rho, few enough at a time that their matrices stay in the cache."""
        step = max(1, 30_000 // (self.basis.size * len(self.tangent)))
        return (slice(start, start + step) for start in range(0, count, step))

    def waves(self, k_rho: np.ndarray) -> np.ndarray:
        """The table of scalar waves at the matching points."""
        return self.basis.waves(k_rho, self.wall.point)

    def respond(self, k_rho: np.ndarray, waves: np.ndarray, columns: Columns, residual: np.ndarray) -> Trial:
        """For each k_rho, the fields whose weighted residuals are nearest to the rows of `residual`."""
        matrix, norms, _ = self._matrices(k_rho, waves, columns)
        solutions = (matrix @ residual.conj().T).conj()
        for m, x in zip(matrix, solutions, strict=True):
            x[:] = lapack.zpotrs(self._factor(m), x)[0]
        return self._trial(k_rho, waves, columns, solutions.swapaxes(1, 2) / norms[:, None])

    def resemble(self, k_rho: np.ndarray, waves: np.ndarray, columns: Columns, currents: list[np.ndarray]) -> Trial:
        """For each k_rho, the fields of least residual among those with given projections on its `currents`."""
        matrix, norms, traces = self._matrices(k_rho, waves, columns)
        solutions = np.zeros((len(k_rho), max(map(len, currents)), matrix.shape[1]), complex)
        half = len(self.tangent)
        for i, current in enumerate(currents):
            along, axial = np.split(current.conj() * self.dual_scale, [half], axis=1)
            projection = (
                traces.h_t[i] @ (along * (1 - self.lean * self.z_z)).T
                - traces.e_z[i] @ (along * self.lean).T
                + traces.h_z[i] @ axial.T
            )
            factor = self._factor(matrix[i])
            y = blas.ztrsm(1, factor, projection.conj() / norms[i, :, None], trans_a=2)
            y = lapack.zungqr(*lapack.zgeqrf(y)[:2])[0]  # or the nearest mode would swamp the others
            x = blas.ztrsm(1, factor, y).T
            solutions[i, : len(current)] = x / (abs(x).max(axis=1, keepdims=True) * norms[i])
        return self._trial(k_rho, waves, columns, solutions)

    def _g(self, k_rho: np.ndarray) -> np.ndarray:
        return (axial_wavenumber(self.k, k_rho) + self.k) / k_rho

    def _matrices(self, k_rho: np.ndarray, waves: np.ndarray, columns: Columns) -> tuple[np.ndarray, np.ndarray, Traces]:
        """The transposed matching matrices with columns of unit size, those sizes, and the columns' fields."""
        traces = column_traces(waves, columns, self._g(k_rho), self.tangent)
        matrix = wall_residual(traces, self.z_z, self.z_tau)
        matrix *= self.scale
        real = matrix.view(float)
        # A column may be a mode by itself, as in a circle, so its current counts towards its size.
        size = np.einsum("kcp,kcp->kc", real, real)
        half = len(self.tangent)
        size += abs(traces.h_t[..., ::3]) ** 2 @ self.dual_scale[:half:3] ** 2 * abs(1 - self.lean * self.z_z).min() ** 2
        size += abs(traces.h_z[..., ::3]) ** 2 @ self.dual_scale[half::3] ** 2
        norms = np.sqrt(size + 1e-280)
        real *= 1 / norms[..., None]
        return matrix, norms, traces

    def _factor(self, transposed: np.ndarray) -> np.ndarray:
        """Upper triangular R with RᴴR = MᴴM, plus a ridge that tames the nearly dependent columns."""
        n = len(transposed)
        if not self.careful:
            gram = blas.zherk(1, transposed.T, trans=2)
            gram.T.reshape(-1)[:: n + 1] += 2e-14
            factor, failed = lapack.zpotrf(gram, overwrite_a=True, clean=False)
            if not failed:
                return factor
        return lapack.ztpqrt(0, min(n, 16), 1e-13 * np.eye(n, dtype=complex, order="F"), transposed.T, overwrite_a=True)[0]

    def _trial(self, k_rho: np.ndarray, waves: np.ndarray, columns: Columns, coefficients: np.ndarray) -> Trial:
        amplitudes = columns.amplitudes(coefficients, self.basis.size)
        along, across = superpose(waves, amplitudes, self._g(k_rho), self.tangent, self.wall.normal)
        residual = wall_residual(along, self.z_z, self.z_tau)
        current = np.concatenate([along.h_t - self.lean * residual[..., : len(self.tangent)], along.h_z], axis=-1)
        overlap = self_overlaps(self.k, k_rho, along, across, self.wall, self.basis.centre)
        return Trial(amplitudes, residual * self.scale, current * self.dual_scale, overlap)

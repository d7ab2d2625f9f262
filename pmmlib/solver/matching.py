"""The matching matrix: how far each basis field is from meeting the wall condition at each point."""

from typing import NamedTuple

import numpy as np

from .basis import Basis, Traces, along, from_hands


class Columns(NamedTuple):
    """Which waves make up each column of the matrix.

    Column c is the sum over terms i of weight[hand, i, c] times the field of row[hand, i, c] of the table
    of waves. More than one term appears where a column has a mirror symmetry.
    """

    row: np.ndarray
    weight: np.ndarray

    def amplitudes(self, coefficients: np.ndarray, size: int) -> np.ndarray:
        """From coefficients (k_rho, sum, column) to amplitudes (k_rho, hand, sum, row) of `size` waves."""
        result = np.zeros((len(coefficients), 2, coefficients.shape[1], size), complex)
        for hand, term in np.ndindex(self.row.shape[:2]):
            used = self.weight[hand, term].nonzero()[0]
            result[:, hand][..., self.row[hand, term, used]] += coefficients[..., used] * self.weight[hand, term, used]
        return result


def tm_te_columns(basis: Basis) -> Columns:
    """The thesis's unknowns: first a unit E_z in each wave, then a unit ηH_z in each."""
    row = np.tile(basis.row(*basis.members), 2)
    weight = np.repeat([[0.5, -0.5j], [0.5, 0.5j]], len(row) // 2, axis=1)
    return Columns(np.array([[row], [row]]), weight[:, None])


def column_traces(waves: np.ndarray, columns: Columns, g: np.ndarray, tangent: np.ndarray) -> Traces:
    """The fields along the wall of every column, shaped (k_rho, column, point)."""
    e_z, e_t = [], []
    for hand, rows, weights in zip((1, -1), *columns, strict=True):
        below, middle, above = (_gather(waves, rows + shift, weights) for shift in (-1, 0, 1))
        e_z.append(middle)
        e_t.append(along(above, below, hand, g[:, None, None], tangent))
    return from_hands(*e_z, *e_t)


def _gather(waves: np.ndarray, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    terms = [waves[:, row] for row in rows]
    for term, weight in zip(terms, weights, strict=True):
        if (weight != 1).any():
            term *= weight[:, None]
    return sum(terms[1:], terms[0])


def wall_residual(fields: Traces, z_z: np.ndarray | float, z_tau: np.ndarray | float) -> np.ndarray:
    """E_z + Z_z·H_τ at every point, then E_τ − Z_τ·H_z at every point. A mode makes all of it zero.

    Applied to `column_traces`, this is the transpose of the matching matrix.
    """
    return np.concatenate([fields.e_z + z_z * fields.h_t, fields.e_t - z_tau * fields.h_z], axis=-1)

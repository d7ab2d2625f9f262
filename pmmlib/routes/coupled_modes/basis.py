"""The coupled mode equations of a segment, and mode matching at a junction, in the modes of the straight guide.

With ⟨m|w|n⟩ = ¼·∫ w·(e_m × h_n + e_n × h_m)·ẑ dA, without a complex conjugate, the modes of one guide are
orthonormal. Every matrix here is symmetric in that way, which makes a route reciprocal. Reflected waves are left out.

Along a segment the amplitudes obey da/ds = −j·M·a, with

    M_mn = kz_m·δ_mn − C_mn/R − j·γ·B_mn,
    C_mn = ½·(kz_m + kz_n)·⟨m|x − x_c|n⟩ − (j/8)·∫ (E_m × H_n + E_n × H_m)·x̂ dA.

R is the radius of the bend, and x_c the centroid's x. The second term of C is the flow across the section. It is small,
but makes C exact for any R. B is ⟨m|1|n⟩ over the outlines of any bodies that absorb, which are filled with the
attenuation γ. The eigenvectors of M are the segment's *local modes*.

At a junction the mode-matching matrix is ⟨m′|1|n⟩ over the opening, which is Kirchhoff's approximation.

Sources: Li and Thumm (1992), for coupling by curvature; the documentation of EMEpy, for junctions.
Chapters: book/routes/bends and book/routes/steps, which derive both matrices.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import eig
from scipy.sparse.csgraph import connected_components

from ..._util.cache import kept
from ..._util.progress import progress
from ...geometry import Section
from ...modes import Modes
from ...propagation.antenna import Antenna, place_of
from ...propagation.mode_sums import FIRST, Store, along_dipole, beam_factor
from ..segments import Aperture, quadrature

BEND_MARGIN = 1.25
"""A basis holds the waves of a bend if it reaches this many times the transverse wavenumber that the bend gives."""

FEWER = 0.82
"""Too small a basis fails in silence, so results are made again with this part of the highest k_rho."""

GROWTH = 1.35
"""Of the highest k_rho, if the two results differ. It nearly doubles the modes."""

OUT_OF_REACH = 1.5
"""A bend that needs this many times the modes that are allowed is not worth trying."""

_VALUES_AT_ONCE = 300_000  # modes times points; each takes about 100 bytes

_UNCOUPLED = 1e-12  # of the largest element of M: a smaller one is rounding


@dataclass(frozen=True)
class ModalBasis:
    """The lowest `count` modes of a store. The integrals are made for `solved` modes, and cut down to `count`.

    A `quick` one has Ritz vectors for all but its lowest modes, and solves bends in single precision. That halves the
    time, and changes a gain by less than 0.1 dB in the median. Only a `MetalBasis` has any bodies of `metal`.
    """

    store: Store
    solved: int
    count: int
    quick: bool = field(default=False, kw_only=True)
    metal: tuple[Section, ...] = field(default=(), kw_only=True)

    @classmethod
    def up_to(cls, store: Store, k_rho: float, most: int, quick: bool = False) -> ModalBasis:
        """The modes below abs(k_rho) = `k_rho`, but no more than `most`."""
        count = len(store.up_to(k_rho, most))
        return cls(store, count, count, quick=quick)

    def lowered(self, factor: float) -> ModalBasis:
        """The modes below `factor` times the highest abs(k_rho). They need no new integrals."""
        return replace(self, count=max(1, int((abs(self.k_rho) < factor * self.top).sum())))

    @property
    def whole(self) -> ModalBasis:
        """The basis that the integrals are made for."""
        return self if self.count == self.solved else replace(self, count=self.solved)

    @cached_property
    def modes(self) -> Modes:
        """Those of the empty guide."""
        return self.store.up_to(math.inf, self.count)

    @cached_property
    def kz(self) -> np.ndarray:
        return self.modes.kz

    @property
    def k_rho(self) -> np.ndarray:
        return np.sqrt(self.k**2 - self.kz**2)

    @property
    def slowness(self) -> np.ndarray:
        """One over the group velocity of each mode, in s/m; NaN for those that do not travel."""
        return self.store.slowness(self.count)

    @property
    def top(self) -> float:
        """The highest abs(k_rho), in 1/m."""
        return abs(self.modes[-1].k_rho)

    @property
    def section(self) -> Section:
        return self.store.guide.section

    @property
    def k(self) -> complex:
        """The wavenumber of the filling, in 1/m."""
        return self.store.k

    @property
    def cache_key(self) -> Hashable:
        return self.store.cache_key, self.solved, self.count, self.quick

    def fields(self, points: np.ndarray) -> np.ndarray:
        """The six components at `points` x + jy, shaped (6, mode, point)."""
        if not self.quick or self.count <= FIRST:
            return self.store.fields(self.modes, points, approximate=False)
        lowest = self.store.fields(self.modes[:FIRST], points, approximate=False)
        return np.concatenate([lowest, self.store.fields(self.modes[FIRST:], points, approximate=True)], axis=1)

    def received(self, antenna: Antenna, points: np.ndarray) -> np.ndarray:
        """What an antenna like this one takes from each mode at `points`, shaped (mode, point)."""
        return along_dipole(self.fields(points), antenna) * beam_factor(self.k_rho / self.k, [antenna])[:, None]

    @kept
    def taken(self, antenna: Antenna) -> np.ndarray:
        """What it takes from each in its own place."""
        return self.received(antenna, np.array([place_of(antenna)]))[:, 0]

    def sent(self, tx: Antenna) -> np.ndarray:
        """The amplitudes of the modes at a transmitter."""
        return self.store.to_gain * self.taken(tx)

    @property
    def bending(self) -> np.ndarray:
        """The matrix C, which couples the modes in a bend."""
        return _over_section(self.whole)[0][: self.count, : self.count]

    @property
    def powers(self) -> np.ndarray:
        """The matrix P for which the amplitudes a carry the real power aᴴ·P·a, in watts."""
        return _over_section(self.whole)[1][: self.count, : self.count]

    def covered_by(self, bodies: tuple[Section, ...]) -> np.ndarray:
        """⟨m|1|n⟩ over the outlines of `bodies`. It takes the part of a field that lies on them."""
        return _over_region(self.whole, self.whole, bodies)[: self.count, : self.count]


def matching_matrix(before: ModalBasis, after: ModalBasis, screens: tuple[Section, ...]) -> np.ndarray:
    """The matrix from the amplitudes `before` a junction to those `after` it.

    The field passes unchanged through the opening that the two sections share, less any `screens`.
    """
    if before.whole == after.whole:
        return np.eye(after.count) - (after.covered_by(screens) if screens else 0)
    if (before.section.area, before.count) > (after.section.area, after.count):  # one integral serves both directions
        return matching_matrix(after, before, screens).T
    matrix = _over_region(after.whole, before.whole, ())
    if screens:
        matrix = matrix - _over_region(after.whole, before.whole, screens)
    return matrix[: after.count, : before.count]


@kept
def _over_section(basis: ModalBasis) -> tuple[np.ndarray, np.ndarray]:
    offsets, across, powers = np.zeros((3, basis.count, basis.count), complex)
    for points, weights in in_blocks(Aperture((basis.section,), without=basis.metal), basis, basis):
        fields = _, ey, ez, _, hy, hz = basis.fields(points)
        e, h = transverse(fields)
        offsets += (e * np.tile(weights * (points.real - basis.section.centroid[0]), 2)) @ h.T
        across += (ey * weights) @ hz.T - (ez * weights) @ hy.T
        powers += (e.conj() * np.tile(weights, 2)) @ h.T
    bending = (basis.kz[:, None] + basis.kz) * offsets - 1j * across
    return (bending + bending.T) / 8, (powers + powers.conj().T) / 4


@kept
def _over_region(one: ModalBasis, other: ModalBasis, bodies: tuple[Section, ...]) -> np.ndarray:
    total = np.zeros((one.count, other.count), complex)
    region = Aperture((one.section, other.section), bodies, one.metal + other.metal)
    for points, weights in in_blocks(region, one, other):
        e, h = transverse(one.fields(points))
        other_e, other_h = (e, h) if one == other else transverse(other.fields(points))
        total += (e * np.tile(weights, 2)) @ other_h.T + (h * np.tile(weights, 2)) @ other_e.T
    return total / 4


def in_blocks(region: Aperture, one: ModalBasis, other: ModalBasis) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The points and weights for products of the two bases' fields, a few at a time."""
    points, weights = quadrature(region, (one.top + other.top) / 2)
    step = _VALUES_AT_ONCE // max(one.count, other.count)
    with progress(len(points), "points") as report:
        for start in range(0, len(points), step):
            yield points[start : start + step], weights[start : start + step]
            report(start + step)


def transverse(fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(E_x, E_y) and (H_y, −H_x) end to end, shaped (mode, 2·point). Their dot product is (e × h)·ẑ."""
    ex, ey, _, hx, hy, _ = fields
    return np.hstack([ex, ey]), np.hstack([hy, -hx])


class LocalModes(NamedTuple):
    """The modes of one segment.

    Attributes:
        kz: Along the line through the centroid, in 1/m.
        vectors: Column m holds the straight modes' amplitudes in mode m. None stands for the identity.
        inverse: The inverse of `vectors`, or None.
        peak: The greatest transverse wavenumber of each mode in 1/m, which it has at the outer wall.
    """

    kz: np.ndarray
    vectors: np.ndarray | None
    inverse: np.ndarray | None
    peak: np.ndarray

    def from_straight(self, amplitudes: np.ndarray) -> np.ndarray:
        """The amplitudes of these modes, from those of the straight ones on the first axis."""
        return amplitudes if self.inverse is None else self.inverse @ amplitudes

    def to_straight(self, amplitudes: np.ndarray) -> np.ndarray:
        """The amplitudes of the straight modes, from those of these on the first axis."""
        return amplitudes if self.vectors is None else self.vectors @ amplitudes

    def combine(self, values: np.ndarray) -> np.ndarray:
        """Fields of these modes, from those of the straight ones, shaped (..., mode, point)."""
        return values if self.vectors is None else self.vectors.T @ values


@kept
def local_modes(basis: ModalBasis, curvature: float, bodies: tuple[Section, ...]) -> LocalModes:
    """The modes of a segment of this `curvature`, along which these `bodies` run."""
    kz, vectors, inverse = basis.kz, None, None
    if curvature or bodies:
        matrix = np.diag(kz - kz[0])  # the shift keeps the digits of the small differences
        if curvature:
            matrix -= curvature * basis.bending
        if bodies:
            matrix -= 1j * absorption(bodies) * basis.covered_by(bodies)
        shifts, vectors, inverse = _diagonalise(matrix.astype(np.complex64) if basis.quick else matrix)
        kz = kz[0] + shifts
        # A gain, or a loss between walls that have none, can only come from the errors of the integrals.
        lossless = not bodies and not basis.modes[0].attenuation
        kz = np.where((kz.imag > 0) | (lossless & (abs(kz.imag) < 0.1 * kz.real)), kz.real, kz)
    to_outer_wall = outer_wall(basis.section, curvature) - basis.section.centroid[0]
    at_outer_wall = basis.k.real * (1 + abs(curvature * to_outer_wall))
    return LocalModes(kz, vectors, inverse, np.sqrt(np.maximum(at_outer_wall**2 - kz.real**2, 0)))


def _diagonalise(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The eigenvalues, the eigenvectors and their inverse. Modes that a symmetry keeps apart are solved apart."""
    count, group = connected_components(abs(matrix) > _UNCOUPLED * abs(matrix).max(), directed=False)
    values, (vectors, inverse) = np.zeros(len(matrix), complex), np.zeros((2, *matrix.shape), complex)
    for members in (np.flatnonzero(group == i) for i in range(count)):
        block = np.ix_(members, members)
        values[members], vectors[block] = eig(matrix[block], check_finite=False)
        inverse[block] = np.linalg.inv(vectors[block])
    return values, vectors, inverse


def slowness_of(basis: ModalBasis, local: LocalModes) -> np.ndarray:
    """One over the group velocity of each of the modes `local`, in s/m; NaN for those that do not travel.

    It is the mean over the straight modes in each, plus the bend's shift of kz, which grows in proportion to ω.
    """
    slowness = basis.slowness
    if local.vectors is None:
        return slowness
    shares = abs(local.vectors.T) ** 2 * np.isfinite(slowness)
    total = shares.sum(axis=1)
    shares /= np.maximum(total, 1e-300)[:, None]
    shift = (local.kz.real - shares @ basis.kz.real) / (2 * math.pi * basis.store.frequency)
    return np.where(total > 0.5, shares @ np.nan_to_num(slowness) + shift, np.nan)


def absorption(bodies: tuple[Section, ...]) -> float:
    """The absorber's attenuation γ = 2/t in Np/m, where t = 4·area/perimeter is the thickness of the thinnest body.

    A much smaller γ would let steep waves through, and a much larger one would reflect them.
    """
    return max(body.perimeter / (2 * body.area) for body in bodies)


def outer_wall(section: Section, curvature: float) -> float:
    """The x of the wall on the outside of a bend."""
    return section.bounds[0] if curvature > 0 else section.bounds[2]


def bend_wavenumber(section: Section, k: float, curvature: float) -> float:
    """k·√(2·width/R): the transverse wavenumber at the outer wall of a wave that grazes the inner one."""
    return k * math.sqrt(2 * (section.bounds[2] - section.bounds[0]) * abs(curvature))

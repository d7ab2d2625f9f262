"""Weighted least-squares point matching, and the choice of a system of equations for a guide.

The matching matrix M(k_rho) takes the coefficients c of the waves to the residual of the wall condition. There are
more points than waves, and c minimises ‖M·c − b‖² + ‖ridge·c‖², which is Tikhonov's regularisation.

A residual with the wavenumber m along the wall drives a current there. By reciprocity it moves k_rho² by the
product of the two: by its own square, times the admittance that it meets. Each equation is weighted by that
admittance. Then least squares minimises the error of k_rho itself, and the weighted residual estimates it.

All the linear algebra is NumPy's, although that has no triangular solve. SciPy brings a second BLAS, and when calls
alternate between the two, the idle threads of each hold up the other.

Source: Betcke and Trefethen (2005) for the least squares; the weights are our own. Chapter: book/beyond/sections.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache

from ..geometry.pieces import Spline
from ..geometry.section import CLEARLY_REENTRANT, Section, is_convex
from ..waveguide import Waveguide, domain_of, flat_impedances, require_passive, wall_impedances
from .basis import axial_wavenumber, each_alone, superpose_rates
from .layout import Layout, choose_basis, first_ring, lay_out
from .matching import OnWall, WallCondition, self_overlaps, squared
from .region import Band, Region
from .sources import Effort
from .symmetry import Columns, Mirrors, find_mirrors

# A residual changes sign about once between two matching points, and holds slower waves too. The weight is the
# greatest admittance over this range of m, in units of the points' density. Below cutoff the slow end decides.
_FASTEST_RESIDUAL = 2.0
_SLOWEST_RESIDUAL = 0.2

# Tikhonov's ridge, over the residual that the layout is made for. Large coefficients that cancel buy no accuracy
# beyond the layout's, and spoil the integrals; a larger ridge would bias the fields.
_RIDGE = 1e-3
_LEAST_RIDGE_FOR_CHOLESKY = 1e-7  # its square must stand above rounding; otherwise QR is needed, at twice the cost
_BLOCK = 18  # rows; the inverse of a larger block of a triangular matrix loses more digits, and saves no time
_NOT_ZERO = 1e-280  # squared size of a column that has underflowed, or is padding
_BATCH = 15_000  # values of waves worked on at once: more leave the processor's cache, fewer cost calls

# Limits. Beyond the first two, squares and products leave the range of floating point.
_PERIMETERS = 1e-9, 1e9  # metres
_WAVELENGTHS = 1e-5, 1e8  # round the wall
_MOST_SLENDER = 200  # perimeter squared over area: a rectangle of 48 to 1; thinner ones take minutes
_MOST_UNKNOWNS = 1400  # in one symmetry class; a factorisation then takes about a second

# Once a solve has spent so many operations, and so many more for each mode, it tries nothing a second time, and warns
# of what it has not reached. On one core that is about 20 s, and 0.2 s for each mode.
_BUDGET = 4e11, 4e9
_WORK_PER_CALL = 2e7  # the time that a factorisation takes however small it is, as operations

# Default tolerances: what is quick to reach on each kind of section, for a lossy wall and a perfect one.
_SMOOTH = 2e-8, 2e-9
_WITH_CORNERS = 4e-5, 2e-6
_REENTRANT = 2e-4, 2e-6

# However loose the tolerance, the search needs errors that are small against the gaps between modes.
# With n modes the typical gap is 1/n of k_rho, and the narrowest is far less. So the accuracy is this factor,
# over n to this power.
_ACCURACY_FOR_GAPS = 2.5, 2.05
_MOST_EXTRA_BELOW_CUTOFF = 100  # times more accurate, where the noise of TE fields would swamp the TM modes
_NARROW_GAP = 0.1  # of the radius; the mode in a narrower gap beside a body needs more accuracy in proportion
_LAST_RESORT = 1e-2  # the accuracy down to which a search is tried on a section that is too large for a better one
_RELAXATION = 10  # from one such try to the next

_WEIGHTS_SERVE = 4  # weights for one k_rho serve modes down to this many times lower

# The least k_rho·radius that is resolved. Much lower, the waves of high order leave the range of floating point.
# The field of a TEM mode is made far below the k_rho of its weights, and so those stay higher.
_LEAST, _LEAST_IF_TEM = 1e-5, 1e-3

_FEW_MODES = 20  # so few are not worth four symmetry classes, nor a coarser basis
_KEPT_LAYOUTS = 24  # enough for a few steps of a sweep
_ABOVE_CUTOFF = 2  # k over k_rho at which a perfect guide is solved; its k_rho is the same at every frequency


class _Weights:
    """The weights for modes near one k_rho. Each array runs over the first equation's points, then the second's.

    Attributes:
        of_residual: The square root of length times admittance.
        of_current: A further weight on the squared current, with which it is about as large in all kinds of mode.
        lossy_part: The part of the admittance that is resistive, and so moves the attenuation.
        correction: For `WallCondition`. Where Z_z is large, −E_z/Z_z is a better estimate of the true H_τ than H_τ.
            Likewise E_τ/Z_τ for H_z.
    """

    def __init__(self, system: "System", k_rho: float) -> None:
        z_z, z_tau, density = system.z_z, system.z_tau, system.density
        size, axial, around = abs(system.k), abs(z_z), abs(z_tau)
        m, slowest = _FASTEST_RESIDUAL * density, np.maximum(_SLOWEST_RESIDUAL * density, k_rho)
        admittance = np.maximum(*(_admittances(size, k_rho, n, axial, around) for n in (m, slowest)))
        self.of_residual = np.sqrt(np.tile(system.wall.weight, 2) * admittance)
        # A field that is gathered at a sharp corner has a huge current there, and must not pass for a mode.
        scale = max(k_rho, 1 / system.radius)
        of_a_mode, here, on_the_plain = (_admittances(size, scale, n, axial, around) for n in (scale, m, m.min()))
        self.of_current = admittance / of_a_mode * np.minimum(1, on_the_plain / here)
        self.correction = (
            z_z.conj() / (axial**2 + _reactance(size, m) ** 2),
            z_tau.conj() / (around**2 + _admittance_to_e_tau(size, k_rho, m, axial) ** -2),
        )
        through_z_z = axial * size * m / (k_rho**2 + axial * size * m) * m / (m + axial * size)
        self.lossy_part = np.tile(np.minimum(1, through_z_z + around * m / size), 2)


def _reactance(k: float, m: np.ndarray | float) -> np.ndarray | float:
    """About the impedance of the space inside to a wave of wavenumber `m` along the wall, in units of η."""
    return 1 / (m / k + k / m)


def _admittance_to_e_tau(k: float, k_rho: float, m: np.ndarray | float, z_z: np.ndarray) -> np.ndarray:
    """About the H_z that a unit E_τ of wavenumber `m` drives at a flat wall."""
    return (k_rho**2 + z_z * k * m) / (k * m + z_z * (k**2 + m**2))


def _admittances(k: float, k_rho: float, m: np.ndarray | float, z_z: np.ndarray, z_tau: np.ndarray) -> np.ndarray:
    """Bounds on the H_τ and the H_z that unit residuals of wavenumber `m` drive at a flat wall."""
    of_space = _admittance_to_e_tau(k, k_rho, m, z_z)
    first = _reactance(k, m) / (z_z**2 + _reactance(k, m) ** 2)
    second = of_space / (1 + (z_tau * of_space) ** 2)
    mutual = np.hypot(k, k_rho) * m / (k * m + z_z * (k**2 + m**2)) / (1 + z_tau * of_space)
    return np.concatenate([np.maximum(first, mutual**2 / second), second])


class Solutions(NamedTuple):
    """Exact solutions of Maxwell's equations that nearly meet the wall condition, shaped (matrix, field, ...)."""

    coefficients: np.ndarray  # of the columns of the matrix
    residual: np.ndarray  # as in `OnWall`
    current: np.ndarray
    overlap: np.ndarray  # between the fields of one matrix, over the matched part of the section


@dataclass
class _Work:
    """The floating-point operations that a solve has spent on factorisations. Unlike time, that repeats exactly."""

    operations: float = 0.0


class System:
    """The weighted matching matrix of each symmetry class, as a function of k_rho."""

    def __init__(self, problem: "Problem", frequency: float, layout: Layout, mirrors: Mirrors, k_rho: float) -> None:
        """Weigh the equations for modes near `k_rho`."""
        guide, radius, self._work = problem.guide, problem.region.radius, problem.work
        self.basis, self.wall, self.effort, self.radius = layout.basis, layout.wall, layout.effort, radius
        self.mirrors, self.columns = mirrors, Columns(layout.basis, mirrors)
        self.k, self.density = guide.wavenumber(frequency), layout.density
        self.z_z, self.z_tau = wall_impedances(guide, frequency, self.wall)
        self.has_tem = bool(self.basis.poles) and not self.z_z.any()
        """Whether each body has a mode with k_rho = 0. That has no H_z, so Z_τ does not matter to it."""
        self.least = (_LEAST_IF_TEM if self.has_tem else _LEAST) / radius
        """The least abs(k_rho) that weights are made for."""
        self._weigh(k_rho)

    def _weigh(self, k_rho: float) -> None:
        self.weighted_for, self._lower = k_rho, dict[int, System]()
        self.weights = _Weights(self, k_rho)
        weight, length = self.weights.of_residual.reshape(2, -1), self.wall.weight
        self.condition = WallCondition(
            1j * self.wall.normal, self.z_z, self.z_tau, length, weight, self.weights.correction
        )
        self.current_per_field = (length / weight).ravel()
        """What turns H_τ and H_z into the weighted current."""

    @property
    def circulation(self) -> np.ndarray:
        """The weighted row of one more equation, ∮ r_τ ds = 0, which is needed near k_rho = 0.

        There an E_τ that varies along the wall drives next to no H_z, and weighs little. But its mean still drives one.
        """
        per_metre = np.repeat([0, 1 / (self.radius * math.sqrt(abs(self.k)))], len(self.wall.point))
        return self.current_per_field * per_metre

    def suiting(self, k_rho: float) -> "System":
        """This system, or for a far lower `k_rho` a copy with weights of its own.

        As k_rho falls, E_z vanishes against the transverse fields. Weights for a higher k_rho would hardly see it.
        """
        if k_rho * _WEIGHTS_SERVE >= self.weighted_for:
            return self
        halvings = int(math.log2(self.weighted_for / max(k_rho, self.least)))
        if halvings not in self._lower:
            self._lower[halvings] = copy(self)
            self._lower[halvings]._weigh(self.weighted_for / 2**halvings)
        return self._lower[halvings]

    def matrices(self, k_rho: np.ndarray, classes: np.ndarray) -> Iterator[tuple[slice, "_Matrices"]]:
        """Factorise at each `k_rho` for its row of `classes`, a slice of them at a time."""
        step = max(1, _BATCH // (len(self.basis.orders) * len(self.wall.point)))
        for start in range(0, len(k_rho), step):
            batch = slice(start, start + step)
            self._work.operations += classes[batch].size * (
                _WORK_PER_CALL + 8 * len(self.wall.point) * self.columns.size**2
            )
            yield batch, _Matrices(self, k_rho[batch], classes[batch])

    def error_per_residual(self, k_rho: np.ndarray | complex) -> np.ndarray:
        """The error in k_rho for each unit of squared residual, of a mode of unit norm."""
        return abs(axial_wavenumber(self.k, k_rho)) / (2 * self.scale(k_rho))

    def scale(self, k_rho: np.ndarray | complex) -> np.ndarray:
        """abs(k_rho), but at least 1/radius. An error or a distance in k_rho is that in k_rho², over twice this.

        It is k_rho² that the equations hold. A TEM mode has k_rho = 0, where the least error in it would be a long way.
        """
        return np.maximum(np.abs(k_rho), 1 / self.radius)

    def apart(self, one: np.ndarray | complex, other: np.ndarray | complex) -> np.ndarray:
        """The distance between two values of k_rho; see `scale`."""
        return abs(one - other) * np.minimum(1, abs(one + other) * (self.radius / 2))

    def fineness(self, k_rho: np.ndarray | complex) -> np.ndarray:
        """1 for most modes, and less near k_rho = 0, where as short a distance is as large a relative change."""
        return (np.maximum(np.abs(k_rho), self.least) / self.scale(k_rho)) ** 2


class _Matrices:
    """Factorised matching matrices: one for each of some k_rho, and each symmetry class that is asked for there."""

    def __init__(self, system: System, k_rho: np.ndarray, classes: np.ndarray) -> None:
        self._system, self._k_rho, self._classes = system, k_rho, classes
        self._kz = axial_wavenumber(system.k, k_rho)
        self._g = (self._kz + system.k) / k_rho
        self._waves = system.basis.waves(k_rho, system.wall.point)
        single_waves = system.condition.of_each_hand(each_alone(self._waves), self._g)
        self._columns = OnWall(*system.columns.combine(list(single_waves), classes))
        # A column may be a mode by itself, as in a circle, so its current counts towards its size.
        self._sizes = np.sqrt(sum(squared(part.view(float)) for part in self._columns) + _NOT_ZERO)
        ridge = _RIDGE * system.effort.accuracy**0.5
        equations = self._columns.residual
        if system.weighted_for * system.radius < 1:
            equations = np.concatenate([equations, equations @ system.circulation[:, None]], axis=-1)
        self._upper = _Triangle(_factorise(equations, self._sizes, ridge))

    def respond(self, residual: np.ndarray) -> Solutions:
        """The fields whose residuals are nearest to `residual`, which is shaped (matrix, field, ...)."""
        return self._solutions(self._fit(residual))

    def resemble(self, currents: list[np.ndarray]) -> Solutions:
        """For each matrix, the fields of least residual among those with given projections on its `currents`.

        This is a step of inverse iteration on a block of vectors. Matrices with fewer currents get spare fields.
        """
        padded = np.zeros((len(currents), max(map(len, currents)), currents[0].shape[1]), complex)
        for rows, current in zip(padded, currents, strict=True):
            rows[: len(current)] = current
        projections = (padded.conj() * self._system.weights.of_current) @ self._columns.current.mT
        orthonormal = np.linalg.qr(self._upper.divide(projections).conj().mT)[0]  # or the nearest mode swamps the rest
        solved = self._upper.divide(orthonormal.mT, transposed=True)
        return self._solutions(solved / abs(solved * self._sizes[:, None]).max(axis=-1, keepdims=True))

    def _fit(self, residual: np.ndarray) -> np.ndarray:
        """Coefficients (matrix, field, column) whose residuals are nearest to `residual`."""
        half_solved = self._upper.divide(residual.conj() @ self._columns.residual.mT)
        return self._upper.divide(half_solved.conj(), transposed=True)

    def _solutions(self, coefficients: np.ndarray) -> Solutions:
        fields = OnWall(*(coefficients @ part for part in self._columns))
        slots = self._classes.shape[1]
        overlap = self_overlaps(self._kz.repeat(slots), self._k_rho.repeat(slots), fields, self._rates(coefficients))
        return Solutions(coefficients, *fields, overlap)

    def _rates(self, coefficients: np.ndarray) -> OnWall:
        """k_rho times the derivative of the fields on the wall by k_rho."""
        system = self._system
        amplitudes = system.columns.amplitudes(coefficients, self._classes)
        sums = superpose_rates(
            system.basis, system.wall.point, self._waves, amplitudes, self._k_rho, system.k / self._kz
        )
        residual, current = (
            part.reshape(*coefficients.shape[:2], -1) for part in system.condition.of_whole(sums, self._g)
        )
        # Letting the coefficients follow k_rho changes no exact integral. It removes the sharp peaks that
        # the sources would leave in the integrand, which the matching points are too few to integrate.
        follow = self._fit(residual)
        return OnWall(residual - follow @ self._columns.residual, current - follow @ self._columns.current)


def _factorise(transposed: np.ndarray, sizes: np.ndarray, ridge: float) -> np.ndarray:
    """Upper triangular R with RᴴR = MᴴM + diag(ridge·sizes)², for a stack of the transposes of M."""
    if ridge > _LEAST_RIDGE_FOR_CHOLESKY:
        # With M = A + jB, the real part of MᴴM is (A + B)ᵀ(A + B) − AᵀB − BᵀA. That takes 3/8 of the usual work.
        real, imaginary = transposed.real.copy(), transposed.imag.copy()
        cross = real @ imaginary.mT
        both = np.add(real, imaginary, out=real)
        gram = np.empty(cross.shape, complex)
        gram.real, gram.imag = both @ both.mT - cross - cross.mT, cross - cross.mT
        np.einsum("...ii->...i", gram)[:] += (ridge * sizes) ** 2
        with suppress(np.linalg.LinAlgError):
            return np.linalg.cholesky(gram, upper=True)
    diagonal = ridge * sizes[:, None] * np.eye(sizes.shape[1])
    return np.asarray(np.linalg.qr(np.concatenate([transposed.mT, diagonal], axis=1), mode="r"))


class _Triangle:
    """A stack of upper triangular matrices R, with the inverses of the small blocks on their diagonals."""

    def __init__(self, upper: np.ndarray) -> None:
        self._upper = upper
        blocks = [slice(start, start + _BLOCK) for start in range(0, upper.shape[-1], _BLOCK)]
        self._inverses = [(block, np.linalg.inv(upper[:, block, block])) for block in blocks]

    def divide(self, rows: np.ndarray, transposed: bool = False) -> np.ndarray:
        """`rows` times R⁻¹ or R⁻ᵀ, by substitution in blocks. An inverse of all R would lose too many digits."""
        upper, result = self._upper.mT if transposed else self._upper, np.zeros(rows.shape, complex)
        for block, inverse in reversed(self._inverses) if transposed else self._inverses:
            known = slice(block.stop, None) if transposed else slice(block.start)
            rest = rows[..., block] - result[..., known] @ upper[:, known, block]
            result[..., block] = rest @ (inverse.mT if transposed else inverse)
        return result


class Problem:
    """One guide at one frequency: its tolerance, and a system for each band and effort."""

    def __init__(self, guide: Waveguide, frequency: float, tolerance: float | None, like: "Problem | None") -> None:
        """Mirrors and layouts depend on neither frequency nor wall, and are shared with the problem `like`."""
        domain = domain_of(guide)
        self.guide, self.section, self.frequency = guide, domain.section, frequency
        _check_limits(guide, frequency)
        require_passive(guide, frequency)
        self.region = Region.of(domain, guide.wavenumber(frequency), flat_impedances(guide, frequency))
        self.tolerance = tolerance or _default_tolerance(self.section, self.region.perfect)
        self.work = _Work()
        self._shape = self.section, domain.wall_of_piece
        self.mirrors: Mirrors = like.mirrors if like and like._shape == self._shape else find_mirrors(*self._shape)
        self._layouts: LRUCache[tuple, Layout] = like._layouts if like else LRUCache(_KEPT_LAYOUTS)

    def system(self, band: Band, effort: Effort) -> System | None:
        """A system for a band, or None if it would be too large."""
        section, mirrors, region = self.section, self._mirrors_for(band), self.region
        basis = choose_basis(section, mirrors, band, effort)
        if 2 * len(basis.orders) > _MOST_UNKNOWNS * len(mirrors.classes):
            return None
        key = section, mirrors, effort, basis.order, basis.decaying, basis.sources.tobytes(), basis.poles
        if key not in self._layouts:
            self._layouts[key] = lay_out(section, mirrors, basis, effort)
        frequency = self.frequency
        if region.perfect:
            frequency *= max(1, _ABOVE_CUTOFF * band.high / abs(region.k))
        return System(self, frequency, self._layouts[key], mirrors, band.high)

    def may_retry(self, band: Band) -> bool:
        """Whether the work so far is within the budget for the modes up to the top of `band`."""
        return self.work.operations < _BUDGET[0] + _BUDGET[1] * self.region.count(band.high)

    def _mirrors_for(self, band: Band) -> Mirrors:
        """In the lowest band of a smooth section, four classes cost more to handle than their small matrices save."""
        few_modes = self.region.count(band.high) < _FEW_MODES
        if few_modes and self.mirrors.x and not self.section.corners:
            return self.mirrors._replace(y=False)
        return self.mirrors

    def first_system(self, band: Band, coarsest: float) -> System:
        """The cheapest system that is expected to be good enough to search a band, and of `coarsest` accuracy."""
        effort = Effort(min(self._accuracy_to_search(band), coarsest), first_ring(self.section, band))
        while not (system := self.system(band, effort)):
            effort = effort._replace(accuracy=_RELAXATION * effort.accuracy)
            if effort.accuracy > _LAST_RESORT:
                raise ValueError(
                    "section has too many sharp corners, hollows or bodies, or too thin a rib or gap: "
                    f"it needs over {_MOST_UNKNOWNS} unknowns"
                )
        return system

    def _accuracy_to_search(self, band: Band) -> float:
        region = self.region
        factor, power = _ACCURACY_FOR_GAPS
        for_gaps = factor / max(region.count(band.high), _FEW_MODES) ** power
        extra = 1 if region.perfect else min(max(1, band.high / abs(region.k)), _MOST_EXTRA_BELOW_CUTOFF)
        if not is_convex(self.section):  # there the errors gather at corners, where TM modes feel them twice over
            for_gaps /= min(extra, _MOST_EXTRA_BELOW_CUTOFF / extra)
        narrowest = min([region.radius, *(gap for _, _, gap in region.bodies)])
        return min(self.tolerance, for_gaps) / extra / max(1, _NARROW_GAP * region.radius / narrowest)


def _default_tolerance(section: Section, perfect: bool) -> float:
    """A relative error in k_rho that is quick to reach on this kind of section."""
    if any(corner.angle > CLEARLY_REENTRANT for corner in section.corners):
        return _REENTRANT[perfect]
    if section.corners or any(isinstance(piece, Spline) for piece in section.pieces):
        return _WITH_CORNERS[perfect]
    return _SMOOTH[perfect]


def _check_limits(guide: Waveguide, frequency: float) -> None:
    section = domain_of(guide).section
    perimeter = section.perimeter
    if not _PERIMETERS[0] <= perimeter <= _PERIMETERS[1]:
        raise ValueError(f"section must have a perimeter from 1e-9 to 1e9 m, not {perimeter:.3g} m")
    slenderness = perimeter**2 / section.area
    if slenderness > _MOST_SLENDER:
        raise ValueError(
            "section is too slender or too intricate: its perimeter squared is "
            f"{slenderness:.0f} times its area, above the limit of {_MOST_SLENDER}"
        )
    wavelengths = perimeter * abs(guide.wavenumber(frequency)) / (2 * math.pi)
    if not _WAVELENGTHS[0] <= wavelengths <= _WAVELENGTHS[1]:
        raise ValueError(
            f"frequency of {frequency:g} Hz makes the perimeter {wavelengths:.2g} wavelengths long, outside the "
            "limits of 1e-5 to 1e8; frequency is in Hz and lengths are in metres"
        )

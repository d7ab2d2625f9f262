"""Sampling the resolvent: the fields that random probes drive at trial values of k_rho, the shifts.

The response to a probe b at the shift q solves M(q)·c = b by least squares. It is a sum of all the modes, each
weighted by 1/(k_rho² − q²), so the responses at neighbouring shifts span the modes near them. They are the *snapshot
basis*, which is akin to a block rational Krylov space; see Berljafa, Elsworth and Güttel.

Half of the probes are an E_z on the wall, and half an E_τ. Keeping the two apart makes the response a function of kz²,
so that cutoff is an ordinary point. The random numbers are seeded, and every solve repeats exactly.

How many shifts and probes a band gets is empirical. Chapter: book/beyond/every_mode.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..geometry.planar import inside
from ..geometry.section import Section, boundary_of
from .basis import Basis, axial_wavenumber, six_components, superpose
from .matching import squared
from .region import Band
from .symmetry import Columns
from .system import System

# A window must hold more responses than modes, or its Ritz values are poor. More make larger eigenproblems.
_RESPONSES_PER_MODE = 1.7
_MOST_EXTRA_RESPONSES = 1.7  # times as many in a high strip, whose modes lie farther from the shifts
# A hard wall has more TE modes than TM ones, and only half of the probes drive them. These parts of the
# perimeter, for a soft wall and a hard one, are added to Weyl's density.
_RIM_SOFT, _RIM_HARD = -0.2, 0.5

# More probes at fewer shifts mean fewer factorisations and larger eigenproblems, which pays for large matrices.
_FEWEST_PAIRS, _MOST_PAIRS = 2, 14  # of probes in a set
_ALWAYS_AFFORDABLE_PAIRS = 3
_COLUMNS_PER_PAIR = 36

# Lengths in the plane of k_rho, times the section's radius.
_USUAL_STEP = 0.6  # between shifts
_WIDEST_STEP = 1.3  # wider, a few probes cannot tell apart the modes between two shifts
_LOW_BAND, _WIDEST_STEP_IF_LOW = 11, 1.55  # up to here there are few ray paths to tell apart
_STRIP_PER_ROW = 3.3  # a higher strip needs more shifts in proportion
_LIFT = 0.05  # above the real axis, so that no shift meets a mode of a perfect wall
_CELL = 2.0  # the spacing of the shifts outside the strip
_CELL_MARGIN = 3.0  # by which a window's shifts outside the strip reach beyond its slices

# Counts of shifts, in a strip of one row.
_SLICE = 3.8  # short slices make small eigenproblems, which are much the quickest, but more of them
_MARGIN = 2  # by which a window reaches beyond its slices; Ritz values near its ends are poor
_FEWEST_SHIFTS = 4  # in a band
_SMALL_BAND = 64  # responses; a band with no more is one slice, with margins of one shift

_GOLDEN_RATIO = 0.618034  # its multiples scatter the shifts evenly over the strip's height
_LOW_BIAS = 1.8  # a power that keeps more of them low, for the modes of least loss; more would starve the others

_SPARE_ORDERS = 2  # above k_rho·radius; with more, the basis cannot match its own probes
_SHARP = 0.5  # radians from a straight angle; at a blunter corner a probe does no harm
_SOFT_DAMPING = 3  # of the E_τ that goes with an E_z, on a soft wall, where it would swamp the E_z
# That E_τ has a pole at k_rho = 0, which would hide a TEM mode. With bodies, it is moved to where modes would gain.
_OFF_TEM = 2j

# A basis that misses its probes may miss modes too. The median probe may be missed by this part of its size,
_MOST_MISFIT = 0.15
_FITTED_SHIFTS = 0.75  # at this part of the shifts: next to a mode, no basis can match a probe


class ShiftPlan(NamedTuple):
    """The shifts of a band, the edges of its slices, and the number of probes in each of its one or two `sets`.

    A window lists the indices of some shifts. With two sets, slice i lies inside windows i and i + 1, which take
    turns with the sets. With one, it lies inside window i.
    """

    shifts: np.ndarray
    edges: np.ndarray
    windows: list[np.ndarray]
    probes: int
    sets: int


def make_plan(band: Band, classes: int, columns: int, boost: float, sets: int) -> ShiftPlan:
    """A plan for `classes` matrices of so many `columns`, with `boost` times the usual number of responses."""
    radius = band.region.radius
    rows = np.hypot(1, band.strip * radius / _STRIP_PER_ROW)
    responses = boost * np.minimum(rows, _MOST_EXTRA_RESPONSES) * _responses_per_wavenumber(band) / classes
    # A very high strip has many shifts in any case, and each of them needs fewer probes.
    per_row = responses / np.maximum(1, rows / _MOST_EXTRA_RESPONSES)
    probes = _probes_in_a_set(float(np.interp(band.high, band.sizes, per_row)) / radius, columns, boost)
    if not band.low:  # the line modes, one for each body, may all be degenerate
        probes = max(probes, 2 * math.ceil(boost * (len(band.region.bodies) / classes + 1)))
    widest_step = _WIDEST_STEP_IF_LOW if band.high * radius < _LOW_BAND else _WIDEST_STEP
    density = np.maximum(responses / probes, rows * radius / widest_step)

    # Shifts are placed by how many have been passed since the first of the band's sizes.
    passed = np.append(0, np.cumsum(np.diff(band.sizes) * (density[1:] + density[:-1]) / 2))
    first, last = np.interp([band.low, band.high], band.sizes, passed)
    count = max(math.ceil(last - first), _FEWEST_SHIFTS)
    slices, margin = _slices_and_margin(count, probes, rows[band.sizes <= band.high].max(initial=1), sets)

    index = np.arange(-margin * (sets - 1), count + margin)
    place = first + (last - first) * (index + 0.5) / count
    index, place = index[place > 0], place[place > 0]
    sizes = np.interp(place, passed, band.sizes) + np.maximum(place - passed[-1], 0) / density[-1]
    in_strip, outside = _in_the_strip(band, sizes, index), _outside_the_strip(band)

    cuts = np.linspace(0, count, slices + 1).round().astype(int)
    edges = np.interp(first + (last - first) * cuts / count, passed, band.sizes)
    edges[[0, -1]] = band.low, band.high
    windows = []
    for i in range(slices + sets - 1):
        start, stop = max(i + 1 - sets, 0), min(i + 1, slices)
        near_in_strip = (index >= cuts[start] - margin) & (index < cuts[stop] + margin)
        beyond = np.maximum(edges[start] - abs(outside), abs(outside) - edges[stop])
        windows.append(np.flatnonzero(np.append(near_in_strip, beyond * radius < _CELL_MARGIN)))
    return ShiftPlan(np.append(in_strip, outside), edges, windows, probes, sets)


def _responses_per_wavenumber(band: Band) -> np.ndarray:
    """The responses needed for each unit of abs(k_rho), at the band's sizes."""
    region = band.region
    rim = region.perimeter * (_RIM_SOFT + (_RIM_HARD - _RIM_SOFT) * region.hardness(band.sizes))
    return _RESPONSES_PER_MODE * np.maximum(region.area * band.sizes + rim, 0) / math.pi


def _probes_in_a_set(responses: float, columns: int, boost: float) -> int:
    """An even number of probes, given the `responses` needed for each unit of k_rho·radius."""
    affordable = min(max(_ALWAYS_AFFORDABLE_PAIRS, round(columns / _COLUMNS_PER_PAIR)), _MOST_PAIRS)
    pairs = min(max(responses * _USUAL_STEP / 2, _FEWEST_PAIRS), affordable)
    return 2 * math.ceil(boost * pairs)


def _slices_and_margin(count: int, probes: int, rows: float, sets: int) -> tuple[int, int]:
    if count * probes <= _SMALL_BAND * rows:
        return 1, 1 if rows < 1.5 and probes <= 2 * _FEWEST_PAIRS else round(_MARGIN * rows)
    window = 2 * _SLICE * rows
    return max(1, round(count * sets / window)), round(_MARGIN * rows)


def _in_the_strip(band: Band, sizes: np.ndarray, index: np.ndarray) -> np.ndarray:
    radius = band.region.radius
    heights = np.interp(sizes, band.sizes, band.strip) * ((index + 0.5) * _GOLDEN_RATIO % 1) ** _LOW_BIAS
    return np.sqrt(sizes**2 - heights**2) + 1j * (heights + _LIFT / radius)


def _outside_the_strip(band: Band) -> np.ndarray:
    """Shifts on arcs about the origin, from the strip up and down to the farthest surface waves."""
    cell = _CELL / band.region.radius
    shifts = []
    for size in np.arange(band.sizes[0] + cell / 2, band.sizes[-1], cell):
        nearby = abs(band.sizes - size) < 0.501 * cell  # the first size lies at just half a cell
        strip = band.strip[nearby].min(initial=size)
        for sign, start, farthest in ((1, strip, band.above), (-1, 0, band.below)):
            end = min(farthest[nearby].max(initial=0), size * math.pi / 2 + cell / 2)
            arcs = np.linspace(end, start, max(round((end - start) / cell), 0), endpoint=False)
            shifts += list(size * np.exp(1j * sign * (arcs - _LIFT * cell) / size))
    return np.array(shifts, complex)


class _Probes:
    """`count` probes for each symmetry class, which vary along the wall with wavenumbers up to `detail`."""

    def __init__(self, system: System, section: Section, detail: float, count: int) -> None:
        self._system, self._detail = system, detail
        basis, classes = system.basis, np.arange(len(system.mirrors.classes))
        top = min(basis.order, max(math.ceil(detail * system.radius) + _SPARE_ORDERS, count // 2))
        shapes = _smooth_shapes(system, section, detail, top)

        # Random sums of each class's columns have its symmetry. Only their lower harmonics are kept.
        random = np.random.default_rng(count)
        coefficients = random.standard_normal((len(classes), count, 2 * system.columns.size)).view(complex)
        amplitudes = system.columns.amplitudes(coefficients, classes[:, None])
        right, left = amplitudes[..., basis.order - top : basis.order + top + 1].swapaxes(0, 1)
        self._e_z, self._slope_of_e_z = (right + left)[:, : count // 2] @ shapes[:, None]
        self._e_tau = (right - left)[:, count // 2 :] @ shapes[0]

        # A smooth E_z hardly drives a line mode. So each body also gets an E_z of its own, the same all round it.
        monopoles = (basis.kinds == 2) & (basis.orders == 0)
        voltages = amplitudes[:, :, : count // 2, monopoles].sum(axis=1)
        self._voltage = np.zeros_like(self._e_z)
        for pieces, chain in zip(boundary_of(section).loops[1:], boundary_of(section).polylines[1:], strict=True):
            voltage = voltages[..., inside(chain, basis.origins[monopoles])].sum(axis=-1, keepdims=True)
            self._voltage += math.sqrt(top) * voltage * np.isin(system.wall.piece, pieces)

    def at(self, shifts: np.ndarray) -> np.ndarray:
        """The weighted residuals, shaped (shift and class, probe, equation and point).

        On a hard wall an E_z comes with the E_τ that a TM field would have. Otherwise it would drive the TE modes
        so strongly as to hide the TM ones.
        """
        system, k_rho = self._system, shifts[:, None, None, None]
        softness = abs(system.k * system.z_z)
        square = k_rho**2 + _SOFT_DAMPING * self._detail * softness
        smooth_part = square / (square + bool(system.basis.poles) * _OFF_TEM / system.radius**2)
        tm_ratio = -1j * axial_wavenumber(system.k, k_rho) / square * smooth_part
        classes, each, points = self._e_z.shape
        probes = np.zeros((len(shifts), classes, 2 * each, 2 * points), complex)
        probes[..., :each, :points] = smooth_part * self._e_z + self._voltage
        probes[..., :each, points:] = tm_ratio * self._slope_of_e_z
        probes[..., each:, points:] = self._e_tau
        probes *= system.weights.of_residual
        return probes.reshape(-1, 2 * each, 2 * points)


def _smooth_shapes(system: System, section: Section, detail: float, top: int) -> np.ndarray:
    """Harmonics up to order `top` on the wall, and their slopes along it, shaped (2, order, point)."""
    points, tangent = system.wall.point, system.condition.tangent
    k_rho = detail + 1j / system.radius  # off the real axis, J_n has no zeros
    below, values, above = (part[0] for part in Basis(system.basis.centre, top).waves(np.array([k_rho]), points))
    slopes = k_rho / 2 * (below * tangent - above * tangent.conj())
    values, slopes = np.array([values, slopes]) / abs(values).max(axis=1, keepdims=True)
    for corner in section.corners:  # a probe that reached a corner would drive a singular field
        if abs(corner.angle - math.pi) > _SHARP:
            arm = detail / 2 * (points - corner.point)
            taper = np.tanh(abs(arm))
            slope_of_taper = (1 - taper**2) * detail / 2 * (arm / tangent).real / abs(arm)
            values, slopes = values * taper, slopes * taper + values * slope_of_taper
    return np.array([values, slopes])


@dataclass(frozen=True, eq=False)
class Snapshots:
    """The responses of a band: for the index of a shift, their coefficients, shaped (class, probe, column)."""

    basis: Basis
    columns: Columns
    k: complex
    shifts: np.ndarray
    coefficients: dict[int, np.ndarray]

    def fields(self, index: list[int], points: np.ndarray) -> np.ndarray:
        """The six components of the responses at some shifts, shaped (6, shift, class, probe, point)."""
        k_rho, coefficients = self.shifts[index], np.array([self.coefficients[i] for i in index])
        count, classes, probes, _ = coefficients.shape
        every_class = np.tile(np.arange(classes), (count, 1))
        amplitudes = self.columns.amplitudes(coefficients.reshape(count * classes, probes, -1), every_class)
        g = (axial_wavenumber(self.k, k_rho) + self.k) / k_rho
        values = six_components(superpose(self.basis.waves(k_rho, points), amplitudes), g)
        return values.reshape(6, count, classes, probes, len(points))


@dataclass(frozen=True, eq=False)
class Window:
    """Some responses of one symmetry class, by the indices of their shifts and probes."""

    snapshots: Snapshots
    symmetry: int
    shifts: np.ndarray
    probes: np.ndarray


class ResponseFields(NamedTuple):
    """Responses, scaled to a unit current, and shaped (class or shift, probe, ...)."""

    residual: np.ndarray  # as in `OnWall`
    current: np.ndarray
    missed: np.ndarray  # the part of `residual` that the basis is to blame for, and not the probe
    overlap: np.ndarray  # between the responses at one shift


class Responses:
    """The responses of every symmetry class in one band."""

    def __init__(self, system: System, section: Section, plan: ShiftPlan, detail: float) -> None:
        self._system, self._shifts = system, plan.shifts
        self._probes = _Probes(system, section, detail, plan.probes * plan.sets)
        self._snapshots = Snapshots(system.basis, system.columns, system.k, plan.shifts, {})
        self._fields: dict[int, ResponseFields] = {}
        self._misfits: list[np.ndarray] = []

    def advance(self, needed: np.ndarray) -> None:
        """Have the responses at the shifts with the indices `needed`, and forget those at all others."""
        self._fields = {i: self._fields[i] for i in needed.tolist() if i in self._fields}
        new = np.array([i for i in needed.tolist() if i not in self._fields], int)
        classes = np.tile(np.arange(len(self._system.mirrors.classes)), (len(new), 1))
        for batch, matrices in self._system.matrices(self._shifts[new], classes):
            probes = self._probes.at(self._shifts[new[batch]])
            coefficients, residual, current, overlap = matrices.respond(probes)
            missed = residual - probes
            misfit = np.sort(np.sqrt(squared(missed) / squared(probes)))[:, probes.shape[1] // 2]
            self._misfits.append(misfit.reshape(classes[batch].shape))

            scale = 1 / np.sqrt(squared(current))[..., None]
            arrays = coefficients, residual, current, missed, overlap * scale.mT
            by_shift = [(scale * array).reshape(*classes[batch].shape, *array.shape[1:]) for array in arrays]
            for i, scaled_coefficients, *fields in zip(new[batch].tolist(), *by_shift, strict=True):
                self._snapshots.coefficients[i], self._fields[i] = scaled_coefficients, ResponseFields(*fields)

    def window(self, symmetry: int, shifts: np.ndarray, probes: np.ndarray) -> tuple[Window, ResponseFields]:
        """The responses of one class to some of its probes, at some of the shifts."""
        chosen = ([array[symmetry, probes] for array in self._fields[i]] for i in shifts.tolist())
        residual, current, missed, overlap = map(np.array, zip(*chosen, strict=True))
        return Window(self._snapshots, symmetry, shifts, probes), ResponseFields(
            residual, current, missed, overlap[..., probes]
        )

    @property
    def basis_suffices(self) -> bool:
        """Whether the basis has matched the probes well so far, in every class."""
        misfits = np.sort(np.concatenate(self._misfits), axis=0)
        return bool(misfits[int(_FITTED_SHIFTS * len(misfits))].max() < _MOST_MISFIT)

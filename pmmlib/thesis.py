"""The algorithm of the thesis, as its chapter 4 and section 5.1.1.6 give it.

E_z and H_z are each a sum of 2N + 1 cylindrical harmonics about the centroid of the section. The wall
condition at 2N + 1 points gives a square matrix M(k_rho), and a mode is a zero of det M.

The source reads beside the thesis, in six steps: the fields of one harmonic, the matrix, its determinant,
Muller's method, the null space, and deflation. It uses nothing from the automatic solver.

This is here to be studied. It is exact on a circle and good on gently deformed ones, but it estimates no
error, and on other sections it can return a zero that is no mode. `Waveguide.modes` is the one to rely on.

The chapter that teaches it is book/thesis/04_point_matching.
"""

import cmath
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import jv

from ._util.checks import finite_array, finite_complex, positive, positive_integer, require
from ._util.warnings import warn
from .fields import Fields
from .geometry.section import WallPoints
from .waveguide import Waveguide, domain_of, wall_impedances

_MAX_ORDER = 60  # not far beyond it, the squares of the highest harmonics underflow at the start of a scan
_MAX_COUNT = 200  # bounds the time of a scan, which refines and deflates one zero after another


# Step 1. The fields of one harmonic: (4-1), (4-3), and (4-20) to (4-23).

_NEAR_AXIS = 1e-30  # in metres; stands in for ρ = 0, where J_n/ρ has a limit but cannot be evaluated


class _Problem:
    """A guide at one frequency, with its harmonics and matching points."""

    def __init__(self, guide: Waveguide, frequency: float, order: int, points: WallPoints | None = None) -> None:
        require("guide", guide, Waveguide)
        if guide.bodies:
            raise ValueError("guide has bodies, which harmonics about the centre cannot follow: use Waveguide.modes")
        self.guide = guide
        self.frequency = positive("frequency", frequency)
        self.order = positive_integer("order", order, _MAX_ORDER)
        self.n = np.arange(-self.order, self.order + 1)

        self.points = domain_of(guide).section.wall_points(len(self.n)) if points is None else points
        if not isinstance(self.points, WallPoints) or len(self.points.point) != len(self.n):
            raise ValueError(f"points must be WallPoints, and 2*order + 1 = {len(self.n)} of them")
        self.centre = complex(*guide.section.centroid)
        self.radius = float(abs(self.points.point - self.centre).max())

        self.k = guide.wavenumber(frequency)
        self.eta = guide.wave_impedance(frequency)
        self.impedances = self.impedances_at(self.points)
        # Multiplying the amplitudes by this gives a_e and η·a_h, which share a unit and can be compared.
        self.to_volts = np.repeat([1, self.eta], len(self.n))

    def impedances_at(self, points: WallPoints) -> tuple[np.ndarray, np.ndarray]:
        """Z_z and Z_τ in ohms. On Leontovich's wall both are the thesis's Z."""
        z_z, z_tau = wall_impedances(self.guide, self.frequency, points)
        return self.eta * z_z, self.eta * z_tau


class _Tangential(NamedTuple):
    """The four components in the wall condition, each with a row per point and a column per amplitude.

    With n the normal into the guide, H_s = n_ρ·H_φ − n_φ·H_ρ and E_s = −n_ρ·E_φ + n_φ·E_ρ. These are the
    right sides of (3-9) and (3-10). The columns multiply a_e and then a_h, as in (4-5).
    """

    e_z: np.ndarray
    h_z: np.ndarray
    e_s: np.ndarray
    h_s: np.ndarray


def _axial_wavenumber(k: complex, k_rho: complex) -> complex:
    """k_z from (2-9), with the sign of a wave that travels or dies away towards +z."""
    k_z = cmath.sqrt((k - k_rho) * (k + k_rho))
    return -k_z if k_z.real < k_z.imag else k_z


def _bessel(order: int, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """J_n(x) and J′_n(x) for a column of `x`, with n from −`order` to `order` along each row."""
    n = np.arange(-order - 1, order + 2)
    sign = (-1.0) ** np.minimum(n, 0)  # J_−n = (−1)ⁿ·J_n
    values = sign * jv(np.arange(order + 2), x)[:, abs(n)]
    return values[:, 1:-1], (values[:, :-2] - values[:, 2:]) / 2  # J′_n = (J_n−1 − J_n+1)/2


def _harmonics(problem: _Problem, k_rho: complex, point: np.ndarray, normal: np.ndarray | complex) -> _Tangential:
    """The fields of every harmonic at each `point`, where the thesis's n is `normal`. Both are x + jy."""
    position = point - problem.centre
    rho = np.maximum(abs(position), _NEAR_AXIS)[:, None]
    phi = np.angle(position)[:, None]
    polar_normal = np.reshape(normal, (-1, 1)) * np.exp(-1j * phi)
    n_rho, n_phi = polar_normal.real, polar_normal.imag

    n = problem.n
    k_z = _axial_wavenumber(problem.k, k_rho)
    y = 1j * problem.k / problem.eta  # the admittivity, jωε
    z = 1j * problem.k * problem.eta  # the impedivity, jωμ
    bessel, slope = _bessel(problem.order, k_rho * rho)
    turn = np.exp(1j * n * phi)
    J = bessel * turn  # J_n(k_ρ·ρ)·exp(jnφ)
    dJ = slope * turn  # J′_n(k_ρ·ρ)·exp(jnφ)

    # The four Δ, term for term as the thesis prints them.
    tm_h = -n_rho * (y / k_rho**2) * (k_rho * dJ) - n_phi * (y / k_rho**2) / rho * (1j * n * J)  # (4-20)
    te_h = n_rho / k_rho**2 / rho * (n * k_z * J) - n_phi / k_rho**2 * (-1j * k_z * k_rho * dJ)  # (4-21)
    tm_e = -n_rho / k_rho**2 / rho * (n * k_z * J) + n_phi / k_rho**2 * (-1j * k_z * k_rho * dJ)  # (4-22)
    te_e = -n_rho * (z / k_rho**2) * (k_rho * dJ) - n_phi * (z / k_rho**2) / rho * (1j * n * J)  # (4-23)

    zero = np.zeros_like(J)
    return _Tangential(
        e_z=np.hstack([J, zero]),  # (4-1)
        h_z=np.hstack([zero, J]),  # (4-3)
        e_s=np.hstack([tm_e, te_e]),
        h_s=np.hstack([tm_h, te_h]),
    )


def _on_wall(problem: _Problem, k_rho: complex, points: WallPoints) -> _Tangential:
    """The harmonics at points of the wall. A section's normal points out of it, and the thesis's into it."""
    return _harmonics(problem, k_rho, points.point, -points.normal)


# Step 2. The matrix: (4-7) to (4-11).


def _matrix(fields: _Tangential, z_z: np.ndarray, z_tau: np.ndarray) -> np.ndarray:
    """The two rows (4-8) of each point, stacked into (4-11)."""
    rows = np.empty((2 * len(fields.e_z), fields.e_z.shape[1]), complex)
    rows[0::2] = fields.e_z - z_z[:, None] * fields.h_s  # (3-9)
    rows[1::2] = z_tau[:, None] * fields.h_z - fields.e_s  # (3-10)
    return rows


def matching_matrix(guide: Waveguide, frequency: float, k_rho: complex, order: int = 8) -> np.ndarray:
    """The matrix M of equation (4-11), in SI units.

    Each point of `guide.section.wall_points(2 * order + 1)` gives the two rows of (4-8). The columns
    multiply a_e for n = −`order` to `order`, and then a_h.
    """
    problem = _Problem(guide, frequency, order)
    fields = _on_wall(problem, _one_wavenumber("k_rho", k_rho), problem.points)
    return _matrix(fields, *problem.impedances)


# Step 3. The determinant.


def _scaled_matrix(problem: _Problem, k_rho: complex) -> tuple[np.ndarray, np.ndarray]:
    """M with each column divided by the size of its field on the wall, and those sizes.

    Harmonics of high order are tiny. Unscaled, they would make M look singular at every k_rho.
    """
    fields = _on_wall(problem, k_rho, problem.points)
    axial = abs(fields.e_z) ** 2 + abs(problem.eta * fields.h_z) ** 2
    transverse = abs(fields.e_s) ** 2 + abs(problem.eta * fields.h_s) ** 2
    # Transverse fields are k/k_rho times the axial ones, and would hide them.
    size = np.sqrt((axial + abs(k_rho / problem.k) ** 2 * transverse).sum(axis=0))
    return _matrix(fields, *problem.impedances) / size, size


class _LogDeterminant(NamedTuple):
    """ln det M in two parts, whose sum is analytic in k_rho. The determinant itself would underflow."""

    scaled: complex  # of the scaled matrix
    scale: float  # of the product of the sizes of the columns


def _log_determinant(problem: _Problem, k_rho: complex) -> _LogDeterminant:
    # An exact zero gives −inf. Underflow of a whole column, next to k_rho = 0, gives NaN.
    with np.errstate(all="ignore"):
        matrix, size = _scaled_matrix(problem, np.complex128(k_rho))
        phase, log_modulus = np.linalg.slogdet(matrix)
        return _LogDeterminant(complex(log_modulus, np.angle(phase)), float(np.log(size).sum()))


def _depth(problem: _Problem, k_rho: np.ndarray) -> np.ndarray:
    """ln |det M| of the scaled matrix at each `k_rho`."""
    return np.array([_log_determinant(problem, value).scaled.real for value in k_rho])


def log_determinant(guide: Waveguide, frequency: float, k_rho: ArrayLike, order: int = 8) -> np.ndarray:
    """log₁₀ of the modulus of det M at every `k_rho`, with M scaled.

    Each column is divided by the size of its field on the wall. That moves no zero, and keeps det M from
    spanning hundreds of decades.
    """
    values = _wavenumbers("k_rho", k_rho)
    return _depth(_Problem(guide, frequency, order), values).reshape(np.shape(k_rho)) / np.log(10)


# Step 4. Muller's method. The thesis names no root finder; this one needs no derivative.

_FIRST_POINTS = (-1 + 0.1j, 1 + 0.1j, 0.3j)  # round the guess, and off the real axis, where a known zero may lie
_LONGEST_STEP = 0.1  # as a share of the reach; longer steps jump over the nearest zero
_CONVERGED = 1e-14  # a relative step this small is rounding error
_STALLED = 1e-11  # a step below this that has stopped shrinking is the noise of det M
_PATIENCE = 30  # iterations; a zero of a well-conditioned M is found in fewer
_STALLED_LATE = 1e-6  # what is accepted after that, as an ill-conditioned M never gets below _STALLED
_MAX_ITERATIONS = 150  # enough for a triple zero, on which the method converges only linearly


def _parabola_step(z: Sequence[complex], log_f: Sequence[complex]) -> complex | None:
    """The step from z[2] to the nearer zero of the parabola through three values of f, if it has one."""
    largest = max(value.real for value in log_f)
    f0, f1, f2 = (cmath.exp(value - largest) for value in log_f)
    earlier_slope = (f1 - f0) / (z[1] - z[0])
    later_slope = (f2 - f1) / (z[2] - z[1])
    bend = (later_slope - earlier_slope) / (z[2] - z[0])
    slope = later_slope + bend * (z[2] - z[1])
    radical = cmath.sqrt(slope**2 - 4 * bend * f2)
    denominator = max(slope + radical, slope - radical, key=abs)
    if denominator == 0 or not cmath.isfinite(denominator):
        return None
    return -2 * f2 / denominator


def _has_converged(relative_step: float, previous_step: float, iteration: int) -> bool:
    noise = _STALLED if iteration < _PATIENCE else _STALLED_LATE
    return relative_step < _CONVERGED or previous_step <= relative_step < noise


def _muller(log_f: Callable[[complex], complex], guess: complex, spread: float, reach: float) -> complex | None:
    """A zero of f within `reach` of `guess`, or None. The first three points lie about `spread` apart."""
    z = [guess + spread * offset for offset in _FIRST_POINTS]
    values = [log_f(point) for point in z]
    previous_step = np.inf
    for iteration in range(_MAX_ITERATIONS):
        if values[2].real == -np.inf:
            return z[2]
        step = _parabola_step(z, values)
        if step is None:
            return None
        step /= max(1, abs(step) / (_LONGEST_STEP * reach))
        new, relative_step = z[2] + step, abs(step / z[2])
        if _has_converged(relative_step, previous_step, iteration):
            return new
        if abs(new - guess) > reach:
            return None
        z = [z[1], z[2], new]
        values = [values[1], values[2], log_f(new)]
        previous_step = relative_step
    return None


# Step 5. The null space, which holds the amplitudes (4-5) of a mode.

_SINGULAR = 1e-7  # at a true zero the least singular value is below this share of the greatest
_ROUNDING = 1e-13  # singular values below this share cannot be told apart, and span one null space
_STRONG = 0.1  # a probe weaker than this share of the strongest may be on a nodal line, and fixes no phase
_BLOCK = 2048  # points whose fields are summed at once; their harmonics then take under 100 MB at any order


@dataclass(frozen=True, eq=False)
class Root:
    """A zero of det M, with a vector of the null space there.

    Attributes:
        k_rho: The radial wavenumber in 1/m.
        kz: The axial wavenumber in 1/m.
        n: The orders −N to N.
        a_e: The amplitude of each order in E_z, in V/m: equation (4-1).
        a_h: That in H_z, in A/m: equation (4-3). Together, a_e and η·a_h have a norm of 1 V/m.
    """

    k_rho: complex
    kz: complex
    n: np.ndarray = field(repr=False)
    a_e: np.ndarray = field(repr=False)
    a_h: np.ndarray = field(repr=False)
    _problem: _Problem = field(repr=False)

    @property
    def _amplitudes(self) -> np.ndarray:
        return np.append(self.a_e, self.a_h)

    def fields(self, x: ArrayLike, y: ArrayLike) -> Fields:
        """The six components at the points (x, y) in metres; NaN outside the section."""
        x, y = np.broadcast_arrays(finite_array("x", x), finite_array("y", y))
        inside = np.flatnonzero(self._problem.guide.section.contains(x, y))

        def components(point: np.ndarray, normal: complex) -> list[np.ndarray]:
            return [part @ self._amplitudes for part in _harmonics(self._problem, self.k_rho, point, normal)]

        result = np.full((6, x.size), complex(np.nan, np.nan))
        for start in range(0, len(inside), _BLOCK):
            block = inside[start : start + _BLOCK]
            point = x.flat[block] + 1j * y.flat[block]
            # E_s and H_s are the components across the normal, so two normals give all four transverse ones.
            ez, hz, ex, minus_hx = components(point, 1j)
            _, _, minus_ey, hy = components(point, 1)
            result[:, block] = ex, -minus_ey, ez, -minus_hx, hy, hz
        return Fields(*result.reshape(6, *x.shape))

    def mismatch(self, count: int = 400) -> np.ndarray:
        """How far the wall condition fails at `count` points equally spaced round the wall.

        It is relative to the greatest tangential field, E or ηH, and zero at the matching points. It
        measures the error of the field on the wall, and that of k_rho may be far smaller.
        """
        problem = self._problem
        points = domain_of(problem.guide).section.wall_points(positive_integer("count", count))
        harmonics = _on_wall(problem, self.k_rho, points)
        residual = _matrix(harmonics, *problem.impedances_at(points)) @ self._amplitudes
        e_z, h_z, e_s, h_s = (part @ self._amplitudes for part in harmonics)
        strength = np.linalg.norm([e_z, e_s, problem.eta * h_z, problem.eta * h_s], axis=0)
        return np.linalg.norm(residual.reshape(-1, 2), axis=1) / strength.max()


def _null_space(problem: _Problem, k_rho: complex, twins: Sequence[Root]) -> np.ndarray | None:
    """Columns (a_e, η·a_h) that span the null space of M, less the `twins` already found at this zero."""
    matrix, size = _scaled_matrix(problem, k_rho)
    _, singular, right = np.linalg.svd(matrix)
    needed = len(twins) + 1
    if singular[-needed] > _SINGULAR * singular[0]:
        return None
    dimension = max(needed, int(np.sum(singular < _ROUNDING * singular[0])))
    vectors = right[-dimension:].conj() / size * problem.to_volts
    space, _ = np.linalg.qr(vectors.T)
    for twin in twins:
        taken = twin._amplitudes * problem.to_volts
        space -= np.outer(taken, taken.conj() @ space)
    return space


def _choose_amplitudes(problem: _Problem, k_rho: complex, space: np.ndarray) -> np.ndarray:
    """One vector (a_e, a_h) of a null `space`, the same on every machine.

    The SVD leaves the phase open, and for a degenerate mode the orientation too. So we probe E_z and ηH_z
    at each matching point in turn, and take the field that is greatest, and real, at the first strong probe.
    """
    fields = _on_wall(problem, k_rho, problem.points)
    # With amplitudes in volts, the rows of h_z give ηH_z.
    probes = np.stack([fields.e_z, fields.h_z], axis=1).reshape(-1, len(space)) @ space
    strength = np.linalg.norm(probes, axis=1)
    first_strong = np.argmax(strength >= _STRONG * strength.max())
    vector = space @ probes[first_strong].conj()
    return vector / np.linalg.norm(vector) / problem.to_volts


# Step 6. Deflation, section 5.1.1.6, and the search. Wavenumbers here are in units of 1/radius.

_SPREAD = 1e-4  # of Muller's first points: far above rounding error, and far below the gap between modes
_REACH = 2.0  # how far a search may stray from its guess: more than the gap between the lowest modes
_TWIN_REACH = 0.1  # the same, when looking beside a zero for its twin; a wider search only wastes time
_FALSE_ZERO = 1e-3  # det M also vanishes at k_rho = 0, which is no mode
_SAME_ZERO = 1e-9  # relative distance within which two zeros share a null space
_GROWTH_STEP = 0.05  # in ln k_rho, to measure how det M grows; any small step will do
_TINY = 1e-300  # keeps the logarithm finite exactly on a pole
_BESIDE = 1.03 + 0.03j  # times a zero: a place near it that is no zero; any such place will do
_NOISE = 1e-15  # a least singular value below this share of the greatest is rounding error alone

_SCAN_START = 0.5  # below the lowest mode of a metal guide, which is above 1.5 on a convex section
_SCAN_STEP = 0.03  # a coarser scan merges the dips of neighbouring modes
_SCAN_MARGIN = 1.3  # the scan ends this factor beyond Weyl's estimate, which is rough for a few modes
_SPARE_MODES = 4  # and that estimate is made for this many more modes than were asked for
_DIP_SHIFT = 0.95  # a zero's modulus may be as low as this share of the place of its dip
_SPARE_ZEROS = 20  # where det M is rounding noise it has zeros everywhere: stop this far past twice the count
_SORTING_DIGITS = 9  # twins agree to these decimals, and so stay in the order in which they were found


def _deflated(problem: _Problem, found: Sequence[Root], guess: complex) -> Callable[[complex], complex]:
    """The logarithm of det M, divided by k_rho − k for the k of every root already `found`.

    With its columns, det M grows as a high power of k_rho. We divide by that power too, as measured at the
    `guess`. That moves no zero, and lets Muller's method find one from further away.
    """
    poles = np.array([root.k_rho for root in found], complex)
    below = _log_determinant(problem, guess * np.exp(-_GROWTH_STEP)).scale
    above = _log_determinant(problem, guess * np.exp(_GROWTH_STEP)).scale
    power = (above - below) / (2 * _GROWTH_STEP)

    def log_f(k_rho: complex) -> complex:
        scaled, scale = _log_determinant(problem, k_rho)
        deflation = complex(np.log(k_rho - poles + _TINY).sum())
        return scaled + scale - deflation - power * cmath.log(k_rho)

    return log_f


def _refine(problem: _Problem, guess: complex, found: Sequence[Root], reach: float = _REACH) -> Root | None:
    """The zero of the deflated determinant that `guess` leads to, with its amplitudes, or None."""
    guess = complex(guess)
    k_rho = _muller(_deflated(problem, found, guess), guess, _SPREAD / problem.radius, reach / problem.radius)
    if k_rho is None or k_rho.real * problem.radius < _FALSE_ZERO:
        return None
    twins = [root for root in found if abs(root.k_rho - k_rho) < _SAME_ZERO * abs(k_rho)]
    space = _null_space(problem, k_rho, twins)
    if space is None:
        return None
    a_e, a_h = np.split(_choose_amplitudes(problem, k_rho, space), 2)
    return Root(k_rho, _axial_wavenumber(problem.k, k_rho), problem.n.copy(), a_e, a_h, problem)


def _warn_of_noise(problem: _Problem, roots: Sequence[Root]) -> None:
    """Warn if M is singular beside a root as well as on it, as then its zeros may come from rounding."""
    if any(np.linalg.cond(_scaled_matrix(problem, _BESIDE * root.k_rho)[0]) > 1 / _NOISE for root in roots):
        warn(
            f"order {problem.order} is too high for this section: M is singular to rounding even away from its "
            "zeros, so a root may be false or missed. Lower the order, or use Waveguide.modes"
        )


def find_root(
    guide: Waveguide,
    frequency: float,
    guess: complex,
    order: int = 8,
    *,
    deflate: Iterable[Root] = (),
    points: WallPoints | None = None,
) -> Root:
    """The zero of det M that Muller's method reaches from a `guess` of k_rho in 1/m.

    Args:
        guide: Any waveguide.
        frequency: In Hz.
        guess: Where to start.
        order: N, the highest order of harmonic, up to 60. If it is so high that det M is rounding error,
            an `AccuracyWarning` says so.
        deflate: Roots already found. A pole is put on each, so that only a multiple zero is found again,
            and then with amplitudes orthogonal to the earlier ones.
        points: The 2N + 1 matching points, if they are not to be equally spaced in arc length.

    Raises:
        ValueError: If the guess leads to no zero.
    """
    problem = _Problem(guide, frequency, order, points)
    found = list(deflate) if isinstance(deflate, Iterable) else [deflate]
    if not all(isinstance(root, Root) and len(root.n) == len(problem.n) for root in found):
        raise ValueError(f"deflate must hold roots that were found with the same order, {order}")
    root = _refine(problem, _one_wavenumber("guess", guess), found)
    if root is None:
        raise ValueError(f"guess {guess:.6g} leads to no zero of det M with order {order}")
    _warn_of_noise(problem, [root])
    return root


def _scan_grid(problem: _Problem, count: int) -> np.ndarray:
    """Real values of k_rho that reach past the first `count` modes."""
    # Weyl's law: a section of area A has about A·k_rho²/2π modes below k_rho.
    top = _SCAN_MARGIN * np.sqrt(2 * np.pi * (count + _SPARE_MODES) / problem.guide.section.area)
    return np.arange(_SCAN_START, top * problem.radius, _SCAN_STEP) / problem.radius


def _first_dip(grid: np.ndarray, depth: np.ndarray, untried: np.ndarray) -> tuple[int, complex] | None:
    """The index of the lowest dip of ln |det M| that is still `untried`, and a guess of the zero behind it.

    On a slope a dip need not be a minimum, so we take the places where the curve bends most. A zero that
    lies y off the axis bends it by 1/y². The guess lies halfway from the axis to there.
    """
    bend = np.gradient(np.gradient(depth, grid), grid)
    for i in range(1, len(grid) - 1):
        if untried[i] and bend[i] > max(bend[i - 1], bend[i + 1], 0):
            return i, complex(grid[i], 0.5 / np.sqrt(bend[i]))
    return None


def _zeros_at_dip(problem: _Problem, guess: complex, found: Sequence[Root]) -> list[Root]:
    """The zero that `guess` leads to, and the twin that deflation uncovers beside it, as far as they exist."""
    first = _refine(problem, guess, found)
    if first is None:
        return []
    twin = _refine(problem, first.k_rho, [*found, first], _TWIN_REACH)
    return [first] if twin is None else [first, twin]


def find_roots(guide: Waveguide, frequency: float, count: int, order: int = 8) -> list[Root]:
    """The first `count` zeros of det M that a scan of the real k_rho axis leads to, by rising modulus.

    Each dip of the determinant is refined, deflated and searched again, which finds the second of a
    degenerate pair. A zero far from the real axis makes no dip, and may be missed. If the `order` is so high
    that det M is rounding error, an `AccuracyWarning` says so.

    Raises:
        ValueError: If fewer are found.
    """
    problem = _Problem(guide, frequency, order)
    count = positive_integer("count", count, _MAX_COUNT)
    grid = _scan_grid(problem, count)
    depth = _depth(problem, grid)
    untried = np.ones(len(grid), bool)
    roots: list[Root] = []
    while len(roots) < 2 * count + _SPARE_ZEROS:
        dip = _first_dip(grid, depth, untried)
        if dip is None:
            break
        index, guess = dip
        if len(roots) >= count and _DIP_SHIFT * grid[index] > abs(roots[count - 1].k_rho):
            break
        new = _zeros_at_dip(problem, guess, roots)
        if not new:
            untried[index] = False
        for root in new:
            depth -= np.log(abs(grid - root.k_rho))  # deflate the scan too, which fills this dip
        roots = sorted([*roots, *new], key=lambda root: round(abs(root.k_rho) * problem.radius, _SORTING_DIGITS))
    if len(roots) < count:
        raise ValueError(f"count is {count}, but the scan found {len(roots)} zeros of det M with order {order}")
    _warn_of_noise(problem, roots[:count])
    return roots[:count]


# Checks of arguments.


def _wavenumbers(name: str, values: ArrayLike) -> np.ndarray:
    array = np.ravel(values)
    if not (array.size > 0 and array.dtype.kind in "iufc" and np.isfinite(array).all() and array.all()):
        raise ValueError(f"{name} must be finite and other than zero, not {values!r}")
    return array.astype(complex)


def _one_wavenumber(name: str, value: complex) -> complex:
    return complex(_wavenumbers(name, finite_complex(name, value))[0])

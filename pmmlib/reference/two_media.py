"""Modes of a smooth hole in an unbounded medium, with the true wall or with an impedance condition of higher order.

Outside the hole, u = E_z and u = H_z obey Helmholtz's equation with the wavenumber q = √(k²εμ − kz²). On the wall,
the slope of u along the outward normal follows from its values: ∂u/∂ν = Λu. This Λ is the Dirichlet-to-Neumann map.
With κ the curvature and s the distance along the wall,

    Λ ≈ −jq − κ/2 − j(∂²/∂s² + κ²/4)/2q,

whose first one, two and three terms are the conditions of order 0, 1 and 2. The exact Λ comes from line sources just
inside the wall, and the field in the hole from line sources just outside it. That is the method of fundamental
solutions (Barnett and Betcke, 2007). E_τ and H_τ are continuous, which gives two equations at each point. A mode is
a pole of their solution as a function of k_rho², and contour integrals find it (Beyn, 2010).

Chapter: book/beyond/true_wall.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from .._util.checks import finite_complex, positive, require
from .._util.warnings import warn
from ..geometry.section import Section, WallPoints, boundary_of
from ..materials import Material, wavenumber
from ..walls.layers import Pair, decaying_root, medium_of

# Sources that lie d steps from the wall leave a ripple of exp(−2π·d) on it, and amplify rounding by exp(π·d).
_LEAST_DEPTH, _FULL_DEPTH = 3, 5
_DEEPEST = 0.6  # share of the wall's radius of curvature that the depth may reach
_POINTS_PER_WAVELENGTH, _SOURCES_PER_WAVELENGTH = 4, 2  # added for the waves in the hole, and in the medium
_MOST_POINTS = 700  # on the wall; a solve then takes 10 to 20 s
_MOST_WAVELENGTHS = 600  # round the wall, in the true medium; likewise
_REFINEMENT = 1.3  # from one number of points to the next
_TOLERANCE = 1e-6  # change of kz in one refinement, over the attenuation, at which it has converged
_ROUNDING = 1e-11  # change of k_rho², in mean gaps between modes, that is rounding error
_SPARE_ORDERS = 8  # Fourier orders that drive the wall, beyond those which a mode of this k_rho can have
_LEAST_Q_SQUARED = 6  # in mean gaps; any nearer, the branch point at q = 0 would spoil the search
_PROBE_POINTS = 1024  # at which the wall's shape is examined


class _Contour(NamedTuple):
    """A circle in the plane of k_rho²."""

    radius: float  # in mean gaps between modes
    nodes: int
    faintest: float  # a residue below this share of the response is taken for error


_SEARCH = _Contour(radius=4, nodes=24, faintest=1e-5)
_POLISH = _Contour(radius=0.01, nodes=6, faintest=1e-7)


def two_media_kz(
    section: Section, material: Material, frequency: float, guess: complex, order: int | None = None
) -> complex:
    """The kz in 1/m that lies nearest to `guess`, for an empty hole of a smooth `section` in `material`.

    The points on the wall are increased until kz changes by less than a millionth of the attenuation, or by no more
    than rounding. If 700 points are too few for that, an `AccuracyWarning` gives the change that is left.

    Args:
        section: One smooth curve, such as a `Circle`, an `Ellipse` or a `Polar`. An ellipse may be up to about ten
            times as wide as it is high.
        material: Outside the hole, without end.
        frequency: In Hz.
        guess: A kz in 1/m, such as `Waveguide.modes` gives with an impedance wall. The search reaches about four
            modes to either side of it.
        order: None for the true medium. Or 0, 1 or 2 for the impedance condition of that order. The true medium is
            limited to a wall of 600 of its own wavelengths round, which excludes metals. A condition is solved
            as it stands, with no warning of its own error, which is about κ/q to the power `order` + 1.

    Raises:
        ValueError: For corners or too sharp a bend, a medium that cannot be resolved, or a guess near no mode.
    """
    hole = _checked(section, material, frequency, order)
    guess = finite_complex("guess", guess)
    if guess.imag > guess.real:
        raise ValueError(f"guess {guess:.6g} is of a wave that goes backwards, or grows fast: give Im kz <= Re kz")
    if abs(guess) > hole.k + _MOST_POINTS / section.perimeter:
        raise ValueError(f"guess {guess:.6g} leads to no mode, as k is only {hole.k:.6g}: give a kz in 1/m")

    count = _first_count(hole, hole.k**2 - guess**2)
    root = _nearest_root(hole, count, guess)
    while True:
        count, before = _finer(count), root
        polished = _polished(hole, count, before, guess)
        if polished is None:
            raise ValueError(f"guess {guess:.6g} leads to a root that vanishes on more points, and so is no mode")
        root, kz = polished, hole.kz(polished)
        change = abs(kz - hole.kz(before))
        if change <= _TOLERANCE * abs(kz.imag) or abs(root - before) < _ROUNDING * hole.gap:
            return kz
        if _finer(count) > _MOST_POINTS:
            warn(f"two_media_kz has not converged on {count} points: kz = {kz:.6g} last changed by {change:.1e} 1/m")
            return kz


@dataclass(frozen=True)
class _Hole:
    section: Section
    k: float
    eps: complex
    mu: float
    order: int | None

    @property
    def gap(self) -> float:
        """The mean gap in k_rho² between modes, by Weyl's law."""
        return 2 * math.pi / self.section.area

    def kz(self, square: complex) -> complex:
        """Of the wave with k_rho² = `square` that travels or dies away towards +z."""
        return complex(decaying_root(self.k**2 - square))

    def q_squared(self, square: complex) -> complex:
        return self.k**2 * (self.eps * self.mu - 1) + square

    def wall(self, count: int) -> WallPoints:
        """`count` points at equal steps of the curve's own parameter, which crowds them at an ellipse's tips."""
        return boundary_of(self.section).points([(0, np.arange(count) / count, np.full(count, 1 / count))])


def _sources(wall: WallPoints, side: int) -> np.ndarray:
    """A source for each point: outside the wall for `side` = +1, and inside it for −1. A point's weight is its step."""
    depth = min(_FULL_DEPTH, _DEEPEST / abs(wall.weight * wall.curvature).max())
    return wall.point + side * depth * wall.weight * wall.normal


def _checked(section: Section, material: Material, frequency: float, order: int | None) -> _Hole:
    require("section", section, Section, "a Section, such as Ellipse(2, 3)")
    if section.corners:
        corner = section.corners[0].point
        raise ValueError(
            f"section must be one smooth curve, but has {len(section.corners)} corners or joints, "
            f"the first at ({corner.real:.3g}, {corner.imag:.3g}): use Waveguide.modes"
        )
    if order is not None and (type(order) is bool or not isinstance(order, int | np.integer) or order not in range(3)):
        raise ValueError(f"order must be 0, 1, 2, or None for the true medium, not {order!r}")
    frequency = positive("frequency", frequency)
    eps, mu = medium_of(material, frequency)
    material.check(frequency)
    return _Hole(section, wavenumber(frequency), eps, mu, order)


def _first_count(hole: _Hole, square: complex) -> int:
    """The fewest points that can show the wall and the mode. What needs too many is refused here, before any work."""
    wall = hole.wall(_PROBE_POINTS)
    count = round(_PROBE_POINTS * _LEAST_DEPTH * abs(wall.weight * wall.curvature).max() / _DEEPEST)
    while count <= _MOST_POINTS and not _sources_keep_their_sides(hole, count):
        count = _finer(count)
    if _finer(count) > _MOST_POINTS:
        raise ValueError(f"section bends too sharply, or is too narrow, for {_MOST_POINTS} points on its wall")
    count = 2 * round((count + _POINTS_PER_WAVELENGTH * _wavelengths(wall, square)) / 2) + 1
    if _finer(count) > _MOST_POINTS:
        raise ValueError(f"guess leads to no mode that {_MOST_POINTS} points can show: give a kz nearer to k")

    q_squared = hole.q_squared(square)
    if hole.eps * hole.mu == 1 or abs(q_squared) < _LEAST_Q_SQUARED * hole.gap:
        raise ValueError(
            "material differs too little from free space to guide a wave in so small a section: "
            f"its wall is only {_wavelengths(wall, q_squared):.1f} wavelengths round, across the medium"
        )
    if hole.order is None and _wavelengths(wall, q_squared) > _MOST_WAVELENGTHS:
        raise ValueError(
            f"material cannot be resolved, as the wall is {_wavelengths(wall, q_squared):.0f} of its wavelengths "
            "round: use order=2, which is very accurate on such a wall"
        )
    return count


def _finer(count: int) -> int:
    """The next number of points. It is odd, so that they hold the Fourier orders from −N to N."""
    return 2 * round(_REFINEMENT * count / 2) + 1


def _wavelengths(wall: WallPoints, square: complex) -> float:
    """How many waves of this squared wavenumber would fit round the wall, if all its steps were as its longest."""
    return math.sqrt(abs(square)) * len(wall.weight) * wall.weight.max() / (2 * math.pi)


def _sources_keep_their_sides(hole: _Hole, count: int) -> bool:
    """False if a source crosses the wall, as it may at a narrow neck."""
    sources = np.array([_sources(hole.wall(count), side) for side in (-1, +1)])
    inner, outer = hole.section.contains(sources.real, sources.imag)
    return bool(inner.all() and not outer.any())


def _line_sources(hankel: np.ufunc, q: complex, sources: np.ndarray, wall: WallPoints) -> Pair:
    """The wave H₀(q·r) of each source at each point of the wall, and its slope along the normal."""
    offset = wall.point[:, None] - sources
    r = abs(offset)
    cosine = (offset / wall.normal[:, None]).real / r
    return hankel(0, q * r), -q * hankel(1, q * r) * cosine


def _fourier(count: int, highest: int) -> np.ndarray:
    """The waves exp(2πj·n·t) at `count` equal steps of t, with a column for each n from −`highest` to `highest`."""
    return np.exp(2j * np.pi * np.outer(np.arange(count) / count, np.arange(-highest, highest + 1)))


def _along(wall: WallPoints) -> np.ndarray:
    """The matrix that differentiates along the wall, through the Fourier series of the values at its points."""
    count = len(wall.point)
    waves, orders = _fourier(count, count // 2), np.arange(count) - count // 2
    return (waves * 2j * np.pi * orders) @ waves.conj().T / (count**2 * wall.weight[:, None])


def _dirichlet_to_neumann(hole: _Hole, wall: WallPoints, q: complex) -> np.ndarray:
    """Λ as a matrix, from the values of a field at the points of the wall to its slopes in the medium."""
    count = len(wall.point)
    if hole.order is not None:
        along, curvature = _along(wall), np.diag(wall.curvature)
        terms = -1j * q * np.eye(count), -curvature / 2, -1j * (along @ along + curvature**2 / 4) / (2 * q)
        return np.sum(terms[: hole.order + 1], axis=0)
    # The medium's short waves need more sources than the field on the wall needs points, so it is interpolated.
    fine = hole.wall(count + round(_SOURCES_PER_WAVELENGTH * _wavelengths(wall, q**2)))
    interpolation = _fourier(len(fine.point), count // 2) @ _fourier(count, count // 2).conj().T / count
    values = special.hankel2(0, q * abs(fine.point[:, None] - _sources(fine, -1)))
    _, slopes = _line_sources(special.hankel2, q, _sources(fine, -1), wall)
    return slopes @ np.linalg.solve(values, interpolation)


def _response(hole: _Hole, count: int, centre: complex, radius: float) -> Callable[[complex], np.ndarray]:
    """The fields that smooth currents on the wall drive, as a function of k_rho² within `radius` of `centre`."""
    wall = hole.wall(count)
    along, eps, mu = _along(wall), hole.eps, hole.mu
    waves = _fourier(count, math.ceil(_wavelengths(wall, centre)) + _SPARE_ORDERS)
    currents = np.kron(np.eye(2), waves)

    # Λ is dear, and nearly linear in q. So it is found at two values of q, and interpolated.
    q_centre = complex(decaying_root(hole.q_squared(centre)))
    q_step = radius / (2 * q_centre)
    below, above = (_dirichlet_to_neumann(hole, wall, q_centre + sign * q_step) for sign in (-1, 1))

    # Each row is divided by the size of its terms, and slopes are multiplied by a typical length of the mode.
    # Otherwise the TE or the TM modes of a good conductor would have residues too faint to be seen.
    length = 1 / math.sqrt(abs(centre) + hole.gap)
    weights = 1 / np.repeat([1 + abs(constant / (q_centre * length)) for constant in (mu, eps)], count)[:, None]

    def respond(square: complex) -> np.ndarray:
        q = q_centre * cmath.sqrt(hole.q_squared(square) / q_centre**2)
        outside = (above + below) / 2 + (above - below) * (q - q_centre) / (2 * q_step)
        k_rho = cmath.sqrt(-1j * square) * cmath.sqrt(1j)  # its branch cut lies where waves grow, away from the modes
        value, slope = _line_sources(special.hankel1, k_rho, _sources(wall, +1), wall)
        # The unknowns are E_z and η·H_z·k/kz, so that only kz² appears, which has no branch point at cutoff.
        mixing, beyond = along @ value * (1 - square / q**2), outside @ value * square / q**2
        e_tau = [mixing, mu * beyond - slope]
        h_tau = [slope - eps * beyond, mixing * (1 - square / hole.k**2)]
        amplitudes = np.linalg.solve(weights * np.block([e_tau, h_tau]), square * currents)
        fields = waves.conj().T @ np.array([value, length * slope])
        return np.vstack([field @ part for field in fields for part in np.split(amplitudes, 2)])

    return respond


def _poles(hole: _Hole, count: int, centre: complex, contour: _Contour) -> list[complex]:
    """The values of k_rho² at the modes inside and near a circle, by Beyn's method.

    The integrals of the response G and of k_rho²·G round the circle are sums over the residues of its poles. Within
    the space that those residues span, the second is the first times a matrix whose eigenvalues are the poles.
    """
    radius = contour.radius * hole.gap
    respond = _response(hole, count, centre, radius)
    turns = np.exp(2j * np.pi * (np.arange(contour.nodes) + 0.5) / contour.nodes)
    responses = np.array([respond(centre + radius * turn) for turn in turns])
    first, second = (np.tensordot(turns**power, responses, 1) / contour.nodes for power in (1, 2))
    left, sizes, right = np.linalg.svd(first, full_matrices=False)
    kept = sizes > contour.faintest * np.median(np.linalg.norm(responses, axis=(1, 2)))
    reduced = left[:, kept].conj().T @ second @ right[kept].conj().T / sizes[kept]
    return (centre + radius * np.linalg.eigvals(reduced)).tolist()


def _polished(hole: _Hole, count: int, square: complex, guess: complex) -> complex | None:
    """The pole at about `square`, to full accuracy. Of a close pair, it is the one whose kz is nearer to `guess`."""
    poles = _poles(hole, count, square, _POLISH)
    # A rough start may leave the pole just outside the circle, where the integrals still find it.
    reach = max(_POLISH.radius * hole.gap, min((abs(pole - square) for pole in poles), default=0))
    close = [pole for pole in poles if abs(pole - square) <= reach]
    return min(close, key=lambda pole: abs(hole.kz(pole) - guess), default=None)


def _nearest_root(hole: _Hole, count: int, guess: complex) -> complex:
    """k_rho² of the mode whose kz is nearest to `guess`. A very good guess saves the wide search."""
    square = hole.k**2 - guess**2
    root = _polished(hole, count, square, guess)
    if root is not None and abs(root - square) < _POLISH.radius * hole.gap:
        return root
    inside = [pole for pole in _poles(hole, count, square, _SEARCH) if abs(pole - square) < _SEARCH.radius * hole.gap]
    for candidate in sorted(inside, key=lambda pole: abs(hole.kz(pole) - guess)):
        if (root := _polished(hole, count, candidate, guess)) is not None:
            return root
    raise ValueError(f"guess {guess:.6g} leads to no mode: give a kz nearer to one, such as Waveguide.modes finds")

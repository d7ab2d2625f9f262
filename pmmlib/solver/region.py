"""Where in the plane of k_rho the modes can lie, and how many to expect.

Weyl's law gives the number of modes below k_rho in a section of area A and perimeter L. It is A·k_rho²/2π, less
L·k_rho/2π if the wall is soft. Most modes bounce between the walls, and lie in a strip along the real axis.

Surface waves, which cling to the wall, may lie outside the strip. Take a wave with the wavenumber m along a flat wall
and p into it, so that k_rho² = p² + m². The wall, with its impedances in units of η, reflects none of it if

    Z_τ·p² − k·(1 + Z_z·Z_τ)·p + Z_z·k² + (Z_τ − Z_z)·m² = 0.

With Im p > 0 the field dies away from the wall. Round a closed wall m must be nearly real, so these modes lie
along curves in the plane of k_rho. The curves may run far from the real axis, and m may far exceed abs(k_rho).
A body's own mode may lie as far out, if it clings to the body or to the gap between that and the wall.

The margins about these estimates are empirical. Chapter: book/beyond/every_mode.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ..domain import Domain
from ..geometry.interior import gaps_of, holes_of
from ..geometry.section import boundary_of
from .basis import transverse_wavenumber

_PHASES = np.exp(1j * np.pi * np.arange(8) / 4)  # of k_rho², at which to look for the curves
_AS_IF_PERFECT = 1e-3  # Z/η; two walls that are both below this make no junction
_WIRE_STEPS = 12  # of a fixed-point iteration, each of which at least halves the error
_GAP_RANGE = np.geomspace(0.7, 2.2, 24)  # times the estimate, where finite elements find the mode in a gap
_SOFT_GAP = 1.0  # k·Z_z times the gap, from which that mode lies in the strip
_CORNER_SAMPLES = 12  # along the line on which the modes that a corner binds lie

# The count may differ from Weyl's law by this many modes, plus this part of the wall's term. With less, true
# counts are disputed: the modes of a circle or a square come in bunches.
_SCATTER_MODES = 3
_SCATTER_PART = 0.3
_NEWTON_STEPS = 6  # to invert Weyl's law, which is nearly a parabola

# The largest circle inside has the radius area/perimeter in a slot, and twice that in a circle. These give
# four fifths of both, since a strip that is too high costs a little time, and one too low a second search.
_SLOT_WIDTH = 0.8
_ROUNDNESS = 10
_STEEPEST_STRIP = 0.9  # Im k_rho over abs(k_rho); the imaginary axis is for surface waves

# Lengths in the plane of k_rho, times the section's radius.
_BAND_MARGIN = 3.0  # the shifts of a band reach this far beyond it
_SMALLEST = 0.1  # abs(k_rho) from which a band's heights are tabulated
_CURVE_BLUR = 1.5  # curvature moves a surface wave by about this much from where a flat wall has it
_HEIGHT_SLACK = 0.5  # a mode may lie this far above the expected height, and `_HEIGHT_FACTOR` times as high
_HEIGHT_FACTOR = 1.2
_EXTRA_HEIGHT = 1.3  # when a mode lies higher still, allow this much more than it needs, to spare a third search
_SIZES = 48  # at which a band's heights are tabulated; closer than `_CURVE_BLUR` in any band

# J_n(k_rho·ρ) underflows for n far above k_rho·ρ, so surface waves that vary faster than this cannot be built.
_MOST_ORDER_FACTOR = 2
_MOST_EXTRA_ORDERS = 40
_TRAPPING_RATIO = 0.25  # Z_z/Z_τ; rock has about 0.8
_WIDEST_ARC = 45.0  # from the real axis, times the radius; a wider search takes minutes


def _matched_wavenumbers(k: complex, z_z: complex, z_tau: complex) -> list[complex]:
    """The p that the wall does not reflect at m = 0: Brewster's, for each polarisation that has one."""
    return ([k * z_z] if z_z else []) + ([k / z_tau] if z_tau else [])


def _surface_waves(
    k: complex, z_z: complex, z_tau: complex, sizes: np.ndarray, sharpest: float
) -> tuple[np.ndarray, ...]:
    """Values of k_rho and of m that follow the curves closely wherever abs(k_rho) is among `sizes`.

    A corner of angle θ binds modes more tightly, with k_rho from p to p/sin(θ/2). `sharpest` is the least θ.
    """
    linear, anisotropy = -k * (1 + z_z * z_tau), z_tau - z_z
    # The equation also gives m for a given k_rho. That picks the values of m worth trying.
    square = np.outer(sizes**2, _PHASES).ravel()
    m_squared = square - _quadratic_roots(z_z, linear, z_z * k**2 + anisotropy * square) ** 2
    m = np.append(0, np.sqrt(m_squared.real[m_squared.real > 0]))
    p = _quadratic_roots(z_tau, linear, z_z * k**2 + anisotropy * m**2)
    m = np.broadcast_to(m, p.shape)
    bound = p.imag > 0

    bound_at_rest = p[:, 0][bound[:, 0]]
    in_corners = np.outer(bound_at_rest, np.geomspace(1, 1 / np.sin(sharpest / 2), _CORNER_SAMPLES)).ravel()
    k_rho = transverse_wavenumber(np.append(p[bound] ** 2 + m[bound] ** 2, in_corners**2))
    return k_rho, np.append(m[bound], np.zeros(len(in_corners)))


def _wire_wave(k: complex, z_z: complex, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """k_rho, and m = 0, of the wave that clings to a round wire in free space, as to an insulated one.

    Its field dies away as K_0(γρ), with k_rho = jγ, and γ·K_0(γa)/K_1(γa) = −jk·Z_z.
    """
    gamma = 1 / radius + 0j
    for _ in range(_WIRE_STEPS if z_z.imag > 0 else 0):
        gamma = np.sqrt(-1j * k * z_z * gamma * special.kve(1, gamma * radius) / special.kve(0, gamma * radius))
    k_rho = transverse_wavenumber(np.array([-(gamma**2)] if z_z.imag > 0 else []))
    return k_rho, np.zeros(len(k_rho))


def _gap_waves(k: complex, z_z: complex, radius: float, gap: float) -> tuple[np.ndarray, np.ndarray]:
    """Values of k_rho, and m = 0, that bound the mode whose current returns through the wall just beside a body.

    As on any transmission line, k_rho² is jk times the wall's series impedance over the line's impedance. For a wire
    at the height h that is jk·Z_z/(2·√(h² − a²)·acosh(h/a)). A wall that is soft across the gap lowers its phase.
    """
    height, softness = radius + gap, abs(k * z_z) * gap
    if softness > _SOFT_GAP:
        return np.empty(0, complex), np.empty(0)
    width = 2 * math.sqrt(gap * (height + radius))
    estimate = transverse_wavenumber(np.array(1j * k * z_z / (width * math.acosh(height / radius))))
    return abs(estimate) * _GAP_RANGE * np.exp(1j * np.angle(estimate) / (1 + softness)), 0 * _GAP_RANGE


def _quadratic_roots(a: complex, b: complex, c: np.ndarray) -> np.ndarray:
    """The roots of a·x² + b·x + c along a new first axis, without cancellation. If a is 0 there is one."""
    if not a:
        return np.array([-c / b])
    radical = np.sqrt(b * b - 4 * a * c)
    q = -(b + np.where((radical * np.conj(b)).real < 0, -radical, radical)) / 2
    return np.array([q / a, c / np.where(q == 0, 1, q)])


def _junction(impedances: np.ndarray, angle: float) -> float:
    """Where a metal meets rock the field goes as r^(π/2θ), which is smooth only at a right angle."""
    one, other = impedances
    contrast = float((abs(one - other) / (abs(one) + abs(other) + _AS_IF_PERFECT)).max())
    return contrast**2 * min(1.0, (math.pi / angle - 2) ** 2)


@dataclass(frozen=True)
class Region:
    """Estimates from the section's area and perimeter, and from reflection at a flat wall."""

    k: complex  # the wavenumber of the filling
    walls: list[tuple[complex, complex]]  # Z_z/η and Z_τ/η of each distinct wall model
    wall_of_piece: tuple[int, ...]  # for each piece of the section, the index of its model among those
    lengths: np.ndarray  # how much of the perimeter has each model
    bodies: list[tuple[int, float, float]]  # for each: its model's index, the radius of a circle as long, and its gap
    junctions: dict[tuple[int, int], float]  # by a corner's pieces: how singular a change of wall makes it, 0 to 1
    area: float
    perimeter: float
    radius: float  # the greatest distance from the centroid to the wall: the solver's unit of length
    half_width: float  # half the typical distance between two bounces
    sharpest: float  # the least angle of a corner, or π

    @classmethod
    def of(cls, domain: Domain, k: complex, walls: list[tuple[complex, complex]]) -> "Region":
        section, _, wall_of_piece = domain
        area, perimeter, boundary = section.area, section.perimeter, boundary_of(section)
        lengths = np.bincount(np.take(wall_of_piece, boundary.quadrature.piece), boundary.quadrature.weight)
        holes = zip(boundary.breaks, holes_of(section), gaps_of(section), strict=True)
        bodies = [(wall_of_piece[first], hole.perimeter / (2 * math.pi), gap) for first, hole, gap in holes]
        junctions = {
            joint: _junction(np.array([walls[wall_of_piece[i]] for i in joint]), corner.angle)
            for joint, corner in boundary.joints.items()
        }
        radius = float(abs(boundary.polyline - complex(*section.centroid)).max())
        half_width = area / perimeter * (_SLOT_WIDTH + _ROUNDNESS * area / perimeter**2)
        sharpest = min([math.pi, *(corner.angle for corner in section.corners)])
        return cls(k, walls, wall_of_piece, lengths, bodies, junctions, area, perimeter, radius, half_width, sharpest)

    @property
    def perfect(self) -> bool:
        """Whether every wall is a perfect conductor."""
        return not np.any(self.walls)

    @property
    def lossless(self) -> bool:
        """Whether neither the walls nor the filling can give k_rho² an imaginary part by absorbing power."""
        return self.perfect or not (np.real(self.walls).any() or self.k.imag)

    @cached_property
    def softnesses(self) -> list[float]:
        """For each wall, the k_rho below which it is soft: all fields nearly vanish on it. A metal is hard."""
        return [abs(self.k * (z_z if abs(z_z * z_tau) < 1 else 1 / z_tau)) for z_z, z_tau in self.walls]

    def hardness(self, k_rho: np.ndarray | float) -> np.ndarray | float:
        """From 0 if all walls are soft to 1 if all are hard."""
        shares = zip((self.lengths / self.perimeter).tolist(), self.softnesses, strict=True)
        return sum(share * (k_rho**2 / (k_rho**2 + soft**2) if soft else 1) for share, soft in shares)

    def count(self, k_rho: float) -> float:
        """Weyl's law for the number of modes up to abs(k_rho). A soft wall pushes both polarisations out."""
        return float(self.area * k_rho - (1 - self.hardness(k_rho)) * self.perimeter) * k_rho / (2 * math.pi)

    def reach(self, count: float) -> float:
        """The abs(k_rho) up to which there are about `count` modes."""
        k_rho = math.sqrt(2 * math.pi * count / self.area)
        for _ in range(_NEWTON_STEPS):
            k_rho += (count - self.count(k_rho)) * math.pi / (self.area * k_rho)
        return k_rho

    def plausible(self, count: int, k_rho: float, detail: float) -> bool:
        """Whether `count` modes up to abs(k_rho) agree with Weyl's law, for some wall between soft and hard.

        Surface waves add two modes for each wavelength that fits round the wall, up to the wavenumber `detail`.
        Each body adds a line mode.
        """
        bulk, rim = self.area * k_rho**2 / (2 * math.pi), self.perimeter * k_rho / (2 * math.pi)
        clinging = self.perimeter * max(detail - k_rho, 0) / math.pi
        scatter, lines = _SCATTER_MODES + _SCATTER_PART * rim, len(self.bodies)
        return self.count(k_rho) - _SCATTER_PART * rim - scatter <= count <= bulk + rim + clinging + lines + scatter

    @property
    def line_estimate(self) -> float:
        """About the greatest (k_rho·radius)² of a *line mode*, of which each body has one if this is far below 1.

        As on a transmission line, k_rho² is at most about k·Z_z over the least radius or gap.
        """
        least = min([self.half_width, *(min(size, gap) for _, size, gap in self.bodies)])
        return max(abs(self.k * z_z) for z_z, _ in self.walls) / least * self.radius**2

    @property
    def corner_modes_from(self) -> float:
        """The abs(k_rho) from which corners may bind modes that no estimate here foresees; infinite if nowhere.

        If Z_z is far below Z_τ, fine surface waves have a low k_rho, of about k·√(Z_z/Z_τ). Corners trap them.
        """
        ratios = [abs(z_z / z_tau) for z_z, z_tau in self.walls if abs(z_z) < _TRAPPING_RATIO * abs(z_tau)]
        if not ratios or math.isclose(self.sharpest, math.pi):
            return math.inf
        return abs(self.k) * math.sqrt(min(ratios)) * math.sin(self.sharpest / 2)

    def strip_height(self, size: np.ndarray) -> np.ndarray:
        """About the greatest Im k_rho of a bouncing mode with abs(k_rho) = `size`.

        A bounce loses most where `size` is near the wavenumber p that the wall does not reflect.
        """
        height = np.zeros(len(size))
        for p in (abs(p) for wall in self.walls for p in _matched_wavenumbers(self.k, *wall)):
            nearness = np.minimum(size / p, p / size)
            peak = 0.5 * math.log1p(p * self.half_width) * np.minimum(size / p, 1) ** 2
            height = np.maximum(height, nearness * (1 + peak) / self.half_width)
        return np.minimum(height, _STEEPEST_STRIP * size)

    def narrowed(self, excess: float) -> "Region":
        """For a section with a narrow part, whose modes have lain `excess` times higher than expected."""
        return replace(self, half_width=self.half_width / (_EXTRA_HEIGHT * excess))


class Band:
    """The part of the plane to search for modes with abs(k_rho) from `low` to `high`.

    Attributes:
        sizes: Values of abs(k_rho) over the band and its margins, at which the next three are tabulated.
        strip: The height of the strip.
        above: The length of arc from the real axis up to the farthest surface wave.
        below: Likewise downwards, where a passive wall has backward waves.
        detail: The greatest wavenumber along the wall of any mode.
        unsure_from: The abs(k_rho) from which there may be surface waves beyond the solver's means; infinite if none.
    """

    def __init__(self, region: Region, low: float, high: float) -> None:
        self.region, self.low, self.high = region, low, high
        radius, blur = region.radius, _CURVE_BLUR / region.radius
        margin = _BAND_MARGIN / radius
        self.sizes = np.linspace(max(low - margin, _SMALLEST / radius), high + margin, _SIZES)
        self.strip = region.strip_height(self.sizes)

        curves = [_surface_waves(region.k, *wall, self.sizes[::2], region.sharpest) for wall in region.walls]
        curves += [_wire_wave(region.k, region.walls[wall][0], size) for wall, size, _ in region.bodies]
        curves += [_gap_waves(region.k, z_z, *body[1:]) for body in region.bodies for z_z, _ in region.walls]
        k_rho, along = map(np.concatenate, zip(*curves, strict=True))
        size = abs(k_rho)
        arc = size * np.angle(k_rho)
        extra_orders = _MOST_EXTRA_ORDERS if region.corner_modes_from > high else 0  # else unsure in any case
        too_fine = along > _MOST_ORDER_FACTOR * high + extra_orders / radius
        beyond_means = too_fine | (abs(arc) * radius > _WIDEST_ARC)
        in_band = (size > low - blur) & (size < high + blur)
        self.unsure_from = float(size[beyond_means & in_band].min(initial=math.inf)) - blur
        self.detail = float(along[in_band & ~beyond_means].max(initial=high))
        nearby = (abs(self.sizes[:, None] - size) < blur) & ~beyond_means
        self.above = (nearby * arc).max(axis=1, initial=0)
        self.below = (nearby * -arc).max(axis=1, initial=0)

    def height(self, size: np.ndarray) -> np.ndarray:
        """About the greatest distance from the real axis of a mode with abs(k_rho) = `size`."""
        return np.interp(size, self.sizes, np.maximum(self.strip, np.maximum(self.above, self.below)))

    def excess_height(self, k_rho: np.ndarray) -> float:
        """How many times farther from the real axis the modes at `k_rho` lie than the search allows for."""
        allowed = _HEIGHT_FACTOR * self.height(abs(k_rho)) + _HEIGHT_SLACK / self.region.radius
        return float((abs(k_rho.imag) / allowed).max(initial=0))

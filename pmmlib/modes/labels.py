"""Naming a mode, and its polarisation, from its field."""

from functools import lru_cache

import numpy as np
from scipy import fft, special

from ..geometry import Circle, Rectangle, Section
from ..geometry.interior import gaps_of, holes_of
from ..geometry.section import boundary_of, interior_points
from ..solver import Expansion, evaluate, harmonics
from ..waveguide import Waveguide, domain_of, flat_impedances
from .design import on_bodies, wall_currents

_POINTS = 300  # inside the section, at which a field is judged
_POLARISED = 3  # times the energy of the other direction
_TIE_BREAK = 0.01  # by which a pattern is favoured for each half-wave across; more than the error of a field

# A mode is TE or TM if the lesser of E_z and ηH_z holds under this part of their energy. It depends on the wall:
# a hard one, like a metal, has no other modes, and a soft one, like a tunnel's, has nearly pure ones only by symmetry.
_PURE_IF_HARD, _PURE_IF_BETWEEN, _PURE_IF_SOFT = 0.5, 0.1, 0.02
_HARD, _SOFT = 0.1, 1.0  # k·Z_z/(η·k_rho)

# ∫ (|E_z|² + |ηH_z|²) dA of a mode of unit norm is k_rho²/(k·kz) if it is TE or TM, and far less if its field is that
# of the currents on bodies. These are the parts of that value under which a mode is named so.
_TEM, _QUASI_TEM = 0.01, 0.5
_FIRST_NODE = 2.0  # radians across the gap; the TM01 mode of a coaxial line has about π
_COAXIAL = [(Circle, (0, 0))]

_sample_points = lru_cache(maxsize=8)(interior_points)


def characterise(guide: Waveguide, frequency: float, field: Expansion, error: float) -> tuple[str, str]:
    """The label and the polarisation of a mode of this relative `error`."""
    section = domain_of(guide).section if guide.bodies else guide.section
    points = _sample_points(domain_of(guide).section, _POINTS)
    ex, ey, ez, _, _, hz = (abs(evaluate([field], points)[:, 0]) ** 2).sum(axis=1)
    polarization = "horizontal" if ex > _POLARISED * ey else "vertical" if ey > _POLARISED * ex else "mixed"
    if guide.bodies:
        axial = (ez + hz) * section.area / len(points) * abs(field.k * field.kz / field.k_rho**2)
        if axial < _QUASI_TEM or _rides_on_bodies(guide, frequency, field):
            return "TEM" if axial < _TEM else "quasi-TEM", polarization
    pure = _purity_limit(section, softness=abs(field.k * _main_impedance(guide, frequency) / field.k_rho))
    share_of_e = ez / (ez + hz)
    kind = "TE" if share_of_e < pure else "TM" if share_of_e > 1 - pure else "HE"
    if isinstance(section, Circle):
        return _circle_label(kind, field, error, section.radius), polarization
    if isinstance(section, Rectangle):
        return _rectangle_label(kind, field, section, int(ey > ex)), polarization
    if isinstance(guide.section, Circle) and [(type(body.section), body.centre) for body in guide.bodies] == _COAXIAL:
        return _coaxial_label(kind, field, guide.bodies[0].section.bounds[2], section.bounds[2]), polarization
    return kind, polarization


def _rides_on_bodies(guide: Waveguide, frequency: float, field: Expansion) -> bool:
    """Whether the currents on the bodies carry most of the power, and the field has no node on its way to the wall.

    That power is ½·Σ Z_ij·I_i·I_j. The impedances are estimated as those of round wires beside a flat wall.
    """
    section = domain_of(guide).section
    holes, gaps = holes_of(section), np.array(gaps_of(section))
    centres = np.array([complex(*hole.centroid) for hole in holes])
    radii = np.array([hole.perimeter / (2 * np.pi) for hole in holes])
    apart = np.maximum(abs(centres[:, None] - centres), np.sqrt(np.outer(radii, radii)))
    impedances = guide.wave_impedance(frequency) / (4 * np.pi) * np.log1p(4 * np.outer(gaps, gaps) / apart**2)
    currents = on_bodies(wall_currents(guide, frequency, field))
    gap = gaps[abs(currents).argmax()]
    return bool(abs(currents @ impedances @ currents) / 2 > _QUASI_TEM and field.k_rho.real * gap < _FIRST_NODE)


def _main_impedance(guide: Waveguide, frequency: float) -> complex:
    """Z_z/η of the model that covers most of the outer wall; of the first, if several cover as much."""
    section, _, wall_of_piece = domain_of(guide)
    rule, outer = boundary_of(section).quadrature, boundary_of(section).loops[0]
    lengths = np.bincount(np.take(wall_of_piece, rule.piece), rule.weight * np.isin(rule.piece, outer))
    return flat_impedances(guide, frequency)[(lengths / section.perimeter).round(9).argmax()][0]


def _purity_limit(section: Section, softness: float) -> float:
    if softness < _HARD:
        return _PURE_IF_HARD
    if softness < _SOFT:
        return _PURE_IF_BETWEEN
    return 0 if isinstance(section, Rectangle) else _PURE_IF_SOFT  # a rectangular tunnel's are all named HE


def _indexed(kind: str, first: int, second: int) -> str:
    return f"{kind}{first}{',' * (max(first, second) > 9)}{second}"


def _circle_label(kind: str, field: Expansion, error: float, radius: float) -> str:
    """The indices are the order n round the axis, and the number of the nearest zero of a Bessel function."""
    orders, amplitudes = harmonics(field, radius, error)
    on_the_wall = np.hypot(*(abs(bessel(orders, field.k_rho * radius)) for bessel in (special.jv, special.jvp)))
    n = int(orders[(abs(amplitudes[0]) * on_the_wall).argmax()])
    x = field.k_rho.real * radius
    if n == 0:
        kind = "TM" if abs(amplitudes[:, orders == 0].sum()) > abs(amplitudes[:, orders == 0]).max() else "TE"
        return _indexed(kind, 0, max(1, round(x / np.pi)))
    if kind == "HE" and n > 0:  # E_t goes as J_(n+1), not J_(n−1)
        kind = "EH"
    n, many = abs(n), int(x / np.pi) + 2
    below, middle, above = (special.jn_zeros(order, many) for order in (n - 1, n, n + 1))
    slope = special.jnp_zeros(n, many)
    zeros = {"TE": slope, "TM": middle, "HE": (slope + below) / 2, "EH": (middle + above) / 2}[kind]
    return _indexed(kind, n, int(abs(zeros - x).argmin()) + 1)


def _coaxial_label(kind: str, field: Expansion, inner: float, outer: float) -> str:
    """The indices are the order round the axis, and the number of lobes of H_z or E_z across the gap.

    So the lowest mode above the TEM one is TE11. TE01 has two lobes, as in a circle.
    """
    across, around = (round(abs(field.k_rho) * length) + 8 for length in (outer - inner, 2 * outer))
    radii = inner + (outer - inner) * (np.arange(across) + 0.5) / across
    points = np.outer(radii, np.exp(2j * np.pi * np.arange(around) / around))
    spectrum = fft.fft(evaluate([field], points.ravel())[5 if kind == "TE" else 2].reshape(points.shape))
    order = int((abs(spectrum) ** 2).sum(axis=0).argmax())
    lobes = 1 + int(((spectrum[1:, order] * spectrum[:-1, order].conj()).real < 0).sum())
    return _indexed(kind, min(order, around - order), lobes - (kind == "TE" and order == 0))


def _rectangle_label(kind: str, field: Expansion, section: Rectangle, transverse: int) -> str:
    """The indices count half-waves across the width and the height, of H_z, E_z or the main transverse E."""
    x, y = (
        side * ((np.arange(n) + 0.5) / n - 0.5)
        for side in (section.width, section.height)
        for n in [round(abs(field.k_rho) * side / np.pi) + 4]
    )
    component = {"TE": 5, "TM": 2, "HE": transverse}[kind]
    values = evaluate([field], (x[:, None] + 1j * y).ravel())[component].reshape(len(x), len(y))
    spectrum = (fft.dctn if kind == "TE" else fft.dstn)(values, norm="ortho")
    # A mode of a square may hold the patterns (m, n) and (n, m) in equal parts.
    strength = abs(spectrum) * (1 + _TIE_BREAK * np.arange(len(x)))[:, None]
    across, up = np.array(np.unravel_index(strength.argmax(), spectrum.shape)) + (kind != "TE")
    return _indexed(kind, int(across), int(up))

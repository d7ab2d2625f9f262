"""A mode, with all that follows from its field, and a set of modes. `Mode`, `Modes` and `WallCurrents` are public.

`solve` makes them from the solver's list, `labels` names them, `design` gives their currents and peaks, and
`pictures` draws them.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from .._util.checks import finite_array, optional, positive
from .._util.tables import html_table, text_table
from .._util.warnings import warn
from ..fields import Fields
from ..geometry.section import CLEARLY_REENTRANT, interior_points
from ..materials import wavenumber
from ..solver import (
    Eigenpair,
    Expansion,
    Spectrum,
    approximate_dispersion,
    approximate_fields,
    axial_wavenumber,
    dispersion,
    evaluate,
    harmonics,
    overlap,
)
from ..walls import PerfectConductor
from ..waveguide import Waveguide, check_models, domain_of, flat_impedances
from .design import WallCurrents, greatest_field, on_bodies, wall_currents
from .labels import characterise

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DB_PER_KM = 20_000 / math.log(10)
"""Attenuation in dB/km for each Np/m."""

MAX_COUNT = 3000
"""The most modes that one solve returns."""

_UNDISTURBED = 1e-2  # Im k_rho² times the radius squared, below which the power is a lossless guide's within 1e-4

# In the search for a cutoff.
_MOST_IMPEDANCE = 0.02  # |Z|/η of a wall that acts as a metal; on more, the cutoff blurs over several per cent
_SETTLED = 1e-5  # relative change at which to stop; the next would be smaller by about |Z|/η
_MOST_SOLVES = 6  # two or three are usual
_WINDOW = 0.25  # relative drift of k_rho within which the mode is sought; more only adds modes to solve
_LEAST_SHARE = 0.95  # of the field that must be recognised; a wide guide's HE11 has 0.85 in common with TE11
_DEGENERATE = 1e-3  # modes this close in k_rho mix as the frequency changes, and count as one
_POINTS = 600  # at which fields are compared; enough to tell a few hundred modes apart
_OCTAVES = 60  # to search on each side for the frequency at which a dispersive filling has a given k


def kz_of(k: np.ndarray | complex, k_rho: np.ndarray | complex, backward: np.ndarray | bool = False) -> np.ndarray:
    """√(k² − k_rho²) with Im kz ≤ 0. A gain can only be rounding, where there is next to no loss.

    A `backward` mode takes the root whose phase runs against its power.
    """
    kz = axial_wavenumber(k, k_rho) * np.where(backward, -1, 1)
    return np.where(kz.imag > 0, kz.real, kz) + 0


@dataclass(frozen=True, eq=False, repr=False)
class Mode:
    """A field that varies as exp(+jωt − j·kz·z). `Waveguide.modes` makes them.

    Its field is scaled so that ½·∫ (E × H)·ẑ dA = 1, without a complex conjugate. A propagating mode of
    low loss then carries about 1 W, and an evanescent one next to none.

    Attributes:
        guide: The waveguide.
        frequency: In Hz.
        kz: Axial wavenumber in 1/m, with Im kz ≤ 0. Re kz is negative in a backward wave, whose phase runs against
            its power; some reactive walls have those.
        k_rho: Transverse wavenumber in 1/m, with Re k_rho ≥ 0.
        error: Estimated relative error of `k_rho`, for the stated section and wall model. A TEM mode between perfect
            conductors has k_rho = 0 exactly, and this is then the square of its field's relative error.
    """

    guide: Waveguide
    frequency: float
    kz: complex
    k_rho: complex
    error: float
    _root: Eigenpair = field(kw_only=True)

    @property
    def attenuation(self) -> float:
        """−Im kz, in Np/m."""
        return abs(self.kz.imag)

    @property
    def attenuation_db_per_km(self) -> float:
        """Loss of power in dB/km."""
        return self.attenuation * DB_PER_KM

    @property
    def effective_index(self) -> float:
        """Re kz over the wavenumber of free space."""
        return self.kz.real / wavenumber(self.frequency)

    @cached_property
    def group_velocity(self) -> float:
        """dω/d(Re kz) in m/s; NaN at or below cutoff, where nothing travels."""
        if abs(self.kz.real) <= self.attenuation:
            return math.nan
        if self.k_rho:
            slope = dispersion(self.guide, self.frequency, self._expansion) / (2 * self.kz)
        else:  # a TEM mode travels as a plane wave does
            slope = approximate_dispersion([self._root], self.guide, self.frequency)[0] / (2 * self.kz)
        return 2 * math.pi / slope.real

    @cached_property
    def cutoff_frequency(self) -> float:
        """The frequency in Hz below which the mode decays more than it travels: there Re kz equals the attenuation.

        Only a wall that acts as a metal gives a sharp cutoff. In a tunnel, and wherever else the mode cannot be
        followed to one, the result is NaN and an `AccuracyWarning` says why. On a lossy wall it costs a few solves.
        A TEM or quasi-TEM mode has no cutoff, and gives 0.
        """
        if self._is_line_mode:
            return 0.0
        try:
            frequency = _follow_to_cutoff(self)
        except _NoCutoff as reason:
            warn(
                f"this mode has no sharp cutoff, so its cutoff frequency is NaN: {reason}. "
                "For the cutoffs that textbooks give this section, solve it with PerfectConductor"
            )
            return math.nan
        check_models(self.guide, frequency)
        return frequency

    @property
    def label(self) -> str:
        """TE or TM where H_z or E_z dominates, and otherwise HE; in a circle also EH.

        Indices follow in a `Circle` or a coaxial line (round the axis, then along the radius) and in a `Rectangle`
        (half-waves across the width, then the height). A mode that is carried by the currents on bodies is TEM, or
        quasi-TEM if lossy walls give it some axial field.
        """
        return self._character[0]

    @property
    def polarization(self) -> str:
        """The direction that has over 3/4 of the transverse electric energy: horizontal, vertical, or mixed."""
        return self._character[1]

    @property
    def _is_line_mode(self) -> bool:
        return bool(self.guide.bodies) and self.label.endswith("TEM")

    @cached_property
    def _character(self) -> tuple[str, str]:
        return characterise(self.guide, self.frequency, self._expansion, self.error)

    @cached_property
    def _expansion(self) -> Expansion:
        return self._root.expansion(self.guide.wavenumber(self.frequency))

    def fields(self, x: ArrayLike, y: ArrayLike) -> Fields:
        """E and H at z = 0 and the points (x, y) in metres, which broadcast together; NaN outside the section."""
        return Fields(*fields_of([self], x, y)[:, 0])

    def amplitudes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The orders n, and a_en in V/m and a_hn in A/m of the thesis's equations (4-1) and (4-3).

        They multiply J_n(k_rho·ρ)·exp(jnφ) about the section's centroid. Where the wall has corners or
        hollows, that series holds only inside the largest circle about the centroid. Terms that are smaller
        than the field's own error are zero.
        """
        if self.guide.bodies:
            raise ValueError("guide has bodies, so no series about its centre gives this mode: use its fields")
        orders, (right, left) = harmonics(self._expansion, self._root.radius, self.error)
        eta = self.guide.wave_impedance(self.frequency)
        return orders, (right + left) * cmath.sqrt(2 * eta), 1j * (right - left) * cmath.sqrt(2 * eta) / eta

    def overlap(self, other: Mode) -> complex:
        """½·∫ (E × H_other)·ẑ dA without conjugation: 1 for the mode itself and 0 for any other."""
        if other.guide != self.guide or other.frequency != self.frequency:
            raise ValueError("other must be a mode of the same guide at the same frequency")
        return overlap(self.guide, self._expansion, other._expansion)

    def wall_currents(self) -> WallCurrents:
        """The current and the loss along the wall and the bodies, for the scale of `fields`.

        Like the fields, they are good to about the square root of the tolerance. `attenuation` is more accurate.
        """
        return wall_currents(self.guide, self.frequency, self._expansion)

    @cached_property
    def power(self) -> float:
        """½·Re ∫ (E × H*)·ẑ dA in watts, for the scale of `fields`.

        It follows from the wall's loss by Poynting's theorem. If the filling is lossy too, that holds to first order.
        """
        strength = (self.k_rho**2).imag
        if strength * self._root.radius**2 < _UNDISTURBED:
            return abs(self.kz.real / self.kz) if self.kz else 0.0
        currents = self.wall_currents()
        return float(currents.loss @ currents.length * abs(self.kz.real) / strength)

    def peak_field(self, power: float = 1.0) -> float:
        """The greatest amplitude of E in the guide, in V/m, when the mode carries `power` watts.

        At a sharp re-entrant corner the field has no bound. The result is then infinite, with an `AccuracyWarning`.
        """
        if abs(self.kz.real) <= self.attenuation:
            raise ValueError("this mode is below its cutoff and carries no power, so it has no peak for a given power")
        scale = 2 * abs(self.guide.wave_impedance(self.frequency)) * positive("power", power) / self.power
        section = domain_of(self.guide).section
        if sharp := [corner.point for corner in section.corners if corner.angle > CLEARLY_REENTRANT]:
            warn(
                f"the field has no bound at the sharp corner ({sharp[0].real:g}, {sharp[0].imag:g}), so its peak is "
                "infinite: give the section's re-entrant corners their true radius"
            )
            return math.inf
        return greatest_field(section, self._expansion) * math.sqrt(scale)

    @cached_property
    def characteristic_impedance(self) -> complex:
        """V/I of a TEM or quasi-TEM mode in ohms, where I is the current on the body, and V·I = ∫ (E × H)·ẑ dA.

        With several bodies it is the sum of V·I over the sum of I², as for the even and odd modes of a pair.
        """
        if not self._is_line_mode:
            raise ValueError(f"only a TEM or quasi-TEM mode has a characteristic impedance, not {self.label}")
        currents = on_bodies(self.wall_currents())
        return complex(2 / (currents @ currents))

    def plot(self, component: str = "e", ax: Axes | None = None) -> Axes:
        """Draw the magnitude of a component ("ex" to "hz"), or of all "e" or "h" with its direction."""
        from .pictures import plot_mode

        return plot_mode(self, component, ax)

    def __repr__(self) -> str:
        return f"<Mode {self.label}: kz = {self.kz:.8g} 1/m, {self.attenuation_db_per_km:.4g} dB/km>"


def fields_of(modes: Sequence[Mode], x: ArrayLike, y: ArrayLike) -> np.ndarray:
    """The six components of modes of one guide at one frequency, shaped (6, mode, ...); NaN outside."""
    x, y = np.broadcast_arrays(finite_array("x", x), finite_array("y", y))
    inside = domain_of(modes[0].guide).section.contains(x, y)
    values = np.full((6, len(modes), *x.shape), complex(np.nan, np.nan))
    values[:, :, inside] = fields_at(modes, (x + 1j * y)[inside])
    return values


def fields_at(modes: Sequence[Mode], points: np.ndarray, approximate: bool = False) -> np.ndarray:
    """Like `fields_of`, shaped (6, mode, point), at `points` x + jy that are known to lie inside the section.

    `approximate` fields are Ritz vectors. They are good to a few per cent at worst, and spare most of the polishing.
    """
    guide, frequency = modes[0].guide, modes[0].frequency
    values, mirrors = np.empty((6, len(modes), len(points)), complex), [mode._root.mirrors for mode in modes]
    for each in set(mirrors):
        index = [i for i, other in enumerate(mirrors) if other == each]
        if approximate:
            fields = partial(approximate_fields, [modes[i]._root for i in index], guide.wavenumber(frequency))
        else:
            fields = partial(evaluate, [modes[i]._expansion for i in index])
        values[:, index] = each.by_symmetry(fields, [modes[i]._root.symmetry for i in index], points)
    eta = guide.wave_impedance(frequency)
    values[3:] /= eta
    return values * cmath.sqrt(2 * eta)


def group_velocities(modes: Sequence[Mode]) -> np.ndarray:
    """Nearly `Mode.group_velocity`, for many modes of one guide at one frequency, at next to no cost."""
    kz = np.array([mode.kz for mode in modes])
    travelling = abs(kz.real) > abs(kz.imag)
    velocities = np.full(len(kz), np.nan)
    if travelling.any():
        slope = approximate_dispersion([mode._root for mode in modes], modes[0].guide, modes[0].frequency)
        velocities[travelling] = 2 * np.pi / (slope[travelling] / (2 * kz[travelling])).real
    return velocities


def runs_backward(mode: Mode) -> bool:
    """Whether the mode's kz is the root that `kz_of` gives for `backward`."""
    return mode._root.backward


class Modes(Sequence[Mode]):
    """A sequence of modes that shows as a table.

    Select from it as from an array: `modes[:4]`, `modes[[0, 2]]` or `modes[modes.attenuation_db_per_km < 10]`.

    Attributes:
        warnings: The message of each `AccuracyWarning` about the solve that gave them. A selection keeps them all.
    """

    _HEADINGS = ("", "label", "polarisation", "Re kz (1/m)", "loss (dB/km)", "k_rho (1/m)", "error")

    def __init__(self, modes: Iterable[Mode], warnings: Iterable[str] = ()) -> None:
        self._modes = tuple(modes)
        self.warnings = tuple(warnings)

    @overload
    def __getitem__(self, index: int) -> Mode: ...
    @overload
    def __getitem__(self, index: slice | Sequence[int] | np.ndarray) -> Modes: ...
    def __getitem__(self, index: int | slice | Sequence[int] | np.ndarray) -> Mode | Modes:
        if not isinstance(index, slice) and np.ndim(index) == 0:
            return self._modes[index]  # type: ignore[index]
        if (positions := np.arange(len(self))[index,]).ndim != 1:
            raise IndexError("modes are selected by a list of integers, or by a mask with a boolean for each")
        return Modes([self._modes[i] for i in positions], self.warnings)

    def __len__(self) -> int:
        return len(self._modes)

    @property
    def kz(self) -> np.ndarray:
        """Every mode's kz in 1/m."""
        return np.array([mode.kz for mode in self])

    @property
    def k_rho(self) -> np.ndarray:
        """Every mode's k_rho in 1/m."""
        return np.array([mode.k_rho for mode in self])

    @property
    def error(self) -> np.ndarray:
        """Every mode's estimated relative error in k_rho."""
        return np.array([mode.error for mode in self])

    @property
    def attenuation_db_per_km(self) -> np.ndarray:
        """Every mode's loss in dB/km."""
        return np.array([mode.attenuation_db_per_km for mode in self])

    def plot(self, component: str = "e") -> Figure:
        """Draw a gallery of up to 60 modes; see `Mode.plot`."""
        from .pictures import plot_gallery

        return plot_gallery(self, component)

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each mode, and its attributes as columns. Needs the extra `pandas`.

        `kz` and `k_rho` are complex, and its `describe` takes their real and imaginary parts separately.
        """
        names = "label polarization kz k_rho attenuation_db_per_km effective_index group_velocity error"
        table = {name: [getattr(mode, name) for mode in self] for name in names.split()}
        return _frame_class(optional("pandas", "pandas"))(table).rename_axis("mode")

    def _rows(self, most: int = 40) -> list[tuple[str, ...]]:
        """The table as text, without its middle if it is longer than `most`."""
        decimals = max(0, 4 - math.floor(math.log10(abs(self.k_rho).max(initial=1e-3))))

        def row(i: int) -> tuple[str, ...]:
            mode = self[i]
            k_rho = f"{mode.k_rho:.{decimals}f}"
            loss, error = f"{mode.attenuation_db_per_km:.4g}", f"1e{max(math.ceil(math.log10(mode.error)), -7)}"
            return str(i), mode.label, mode.polarization, f"{mode.kz.real:.7g}", loss, k_rho, "< " + error

        if len(self) <= most:
            return [row(i) for i in range(len(self))]
        return [*map(row, range(most - 10)), ("...",) * len(self._HEADINGS), *map(row, range(len(self) - 5, len(self)))]

    def __repr__(self) -> str:
        return "\n".join(text_table([self._HEADINGS, *self._rows()]))

    def _repr_html_(self) -> str:
        return html_table([self._HEADINGS, *self._rows()])


@cache
def _frame_class(pandas: Any) -> Any:
    """A DataFrame that can be described. pandas counts complex columns as numbers, and then fails to sort them."""

    class ModeFrame(pandas.DataFrame):
        _constructor = property(type)

        def describe(self, *arguments: Any, **options: Any) -> Any:
            plain = pandas.DataFrame(self)
            for name, column in self.select_dtypes(complex).items():
                parts = {f"{name}_real": np.real(column), f"{name}_imag": np.imag(column)}
                plain = plain.drop(columns=name).assign(**parts)
            return plain.describe(*arguments, **options)

        def __reduce__(self) -> Any:
            return pandas.DataFrame, (pandas.DataFrame(self),)

    return ModeFrame


class _NoCutoff(Exception):
    """Its message says why the mode has no cutoff."""


def _follow_to_cutoff(mode: Mode) -> float:
    """At cutoff Re kz equals the attenuation, so that Re k² = Re k_rho². On a perfect wall that is all to solve.

    On a lossy wall k_rho drifts with frequency. There we solve the guide again near the cutoff, recognise the mode by
    its field, and repeat until the frequency settles.
    """
    guide = mode.guide
    frequency = _cutoff_for(mode, mode.k_rho)
    if all(isinstance(wall, PerfectConductor) for wall in domain_of(guide).walls.values()):
        return frequency
    for _ in range(_MOST_SOLVES):
        if np.abs(flat_impedances(guide, frequency)).max() > _MOST_IMPEDANCE:
            raise _NoCutoff("the wall does not act as a metal there, and the loss only grows as the frequency falls")
        before, frequency = frequency, _cutoff_for(mode, _k_rho_at(frequency, mode))
        if abs(frequency / before - 1) < _SETTLED:
            return frequency
    raise _NoCutoff("the wall's impedance changes too fast with frequency")


def _cutoff_for(mode: Mode, k_rho: complex) -> float:
    """The frequency at which Re k² = Re k_rho², in the mode's guide and for a fixed `k_rho`."""
    target = (k_rho**2).real
    if target <= 0:
        raise _NoCutoff("it clings to the wall")

    def excess(frequency: float) -> float:
        return (mode.guide.wavenumber(frequency) ** 2).real - target

    factor = 0.5 if excess(mode.frequency) > 0 else 2.0
    near = mode.frequency
    for _ in range(_OCTAVES):
        far = near * factor
        if excess(near) * excess(far) <= 0:
            return float(brentq(excess, near, far))
        near = far
    raise _NoCutoff("the filling has that wavenumber at no frequency")


def _k_rho_at(frequency: float, mode: Mode) -> complex:
    """k_rho of the mode at another `frequency` that has the transverse electric field of `mode`."""
    guide, section, size = mode.guide, domain_of(mode.guide).section, abs(mode.k_rho)
    count = math.ceil(section.area * ((1 + _WINDOW) * size) ** 2 / (2 * math.pi)) + len(guide.bodies) + 2  # Weyl's law
    spectrum = Spectrum(guide, frequency, None, ritz_vectors=False)
    spectrum.extend(min(count, MAX_COUNT))
    if near := [root for root in spectrum.roots[:count] if abs(abs(root.k_rho) / size - 1) < _WINDOW]:
        fields = [mode._expansion, *(root.expansion(spectrum.region.k) for root in near)]
        patterns = np.hstack(list(evaluate(fields, interior_points(section, _POINTS))[:2])).T
        patterns /= np.linalg.norm(patterns, axis=0)
        wanted, patterns = patterns[:, 0], patterns[:, 1:]
        best = near[int(np.argmax(abs(wanted.conj() @ patterns)))]
        partners = patterns[:, [abs(other.k_rho / best.k_rho - 1) < _DEGENERATE for other in near]]
        recognised = partners @ np.linalg.lstsq(partners, wanted)[0]
        if np.linalg.norm(recognised) ** 2 > _LEAST_SHARE:
            return best.k_rho
    raise _NoCutoff("the wall changes its field too much on the way there")

"""A mode, and a set of modes."""

from __future__ import annotations

import cmath
import html
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ._checks import finite_array, optional
from .fields import Fields
from .guide import Guide
from .labels import Character, characterise, interior_points
from .materials import wavenumber
from .solver import expansion
from .solver.basis import axial_wavenumber
from .solver.spectrum import Root

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DB_PER_KM = 20_000 / math.log(10)
"""Attenuation in dB/km for each Np/m."""

_CELL = 'style="padding: 0.3em 0.7em; text-align: right; white-space: nowrap"'
_sample_points = lru_cache(maxsize=8)(interior_points)


def kz_of(k: np.ndarray | complex, k_rho: np.ndarray | complex) -> np.ndarray:
    """√(k² − k_rho²) with Im kz ≤ 0. A gain can only be rounding, where there is next to no loss."""
    kz = axial_wavenumber(k, k_rho)
    return np.where(kz.imag > 0, kz.real, kz) + 0


@dataclass(frozen=True, eq=False, repr=False)
class Mode:
    """A field that varies as exp(+jωt − j·kz·z). `Waveguide.modes` makes them.

    Its field is scaled so that ½·∫ (E × H)·ẑ dA = 1, without a complex conjugate. A propagating mode of
    low loss then carries about 1 W, and an evanescent one next to none.

    Attributes:
        guide: The waveguide.
        frequency: In Hz.
        kz: Axial wavenumber in 1/m, with Im kz ≤ 0.
        k_rho: Transverse wavenumber in 1/m, with Re k_rho ≥ 0.
        error: Estimated relative error of `k_rho`, for the stated section and wall model.
    """

    guide: Guide
    frequency: float
    kz: complex
    k_rho: complex
    error: float
    _root: Root = field(kw_only=True)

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
        if self.kz.real <= self.attenuation:
            return math.nan
        slope = expansion.dispersion(self.guide, self.frequency, self._expansion) / (2 * self.kz)
        return 2 * math.pi / slope.real

    @property
    def label(self) -> str:
        """TE or TM where H_z or E_z dominates, and otherwise HE; in a circle also EH.

        Indices follow in a `Circle` (round the axis, then along the radius) and in a `Rectangle`
        (half-waves across the width, then the height).
        """
        return self._character.label

    @property
    def polarization(self) -> str:
        """The direction that has over 3/4 of the transverse electric energy: horizontal, vertical, or mixed."""
        return self._character.polarization

    @cached_property
    def _character(self) -> Character:
        points = _sample_points(self.guide.section, 300)
        return characterise(self.guide, self.frequency, self._expansion, points)

    @cached_property
    def _expansion(self) -> expansion.Expansion:
        return self._root.family.expansion(self._root.member).at(self.guide.wavenumber(self.frequency))

    def fields(self, x: ArrayLike, y: ArrayLike) -> Fields:
        """E and H at z = 0 and the points (x, y) in metres, which broadcast together; NaN outside the section."""
        return Fields(*fields_of([self], x, y)[:, 0])

    def amplitudes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The orders n, and a_en in V/m and a_hn in A/m of the thesis's equations (4-1) and (4-3).

        They multiply J_n(k_rho·ρ)·exp(jnφ) about the section's centroid. Where the wall has corners or
        hollows, that series holds only inside the largest circle about the centroid.
        """
        orders, (right, left) = expansion.harmonics(self._expansion)
        eta = self.guide.wave_impedance(self.frequency)
        return orders, (right + left) * cmath.sqrt(2 * eta), 1j * (right - left) * cmath.sqrt(2 * eta) / eta

    def overlap(self, other: Mode) -> complex:
        """½·∫ (E × H_other)·ẑ dA without conjugation: 1 for the mode itself and 0 for any other."""
        if other.guide != self.guide or other.frequency != self.frequency:
            raise ValueError("other must be a mode of the same guide at the same frequency")
        return expansion.overlap(self.guide, self._expansion, other._expansion)

    def plot(self, component: str = "e", ax: Axes | None = None) -> Axes:
        """Draw the magnitude of a component ("ex" to "hz"), or of all "e" or "h" with its direction."""
        from .plot import plot_mode

        return plot_mode(self, component, ax)

    def __repr__(self) -> str:
        return f"<Mode {self.label}: kz = {self.kz:.8g} 1/m, {self.attenuation_db_per_km:.4g} dB/km>"


def fields_of(modes: Sequence[Mode], x: ArrayLike, y: ArrayLike) -> np.ndarray:
    """The six components of modes of one guide at one frequency, shaped (6, mode, ...); NaN outside."""
    x, y = np.broadcast_arrays(finite_array("x", x), finite_array("y", y))
    guide, frequency = modes[0].guide, modes[0].frequency
    inside, eta = guide.section.contains(x, y), guide.wave_impedance(frequency)
    values = np.full((6, len(modes), *x.shape), complex(np.nan, np.nan))
    values[:, :, inside] = expansion.evaluate([mode._expansion for mode in modes], (x + 1j * y)[inside])
    values[3:] /= eta
    return values * cmath.sqrt(2 * eta)


class Modes(Sequence[Mode]):
    """A sequence of modes that shows as a table."""

    _HEADINGS = ("", "label", "polarisation", "Re kz (1/m)", "loss (dB/km)", "k_rho (1/m)", "error")

    def __init__(self, modes: Iterable[Mode]) -> None:
        self._modes = tuple(modes)

    @overload
    def __getitem__(self, index: int) -> Mode: ...
    @overload
    def __getitem__(self, index: slice) -> Modes: ...
    def __getitem__(self, index: int | slice) -> Mode | Modes:
        return Modes(self._modes[index]) if isinstance(index, slice) else self._modes[index]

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
        from .plot import plot_gallery

        return plot_gallery(self, component)

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each mode, and its attributes as columns. Needs the extra `pandas`."""
        names = "label polarization kz k_rho attenuation_db_per_km effective_index group_velocity error"
        table = {name: [getattr(mode, name) for mode in self] for name in names.split()}
        return optional("pandas", "pandas").DataFrame(table).rename_axis("mode")

    def _rows(self, most: int | None = 40) -> list[tuple[str, ...]]:
        """The table as text, without its middle if it is longer than `most`."""

        decimals = max(0, 4 - math.floor(math.log10(abs(self.k_rho).max(initial=1e-3))))

        def row(i: int) -> tuple[str, ...]:
            mode = self[i]
            k_rho = f"{mode.k_rho:.{decimals}f}"
            loss, error = f"{mode.attenuation_db_per_km:.4g}", f"1e{max(math.ceil(math.log10(mode.error)), -7)}"
            return str(i), mode.label, mode.polarization, f"{mode.kz.real:.7g}", loss, k_rho, "< " + error

        if most is None or len(self) <= most:
            return [row(i) for i in range(len(self))]
        return [*map(row, range(most - 10)), ("…",) * len(self._HEADINGS), *map(row, range(len(self) - 5, len(self)))]

    def _text(self, most: int | None = 40) -> str:
        rows = [self._HEADINGS, *self._rows(most)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)

    def __repr__(self) -> str:
        return self._text()

    def _repr_html_(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag} {_CELL}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        body = "".join(line("td", row) for row in self._rows())
        return f'<table class="dataframe"><thead>{line("th", self._HEADINGS)}</thead><tbody>{body}</tbody></table>'

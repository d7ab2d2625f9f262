"""The result of a sweep: its tables, its picture, and the formats of other libraries."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._util import files
from .._util.checks import non_negative, optional
from ..materials import wavenumber
from ..modes import DB_PER_KM, Modes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NETCDF_VERSION = 1
"""Of the file that `Sweep.to_netcdf` writes. It rises only if a variable is removed or changes its meaning."""

_UNITS = {"kz": "1/m", "k_rho": "1/m", "attenuation_db_per_km": "dB/km", "effective_index": "1", "error": "1"}
_NETCDF_NAME = "[A-Za-z][A-Za-z0-9_]*"  # a name that every reader of NetCDF accepts


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """Modes along a parameter. Each table has a row for each value and a column for each mode.

    A mode that could not be followed is NaN from there on, and a warning says so.

    Attributes:
        parameter: The parameter's name.
        values: Its values.
        frequencies: The frequency in Hz of each row.
        kz: Axial wavenumbers in 1/m.
        k_rho: Transverse wavenumbers in 1/m.
        error: Estimated relative errors of `k_rho`.
        solved: Whether each row was solved for; the others are interpolated.
        modes: The modes at the first value.
        warnings: The message of each `AccuracyWarning` that the sweep gave.
    """

    parameter: str
    values: np.ndarray
    frequencies: np.ndarray
    kz: np.ndarray
    k_rho: np.ndarray
    error: np.ndarray
    solved: np.ndarray
    modes: Modes
    warnings: tuple[str, ...] = ()

    @property
    def attenuation_db_per_km(self) -> np.ndarray:
        """Loss in dB/km."""
        return abs(self.kz.imag) * DB_PER_KM

    @property
    def effective_index(self) -> np.ndarray:
        """Re kz over the wavenumber of free space."""
        return self.kz.real / (wavenumber(1) * self.frequencies[:, None])

    def plot(self) -> Figure:
        """Draw the dispersion and the loss of every mode."""
        import matplotlib.pyplot as plt

        figure, (left, right) = plt.subplots(1, 2, figsize=(8.6, 3.5), layout="constrained")
        order, name = np.argsort(self.values), self.parameter.replace("$", r"\$")
        x = self.values[order]
        if self.parameter == "frequency":
            x, name = x / 1e9, "frequency (GHz)"
        for i, mode in enumerate(self.modes):
            style: dict[str, Any] = {"color": f"C{i % 6}", "linestyle": ("-", "--", ":", "-.")[i // 6 % 4]}
            style["linewidth"] = (2.6, 1.2)[i % 2]  # so that both of a degenerate pair show
            left.plot(x, self.effective_index[order, i], label=f"{i}: {mode.label}" if i < 12 else None, **style)
            right.plot(x, self.attenuation_db_per_km[order, i], **style)
        scale = "log" if x[0] > 0 and x[-1] > 30 * x[0] else "linear"
        lossy = np.nanmin(self.attenuation_db_per_km) > 0
        left.set(xlabel=name, xscale=scale, ylabel="effective index")
        right.set(xlabel=name, xscale=scale, ylabel="loss (dB/km)", yscale="log" if lossy else "linear")
        figure.legend(loc="outside right center", fontsize="small")
        return figure

    def to_xarray(self) -> Any:
        """A Dataset over the parameter and the mode. Needs the extra `xarray`.

        If the parameter has the name of a variable, such as `label`, that variable becomes `mode_label`.
        """
        return _dataset(self, self.parameter)

    def to_netcdf(self, path: str | os.PathLike[str]) -> None:
        """Save the Dataset of `to_xarray` as a NetCDF file, for `xarray.open_dataset`. Needs the extra `xarray`.

        NetCDF has no complex numbers, so the file holds `kz_real`, `kz_imag`, `k_rho_real` and `k_rho_imag`.
        A parameter whose name has more than ASCII letters, digits and underscores is stored as `value`, with
        that name as its `long_name`. The attribute `format_version` is 1, and rises only if a variable is
        removed or changes its meaning. If the writing fails, an older file is left as it was.
        """
        parameter = str(self.parameter)
        dimension = parameter if re.fullmatch(_NETCDF_NAME, parameter) else "value"
        dataset = _dataset(self, dimension, real=True)
        dataset[dimension].attrs["long_name"] = parameter
        dataset.attrs["format_version"] = NETCDF_VERSION
        files.write({files.resolved(path): bytes(dataset.to_netcdf(engine="scipy"))})

    def to_network(self, length: float, mode: int = 0, z0: ArrayLike | str = 50) -> Any:
        """A scikit-rf two-port for a length of guide, with ports matched to the mode. Needs the extra `rf`.

        For a real `z0`, S11 = 0 and S21 = exp(−j·kz·length). For a complex one the same matched guide is
        stated in power waves, as scikit-rf states its own, and S11 is j·Im z0/z0.

        Args:
            length: In metres.
            mode: The column of the sweep.
            z0: The impedance that the ports are said to have, from which scikit-rf finds the mismatch to other
                networks. It is a number of ohms, or one for each row of the sweep, or "wave" for the wave
                impedance of a TE or TM mode, which scikit-rf's own waveguides have. The default is only nominal.
        """
        if self.parameter != "frequency":
            raise ValueError(f"a network needs a sweep of frequency, not of {self.parameter}")
        if not isinstance(mode, int | np.integer) or not 0 <= mode < len(self.modes):
            raise ValueError(f"mode must be a column from 0 to {len(self.modes) - 1}, not {mode!r}")
        length, skrf = non_negative("length", length), optional("skrf", "rf")
        frequencies, rows = np.unique(self.frequencies, return_index=True)
        port = _port_impedance(self, mode, z0)[rows, None, None]
        s = np.exp(-1j * self.kz[rows, mode] * length)[:, None, None] * np.array([[0, 1], [1, 0]])
        # These are travelling waves. scikit-rf counts in power waves, which differ where the impedance is complex,
        # and which do not exist where it is a pure reactance.
        has_power_waves = not (port.real <= 0).any()
        if has_power_waves:
            s = (port.real * s + 1j * port.imag * np.eye(2)) / port
        return skrf.Network(
            frequency=skrf.Frequency.from_f(frequencies, unit="Hz"),
            s=s,
            z0=np.tile(port[:, 0], 2),
            s_def="power" if has_power_waves else "traveling",
            name=self.modes[mode].label,
        )

    def __repr__(self) -> str:
        return (
            f"<Sweep of {len(self.modes)} modes over {len(self.values)} values of {self.parameter}, "
            f"from {self.values[0]:g} to {self.values[-1]:g}>"
        )


def _dataset(sweep: Sweep, dimension: str, real: bool = False) -> Any:
    """If `real`, each complex table is split into its two parts."""

    def free(name: str) -> str:
        """The parameter keeps its name, and a variable of the same name gives way."""
        return f"mode_{name}" if name == dimension else name

    variables: dict[str, Any] = {}
    for name, unit in _UNITS.items():
        table = getattr(sweep, name)
        parts = {"_real": table.real, "_imag": table.imag} if real and np.iscomplexobj(table) else {"": table}
        variables |= {free(name + end): ((dimension, "mode"), part, {"units": unit}) for end, part in parts.items()}
    coordinates = {
        dimension: sweep.values,
        "frequency": (dimension, sweep.frequencies, {"units": "Hz"}),
        "mode": np.arange(len(sweep.modes)),
        free("label"): ("mode", [mode.label for mode in sweep.modes]),
    }
    return optional("xarray", "xarray").Dataset(variables, coordinates)


def _port_impedance(sweep: Sweep, mode: int, z0: ArrayLike | str) -> np.ndarray:
    """In ohms, for each row of the sweep."""
    if isinstance(z0, str) and z0 == "wave":
        return _wave_impedance(sweep, mode)
    port = np.asarray(z0)
    if port.dtype.kind not in "iufc" or port.shape not in ((), sweep.frequencies.shape):
        raise ValueError(f"z0 must be 'wave', a number of ohms, or one for each of {len(sweep.values)} frequencies")
    if not np.isfinite(port).all() or (port == 0).any() or (port.real < 0).any():
        raise ValueError("z0 must be finite and not zero, and its real part must not be negative")
    return np.broadcast_to(port, sweep.frequencies.shape).astype(complex)


def _wave_impedance(sweep: Sweep, mode: int) -> np.ndarray:
    """Transverse E over transverse H: η·k/kz for a TE mode, and η·kz/k for a TM mode."""
    guide, label = sweep.modes[mode].guide, sweep.modes[mode].label
    if not label.startswith(("TE", "TM")):
        raise ValueError(
            f"z0 cannot be 'wave' for {label}, as a hybrid mode has no one wave impedance: give it in ohms"
        )
    k = np.array([guide.wavenumber(frequency) for frequency in sweep.frequencies])
    eta = np.array([guide.wave_impedance(frequency) for frequency in sweep.frequencies])
    kz = sweep.kz[:, mode]
    return eta * (k / kz if label.startswith("TE") else kz / k)

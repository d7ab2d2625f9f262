"""The figures and tables that the chapters on the circle and the ellipse share."""

from collections.abc import Callable, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from pmmlib.book import number, table
from pmmlib.fields import Fields
from pmmlib.geometry import Section
from pmmlib.materials import ETA_0
from pmmlib.plot import plot_field
from pmmlib.reference.fem import FemMode
from pmmlib.reference.printed import Differences, Wavenumbers
from pmmlib.thesis import Root

FieldFunction = Callable[[np.ndarray, np.ndarray], Fields]


def _points(section: Section) -> tuple[np.ndarray, np.ndarray]:
    z = np.outer(np.linspace(0.04, 0.98, 12), section.wall_points(48).point)
    return z.real, z.imag


def _in_volts(fields: Fields) -> np.ndarray:
    return np.array([*fields[:3], *(ETA_0 * h for h in fields[3:])])


def aligned(section: Section, root: Root, fem: Sequence[FemMode]) -> tuple[FieldFunction, float]:
    """The finite-element field with the scale and orientation of `root`, and its relative difference.

    A mode has no scale of its own, and a degenerate one no orientation, so these are fitted.
    """
    same = [mode for mode in fem if abs(mode.k_rho - root.k_rho) < 1e-5]
    x, y = _points(section)
    target = _in_volts(root.fields(x, y)).ravel()
    columns = np.transpose([_in_volts(mode.fields(x, y)).ravel() for mode in same])
    weights = np.linalg.lstsq(columns, target)[0]

    def fields(x: np.ndarray, y: np.ndarray) -> Fields:
        return Fields(*np.tensordot(weights, [mode.fields(x, y) for mode in same], axes=1))

    return fields, float(np.linalg.norm(columns @ weights - target) / np.linalg.norm(target))


def axial_ratio(section: Section, fields: FieldFunction) -> float:
    """The greatest |E_z| over the greatest η·|H_z|: small in a TE-like mode, and large in a TM-like one."""
    peaks = abs(_in_volts(fields(*_points(section)))).max(axis=(1, 2))
    return float(peaks[2] / peaks[5])


def plot_axial(
    section: Section, fields: FieldFunction, axes: Sequence[Axes], method: str = ""
) -> None:
    """|E_z| and η·|H_z|, each over its own peak. One that is only numerical noise is drawn as zero."""
    peaks = abs(_in_volts(fields(*_points(section)))).max(axis=(1, 2))
    for ax, i, name in zip(axes, (2, 5), ("$|E_z|$", r"$\eta|H_z|$"), strict=True):
        share = peaks[i] / peaks[[2, 5]].max()
        scale = 1 / peaks[i] if share > 1e-6 else 0
        plot_field(
            section,
            lambda x, y, i=i, s=scale: s * abs(_in_volts(fields(x, y))[i]),
            ax,
            resolution=45,
        )
        ax.images[-1].set_clim(0, 1)
        ax.set_title(
            f"{name} {method}\npeak {number(share, '.1e') if scale else 'below 10⁻⁶'}",
            size="small",
        )


def plot_amplitudes(root: Root, ax: Axes) -> None:
    """The amplitudes of each order, in the same unit."""
    for values, shift, style in [
        (abs(root.a_e), -0.2, {"label": "$|a_{en}|$", "color": "C1"}),
        (
            ETA_0 * abs(root.a_h),
            0.2,
            {"label": r"$\eta|a_{hn}|$", "color": "white", "ec": "C0", "hatch": "////"},
        ),
    ]:
        ax.bar(root.n + shift, values, 0.4, log=True, **style)
    ax.set(xlabel="order $n$", ylabel="amplitude (V/m)", ylim=(1e-6, 30), xticks=root.n[::4])
    ax.minorticks_off()
    ax.legend(ncols=2, loc="upper center", borderaxespad=0)


def plot_mode(section: Section, root: Root, fem: FieldFunction) -> None:
    """One mode: its axial fields by point matching and by finite elements, and its amplitudes."""
    left, bottom, right, top = section.bounds
    height = 0.9 + 1.3 * (top - bottom) / (right - left)
    figure, panels = plt.subplot_mosaic(
        "abcd;eeee", figsize=(7.2, height + 1.7), height_ratios=[height - 0.9, 1.1]
    )
    maps = [panels[key] for key in "abcd"]
    plot_axial(section, root.fields, maps[:2], "by PMM")
    plot_axial(section, fem, maps[2:], "by FEM")
    for ax in maps[1:]:
        ax.set(ylabel="", yticklabels=[])
    figure.colorbar(
        maps[0].images[-1], cax=maps[-1].inset_axes((1.08, 0, 0.07, 1)), label="over its peak"
    )
    plot_amplitudes(root, panels["e"])


def wavenumber_table(
    printed: Wavenumbers, pmm: np.ndarray, fem: np.ndarray, caption: str
) -> None:
    """Table 5.1 or 5.3, with the computed rows under the printed ones."""
    sources = [
        ("PMM, printed", printed.pmm, ".6f", ".6e"),
        ("**PMM, computed**", pmm, ".6f", ".6e"),
        ("FEM, printed (CST)", printed.cst, ".4f", ".5e"),
        ("**FEM, computed**", fem, ".4f", ".5e"),
    ]
    rows = [
        ["Re $k_z$", name, *(number(z.real, spec) for z in kz)] for name, kz, spec, _ in sources
    ]
    rows += [
        ["−Im $k_z$", name, *(number(-z.imag, spec) for z in kz)] for name, kz, _, spec in sources
    ]
    table(["1/m", "Source", "Mode 1", "Mode 2", "Mode 3"], rows, caption)


def difference_table(
    printed: Differences, pmm: np.ndarray, cst: Sequence[complex], caption: str
) -> None:
    """Table 5.2 or 5.4, and the same differences from CST for the computed `pmm`."""
    rows = []
    for name, part, percent in zip(
        ("Re $k_z$", "Im $k_z$"), (np.real, np.imag), printed, strict=True
    ):
        rows.append([name, "printed", *(f"{value:.6f}" for value in percent)])
        rows.append(
            [
                name,
                "**computed**",
                *(f"{value:.6f}" for value in 100 * abs(part(pmm) / part(cst) - 1)),
            ]
        )
    table(["Per cent", "Source", "Mode 1", "Mode 2", "Mode 3"], rows, caption)

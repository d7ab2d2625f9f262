"""The command's pictures. They need no display, and matplotlib is loaded only to draw one."""

from __future__ import annotations

import math
from argparse import Namespace
from typing import TYPE_CHECKING

import numpy as np

from ..materials import wavenumber
from ..modes import Modes
from .problem import Problem
from .report import one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_MODES = 11


def modes(problem: Problem, found: Modes) -> Figure:
    """The section, with the points of a scan, and the electric field of the first modes."""
    found = found[:_MOST_MODES]
    columns = min(3, len(found) + 1)
    rows = math.ceil((len(found) + 1) / columns)
    figure = _figure(problem, (3.7 * columns, 2.8 * rows + 0.5))
    _section(problem, figure.add_subplot(rows, columns, 1))
    for i, mode in enumerate(found):
        ax = mode.plot(ax=figure.add_subplot(rows, columns, i + 2))
        ax.set_title(f"{i}: {ax.get_title()}", fontsize="medium")
    return figure


def link(problem: Problem, options: Namespace, z: np.ndarray, gain: np.ndarray, mean: np.ndarray) -> Figure:
    """The antennas in the section, and the gain at the distances `z`."""
    figure = _figure(problem, (9, 3.6))
    left, right = figure.subplots(1, 2, width_ratios=(1, 2.3))
    left.plot(*options.tx, "^", color="#d55e00", markersize=8, label="transmitter", zorder=3)
    left.plot(*options.rx, "o", color="#0072b2", markerfacecolor="none", label="receiver", zorder=3)
    _section(problem, left)
    path, marker = np.hypot(z, math.dist(options.tx, options.rx)), "o" if len(z) <= 25 else ""
    free = -20 * np.log10(2 * wavenumber(options.frequency) * path)
    right.plot(z, gain, color="#56b4e9", linewidth=0.9, marker=marker, label="gain")
    right.plot(z, mean, color="#003f66", linewidth=1.8, marker=marker, label="local mean")
    right.plot(z, free, ":", color="0.4", marker=marker and "x", label="free space")
    if options.budget is not None:
        right.axhline(-options.budget, color="#d55e00", linestyle="--", label=f"{options.budget:g} dB budget")
    right.set(xlabel="distance (m)", ylabel=f"path gain, {options.polarization} (dB)")
    right.grid(color="0.92")
    right.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, fontsize="small")
    return figure


def _figure(problem: Problem, size: tuple[float, float]) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(one_line(problem.title), parse_math=False, usetex=False)
    return figure


def _section(problem: Problem, ax: Axes) -> None:
    problem.guide.section.plot(ax)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, fontsize="x-small")

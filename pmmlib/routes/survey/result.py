"""A route that remembers the survey it came from, and the picture of that."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np

from ...geometry import Section
from ...profiles import FittedSection
from ..route import Route
from ..segments import ends_of
from ..stretch import Obstacle, Stretch

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_SECTIONS, _IN_A_ROW = 6, 3
_MOST_NUMBERED = 20  # stretches
_BLUE, _GREY, _RED = "#0072b2", "#909090", "#d55e00"


class Survey(Route):
    """A `Route` with what was found on the way to it, as `read_survey` returns it.

    A section that was fitted is a `FittedSection`, whose report holds a sample of the points kept and set aside.

    Attributes:
        count: The number of points that were read.
        centre_line: Rows (east, north, up) in metres, evenly spaced from the start of the route to its end, of the
            line on which x = y = 0. It is None for a series of sections.
        start: The survey's own chainage at the start of the route, which is 0 for a cloud.
        warnings: The message of each `AccuracyWarning` that `read_survey` gave.
        columns: If it was read from tables, the column and the unit that gave each coordinate in the first.
    """

    count: int
    centre_line: np.ndarray | None
    start: float
    warnings: tuple[str, ...] = ()
    columns: Mapping[str, str] = MappingProxyType({})

    def __init__(
        self,
        stretches: Iterable[Stretch],
        obstacles: Iterable[Obstacle] = (),
        *,
        count: int = 0,
        centre_line: np.ndarray | None = None,
        start: float = 0.0,
    ) -> None:
        super().__init__(stretches, obstacles)
        vars(self).update(count=count, centre_line=centre_line, start=start)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Route) and (self.stretches, self.obstacles) == (other.stretches, other.obstacles)

    def __hash__(self) -> int:
        return super().__hash__()

    @property
    def summary(self) -> str:
        """What was found, in a few sentences."""
        count = len(self.stretches)
        text = f"{self.count:,} points give {self.length:.1f} m of tunnel in {count} stretch{'es' * (count > 1)}."
        if self.centre_line is None:
            text += f" It starts at the survey's chainage {self.start:g} m. Sections show no bends, so it is straight."
        else:
            (east, north, low), (last_east, last_north, high) = self.centre_line[[0, -1]].round(1) + 0
            turn = math.degrees(sum(stretch.length / stretch.radius for stretch in self.stretches if stretch.radius))
            text += f" It runs from ({east:.0f}, {north:.0f}) to ({last_east:.0f}, {last_north:.0f}),"
            text += f" {'rises' if high >= low else 'falls'} by {abs(high - low):.1f} m, and"
            text += f" turns {abs(turn):.0f}° to the {'right' if turn > 0 else 'left'}." if turn else " is straight."
        return text

    def plot_survey(self) -> Figure:
        """Draw the tunnel in plan, and its sections with the points kept and set aside (the six longest, at most)."""
        from matplotlib import pyplot

        return draw_survey(self, pyplot.figure(layout="constrained"))


def draw_survey(survey: Survey, figure: Figure) -> Figure:
    """The plan above, and the longest sections below."""
    numbers: dict[Section, list[int]] = {}
    for i, stretch in enumerate(survey.stretches):
        numbers.setdefault(stretch.guide.section, []).append(i)
    longest = sorted(numbers, key=lambda section: -sum(survey.stretches[i].length for i in numbers[section]))
    shown = [section for section in numbers if section in longest[:_MOST_SECTIONS]]
    rows, columns = 1 + (len(shown) - 1) // _IN_A_ROW, min(len(shown), _IN_A_ROW)
    figure.set_size_inches(7, 3.2 + 2.9 * rows)
    grid = figure.add_gridspec(1 + rows, columns)
    _draw_plan(survey, figure.add_subplot(grid[0, :]))
    for i, section in enumerate(shown):
        first, last = numbers[section][0] + 1, numbers[section][-1] + 1
        ax = figure.add_subplot(grid[1 + i // columns, i % columns])
        _draw_section(section, ax)
        ax.set_title(f"stretch {first}" if first == last else f"stretches {first} to {last}", fontsize="medium")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3, markerscale=4, frameon=False)
    return figure


def _draw_plan(survey: Survey, ax: Axes) -> None:
    if survey.centre_line is None:
        line = survey.start + np.linspace(0, survey.length, 2) + 0j
        ax.set(xlabel="the survey's chainage (m)", yticks=[])
    else:
        east, north, _ = (survey.centre_line - survey.centre_line[0]).T
        line = east + 1j * north
        ax.set(xlabel="east of the start (m)", ylabel="north of the start (m)")
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.06, 0.15)
    chainage = np.linspace(0, survey.length, len(line))
    for number, (stretch, end) in enumerate(zip(survey.stretches, ends_of(survey.stretches), strict=True), start=1):
        z = np.interp(np.linspace(end - stretch.length, end, 41), chainage, line)
        ax.plot(z.real, z.imag, color=_RED if stretch.radius else _BLUE, linewidth=2.5)
        ax.plot(z.real[[0, -1]], z.imag[[0, -1]], "o", color=_GREY, markersize=4)
        if len(survey.stretches) <= _MOST_NUMBERED:
            side = 1j * (z[21] - z[19]) / abs(z[21] - z[19])
            label = f"{number}: radius {abs(stretch.radius):.0f} m" if stretch.radius else str(number)
            align = "center" if abs(side.real) < 0.1 else "left" if side.real > 0 else "right"
            place, offset = (z[20].real, z[20].imag), (10 * side.real, 10 * side.imag)
            ax.annotate(label, place, offset, textcoords="offset points", ha=align, va="center", fontsize="small")


def _draw_section(section: Section, ax: Axes) -> None:
    if isinstance(section, FittedSection):
        report = section.report
        for points, label, colour in (report.kept, "points kept", _GREY), (report.set_aside, "set aside", _RED):
            ax.plot(*points[::3].T, ".", color=colour, markersize=1, label=label, rasterized=True)
    ax.plot(*section.outline().T, color=_BLUE, linewidth=1.5, label="mean wall")
    left, bottom, right, top = section.bounds
    margin = 0.15 * max(right - left, top - bottom)
    ax.set(xlim=(left - margin, right + margin), ylim=(bottom - margin, top + margin))
    ax.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")

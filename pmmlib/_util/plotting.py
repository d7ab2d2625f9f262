"""Pictures of a section, of its walls, and of a function over it."""

from collections.abc import Callable
from typing import Protocol

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.path import Path
from numpy.typing import ArrayLike
from scipy import ndimage

_DASHES = "-", (0, (2, 1)), (0, (1, 1)), (0, (4, 1, 1, 1))
_DOT = 0.01  # of the picture's size; a smaller body, such as a wire, is drawn as a dot
_SHORT = 0.06  # likewise; a wall of shorter pieces, such as a rail's, has no room for dashes
_LOGARITHMIC = 15  # the greatest value over the median, from which the colours follow its logarithm


class Shape(Protocol):
    """What a picture needs to know of a section."""

    @property
    def bounds(self) -> tuple[float, float, float, float]: ...

    def outline(self) -> np.ndarray: ...

    def contains(self, x: ArrayLike, y: ArrayLike) -> np.ndarray: ...


def plot_section(section: Shape, ax: Axes | None = None) -> Axes:
    """Draw the wall of `section` to scale, on `ax` if given."""
    ax = _to_scale(ax)
    ax.plot(*section.outline().T, color="0.45", linewidth=1.5)
    return ax


def _to_scale(ax: Axes | None) -> Axes:
    ax = ax or plt.subplots(figsize=(4, 3.4), layout="constrained")[1]
    ax.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    ax.grid(False)
    return ax


def plot_walls(traces: list[np.ndarray], names: list[str], ax: Axes | None) -> Axes:
    """Draw the `traces` of a wall's pieces, in one colour and dash for each of their `names`."""
    ax, distinct = _to_scale(ax), list(dict.fromkeys(names))
    ax.update_datalim([(z.real, z.imag) for z in np.concatenate(traces)])
    for n, name in enumerate(distinct):
        own = [trace for trace, wall in zip(traces, names, strict=True) if wall == name]
        z = np.concatenate([[*trace, np.nan] for trace in own])
        starts = np.cumsum([0] + [len(trace) + 1 for trace in own[:-1]])
        dots = [start for start, trace in zip(starts, own, strict=True) if _is_a_dot(trace, ax)]
        short = all(abs(trace - trace[0]).max() < _SHORT * max(ax.dataLim.size) for trace in own)
        dashes = "none" if len(dots) == len(own) else "-" if short else _DASHES[n % len(_DASHES)]
        (line,) = ax.plot(z.real, z.imag, color=f"C{n}", linestyle=dashes, linewidth=2, label=name)
        if dots:
            line.set(marker="o", markevery=dots, markersize=4)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), fontsize="small", frameon=False)
    return ax


def _is_a_dot(trace: np.ndarray, ax: Axes) -> bool:
    return bool(abs(trace - trace[0]).max() < _DOT * max(ax.dataLim.size))


def plot_along_wall(points: np.ndarray, loop: np.ndarray, values: np.ndarray, label: str, ax: Axes | None) -> Axes:
    """Draw closed walls through `points`, one for each number in `loop`, coloured by `values`."""
    ax, top = _to_scale(ax), float(values.max())
    wide_range = top > 0 and top > _LOGARITHMIC * np.median(values[values > 0])  # a perfect wall has no loss
    norm = LogNorm(max(values.min(), top / _LOGARITHMIC**3), top, clip=True) if wide_range else Normalize(0, top or 1)
    for own in (loop == n for n in np.unique(loop)):
        z = points[own]
        halves = np.stack([(z + np.roll(z, 1)) / 2, z, (z + np.roll(z, -1)) / 2], axis=1)
        lines = LineCollection(list(np.dstack([halves.real, halves.imag])), norm=norm, linewidth=4, capstyle="round")
        lines.set(array=values[own], cmap="viridis")
        ax.add_collection(lines)
        if _is_a_dot(z, ax):
            ax.scatter(z[:1].real, z[:1].imag, 40, [values[own].mean()], norm=norm, cmap="viridis")
    ax.autoscale_view()
    ax.figure.colorbar(lines, ax=ax, shrink=0.85, label=label)
    return ax


def plot_field(
    section: Shape,
    function: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ax: Axes | None = None,
    label: str | None = None,
    resolution: int = 61,
) -> Axes:
    """Draw a real `function` of (x, y) over `section`.

    Args:
        section: The cross-section.
        function: Takes arrays of points inside the section, in metres.
        ax: Where to draw.
        label: Text for a colour bar; without it there is none. The picture is `ax.images[-1]`.
        resolution: Number of points along the longer side.
    """
    ax = plot_section(section, ax)
    x, y = cell_centres(section, resolution)
    inside, values = section.contains(x, y), np.full(x.shape, np.nan)
    values[inside] = function(x[inside], y[inside])
    # Cells that straddle the wall take the nearest value, and the wall then cuts the picture cleanly.
    nearest = ndimage.distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    left, bottom, right, top = section.bounds
    limits, extent = (ax.get_xlim(), ax.get_ylim()), (left, right, bottom, top)
    image = ax.imshow(values[tuple(nearest)], origin="lower", extent=extent, interpolation="bicubic", cmap="viridis")
    outline = section.outline()  # a row of NaN comes before each hole
    loops = np.split(outline, np.flatnonzero(np.isnan(outline[:, 0])))
    paths = [Path(loop[np.isfinite(loop[:, 0])], closed=True) for loop in loops]
    image.set_clip_path(Path.make_compound_path(*paths), ax.transData)
    ax.set(xlim=limits[0], ylim=limits[1])
    if label is not None:
        ax.figure.colorbar(image, ax=ax, shrink=0.85).set_label(label)
    return ax


def cell_centres(section: Shape, count: int) -> list[np.ndarray]:
    """The centres of nearly square cells that fill the bounding box, `count` along its longer side."""
    left, bottom, right, top = section.bounds
    step = max(right - left, top - bottom) / count
    sides = ((left, right), (bottom, top))
    return list(np.meshgrid(*(np.linspace(a, b, 2 * max(2, round((b - a) / step)) + 1)[1::2] for a, b in sides)))

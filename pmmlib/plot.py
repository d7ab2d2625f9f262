"""Pictures of sections, fields, modes, sweeps and gain."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Polygon
from numpy.typing import ArrayLike
from scipy import ndimage

from .fields import Fields
from .geometry import Section

if TYPE_CHECKING:
    from .modes import Mode
    from .propagation import Channel
    from .sweep import Sweep

_GALLERY_LIMIT = 60
_SPAN_DB = 30  # of the colours of a gain map


def plot_section(section: Section, ax: Axes | None = None) -> Axes:
    """Draw the wall of `section` to scale, on `ax` if given."""
    ax = ax or plt.subplots(figsize=(4, 3.4), layout="constrained")[1]
    ax.plot(*section.outline().T, color="0.45", linewidth=1.5)
    ax.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
    ax.grid(False)
    return ax


def plot_field(
    section: Section,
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
    image = _paint(section, function, ax, resolution)
    if label is not None:
        ax.figure.colorbar(image, ax=ax, shrink=0.85).set_label(label)
    return ax


def _grid(section: Section, count: int) -> list[np.ndarray]:
    """The centres of nearly square cells that fill the bounding box, `count` along its longer side."""
    left, bottom, right, top = section.bounds
    step = max(right - left, top - bottom) / count
    sides = ((left, right), (bottom, top))
    return list(np.meshgrid(*(np.linspace(a, b, 2 * max(2, round((b - a) / step)) + 1)[1::2] for a, b in sides)))


def _paint(section: Section, function: Callable[..., np.ndarray], ax: Axes, resolution: int) -> AxesImage:
    x, y = _grid(section, resolution)
    inside, values = section.contains(x, y), np.full(x.shape, np.nan)
    values[inside] = function(x[inside], y[inside])
    # Cells that straddle the wall take the nearest value, and the wall then cuts the picture cleanly.
    values = values[
        tuple(ndimage.distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True))
    ]
    left, bottom, right, top = section.bounds
    limits = ax.get_xlim(), ax.get_ylim()
    image = ax.imshow(
        values, origin="lower", extent=(left, right, bottom, top), interpolation="bicubic", cmap="viridis"
    )
    image.set_clip_path(Polygon(section.outline(), transform=ax.transData))
    ax.set(xlim=limits[0], ylim=limits[1])
    return image


def plot_mode(mode: Mode, component: str = "e", ax: Axes | None = None) -> Axes:
    """Draw one mode with a colour bar; see `Mode.plot`."""
    ax = _draw_mode(mode, component, ax, 61)
    unit = "V/m" if component[0] == "e" else "A/m"
    name = component[0].upper() + (f"$_{component[1]}$" if component[1:] else "")
    ax.figure.colorbar(ax.images[-1], ax=ax, shrink=0.85, label=f"|{name}| ({unit})")
    return ax


def plot_gallery(modes: Sequence[Mode], component: str = "e") -> Figure:
    """Draw modes side by side, each scaled to its own peak."""
    if not 0 < len(modes) <= _GALLERY_LIMIT:
        raise ValueError(f"a gallery shows 1 to {_GALLERY_LIMIT} modes, not {len(modes)}: plot a slice")
    left, bottom, right, top = modes[0].guide.section.bounds
    columns = min(len(modes), 3 if len(modes) in (5, 6, 9) else 4)
    rows, height = math.ceil(len(modes) / columns), min(1.7 * (top - bottom) / (right - left), 2.6) + 0.4
    figure, axes = plt.subplots(
        rows, columns, figsize=(2 * columns + 0.4, height * rows + 0.4), squeeze=False, layout="constrained"
    )
    for i, ax in enumerate(axes.flat):
        if i >= len(modes):
            ax.remove()
            continue
        _draw_mode(modes[i], component, ax, 41)
        ax.set_title(f"{i}: {ax.get_title()}", fontsize="small")
        ax.label_outer()
    return figure


def _draw_mode(mode: Mode, component: str, ax: Axes | None, resolution: int) -> Axes:
    if component not in ("e", "h", *Fields._fields):
        raise ValueError(f"component must be one of e, h, {', '.join(Fields._fields)}, not {component!r}")
    section, names = mode.guide.section, [name for name in Fields._fields if name.startswith(component)]

    def magnitude(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        values = mode.fields(x, y)
        return np.linalg.norm([getattr(values, name) for name in names], axis=0)

    waves_across = abs(mode.k_rho) * section.perimeter / 20
    ax = plot_field(section, magnitude, ax, resolution=max(resolution, int(8 * waves_across)))
    ax.images[-1].set_clim(vmin=0)
    if len(component) == 1:
        x, y = _grid(section, 11)
        values = mode.fields(x, y)
        pair = np.array([getattr(values, name) for name in names[:2]])
        pair = (pair * np.exp(-0.5j * np.angle(np.nansum(pair**2)))).real  # the instant at which it is strongest
        pair *= 0.9 * (x[0, 1] - x[0, 0]) / np.nanmax(np.hypot(*pair))
        ax.quiver(
            x,
            y,
            *pair,
            pivot="mid",
            angles="xy",
            scale_units="xy",
            scale=1,
            color="white",
            edgecolor="0.15",
            linewidth=0.3,
            width=0.011,
        )
    ax.set_title(f"{mode.label}, {mode.attenuation_db_per_km:.3g} dB/km")
    return ax


def plot_sweep(sweep: Sweep) -> Figure:
    """Draw a sweep's effective index and loss; see `Sweep.plot`."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(8.6, 3.5), layout="constrained")
    order, name = np.argsort(sweep.values), sweep.parameter.replace("$", r"\$")
    x = sweep.values[order]
    if sweep.parameter == "frequency":
        x, name = x / 1e9, "frequency (GHz)"
    for i, mode in enumerate(sweep.modes):
        style: dict[str, Any] = {"color": f"C{i % 6}", "linestyle": ("-", "--", ":", "-.")[i // 6 % 4]}
        style["linewidth"] = (2.6, 1.2)[i % 2]  # so that both of a degenerate pair show
        left.plot(x, sweep.effective_index[order, i], label=f"{i}: {mode.label}" if i < 12 else None, **style)
        right.plot(x, sweep.attenuation_db_per_km[order, i], **style)
    scale = "log" if x[0] > 0 and x[-1] > 30 * x[0] else "linear"
    lossy = np.nanmin(sweep.attenuation_db_per_km) > 0
    left.set(xlabel=name, xscale=scale, ylabel="effective index")
    right.set(xlabel=name, xscale=scale, ylabel="loss (dB/km)", yscale="log" if lossy else "linear")
    figure.legend(loc="outside right center", fontsize="small")
    return figure


def plot_gain_along(
    channel: Channel, tx: ArrayLike, height: float, distance: np.ndarray, polarization: str, ax: Axes | None
) -> Axes:
    """Map the gain in a level plane; see `Channel.plot_along`."""
    section = channel.guide.section
    x, distance = np.linspace(section.bounds[0], section.bounds[2], 121)[1::2], np.unique(distance)
    if not section.contains(x, height).any():
        raise ValueError(f"height ({height:g} m) is outside the section")
    gain = channel.gain_map(tx, x[:, None], height, distance, polarization)
    ax = ax or plt.subplots(figsize=(8, 2.4), layout="constrained")[1]
    peak = np.nanmax(gain)
    mesh = ax.pcolormesh(distance, x, gain, vmin=peak - _SPAN_DB - 10, vmax=peak, cmap="viridis", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label="gain (dB)", extend="min")
    ax.set(xlabel="distance (m)", ylabel="x (m)")
    ax.grid(False)
    return ax


def plot_gain_across(channel: Channel, tx: ArrayLike, distance: float, polarization: str, ax: Axes | None) -> Axes:
    """Map the gain over the section; see `Channel.plot_across`."""

    def gain(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        values = channel.gain_map(tx, x, y, distance, polarization)
        return np.maximum(values, values.max() - _SPAN_DB)

    ax = plot_field(channel.guide.section, gain, ax, "gain (dB)")
    ax.plot(*np.asarray(tx), marker="^", color="white", markeredgecolor="black")
    ax.set_title(f"at {distance:g} m")
    return ax

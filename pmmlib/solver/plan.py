"""Where a search puts its nodes."""

import math
from typing import NamedTuple

import numpy as np

from .region import Region

_FIELDS_PER_MODE = 1.7
_STRETCH = 3.5  # nodes; short windows make small eigenproblems, which are much the quickest
_MARGIN = 2  # nodes by which a window reaches beyond its stretches
_WIDEST_STEP = 1.3  # between nodes, times the section's radius


class Plan(NamedTuple):
    """The nodes of a band, the edges of its stretches, and the number of sources in each of one or two `sets`.

    Stretch i lies inside windows i and i + 1, which are slices of the nodes; with one set, inside window i.
    """

    nodes: np.ndarray
    edges: np.ndarray
    windows: list[slice]
    sources: int
    sets: int


def make_plan(region: Region, low: float, high: float, classes: int, unknowns: int, effort: float, sets: int) -> Plan:
    """Spread nodes as densely as the modes of one symmetry class, over the heights at which they can lie."""
    radius = region.radius
    size = np.linspace(max(low - 3 / radius, 0.1 / radius), high + 3 / radius, 60)
    height = region.height(size)
    if sets == 1:  # round numbers let the solves of a sweep share their nodes
        height = np.minimum(np.ceil(2.5 * height * radius) / (2.5 * radius), 0.9 * size)
    tallness = np.hypot(1, 0.3 * height * radius)
    # A hard wall has more TE modes than TM ones, and only half of the sources drive them.
    rim = region.perimeter * (0.1 + 0.4 * size**2 / (size**2 + region.softness**2))
    fields = _FIELDS_PER_MODE * effort * (region.area * size + rim) / (math.pi * classes)  # per unit of k_rho
    # More sources at fewer nodes make larger eigenproblems, which pays once the matching matrix is large.
    most = min(max(3, unknowns // 55), 7)
    sources = 2 * math.ceil(effort * np.clip(np.interp(high, size, fields) / radius * 0.3, 2, most))
    step = _WIDEST_STEP * (1.2 if high * radius < 8 else 1)  # so low, there are few ray paths to tell apart
    rate = np.maximum(fields / sources, radius / step) * tallness
    # Nodes, counted from the start of `size`.
    passed = np.append(0, np.cumsum(np.diff(size) * (rate[1:] + rate[:-1]) / 2))
    first, last = np.interp([low, high], size, passed)
    count, tallest = max(math.ceil(last - first), 2 if low and sets == 2 else 4), tallness[size <= high].max(initial=1)
    parts = max(1, round(count * sets / (2 * _STRETCH * tallest))) if count * sources > 44 * tallest else 1
    margin = round(_MARGIN * tallest) if sources > 4 or count * sources > 44 else 1
    margin = max(margin, round(_STRETCH * tallest - count / 2)) if low and sets == 2 else margin
    index = np.arange(-margin * (sets - 1), count + margin)
    place = first + (last - first) * (index + 0.5) / count
    index, place = index[place > 0], place[place > 0]
    sizes = np.interp(place, passed, size) + np.maximum(place - passed[-1], 0) / rate[-1]
    sizes = np.maximum(sizes, 0.4 / radius + 0.3 * sizes)
    # The golden ratio scatters the heights evenly; the power keeps more of them low, where most modes are.
    heights = np.interp(sizes, size, height) * ((0.3 + index * 0.618034) % 1) ** 1.5
    nodes = np.sqrt(sizes**2 - heights**2) + 1j * (heights + 0.05 / radius)
    cuts = np.linspace(0, count, parts + 1).round().astype(int)
    edges = np.interp(first + (last - first) * cuts / count, passed, size)
    edges[[0, -1]] = low, high
    starts, stops = (np.append(0, cuts[:-1]), np.append(cuts[1:], count)) if sets == 2 else (cuts[:-1], cuts[1:])
    windows = [slice(*np.searchsorted(index, ends)) for ends in zip(starts - margin, stops + margin, strict=True)]
    return Plan(nodes, edges, windows, sources, sets)

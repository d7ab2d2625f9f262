"""Where a search puts its nodes, and with which sources it drives the wall."""

import math
from typing import NamedTuple

import numpy as np

from ..geometry.section import Section
from .basis import Basis
from .matching import Columns
from .region import Region
from .system import System

_FIELDS_PER_MODE = 1.7
_STRETCH = 3.5  # nodes; short windows make small eigenproblems, which are much the quickest
_MARGIN = 2  # nodes by which a window reaches beyond its stretches
_WIDEST_STEP = 1.55  # between nodes, times the section's radius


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
    fields = (
        _FIELDS_PER_MODE * effort * (region.area * size + 0.1 * region.perimeter) / (math.pi * classes)
    )  # per unit of k_rho
    # More sources at fewer nodes make larger eigenproblems, which pays once the matching matrix is large.
    most = min(max(3, unknowns // 55), 7)
    sources = 2 * math.ceil(effort * np.clip(np.interp(high, size, fields) / radius * 0.3, 2, most))
    rate = np.maximum(fields / sources, radius / _WIDEST_STEP) * tallness
    # Nodes, counted from the start of `size`.
    passed = np.append(0, np.cumsum(np.diff(size) * (rate[1:] + rate[:-1]) / 2))
    first, last = np.interp([low, high], size, passed)
    count, tallest = math.ceil(last - first), tallness[size <= high].max(initial=1)
    parts = max(1, round(count * sets / (2 * _STRETCH * tallest))) if count * sources > 44 * tallest else 1
    margin = round(_MARGIN * tallest) if sources > 4 else 1
    margin = max(margin, round(_STRETCH * tallest - count / 2)) if low else margin
    index = np.arange(-margin, count + margin)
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


def make_sources(
    system: System, section: Section, classes: list[Columns], plan: Plan, radius: float
) -> list[np.ndarray]:
    """For each class, interleaved sets of random smooth residuals, each in one wall equation only.

    Keeping the equations apart makes the response a function of kz², so that cutoff is an ordinary point.
    """
    size, basis = plan.edges[-1], system.basis
    top = min(basis.order, max(math.ceil(size * radius) + 2, plan.sources))
    waves = Basis(basis.centre, top).waves(np.array([size + 1j / radius]), system.wall.point)[0, 1:-1]
    waves /= abs(waves).max(axis=1, keepdims=True)
    for corner in section.corners:  # a source that reached a corner would drive a singular field
        if abs(corner.angle - math.pi) > 0.5:
            waves *= np.tanh(0.5 * size * abs(system.wall.point - corner.point))
    generator, half, result = np.random.default_rng(plan.sources), len(system.tangent), []
    each = plan.sources * plan.sets // 2
    for columns in classes:
        row = columns.row[:, 0] - (basis.order + 1 - top)
        smooth = ((row >= 0) & (row <= 2 * top)).all(axis=0)
        right, left = waves[row[:, smooth]] * columns.weight[:, 0, smooth, None]
        mix = generator.standard_normal((2, each, len(right)))
        source = np.zeros((2 * each, 2 * half), complex)
        source[:each, :half] = mix[0] @ (right + left)
        source[each:, half:] = mix[1] @ (right - left)
        result.append(source * system.scale)
    return result

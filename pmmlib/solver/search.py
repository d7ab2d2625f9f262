"""Finding all the modes in a band of abs(k_rho), without a guess.

At a row of trial values of k_rho, the nodes, point matching gives the fields that a few smooth sources on
the wall drive. Each is a sum of modes, in which those near its node weigh most. Reciprocity gives the
overlaps of these fields from their values on the wall, and with them a small linear eigenproblem that
separates the modes: a Rayleigh–Ritz step, or in the terms of system theory a Loewner pencil.

Every stretch of the band is searched twice, by two overlapping windows of nodes with different sources.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..geometry.section import Section
from .basis import axial_wavenumber
from .matching import Columns
from .reciprocity import OnWall, reactions
from .region import Region
from .system import System, Trial

S=dict(over=1.7,seg=5,marg=2,p=8,dx=1.2,tall=0.3,power=1.5,taper=0.5)

# Distances in the plane of k_rho are times the section's radius; along any one ray path modes are about π apart.
_SAME = 0.03  # two windows agree on values as near as this
_CLEAR = 0.005  # a value with a smaller estimated error is a mode, wherever it lies
_POOR = 0.1  # a mode with a larger one suggests that others went unseen
_NOISE = 1.0  # a value with a larger one is no evidence of a mode
_MISFIT = 0.15  # a basis that misses its sources by more than this part may miss modes too


class Found(NamedTuple):
    """Values of k_rho, their estimated absolute errors, and their magnetic fields on the wall."""

    k_rho: np.ndarray
    error: np.ndarray
    current: np.ndarray

    def take(self, index: np.ndarray) -> "Found":
        return Found(*(array[index] for array in self))


class Plan(NamedTuple):
    """The nodes of a band, the edges of its stretches, and the number of sources in each window."""

    nodes: np.ndarray
    edges: np.ndarray
    windows: list[slice]
    sources: int


def plan(region: Region, low: float, high: float, classes: int, effort: float) -> Plan:
    """Spread nodes as densely as the modes of one symmetry class, over the heights at which they can lie."""
    radius = region.radius
    size = np.linspace(max(low - 3 / radius, 0.1 / radius), high + 3 / radius, 60)
    height = region.height(size)
    fields = S['over'] * effort * (region.area * size + 0.1 * region.perimeter) / (math.pi * classes)  # per unit of k_rho
    sources = 2 * math.ceil(effort * np.clip(fields[size <= high].max() / radius * 0.4, 2, S['p']/2))
    rate = np.maximum(fields / sources, radius / S['dx']) * np.hypot(1, S['tall'] * height * radius)
    passed = np.append(0, np.cumsum(np.diff(size) * (rate[1:] + rate[:-1]) / 2))
    first, last = np.interp([low, high], size, passed)
    tallness = math.hypot(1, S['tall'] * height.max() * radius)
    count = math.ceil(last - first)
    parts = max(1, round(count / (S['seg'] * tallness))) if count > 2 * S['seg'] else 1
    margin = round(S['marg'] * tallness) if sources > 4 else 1
    margin = max(margin, round(S['seg'] * tallness - count / 2)) if low else margin
    index = np.arange(-margin, count + margin)
    place = first + (last - first) * (index + 0.5) / count
    index, place = index[place > 0], place[place > 0]
    sizes = np.interp(place, passed, size) + np.maximum(place - passed[-1], 0) / rate[-1]
    sizes = np.maximum(sizes, 0.4 / radius + 0.3 * sizes)
    heights = np.interp(sizes, size, height) * ((0.3 + index * 0.618034) % 1) ** S['power']
    nodes = np.sqrt(sizes**2 - heights**2) + 1j * (heights + 0.05 / radius)
    cuts = np.linspace(0, count, parts + 1).round().astype(int)
    edges = np.interp(first + (last - first) * cuts / count, passed, size)
    edges[[0, -1]] = low, high
    starts, stops = np.append(0, cuts[:-1]) - margin, np.append(cuts[1:], count) + margin
    windows = [slice(*np.searchsorted(index, ends)) for ends in zip(starts, stops, strict=True)]
    return Plan(nodes, edges, windows, sources)


def search(
    system: System, section: Section, classes: list[Columns], plan: Plan, starts: list[float], region: Region
) -> tuple[list[Found], list[float], bool]:
    """The modes of each class from its start up to a gap just past the band, those gaps, and whether all is sure."""
    radius = region.radius
    sources = _sources(system, section, classes, plan, radius)
    parts: list[list[Trial]] = [[] for _ in classes]
    for _, table in system.tables(plan.nodes):
        for part, columns, source in zip(parts, classes, sources, strict=True):
            part.append(system.respond(table, columns, source))
    found, ends, sure = [], [], True
    for part, start, source in zip(parts, starts, sources, strict=True):
        residual, current, overlap = (np.concatenate([trial[i] for trial in part]) for i in range(3))
        misfit = np.linalg.norm(residual - source, axis=2) / np.linalg.norm(source, axis=1)
        S['mis'] = max(S.get('mis',0),np.median(misfit,axis=1).max())
        sure &= bool(np.median(misfit, axis=1).max() < _MISFIT)
        views = []
        for i, window in enumerate(plan.windows):
            own = slice(i % 2, None, 2)
            fields = residual[window, own], current[window, own], overlap[window, own, own]
            views.append(_separate(system.k, plan.nodes[window], *fields, radius))
        stretches = []
        for one, other, edge in zip(views, views[1:], plan.edges[1:], strict=False):
            agreed, start, clear = _compare(one, other, start, edge, region)
            crowd = (abs(agreed.k_rho[:, None] - agreed.k_rho) * radius < 0.1 * _SAME).sum(axis=1).max(initial=0)
            sure &= clear and 2 * crowd < plan.sources  # n sources of a kind show at most n degenerate modes
            stretches.append(agreed)
        found.append(Found(*map(np.concatenate, zip(*stretches, strict=True))))
        ends.append(start)
    return found, ends, sure


def _sources(system: System, section: Section, classes: list[Columns], plan: Plan, radius: float) -> list[np.ndarray]:
    """For each class, two interleaved sets of random smooth residuals, each in one wall equation only.

    Keeping the equations apart makes the response a function of kz², so that cutoff is an ordinary point.
    """
    size, basis = plan.edges[-1], system.basis
    top = min(basis.order, max(math.ceil(size * radius) + 2, plan.sources))
    waves = basis.waves(np.array([size + 1j / radius]), system.wall.point)[0, basis.order + 1 - top : basis.order + 2 + top]
    waves /= abs(waves).max(axis=1, keepdims=True)
    for corner in section.corners:  # a source that reached a corner would drive a singular field
        if abs(corner.angle - math.pi) > 0.5:
            waves *= np.tanh(S['taper'] * size * abs(system.wall.point - corner.point))
    generator, half, result = np.random.default_rng(plan.sources), len(system.tangent), []
    for columns in classes:
        row = columns.row[:, 0] - (basis.order + 1 - top)
        smooth = ((row >= 0) & (row <= 2 * top)).all(axis=0)
        right, left = waves[row[:, smooth]] * columns.weight[:, 0, smooth, None]
        mix = generator.standard_normal((2, plan.sources, len(right)))
        source = np.zeros((2 * plan.sources, 2 * half), complex)
        source[: plan.sources, :half] = mix[0] @ (right + left)
        source[plan.sources :, half:] = mix[1] @ (right - left)
        result.append(source * system.scale)
    return result


def _separate(k: complex, nodes: np.ndarray, residual: np.ndarray, current: np.ndarray, own: np.ndarray, radius: float) -> Found:
    """The combinations of fields, shaped (node, source, point), that behave as single modes."""
    count, width, half = len(nodes), residual.shape[1], residual.shape[2] // 2
    scale = 1 / np.linalg.norm(current, axis=2, keepdims=True)
    residual, current = ((array * scale).reshape(count * width, -1) for array in (residual, current))
    square, kz = np.repeat(nodes**2, width), np.repeat(axial_wavenumber(k, nodes), width)
    first, second = reactions(OnWall(residual, current), OnWall(residual, current))
    rim = 1j * (kz[:, None] * first + kz * second)
    apart = square[:, None] - square
    overlap = (kz[:, None] * (first - first.T) + kz * (second - second.T)) / np.where(apart == 0, 1, 1j * apart)
    overlap.reshape(count, width, count, width)[np.arange(count), :, np.arange(count)] = own * scale * scale.mT
    values, vectors = np.linalg.eig(np.linalg.solve(overlap.T, (square[:, None] * overlap + rim).T))
    k_rho, mix = np.sqrt(values), vectors.T
    # E_t and H_z add with the weights `mix`; E_z and H_t also carry the ratio of the axial wavenumbers.
    axial = axial_wavenumber(k, k_rho) + 1e-30
    other = mix * kz / axial[:, None]
    residual, current = (np.hstack([other @ array[:, :half], mix @ array[:, half:]]) for array in (residual, current))
    # A true mode meets the wall condition, and its parts add up to one k_rho: the variance of that is zero.
    offset = square - values[:, None]
    norm, variance = (abs((((mix * w) @ overlap) * other * w).sum(axis=1)) for w in (1, offset))
    error = abs(axial) * np.linalg.norm(residual, axis=1) ** 2 + 0.1 * radius * variance / abs(k_rho)
    return Found(k_rho, error / (2 * abs(k_rho) * norm + 1e-300), current)


def _compare(one: Found, other: Found, start: float, edge: float, region: Region) -> tuple[Found, float, bool]:
    """The modes that two windows see from `start` to a gap past `edge`, that gap, and whether they agree."""
    radius = region.radius
    slack = min(0.15 / radius, 0.2 * (edge - start))
    # Where the modes are resolved poorly, even a faint value may be one. Where they are resolved to
    # rounding, the spare fields combine into false values that look fairly good.
    typical = min(_typical_error(view, start, edge, radius) for view in (one, other))
    suspect = np.clip(1000 * typical, _CLEAR, _NOISE / 2)
    near = [abs(abs(view.k_rho) - (start + edge) / 2) < (edge - start) / 2 + 2 * slack for view in (one, other)]
    both = Found(*map(np.concatenate, zip(one.take(near[0]), other.take(near[1]), strict=True)))
    k_rho, error, split = both.k_rho * radius, both.error * radius, near[0].sum()
    possible = (k_rho.imag > -0.05) & (k_rho.imag < 1.5 * region.height(abs(both.k_rho)) * radius + 0.1)
    evident = error < np.where(possible, suspect, _CLEAR)
    distance = abs(k_rho[:split, None] - k_rho[split:])
    worst = np.maximum(error[:split, None], error[split:])
    faint = possible[split:] & (worst < 10 * suspect) & (distance < _SAME / 3)
    paired = faint | ((distance < _SAME) & (evident[:split, None] | evident[split:]))
    i, j = linear_sum_assignment(np.where(paired, 0.1 * np.sqrt(distance) + 0.003 * np.minimum(worst, 1), 1))
    i, j = i[paired[i, j]], j[paired[i, j]] + split
    evident[i] = evident[j] = False
    found = both.take(np.append(np.where(error[i] < error[j], i, j), np.flatnonzero(evident)))
    found.error[: len(i)] += 0.3 * abs(both.k_rho[i] - both.k_rho[j])
    size = abs(found.k_rho)
    posts = np.sort(np.append(size[(size > edge) & (size < edge + slack)], [edge, edge + slack]))
    widest = np.diff(posts).argmax()
    end = float(posts[widest : widest + 2].mean())
    kept = (size >= start) & (size < end)
    lone = np.arange(len(size)) >= len(i)
    doubtful = lone | (found.error * radius > _POOR)
    return found.take(kept & (~lone | (found.error * radius < _CLEAR))), end, not (kept & doubtful).any()


def _typical_error(view: Found, start: float, edge: float, radius: float) -> float:
    """The median error, times the radius, of the values near a stretch that are likely to be modes."""
    error = view.error[abs(abs(view.k_rho) - (start + edge) / 2) < (edge - start) / 2 + 0.5 / radius] * radius
    likely = np.sort(error[error < min(_POOR, 1e5 * error.min(initial=1))])
    return float(likely[len(likely) // 2]) if len(likely) else 1e-4

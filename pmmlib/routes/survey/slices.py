"""Thin slices of a tunnel: where its section changes, and how rough its wall is.

Changes are found by bottom-up segmentation. Short blocks of slices are joined, the most alike first, until all
neighbours differ by more than chance allows.

The roughness comes from the autocovariance of the points' distances to the mean wall, between different cells of a
grid on it. A scanner's noise is independent from point to point, so it adds nothing to that.

A slow drift, such as a railway's cant, is taken out first. Chapter: book/routes/case_study.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter

from ..._util.quantities import three_figures
from ..stretch import Roughness
from .centre_line import smoothed

SECTORS = 32
"""The directions in which the wall of a slice is measured."""

_POINTS = 6 * SECTORS  # that a slice should have
_EDGE = 0.02  # the share of a slice's points that may be strays, on each side
_OUTER = 0.75  # the quantile of a sector's distances that is taken, to look past a duct
_WHOLE = 0.8  # of the usual number of sectors: a slice with fewer has been cut by an end or a shadow
_NICHE = 4.0  # radii: the longest recess whose slices are passed over
_ODD_SIZE = 0.12  # the part by which such a slice differs in size from those round it
_DIRECTIONS = np.exp(2j * np.pi * ((np.arange(SECTORS) + 0.5) / SECTORS - 0.5))

LEAST_RATIO = 2.0
"""Between the roughness of two stretches."""

_BLOCK = 3.0  # radii: the shortest stretch. A shorter change is a niche or a fitting
_LEAST_CHANGE = 0.02  # of the radius
_PLAIN_CHANGE = 0.06  # of the radius: a change that counts where the blocks are too few to show what chance does
_FEWEST_BLOCKS = 8
_CHANGED_PART = 0.75  # a quantile: a quarter of the wall must move, which is more than a duct hides
_SURE = 4.0  # times the usual difference between blocks

SMOOTH = 0.002
"""The rms in metres below which a wall is smooth. The errors of the centre line are about as large."""

_LEVEL = 0.95  # the cosine of the steepest slope of a floor
_MOST_DRIFT = 0.15  # radii: a point that is farther from the mean wall is on a fitting
_SLOW, _MOSTLY = 4.0, 3.0  # the radii over which a drift is smooth, and the least ratio of its variance to the rest

_COLUMNS = 256  # cells round the wall, which are as long as they are wide
_ROWS = 2048  # cells along the tunnel that are transformed at once
_MOST_PIECES = 12  # of that many rows, spread along a stretch
_STRIPS = 64  # round the wall, each of which is judged for fittings
_OFF_WALL = 4.0  # deviations
_CLUTTERED = 0.1  # the share of points off the wall at which a strip is left out
_FEWEST_PAIRS = 30  # of cells, for the covariance at one lag
_USUAL_LAG = 0.2  # of the most pairs at any lag: on a regular scan, fewer come only from odd places such as corners
_FAINTEST = 0.3  # a lower correlation between neighbouring sections may be chance
_FEWEST_SECTIONS = 8  # that can tell the shape of a wall from its roughness
_RINGS = 0.7  # a correlation between opposite sides of the tunnel that makes the roughness rings
_SURE_OF_ROUGHNESS = 4.0  # standard errors by which the covariance must exceed zero


class Slices(NamedTuple):
    """The `chainage` and the `middle` x + jy of each, and its `reach` in each sector, which is NaN if unseen."""

    chainage: np.ndarray
    middle: np.ndarray
    reach: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "Slices":
        return Slices(self.chainage[rows], self.middle[rows], self.reach[rows])


def slice_numbers(chainage: np.ndarray, radius: float) -> np.ndarray:
    """The slice of each point, from 0. A slice is half a radius thick, or more if the points are few."""
    thickness = max(radius / 2, _POINTS * np.ptp(np.quantile(chainage, [0.001, 0.999])) / len(chainage))
    return np.unique(np.floor(chainage / thickness), return_inverse=True)[1]


def measure(number: np.ndarray, chainage: np.ndarray, z: np.ndarray) -> Slices:
    """The slices of points at `chainage` and `z`, of which each lies in the slice with its `number`."""
    count = int(number.max()) + 1
    x, y = (quantiles(number, part, count, [_EDGE, 1 - _EDGE]).mean(axis=0) for part in (z.real, z.imag))
    middle = x + 1j * y
    spoke = z - middle[number]
    reach = quantiles(number * SECTORS + sector_of(spoke), abs(spoke), count * SECTORS, [_OUTER])
    return Slices(np.bincount(number, chainage) / np.bincount(number), middle, reach.reshape(count, SECTORS))


def sector_of(spoke: np.ndarray) -> np.ndarray:
    return np.floor((np.angle(spoke) / (2 * np.pi) + 0.5) * SECTORS).astype(int) % SECTORS


def seen_share(slices: Slices) -> np.ndarray:
    """For each slice, the share of the sectors that hold points."""
    return np.isfinite(slices.reach).mean(axis=1)


def is_whole(slices: Slices) -> np.ndarray:
    """Which slices go as far round as most do."""
    seen = seen_share(slices)
    return seen >= _WHOLE * np.quantile(seen, 0.75)


def usual_sized(slices: Slices, radius: float, ends: str) -> Slices:
    """Without the slices through a niche, a vehicle or a headwall, which would pull the line aside.

    `ends` is SciPy's mode: "nearest" trusts the slices at the ends, and "reflect" holds them to those further in.
    """
    size = np.nanmean(slices.reach, axis=1)
    neighbours = 1 + 2 * int(_NICHE * radius / np.median(np.diff(slices.chainage)))
    return slices.take(abs(size / median_filter(size, neighbours, mode=ends) - 1) < _ODD_SIZE)


def quantiles(group: np.ndarray, values: np.ndarray, count: int, levels: list[float]) -> np.ndarray:
    """Quantiles of the values in each of `count` groups, shaped (levels, groups); NaN for an empty group."""
    sizes = np.bincount(group, minlength=count)
    ordered = np.append(values[np.argsort(group * (np.ptp(values) + 1) + values)], np.nan)
    rank = np.cumsum(sizes) - sizes + np.round(np.outer(levels, sizes - 1)).astype(int)
    return ordered[np.where(sizes > 0, rank, -1)]


def usual(rows: np.ndarray) -> np.ndarray:
    """The median of each column without its NaNs, or NaN if it has nothing else."""
    seen = np.isfinite(rows).sum(axis=0)
    ordered, columns = np.sort(rows, axis=0), np.arange(rows.shape[1])
    return (ordered[(seen - 1) // 2, columns] + ordered[seen // 2 % len(rows), columns]) / 2


def matched_middles(slices: Slices) -> np.ndarray:
    """The middles of slices of one section, each moved so that its wall best matches the usual one.

    Sectors that a fitting hides in only some of the slices lose their weight.
    """
    wall = usual(slices.reach)
    slope = np.nan_to_num((np.roll(wall, -1) - np.roll(wall, 1)) / wall * SECTORS / (4 * np.pi))
    gain = _DIRECTIONS * (1 - 1j * slope)  # a shift d adds Re(d·conj(gain)) to the reach
    design = np.column_stack([gain.real, gain.imag])
    is_seen = np.isfinite(slices.reach - wall)
    excess = np.nan_to_num(slices.reach - wall)
    weights = plain = is_seen / abs(gain) ** 2
    for _ in range(5):
        normal = np.einsum("ns,si,sj->nij", weights, design, design) + 1e-6 * np.eye(2)
        shift = np.linalg.solve(normal, ((weights * excess) @ design)[..., None])[..., 0]
        misfit = (excess - shift @ design.T) / abs(gain)
        scale = 3.5 * np.median(abs(misfit[is_seen])) + 1e-9  # Cauchy's weights, 95 % efficient on Gaussian noise
        weights = plain / (1 + (misfit / scale) ** 2)
    return slices.middle + shift @ [1, 1j]


def section_groups(slices: Slices, radius: float) -> list[slice]:
    """Runs of slices that have one section."""
    return _runs(slices.chainage, slices.reach / radius, _BLOCK * radius, _LEAST_CHANGE, _PLAIN_CHANGE)


def roughness_groups(slices: Slices, radius: float) -> list[slice]:
    """Runs that are about equally rough, among slices that have one section."""
    shift = abs(matched_middles(slices) - slices.middle)
    scatter = usual(abs(slices.reach - usual(slices.reach)).T) + shift / 2
    level = np.log(np.nan_to_num(scatter) + 0.004 * radius)  # less than this is the grain of the sectors themselves
    least = float(np.log(LEAST_RATIO))
    return _runs(slices.chainage, level[:, None], 3 * _BLOCK * radius, least, 2 * least)


def _runs(chainage: np.ndarray, rows: np.ndarray, block: float, least: float, plain: float) -> list[slice]:
    """Runs of rows that differ from their neighbours by at least `least`, and are about a `block` long or more."""
    count = max(1, round(np.ptp(chainage) / block))
    number = np.minimum((chainage - chainage[0]) / max(np.ptp(chainage), block) * count, count - 1).astype(int)
    edges = [0, *(1 + np.flatnonzero(np.diff(number))).tolist(), len(rows)]
    per_block = len(rows) / (len(edges) - 1)
    steps = [_difference(usual(rows[a:b]), usual(rows[b:c])) for a, b, c in _triples(edges)]
    chance = float(np.median(steps)) if len(steps) >= _FEWEST_BLOCKS else plain / _SURE

    def contrast(a: int, b: int, c: int) -> float:
        """The difference between two runs over the least that counts."""
        by_chance = _SURE * chance * np.sqrt(per_block * (1 / (b - a) + 1 / (c - b)) / 2)
        return _difference(usual(rows[a:b]), usual(rows[b:c])) / max(least, by_chance)

    for _ in range(2):  # once the edges are in place, a block that straddled a change has shrunk
        contrasts = [contrast(*triple) for triple in _triples(edges)]
        while contrasts and min(contrasts) < 1:
            i = int(np.argmin(contrasts))
            del edges[i + 1], contrasts[i]
            for j in {max(i - 1, 0), i} & set(range(len(contrasts))):
                contrasts[j] = contrast(*edges[j : j + 3])
        for i in range(1, len(edges) - 1):
            edges[i] = _best_edge(rows, *edges[i - 1 : i + 2])
        edges = _without_short_runs(rows, edges, 0.7 * per_block)
    return [slice(a, b) for a, b in itertools.pairwise(edges)]


def _triples(edges: list[int]) -> list[tuple[int, int, int]]:
    return list(zip(edges, edges[1:], edges[2:], strict=False))


def _difference(first: np.ndarray, second: np.ndarray) -> float:
    change = abs(first - second)
    return float(np.nanquantile(change, _CHANGED_PART)) if np.isfinite(change).any() else 0.0


def _best_edge(rows: np.ndarray, start: int, edge: int, stop: int) -> int:
    """The row before which the rows are most like the first run, and from which they are most like the second."""
    sides = rows[start:edge], rows[edge:stop]
    first, second = (abs(rows[start:stop] - usual(side)) for side in sides)
    return start + 1 + int(np.cumsum(np.nansum(first - second, axis=1))[:-1].argmin())


def _without_short_runs(rows: np.ndarray, edges: list[int], fewest: float) -> list[int]:
    """The edges after each short run has joined the neighbour that it is more like."""
    edges = list(edges)
    while len(edges) > 2 and min(np.diff(edges)) < fewest:
        i = int(np.diff(edges).argmin())
        inner = [j for j in (i, i + 1) if 0 < j < len(edges) - 1]
        unlike = [
            _difference(usual(rows[edges[j - 1] : edges[j]]), usual(rows[edges[j] : edges[j + 1]])) for j in inner
        ]
        del edges[inner[int(np.argmin(unlike))]]
    return edges


class Texture(NamedTuple):
    """The `roughness`, or None for a smooth wall, and any reasons why it may be wrong."""

    roughness: Roughness | None
    warnings: list[str]


class _Covariance(NamedTuple):
    """Its `values` at some `lags` in metres, and the number of `pairs` of cells behind each."""

    lags: np.ndarray
    values: np.ndarray
    pairs: np.ndarray


def without_drift(
    chainage: np.ndarray, z: np.ndarray, normal: np.ndarray, depth: np.ndarray, radius: float
) -> np.ndarray:
    """The `depth` of points `z`, less any slow tilt or rise of the floor, and any slow roll or shift of the rest.

    Those five motions are fitted to each slice by least squares. Roughness gives them too, but then they change
    quickly along the tunnel. So one is taken out only if most of its variance is slow, which is an empirical rule.
    """
    number, z = slice_numbers(chainage, radius), (z - z.mean()) / radius
    if number.max() < 2 * _FEWEST_SECTIONS:
        return depth
    floor = normal.imag < -_LEVEL
    motions = np.array([floor, floor * z.real, *(~floor * [(normal / z).imag * abs(z) ** 2, normal.real, normal.imag])])
    weighted = motions * (abs(depth) < _MOST_DRIFT * radius)
    products = np.array([[np.bincount(number, one * other) for one in weighted] for other in (*motions, depth)]).T
    amounts = np.linalg.solve(products[..., :-1] + np.eye(len(motions)), products[..., -1:])[..., 0]
    at = np.bincount(number, chainage) / np.bincount(number)
    slow = smoothed(at, amounts, at, _SLOW * radius)
    for motion, amount, trend in zip(motions, amounts.T, slow.T, strict=True):
        if trend.var() > _MOSTLY * (amount - trend).var():
            depth = depth - motion * np.interp(chainage, at, smoothed(at, amount, at, 0))
    return depth


def measure_texture(chainage: np.ndarray, around: np.ndarray, depth: np.ndarray, perimeter: float) -> Texture:
    """The texture of points that lie `around` the wall by some metres, and at a `depth` inside it."""
    column = (around / perimeter * _COLUMNS).astype(int) % _COLUMNS
    # What a place on the wall has all along the tunnel is its shape, and no roughness. A few points cannot show that.
    is_brief = len(np.unique(chainage[:10_000])) < _FEWEST_SECTIONS
    knows_shape = not is_brief and len(depth) >= _FEWEST_SECTIONS * _COLUMNS
    if knows_shape:
        depth = depth - quantiles(column, depth, _COLUMNS, [0.5])[0][column]
    kept = _on_bare_wall(column * _STRIPS // _COLUMNS, depth)
    chainage, column, depth = chainage[kept], column[kept], depth[kept]
    if knows_shape:
        depth = depth - (np.bincount(column, depth) / np.maximum(np.bincount(column), 1))[column]
    total = float(np.mean(depth**2)) if len(depth) else 0.0
    if total < SMOOTH**2:
        return Texture(None, [])

    cell = perimeter / _COLUMNS
    lengthwise, crosswise = _covariances(np.round((chainage - chainage.min()) / cell).astype(int), column, depth, cell)
    nearest = min(crosswise, lengthwise, key=lambda covariance: covariance.lags[0] if len(covariance.lags) else np.inf)
    if not len(nearest.lags):
        return Texture(None, ["its points are too few to show its roughness"])
    variance = min(total, _at_no_lag(nearest))
    if variance < max(SMOOTH**2, _SURE_OF_ROUGHNESS * total / math.sqrt(nearest.pairs[:3].sum())):
        reason = f"its points scatter by {1e3 * math.sqrt(total):.0f} mm with no pattern, which was taken for noise"
        return Texture(None, [reason] if total > 0.02**2 else [])  # few scanners are noisier

    along, around_length = (_correlation_length(each, variance) for each in (lengthwise, crosswise))
    reasons = ["its sections are too few to measure its roughness well"] if is_brief else []
    if along is None or math.isinf(along):
        along = around_length if around_length and math.isfinite(around_length) else perimeter / 16
        reasons.append(
            f"its points do not show how far the roughness runs along the tunnel, so {along:.2g} m was assumed"
        )
    roughness = Roughness(*map(three_figures, (math.sqrt(variance), along, around_length or along)))
    return Texture(roughness, reasons)


def _on_bare_wall(strip: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Which points are near the wall, in strips that are mostly free of fittings."""
    deviation = 1.48 * quantiles(strip, abs(depth), _STRIPS, [0.5])[0]
    rough = np.nanquantile(deviation, 0.6)  # of the walls, where the floor is smooth
    is_near = abs(depth) <= _OFF_WALL * np.minimum(1.5 * deviation, 1.2 * rough)[strip]
    off_wall = np.bincount(strip, ~is_near) / np.maximum(np.bincount(strip), 1)
    return is_near & (off_wall <= max(_CLUTTERED, np.median(off_wall)))[strip]


def _covariances(row: np.ndarray, column: np.ndarray, depth: np.ndarray, cell: float) -> list[_Covariance]:
    """Those along the tunnel and round it. Every cell counts the same, however many points it has."""
    sums = [np.zeros((2, _ROWS // 2)), np.zeros((2, _COLUMNS // 2))]
    piece = row // _ROWS
    numbers = np.unique(piece)
    for number in numbers[:: 1 + (len(numbers) - 1) // _MOST_PIECES]:
        here = piece == number
        index = row[here] % _ROWS * _COLUMNS + column[here]
        counts, totals = (np.bincount(index, each, _ROWS * _COLUMNS) for each in (None, depth[here]))
        grids = np.reshape([totals / np.maximum(counts, 1), counts > 0], (2, _ROWS, _COLUMNS))
        for total, axis, size in (sums[0], 1, 2 * _ROWS), (sums[1], 2, _COLUMNS):  # only the wall closes on itself
            power = (abs(fft.rfft(grids, size, axis)) ** 2).sum(axis=3 - axis)
            total += fft.irfft(power, size)[:, : total.shape[1]]
    found = []
    for products, pairs in sums:
        lags = 1 + np.flatnonzero(pairs[1:] > max(_FEWEST_PAIRS, _USUAL_LAG * pairs[1:].max()))
        found.append(_Covariance(lags * cell, products[lags] / pairs[lags], pairs[lags]))
    return found


def _at_no_lag(covariance: _Covariance) -> float:
    """The variance of the wall: a Gaussian through the covariances at the shortest lags, taken back to zero."""
    lags, values, pairs = covariance
    count = max(2, _first(values < 0.7 * values[0]))
    count = min(count, 12, _first(values <= 0))
    if count < 2:
        return float(values[0])
    return float(np.exp(np.polyfit(lags[:count] ** 2, np.log(values[:count]), 1, w=np.sqrt(pairs[:count]))[1]))


def _correlation_length(covariance: _Covariance, variance: float) -> float | None:
    """The lag at which the correlation falls to 1/e; infinite if it stays high, and None if it is never seen."""
    lags, correlation = covariance.lags, covariance.values / variance
    if not len(lags) or correlation[0] < _FAINTEST:
        return None
    if (i := _first(correlation < 1 / math.e)) == len(lags):
        return math.inf if correlation[-1] > _RINGS else float(lags[-1] / np.sqrt(-np.log(correlation[-1])))
    # For a Gaussian correlation, this is the lag over the correlation length.
    scaled = np.sqrt(-np.log(np.clip(np.append(1, correlation)[i : i + 2], 0.01, 1)))
    return float(np.interp(1, scaled, np.append(0, lags)[i : i + 2]))


def _first(flags: np.ndarray) -> int:
    """The index of the first that is true, or their number if none is."""
    return int(np.append(flags, True).argmax())

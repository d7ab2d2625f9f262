"""The centre line of a tunnel, the coordinates that it gives to points, and its straights and circular arcs.

A first line is the skeleton of the cloud. The arcs are then fitted to the middles of the slices. The bearing of the
line, integrated along it, is a parabola on each arc. So the fit is a quadratic spline whose knots are free. It may jump
where the section changes, because the middle of the tunnel does. Chapter: book/routes/case_study.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from .clouds import cubes_of

_STEPS_PER_RADIUS = 4

MAX_LENGTH = 20_000.0
"""The longest survey, in metres."""

WIDTHS = 0.5, 40.0
"""The narrowest and the widest tunnel, in metres."""

FEWEST_POINTS = 1000
"""In a cloud."""

NO_TUNNEL = "the points do not form a tunnel"

_SAMPLE = 300_000  # points that show the shape of the whole
_PROBES = 60  # places at which the shape is tried
_SLENDER = 0.16  # variance across over variance along, in a ball that holds a tube 3 widths long
_FLAT = 0.015  # least over middle variance, below which a strip has no height; a room of 8 by 1 has 0.04
_STRAY = 0.03  # of the usual count: a cube with fewer points holds dust, or reflections
_LINKS = 2.5, 5.0, 10.0  # radii across which cubes are joined, tried in turn to cross any gaps in the survey
_MAIN_PART = 0.98  # of the cubes: the rest may lie apart from the tunnel
_FAR = 6.0  # radii from the line: too far even for the wall of a chamber
_BRANCH_CUBES = 8  # about one ring of a tunnel
_STEEPEST = 0.5  # the sine of 30 degrees

_MOST_NODES = 400  # the values are averaged down to these, so that a long tunnel takes no longer
_MOST_KNOTS = 60
_FEWEST_FOR_SCATTER = 12  # values
_WORTH = 25.0  # variances by which a knot, or a curvature, must lower the sum of squares
_SHORTEST = 4.0  # radii: the shortest arc
_CLOSE_ENOUGH = 0.01  # radii: a line that strays less than about this from the middles needs no more arcs


@dataclass(frozen=True, eq=False)
class CentreLine:
    """Rows (east, north, up), closely and evenly spaced. Beyond its ends the line runs straight on."""

    points: np.ndarray

    @classmethod
    def through(cls, points: np.ndarray, radius: float) -> "CentreLine":
        """The line through points at any spacing, in a tunnel of this `radius`."""
        along = _distances(points)
        distinct = np.append(True, np.diff(along) > 1e-6 * radius)
        steps = np.linspace(0, along[-1], 4 + int(_STEPS_PER_RADIUS * along[-1] / radius))
        return cls(np.column_stack([np.interp(steps, along[distinct], column) for column in points[distinct].T]))

    @cached_property
    def chainage(self) -> np.ndarray:
        return _distances(self.points)

    @property
    def length(self) -> float:
        return float(self.chainage[-1])

    @cached_property
    def tangents(self) -> np.ndarray:
        slope = np.gradient(self.points, axis=0, edge_order=2)
        return slope / np.linalg.norm(slope, axis=1, keepdims=True)

    def heading(self, chainage: np.ndarray) -> np.ndarray:
        """The bearing in radians, which grows in a turn to the right."""
        return np.interp(chainage, self.chainage, np.unwrap(np.arctan2(*self.tangents.T[:2])))

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The chainage of each point, and its place x + jy in the section: x is to the right, and y is up."""
        chainage = self.chainage[KDTree(self.points).query(points, eps=0.05)[1]]
        for _ in range(3):
            origin, ahead, right, up = self._frames(chainage)
            offset = points - origin
            chainage = chainage + _dot(offset, ahead)
        return chainage, _dot(offset, right) + 1j * _dot(offset, up)

    def place(self, chainage: np.ndarray, z: np.ndarray) -> np.ndarray:
        """The inverse of `locate`."""
        origin, _, right, up = self._frames(chainage)
        return origin + z.real[:, None] * right + z.imag[:, None] * up

    @cached_property
    def _curve(self) -> CubicSpline:
        return CubicSpline(self.chainage, np.hstack([self.points, self.tangents]))

    def _frames(self, chainage: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The point of the line at each chainage, and the unit vectors ahead, to the right and up."""
        within = np.clip(chainage, 0, self.length)
        origin, ahead = np.hsplit(self._curve(within), 2)
        right = np.column_stack([ahead[:, 1], -ahead[:, 0], np.zeros(len(ahead))])
        right /= np.maximum(np.hypot(ahead[:, :1], ahead[:, 1:2]), 1e-12)
        return origin + (chainage - within)[:, None] * ahead, ahead, right, np.cross(right, ahead)


def _distances(points: np.ndarray) -> np.ndarray:
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", a, b)


def smoothed(at: np.ndarray, values: np.ndarray, where: np.ndarray, reach: float) -> np.ndarray:
    """Rows of `values`, known `at` rising chainages, evaluated `where` by parabolas that are fitted locally.

    The weights are Gaussian, with the deviation `reach`, or more where the values are too few for that.
    """
    result = np.empty((len(where), *values.shape[1:]), values.dtype)
    for i, place in enumerate(where):
        distance = abs(at - place)
        width = max(reach, float(np.partition(distance, min(4, len(at) - 1))[min(4, len(at) - 1)]))
        near = distance <= 3 * width
        t = (at[near] - place) / width
        root = np.exp(-(t**2) / 4)
        basis = np.vander(t, min(3, len(t)), increasing=True) * root[:, None]
        result[i] = (np.linalg.pinv(basis)[0] * root) @ values[near]
    return result


class BranchError(ValueError):
    """A cloud that is a tunnel, but more than one passage."""


def branch_error(place: np.ndarray) -> BranchError:
    return BranchError(
        f"the tunnel branches, or meets open ground or another tunnel, near ({place[0]:.0f}, {place[1]:.0f}): "
        "a route has no branches, so cut the cloud down to one passage"
    )


def find_skeleton(points: np.ndarray) -> tuple[CentreLine, float, np.ndarray]:
    """The shortest way through the cloud between its two farthest ends, which runs to the east or the north.

    With it come the tunnel's *radius*, which is the rms distance of its wall from its axis, and the *nodes*, which are
    the means of the points in cubes of that size.
    """
    if len(points) < FEWEST_POINTS:
        raise ValueError(f"it has {len(points):,} distinct points, but a cloud needs at least {FEWEST_POINTS:,}")
    sample = points[:_SAMPLE]
    radius = _tube_radius(sample)
    _check_width(2 * radius)
    nodes, path = _longest_way(_cube_means(sample, radius)[0], radius)
    line = CentreLine.through(_centred(path, nodes, radius), radius)
    if line.length > MAX_LENGTH + 2 * radius:
        raise ValueError(
            f"the tunnel is {line.length / 1000:.1f} km long, above the limit of {MAX_LENGTH / 1000:g} km: "
            "cut the cloud in parts"
        )
    return line, radius, nodes


def check_passage(line: CentreLine, radius: float, nodes: np.ndarray) -> None:
    """Refuse a skeleton that leaves much of the cloud aside, or is too steep."""
    distance, nearest = KDTree(line.points).query(nodes)
    if np.count_nonzero(distance > _FAR * radius) >= _BRANCH_CUBES:
        raise branch_error(line.points[nearest[np.where(distance > _FAR * radius, distance, np.inf).argmin()]])
    if np.quantile(abs(line.tangents[:, 2]), 0.8) > _STEEPEST:
        raise ValueError(
            "the tunnel is steeper than the limit of 30 degrees, or its third coordinate is not the height: "
            "head the columns, as in 'east, north, height' or 'offset, height, chainage'"
        )


def _check_width(width: float) -> None:
    narrowest, widest = WIDTHS
    if not 0.8 * narrowest < width < 1.2 * widest:  # the width is only approximate here
        raise ValueError(
            f"the tunnel is about {width:.3g} m across, outside the limits of {narrowest:g} to {widest:g} m: "
            "give the units if they are not metres"
        )


def _cube_means(points: np.ndarray, size: float) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the points in each cube that holds more than strays, and a weight that ignores crowding."""
    cube = cubes_of(points, size)
    counts = np.bincount(cube)
    means = np.column_stack([np.bincount(cube, column) for column in points.T]) / counts[:, None]
    usual = np.quantile(counts[cube], 0.1)
    kept = counts >= _STRAY * usual
    return means[kept], np.minimum(counts[kept] / usual, 1)


def _tube_radius(points: np.ndarray) -> float:
    """Grow balls about some of the points, until the cloud in most of them is slender. Its thickness then shows."""
    extent = float(np.linalg.norm(np.ptp(np.quantile(points, [0.01, 0.99], axis=0), axis=0)))
    reach = 2 * float(np.median(KDTree(points[:30_000]).query(points[:_PROBES], [30])[0]))
    found = []
    while 0 < reach < 1.5 * extent:
        nodes, weights = _cube_means(points[:100_000], reach / 10)
        balls = [ball for ball in KDTree(nodes).query_ball_point(points[:_PROBES], reach) if len(ball) > 3]
        spreads = [np.linalg.eigvalsh(np.cov(nodes[ball].T, aweights=weights[ball], ddof=0)) for ball in balls]
        least, middle, greatest = np.reshape(spreads, (-1, 3)).T
        is_slender = middle < _SLENDER * greatest
        if is_slender.sum() > _PROBES / 2 and np.median(least[is_slender] - _FLAT * middle[is_slender]) > 0:
            found.append(float(np.sqrt(np.median((least + middle)[is_slender]))))
            if 2 * found[-1] > 0.8 * WIDTHS[0]:  # anything thinner may be a cable, or one sweep of a scanner
                return found[-1]
        reach *= 1.4
    if found:
        return found[0]
    raise ValueError(f"{NO_TUNNEL}: a wall must go round a passage that is at least 4 times as long as it is wide")


def _longest_way(nodes: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """The nodes that hang together, and the chain of them that joins the two that are farthest apart."""
    tree = KDTree(nodes)
    for link in _LINKS:
        graph = tree.sparse_distance_matrix(tree, link * radius, output_type="coo_matrix").tocsr()
        part = csgraph.connected_components(graph, directed=False)[1]
        sizes = np.bincount(part)
        if link == _LINKS[0]:
            _refuse_distant_slices(nodes, part, radius)
        is_main = part == sizes.argmax()
        others = np.delete(sizes, sizes.argmax())
        if others[others >= _BRANCH_CUBES].sum() == 0 and is_main.mean() > 0.5:
            break
    else:
        if is_main.mean() < _MAIN_PART:
            gaps = KDTree(nodes[is_main]).query(nodes[~is_main])[0]
            east, north, _ = nodes[~is_main][gaps.argmin()]
            raise ValueError(
                f"the cloud falls into parts, with a gap of {gaps.min():.0f} m near ({east:.0f}, {north:.0f}): "
                f"a survey is of one tunnel, with no gap above {_LINKS[-1] / 2:g} widths"
            )
    last = int(is_main.argmax())
    for _ in range(2):
        first = last
        distance, previous = csgraph.dijkstra(graph, indices=first, return_predecessors=True)
        last = int(np.where(is_main, distance, -1).argmax())
    chain = [last]
    while chain[-1] != first:
        chain.append(int(previous[chain[-1]]))
    east, north, _ = nodes[first] - nodes[last]
    is_forwards = (east if abs(east) > abs(north) else north) > 0
    return nodes[is_main], nodes[chain if is_forwards else chain[::-1]]


def _refuse_distant_slices(nodes: np.ndarray, part: np.ndarray, radius: float) -> None:
    """Refuse a cloud whose parts are mostly single slices, which show no direction of their own."""
    middles = np.column_stack([np.bincount(part, column) for column in nodes.T]) / np.bincount(part)[:, None]
    if np.quantile(np.linalg.norm(nodes - middles[part], axis=1), 0.8) < 2 * radius and part.max() > 0:
        raise ValueError(f"{NO_TUNNEL} whose line can be followed: they lie in slices that are over a width apart")


def _centred(path: np.ndarray, nodes: np.ndarray, radius: float) -> np.ndarray:
    """Points along a chain that runs on the wall, each moved to the middle of the nodes round it."""
    dense = CentreLine.through(path, radius).points
    balls = KDTree(nodes).query_ball_point(dense, 3 * radius)
    return np.array([nodes[ball].mean(axis=0) if ball else point for ball, point in zip(balls, dense, strict=True)])


@dataclass(frozen=True, eq=False)
class Arcs:
    """A fit to `values` at the chainages `at`.

    Attributes:
        groups: For each value, the number of its section, from 0.
        edges: The ends of the arcs, in order.
        is_curved: For each arc, whether it may have a curvature.
    """

    at: np.ndarray
    values: np.ndarray
    groups: np.ndarray
    edges: np.ndarray
    is_curved: np.ndarray

    @property
    def curvatures(self) -> np.ndarray:
        """The second derivative on each arc."""
        result = np.zeros(len(self.is_curved))
        result[self.is_curved] = self._coefficients[self.groups.max() + 2 :]
        return result

    @property
    def offsets(self) -> np.ndarray:
        """How far the middle of each section lies from the line, which passes through that of the first."""
        levels = self._coefficients[: self.groups.max() + 1]
        return levels - levels[0]

    @cached_property
    def residuals(self) -> np.ndarray:
        return self.values - self.design @ self._coefficients

    @property
    def misfit(self) -> float:
        return float(self.residuals @ self.residuals)

    def line(self, at: np.ndarray) -> np.ndarray:
        """The fitted values, without the jumps."""
        return self._design(at, np.zeros(len(at), int)) @ self._coefficients

    @cached_property
    def design(self) -> np.ndarray:
        return self._design(self.at, self.groups)

    @cached_property
    def _coefficients(self) -> np.ndarray:
        return _solve(self.design, self.values)

    def _design(self, at: np.ndarray, groups: np.ndarray) -> np.ndarray:
        ramps = np.maximum(at[:, None] - self.edges, 0) ** 2 / 2
        ramps[:, 0], ramps[:, -1] = (at - self.edges[0]) ** 2 / 2, 0  # the end arcs run on
        levels = groups[:, None] == np.arange(self.groups.max() + 1)
        return np.column_stack([levels, at - self.edges[0], -np.diff(ramps)[:, self.is_curved]])


def fit_arcs(at: np.ndarray, values: np.ndarray, groups: np.ndarray, radius: float) -> Arcs:
    """The fewest arcs that follow the values as closely as their scatter warrants."""
    cell = np.floor((at - at[0]) / max(radius, np.ptp(at) / _MOST_NODES))
    node = np.unique(cell + groups, return_inverse=True)[1]
    at, values, groups = (np.bincount(node, each) / np.bincount(node) for each in (at, values, groups))
    arcs = Arcs(at, values, np.round(groups).astype(int), at[[0, -1]], np.array([True]))
    shortest = max(_SHORTEST * radius, 2 * float(np.median(np.diff(at))) if len(at) > 1 else 0)
    price = _WORTH * max(_scatter(at, values), _CLOSE_ENOUGH * radius) ** 2

    # An arc between two straights needs two knots, and the first alone may gain little. So look two knots ahead.
    trial = arcs
    while len(trial.edges) < min(_MOST_KNOTS, len(at) // 3, len(arcs.edges) + 2):
        if (more := _with_another_knot(trial, shortest)) is None:
            break
        trial = _settled(more, shortest)
        if _cost(trial, price) < _cost(arcs, price):
            arcs = trial
    while options := _simpler(arcs):
        likeliest = sorted(options, key=lambda option: option.misfit)[:6]
        best = min((_settled(option, shortest) for option in likeliest), key=lambda option: _cost(option, price))
        if _cost(best, price) > _cost(arcs, price):
            break
        arcs = best
    return arcs


def _solve(design: np.ndarray, values: np.ndarray) -> np.ndarray:
    scale = np.linalg.norm(design, axis=0) + 1e-300
    return np.linalg.lstsq(design / scale, values, rcond=None)[0] / scale


def _scatter(at: np.ndarray, values: np.ndarray) -> float:
    """The deviation of the values about a smooth line, from third divided differences, which a parabola lacks.

    They are of every second value, because neighbours share their roughness.
    """
    if len(at) < _FEWEST_FOR_SCATTER:
        return 0.0
    fours = np.arange(len(at) - 6)[:, None] + np.arange(0, 8, 2)
    weights = 1 / (at[fours][:, :, None] - at[fours][:, None, :] + np.eye(4)).prod(axis=2)
    return 1.48 * float(np.median(abs((weights * values[fours]).sum(axis=1)) / np.linalg.norm(weights, axis=1)))


def _cost(arcs: Arcs, price: float) -> float:
    return arcs.misfit + price * (len(arcs.edges) + int(arcs.is_curved.sum()))


def _with_another_knot(arcs: Arcs, shortest: float) -> Arcs | None:
    places = arcs.at[abs(arcs.at[:, None] - arcs.edges).min(axis=1) >= shortest]
    if not len(places):
        return None
    basis = np.linalg.qr(arcs.design)[0]
    ramps = np.maximum(arcs.at[:, None] - places, 0) ** 2
    ramps -= basis @ (basis.T @ ramps)
    gain = (arcs.residuals @ ramps) ** 2 / ((ramps**2).sum(axis=0) + 1e-300)
    edges = np.sort(np.append(arcs.edges, places[gain.argmax()]))
    return replace(arcs, edges=edges, is_curved=np.append(arcs.is_curved, True))


def _settled(arcs: Arcs, shortest: float) -> Arcs:
    """The arcs with their knots moved downhill, by the method of Gauss and Newton."""
    for _ in range(12 if len(arcs.edges) > 2 else 0):
        slopes = -np.maximum(arcs.at[:, None] - arcs.edges[1:-1], 0) * np.diff(arcs.curvatures)
        step = _solve(np.hstack([slopes, arcs.design]), arcs.residuals)[: slopes.shape[1]]
        room = np.maximum(np.diff(arcs.edges) - shortest, 0) / 2
        moves = (np.pad(np.clip(part * step, -room[:-1], room[1:]), 1) for part in (1, 0.3, 0.1))
        trials = (replace(arcs, edges=arcs.edges + move) for move in moves)
        better = next((trial for trial in trials if trial.misfit < 0.999 * arcs.misfit), None)
        if better is None:
            break
        arcs = better
    return arcs


def _simpler(arcs: Arcs) -> list[Arcs]:
    """The fits that have one arc made straight, or one knot less."""
    count = len(arcs.is_curved)
    options = [
        replace(arcs, is_curved=arcs.is_curved & (np.arange(count) != i)) for i in np.flatnonzero(arcs.is_curved)
    ]
    for i in range(1, count):
        is_curved = np.delete(arcs.is_curved, i)
        is_curved[i - 1] |= arcs.is_curved[i]
        options.append(replace(arcs, edges=np.delete(arcs.edges, i), is_curved=is_curved))
    return options

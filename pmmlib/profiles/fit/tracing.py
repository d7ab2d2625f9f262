"""From a cloud to *nodes*: a few hundred means of points, anticlockwise round the wall. And the order of vertices.

The ring of nodes is a shortest cycle in their Delaunay triangulation, found by Dijkstra's algorithm.

*Clutter* is what stands in front of the wall: cables, brackets, ducts and gantries. A scanner does not see the wall
behind it, so the ring leaves the wall, runs over it and comes back. Where it does not touch the wall, the ring *leaps*:
it gains or loses much height between two nodes. A walkway or a step, which is wall, has nodes all the way.
"""

import itertools

import numpy as np
from scipy.ndimage import median_filter
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import ConvexHull, Delaunay, KDTree, QhullError

from ...geometry.planar import find_crossing
from ..rings import anticlockwise, by_angle, local_noise, pairs, row_scatter, sides, turns
from .runs import OFF_WALL

NO_WALL = "the points do not outline one closed wall"

_MOST_HOLLOWS = 8  # the wide empty places that are tried as the inside of the section

_FLANK = 0.05  # the length of wall that shows its direction beside the clutter
_BUMPS = 16  # the roughness is measured over one such part of the wall
_LOWEST = 0.005  # anything lower does no harm as part of the wall
_WAVINESS = 0.03  # how far a wall may stray from a long chord, per length of chord
_LEAP = 1.8  # the height gained in a leap, over the distance between nodes; a riser gains 1
_STEEP = 0.5  # the sine of the angle at which clutter leaves the wall; bumps in the rock are gentler
_RIGHT_TURN = 0.3  # radians by which rough flanks may seem to turn away from the section

# For clutter with no leap, one and two: its greatest width, and the most that the wall may turn behind it.
# The better it is attached, and the more it fills a corner, the more likely it is to be part of the wall.
_WIDEST = 0.1, 0.3, 0.9
_GREATEST_TURN = 0.6, 1.0, 2.4
_FLOOR_ZONE = 0.15  # of the height: what rises from here may be a walkway
_WIDEST_ON_FLOOR = 0.35  # anything wider is the floor itself, between drains whose near sides are hidden

STEP = 1 / 120
"""The distance between nodes, where the points are close enough and the noise low enough."""

_FEWEST_NODES = 12
_THICK_BAND = 2.5 * STEP  # cells wider than this would merge a duct with the wall, so the band is thinned first
_MOST_SHARPENED = 4000  # points
_WIDEST_STEP = 0.22  # points that need wider cells fill an area, and outline nothing
_CELL_OVER_NOISE = 4  # narrower cells would lie side by side in the band of noise
_CLUTTER_PASSES = 4  # each can uncover wall, or more clutter, that the last one hid
_MISSING_FLOOR = 1 / 8  # of the perimeter: a level gap at the bottom that is closed with a line
_MISSING_SIDE = 1 / 4  # any other gap that is closed with a line


def shortest_ring(z: np.ndarray) -> np.ndarray:
    """The ring of short steps through points that need be neither in order nor all on the wall.

    A step costs its length cubed, so the cheapest way round a hollow follows close points, crosses gaps
    only where it must, and passes clutter by. Of several hollows, the one with the most points round it wins.
    """
    try:
        triangles = Delaunay(pairs(z)).simplices
    except QhullError:
        raise ValueError(NO_WALL) from None
    edges = np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    a, b, c = z[triangles].T
    centres, room = (a + b + c) / 3, abs(((b - a).conj() * (c - a)).imag)
    rings: list[list[int]] = []
    while len(rings) < _MOST_HOLLOWS and room.max() > 0:
        centre = centres[room.argmax()]
        rings.append(_ring_around(z - centre, edges))
        if len(rings[-1]) > len(z) / 2:
            break  # no other hollow can do much better
        room[abs(centres - centre) <= abs(z - centre).min()] = 0
    return anticlockwise(z[max(rings, key=len)])


def _ring_around(z: np.ndarray, edges: np.ndarray) -> list[int]:
    """The cheapest ring round the origin: a path between a point's two copies on the two sheets of √z."""
    count, (a, b) = len(z), edges.T
    crosses = abs(np.angle(z[a]) - np.angle(z[b])) > np.pi
    ends = np.append(a, a + count), np.append(b + count * crosses, b + count * ~crosses)
    cost = np.tile(abs(z[a] - z[b]) ** 3, 2)
    graph = coo_array((cost, np.array(ends, np.int32)), shape=(2 * count, 2 * count))
    starts = np.unique(np.where(z[a].imag > 0, a, b)[crosses])
    total, previous = dijkstra(graph.tocsr(), directed=False, indices=starts, return_predecessors=True)
    best = total[np.arange(len(starts)), starts + count].argmin()
    ring, at = [], starts[best] + count
    while at != starts[best]:
        ring.append(at % count)
        at = previous[best, at]
    return ring


def order_vertices(z: np.ndarray) -> np.ndarray:
    """Distinct vertices in wall order: as given if that is a wall, or else in the only likely order."""
    crossing, ring = find_crossing(z), by_angle(z)
    # Sorted rows may happen to zigzag without crossing, and are no more in wall order for that.
    is_sorted = any((np.diff(v) >= 0).all() or (np.diff(v) <= 0).all() for v in (z.real, z.imag))
    if crossing is None and not is_sorted:
        return z
    if turns(ring).min() > -1e-6:
        return ring
    if (square := _square_ring(z)) is not None:
        return square
    if crossing is None:
        if np.array_equal(anticlockwise(z), anticlockwise(ring)):
            return z
        cause = "they are sorted by one coordinate"
    else:
        cause = f"as listed, the wall crosses itself near ({crossing.real:g}, {crossing.imag:g}) m"
    raise ValueError(f"the {len(z)} vertices can be joined in several ways, and {cause}: list them in wall order")


def _square_ring(z: np.ndarray) -> np.ndarray | None:
    """The polygon of level and upright sides that turns at every vertex; there is at most one."""
    partners = []
    for across, along in (z.real, z.imag), (z.imag, z.real):
        order = np.lexsort((along, across))
        if len(z) % 2 or (across[order[::2]] != across[order[1::2]]).any():
            return None
        partner = np.empty(len(z), int)
        partner[order] = order.reshape(-1, 2)[:, ::-1].ravel()
        partners.append(partner)
    path = [0]
    for partner in itertools.islice(itertools.cycle(partners), len(z) - 1):
        path.append(partner[path[-1]])
    return z[path] if len(set(path)) == len(z) and find_crossing(z[path]) is None else None


def find_clutter(ring: np.ndarray) -> np.ndarray:
    """Which nodes of an anticlockwise ring stand in front of a wall that carries on behind them."""
    count = len(ring)
    spacing = median_filter(abs(sides(ring)), 11, mode="wrap")
    flank = int(np.clip(_FLANK / np.median(spacing), 3, 6))
    roughness = _roughness(ring, max(2 * flank, count // _BUMPS))
    least_height = max(_LOWEST, OFF_WALL * roughness)
    arriving, take_offs = _departures(ring, flank, least_height)
    # Seen in a mirror and run backwards, a landing is a take-off.
    leaving, landings = (values[::-1] for values in _departures(-ring[::-1].conj(), flank, least_height))
    leaving = leaving.conj()

    floor_zone = ring.imag.min() + _FLOOR_ZONE * np.ptp(ring.imag)
    clutter = np.zeros(count, bool)
    for first in np.flatnonzero(take_offs):
        for last in np.flatnonzero(landings):
            if not 2 <= (steps := (last - first) % count) < count / 2:
                continue
            chord = ring[last] - ring[first]
            turns = np.angle([chord / arriving[first], leaving[last] / chord])
            if turns.min() > -_RIGHT_TURN and turns.sum() < _GREATEST_TURN[-1]:
                index = (first + np.arange(steps + 1)) % count
                is_low = min(ring[first].imag, ring[last].imag) < floor_zone
                clutter[index] |= _in_front(ring[index], spacing[index], turns, least_height, is_low)
    return clutter


def deep_inside(points: np.ndarray, wall: np.ndarray, depth: float) -> np.ndarray:
    """Which points lie more than `depth` inside the convex hull of the `wall`, and too high for a walkway."""
    normal_x, normal_y, offset = ConvexHull(pairs(wall)).equations.T
    outside = (np.outer(points.real, normal_x) + np.outer(points.imag, normal_y) + offset).max(axis=1)
    is_high = points.imag > wall.imag.min() + 2 * _FLOOR_ZONE * np.ptp(wall.imag)
    return is_high & (outside < -max(depth, _LOWEST))


def _windows(ring: np.ndarray, length: int) -> np.ndarray:
    """For each node, the `length` nodes that end with it."""
    return ring[np.arange(len(ring))[:, None] + np.arange(1 - length, 1)]


def _roughness(ring: np.ndarray, length: int) -> float:
    """The scatter of runs of nodes about a parabola. Over half of the runs may hold a corner or clutter."""
    return 1.2 * float(np.quantile(row_scatter(_windows(ring, length), degree=2), 0.3))


def _departures(ring: np.ndarray, flank: int, least_height: float) -> tuple[np.ndarray, np.ndarray]:
    """The direction of the wall up to each node, and whether the ring leaves a plain wall inwards there."""
    behind = _windows(ring, flank)
    direction = behind @ (np.arange(flank) - (flank - 1) / 2)
    direction /= abs(direction)
    bend = np.angle((behind[:, -1] - behind[:, flank // 2]) / (behind[:, flank // 2] - behind[:, 0]))
    is_plain = (row_scatter(behind, degree=1) < least_height / 2) & (abs(bend) < _STEEP)
    ahead = np.roll(_windows(ring, 3), -3, axis=0)
    height = ((ahead - ring[:, None]) / direction[:, None]).imag
    is_steep = height > _STEEP * abs(ahead - ring[:, None])
    is_leap = np.diff(height, prepend=0) > _LEAP * abs(np.diff(behind)).mean(axis=1, keepdims=True)
    return direction, is_plain & ((is_steep | is_leap) & (height > least_height)).any(axis=1)


def _in_front(
    nodes: np.ndarray, spacing: np.ndarray, turns: np.ndarray, least_height: float, is_low: bool
) -> np.ndarray:
    """Which nodes between two on the wall are clutter. The wall `turns` onto their chord, and off it."""
    chord = nodes[-1] - nodes[0]
    local = (nodes - nodes[0]) / chord
    along, above_chord = local.real.clip(0, 1), local.imag * abs(chord)
    # Behind the clutter the wall is taken to bulge as a parabola, but less than either flank suggests.
    height = above_chord + 0.7 * max(0, turns.min()) * abs(chord) * along * (1 - along)
    # Flanks that turn away from the section are the two levels of a step, or lead into a dip in the rock.
    height += np.minimum(0, np.minimum(turns[0] * along, turns[1] * (1 - along))) * abs(chord)
    least_height += _WAVINESS * abs(chord)

    clutter = np.zeros(len(nodes), bool)
    edges = np.flatnonzero(np.diff(height > least_height)) + 1
    for start, stop in edges.reshape(-1, 2):
        rise, fall = height[start] - height[start - 1], height[stop - 1] - height[stop]
        least_leap = max(least_height, _LEAP * spacing[start:stop].mean())
        leaps = int(rise > least_leap) + int(fall > least_leap)
        if leaps == 1 and is_low:
            leaps = 0  # the top of a walkway is seen at a grazing angle, and often has a gap
        widest = _WIDEST[leaps]
        if chord.real > 0.9 * abs(chord):
            widest = min(widest, _WIDEST_ON_FLOOR)
        width = np.ptp(local.real[start:stop]) * abs(chord)
        stands_out = np.median(above_chord[start:stop]) > least_height / 2
        if stands_out and width < widest and abs(turns).sum() < _GREATEST_TURN[leaps]:
            clutter[start:stop] = True
    return clutter


def trace(cloud: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The nodes of the wall; the points that they stand for, without clutter or strays; and the nodes' blur.

    The blur is how far the averaging of a thick band of points may have moved them.
    """
    cloud = cloud[~_lonely(cloud)]
    if len(cloud) < _FEWEST_NODES:
        raise ValueError(NO_WALL)
    step = _cell_size(cloud)
    band, blur = cloud, 0.0
    if step > _THICK_BAND:
        band = cloud[:: 1 + len(cloud) // _MOST_SHARPENED]
        cloud, step, blur = _sharpened(band, 0.7 * step), max(STEP, step / 4), step / 20
    for _ in range(_CLUTTER_PASSES):
        nodes, owner = _ring_of_means(cloud, step)
        clutter = find_clutter(nodes)
        is_clutter = np.isin(owner, np.flatnonzero(clutter))
        points = band[(owner >= 0) & ~is_clutter]
        if not clutter.any():
            break
        cloud, band = cloud[~is_clutter], band[~is_clutter]
    return _close_gaps(nodes[~clutter]), points, blur


def filled(ring: np.ndarray, is_straight: np.ndarray) -> np.ndarray:
    """The ring, with nodes added along those of its sides that are straight walls."""
    side = sides(ring)
    count = np.where(is_straight, np.ceil(abs(side) / STEP), 1).astype(int)
    fraction = np.concatenate([np.arange(n) / n for n in count])
    return ring.repeat(count) + fraction * side.repeat(count)


def _close_gaps(ring: np.ndarray) -> np.ndarray:
    side = sides(ring)
    share = abs(side) / abs(side).sum()
    is_floor = side.real > 0.9 * abs(side)
    return filled(ring, share > np.where(is_floor, _MISSING_FLOOR, _MISSING_SIDE))


def _cell_size(cloud: np.ndarray) -> float:
    """The cells must be wider than the band of noise, whose width shows only in cells that are."""
    step = STEP
    while step < _CELL_OVER_NOISE * local_noise(cloud, 1.5 * step):
        step *= 1.3
        if step > _WIDEST_STEP:
            raise ValueError(NO_WALL)
    return step


def _sharpened(band: np.ndarray, reach: float) -> np.ndarray:
    """The points of a thick band, moved across it to its middle line by mean shifts."""
    tree, z = KDTree(pairs(band)), band
    for _ in range(3):
        near = KDTree(pairs(z)).sparse_distance_matrix(tree, reach, output_type="ndarray")
        offset = band[near["j"]] - z[near["i"]]
        shift = _means(offset, near["i"])
        along = np.exp(0.5j * np.angle(_means(offset**2, near["i"]) - shift**2))
        z = z + 1j * along * (shift / along).imag
    return z


def _ring_of_means(cloud: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes in order, and for each point the index of its node, or −1 if it is near none."""
    cell = np.round(cloud / step + (np.e + 1j * np.pi))  # no edge of a cell lies on round coordinates
    ring = shortest_ring(_means(cloud, np.unique(cell, return_inverse=True)[1]))
    distance, nearest = KDTree(pairs(ring)).query(pairs(cloud))
    is_near = distance < step
    owner = np.full(len(cloud), -1)
    owner[is_near] = np.unique(nearest[is_near], return_inverse=True)[1]
    if owner.max() + 1 < _FEWEST_NODES:
        raise ValueError(NO_WALL)
    return _means(cloud[is_near], owner[is_near]), owner


def _means(z: np.ndarray, group: np.ndarray) -> np.ndarray:
    return (np.bincount(group, z.real) + 1j * np.bincount(group, z.imag)) / np.bincount(group)


def _lonely(cloud: np.ndarray) -> np.ndarray:
    """Which points are far from the others, and not in a row as on a thinly scanned wall."""
    reach = KDTree(pairs(cloud)).query(pairs(cloud), [6])[0][:, 0]
    lonely = reach > max(4 * np.median(reach), STEP)
    if lonely.any():
        groups = cloud[KDTree(pairs(cloud)).query(pairs(cloud[lonely]), 5)[1]]
        lonely[lonely] = row_scatter(groups, degree=1) > 0.15 * groups.std(axis=1)
    return lonely

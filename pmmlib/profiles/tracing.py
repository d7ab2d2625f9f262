"""From a cloud of points to a few hundred nodes in wall order, each with the scatter of the wall there.

Lengths are in units of the section's size, here and in the other steps of the fit.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.spatial import KDTree

from .ordering import NO_WALL, drawn_ring, pairs, shortest_ring, sides, turns

STEP = 1 / 120
"""The distance between nodes, where the points are close enough and the noise low enough."""

FINEST = 2e-4
"""The least scatter that is assumed, so that exact points do not call for endless knots."""


class Nodes(NamedTuple):
    """Points anticlockwise round the wall, and the deviation from each that counts as noise."""

    point: np.ndarray
    scatter: np.ndarray

    def take(self, index: np.ndarray) -> "Nodes":
        return Nodes(self.point[index], self.scatter[index])


def trace(cloud: np.ndarray, listed: np.ndarray) -> tuple[Nodes, float]:
    """The nodes, and the noise of a single point.

    The nodes come from the sample `cloud`, or from all the points as `listed` if they form a drawing.
    """
    ring = drawn_ring(listed, STEP)
    drawn, step = ring is not None, STEP
    if ring is None:
        cloud = cloud[~_lonely(cloud)]
        if len(cloud) < 12:
            raise ValueError(NO_WALL)
        # The cells must be wider than the band of noise, whose width shows only in cells that are.
        while step < 4 * np.median(_scatter(cloud, cloud[:: 1 + len(cloud) // 300], step)):
            step *= 1.3
            if step > 0.15:
                raise ValueError(NO_WALL)
        cell = np.round(cloud / step + (np.e + 1j * np.pi))  # no edge of a cell lies on round coordinates
        ring = shortest_ring(_means(cloud, np.unique(cell, return_inverse=True)[1]))
        distance, nearest = KDTree(pairs(ring)).query(pairs(cloud))
        ring = _means(cloud[distance < step], nearest[distance < step])
    if len(ring) < 12:
        raise ValueError(NO_WALL)
    local = _scatter(cloud, ring, step)
    noise = max(FINEST, _rounding(cloud), float(np.median(local)))
    scatter = np.maximum(noise, median_filter(local, min(61, len(ring)), mode="wrap"))
    # Heavy noise must not hide a kerb that the means of many points show clearly.
    scatter *= min(1, max(STEP / 4 / noise, 3 * np.sqrt(len(ring) / len(cloud))))
    return _close_gaps(Nodes(ring, scatter), drawn), noise


def roughness(ring: np.ndarray) -> float:
    """The typical deviation of the wall from a smooth curve, over a fifteenth of its length."""
    window = np.arange(len(ring))[:, None] + np.arange(max(7, len(ring) // 15))
    return float(np.median(_misfit(ring[window % len(ring)], 2)))


def _means(z: np.ndarray, group: np.ndarray) -> np.ndarray:
    count = np.bincount(group)
    return (np.bincount(group, z.real) + 1j * np.bincount(group, z.imag))[count > 0] / count[count > 0]


def _neighbours(cloud: np.ndarray, at: np.ndarray, count: int) -> np.ndarray:
    return cloud[KDTree(pairs(cloud)).query(pairs(at), count)[1]]


def _misfit(groups: np.ndarray, degree: int) -> np.ndarray:
    """The standard deviation of each row of points from a polynomial over the row's long axis."""
    u = groups - groups.mean(axis=1, keepdims=True)
    u = u * np.exp(-0.5j * np.angle((u**2).sum(axis=1, keepdims=True)))
    q = np.linalg.qr(u.real[..., None] ** np.arange(degree + 1)).Q
    residual = u.imag - np.einsum("gpk,gk->gp", q, np.einsum("gpk,gp->gk", q, u.imag))
    return np.sqrt((residual**2).sum(axis=1) / (u.shape[1] - degree - 1))


def _scatter(cloud: np.ndarray, at: np.ndarray, step: float) -> np.ndarray:
    """The noise across the wall near each point of `at`."""
    within = KDTree(pairs(cloud)).query_ball_point(pairs(at), 1.5 * step, return_length=True)
    return _misfit(_neighbours(cloud, at, int(np.clip(np.median(within), 6, 2000))), 2)


def _lonely(cloud: np.ndarray) -> np.ndarray:
    """Which points are far from the others, and not in a row as on a thinly scanned wall."""
    reach = abs(_neighbours(cloud, cloud, 6)[:, -1] - cloud)
    lonely = reach > max(4 * np.median(reach), STEP)
    if lonely.sum() >= 5:
        groups = _neighbours(cloud[lonely], cloud[lonely], 5)
        lonely[lonely] = _misfit(groups, 1) > 0.08 * groups.std(axis=1)
    return lonely


def _rounding(cloud: np.ndarray) -> float:
    """The error of rounded coordinates, which is invisible along a level or upright wall."""
    steps = np.append(np.diff(np.sort(cloud.real)), np.diff(np.sort(cloud.imag)))
    return min(float(steps[steps > 1e-7].min()), STEP / 2) / 2


def _close_gaps(nodes: Nodes, drawn: bool) -> Nodes:
    """Add nodes where a gap stands for a straight wall: a missing floor, or a side drawn by its ends."""
    side = sides(nodes.point)
    length = abs(side)
    straight = (length > length.sum() / 8) & (drawn | (side.real > 0.9 * length))
    straight |= length > length.sum() / 4
    if drawn:
        long = length > 4 * np.median(length)
        vertex = long & np.roll(long, 1) & (abs(turns(nodes.point)) > 0.7)
        straight |= vertex | np.roll(vertex, -1)
    count = np.where(straight, np.ceil(length / STEP), 1).astype(int)
    fraction = np.concatenate([np.arange(n) / n for n in count])
    return Nodes(nodes.point.repeat(count) + fraction * side.repeat(count), nodes.scatter.repeat(count))

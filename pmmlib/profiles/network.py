"""The curves of a drawing as a planar graph: where they cross, what a clip leaves of them, and the loops they form.

The curves are cut where they cross, and joined at nodes where their ends meet. The graph's faces are traced by taking
the next edge in order of angle at each node.
"""

import itertools
import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..geometry.pieces import Arc, Line, Piece, Spline
from ..geometry.planar import inside, nearest_on_chain
from .rings import pairs, signed_area

_JOIN = 2e-4  # ends closer than this, relative to the length of what is drawn with them, meet
_MOST_CROSSINGS = 100_000

_Way = tuple[int, int]  # a curve, and the end from which it is run: 0 or 1


class Curve(NamedTuple):
    """A `piece`, its `layer`, the number of its `entity`, and whether it `is_guide`: a centre line or the like."""

    piece: Piece
    layer: str = ""
    entity: int = -1
    is_guide: bool = False


def points_at(curves: list[Curve], t: float | list[float] | np.ndarray) -> np.ndarray:
    """The points of each curve at the parameters `t`."""
    return np.array([curve.piece.at(t) for curve in curves], complex)


def traced(curves: list[Curve]) -> np.ndarray:
    """Points along the curves, with both ends of each."""
    return np.concatenate([curve.piece.at(_steps(curve.piece)) for curve in curves])


def _steps(piece: Piece) -> np.ndarray:
    return np.linspace(0, 1, 2 if isinstance(piece, Line) else max(4, piece.resolution) + 1)


def diagonal(z: np.ndarray) -> float:
    """The diagonal of the upright box round the points."""
    return math.hypot(np.ptp(z.real), np.ptp(z.imag))


def joining_reach(curves: list[Curve]) -> float:
    """The distance within which two ends meet."""
    z = points_at(curves, [0, 0.5, 1])
    return _JOIN * min(diagonal(z), 20 * float(np.median(abs(np.diff(z)).sum(axis=1))))


class Clip(NamedTuple):
    """A `ring` of corners that hides what lies outside it, or inside if it `is_inverted`. What lies on it shows."""

    ring: np.ndarray
    is_inverted: bool

    @property
    def _reach(self) -> float:
        return 1e-6 * diagonal(self.ring)

    def shows(self, z: np.ndarray) -> np.ndarray:
        ring = self.ring[self.ring != np.roll(self.ring, 1)]
        return (inside(ring, z) != self.is_inverted) | (nearest_on_chain(ring, z) < self._reach)

    def parts_shown(self, curves: list[Curve]) -> list[Curve]:
        edges = [Curve(Line(a, b)) for a, b in zip(self.ring, np.roll(self.ring, -1), strict=True) if a != b]
        parts = cut_at_meetings(edges + curves, list(range(len(edges))), self._reach)
        parts = [part for part in parts if part.entity >= 0]
        # A hidden part may touch the ring at one place.
        return list(itertools.compress(parts, self.shows(points_at(parts, 0.3)) & self.shows(points_at(parts, 0.6))))


def cut_at_meetings(curves: list[Curve], cutters: list[int], reach: float) -> list[Curve]:
    """The curves, cut wherever one of those numbered in `cutters` crosses or touches another."""
    steps = [_steps(curve.piece) for curve in curves]
    chains = [curve.piece.at(t) for curve, t in zip(curves, steps, strict=True)]
    owner = np.repeat(np.arange(len(curves)), [len(t) - 1 for t in steps])
    start, chord = np.concatenate([z[:-1] for z in chains]), np.concatenate([np.diff(z) for z in chains])
    t0, dt = np.concatenate([t[:-1] for t in steps]), np.concatenate([np.diff(t) for t in steps])
    # A chord lies a little inside its curve, so chords that nearly meet are tried too.
    slack = (reach + 0.02 * abs(chord[[not isinstance(curves[i].piece, Line) for i in owner]]).max(initial=0)) * 2

    guesses: list[tuple[int, int, float, float]] = []
    for a in np.flatnonzero(np.isin(owner, cutters)):
        cross = (chord[a].conjugate() * chord).imag
        cross[(abs(cross) <= 1e-9 * abs(chord[a] * chord)) | (owner == owner[a])] = np.nan
        u = ((start - start[a]).conj() * chord).imag / cross
        v = ((start - start[a]).conj() * chord[a]).imag / cross
        meets = ((abs(u - 0.5) - 0.5) * abs(chord[a]) < slack) & ((abs(v - 0.5) - 0.5) * abs(chord) < slack)
        guesses += [(owner[a], owner[b], t0[a] + u[b] * dt[a], t0[b] + v[b] * dt[b]) for b in np.flatnonzero(meets)]
        if len(guesses) > 2 * _MOST_CROSSINGS:  # most are found from both sides
            raise ValueError(f"its curves cross more than the limit of {_MOST_CROSSINGS:,} times: choose with layer=")

    cuts: list[list[float]] = [[] for _ in curves]
    for i, j, s, t in guesses:
        if meeting := _meeting(curves[i].piece, curves[j].piece, (s, t), reach):
            cuts[i].append(meeting[0])
            cuts[j].append(meeting[1])
    return [part for curve, at in zip(curves, cuts, strict=True) for part in _parts(curve, at, reach)]


def _meeting(a: Piece, b: Piece, guess: tuple[float, float], reach: float) -> tuple[float, float] | None:
    """The parameters at which two pieces meet, by Newton's method, if they come within `reach`."""
    s, t = np.clip(guess, 0, 1)
    for _ in range(5):
        gap, da, db = b.at(t) - a.at(s), a.at(s, 1), b.at(t, 1)
        if abs(cross := (da.conjugate() * db).imag) <= 1e-9 * abs(da * db):
            break
        s, t = np.clip([s + (gap.conjugate() * db).imag / cross, t + (gap.conjugate() * da).imag / cross], 0, 1)
    return (float(s), float(t)) if abs(b.at(t) - a.at(s)) <= reach else None


def _parts(curve: Curve, cuts: list[float], reach: float) -> list[Curve]:
    piece, kept = curve.piece, [0.0]
    for t in sorted(cuts):
        if min(t - kept[-1], 1 - t) * abs(piece.at(0.5, 1)) > 2 * reach:
            kept.append(t)
    if len(kept) == 1:
        return [curve]
    return [curve._replace(piece=_part(piece, *span)) for span in itertools.pairwise([*kept, 1.0])]


def _part(piece: Piece, first: float, last: float) -> Piece:
    if isinstance(piece, Line):
        return Line(complex(piece.at(first)), complex(piece.at(last)))
    if isinstance(piece, Arc):
        span = piece.stop - piece.start
        return replace(piece, start=piece.start + first * span, stop=piece.start + last * span)
    t = np.linspace(first, last, piece.resolution)
    return Spline(make_interp_spline(t, piece.at(t), 5))


def _groups(links: np.ndarray, count: int) -> np.ndarray:
    graph = coo_array((np.ones(len(links)), links.T), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def _clusters(z: np.ndarray, reach: float) -> np.ndarray:
    """A label for each point, shared by those within `reach`. A heap of them counts once, to keep the pairs few."""
    _, first, cell = np.unique(np.round(z / (reach / 4)), return_index=True, return_inverse=True)
    return _groups(KDTree(pairs(z[first])).query_pairs(reach, output_type="ndarray"), len(first))[cell]


class Network:
    """Curves whose ends meet at nodes if they are within `reach`. A curve that is drawn twice counts once."""

    def __init__(self, curves: list[Curve], reach: float) -> None:
        self.curves = curves
        start, middle, end = points_at(curves, [0, 0.5, 1]).T
        self._ends = np.column_stack([start, end])
        self._nodes = _clusters(self._ends.ravel(), reach).reshape(-1, 2)
        self._leaving: dict[int, list[_Way]] = defaultdict(list)
        length = abs(middle - start) + abs(end - middle)
        between: dict[frozenset[int], list[int]] = defaultdict(list)
        for i, nodes in enumerate(self._nodes.tolist()):
            twins = between[frozenset(nodes)]
            if length[i] > 2 * reach and all(abs(middle[i] - middle[twin]) > reach for twin in twins):
                twins.append(i)
                for end_index, node in enumerate(nodes):
                    self._leaving[node].append((i, end_index))

    def chains(self) -> list[tuple[list[Curve], np.ndarray]]:
        """Each set of connected curves, and its loose ends."""
        part = _groups(self._nodes, self._nodes.max() + 1)
        curves: dict[int, list[Curve]] = defaultdict(list)
        tips: dict[int, list[complex]] = defaultdict(list)
        for node, ways in self._leaving.items():
            curves[part[node]] += [self.curves[i] for i, end in ways if end == 0]
            if len(ways) == 1:
                tips[part[node]].append(self._ends[ways[0]])
        return [(curves[key], np.array(tips[key], complex)) for key in curves if curves[key]]

    def plain_loops(self) -> list[list[Curve]]:
        """The loops from which nothing branches but loose ends."""
        self._strip()
        rings = [ring for ring in self._rings() if all(len(self._leaving[self._nodes[way]]) == 2 for way in ring)]
        return [loop for loop in map(self._curves, rings) if signed_area(traced(loop)) > 0]

    def regions(self, keep_dividers: bool = False) -> list[list[Curve]]:
        """The boundary of each region and of each cluster of regions. A lone line across a region is a divider."""
        self._strip()
        if not keep_dividers:
            self._remove_dividers()
        return [self._curves(ring) for ring in self._rings() if len({self._nodes[way] for way in ring}) == len(ring)]

    def _remove(self, i: int) -> None:
        for end in 0, 1:
            self._leaving[self._nodes[i, end]].remove((i, end))

    def _strip(self) -> None:
        """Remove whatever dangles."""
        tips = list(self._leaving)
        while tips:
            if len(ways := self._leaving[tips.pop()]) == 1:
                i, end = ways[0]
                self._remove(i)
                tips.append(self._nodes[i, 1 - end])

    def _remove_dividers(self) -> None:
        """Remove each straight line that has regions on both sides, and on which no other curve depends."""
        outermost = {i for ring in self._rings() if signed_area(traced(self._curves(ring))) < 0 for i, _ in ring}
        lines = defaultdict(set)
        for i in {i for ways in self._leaving.values() for i, _ in ways}:
            if isinstance(piece := self.curves[i].piece, Line):
                heading = np.exp(1j * np.angle((piece.end - piece.start) ** 2) / 2)
                offset = ((piece.start - self._ends[0, 0]) / heading).imag
                lines[self.curves[i].entity, np.round(heading**2, 4), float(f"{abs(offset):.3g}")].add(i)
        for parts in lines.values():
            others = [sum(i not in parts for i, _ in self._leaving[node]) for node in self._nodes[list(parts)].flat]
            if 1 not in others and not parts & outermost:
                for i in parts:
                    self._remove(i)

    def _rings(self) -> list[list[_Way]]:
        """Walk round every region with it on the left, and so clockwise round the outside of every cluster."""
        following: dict[_Way, _Way] = {}
        for ways in self._leaving.values():
            around = sorted(ways, key=self._heading) if len(ways) > 2 else ways
            for k, (i, end) in enumerate(around):
                following[i, 1 - end] = around[k - 1]
        rings = []
        for first in sorted(following):
            ring, way = [], first
            while way in following:
                ring.append(way)
                way = following.pop(way)
            if ring:
                rings.append(ring)
        return rings

    def _heading(self, way: _Way) -> float:
        """The direction in which a curve leaves its node; taken a little way on, to part curves that touch."""
        i, end = way
        return float(np.angle(self.curves[i].piece.at(abs(end - 0.01)) - self._ends[way]))

    def _curves(self, ring: list[_Way]) -> list[Curve]:
        curves = ((self.curves[i], end) for i, end in ring)
        return [curve._replace(piece=curve.piece.reversed()) if end else curve for curve, end in curves]

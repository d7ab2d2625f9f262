"""Which of the closed loops among the curves of a drawing is the wall.

Whatever else might have been the wall is refused or warned of: another loop, a line that branches off the chosen one,
or curves that were left open. The thresholds for that are empirical.
"""

import itertools
import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError

from .._util.warnings import warn
from ..geometry.pieces import Line, Piece
from ..geometry.planar import inside, nearest_on_chain
from .network import Curve, Network, cut_at_meetings, diagonal, joining_reach, points_at, traced
from .rings import pairs, signed_area

_MOST_CUT = 3000  # open curves, beyond which their crossings are not sought

_SHARED = 0.35  # a region with this much of its edge on a larger loop may be only a part of that
_HIGHEST_DECK = 0.4  # of the height: a level line above this is a spring line
_MOST_ADDED = 1.5  # a region of more than this times the area of a loop is more than that loop with dimensions on it
_MOST_COMPARED = 20  # of the largest loops

_OUTER_LINING = 1.5  # an open curve round a loop may have this many times its area; a larger one is the real wall
_DWARFED = 3  # a loop that is this many times narrower than the rest of the drawing is no wall

_SMALL = 0.02  # of the largest loop's area: a smaller one is a duct or a symbol
_EVEN = 0.8  # over the upper half, a lining's least thickness is more than this share of its greatest
_MARGIN = 0.1  # of a loop's diagonal: a frame stands further off all round, but a floor is close under a gauge
_GAUGE = re.compile(r"gauge|clear|envelope|kinem|lichtraum|gabarit|g[aá]libo|sagoma|限界", re.IGNORECASE)


class _Loop:
    """Curves end to end round an area. It `is_plain` if it was found without cutting any, or choosing at a branch."""

    def __init__(self, curves: list[Curve], is_plain: bool = False) -> None:
        self.curves, self.is_plain = curves, is_plain
        z = traced(curves)
        self.ring = z[abs(z - np.roll(z, 1)) > 1e-9 * diagonal(z)]
        self.area = abs(signed_area(z))
        self.centre = complex(z.real.min() + z.real.max(), z.imag.min() + z.imag.max()) / 2

    @cached_property
    def layer(self) -> str:
        """The layer that holds most of its length."""
        lengths: dict[str, float] = defaultdict(float)
        for curve in self.curves:
            lengths[curve.layer] += float(abs(curve.piece.at(0.5, 1)))
        return max(lengths, key=lengths.__getitem__)

    def surrounds(self, z: np.ndarray | complex) -> np.ndarray:
        """Whether points lie inside, and clear of the loop itself."""
        z = np.atleast_1d(z)
        return inside(self.ring, z) & ~self.touches(z)

    def holds(self, z: np.ndarray) -> bool:
        """Whether all the points lie inside the loop or on it."""
        return bool((inside(self.ring, z) | self.touches(z)).all())

    def touches(self, z: np.ndarray) -> np.ndarray:
        return nearest_on_chain(self.ring, z) < 1e-3 * diagonal(self.ring)


def _find_loops(curves: list[Curve]) -> tuple[list[_Loop], list[Curve]]:
    """The loops, and the curves that are on none, other than centre lines."""
    reach = joining_reach(curves)
    # Centre lines and the like may join a wall to itself or to a frame, so each layer and entity is also tried alone.
    groups: dict[object, list[Curve]] = defaultdict(list)
    for curve in curves:
        for key in None, curve.layer, curve.entity:
            groups[key].append(curve)
    tried = {(id(group[0]), len(group)): group for group in groups.values()}
    bent = [group for group in tried.values() if len(group) > 1 or not isinstance(group[0].piece, Line)]
    loops = [_Loop(loop, True) for group in bent for loop in Network(group, reach).plain_loops()]

    drawn = [curve for curve in curves if not (curve.is_guide and isinstance(curve.piece, Line))]
    used = np.unique(points_at([curve for loop in loops for curve in loop.curves], 0.5))
    loose = np.flatnonzero(KDTree(pairs(used)).query(pairs(points_at(drawn, 0.5)))[0] > reach).tolist()
    if 0 < len(loose) <= _MOST_CUT:  # walls that stand on a longer floor, overshoot their corners or branch
        loops += map(_Loop, Network(cut_at_meetings(drawn, loose, reach), reach).regions())
    loops = _distinct([loop for loop in loops if loop.area > 0], reach)
    entities = {curve.entity for loop in loops for curve in loop.curves}
    return loops, [drawn[i] for i in loose if drawn[i].entity not in entities]


def _distinct(loops: list[_Loop], reach: float) -> list[_Loop]:
    """The loops without those that were found twice, from the smallest to the largest."""
    if not loops:
        return []
    size = np.sqrt([loop.area for loop in loops])
    marks = np.column_stack([pairs(np.array([loop.centre for loop in loops])), size])
    first = np.sort(np.unique(np.round(marks / reach), axis=0, return_index=True)[1])  # a heap counts once
    alike = KDTree(marks[first]).query_ball_point(marks[first], 2 * reach + 1e-3 * size[first])
    return sorted((loops[first[i]] for i, twins in enumerate(alike) if min(twins) == i), key=lambda loop: loop.area)


class OpenWallError(ValueError):
    """A drawing with no closed loop."""


@dataclass(frozen=True)
class Choice:
    """What the caller has said of the wall.

    Attributes:
        layers: Most of it is on one of these, named in lower case.
        inside: Points, in the drawing's units; it lies round the first of them that any loop does.
        index: Its place among the loops that could be the wall, from left to right and from the inside out.
        is_half: It is drawn up to its centre line only.
    """

    layers: set[str] | None = None
    inside: tuple[complex, ...] = ()
    index: int | None = None
    is_half: bool = False


def choose_wall(curves: list[Curve], choice: Choice) -> list[Piece]:
    """The pieces of the wall, end to end."""
    if not curves:
        raise ValueError("its model space shows no lines, polylines, arcs, circles, ellipses or splines")
    if choice.is_half:
        curves = curves + _closing_lines(curves)
    loops, loose = _find_loops(curves)
    if choice.layers:
        loops = [loop for loop in loops if loop.layer.lower() in choice.layers]
        loose = [curve for curve in loose if curve.layer.lower() in choice.layers]
    if not loops:
        raise OpenWallError(f"its curves form no closed wall: {_gap_text(loose or curves)}")
    if choice.inside:
        nested, point = _loops_round(_without_offcuts(loops), choice.inside)
        wall = _numbered(nested, choice.index or 0, "closed loops round the point")
        _refuse_open_wall_within(wall, loose, point)
        if deck := _above_deck(wall, loose, point):
            return [curve.piece for curve in deck.curves]
        if choice.index is None:
            _warn_if_gauge(nested)
    else:
        wall = _only_loop(_without_offcuts(loops), choice.index)
        if choice.index is None:
            _check_open_curves(wall, loose)
        else:
            _refuse_open_wall_within(wall, loose, wall.centre)
    _warn_of_branches(wall, loops, loose)
    return [curve.piece for curve in wall.curves]


def _only_loop(loops: list[_Loop], index: int | None) -> _Loop:
    rivals = [loop for loop in loops if loop.area > _SMALL * loops[-1].area]
    column = 0.1 * diagonal(rivals[0].ring)  # linings round one another count from the inside out
    origin = rivals[0].centre.real
    rivals.sort(key=lambda loop: round((loop.centre.real - origin) / column))
    if index is not None:
        return _numbered(rivals, index, "closed loops")
    if len(rivals) > 1:
        raise ValueError(
            f"it has {len(rivals)} closed loops that could be the wall ({_listed(rivals)}): choose one by its layer, "
            "with layer=, or by a point in the tunnel, with inside=(x, y)"
        )
    if len(loops) > 1:
        warn(f"the largest of the drawing's {len(loops)} closed loops was taken as the wall")
    return rivals[0]


def _numbered(loops: list[_Loop], index: int, name: str) -> _Loop:
    if index >= len(loops):
        raise ValueError(f"index is {index}, but it has only {len(loops)} {name}, numbered from 0")
    return loops[index]


def _listed(loops: list[_Loop]) -> str:
    return "areas " + ", ".join(f"{loop.area:.4g} on layer '{loop.layer}'" for loop in loops[:6])


def _warn_if_gauge(nested: list[_Loop]) -> None:
    """Warn unless the next loop round the innermost is plainly the back of its lining, or the frame of the sheet."""
    if len(nested) == 1:
        return
    inner, outer = nested[:2]
    z = points_at(inner.curves, np.linspace(0, 1, 9)).ravel()
    z = z[:: 1 + len(z) // 500]
    gap = nearest_on_chain(outer.ring, z)
    is_lining = gap[z.imag > inner.centre.imag].min() > _EVEN * gap[z.imag > inner.centre.imag].max()
    is_rectangle = outer.area > 0.999 * np.ptp(outer.ring.real) * np.ptp(outer.ring.imag)
    is_frame = is_rectangle and gap.min() > _MARGIN * diagonal(z)
    if _GAUGE.search(inner.layer) or not (is_lining or is_frame):
        warn(
            f"the smallest of {len(nested)} loops round the point was taken ({_listed(nested)}), and may be a "
            "clearance gauge; index=0 confirms it, and index=1 takes the next"
        )


def _loops_round(loops: list[_Loop], points: tuple[complex, ...]) -> tuple[list[_Loop], complex]:
    """The loops round the first point that has any, from the smallest; and that point."""
    for point in points:
        if nested := [loop for loop in loops if inside(loop.ring, np.array([point]))[0]]:
            return nested, point
    largest = loops[-1].centre
    raise ValueError(
        f"none of its {len(loops)} closed loops lies round the point given as inside; "
        f"the largest is centred on ({largest.real:g}, {largest.imag:g}) in the drawing's units"
    )


def _is_made_from(region: _Loop, loop: _Loop) -> bool:
    """Whether much of a region's edge lies on another loop."""
    lengths = np.array([abs(curve.piece.at(0.5, 1)) for curve in region.curves])
    return bool(lengths @ loop.touches(points_at(region.curves, 0.5)) > _SHARED * lengths.sum())


def _without_offcuts(loops: list[_Loop]) -> list[_Loop]:
    """The loops, without the regions that branches cut from, or add to, a large loop that is closed by itself."""
    plain = [loop for loop in loops if loop.is_plain][-_MOST_COMPARED:]

    def is_offcut(region: _Loop, loop: _Loop) -> bool:
        # A region that curves outside the loop may be a vault, drawn on top of a closed box.
        bends = points_at([curve for curve in region.curves if not isinstance(curve.piece, Line)], 0.5)
        return region.area < _MOST_ADDED * loop.area and _is_made_from(region, loop) and loop.holds(bends)

    return [region for region in loops if region.is_plain or not any(is_offcut(region, loop) for loop in plain)]


def _warn_of_branches(wall: _Loop, loops: list[_Loop], loose: list[Curve]) -> None:
    """Warn if branches divide the wall, or make it a part of a larger loop."""
    for loop in loops[::-1]:
        small, large = sorted((loop, wall), key=lambda one: one.area)
        if loop is wall or (loop.is_plain and wall.is_plain):
            continue
        if _is_made_from(small, large) and large.holds(small.ring):
            taken = "part" if small is wall else "whole"
            warn(f"branching lines cut {small.area:.4g} from a loop of area {large.area:.4g}; the {taken} was taken")
            return
    if crossing := next((curve for curve in loose if _divides(curve, wall)), None):
        warn(f"a line on layer '{crossing.layer}' branches off the wall and crosses the section; it was ignored")


def _divides(curve: Curve, wall: _Loop) -> bool:
    """Whether a line runs through the section from wall to wall, and is not an upright centre line."""
    if not isinstance(line := curve.piece, Line):
        return False
    is_upright = abs((line.end - line.start).real) < 1e-6 * abs(line.end - line.start)
    if is_upright and abs(line.start.real - wall.centre.real) < 0.01 * diagonal(wall.ring):
        return False
    return bool(wall.touches(line.at([0, 1])).all() and wall.surrounds(line.at(0.5))[0])


def _above_deck(wall: _Loop, loose: list[Curve], point: complex) -> _Loop | None:
    """The part of a bore that holds the point, if a road deck is drawn across it."""
    bottom, height = wall.ring.imag.min(), np.ptp(wall.ring.imag)
    joints = points_at(wall.curves, 0.0)
    for deck in loose:
        ends = deck.piece.at([0, 1])
        is_low = ends.imag.max() < bottom + _HIGHEST_DECK * height
        is_at_joints = (abs(ends[:, None] - joints).min(axis=1) < 1e-3 * height).all()
        if is_low and not is_at_joints and _divides(deck, wall):
            curves = [*wall.curves, deck]
            reach = joining_reach(curves)
            parts = Network(cut_at_meetings(curves, [len(wall.curves)], reach), reach).regions(keep_dividers=True)
            round_point = [part for part in map(_Loop, parts) if inside(part.ring, np.array([point]))[0]]
            return min(round_point, key=lambda part: part.area, default=None)
    return None


def _hull(curves: list[Curve]) -> np.ndarray | None:
    """The corners of the convex hull, unless the curves lie on one line."""
    z = traced(curves)
    try:
        return z[ConvexHull(pairs(z - z[0])).vertices]
    except QhullError:
        return None


def _open_walls(loose: list[Curve]) -> list[tuple[list[Curve], np.ndarray]]:
    """The connected sets of open curves that bend, each with its convex hull."""
    chains = Network(loose, joining_reach(loose)).chains() if loose else []
    return [(chain, hull) for chain, _ in chains if (hull := _hull(chain)) is not None]


def _refuse_open_wall_within(wall: _Loop, loose: list[Curve], point: complex) -> None:
    """A frame or an outer lining must not stand in for a wall that was left open."""
    within = [curve for curve in loose if wall.surrounds(curve.piece.at(0.5))[0] and not _divides(curve, wall)]
    for chain, hull in _open_walls(within):
        if inside(hull, np.array([point]))[0]:
            raise ValueError(f"the chosen loop lies round curves that are not closed: {_gap_text(chain)}")
    if len(within) > 2 and (all_round := _hull(within)) is not None and inside(all_round, np.array([point]))[0]:
        warn(f"the closed loop on layer '{wall.layer}' was taken, and open curves inside it were ignored")


def _check_open_curves(wall: _Loop, loose: list[Curve]) -> None:
    """A closed duct must not stand in for a wall that was left open round it, nor a frame for one inside it."""
    others = [curve for curve in loose if not _divides(curve, wall)]
    if not others:
        return
    open_walls = _open_walls(others)
    for chain, hull in open_walls:
        if inside(hull, np.array([wall.centre]))[0] and abs(signed_area(hull)) > _OUTER_LINING * wall.area:
            raise ValueError(f"its only closed loop lies inside a wall that is left open: {_gap_text(chain)}")
    z = traced(others)
    if not inside(wall.ring, z).all() and diagonal(z) > _DWARFED * diagonal(wall.ring):
        raise ValueError(f"its only closed loop is small beside the rest, in which {_gap_text(others)}")
    outside = [curve for curve in others if not wall.surrounds(curve.piece.at(np.linspace(0, 1, 9))).any()]
    around = _hull(outside) if len(outside) > 2 else None
    if open_walls or (around is not None and inside(around, wall.ring).all()):
        warn(f"the closed loop on layer '{wall.layer}' was taken, and open curves were ignored: {_gap_text(others)}")


def _closing_lines(curves: list[Curve]) -> list[Curve]:
    """Lines that close each open half along its centre line, and along its floor if that is missing."""
    bent = [curve for curve in curves if not curve.is_guide] or curves
    lines = []
    for chain, tips in Network(bent, joining_reach(bent)).chains():
        if len(tips) == 2 and _hull(chain) is not None:
            foot, crown = map(complex, sorted(tips, key=np.imag))
            corner = complex(crown.real, foot.imag)
            path = [crown, corner, foot] if abs(corner - foot) > 1e-3 * abs(crown - foot) else [crown, foot]
            lines += [chain[0]._replace(piece=Line(a, b)) for a, b in itertools.pairwise(path) if a != b]
    return lines


def _gap_text(curves: list[Curve]) -> str:
    """The narrowest gap between loose ends, in words."""
    chains = Network(curves, joining_reach(curves)).chains()
    bent = [tips for chain, tips in chains if _hull(chain) is not None]
    tips = np.concatenate([np.empty(0, complex), *(bent or (tips for _, tips in chains))])
    if len(tips) < 2:
        return "nothing is closed"
    gap, nearest = KDTree(pairs(tips)).query(pairs(tips), [2])
    a, b = tips[gap.argmin()], tips[nearest[gap.argmin(), 0]]
    is_half = bool(bent) and abs(a.real - b.real) < 1e-3 * gap.min() and gap.min() > np.ptp(traced(curves).imag) / 2
    hint = "; if it is half a section, give mirror=True" * bool(is_half)
    return f"there is a gap of {gap.min():.4g} from ({a.real:g}, {a.imag:g}) to ({b.real:g}, {b.imag:g}){hint}"

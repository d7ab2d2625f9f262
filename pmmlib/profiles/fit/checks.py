"""The reasons why a fitted wall may be wrong: gaps in the points, points that it leaves, and shapes that no wall has.

A curve is fitted to all of its points, so it may run on across a gap beside which the wall is straight. The *rival* to
every such bridge is therefore the corner where the straight lines through the gap's two flanks meet. A point's
`distance` from the wall is positive inside.
"""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ...geometry import Arc, Line, Outline, Section, Spline
from ...geometry.pieces import Piece
from ..rings import pairs, place_text, project, signed_area
from .runs import OFF_WALL, fit_run, robust_deviation

_FAR_BEHIND = 0.025  # of the size: points beyond this are not the wall's own roughness
_HIGHEST_WALKWAY = 0.3  # of the height

_WIDE_GAP = 0.035  # of the perimeter: narrower gaps are bridged safely
_ISLET = 0.005  # of the perimeter: points between two gaps that span less are not counted
_SHARP = 0.7  # radians: a corner that turns by less may be the fit's own invention

_FEWEST = 5  # points on a flank
_SHORTEST = 0.04  # of the size: a shorter flank shows no direction
_LEAST_SINE = 0.05  # of the angle between the flanks; those that are nearer to parallel meet anywhere
_REACH = 1.2  # of the gap: a corner further from one of its ends is not in it

# Lengths, over the perimeter.
_LONG_GAP = 0.08
_LONG_SHADOW = 0.2  # a gap behind clutter is explained, and may be longer
_WALKWAY_GAP = 0.05
_ALL_GAPS = 0.3

_HIDDEN_CORNER = 0.03  # of the size: a rival corner that is nearer to the bridge makes no matter
_AS_GOOD, _FAR_WORSE = 1.5, 2.5  # the rival's misfit over the wall's; on rough rock either may be better by chance
_WELL_SEEN = 0.2  # of a piece: across a shorter gap, the rest of the piece outweighs the flanks
_GLIMPSE = 3  # points behind a bridge: fewer may be strays, but these are the wall, seen through a slot in the clutter
_GUESSED_AREA = 0.04  # of the area: the most that may lie between a gap's chord and the wall that bridges it
_SAG = 0.01  # of the size: the most that a roof may hang below the chord of a gap
_OVERSHOOT = 0.15  # of a long gap: a spline that bulges more is flung out by the rock at its ends
_BULGE = 0.015  # of the size: a bridge that leaves its chord by more must be vouched for by the rest of its piece
_LINING_IN_FRONT = 0.06  # of √area: points that line a long gap so closely may be the wall itself
_WALKWAY_IN_FRONT = 0.15  # the same for any wide gap that is low enough for a walkway

_MOST_SET_ASIDE = 0.25  # of the points
_MOST_CASTING_SHADOWS = 1 / 3  # the same if there are wide gaps: a gantry near the scanner takes many points

_RE_ENTRANT, _STEP = np.radians(190), np.radians(198)  # a slight re-entrant corner, and a marked one
_ACUTE = np.radians(80)
_SHARPEST, _BLUNTEST = np.radians(45), np.radians(300)  # beyond these a corner is a sliver or a hook
_DENT = 0.5  # radians: a curve that turns so far to the right is following something
_FEWEST_POINTS = 2  # a side too short to hold so many, at their mean spacing, may be made by one stray

# Lengths, over the size of the section.
_SHORTEST_PIECE = 0.012
_UNSEEN = 0.015  # a re-entrant corner or a step further than this from every point is a guess
_UNSEEN_ACUTE = 0.05  # the same for an acute corner
_FITTING = 0.2  # a smaller step may be a duct or a bracket, unless it is low enough for a walkway


class Evidence:
    """A wall, and what its points say of it. They are `kept` within a few deviations, of at least `finest`."""

    def __init__(self, pieces: list[Piece], points: np.ndarray, finest: float) -> None:
        self.section, self.points = Outline(pieces), points
        feet = project(pieces, points)
        self.distance = feet.distance
        self.reach = OFF_WALL * robust_deviation(feet.distance, finest)
        self.kept = abs(feet.distance) < self.reach
        self.deviation = float(np.sqrt(np.mean(feet.distance[self.kept] ** 2)))
        self.size, self.walkway_top = _size_and_walkway_top(self.section)
        self.is_behind = ~self.kept & (feet.distance < -_FAR_BEHIND * self.size)

        # A position is a distance along the wall.
        grid = np.linspace(0, 1, 200)
        self._chain = np.concatenate([piece.at(grid) for piece in self.section.pieces])
        self._along = np.cumsum(abs(np.diff(self._chain, prepend=self._chain[0])))
        self.perimeter, self.starts = float(self._along[-1]), self._along[:: len(grid)]
        parameter = np.concatenate([i + grid for i in range(len(pieces))])
        self.position = np.interp(feet.piece + feet.t, parameter, self._along)

    def at(self, position: np.ndarray | float) -> np.ndarray:
        """The points of the wall at these positions."""
        return np.interp(position % self.perimeter, self._along, self._chain)

    def longest_gap(self) -> "PointGap":
        """The longest stretch of wall without a kept point."""
        reached = np.sort(self.position[self.kept])
        lengths = np.diff(reached, append=reached[0] + self.perimeter)
        return PointGap(self, reached[lengths.argmax()], float(lengths.max()))

    def wide_gaps(self) -> list["PointGap"]:
        """The wide gaps, from the longest. A few points in the middle of one say little, and do not divide it."""
        reached = np.sort(self.position[self.kept])
        lengths = np.diff(reached, append=reached[0] + self.perimeter)
        is_gap = lengths > max(_WIDE_GAP * self.perimeter / 2, 4 * np.median(lengths))
        island = np.cumsum(np.roll(is_gap, 1)) % max(1, is_gap.sum())
        is_islet = np.bincount(island, lengths * ~is_gap) < _ISLET * self.perimeter
        if not is_islet.all():
            reached = reached[~is_islet[island]]
            lengths = np.diff(reached, append=reached[0] + self.perimeter)
        order = np.argsort(-lengths)
        return [PointGap(self, reached[i], lengths[i]) for i in order[lengths[order] > _WIDE_GAP * self.perimeter]]

    def surface_behind(self) -> np.ndarray:
        """Some of the points that lie well behind the wall in a row with others, as strays do not."""
        behind = self.points[self.is_behind]
        spacing = max(self.size / 200, self.section.perimeter / self.kept.sum())
        thinned = behind[np.unique(np.round(behind / spacing), return_index=True)[1]]
        reach = KDTree(pairs(thinned)).query(pairs(thinned), [4])[0][:, 0]
        return thinned[reach < 3 * spacing]

    @cached_property
    def warnings(self) -> list[str]:
        """The worst gap, the first bad shape, and points that the wall leaves: behind it, or too many."""
        gaps = self.wide_gaps()
        reasons = [reason for gap in gaps if (reason := gap.warning())][:1]
        if not reasons and (bare := sum(gap.length for gap in gaps) / self.perimeter) > _ALL_GAPS:
            reasons.append(f"{bare:.0%} of the wall lies in gaps between the points")
        if reason := shape_warning(self.section, self.points[self.kept], self.deviation):
            reasons.append(reason)
        if len(behind := self.surface_behind()):
            reasons.append(f"it leaves points behind it near {place_text(behind[len(behind) // 2])}")
        if (share := 1 - self.kept.mean()) >= (_MOST_CASTING_SHADOWS if gaps else _MOST_SET_ASIDE):
            reasons.append(f"it sets aside {share:.0%} of the points")
        return reasons


class PointGap:
    """A stretch of wall with no point on it, from the position `start`. Its `bridge` samples the wall there."""

    def __init__(self, fit: Evidence, start: float, length: float) -> None:
        self.fit, self.start, self.length = fit, start, length
        self.bridge = fit.at(start + np.linspace(0, length, 201))
        self.middle, self.chord = complex(self.bridge[100]), self.bridge[-1] - self.bridge[0]
        self.share = length / fit.perimeter
        self.is_high = self.middle.imag > fit.walkway_top

    def warning(self) -> str | None:
        """Why too much of the wall is a guess here, if it is."""
        where, in_front = place_text(self.middle), ~self.fit.kept & (self.fit.distance > 0)
        is_shadow = np.count_nonzero(self._facing(in_front)) >= 2
        if self.share > (_LONG_SHADOW if is_shadow else _LONG_GAP) or self._is_guesswork():
            return f"it bridges {self.length:.3g} m without points near {where}"
        if self._facing(self.fit.is_behind).sum() >= _GLIMPSE:
            return f"it leaves points behind it in the gap near {where}"
        if self._may_be_wall(in_front):
            return f"it passes by what may be {self.length:.2g} m of wall near {where}"
        return None

    def _facing(self, chosen: np.ndarray) -> np.ndarray:
        """How many of the `chosen` points lie opposite each quarter of the gap."""
        return np.histogram((self.fit.position[chosen] - self.start) % self.fit.perimeter, 4, (0, self.length))[0]

    def _may_be_wall(self, in_front: np.ndarray) -> bool:
        """Whether the points that were set aside in front of the gap may be a walkway or a lining."""
        reach = (_LINING_IN_FRONT if self.is_high else _WALKWAY_IN_FRONT) * np.sqrt(self.fit.section.area)
        quarters = np.count_nonzero(self._facing(in_front & (self.fit.distance < reach)))
        if not self.is_high and abs(self.chord) < 0.9 * self.length:  # round a corner, only a walkway's riser may show
            return bool(quarters >= (1 if self.share > _WALKWAY_GAP else 2))
        return bool(quarters == 4 and (self.share > _LONG_GAP or not self.is_high))

    def _is_guesswork(self) -> bool:
        """Whether the wall may be far out across the gap, with few points to say how it should run."""
        fit = self.fit
        inward = ((self.bridge - self.bridge[0]) * self.chord.conjugate()).imag / abs(self.chord)
        if self.is_high and inward.max() > _SAG * fit.size:
            return True  # a roof does not sag
        index = np.searchsorted(fit.starts, (self.start + self.length / 2) % fit.perimeter, "right") - 1
        piece, unseen = fit.section.pieces[index], self.length / np.diff(fit.starts, append=fit.perimeter)[index]
        distance, misfit = self._rival()
        if misfit < _AS_GOOD and distance > _HIDDEN_CORNER * fit.size and unseen > _WELL_SEEN:
            return True
        if misfit > _FAR_WORSE and isinstance(piece, Arc):
            return False  # both flanks plainly curve as the arc does
        bulge = abs(inward).max()
        if self.share > _LONG_GAP and isinstance(piece, Spline) and bulge > _OVERSHOOT * self.length:
            return True
        if unseen > _most_unseen(piece) and bulge > _BULGE * fit.size:
            return True
        return abs(signed_area(self.bridge)) > _GUESSED_AREA * fit.section.area

    def _rival(self) -> tuple[float, float]:
        """The rival corner's distance from the bridge, or 0 if there is none; and its rms misfit over the wall's."""
        fit, lines, own, walls = self.fit, [], 0.0, 0.0
        corners = fit.starts[[i for i, corner in enumerate(fit.section.corners) if abs(corner.angle - np.pi) > _SHARP]]
        for sign, edge in (-1, self.start), (1, self.start + self.length):
            length = (sign * (corners - edge) % fit.perimeter).min(initial=self.length)  # a flank ends at a corner
            flank = fit.kept & (sign * (fit.position - edge) % fit.perimeter < length)
            if flank.sum() < _FEWEST or length < _SHORTEST * fit.size:
                return 0.0, 1.0  # nothing for the bridge, and nothing against
            lines.append(fit_run(fit.points[flank], curved=False))
            own += np.mean(lines[-1].distance(fit.points[flank]) ** 2)
            walls += np.mean(fit.distance[flank] ** 2)
        misfit, (a, b) = float(np.sqrt(own / max(walls, 1e-30))), lines
        if abs(sine := (a.slope.conjugate() * b.slope).imag) < _LEAST_SINE:
            return 0.0, misfit
        away = abs(1j * (a.offset * b.slope - b.offset * a.slope) / sine - self.bridge)
        return (away.min() if away[[0, -1]].max() < _REACH * self.length else 0.0), misfit


def _most_unseen(piece: Piece) -> float:
    """The share of a piece that may lie in one gap. The two slopes of a gable can pass for a spline or a flat arc."""
    if isinstance(piece, Line):
        return 0.8
    is_round = isinstance(piece, Arc) and abs(piece.stop - piece.start) > np.pi / 2
    return 0.42 if is_round else 0.33


def _size_and_walkway_top(section: Section) -> tuple[float, float]:
    """The greater of the width and the height; and the level above which a step is likelier a fitting than wall."""
    left, bottom, right, top = section.bounds
    return max(right - left, top - bottom), bottom + _HIGHEST_WALKWAY * (top - bottom)


def shape_warning(section: Section, points: np.ndarray, deviation: float) -> str | None:
    """A sliver, a corner that the `points` on the wall do not show, or a sign that the wall hooks round clutter."""
    (size, walkway_top), tree = _size_and_walkway_top(section), KDTree(pairs(points))
    for point, angle, _ in section.corners:
        unseen = (tree.query([point.real, point.imag])[0] - 2 * deviation) / size
        if not _SHARPEST < angle < _BLUNTEST:
            return f"it has a sliver of a corner at {place_text(point)}"
        if angle > _RE_ENTRANT and unseen > _UNSEEN:
            return f"no points show its re-entrant corner at {place_text(point)}"
        if angle < _ACUTE and unseen > _UNSEEN_ACUTE:
            return f"no points show its corner at {place_text(point)}"
    shortest = max(_SHORTEST_PIECE * size, _FEWEST_POINTS * section.perimeter / len(points))
    for i, piece in enumerate(section.pieces):
        z = piece.at(np.linspace(0, 1, 41))
        where, ends = place_text(z[20]), (section.corners * 2)[i : i + 2]
        if abs(z[20] - z[0]) < shortest / 2:
            return f"it has a sliver of a side at {where}"
        is_bare = tree.query(pairs(z))[0] > _UNSEEN * size + 2 * deviation
        if any(corner.angle > _RE_ENTRANT for corner in ends) and is_bare.mean() > 0.4:
            return f"no points show its step near {where}"
        is_small = abs(np.diff(z)).sum() < _FITTING * size
        if is_small and any(corner.angle > _STEP and corner.point.imag > walkway_top for corner in ends):
            return f"its step near {where} may be a fitting"
        if not isinstance(piece, Line) and any(_STEP < corner.angle < _STEP + _DENT for corner in ends):
            return f"its re-entrant corner near {where} may be only roughness"
        heading = np.unwrap(np.angle(np.diff(z)))
        if (turned_right := np.maximum.accumulate(heading) - heading).max() > _DENT:
            return f"it may hook round something near {place_text(z[turned_right.argmax()])}"
    return None

"""Fitting a wall of lines, arcs and splines to scanned points, and the report on how well it fits.

    tracing     from a cloud to a ring of nodes, without clutter
    runs        its division into straight and circular runs
    sides       from those to the sides of a wall, adjusted to the points
    outlines    the choice of the simplest sound wall; exact outlines, which need no fit
    checks      the reasons why a wall may be wrong

Lengths in these files are in units of the section's size. Their thresholds are empirical, and `make scans` tries
them on 500 synthetic scans. Page: book/reference/files.
"""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._util.checks import finite_array
from ..._util.warnings import warn
from ...geometry import Outline, Polygon, Section
from ...geometry.pieces import Piece, placed
from ...geometry.planar import find_crossing
from ..rings import LONGEST_LIST, MAX_VERTICES, anticlockwise, distinct, pairs, rounding_step, signed_area, turns
from .checks import Evidence
from .outlines import exact_outline, exact_wall, simplest_wall
from .runs import FINEST
from .tracing import NO_WALL, deep_inside, order_vertices, trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DRAWN = 20_000

MAX_POINTS = 2_000_000
"""The most points that a profile may have."""

_SAMPLE = 10_000  # points that decide the shape
_LEAST_KEPT = 0.4  # a wall that passes through fewer of the points is not theirs
_MOST_DEVIATION = 0.01  # of √area: points that scatter more do not show where the wall is
_STEPS_LOST = 0.005  # of the area: cables, and the chords of a curve, account for less


@dataclass(frozen=True, eq=False, repr=False)
class FitReport:
    """How a wall fits its points. Lengths are in metres.

    Attributes:
        kept: The points (x, y) that lie on the wall, shaped (n, 2).
        set_aside: The points that do not.
        deviation: The root-mean-square distance of the kept points from the wall.
        max_deviation: Their greatest distance from it.
        gap: The longest stretch of wall that has no point on it.
        gap_position: (x, y) of the middle of that stretch.
        warnings: Each reason why the wall may be wrong. An `AccuracyWarning` lists them too.
    """

    kept: np.ndarray
    set_aside: np.ndarray
    deviation: float
    max_deviation: float
    gap: float
    gap_position: tuple[float, float]
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"{len(self.kept):,} points kept and {len(self.set_aside):,} set aside; deviation "
            f"{1e3 * self.deviation:.1f} mm rms, {1e3 * self.max_deviation:.1f} mm at most; "
            f"longest gap {self.gap:.2f} m"
        )


class FittedSection(Outline):
    """A section fitted to a scan, as `read_section` and `fit_section` return it.

    Attributes:
        report: The deviation, and the points kept and set aside.
    """

    report: FitReport

    def __init__(self, pieces: Iterable[Piece], report: FitReport) -> None:
        super().__init__(pieces)
        self.report = report

    @property
    def summary(self) -> str:
        """The pieces and the report, in one line."""
        kinds = Counter(type(piece).__name__.lower() for piece in self.pieces)
        parts = ", ".join(f"{count} {kind}{'s' * (count > 1)}" for kind, count in sorted(kinds.items()))
        return f"Fitted with {parts}: {self.report}"

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the points kept and set aside over the fitted wall, on `ax` if given."""
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        report = self.report
        ax.plot(*self.outline().T, color="#0072b2", linewidth=2.5, alpha=0.6, label="fitted wall")
        for points, label, marker, colour, size in (
            (report.kept, f"kept ({1e3 * report.deviation:.1f} mm rms)", ".", "#707070", 1.5),
            (report.set_aside, "set aside", "x", "#d55e00", 4),
        ):
            shown = points[:: 1 + len(points) // _MOST_DRAWN]
            ax.plot(*shown.T, marker, color=colour, markersize=size, label=f"{len(points):,} {label}")
        ax.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
        ax.legend(loc="center", fontsize="small")
        return ax


class _Frame(NamedTuple):
    """The middle and the size of some points, without the few wildest."""

    origin: complex
    size: float

    @classmethod
    def of(cls, z: np.ndarray) -> _Frame:
        low, high = np.quantile(pairs(z), [0.01, 0.99], axis=0)
        if not (high > low).any():
            raise ValueError(NO_WALL)
        return cls(complex(*(low + high) / 2), float((high - low).max()))

    def scaled(self, z: np.ndarray) -> np.ndarray:
        return (z - self.origin) / self.size

    def in_metres(self, pieces: list[Piece]) -> list[Piece]:
        return [placed(piece, self.origin, self.size) for piece in pieces]


def fit_section(points: ArrayLike) -> Section:
    """The section whose wall runs through `points`.

    Args:
        points: Rows (x, y) in metres, in any order.

    Returns:
        A `Polygon` for up to 40 distinct points, and otherwise a `FittedSection`. An `AccuracyWarning` says
        if the fit is doubtful.
    """
    z = _checked(points)
    listed = distinct(z)
    if len(listed) <= MAX_VERTICES or _is_angular(listed):
        return Polygon(pairs(anticlockwise(order_vertices(listed))))
    frame = _Frame.of(listed)
    outline = exact_outline(frame.scaled(listed))
    if outline and (pieces := exact_wall(outline, frame.scaled(listed))):
        return _reported(Evidence(frame.in_metres(pieces), z, finest=np.inf), [])
    fit = _fit_scan(z, pooled=False)
    reasons, area = list(fit.warnings), fit.section.area
    if outline and abs(change := area / (signed_area(outline.ring) * frame.size**2) - 1) > _STEPS_LOST:
        reasons.append(
            f"it takes steps for fittings, which changes the area by {change:+.1%} "
            "(if the points are an exact outline, give them to more decimals)"
        )
    if fit.deviation > _MOST_DEVIATION * np.sqrt(area):
        reasons.append(f"the points deviate from it by {1e3 * fit.deviation:.0f} mm rms")
    if reasons:
        warn(f"the fitted wall is doubtful: {', and '.join(reasons)}; look at its plot")
    return _reported(fit, reasons)


def fit_pooled(points: ArrayLike) -> FittedSection:
    """The mean wall of many slices of a rough tunnel, from all their points (x, y) in metres.

    Its warnings are only in its report. Roughness is not one of them: it shows in the report's deviation.
    """
    fit = _fit_scan(_checked(points), pooled=True)
    return _reported(fit, fit.warnings)


def _fit_scan(z: np.ndarray, pooled: bool) -> Evidence:
    frame = _Frame.of(z)
    cloud = np.unique(frame.scaled(z))
    finest = max(FINEST, rounding_step(cloud) / 2)
    if len(cloud) > _SAMPLE:
        cloud = np.random.default_rng(0).choice(cloud, _SAMPLE, replace=False)

    def fitted(cloud: np.ndarray) -> tuple[list[Piece], Evidence]:
        nodes, points, blur = trace(cloud)
        if (pieces := simplest_wall(nodes, points, max(finest, blur))) is None:
            raise ValueError(NO_WALL)
        fit = Evidence(frame.in_metres(pieces), z, finest * frame.size)
        if fit.kept.mean() < _LEAST_KEPT:
            raise ValueError(f"{NO_WALL}: the best wall passes through only {fit.kept.mean():.0%} of them")
        return pieces, fit

    pieces, fit = fitted(cloud)
    if not fit.warnings:
        return fit
    # A wall with a surface behind it has followed a screen. In a band of pooled points a duct may leave no such sign.
    sample = Evidence(pieces, cloud, finest)
    if len(behind := sample.surface_behind()) or pooled:
        is_screen = deep_inside(cloud, np.append(cloud[sample.kept], behind), 1.5 * sample.reach)
        with contextlib.suppress(ValueError):
            _, outer = fitted(cloud[~is_screen])
            if not outer.warnings or (pooled and len(outer.warnings) < len(fit.warnings)):
                return outer
    return fit


def _checked(points: ArrayLike) -> np.ndarray:
    """The points as x + jy, if they could enclose an area."""
    xy = finite_array("points", points)
    if xy.ndim != 2 or xy.shape[1] != 2:
        raise ValueError(f"points must be rows (x, y), not an array of shape {xy.shape}")
    if len(xy) > MAX_POINTS:
        raise ValueError(f"there are {len(xy):,} points, above the limit of {MAX_POINTS:,}")
    z = xy[:, 0] + 1j * xy[:, 1]
    if len(np.unique(z[:1000])) < 3 and (count := len(np.unique(z))) < 3:
        raise ValueError(f"a section needs at least 3 distinct points, not {count}")
    spoke = z - z[0]
    if abs((spoke / spoke[abs(spoke).argmax()]).imag).max() < 1e-9:
        raise ValueError("the points enclose no area: they lie on one line")
    return z


def _is_angular(z: np.ndarray) -> bool:
    """Whether a list of moderate length is a wall that turns by a radian or more at most of its points."""
    return len(z) <= LONGEST_LIST and float(np.median(abs(turns(z)))) > 1 and find_crossing(z) is None


def _reported(fit: Evidence, warnings: list[str]) -> FittedSection:
    gap = fit.longest_gap()
    report = FitReport(
        kept=pairs(fit.points[fit.kept]),
        set_aside=pairs(fit.points[~fit.kept]),
        deviation=fit.deviation,
        max_deviation=float(abs(fit.distance[fit.kept]).max()),
        gap=gap.length,
        gap_position=(gap.middle.real, gap.middle.imag),
        warnings=tuple(warnings),
    )
    return FittedSection(fit.section.pieces, report)

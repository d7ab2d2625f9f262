"""From a straightened tunnel to stretches: the section and the roughness of each, and its bend.

A section is the mean wall of many slices, without what stands in front of it. Mean shifts find the outermost surface.
"""

import contextlib
import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.spatial import KDTree

from ..._util.warnings import warn
from ...geometry import Section
from ...geometry.pieces import placed
from ...profiles import FittedSection, fit_pooled
from ...profiles.rings import pairs
from ...waveguide import Waveguide
from ..stretch import LEAST_RADIUS, MOST_RMS, Roughness, Stretch
from .result import Survey
from .slices import LEAST_RATIO, SMOOTH, Texture, measure_texture, quantiles, roughness_groups, without_drift
from .unrolling import Unrolled

_FITTED = 20_000  # points that a section is fitted to
_AVERAGED = 200_000  # points that show where the middle of a rough wall is
_THIN = 0.012  # of the radius, rms: a band of points that shows corners and ducts clearly
_RAYS = 60, 360  # the fewest and the most directions in which the wall is looked for
_PER_RAY = 40  # points
_ROUGH_PART = 0.6  # the quantile among rays that shows the roughness of the walls, where the floor is smooth
_OFF_WALL = 3.5  # deviations
_STRIPS = 128  # round the wall
_WALL_SAMPLES = 4096

MAX_SECTIONS = 60
"""The most runs of one section that a survey may have."""

_TOO_TIGHT = 1.1  # times the greatest curvature that a stretch may have
_SAME_PLACE = 2.0  # radii: a bend that starts this near a change of section is taken to start there


def mean_wall(z: np.ndarray) -> FittedSection:
    """The section that points x + jy, in random order, scatter about.

    A rough wall gives a thick band of points, which hides corners and runs into ducts. So the band is first drawn
    in towards its middle. That needs a wall that is all in view from the axis, so it is not done without cause.
    """
    thinned, spread = _thinned(z[:_AVERAGED])
    attempts = [z, thinned] if spread <= _THIN else [thinned, z]
    fits = []
    for points in attempts:
        with contextlib.suppress(ValueError):
            fits.append(fit_pooled(pairs(points[:_FITTED])))
            if not fits[-1].report.warnings:
                break
    if not fits:
        raise ValueError("the points do not outline one closed wall")
    section = min(fits, key=lambda fit: len(fit.report.warnings))
    return _reported(_resized(section, z[:_AVERAGED]), z[:_FITTED])


def on_wall(section: Section, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """How far round the wall each point lies, how far inside it, and the wall's outward normal there."""
    wall = section.wall_points(_WALL_SAMPLES)
    nearest = KDTree(pairs(wall.point)).query(pairs(z))[1]
    normal = wall.normal[nearest]
    return nearest * section.perimeter / _WALL_SAMPLES, ((wall.point[nearest] - z) / normal).real, normal


def moved(section: FittedSection, shift: complex) -> FittedSection:
    report, step = section.report, np.array([shift.real, shift.imag])
    x, y = report.gap_position + step
    report = replace(report, kept=report.kept + step, set_aside=report.set_aside + step, gap_position=(x, y))
    return FittedSection([placed(piece, shift, 1.0) for piece in section.pieces], report)


def _thinned(z: np.ndarray) -> tuple[np.ndarray, float]:
    """The points of the outermost surface, drawn in to a thin band; and their deviation before, over the radius."""
    middle = complex(*np.quantile(pairs(z), [0.02, 0.98], axis=0).mean(axis=0))
    count = int(np.clip(len(z) // _PER_RAY, *_RAYS))
    angle, distance = np.angle(z - middle), abs(z - middle)
    ray = ((angle / (2 * np.pi) + 0.5) * count).astype(int) % count
    wall, deviation = _outer_surface(ray, distance, count)
    is_near = abs(distance - wall[ray]) < 2 * deviation
    counts = np.bincount(ray, is_near, count)
    seen = counts > 0
    angles = np.bincount(ray, angle * is_near, count)[seen] / counts[seen]
    smooth = np.interp(angle, angles, wall[seen], period=2 * np.pi)
    is_leap = abs(smooth - wall[ray]) > deviation  # from the wall to a duct, which must not be joined to it
    base = np.where(is_leap, wall[ray], smooth)
    spread = deviation / float(np.sqrt(np.mean(wall[seen] ** 2)))
    is_kept = (abs(distance - base) < 3 * deviation) & (counts[ray] > 0.1 * np.median(counts))
    drawn_in = base + (distance - base) * min(1, _THIN / spread)
    return (middle + drawn_in * np.exp(1j * angle))[is_kept], spread


def _outer_surface(ray: np.ndarray, distance: np.ndarray, count: int) -> tuple[np.ndarray, float]:
    """The distance of the outermost surface on each of `count` rays, and the deviation of the points about it.

    Shifts of the mean, from the outside in, stop at the first surface. Each ray shares the points within about a
    deviation of it, because a scanner that repeats its angles leaves streaks across the rays.
    """
    low, high, wall = quantiles(ray, distance, count, [0.25, 0.75, 0.9])
    seen = np.flatnonzero(np.isfinite(wall))
    deviation = float(np.quantile((high - low)[seen], _ROUGH_PART)) / 1.35 + 1e-9
    wall = np.interp(np.arange(count), seen, wall[seen], period=count)
    for _ in range(3):
        width = deviation * count / (2 * np.pi * np.median(wall))
        for _ in range(5):
            wall = median_filter(wall, 1 + 2 * round(width), mode="wrap")
            excess = distance - wall[ray]
            is_near = abs(excess) < 2 * deviation
            sums = [np.bincount(ray, each, count) for each in (excess * is_near, is_near)]
            total, number = gaussian_filter1d(sums, width, mode="wrap")
            wall += total / np.maximum(number, 1)
        typical = quantiles(ray * _RAYS[0] // count, abs(distance - wall[ray]), _RAYS[0], [0.5])
        deviation = 1.48 * float(np.nanquantile(typical, _ROUGH_PART)) + 1e-9
    return wall, deviation


def _resized(section: FittedSection, z: np.ndarray) -> FittedSection:
    """The section, magnified so that the wall has as many points just inside it as just outside."""
    around, depth, _ = on_wall(section, z)
    reach = _OFF_WALL * _deviation(depth)
    strip, is_near = (around / section.perimeter * _STRIPS).astype(int), abs(depth) <= reach
    middles = quantiles(strip[is_near], depth[is_near], _STRIPS, [0.5])[0]
    # Strips that are far off hold a fitting, and those with few points lie behind one.
    counts = np.bincount(strip[is_near], minlength=_STRIPS)
    is_bare = (abs(middles) <= reach / 3) & (counts > np.median(counts) / 3)
    lost = section.perimeter * float(middles[is_bare].mean()) if is_bare.any() else 0.0
    size = np.sqrt(1 - lost / section.area)
    origin = complex(*section.centroid) * (1 - size)
    return FittedSection([placed(piece, origin, size) for piece in section.pieces], section.report)


def _deviation(depth: np.ndarray) -> float:
    """Nothing stands behind a wall, so the points there show its scatter: 80 % lie within 1.28 deviations."""
    return float(np.quantile(abs(depth[depth <= max(0, depth.min())]), 0.8)) / 1.28


def _reported(section: FittedSection, z: np.ndarray) -> FittedSection:
    """The section with a report on these points."""
    depth = on_wall(section, z)[1]
    kept = abs(depth) <= max(_OFF_WALL * _deviation(depth), section.report.max_deviation)
    report = replace(
        section.report,
        kept=pairs(z[kept]),
        set_aside=pairs(z[~kept]),
        deviation=float(np.sqrt(np.mean(depth[kept] ** 2))),
        max_deviation=float(abs(depth[kept]).max()),
    )
    return FittedSection(section.pieces, report)


class _Part(NamedTuple):
    """A length of tunnel with one section and one roughness, from the chainage `start`."""

    start: float
    section: Section
    roughness: Roughness | None


def assemble(
    tunnel: Unrolled, guide_of: Callable[[Section], Waveguide], count: int, exact: list[Section | None]
) -> Survey:
    """The route. `exact` has, for each run of slices, its section if that is known and need not be fitted."""
    if len(tunnel.groups) > MAX_SECTIONS:
        raise ValueError(
            f"it has {len(tunnel.groups)} different sections, above the limit of {MAX_SECTIONS}: cut it in parts"
        )
    _check_bends(tunnel)
    parts = [part for group, known in zip(tunnel.groups, exact, strict=True) for part in _parts(tunnel, group, known)]
    origin = 0j
    if tunnel.line is not None:  # like the built-in shapes, the first section has the origin at its middle
        left, bottom, right, top = parts[0].section.bounds
        origin = complex(left + right, bottom + top) / 2
    sections = dict.fromkeys(part.section for part in parts)
    guides = {each: guide_of(moved(each, -origin) if isinstance(each, FittedSection) else each) for each in sections}

    first, last = tunnel.ends
    starts = np.array([part.start for part in parts])
    knots = [knot for knot in tunnel.knots if abs(np.append(starts, last) - knot).min() > _SAME_PLACE * tunnel.radius]
    edges = np.round(np.sort([*starts, *knots, last]) - first, 2)
    stretches = []
    for start, stop in itertools.pairwise(edges.tolist()):
        part = parts[int(np.searchsorted(starts, first + (start + stop) / 2)) - 1]
        radius = _radius(tunnel, first + start, first + stop, part.section)
        stretches.append(Stretch(guides[part.section], round(stop - start, 2), radius, part.roughness))

    if tunnel.line is None:
        return Survey(stretches, count=count, start=first)
    at = np.linspace(first, last, 2 + int((last - first) / tunnel.radius))
    return Survey(stretches, count=count, centre_line=tunnel.line.place(at, np.full(len(at), origin)))


def _check_bends(tunnel: Unrolled) -> None:
    """Refuse a corner. A bend that is only just too tight may be an error of the fit, and is eased to the limit."""
    edges = [tunnel.ends[0], *tunnel.knots, tunnel.ends[1]]
    for (start, stop), curvature in zip(itertools.pairwise(edges), tunnel.curvatures, strict=True):
        x = tunnel.z.real[(tunnel.chainage >= start) & (tunnel.chainage <= stop)] if curvature else np.empty(0)
        if len(x) and abs(curvature) * LEAST_RADIUS * np.ptp(np.quantile(x, [0.02, 0.98])) > _TOO_TIGHT:
            raise ValueError(
                f"the tunnel turns with a radius of {1 / abs(curvature):.0f} m at chainage {start - edges[0]:.0f} m, "
                f"below the limit of {LEAST_RADIUS} widths: sharp corners are not modelled, so cut the cloud there"
            )


def _radius(tunnel: Unrolled, start: float, stop: float, section: Section) -> float | None:
    """That of the arc at the middle of a stretch, changed so that the stretch turns as far as the arc does."""
    i = int(np.searchsorted(tunnel.knots, (start + stop) / 2))
    if not tunnel.curvatures[i]:
        return None
    first, last = np.array([tunnel.ends[0], *tunnel.knots, tunnel.ends[1]])[i : i + 2]
    slack = _SAME_PLACE * tunnel.radius
    covered = (last if abs(last - stop) <= slack else stop) - (first if abs(first - start) <= slack else start)
    radius = (stop - start) / (covered * tunnel.curvatures[i])
    left, _, right, _ = section.bounds
    least = LEAST_RADIUS * (right - left)
    if abs(radius) * _TOO_TIGHT**2 < least:
        warn(f"a radius of {abs(radius):.0f} m, in a wide part of a bend, was eased to the limit of {least:.0f} m")
    return float(f"{np.copysign(max(abs(radius), 1.001 * least), radius):.4g}")


def _span(tunnel: Unrolled, run: slice) -> tuple[float, float]:
    """The chainages between which a run of slices lies."""
    at = tunnel.slices.chainage
    edges = [tunnel.ends[0], *((at[:-1] + at[1:]) / 2), tunnel.ends[1]]
    return float(edges[run.start]), float(edges[run.stop])


def _within(tunnel: Unrolled, run: slice) -> np.ndarray:
    """The points of a run of slices, without those of its end slices, which may hold the face of a step."""
    at = tunnel.slices.chainage
    is_long = tunnel.line is not None and run.stop - run.start > 3
    start, stop = _span(tunnel, slice(run.start + is_long, run.stop - is_long))
    rows = np.flatnonzero((tunnel.chainage >= start) & (tunnel.chainage <= stop))
    # Where slices have been passed over, as at a niche, so are their points.
    nearest = at[np.searchsorted((at[:-1] + at[1:]) / 2, tunnel.chainage[rows])]
    return rows[abs(tunnel.chainage[rows] - nearest) <= 0.7 * np.median(np.diff(at))]


def _parts(tunnel: Unrolled, group: slice, known: Section | None) -> list[_Part]:
    """The parts of a run of slices that have one section."""
    if known is not None:
        return [_Part(_span(tunnel, group)[0], known, None)]
    fit = _fitted(tunnel, group)
    textures, parts = _textures(tunnel, group, fit), []
    for run, texture in textures:
        section = fit if len(textures) == 1 else _fitted(tunnel, run)
        if reasons := [*section.report.warnings, *texture.warnings]:
            warn(f"the wall {_where(tunnel, run)} is doubtful: {', and '.join(reasons)}; look at the survey's plot")
        _check_roughness(texture.roughness, section, _where(tunnel, run))
        parts.append(_Part(_span(tunnel, run)[0], section, texture.roughness))
    return parts


def _where(tunnel: Unrolled, run: slice) -> str:
    start, stop = np.subtract(_span(tunnel, run), tunnel.ends[0])
    return f"from chainage {start:.0f} to {stop:.0f} m"


def _fitted(tunnel: Unrolled, run: slice) -> FittedSection:
    try:
        return mean_wall(tunnel.z[_within(tunnel, run)])
    except ValueError as error:
        raise ValueError(f"no section fits the tunnel {_where(tunnel, run)}: {error}") from None


def _textures(tunnel: Unrolled, group: slice, section: Section) -> list[tuple[slice, Texture]]:
    """The runs of slices that differ in roughness, once it has been measured, each with its texture."""

    def measured(start: int, stop: int) -> tuple[slice, Texture]:
        rows = _within(tunnel, slice(start, stop))
        chainage, (around, depth, normal) = tunnel.chainage[rows], on_wall(section, tunnel.z[rows])
        depth = without_drift(chainage, tunnel.z[rows], normal, depth, tunnel.radius)
        return slice(start, stop), measure_texture(chainage, around, depth, section.perimeter)

    runs = roughness_groups(tunnel.slices.take(group), tunnel.radius)
    found = [measured(group.start + run.start, group.start + run.stop) for run in runs]
    while len(found) > 1:
        steps = abs(np.diff(np.log([each.roughness.rms if each.roughness else SMOOTH for _, each in found])))
        if steps[i := int(steps.argmin())] > np.log(LEAST_RATIO):
            break
        found[i : i + 2] = [measured(found[i][0].start, found[i + 1][0].stop)]
    return found


def _check_roughness(roughness: Roughness | None, section: Section, where: str) -> None:
    left, bottom, right, top = section.bounds
    if roughness and roughness.rms > MOST_RMS * min(right - left, top - bottom):
        raise ValueError(f"the wall {where} strays by {roughness.rms:g} m rms, too much for a tunnel of its size")

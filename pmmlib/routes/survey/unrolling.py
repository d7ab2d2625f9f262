"""Unrolling: from a cloud, or a series of sections, to a straight tunnel with the place of each point in its section.

The centre line of a cloud is refined in passes. Each pass slices the cloud square to the last line, and draws a new one
through the middles of the slices. Chapter: book/routes/case_study.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..._io import naming_file
from ..._io.chainage import noted_chainage
from ..._io.columns import Choices, described
from ..._util.warnings import warn
from ...geometry import Outline, Section
from ...geometry.pieces import placed
from ...profiles import Profile, profile_section, read_profiles, read_section
from ...profiles.rings import MAX_VERTICES
from .centre_line import (
    MAX_LENGTH,
    NO_TUNNEL,
    Arcs,
    CentreLine,
    branch_error,
    check_passage,
    find_skeleton,
    fit_arcs,
    smoothed,
)
from .portals import without_portals
from .slices import (
    SECTORS,
    Slices,
    is_whole,
    matched_middles,
    measure,
    quantiles,
    section_groups,
    sector_of,
    seen_share,
    slice_numbers,
    usual,
    usual_sized,
)

_POINTS_PER_RADIUS = 1200  # of the tunnel's length, that are used to find the line
_FEWEST_PER_RADIUS = 40  # with fewer, a slice is so thick that it bends
_LEAST_SEEN = 0.55  # of the way round: a tunnel may lack its floor, but a cutting or a bank is no tunnel
_HOLLOW = 0.75  # the least ratio of a sector's median distance to its greatest, which is 0.7 in a filled volume
_END_MARGINS = 3.0, 2.0, 1.0, 0.3  # radii, in each pass: an end cuts a skew slice short, which bends the line further
_SMOOTHING = 4.0  # radii. A line that followed the middles more closely would take up some of the roughness
_OPENING, _BRANCH = 1.0, 3.0  # radii beyond the wall at which a recess is reported, and is refused
_LONG_GAP = 6.0  # radii

MAX_PROFILES = 5000
"""The most sections that a series may have."""

_OUTLINE_POINTS = 1024  # that stand for a drawn section
_SAME_WALL = 1e-3  # of the radius: drawn sections that differ by less are one


class Unrolled(NamedTuple):
    """A tunnel made straight and level.

    Attributes:
        chainage: Of each point.
        z: Its place x + jy in the section.
        slices: With their middles in the same coordinates.
        groups: The runs of slices that have one section.
        ends: The first chainage and the last.
        radius: The rms distance of the wall from the axis.
        knots: The chainages at which the curvature changes.
        curvatures: Before the first knot, between them and after the last, positive to the right.
        line: The line x = y = 0 in the survey's coordinates, if those are known.
    """

    chainage: np.ndarray
    z: np.ndarray
    slices: Slices
    groups: list[slice]
    ends: tuple[float, float]
    radius: float
    knots: np.ndarray
    curvatures: np.ndarray
    line: CentreLine | None


def unroll(points: np.ndarray, reverse: bool) -> Unrolled:
    """Refine a first line in passes, each of which slices the cloud square to the last line."""
    line, radius, nodes = find_skeleton(points)
    inside = without_portals(points, points[: int(_POINTS_PER_RADIUS * line.length / radius)], line, radius)
    if len(inside) < len(points):
        points, (line, radius, nodes) = inside, find_skeleton(inside)
    check_passage(line, radius, nodes)
    if len(points) < _FEWEST_PER_RADIUS * line.length / radius:
        raise ValueError(
            f"it has {len(points) / line.length:.2g} points for each metre of tunnel, but one of this size needs "
            f"{_FEWEST_PER_RADIUS / radius:.2g}"
        )
    line = CentreLine(line.points[::-1]) if reverse else line
    sample = points[: int(_POINTS_PER_RADIUS * line.length / radius)]
    margin = min(_END_MARGINS[0] * radius, line.length / 4)
    line = CentreLine(line.points[abs(line.chainage - line.length / 2) <= line.length / 2 - margin])
    for margin in _END_MARGINS[:-1]:
        slices = _sliced(*line.locate(sample), radius, margin)
        middles = line.place(slices.chainage, slices.middle)
        line = CentreLine.through(smoothed(slices.chainage, middles, _steps(slices, radius), 2 * radius), radius)

    _check_hollow(*line.locate(sample), radius)
    slices = _sliced(*line.locate(sample), radius, _END_MARGINS[-1])
    groups = section_groups(slices, radius)
    better, plan = _aligned(line, slices, groups, radius)

    def moved(chainage: np.ndarray) -> np.ndarray:
        return better.locate(line.place(chainage, np.zeros(len(chainage))))[0]

    chainage, z = better.locate(points)
    at, middle = better.locate(line.place(slices.chainage, slices.middle))
    slices = Slices(at, middle, slices.reach)
    _check_openings(chainage, z, slices, groups, better, radius)
    _check_gaps(slices, radius)
    ends = _ends(chainage, z, slices, radius)
    return Unrolled(chainage, z, slices, groups, ends, radius, moved(plan.edges[1:-1]), plan.curvatures, better)


def _sliced(chainage: np.ndarray, z: np.ndarray, radius: float, margin: float) -> Slices:
    """The slices that show where the line should run. None is within `margin` radii of an end."""
    slices = measure(slice_numbers(chainage, radius), chainage, z)
    slices = slices.take(is_whole(slices))
    if len(slices.chainage) < 5 or np.median(seen_share(slices)) < _LEAST_SEEN:
        raise ValueError(f"{NO_TUNNEL}: they do not go round a passage")
    inset = np.minimum(slices.chainage - slices.chainage[0], slices.chainage[-1] - slices.chainage)
    return usual_sized(slices.take(inset >= min(margin * radius, inset.max() / 2)), radius, "nearest")


def _steps(slices: Slices, radius: float) -> np.ndarray:
    first, last = slices.chainage[[0, -1]]
    return np.linspace(first, last, 4 + int(4 * (last - first) / radius))


def _check_hollow(chainage: np.ndarray, z: np.ndarray, radius: float) -> None:
    cell = slice_numbers(chainage, radius) // 4 * SECTORS + sector_of(z)
    middling, outer = quantiles(cell, abs(z), int(cell.max()) + 1, [0.35, 0.9])
    if np.nanmedian(middling / np.maximum(outer, 1e-9)) < _HOLLOW:
        raise ValueError(f"{NO_TUNNEL}: they fill a volume, and do not lie on a wall round it")


def _aligned(line: CentreLine, slices: Slices, groups: list[slice], radius: float) -> tuple[CentreLine, Arcs]:
    """A line that runs on smoothly where the section changes, and its arcs in plan."""
    at, steps = slices.chainage, _steps(slices, radius)
    middle = np.concatenate([matched_middles(slices.take(group)) for group in groups])
    number = np.concatenate([np.full(group.stop - group.start, i) for i, group in enumerate(groups)])
    sideways = cumulative_trapezoid(line.heading(steps), steps, initial=0)
    upwards = cumulative_trapezoid(np.interp(steps, line.chainage, np.arcsin(line.tangents[:, 2])), steps, initial=0)

    fits, shifts = [], []
    for own, offset in (sideways, middle.real), (upwards, middle.imag):
        values = np.interp(at, steps, own) + offset
        arcs = fit_arcs(at, values, number, radius)
        rest = values - arcs.line(at) - arcs.offsets[number]
        shifts.append(arcs.line(steps) + smoothed(at, rest, steps, _SMOOTHING * radius) - own)
        fits.append(arcs)
    return CentreLine(line.place(steps, shifts[0] + 1j * shifts[1])), fits[0]


def _ends(chainage: np.ndarray, z: np.ndarray, slices: Slices, radius: float) -> tuple[float, float]:
    """Where most of the wall starts and stops, since a cloud may be cut askew and have strays beyond."""
    margin = 2 * radius + 2 * float(np.median(np.diff(slices.chainage)))
    ends = []
    for i, sign in (0, -1), (-1, 1):
        near = abs(chainage - slices.chainage[i]) < margin
        eighth = sector_of(z[near] - slices.middle[i]) * 8 // SECTORS
        ends.append(sign * float(np.nanmedian(quantiles(eighth, sign * chainage[near], 8, [0.995]))))
    return ends[0], ends[1]


def _check_openings(
    chainage: np.ndarray, z: np.ndarray, slices: Slices, groups: list[slice], line: CentreLine, radius: float
) -> None:
    """Refuse a side passage, and warn of a recess, that has about as many points as a slice of the tunnel."""
    beyond = np.zeros(len(z))
    edges = [-np.inf, *(slices.chainage[group.start] for group in groups[1:]), np.inf]
    for i, group in enumerate(groups):
        here = (chainage >= edges[i] - radius) & (chainage < edges[i + 1] + radius)
        wall = np.nanmax(np.nanquantile(np.nan_to_num(slices.reach[group]), 0.5, axis=0))
        excess = abs(z[here] - slices.middle[group].mean()) - wall
        beyond[here] = np.where(beyond[here] == 0, excess, np.minimum(beyond[here], excess))
    block = np.unique(np.floor(chainage / (2 * radius)), return_inverse=True)[1]
    many = 0.1 * np.median(np.bincount(block)[block])
    for depth in _BRANCH, _OPENING:
        counts = np.bincount(block, beyond > depth * radius)
        if counts.max() > many:
            place = line.place(np.array([np.median(chainage[block == counts.argmax()])]), np.zeros(1))[0]
            if depth == _BRANCH:
                raise branch_error(place)
            warn(f"a recess or a side passage near ({place[0]:.0f}, {place[1]:.0f}) was left out of the route")


def _check_gaps(slices: Slices, radius: float) -> None:
    gaps = np.diff(slices.chainage)
    if gaps.max() > max(_LONG_GAP * radius, 3 * np.median(gaps)):
        start = slices.chainage[gaps.argmax()] - slices.chainage[0]
        warn(
            f"the wall is not seen all round for {gaps.max():.0f} m from chainage {start:.0f} m, and is taken to run on"
        )


class SurveyedSection(NamedTuple):
    """The `points` x + jy of the section at a `chainage`, itself if it is `drawn` exactly, and its `columns`."""

    chainage: float
    points: np.ndarray
    drawn: Section | None
    columns: dict[str, str]


def sections_in(file: Path, choices: Choices) -> list[SurveyedSection]:
    """The sections in a file. If it has only one, its name may give the chainage."""
    named = _named_chainage(file.stem, choices.chainage_units)
    if file.suffix.lower() == ".dxf":
        section = read_section(file, choices.units)
        with naming_file(file):
            return [SurveyedSection(_required(named, "it"), section.wall_points(_OUTLINE_POINTS).point, section, {})]
    profiles = read_profiles(file, choices)
    with naming_file(file):
        if named is not None and len(profiles) > 1 and all(each.chainage == 0 for each in profiles):
            # They lie in one plane, and so are the parts of one slice.
            profiles = [replace(profiles[0], points=np.concatenate([each.points for each in profiles]))]
        if len(profiles) == 1:
            own = profiles[0].chainage  # a name that is only a number may just count the files
            chainage = own if named is None or (own and file.stem.isdecimal()) else named
            return [_surveyed_section(profiles[0], _required(chainage, "it"))]
        return [_surveyed_section(each, _required(each.chainage, f"the section {each.name}")) for each in profiles]


def _named_chainage(stem: str, units: str | None) -> float | None:
    """The chainage in a name such as "CH 1+250", "120.5" or "section_120m"."""
    if (chainage := noted_chainage(stem, units)) is None and (match := re.search(r"(\d+(?:\.\d+)?)[ _]?m$", stem)):
        return float(match[1])
    return chainage


def _required(chainage: float | None, what: str) -> float:
    if chainage is None:
        raise ValueError(
            f"{what} has no chainage: give one in a column, a title, or the name of the sheet or file, as in 'CH 120'. "
            "If it is a cloud, it needs three columns: east, north and up"
        )
    return chainage


def _surveyed_section(profile: Profile, chainage: float) -> SurveyedSection:
    columns = described(profile.columns)
    if len(profile.points) > MAX_VERTICES and profile.sweeps is None and not profile.is_symmetric:
        return SurveyedSection(chainage, profile.points, None, columns)  # a scan, whose points are pooled as they are
    section = profile_section(profile)
    return SurveyedSection(chainage, section.wall_points(_OUTLINE_POINTS).point, section, columns)


def line_up(series: list[SurveyedSection]) -> tuple[Unrolled, list[Section | None]]:
    """The tunnel, and for each run of like sections the drawn one, if all of them are that."""
    series = sorted(series, key=lambda one: one.chainage)
    at = np.array([one.chainage for one in series])
    _check_chainages(at)
    number = np.repeat(np.arange(len(at)), [len(one.points) for one in series])
    z = np.concatenate([one.points for one in series])
    slices = measure(number, at[number], z)
    radius = float(np.sqrt(np.nanmean(slices.reach**2)))
    groups = section_groups(slices, radius)
    shift = np.concatenate([_drift(slices.take(group)) for group in groups])
    shift += _datum(series, shift, groups)

    exact: list[Section | None] = []
    for group in groups:
        drawn, reach = series[group.start].drawn, slices.reach[group]
        if drawn is None or np.nanmax(abs(reach - reach[0])) > _SAME_WALL * radius:
            exact.append(None)
        elif abs(step := complex(shift[group.start])) < _SAME_WALL * radius:
            exact.append(drawn)
        else:
            exact.append(Outline([placed(piece, -step, 1.0) for piece in drawn.pieces]))
    order = np.random.default_rng(0).permutation(len(z))  # so that any first part is a fair sample
    slices, ends = slices._replace(middle=slices.middle - shift), (float(at[0]), float(at[-1]))
    chainage, z = at[number][order], (z - shift[number])[order]
    return Unrolled(chainage, z, slices, groups, ends, radius, np.empty(0), np.zeros(1), None), exact


def _check_chainages(at: np.ndarray) -> None:
    if len(at) < 2:
        raise ValueError("it holds one section, but a survey needs a cloud or several; read_section reads one")
    if len(at) > MAX_PROFILES:
        raise ValueError(f"it holds {len(at):,} sections, above the limit of {MAX_PROFILES:,}")
    if np.diff(at).min() < 0.02:
        raise ValueError(f"two of its sections are at the chainage {at[np.diff(at).argmin()]:g} m")
    if at[0] == 1 and (np.diff(at) == 1).all():
        warn(f"the chainages are 1, 2, ... {at[-1]:g} m: if those only number the sections, give the true ones")
    if np.ptp(at) > MAX_LENGTH:
        raise ValueError(f"its chainages span {np.ptp(at) / 1000:.1f} km, above the limit of {MAX_LENGTH / 1000:g} km")


def _drift(slices: Slices) -> np.ndarray:
    """How far each of some like sections lies from their mean place.

    A steady drift is a gradient. Beyond that, small shifts are roughness, and large ones are those of the instrument.
    """
    middle = matched_middles(slices)
    middle, at = middle - middle.mean(), slices.chainage - slices.chainage.mean()
    steady = at * (at @ middle) / (at @ at) if len(at) > 1 else middle
    roughness = 1.48 * np.nanmedian(abs(slices.reach - usual(slices.reach)))
    return middle if np.std(middle - steady) > 1.5 * roughness else steady


def _datum(series: list[SurveyedSection], drift: np.ndarray, groups: list[slice]) -> np.ndarray:
    """The origin of each section: the file's, if that is in or on the tunnel, or else the middle of the floor."""
    corners = [np.quantile([each.points.real, each.points.imag], [0.01, 0.99], axis=1) for each in series]
    low, high = np.transpose(corners, (1, 0, 2))
    is_local = ((low < 0.25 * (high - low)) & (high > -0.25 * (high - low))).all(axis=0)
    floor = (low[:, 0] + high[:, 0]) / 2 + 1j * low[:, 1] - drift
    datum = np.concatenate([np.full(group.stop - group.start, floor[group].mean()) for group in groups])
    if not is_local[0]:
        warn("the sections are not given about the tunnel's axis, so they were centred, and any bend is lost")
    return datum.real * ~is_local[0] + 1j * datum.imag * ~is_local[1]

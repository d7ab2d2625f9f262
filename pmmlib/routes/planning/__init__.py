"""Coverage planning: from a route and a budget to the fewest base stations.

The *margin* at a place is the budget less the local mean loss, and a place is covered if that is not negative.
`coverage` finds the margins that a site gives, and `traffic` what vehicles take from them. `search` chooses the sites,
and `plan` holds the result.

Chapter: book/routes/metro.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import ArrayLike

from ..._util.checks import finite_array, positive
from ..._util.progress import progress
from ..._util.quantities import round_step
from ..._util.warnings import warn, withheld
from ...propagation.antenna import Antenna
from ..channel import RouteChannel
from ..course import course_of
from ..route import Route
from ..segments import Segment, segments_of
from ..stretch import Obstacle
from .coverage import Coverage
from .plan import NO_ROOM, OUT_OF_REACH, STANDING, Gap, Plan
from .search import SiteSearch, best_choice, fewest
from .traffic import Care, kinds_in

MAX_SITES = 500
"""The most sites that may be listed. Each costs a march."""

MAX_PLACES = 20_000
"""The most steps along a route."""

_PLACES = 2000  # by default, at most. More cost little, but the local mean has no finer detail
_BESIDE = 0.01  # of a step: the margin can jump at a joint or an obstacle, so it is checked this near on both sides
_DEEPEST_SHADOW_DB = 30.0  # a listed site's signal is followed this far below the budget, in case it recovers
_MOST_BY_RAYS_DB = 2.0  # where rays add less in the outer half of a cell, a search is drafted without them
_HOPE_DB = 0.5  # the draft is given so much more than they add
_MORE_SITES = 8, 3  # for each station of a draft, without and with traffic. Some are far better than their neighbours
_MOST_ADDED = 1.1  # a plan may have so many times the stations of its draft
_MOST_CHECKS = 3  # sites of a draft for each station. If more than these must be computed in full, it is given up
_MOST_WARNINGS = 5  # that are given; the plan keeps all. A long route would repeat them for every station


def plan_stations(
    channel: RouteChannel,
    budget_db: float,
    antennas: tuple[Antenna, Antenna],
    sites: ArrayLike | None,
    step: float | None,
    traffic: Sequence[Obstacle],
) -> Plan:
    """See `Route.plan`."""
    (tx, rx), budget_db = antennas, positive("budget_db", budget_db)
    route = Route(channel.route.stretches, [each for each in channel.route.obstacles if each not in traffic])
    channel, segments = replace(channel, route=route), segments_of(route.stretches, route.obstacles)
    vehicles = kinds_in(traffic, route, tx)
    distance = _places(route.length, np.array([segment.start for segment in segments[1:]]), step)
    has_room = _room_for("rx", rx, channel, distance)
    if sites is None:
        candidates = distance[_room_for("tx", tx, channel, distance)]
    else:
        candidates = _listed_sites(sites, channel, tx)
    coverage = Coverage(channel, budget_db, tx, rx, candidates, distance[has_room], vehicles)
    if sites is not None:
        tried = _try_all(coverage)
    elif not _has_modes(channel) or not (tried := _drafted(coverage, segments)):
        tried = _search(coverage, segments)

    order = sorted(tried)
    margins = np.array([tried[site] for site in order]).reshape(len(order), len(coverage.places))
    rows = best_choice(margins)
    chosen, margins = [order[row] for row in rows], margins[rows]
    margin_db, server = np.full(len(distance), np.nan), np.full(len(distance), -1)
    margin_db[has_room] = -np.inf
    if chosen:
        _follow_into_gaps(coverage, chosen, margins)
        margins = margins.reshape(len(chosen), -1, coverage.cases)
        margin_db[has_room], server[has_room] = margins.max(axis=0).min(axis=1), margins.max(axis=2).argmax(axis=0)
        server[~(margin_db >= 0)] = -1

    messages = _warnings_about(coverage, chosen, distance, server)
    if not traffic and any(each.length for each in route.obstacles):
        messages.insert(0, f"{STANDING}. If they are vehicles, give them as traffic")
    for message in messages[:_MOST_WARNINGS]:
        warn(message)
    if len(messages) > _MOST_WARNINGS:
        warn(f"there are {len(messages) - _MOST_WARNINGS} more such warnings about later stations")
    found = candidates[chosen], distance, margin_db, server, _gaps(distance, margin_db)
    return Plan(route, channel.frequency, budget_db, *found, tuple(messages), tuple(traffic))


def _places(length: float, joints: np.ndarray, step: float | None) -> np.ndarray:
    """The chainages at which the margin is checked: equal steps, the end, and both sides of each joint."""
    step = round_step(length / _PLACES) if step is None else positive("step", step)
    if length / step > MAX_PLACES:
        raise ValueError(f"step ({step:g} m) gives over {MAX_PLACES:,} places along the route: lengthen it")
    even, aside = step * np.arange(length / step), _BESIDE * min(step, length / _PLACES * 10)
    places = np.round(np.concatenate([even, joints - aside, joints + aside]), 9)
    return np.append(np.unique(places[(places >= 0) & (places < length - aside / 2)]), length)


def _room_for(name: str, antenna: Antenna, channel: RouteChannel, distance: np.ndarray) -> np.ndarray:
    """Whether the antenna fits at each chainage. It must fit somewhere."""
    if not (fits := channel.fits(antenna, distance)).any():
        raise ValueError(
            f"{name} ({antenna.x:.9g}, {antenna.y:.9g}) fits nowhere on the route: from stretch 1 to the end, it is "
            "outside the section or inside an obstacle"
        )
    return fits


def _listed_sites(sites: ArrayLike, channel: RouteChannel, tx: Antenna) -> np.ndarray:
    listed, length = np.unique(finite_array("sites", sites)), channel.route.length
    if not 0 < len(listed) <= MAX_SITES:
        raise ValueError(f"sites must hold from 1 to {MAX_SITES} chainages, not {len(listed):,}")
    for site in listed[(listed < 0) | (listed > length * (1 + 1e-9))]:
        raise ValueError(f"sites: {site:g} m is off the route, whose chainages run from 0 to {length:g} m")
    for site in listed[~channel.fits(tx, listed)]:
        raise ValueError(f"sites: at {site:g} m, tx ({tx.x:.9g}, {tx.y:.9g}) is outside the section or in an obstacle")
    return np.minimum(listed, length)


def _search(coverage: Coverage, segments: Sequence[Segment]) -> dict[int, np.ndarray]:
    def shape(segment: Segment) -> tuple[object, ...]:
        return segment.guide, segment.bodies, segment.metal

    edges = [after.start for before, after in pairwise(segments) if after.screens or shape(before) != shape(after)]
    more = _MORE_SITES[coverage.cases > 1] if coverage.care is Care.DRAFT else 0
    with progress(len(coverage.places), "places") as report:
        return SiteSearch(coverage, np.searchsorted(edges, coverage.sites), report).run(more)


def _has_modes(channel: RouteChannel) -> bool:
    with withheld():
        return all(each.has_modes for each in course_of(channel.route, channel.frequency, 0, 1, channel.max_modes))


def _drafted(coverage: Coverage, segments: Sequence[Segment]) -> dict[int, np.ndarray]:
    """The true margins of the stations that a draft takes, if it leads to some that cover the route. Otherwise none.

    Without traffic the draft is hopeful, so that it takes no more stations than are needed, and it is given up if the
    true margins need clearly more. With traffic a second search would cost too much. So the draft is cautious, and
    rays are followed past the vehicles only near the stations.
    """
    first = coverage.of_place(0, np.arange(len(coverage.sites)), 0)
    if not len(covered := np.flatnonzero(first >= 0)):
        return {}
    by_rays = float(np.median((first[covered] - coverage.draft(0).of_place(0, covered, 0))[len(covered) // 2 :]))
    if by_rays > _MOST_BY_RAYS_DB:
        return {}
    drafts = _search(coverage.draft(max(by_rays, 0) + _HOPE_DB if coverage.cases == 1 else 0), segments)
    rows = np.reshape(list(drafts.values()), (-1, len(coverage.places)))
    chosen = best_choice(rows)
    if (hoped := rows[chosen].max(axis=0, initial=-np.inf).min()) < 0:
        return {}
    sites, check, tried = list(drafts), replace(coverage, care=Care.NEAR), dict[int, np.ndarray]()
    most = _MOST_ADDED * len(chosen) if coverage.cases == 1 else np.inf
    while new := [row for row in chosen if sites[row] not in tried]:
        for row in new:
            tried[sites[row]] = rows[row] = np.maximum(*(check.of_site(sites[row], way, 0) for way in (1, -1)))
        least, is_hopeless = rows[chosen].max(axis=0).min(), rows.max(axis=0).min() < 0
        if is_hopeless or least > hoped + 2 * _MOST_BY_RAYS_DB or len(tried) > _MOST_CHECKS * len(chosen):
            return {}
        if least < 0:  # choose again, with as many as can be of those that have been checked
            chosen = fewest(rows >= 0, 1 + np.isin(sites, list(tried), invert=True) / (len(sites) + 1))
            if len(chosen) > most:
                return {}
    return tried


def _try_all(coverage: Coverage) -> dict[int, np.ndarray]:
    tried = {}
    with progress(len(coverage.sites), "sites") as report:
        for site in range(len(coverage.sites)):
            tried[site] = np.maximum(*(coverage.of_site(site, way, _DEEPEST_SHADOW_DB) for way in (1, -1)))
            report(site + 1)
    return tried


def _follow_into_gaps(coverage: Coverage, chosen: list[int], margins: np.ndarray) -> None:
    """Fill in the `margins` that each station has in the gaps beside it, where its signal had been given up."""
    in_gap, edges = margins.max(axis=0) < 0, [-np.inf, *coverage.sites[chosen], np.inf]
    for row, site in enumerate(chosen):
        beside = (coverage.places >= edges[row]) & (coverage.places <= edges[row + 2])
        if len(unknown := np.flatnonzero(in_gap & beside & np.isinf(margins[row]))):
            margin = coverage.between(site, unknown)
            # With traffic that is only an upper bound, which must not close a gap.
            margins[row, unknown] = margin if coverage.cases == 1 else np.where(margin < 0, margin, -np.inf)


def _warnings_about(coverage: Coverage, chosen: list[int], distance: np.ndarray, server: np.ndarray) -> list[str]:
    """Those about each station's margin at the places that it serves. Each names the first station that has it."""
    first: dict[str, float] = {}
    for row, site in enumerate(chosen):
        for message in coverage.warnings_about(site, distance[server == row]):
            first.setdefault(message, coverage.sites[site])
    return [f"{message} (for the station at {at:g} m)" for message, at in first.items()]


def _gaps(distance: np.ndarray, margin_db: np.ndarray) -> tuple[Gap, ...]:
    causes = np.select([np.isnan(margin_db), margin_db < 0], [NO_ROOM, OUT_OF_REACH], "")
    gaps = []
    for cause, run in groupby(range(len(distance)), key=causes.__getitem__):
        if cause:
            chainages = distance[list(run)]
            gaps.append(Gap(float(chainages[0]), float(chainages[-1]), str(cause)))
    return tuple(gaps)

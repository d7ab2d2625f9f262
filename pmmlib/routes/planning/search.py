"""The set cover problem: the fewest sites that together cover every place, and which sites are worth trying.

Among sites whose margins are known, it is solved exactly, as an integer programme for SciPy's `milp`. With A_ij = 1
where site j covers place i, and x_j = 0 or 1, that is to make Σ x least while A·x ≥ 1.

Each site costs a march, so a greedy sweep finds those to try. It takes the first place that is not yet covered, and
puts a station as far on as still covers it. If each station covers one unbroken length, and a later one reaches
further, no plan has fewer stations. Shadows and changes of section can break both conditions. So we try the sites
beside such changes too, sweep from the other end if that may save a station, and leave the last word to `best_choice`.

Chapter: book/routes/metro.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from .coverage import Coverage

_FINE_DB = 0.01  # the least margin is raised to within this of the best

MAX_STATIONS = 200
"""The most stations that a plan may have."""

_MOST_TRIES = 6  # sites for one station in one sweep. Two or three are usual
_CLOSE_DB = 0.3, 1.0  # a station with less to spare is far enough on: its margins' noise, without and with traffic
_APART = 0.01  # of the route. With traffic each site is costly, so those tried in a gap are at least so far apart
_SHORT_CELL = 0.3  # of the others. If the last station serves less, a sweep from the other end may save it
_BALANCING_ROUNDS, _WORTH_DB = 2, 0.7  # a second round must promise to raise the least margin by this much
_LEVELS_DB = np.arange(0, 60, 0.1)  # the least margins that balancing considers
_DEPTH_DB = 4.0  # a signal is followed this far below the budget. Deeper takes longer, and seldom saves a station
_SAMPLE, _FAR_TOO_MANY = 10, 3  # after so many stations, a sweep that heads for so many times the limit gives up


def best_choice(margins: np.ndarray) -> np.ndarray:
    """The fewest rows of `margins` that cover every place which any row covers.

    A row belongs to a site and a column to a place, which is covered at a margin of 0 dB or more. Of all the
    choices with that many rows, this one has the greatest least margin.
    """
    margins = margins[:, (margins >= 0).any(axis=0)]
    if not margins.size:
        return np.zeros(0, int)
    chosen = fewest(margins >= 0)
    reached, ceiling = margins[chosen].max(axis=0).min(), margins.max(axis=0).min()
    while ceiling - reached > _FINE_DB:
        wanted = (reached + ceiling) / 2
        if len(other := fewest(margins >= wanted)) == len(chosen):
            chosen, reached = other, margins[other].max(axis=0).min()
        else:
            ceiling = wanted
    return _settled(margins, chosen)


def _settled(margins: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The weakest place leaves most stations some freedom. Move each to the row that suits its own places best."""
    chosen, least = chosen.copy(), margins[chosen].max(axis=0).min()
    for index in range(len(chosen)):
        others = margins[np.delete(chosen, index)].max(axis=0, initial=-np.inf)
        allowed = np.flatnonzero((margins[:, others < least] >= least).all(axis=1))
        mean_loss = (10 ** (-np.maximum(margins[allowed], others) / 10)).mean(axis=1)  # as a part of the budget
        chosen[index] = allowed[mean_loss.argmin()]
    return np.sort(chosen)


def fewest(covers: np.ndarray, cost: np.ndarray | float = 1.0) -> np.ndarray:
    """The indices of the rows of least `cost` that have a True in every column, by integer programming."""
    needs, each = np.unique(covers.T, axis=0), np.ones(len(covers))
    constraint = LinearConstraint(needs.astype(float), lb=1)
    result = milp(cost * each, constraints=constraint, integrality=each, bounds=Bounds(0, 1))
    return np.flatnonzero(result.x > 0.5)


class SiteSearch:
    """A search of the sites of `coverage`.

    Args:
        coverage: Gives the margins.
        segment: For each site, the number of steps and obstacles before it.
        report: Is told how many places have been dealt with.

    Attributes:
        tried: The margins at every place, by the index of each site that has been tried.
    """

    def __init__(self, coverage: Coverage, segment: np.ndarray, report: Callable[[int], None]) -> None:
        self._coverage, self._segment, self._report = coverage, segment, report
        self._useful, self._halves = np.ones(len(segment), bool), dict[tuple[int, int], np.ndarray]()
        self._is_balanced, self._bias = False, 0.0  # what the traffic last took from a guess, in dB
        self.tried: dict[int, np.ndarray] = {}

    def run(self, more: int = 0) -> dict[int, np.ndarray]:
        """Search, and return `tried`. So many `more` sites for each station are tried too, evenly spread."""
        places, is_quick = self._coverage.places, self._coverage.cases == 1
        starts = self._sweep(1)
        cells = np.diff([*starts, places[-1]])
        if is_quick and len(cells) and (cells[-1] < _SHORT_CELL * cells.mean() or self._segment.any()):
            self._sweep(-1)
        for site in np.linspace(0, len(self._segment) - 1, more * len(starts)):
            self._margins(round(site))
        for _ in range(_BALANCING_ROUNDS if is_quick else 1):
            self._try_balanced()
        return self.tried

    def _half(self, site: int, way: int) -> np.ndarray:
        if (site, way) not in self._halves:
            self._halves[site, way] = self._coverage.of_site(site, way, _DEPTH_DB)
        return self._halves[site, way]

    def _margins(self, site: int) -> np.ndarray:
        if site not in self.tried:
            self.tried[site] = np.maximum(self._half(site, 1), self._half(site, -1))
            del self._halves[site, 1], self._halves[site, -1]
            if self.tried[site].max() < 0 and abs(self._coverage.places - self._coverage.sites[site]).min() == 0:
                # It does not even cover the place where it stands, and nor will any other site in such a tunnel.
                self._useful &= self._segment != self._segment[site]
        return self.tried[site]

    def _sweep(self, way: int) -> list[float]:
        """Try stations that cover all that they can, each as far as it can be towards the end (1) or the start (−1).

        Returns the first chainage that each was needed for.
        """
        waiting, starts = np.ones(len(self._coverage.places), bool), list[float]()
        while waiting.any():
            place = int(np.flatnonzero(waiting)[::way][0])
            if (site := self._station_for(place, waiting, way)) is None:
                waiting[place] = False
            else:
                starts.append(self._coverage.places[place])
                waiting &= self.tried[site] < 0
                _check_count(len(starts), 1 - waiting.mean())
            self._report(int((~waiting).sum()))
        return starts

    def _station_for(self, place: int, waiting: np.ndarray, way: int) -> int | None:
        """The site that covers `place`, and after it the longest run of `waiting` places. None if no site does."""
        ahead = way * (self._coverage.sites - self._coverage.places[place])
        is_new_gap = not 0 <= place - way < len(waiting) or self._covering(place - way)
        if not is_new_gap:  # inside a gap, the march from each place would cost too much
            self._try_neighbours(ahead)
        if is_new_gap or self._covering(place):
            self._try_farthest(place, waiting, way, ahead)
        if not self._covering(place):
            self._try_neighbours(ahead)

        def progress(site: int) -> tuple[float, int, float]:
            left = way * np.flatnonzero(waiting & (self.tried[site] < 0))
            return left.min() if len(left) else np.inf, -len(left), ahead[site]

        return max(self._covering(place), key=progress, default=None)

    def _covering(self, place: int) -> list[int]:
        return [site for site, margins in self.tried.items() if margins[place] >= 0]

    def _try_neighbours(self, ahead: np.ndarray) -> None:
        """Try the nearest site on each side of a place."""
        for side in (ahead >= 0, ahead < 0):
            if len(sites := np.flatnonzero(side & self._useful)):
                site = int(sites[abs(ahead[sites]).argmin()])
                apart = abs(self._coverage.sites[list(self.tried)] - self._coverage.sites[site]).min(initial=np.inf)
                if self._coverage.cases == 1 or apart > _APART * np.ptp(self._coverage.places):
                    self._margins(site)

    def _try_farthest(self, place: int, waiting: np.ndarray, way: int, ahead: np.ndarray) -> None:
        """Home in on the farthest site that covers `place`, and all that is waiting between the two."""
        sites = np.flatnonzero(ahead >= 0)[::way]  # those that are still in question, the nearest first
        guess, best = self._guess(place, sites), None
        expected = guess + self._bias
        for _ in range(_MOST_TRIES):
            if not (useful := np.flatnonzero(self._useful[sites])).size:
                break
            hopeful = useful[expected[useful] >= 0]
            if not hopeful.size and best is not None:
                break
            last = hopeful[-1] if hopeful.size else useful[expected[useful].argmax()]
            site = int(sites[last])
            on_the_way = waiting & (way * self._coverage.places <= way * self._coverage.sites[site])
            margins = np.where(on_the_way, self.tried[site] if site in self.tried else self._half(site, -way), np.inf)
            weakest = int(margins.argmin())
            if self._coverage.cases > 1 and np.isfinite(margins[weakest]):
                self._bias = margins[weakest] - guess[last]
            if (spare := margins[weakest]) >= 0:
                best, keep = site, slice(last + 1, None)
            else:
                keep = slice(last)
            if 0 <= spare < _CLOSE_DB[self._coverage.cases > 1]:
                break
            if spare < 0 <= margins[place]:  # a shadow on the way, of which the guess knew nothing
                self._margins(site)
                beyond = way * self._coverage.sites[sites] >= way * self._coverage.places[weakest]
                expected[beyond] = np.minimum(expected[beyond], self._guess(weakest, sites[beyond]))
            correction = (spare if np.isfinite(spare) else -_DEPTH_DB) - expected[last]
            sites, guess, expected = sites[keep], guess[keep], expected[keep] + correction
        if best is not None:
            self._margins(best)
            self._try_before_a_change(ahead[best], ahead, way)

    def _guess(self, place: int, sites: np.ndarray) -> np.ndarray:
        """The margin to expect at `place` from each of `sites`, the nearest first."""
        guess = self._coverage.of_place(place, sites, _DEPTH_DB)
        if (lost := np.isinf(guess)).any():  # beyond where the signal was followed, it is taken to go on falling
            distance, known = abs(self._coverage.sites[sites] - self._coverage.places[place]), guess[~lost]
            guess[lost] = known[-1] - 20 * np.log10(distance[lost] / distance[~lost][-1])
        return guess

    def _try_before_a_change(self, farthest: float, ahead: np.ndarray, way: int) -> None:
        """Try the last site before the tunnel changes. It may feed what follows better than the farthest does."""
        sites = np.flatnonzero((ahead >= 0) & (ahead <= farthest) & self._useful)[::way]
        if len(sites) and len(before := sites[self._segment[sites] != self._segment[sites[-1]]]):
            self._margins(int(before[-1]))

    def _try_balanced(self) -> None:
        """A sweep leaves all its spare length at one end. Try sites that share it out among the best plan's stations.

        Each station is taken to keep its reach as it moves. The margin is raised until the reaches just fill the route.
        """
        sites, places, order = self._coverage.sites, self._coverage.places, np.array(sorted(self.tried), int)
        chosen = order[best_choice(np.array([self.tried[site] for site in order]).reshape(-1, len(places)))]
        if not len(chosen) or not (length := places[-1] - places[0]):
            return
        reaches = np.array([_reaches(self.tried[site], places - sites[site]) for site in chosen])
        level = max(int(np.count_nonzero(reaches.sum(axis=(0, 1)) >= length)) - 1, 0)
        best = np.max([self.tried[site] for site in chosen], axis=0)
        if self._is_balanced and _LEVELS_DB[level] < best[best >= 0].min() + _WORTH_DB:
            return
        self._is_balanced = True
        edges = np.cumsum(reaches[..., level].ravel() + 1e-9)
        for chainage in places[0] + length * edges[::2] / edges[-1]:
            self._margins(int(abs(sites - chainage).argmin()))


def _reaches(margins: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """How far a station keeps each of `_LEVELS_DB`, backwards and forwards. The route's end sets no limit."""
    reaches, cut_short = np.zeros((2, len(_LEVELS_DB))), np.ones((2, len(_LEVELS_DB)), bool)
    for row, way in enumerate((-1, 1)):
        side = np.flatnonzero(way * offset >= 0)[::way]
        kept = np.searchsorted(-np.minimum.accumulate(margins[side]), -_LEVELS_DB, "right")
        reaches[row], cut_short[row] = np.append(0, abs(offset[side]))[kept], kept == len(side)
    return np.where(cut_short, reaches.max(axis=0), reaches)


def _check_count(count: int, part_done: float) -> None:
    """Refuse a plan of too many stations, as soon as that is clear."""
    expected = count / part_done
    if count > MAX_STATIONS or (count >= _SAMPLE and expected > _FAR_TOO_MANY * MAX_STATIONS):
        raise ValueError(
            f"budget_db is too small for this route: it would need {expected:,.0f} stations or so, and the limit is "
            f"{MAX_STATIONS}. Raise the budget, or plan the route in parts"
        )

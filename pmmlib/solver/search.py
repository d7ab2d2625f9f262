"""Spectrum slicing: finding all the modes without a guess, and telling them from spurious Ritz values.

The search walks up through fixed bands of abs(k_rho), a slice at a time. Two windows look at each slice, with different
shifts and probes. A mode shows in both, at one place and with a small defect. A spurious value has a large defect, and
moves with the probes. A value that is not confirmed so is polished, which moves a spurious one away and leaves a true
one in its place. Where a slice fails its checks, the rest of its band is searched again with greater effort.

Nothing here knows how many modes the caller wants. The caller just stops taking slices, so a mode comes out the
same, to the last bit, however many follow it.

The thresholds are empirical. Every length among them is one in the plane of k_rho, times the section's radius. In those
units the modes that follow any one ray path are about π apart. Chapter: book/beyond/every_mode.
"""

import math
from collections.abc import Iterator
from itertools import chain, count, takewhile
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..geometry.section import Section
from .polish import line_modes, polish
from .region import Band, Region
from .responses import Responses, make_plan
from .ritz import Candidates, separate, widest_gap
from .system import Problem, System

# Grades of defect. Lower grades send more values to be polished; higher ones let spurious values pass.
_GOOD = 0.033  # a mode for certain, if the windows agree closely on it
_POOR = 0.1  # a mode with a larger defect suggests that the window has missed others
_NOISE = 0.5  # no evidence of a mode by itself
_FAINT = 1.0  # worth a look if the other window has a value near it

# Distances between the two windows' values.
_SAME = 0.03  # values as near as this may be the same mode
_COINCIDENCE = 1.4  # over the number of values in both: spurious ones seldom come so near each other by chance
_AGREED = 0.005

_LINE_REACH = 0.1  # a Ritz value as near to zero is a line mode, which is found more surely by other means
_SURELY_LOW, _LIKELY_LOW = 0.01, 1.0  # `Region.line_estimate`; the first allows for a gap far under the mean
_LOOK_BEYOND = 0.3  # values are compared this far beyond their slice, since errors can move one across its edge
_COPY_REACH = 3  # times √defect: a copy of a mode that lies farther from it has a larger variance than its defect
_REPEATED = 0.9  # the cosine between two currents; those of distinct modes are rarely so alike

# The responses of a window may be nearly dependent. Sums of them then cancel down to rounding, and give Ritz values
# with a random place and a random defect. Those cancel by 1e10 or more, and modes seldom by 1e8.
_MOST_CANCELLATION = 1e9

# What is added to the error of the better of two values.
_ERROR_PER_DISTANCE = 0.2  # most of their distance is the error of the worse one
_ERROR_FLOOR = 1e-6  # the quadrature leaves this much, and only polishing removes it
_UNCHECKED_ERROR_PER_DEFECT = 0.1  # where there is no second window

# How far polishing may move a true value. A mode in a corner may be resolved poorly, but has no neighbour to drift to.
_DRIFT_PER_GAP = 0.3  # of the way to its nearest neighbour
_MOST_DRIFT = 0.2
_DEFECT_PER_DRIFT = 3  # for a value that polishing has confirmed

# A slice ends in a gap between modes, just past its edge: by at most this much, times the section's radius,
_MOST_OVERSHOOT = 0.15
_OVERSHOOT_PER_WIDTH = 0.2  # and this part of its width, so as to stay in the good part of both windows
_DEGENERATE = _SAME / 10  # modes as near as this look like one to the probes

# Each band has its own basis, so a low band is cheap. They end a little past these numbers of modes, which are
# what people ask for. Narrower bands would spend more on their margins than they save.
_FIRST_BAND_SMOOTH, _FIRST_BAND_CORNERS = 12, 20  # corners make even the smallest band dear
_BAND_COUNTS = 60, 100, 300, 600, 1000
_LATER_BANDS = 1.45  # each has this many times the modes of the one before
_SPARE_PER_ROOT = 0.6  # times √count modes, and one more, since the true count scatters about Weyl's
_LOST = 2.0, 20  # give up at this many times the abs(k_rho) of so many more modes than were found

_MOST_ATTEMPTS = 5  # on one band; later ones have not been seen to help
_COARSE = 2e-4  # the loosest default tolerance; a basis of a looser accuracy is replaced if most values have errors
_BLURRED = 0.003  # above this, since at three times as much the faintest modes are not paired at all
_MORE_RESPONSES = 1.25  # from one attempt to the next
_MORE_ACCURACY = 30  # likewise
_FAR_BELOW_CUTOFF = 0.15  # k over k_rho; there the TM modes are faint, and need
_RESPONSES_BELOW_CUTOFF = 1.5  # this many times the responses
_DEEPEST = 50  # k_rho over k; further below cutoff, the search of a lossy guide misses TM modes at times
_MAGNETIC = 30  # Z_τ/η; on such a wall it misses TE modes anywhere below cutoff
_RIBBED_Z_TAU, _RIBBED_RATIO = 0.1, 0.01  # Z_τ/η and Z_z/Z_τ of ribs along the guide; there it may miss any TE mode


def compare(
    system: System, one: Candidates, other: Candidates, low: float, high: float
) -> tuple[Candidates, np.ndarray, np.ndarray]:
    """The candidates from `low` to `high`, those that only one window sees, and those that are not confirmed."""
    radius = system.radius
    margin = _LOOK_BEYOND / radius
    one, other = (
        view.take((abs(view.k_rho) > low - margin) & (abs(view.k_rho) < high + margin)) for view in (one, other)
    )
    both = Candidates.join([one, other])
    distances, defect = system.apart(one.k_rho[:, None], other.k_rho) * radius, both.defect * radius
    evident = defect < _NOISE  # these must be accounted for, even if only one window has them

    first, second = _pairs(distances, defect)
    better = np.where(defect[first] < defect[second], first, second)
    distance = distances[first, second - len(one.k_rho)]
    certain = (defect[better] < _GOOD) & (distance < _AGREED)
    certain &= ~_repeated(system, both.take(better))

    evident[first] = evident[second] = False
    lone = np.flatnonzero(evident)
    candidates = both.take(np.append(better, lone))
    candidates.error[: len(better)] += (_ERROR_PER_DISTANCE * distance + _ERROR_FLOOR) / radius
    candidates.loss_error[:] = candidates.error
    is_lone = np.arange(len(candidates.k_rho)) >= len(better)
    return candidates, is_lone, np.append(~certain, np.ones(len(lone), bool))


def _pairs(distance: np.ndarray, defect: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Indices of the values that the windows share, given each `distance` from the first's to the second's."""
    split = len(distance)
    one, other = defect[:split, None], defect[split:]
    credible = (np.minimum(one, other) < _NOISE) | (np.maximum(one, other) < _FAINT)
    # A mode that the probes hardly drive has a huge defect, but still shows in both windows at one place.
    too_near_for_chance = distance * len(defect) < _COINCIDENCE
    may_pair = (distance < _SAME) & (credible | too_near_for_chance)
    cost = np.sqrt(distance)
    first, second = linear_sum_assignment(np.where(may_pair, cost, 1 + cost[may_pair].sum()))
    paired = may_pair[first, second]
    return first[paired], second[paired] + split


def _repeated(system: System, candidates: Candidates) -> np.ndarray:
    """Which values have a current that better values near them already account for.

    Spare responses can combine into a second, slightly worse copy of a mode, and in both windows at once.
    """
    k_rho, defect, current, radius = candidates.k_rho, candidates.defect, candidates.current, system.radius
    reach = _SAME + _COPY_REACH * np.sqrt(defect * radius)
    rivals = (system.apart(k_rho[:, None], k_rho) * radius < reach[:, None]) & (defect < defect[:, None])
    unit = current / np.linalg.norm(current, axis=1, keepdims=True)
    cosines = unit.conj() @ unit.T
    repeated = np.zeros(len(k_rho), bool)
    for i in np.flatnonzero((rivals * abs(cosines)).sum(axis=1) > _REPEATED / 2):  # spares most of them the test
        span = np.linalg.qr(unit[rivals[i]].T)[0]
        repeated[i] = np.linalg.norm(unit[i] @ span.conj()) > _REPEATED
    return repeated


def _refute(
    system: System, candidates: Candidates, unconfirmed: np.ndarray, tried: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Which of the `unconfirmed` candidates are spurious, or not among those to be `tried`. Polish the others.

    The second mask marks those of which polishing can tell nothing, since its own error is about as large as its step.
    """
    trusted, undecided, radius = ~unconfirmed, np.zeros(len(unconfirmed), bool), system.radius
    for i in np.flatnonzero(unconfirmed & tried)[np.argsort(candidates.defect[unconfirmed & tried])]:
        trusted[i] = True
        known = np.flatnonzero(trusted)
        distance = system.apart(candidates.k_rho[known], candidates.k_rho[i]) * radius
        # A spurious value drifts towards a true one, so its close neighbours must all hold their places with it.
        modes = polish(system, candidates.take(known), [np.flatnonzero(distance < _SAME)])
        move = max(float(system.apart(mode.k_rho, candidates.k_rho[known[j]])) for j, mode in modes.items())
        error = max(mode.error for mode in modes.values())
        drift = max(move, error)
        gap = distance[known != i].min(initial=np.inf)
        # A value that stays put is kept even if its error is large. Its defect then calls for a richer basis.
        trusted[i] = move * radius < _AGREED or drift * radius < np.clip(_DRIFT_PER_GAP * gap, _SAME, _MOST_DRIFT)
        undecided[i] = move < 2 * error and _GOOD < error * radius < _FAINT
        if trusted[i]:
            candidates.defect[i] = min(candidates.defect[i], _DEFECT_PER_DRIFT * drift)
            for j, mode in modes.items():
                mode.overwrite(candidates, known[j])
                candidates.vector[known[j]] = None
    return ~trusted, undecided


class _Search:
    """The search of one band with one system. With two sets of probes it checks itself; with one it is quicker."""

    def __init__(self, system: System, section: Section, band: Band, boost: float, sets: int) -> None:
        self.system, self.section, self.band = system, section, band
        self.plan = make_plan(band, len(system.mirrors.classes), system.columns.size, boost, sets)
        self.responses = Responses(system, section, self.plan, band.detail)
        self._views: dict[tuple[int, int, bool], Candidates] = {}
        self._lines: dict[int, Candidates | None] = {}
        self._undecided = False

    @property
    def basis_suffices(self) -> bool:
        """Whether the basis has so far matched the probes well, and resolved the values that both windows show."""
        return self.responses.basis_suffices and not self._undecided

    def slice(self, index: int, starts: list[float]) -> tuple[Candidates, list[float], bool]:
        """The modes of each class from its start to just past the slice's edge, its end, and whether all is sure."""
        self._views = {key: view for key, view in self._views.items() if key[0] >= index}
        self.responses.advance(np.unique(np.concatenate(self.plan.windows[index : index + self.plan.sets])))
        look = self._look_twice if self.plan.sets == 2 else self._look_once
        classes = [look(index, symmetry, start) for symmetry, start in enumerate(starts)]
        candidates, ends, sure = zip(*classes, strict=True)
        return Candidates.join(list(candidates)), list(ends), all(sure)

    def _look_twice(self, index: int, symmetry: int, start: float) -> tuple[Candidates, float, bool]:
        """Compare two windows. If they leave it unsure, let both look again with all the probes."""
        edge, overshoot = self._upper_edge(index)
        confirmed = 0
        for all_probes in (False, True):
            one, other = (self._view(window, symmetry, all_probes) for window in (index, index + 1))
            candidates, lone, unconfirmed = compare(self.system, one, other, start, edge)
            blurred = candidates.error * self.system.radius > _BLURRED
            self._undecided |= self.system.effort.accuracy > _COARSE and 2 * int(blurred.sum()) > len(blurred)
            was_poor = candidates.defect * self.system.radius > _POOR
            size = abs(candidates.k_rho)
            in_reach = (size > start - overshoot) & (size < edge + overshoot)
            spurious, undecided = _refute(self.system, candidates, unconfirmed, in_reach)
            true, self._undecided = ~spurious, self._undecided or bool((undecided & ~lone).any())

            size = abs(candidates.k_rho)
            end = widest_gap(size[true], edge, edge + overshoot)
            kept = true & (size >= start) & (size < end)
            poor = candidates.defect * self.system.radius > _POOR if all_probes else was_poor
            modes = candidates.take(kept)
            inside = int((kept & (size < edge)).sum())
            sure = not (lone | poor)[kept].any() and inside >= confirmed
            sure = sure and self._has_probes_to_spare(modes, all_probes)
            if sure or self._undecided:
                break
            confirmed = inside  # the second look must not lose any of these
        return modes, end, sure

    def _look_once(self, index: int, symmetry: int, start: float) -> tuple[Candidates, float, bool]:
        """The values of a single window that look like modes. The caller must check them by other means."""
        view, radius = self._view(index, symmetry, True), self.system.radius
        modes = view.take((view.defect * radius < _GOOD) & (view.cancellation < _MOST_CANCELLATION))
        modes = modes.take(~_repeated(self.system, modes))
        modes.error[:] = modes.error + _UNCHECKED_ERROR_PER_DEFECT * modes.defect + _ERROR_FLOOR / radius
        modes.loss_error[:] = modes.error
        size, (edge, overshoot) = abs(modes.k_rho), self._upper_edge(index)
        end = widest_gap(size, edge, edge + overshoot)
        return modes.take((size >= start) & (size < end)), end, True

    def _upper_edge(self, index: int) -> tuple[float, float]:
        """The edge of a slice, and how far beyond that it may end."""
        edge = self.plan.edges[index + 1]
        return edge, min(_MOST_OVERSHOOT / self.system.radius, _OVERSHOOT_PER_WIDTH * (edge - self.plan.edges[index]))

    def _view(self, window: int, symmetry: int, all_probes: bool) -> Candidates:
        """The Ritz values of a window, which serves two slices."""
        key = window, symmetry, all_probes
        if key not in self._views:
            plan, margin = self.plan, _LOOK_BEYOND / self.system.radius
            responses = self.responses.window(symmetry, plan.windows[window], self._probes_of(window, all_probes))
            low, high = plan.edges[max(window + 1 - plan.sets, 0)], plan.edges[min(window + 1, len(plan.edges) - 1)]
            view = separate(self.system, *responses, low - margin, high + margin)
            if not low and (lines := self._line_modes(symmetry)):
                nearest = np.argsort(abs(view.k_rho))[: len(lines.k_rho)]
                theirs = nearest[self.system.apart(view.k_rho[nearest], 0) * self.system.radius < _LINE_REACH]
                view = Candidates.join([lines, view.take(np.delete(np.arange(len(view.k_rho)), theirs))])
            self._views[key] = view
        return self._views[key]

    def _line_modes(self, symmetry: int) -> Candidates | None:
        """Those that polishing finds from zero. Unless all are surely low, only those that stay near it count."""
        system, estimate = self.system, self.band.region.line_estimate
        if symmetry not in self._lines and estimate < _LIKELY_LOW:
            lines = line_modes(system, self.section, symmetry)
            if lines and estimate > _SURELY_LOW:
                lines = lines.take((system.apart(lines.k_rho, 0) + lines.defect) * system.radius < _LINE_REACH / 2)
            self._lines[symmetry] = lines
        return self._lines.get(symmetry)

    def _probes_of(self, window: int, all_probes: bool) -> np.ndarray:
        plan = self.plan
        every = np.arange(plan.probes * plan.sets)
        if not all_probes:
            return every[window % 2 :: 2]
        if plan.sets == 2 and len(plan.windows) == 2:  # they have the same shifts, so each leaves out one pair
            return np.delete(every, [window, plan.probes + window])
        return every

    def _has_probes_to_spare(self, modes: Candidates, all_probes: bool) -> bool:
        """n probes of a kind show at most n degenerate modes, so finding n leaves room for more."""
        together = self.system.apart(modes.k_rho[:, None], modes.k_rho) * self.system.radius < _DEGENERATE
        of_a_kind = self.plan.probes - 1 if all_probes else self.plan.probes // 2
        return bool(together.sum(axis=1).max(initial=0) < of_a_kind)


class Slice(NamedTuple):
    """Modes that were found together, by one system and in one band."""

    candidates: Candidates
    system: System
    band: Band
    reached: float  # the abs(k_rho) below which no later slice has a mode
    unsure_from: float  # the abs(k_rho) from which the list may be wrong; infinite if it is sure


def every_slice(problem: Problem) -> Iterator[Slice]:
    """All modes, from the lowest upwards, without end."""
    walk = _Walk(problem, start=0.0, checked=True)
    for high in _band_edges(problem):
        if walk.low > _LOST[0] * problem.region.reach(walk.found + _LOST[1]):
            raise ValueError("section is too thin or too intricate: the solver cannot resolve its modes")
        yield from walk.up_to(high)


def slices_between(problem: Problem, low: float, high: float) -> Iterator[Slice]:
    """All modes from `low` to `high`. Weyl's law stands in for the count of those below."""
    walk = _Walk(problem, start=low, checked=True)
    for edge in [*(edge for edge in takewhile(lambda edge: edge < high, _band_edges(problem)) if edge > low), high]:
        yield from walk.up_to(edge)


def unchecked_slices(problem: Problem, low: float, high: float) -> Iterator[Slice]:
    """The modes from `low` to `high` that a single look shows. Some may be missing."""
    return _Walk(problem, start=low, checked=False).up_to(high)


def _band_edges(problem: Problem) -> Iterator[float]:
    first = _FIRST_BAND_CORNERS if problem.section.corners else _FIRST_BAND_SMOOTH
    later = (_BAND_COUNTS[-1] * _LATER_BANDS**n for n in count(1))
    for modes in chain([first], _BAND_COUNTS, later):
        yield problem.region.reach(modes + 1 + _SPARE_PER_ROOT * math.sqrt(modes))


class _Walk:
    """How far the search has come: to `low`, with `found` modes, and to its own start in each symmetry class."""

    def __init__(self, problem: Problem, start: float, checked: bool) -> None:
        self._problem, self._region, self._checked = problem, problem.region, checked
        self._starts = [start]
        self._detail, self._coarsest = 0.0, math.inf
        self.low, self.found = start, max(round(problem.region.count(start)), 0)

    def up_to(self, high: float) -> Iterator[Slice]:
        """The slices of one band. When one fails, the rest of the band is searched with greater effort."""
        band = Band(self._region, self.low, high)
        system = self._problem.first_system(band, self._coarsest)
        self._coarsest = _COARSE  # in a higher band, a second attempt costs more than a coarse basis saves
        # Where a mirror is first used, both halves of a class start where the whole has ended.
        self._starts = np.repeat(self._starts, len(system.mirrors.classes) // len(self._starts)).tolist()
        boost = _RESPONSES_BELOW_CUTOFF if abs(system.k) < _FAR_BELOW_CUTOFF * high else 1.0
        for attempt in range(1, _MOST_ATTEMPTS + 1):
            search = _Search(system, self._problem.section, band, boost, sets=2 if self._checked else 1)
            richer = None
            for index in range(len(search.plan.edges) - 1):
                candidates, ends, sure = search.slice(index, self._starts)
                excess_height = band.excess_height(candidates.k_rho)
                sure = sure and excess_height <= 1 and search.basis_suffices
                sure = sure and self._plausible(len(candidates.k_rho), min(ends), band)
                if not sure and attempt < _MOST_ATTEMPTS and self._problem.may_retry(band):
                    if excess_height > 1:
                        self._region = self._region.narrowed(excess_height)
                    rest = Band(self._region, self.low, high)
                    if richer := self._next_system(search, rest, attempt):
                        break
                yield Slice(candidates, system, band, min(ends), self._unsure_from(band, sure))
                self._starts, self.low = ends, float(search.plan.edges[index + 1])
                self.found += len(candidates.k_rho)
            if not richer:
                return
            boost *= _MORE_RESPONSES if search.basis_suffices else 1
            system, band = richer, rest

    def _next_system(self, search: _Search, band: Band, attempt: int) -> System | None:
        """First more responses on the same basis are tried, then a richer basis, and then a ring of sources too."""
        if attempt == 1 and search.basis_suffices:
            return search.system
        return self._problem.system(band, search.system.effort.raised(_MORE_ACCURACY, more_ring=attempt > 1))

    def _plausible(self, new: int, reached: float, band: Band) -> bool:
        if band.detail > band.high:
            self._detail = max(self._detail, band.detail)
        return not self._checked or self._region.plausible(self.found + new, reached, self._detail)

    def _unsure_from(self, band: Band, sure: bool) -> float:
        limits = _too_deep(self._region), self._region.corner_modes_from, band.unsure_from
        has_lines = self._region.bodies and self._region.line_estimate < _SURELY_LOW
        return max(_LINE_REACH / self._region.radius if has_lines else 0, min(*limits, math.inf if sure else self.low))


def _too_deep(region: Region) -> float:
    """The abs(k_rho) from which the probes drive some modes so faintly that both windows may miss them."""
    if region.perfect:
        return math.inf
    if any(abs(z_tau) > _RIBBED_Z_TAU and abs(z_z) < _RIBBED_RATIO * abs(z_tau) for z_z, z_tau in region.walls):
        return 0.0
    nearly_magnetic = any(abs(z_tau) > _MAGNETIC for _, z_tau in region.walls)
    return abs(region.k) * (1 if nearly_magnetic else _DEEPEST)

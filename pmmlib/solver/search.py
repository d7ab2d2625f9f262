"""Finding all the modes in a band of abs(k_rho), without a guess.

At a row of trial values of k_rho, the nodes, point matching gives the fields that a few smooth sources on
the wall drive. Each is a sum of modes, in which those near its node weigh most, and `pencil` separates them.

Every stretch of the band is searched twice, by two overlapping windows of nodes with different sources. A
mode shows in both; a false value has a large estimated error, and moves with the sources. Point matching at a
doubtful value itself decides on it, and if it is a mode that one window missed, both look again with all the
sources.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..geometry.section import Section
from .matching import Columns
from .pencil import Found, Responses, separate
from .plan import Plan
from .polish import polish
from .region import Region
from .sources import make_sources
from .system import System

# Distances in the plane of k_rho are times the section's radius; along any one ray path modes are about π apart.
_SAME = 0.03  # two windows agree on values as near as this
_CLEAR = 0.005  # a value with a smaller estimated error is a mode, wherever it lies
_POOR = 0.1  # a mode with a larger one suggests that others went unseen
_NOISE = 0.5  # a value with a larger one is no evidence of a mode by itself
_FLOOR = 1e-6  # the quadrature leaves errors up to this, which only polishing removes
_MISFIT = 0.15  # a basis that misses its sources by more than this part may miss modes too


class Searched(NamedTuple):
    """The modes of one class, the abs(k_rho) in a gap up to which they are listed, and whether that list is sure."""

    found: Found
    end: float
    sure: bool


def search(
    system: System,
    section: Section,
    region: Region,
    plan: Plan,
    classes: list[Columns],
    starts: list[float],
    progress: Callable[[float], object],
) -> tuple[list[Searched], bool]:
    """Search each class from its start to just past the band. Also tell whether the basis was rich enough.

    `progress` is told each abs(k_rho) that is reached.
    """
    sources = make_sources(system, section, classes, plan)
    trials: list[list[tuple[np.ndarray, ...]]] = [[] for _ in classes]
    for batch, table in system.tables(plan.nodes):
        for done, columns, source in zip(trials, classes, sources, strict=True):
            done.append(system.respond(table, columns, source[batch])[:4])
        progress(abs(table.k_rho[-1]))
    results, rich = [], True
    for done, columns, source, start in zip(trials, classes, sources, starts, strict=True):
        residual, current, overlap, samples = map(np.concatenate, zip(*done, strict=True))
        done.clear()
        missed, scale = residual - source, np.vecdot(current, current).real[..., None] ** -0.5
        misfit = np.sort(np.vecdot(missed, missed).real / np.vecdot(source, source).real)[:, source.shape[1] // 2]
        rich &= bool(np.sort(misfit)[3 * len(misfit) // 4] < _MISFIT**2)
        responses = Responses(residual, current, missed, samples, overlap * scale.mT)
        for array in responses:
            array *= scale
        results.append((_walk if plan.sets == 2 else _skim)(system, columns, region, plan, responses, start))
    return results, rich


def _walk(system: System, columns: Columns, region: Region, plan: Plan, responses: Responses, start: float) -> Searched:
    """Go through the stretches of one class."""
    views: dict[tuple[int, bool], Found] = {}

    def view(i: int, wide: bool) -> Found:
        if (i, wide) not in views:
            nodes, every = plan.windows[i], np.arange(2 * plan.sources)
            own = every if wide else every[i % 2 :: 2]
            if wide and len(plan.windows) == 2:  # the two windows are the same, so each leaves out some sources
                own = np.delete(every, [i, plan.sources + i])
            views[i, wide] = separate(system, plan.nodes[nodes], responses.take(nodes, own))
        return views[i, wide]

    stretches, sure = [], True
    for i, edge in enumerate(plan.edges[1:]):
        for wide in (False, True):
            found, lone, suspect = _compare(view(i, wide), view(i + 1, wide), start, edge, region)
            faint = found.defect * region.radius > _POOR
            size, slack = abs(found.k_rho), _slack(start, edge, region.radius)
            false = _refuted(
                system, columns, found, suspect & (size > start - slack / 4) & (size < edge + slack), suspect
            )
            end = _gap(size[~false], edge, edge + slack)
            kept = ~false & (size >= start) & (size < end)
            found = found.take(kept)
            clear = not (lone | (faint & (not wide)))[kept].any() and bool((found.defect * region.radius < _POOR).all())
            # n sources of a kind show at most n degenerate modes.
            crowd = (abs(found.k_rho[:, None] - found.k_rho) * region.radius < 0.1 * _SAME).sum(axis=1).max(initial=0)
            if clear := clear and crowd < (plan.sources - 1 if wide else plan.sources / 2):
                break
        stretches.append(found)
        start, sure = end, sure and clear
    return Searched(Found.join(stretches), start, sure)


def _skim(system: System, columns: Columns, region: Region, plan: Plan, responses: Responses, start: float) -> Searched:
    """Take the clear modes of one window for each stretch. This is for a caller that checks them by other means."""
    stretches, radius = [], region.radius
    for window, edge in zip(plan.windows, plan.edges[1:], strict=True):
        found = separate(system, plan.nodes[window], responses.take(window, np.arange(plan.sources)))
        size, defect = abs(found.k_rho), found.defect * radius
        clear = defect < min(max(1000 * _typical(defect[(size > start) & (size < edge)]), _CLEAR / 5), _POOR / 3)
        end = _gap(size[clear], edge, edge + _slack(start, edge, radius))
        found = found._replace(error=found.error + 0.1 * found.defect + _FLOOR / radius)
        stretches.append(found.take(clear & (size >= start) & (size < end)))
        start = end
    return Searched(Found.join(stretches), start, True)


def _slack(start: float, edge: float, radius: float) -> float:
    return min(0.15 / radius, 0.2 * (edge - start))


def _gap(sizes: np.ndarray, low: float, high: float) -> float:
    """The middle of the widest gap between `low` and `high`, where errors cannot move a mode across."""
    posts = np.sort(np.append(sizes[(sizes > low) & (sizes < high)], [low, high]))
    widest = np.diff(posts).argmax()
    return float(posts[widest] + posts[widest + 1]) / 2


def _compare(
    one: Found, other: Found, start: float, edge: float, region: Region
) -> tuple[Found, np.ndarray, np.ndarray]:
    """The candidates of two windows around a stretch, those that only one of them sees, and those in doubt."""
    radius, middle = region.radius, (start + edge) / 2
    near = [view.take(abs(abs(view.k_rho) - middle) < (edge - start) / 2 + 0.3 / radius) for view in (one, other)]
    both, split = Found.join(near), len(near[0].k_rho)
    k_rho, defect = both.k_rho * radius, both.defect * radius
    # Where the modes are resolved poorly, even a faint value may be one. Where they are resolved to
    # rounding, the spare fields combine into false values that look fairly good.
    faintest = min(max(1000 * min(_typical(defect[:split]), _typical(defect[split:])), _POOR), _NOISE)
    possible = (k_rho.imag > -0.05) & (k_rho.imag < 1.5 * region.height(abs(both.k_rho)) * radius + 0.1)
    evident = defect < np.where(possible, faintest, _POOR)
    distance = abs(k_rho[:split, None] - k_rho[split:])
    worst = np.maximum(defect[:split, None], defect[split:])
    paired = (distance < _SAME) & (evident[:split, None] | evident[split:] | (worst < 2 * _NOISE))
    paired |= (distance < _SAME / 3) & (worst < max(10 * faintest, 4 * _NOISE))
    i, j = linear_sum_assignment(np.where(paired, 0.1 * np.sqrt(distance) + 0.003 * np.minimum(worst, 1), 1))
    i, j = i[paired[i, j]], j[paired[i, j]] + split
    chosen, apart = np.where(defect[i] < defect[j], i, j), abs(k_rho[i] - k_rho[j])
    certain = evident[chosen] & (defect[chosen] < _POOR / 3) & ((apart < _SAME / 6) | (defect[chosen] < _CLEAR / 5))
    # In a crowd, one mode could be counted twice by pairing each window's view of it with a false value.
    crowded = (abs(k_rho[chosen, None] - k_rho[chosen]) < _SAME).sum(axis=1) > 1
    certain &= ~crowded | (np.maximum(defect[i], defect[j]) < _POOR)
    evident[i] = evident[j] = False
    found = both.take(np.append(chosen, np.flatnonzero(evident)))
    found.error[: len(i)] += np.minimum(0.2 * apart, 10 * defect[chosen] + 1e-4) / radius + _FLOOR / radius
    lone = np.arange(len(found.k_rho)) >= len(i)
    return found, lone, np.append(~certain, lone[len(i) :])


def _refuted(system: System, columns: Columns, found: Found, tried: np.ndarray, suspect: np.ndarray) -> np.ndarray:
    """Which candidates point matching at their own k_rho shows to be false. It improves the others."""
    false, radius = suspect & ~tried, system.radius
    for i in np.flatnonzero(tried)[np.argsort(found.defect[tried])]:
        suspect[i] = False
        known = np.flatnonzero(~suspect & ~false)
        # A false value drifts towards a true one, so its close neighbours must all hold their places with it.
        distance = abs(found.k_rho[known] - found.k_rho[i]) * radius
        modes = polish(system, columns, found.take(known), [np.flatnonzero(distance < _SAME)])
        doubt = max(max(abs(mode.k_rho - found.k_rho[known[j]]), mode.error) for j, mode in modes.items())
        # The lonelier a value is, the more it may move and still be true.
        false[i] = not doubt * radius < np.clip(0.3 * distance[known != i].min(initial=np.inf), _SAME, 2 * _POOR)
        if not false[i]:
            found.defect[i] = min(found.defect[i], 3 * doubt)
            for j, mode in modes.items():
                mode.write(found, known[j])
    return false


def _typical(error: np.ndarray) -> float:
    """The median of those errors that are likely to be modes'."""
    likely = np.sort(error[error < min(_POOR, 1e5 * error.min(initial=1))])
    return float(likely[len(likely) // 2]) if len(likely) else 1e-4

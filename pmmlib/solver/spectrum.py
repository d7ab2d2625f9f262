"""The automatic solver: search band by band, then refine what is not yet accurate enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..geometry.pieces import Spline
from ..guide import Guide
from .layout import lay_out
from .matching import Columns
from .expansion import Expansion
from .threads import one_blas_thread
from .polish import clusters, polish
from .region import Region
from .search import S,Found, plan, search
from .symmetry import class_columns, find_mirrors
from .system import System

LOSS_FACTOR = 20
"""Attenuation is refined until its relative error is within this many times the tolerance."""

_SAFETY = 3  # the estimate from the residual is typically equal to the true error
_ROUNDING = 1e-12
_MAX_COLUMNS = 1400
LOG=[];RIDGE=[1e-3]

def default_tolerance(guide: Guide, lossless: bool) -> float:
    """A relative error in k_rho that is quick to reach on this kind of section."""
    section = guide.section
    if not section.corners and not isinstance(section.pieces[0], Spline):
        return 2e-9 if lossless else 2e-8
    if lossless:
        return 2e-6
    return 2e-4 if any(corner.angle > math.pi + 0.01 for corner in section.corners) else 4e-5


class Root(NamedTuple):
    """A mode: k_rho, the relative errors of k_rho and of its imaginary part, and where its field is kept."""

    k_rho: complex
    error: float
    loss_error: float
    family: "Family"
    member: int


@dataclass(frozen=True)
class _Effort:
    """What a layout is made for: a relative error, and a number of poles round the wall."""

    accuracy: float
    ring: int = 0

    def raised(self, factor: float, ring: bool) -> "_Effort":
        return _Effort(max(self.accuracy / factor, 1e-14), max(24, round(1.6 * self.ring)) if ring else self.ring)


class Family:
    """The modes of one symmetry class in one band. Their fields are made when first needed."""

    def __init__(self, system: System, parity: tuple[int, int], columns: Columns, found: Found, radius: float) -> None:
        self.system, self.parity, self.columns, self.found, self.radius = system, parity, columns, found, radius
        self.loss_error = found.error.copy()
        self.expansions: dict[int, Expansion] = {}

    def expansion(self, member: int) -> Expansion:
        """The field of one mode."""
        if member not in self.expansions:
            wanted = np.array([i not in self.expansions for i in range(len(self.found.k_rho))])
            self.refine(wanted & (abs(abs(self.found.k_rho) - abs(self.found.k_rho[member])) * self.radius < 1))
        return self.expansions[member]

    @one_blas_thread()
    def refine(self, wanted: np.ndarray) -> None:
        """Polish the `wanted` modes, and repeat while the step itself limits their accuracy."""
        found, share = self.found, 0.5 ** np.count_nonzero(self.parity)
        for _ in range(5):
            groups = [group for group in clusters(found.k_rho, found.error, self.radius) if wanted[group].any()]
            if not groups:
                break
            wanted = np.zeros(len(wanted), bool)
            for i, mode in polish(self.system, self.columns, found, groups, self.radius, share).items():
                step = abs(mode.k_rho - mode.expansion.k_rho)
                if abs(mode.k_rho - found.k_rho[i]) > 10 * found.error[i] + 0.01 / self.radius:
                    LOG.append("STRAY")
                    continue  # the step strayed towards another mode
                wanted[i] = step**2 * self.radius > 0.1 * mode.error and step * self.radius > 1e-6 and mode.error < 0.5 * max(found.error[i], step)
                found.k_rho[i], found.error[i], found.current[i] = mode.k_rho, mode.error, mode.current
                self.loss_error[i], self.expansions[i] = mode.loss_error, mode.expansion

    def moved_to(self, system: System) -> "Family":
        """The same modes on another layout, ready to be refined there."""
        old, half = self.system, len(self.system.tangent)
        nearest = abs(system.wall.point[:, None] - old.wall.point).argmin(axis=1)
        current = (self.found.current / old.dual_scale)[:, np.append(nearest, nearest + half)] * system.dual_scale
        found = Found(self.found.k_rho.copy(), self.found.error.copy(), current)
        moved = Family(system, self.parity, class_columns(system.basis, self.parity), found, self.radius)
        moved.loss_error, moved.expansions = self.loss_error.copy(), dict(self.expansions)
        return moved


class Spectrum:
    """The modes of a guide at one frequency, complete up to abs(k_rho) = `reached` and extended on demand.

    Attributes:
        roots: The modes, by abs(k_rho).
        doubt: The abs(k_rho) above which the list may be incomplete; infinite if it is sure.
    """

    def __init__(self, guide: Guide, frequency: float, tolerance: float | None) -> None:
        self.guide, self.frequency = guide, frequency
        self.region = Region(guide, frequency)
        self.tolerance = tolerance or default_tolerance(guide, self.region.lossless)
        self.mirrors = find_mirrors(guide.section, guide.floor is not None)
        self.roots: list[Root] = []
        self.reached, self.doubt = 0.0, math.inf
        self._starts = [0.0] * len(self.mirrors.classes)
        rule = guide.section._rule
        star_shaped = ((rule.point - self.mirrors.centre) / rule.normal).real.min() > 0
        self._effort = _Effort(min(self.tolerance, 1e-3), 0 if star_shaped else 24)

    @one_blas_thread()
    def extend(self, count: int, progress: Callable[[int], object] = int) -> None:
        """Search on until there are `count` modes, telling `progress` how many there are after each band."""
        radius = self.region.radius
        while (have := sum(abs(root.k_rho) <= self.reached for root in self.roots)) < count:
            surplus = have - self.region.count(self.reached)
            goal = max(self.region.reach(max(1, count - surplus + 1 + 0.6 * math.sqrt(count))), self.reached + 1 / radius)
            if goal > 3 * self.region.reach(count + 10):
                raise ValueError("the solver cannot resolve this section: it is too thin or too intricate")
            highs = [goal]
            while (lower := highs[-1] / 1.5) * radius > 12 and lower > 1.2 * self.reached:
                highs.append(lower)
            for high in reversed(highs):
                self._add_band(self.reached, high)
                progress(min(len(self.roots), count))
        self.roots.sort(key=lambda root: abs(root.k_rho))

    def _system(self, low: float, high: float, effort: _Effort) -> System:
        low = max(low, 1.5 / self.region.radius)
        layout = lay_out(self.guide.section, self.region, self.mirrors, low, high, effort.accuracy, effort.ring)
        return System(self.guide, self.frequency, layout, high, ridge=RIDGE[0] * math.sqrt(effort.accuracy))

    def _affordable(self, system: System) -> bool:
        return 2 * len(system.basis.members[0]) <= _MAX_COLUMNS * len(self.mirrors.classes)

    def _add_band(self, low: float, high: float) -> None:
        families = self._settle(low, high, self._search(low, high))
        for family in families:
            k_rho = family.found.k_rho.real if self.region.lossless else family.found.k_rho
            error = _SAFETY * family.found.error / abs(k_rho) + _ROUNDING
            loss_error = self._loss_error(family)
            self.roots += [Root(complex(k_rho[i]), error[i], loss_error[i], family, i) for i in range(len(k_rho))]
        self.reached = high

    def _loss_error(self, family: Family) -> np.ndarray:
        if self.region.lossless:
            return np.zeros(len(family.loss_error))
        k_rho = family.found.k_rho
        return _SAFETY * family.loss_error / (abs(k_rho.imag) + 1e-9 * abs(k_rho))

    def _search(self, low: float, high: float) -> list[Family]:
        """Search a band, with more sources and then a richer basis until its two counts agree."""
        region, classes, section = self.region, self.mirrors.classes, self.guide.section
        effort, system = self._effort, self._system(low, high, self._effort)
        for attempt, density in enumerate((1, 1.4, 1.7, 2.1, 2.6)):
            if attempt > 1:
                richer = effort.raised(30, ring=True)
                if self._affordable(larger := self._system(low, high, richer)):
                    effort, system = richer, larger
            columns = [class_columns(system.basis, parity) for parity in classes]
            nodes = plan(region, low, high, len(classes), density)
            found, ends, sure = search(system, section, columns, nodes, self._starts, region)
            total = len(self.roots) + sum(len(part.k_rho) for part in found)
            LOG.append(f"S{len(nodes.nodes)}x{nodes.sources}c{columns[0].row.shape[2]}"+("" if sure else "!")+"m%.2f"%S.pop("mis"))
            if sure and region.plausible(total, high):
                break
        else:
            self.doubt = min(self.doubt, low)
        self._starts, self._effort = ends, effort
        return [Family(system, *family, region.radius) for family in zip(classes, columns, found, strict=True)]

    def _excess(self, family: Family) -> np.ndarray:
        """Each mode's error over what is allowed."""
        error = _SAFETY * family.found.error / abs(family.found.k_rho)
        return np.maximum(error, self._loss_error(family) / LOSS_FACTOR) / self.tolerance

    def _settle(self, low: float, high: float, families: list[Family]) -> list[Family]:
        """Polish the modes that miss the tolerance, on ever richer layouts while that helps."""

        def refined(families: list[Family], everything: bool = False) -> float:
            for family in families:
                family.refine((self._excess(family) > 1) | everything)
            LOG.append("P%d:%.1g"%(sum(len(f.expansions) for f in families),max(self._excess(family).max(initial=0) for family in families)))
            return max(self._excess(family).max(initial=0) for family in families)

        # The search alone is not trusted beyond six digits.
        excess = refined(families, everything=self.tolerance < 1e-6)
        effort, stalled, setbacks = self._effort, not self.guide.section.corners, 0
        while excess > 1 and setbacks < 3:
            effort = effort.raised(min(max(30, 3 * excess), 1e3), ring=stalled)
            if not self._affordable(system := self._system(low, high, effort)):
                break
            moved = [family.moved_to(system) for family in families]
            new = refined(moved)
            LOG.append(f"c{moved[0].columns.row.shape[2]}r{effort.ring}")
            stalled = stalled or new > excess / 5
            setbacks += not new < excess / 2
            if new < excess:
                families, excess = moved, new
        return families

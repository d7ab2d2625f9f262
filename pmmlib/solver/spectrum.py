"""The list of modes: each is brought to the tolerance, given its error estimate, and put in its place.

`Spectrum` takes slices from the search, as far as modes are asked for. Chapter: book/beyond/every_mode.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..waveguide import Waveguide, wall_impedances
from .basis import Expansion, axial_wavenumber, evaluate
from .matching import FREQUENCY_STEP
from .polish import Family
from .ritz import RitzVector, evaluate_ritz_vectors, widest_gap
from .search import Slice, every_slice, slices_between, unchecked_slices
from .symmetry import Mirrors
from .system import Problem

LOSS_FACTOR = 20
"""Attenuation is refined until its relative error is within this many times the tolerance."""

_SAFETY = 3  # the estimate from the residual is typically equal to the true error
_AT_A_JUNCTION = 7  # times as much again where a metal meets rock, as the weights are those of one wall; empirical
_ROUNDING = 1e-12  # relative error of k_rho
_NOISE = 1e-9  # likewise: rounding moves a value by up to this, unless it is polished for a tighter tolerance
_SAME_BY_CHANCE = 1e-8, 2e-6  # relative; polished and unpolished values as near as this may change places by rounding
_LAST_BITS = 2e-15  # more than the rounding of a modulus
_NO_LOSS = 1e-9  # Im k_rho over abs(k_rho); a smaller loss need not be accurate
_CLEARLY = 10  # times the error, by which an imaginary part must differ from zero for its sign to mean something
_WELL_WITHIN = 0.01  # of the tolerance; a mode that is polished at all is taken this far, for its field's sake

# Polishing is dear, so the first slices are settled a few modes at a time, in case no more are wanted.
_FIRST_BATCH = 12, 3  # with few source points, and with over
_MANY_SOURCES = 40
_BATCH_LEEWAY = 4  # modes by which a batch may grow, so as to end in a wide gap

# From one layout to the next, the accuracy aimed for rises by this many times the shortfall, within these limits.
_OVERSHOOT = 3
_RAISE_LIMITS = 30, 1000
_STALLED = 5  # if the error falls by less, harmonics and corner sources will not do, and a ring is added
_SETBACK = 2  # if it falls by less than this
_MOST_SETBACKS = 3  # so many times, the tolerance is out of reach

# The search near a given kz. Lengths are times the section's radius.
_SPARE_NEAR = 2  # modes beyond those that are wanted, on each side, in the first ring
_NEAR_MARGIN = 0.3  # by which a ring is wider still
_FROM_ZERO = 2.0  # a ring that would start lower starts at zero, among the line modes
_WIDER = 4  # the most by which a ring's width grows at once
_MOST_NEAR, _HIGHEST_RANK = 7000, 30_000  # modes in the ring, and below its top

_SKIM_STEP = 0.25  # of k_rho·radius; round limits let the solves of a sweep share their layouts


class Eigenpair(NamedTuple):
    """A mode."""

    family: Family  # where its field is kept
    member: int  # its index there
    k_rho: complex  # with Re k_rho ≥ 0
    error: float  # the relative error of k_rho
    loss_error: float  # that of its imaginary part
    backward: bool  # whether its phase runs against its power, so that kz is the other root
    vector: RitzVector | None  # its Ritz vector, if that is kept
    vector_is_good: bool  # to a few per cent

    @property
    def symmetry(self) -> int:
        return int(self.family.candidates.symmetry[self.member])

    @property
    def mirrors(self) -> Mirrors:
        """Those that `symmetry` refers to."""
        return self.family.system.mirrors

    @property
    def radius(self) -> float:
        """From the section's centroid to the farthest point of its wall."""
        return self.family.system.radius

    def expansion(self, k: complex) -> Expansion:
        """The polished field, in a filling of wavenumber `k`."""
        field = self.family.expansion(self.member)
        field = field.at(k) if self.k_rho else field  # a TEM field is the same at every frequency
        return field.reversed() if self.backward else field


class Spectrum(Problem):
    """A problem with its lowest modes. Extending the list changes nothing that is in it.

    Attributes:
        roots: The modes so far.
        tolerance: The relative error of k_rho to aim for. A change applies to the modes that are still to be found.
        checked: Whether they were searched for in full, and not by `skim`.
        unsure_from: The abs(k_rho) above which the list may be wrong; infinite if it is sure.
    """

    def __init__(
        self,
        guide: Waveguide,
        frequency: float,
        tolerance: float | None,
        ritz_vectors: bool = True,
        like: Problem | None = None,
    ) -> None:
        """Keep the `ritz_vectors` for `approximate_fields`, or not: they take as much memory as all else."""
        super().__init__(guide, frequency, tolerance, like)
        self._keep_vectors = ritz_vectors
        self.roots: list[Eigenpair] = []
        self.checked, self.unsure_from = True, math.inf
        self._steps: Iterator[None] | None = None

    def extend(self, count: int, progress: Callable[[int], object] = int) -> None:
        """Search on until there are at least `count` modes, telling `progress` how many there are."""
        while len(self.roots) < count:
            # An interruption ends a generator. It is kept only if it has come through, and else starts again.
            steps, self._steps = self._steps or self._list(every_slice(self)), None
            next(steps)
            self._steps = steps
            progress(len(self.roots))

    def skim(self, low: float, high: float) -> None:
        """Search only from `low` to `high`, and only once: the caller must make sure of the modes that it needs."""
        step = _SKIM_STEP / self.region.radius
        self.checked = False
        slices = list(unchecked_slices(self, step * math.floor(low / step), step * math.ceil(high / step)))
        slices[-1] = slices[-1]._replace(reached=math.inf)
        for _ in self._list(slices):
            pass

    def search_near(self, kz: complex, count: int) -> None:
        """Make `roots` the `count` modes nearest to `kz`, the nearest first.

        A mode within d of it has a k_rho² within d·(2·|kz| + d) of k² − kz². So a ring in the plane of k_rho is
        searched, and widened until it holds every mode that could be nearer than the last one taken.
        """
        region = self.region
        centre = abs(region.k**2 - kz**2)
        rank, margin = max(region.count(math.sqrt(centre)), 0), _NEAR_MARGIN / region.radius
        reach = region.reach(rank + count + _SPARE_NEAR) ** 2 - centre
        while True:
            low, high = max(math.sqrt(max(centre - reach, 0)) - margin, 0), math.sqrt(centre + reach) + margin
            low *= low > _FROM_ZERO / region.radius
            if region.count(high) > _HIGHEST_RANK or region.count(high) - region.count(low) > _MOST_NEAR:
                raise ValueError(
                    f"near = {kz:g} 1/m is out of reach: the search would cover the modes from about number "
                    f"{max(region.count(low), 0):.0f} to {region.count(high):.0f}, and the limits are {_MOST_NEAR} "
                    f"modes among the lowest {_HIGHEST_RANK}. It is a kz in 1/m, and k is {region.k.real:g} 1/m here"
                )
            slices = list(slices_between(self, low, high))
            self.roots, distance = _nearest(self, slices, kz, count)
            needed = distance * (2 * abs(kz) + distance)
            if needed <= min(high**2 - centre, centre - low**2 if low else math.inf):
                self.unsure_from = min(found.unsure_from for found in slices)
                return
            reach = min(needed, _WIDER * (high**2 - centre))

    def _list(self, slices: Iterable[Slice]) -> Iterator[None]:
        """Fill `roots` from the start, pausing after each batch."""
        self.roots, waiting = [], list[Eigenpair]()
        for found in slices:
            self.unsure_from = min(self.unsure_from, found.unsure_from)
            candidates = found.candidates.take(np.argsort(abs(found.candidates.k_rho)))
            size, before = abs(candidates.k_rho), len(self.roots)
            least, low = _FIRST_BATCH[len(found.system.basis.sources) > _MANY_SOURCES], -math.inf
            while low < math.inf:
                high = _end_of_batch(size[size >= low], max(least, before + int((size < low).sum())))
                family = Family(found.system, candidates.copy(), members=(size >= low) & (size < high))
                waiting += _roots(self, _within_tolerance(self, found, family), self._keep_vectors)
                listed, waiting = _in_order(waiting, reached=min(high, found.reached))
                self.roots += listed
                low = high
                yield


def _nearest(problem: Problem, slices: list[Slice], kz: complex, count: int) -> tuple[list[Eigenpair], float]:
    """The `count` roots of `slices` that are nearest to `kz`, and the distance of the last; infinite if too few."""
    k, roots = problem.region.k, list[Eigenpair]()

    def distance_of(root: Eigenpair) -> float:
        return float(abs(axial_wavenumber(k, root.k_rho) * (-1 if root.backward else 1) - kz))

    # The least distance that each candidate may have, whichever way it runs. They are polished in that order.
    bounds = []
    for found in slices:
        k_rho, error = found.candidates.k_rho, _CLEARLY * found.candidates.error
        axial = axial_wavenumber(k, k_rho)
        slack = abs(axial_wavenumber(k, k_rho + error) - axial)
        bounds.append(np.minimum(abs(axial - kz), abs(axial + kz)) - slack)
    if len(every := np.sort(np.concatenate(bounds))) < count:
        return [], math.inf
    done, limit = -math.inf, float(every[count - 1])
    while done < limit:
        for found, bound in zip(slices, bounds, strict=True):
            if (members := (bound > done) & (bound <= limit)).any():
                family = _within_tolerance(problem, found, Family(found.system, found.candidates.copy(), members))
                roots += _roots(problem, family, keep_vectors=False)
        done, limit = limit, sorted(map(distance_of, roots))[count - 1]
    roots = _in_order(roots, math.inf)[0]
    distances = [distance_of(root) for root in roots]
    for i in range(1, len(roots)):  # degenerate modes keep their usual order, whatever their last bits
        if abs(roots[i].k_rho - roots[i - 1].k_rho) <= np.clip(roots[i].error, *_SAME_BY_CHANCE) * abs(roots[i].k_rho):
            distances[i] = distances[i - 1]
    return [roots[i] for i in np.argsort(distances, kind="stable")[:count]], limit


def _end_of_batch(sizes: np.ndarray, least: int) -> float:
    if len(sizes) <= least + _BATCH_LEEWAY:
        return np.inf
    return widest_gap(sizes, sizes[least - 1], sizes[least + _BATCH_LEEWAY - 1])


def _within_tolerance(problem: Problem, found: Slice, family: Family) -> Family:
    """Polish the modes that miss the tolerance, on ever richer layouts while that helps."""
    shortfall, effort = _refined(problem, family), family.system.effort
    stalled, setbacks = not problem.section.corners, 0
    while shortfall > 1 and setbacks < _MOST_SETBACKS:
        effort = effort.raised(float(np.clip(_OVERSHOOT * shortfall, *_RAISE_LIMITS)), more_ring=stalled)
        if not (system := problem.may_retry(found.band) and problem.system(found.band, effort)):
            break
        moved = family.moved_to(system)
        now = _refined(problem, moved)
        stalled = stalled or now > shortfall / _STALLED
        setbacks += not now < shortfall / _SETBACK
        if now < shortfall:
            family, shortfall = moved, now
    return family


def _refined(problem: Problem, family: Family) -> float:
    """Polish what misses the tolerance, and return the greatest shortfall that is left."""
    family.refine(_shortfall(problem, family) > 1, lambda polished: _shortfall(problem, polished) > _WELL_WITHIN)
    return float(_shortfall(problem, family).max(initial=0))


def _shortfall(problem: Problem, family: Family) -> np.ndarray:
    """Each member's error over what is allowed."""
    error, loss_error = _relative_errors(problem, family)
    return family.members * np.maximum(error, loss_error / LOSS_FACTOR) / problem.tolerance


def _relative_errors(problem: Problem, family: Family) -> tuple[np.ndarray, np.ndarray]:
    """Those of k_rho, and of the attenuation, which goes as Re k_rho·Im k_rho."""
    k_rho, error, loss_error = family.candidates.k_rho, family.candidates.error, family.candidates.loss_error
    system = family.system
    size = system.scale(k_rho) * system.fineness(k_rho)
    lesser_part = np.minimum(abs(k_rho.real), abs(k_rho.imag)) / np.maximum(abs(k_rho), system.least) + _NO_LOSS
    safety = _SAFETY * (1 + _AT_A_JUNCTION * max(problem.region.junctions.values(), default=0) ** 2)
    of_loss = safety * loss_error / (size * lesser_part) * ~(problem.region.lossless | _is_tem(family))
    return safety * error / size + _ROUNDING, of_loss


def _is_tem(family: Family) -> np.ndarray:
    return family.system.has_tem & (abs(family.candidates.k_rho) < family.system.least)


def _roots(problem: Problem, family: Family, keep_vectors: bool) -> list[Eigenpair]:
    error, loss_error = _relative_errors(problem, family)
    error = np.maximum(error, min(_NOISE, problem.tolerance / 2))
    k_rho = np.where(_is_tem(family), 0, _without_noise(problem, family, error))
    backward = _backward(problem, family, k_rho, error)
    # A Ritz vector is for the frequency that was searched, and for the usual root of kz.
    usable = (keep_vectors and family.system.k == problem.region.k) & ~backward
    vectors, good = family.candidates.vector.copy(), family.vector_is_good()
    vectors[~usable] = None
    family.candidates.vector[:] = None
    columns = (array.tolist() for array in (k_rho, error, loss_error, backward, vectors, good))
    return [Eigenpair(family, i, *row) for i, row in enumerate(zip(*columns, strict=True)) if family.members[i]]


def _without_noise(problem: Problem, family: Family, error: np.ndarray) -> np.ndarray:
    """k_rho with Re k_rho ≥ 0. Without loss k_rho² is real, unless it is one of a complex conjugate pair.

    A loss that is too small to show in the root comes from the current on the wall, by perturbation theory.
    """
    system, k_rho = family.system, family.candidates.k_rho
    if problem.region.perfect:
        return k_rho.real + 0j
    square = k_rho**2
    if problem.region.lossless:
        square = np.where(abs(square.imag) < _CLEARLY * error * abs(square), square.real, square)
    elif not problem.region.k.imag:
        noise = _SAFETY * family.candidates.loss_error * 2 * system.scale(k_rho) + _ROUNDING * abs(square)
        loss = _change_of_square(family, system.z_z.real, system.z_tau.real).imag
        square = np.where(np.maximum(abs(square.imag), abs(loss)) < noise, square.real + 1j * loss, square)
    return np.sqrt(square)


def _backward(problem: Problem, family: Family, k_rho: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Which modes would grow along the guide with the usual root of kz. A passive guide has them run backwards.

    Without loss nothing grows, and the test is what a little resistance in the wall would do.
    """
    region, system = problem.region, family.system
    if min(system.z_z.real.min(), system.z_tau.real.min()) < 0:  # as Rytov's wall may be, on a sharp bend
        return np.zeros(len(k_rho), bool)
    kz = axial_wavenumber(region.k, k_rho)
    growing = (kz.imag > 0) & ((kz**2).imag > _CLEARLY * error * abs(k_rho) ** 2)
    if region.lossless and not region.perfect:
        return growing | ((kz.imag == 0) & (_change_of_square(family, 1.0, 1.0).imag < 0))
    return growing


def _in_order(roots: list[Eigenpair], reached: float) -> tuple[list[Eigenpair], list[Eigenpair]]:
    """The roots whose places are final, given that no others lie below abs(k_rho) = `reached`, and the rest.

    They are listed by abs(k_rho). Values that agree in that within their errors are tied, and listed by loss.
    """
    listed, waiting = list[Eigenpair](), sorted(roots, key=lambda root: abs(root.k_rho))
    while waiting:
        first, tied = waiting[0], 1
        while tied < len(waiting) and _tied(first, waiting[tied]):
            tied += 1
        if abs(first.k_rho) * (1 + 2 * first.error) >= reached:
            break
        listed += _by_loss(waiting[:tied])
        waiting = waiting[tied:]
    return listed, waiting


def _tied(one: Eigenpair, other: Eigenpair) -> bool:
    return abs(other.k_rho) <= abs(one.k_rho) * (1 + max(one.error, other.error))


def _by_loss(tied: list[Eigenpair]) -> list[Eigenpair]:
    """Tied roots by loss, as far as their errors tell their losses apart. Of complex conjugates, the upper is first."""
    if len(tied) == 1:
        return tied
    losses = np.array([(root.k_rho**2).imag for root in tied])
    margins = np.array([2 * root.error * abs(root.k_rho) ** 2 for root in tied])
    clearly_less_lossy = (abs(losses) + margins < (abs(losses) - margins)[:, None]).sum(axis=1)
    listed = [tied[i] for i in np.lexsort((losses < -margins, clearly_less_lossy))]
    k_rho = np.array([root.k_rho for root in listed])
    error = max(root.error for root in tied)
    within_errors = abs(np.diff(k_rho, prepend=0)) <= max(_SAME_BY_CHANCE[0], error) * abs(k_rho)
    same_modulus = abs(np.diff(abs(k_rho), prepend=0)) <= np.clip(error, *_SAME_BY_CHANCE) * abs(k_rho)
    run = np.cumsum(~(within_errors & same_modulus))
    return [root for number in np.unique(run) for root in _by_symmetry([*compress(listed, run == number)])]


def _by_symmetry(alike: list[Eigenpair]) -> list[Eigenpair]:
    """Roots whose values differ only by chance, by symmetry class. Their moduli are shared out so that they still rise.

    The values themselves must not decide, or the polarisation that comes first in a circle would be up to rounding.
    """
    if len(alike) == 1:
        return alike
    moduli = np.sort([abs(root.k_rho) for root in alike]) * (1 + _LAST_BITS * np.arange(len(alike)))
    error, ordered = max(root.error for root in alike), sorted(alike, key=lambda root: (root.symmetry, root.member))
    return [
        root._replace(k_rho=root.k_rho and root.k_rho * (modulus / abs(root.k_rho)), error=error)
        for root, modulus in zip(ordered, moduli.tolist(), strict=True)
    ]


def approximate_fields(
    roots: Sequence[Eigenpair], k: complex, points: np.ndarray, poor_too: bool = False
) -> np.ndarray:
    """Like `evaluate`, but from the Ritz vector of each root that has a good one, or with `poor_too` any."""
    vectors = {i: root.vector for i, root in enumerate(roots) if root.vector and (root.vector_is_good or poor_too)}
    others = [i for i in range(len(roots)) if i not in vectors]
    result = np.empty((6, len(roots), len(points)), complex)
    result[:, list(vectors)] = evaluate_ritz_vectors(list(vectors.values()), points)
    result[:, others] = evaluate([roots[i].expansion(k) for i in others], points)
    return result


def _change_of_square(
    family: Family, change_of_z_z: np.ndarray | float, change_of_z_tau: np.ndarray | float
) -> np.ndarray:
    """The first-order change of each k_rho² with the impedances: j·kz·∮ (δZ_z·H_τ² − δZ_τ·H_z²) ds."""
    system = family.system
    h_tau, h_z = np.split(family.candidates.current / system.current_per_field, 2, axis=1)
    integral = (change_of_z_z * h_tau**2 - change_of_z_tau * h_z**2) @ system.wall.weight
    return 1j * axial_wavenumber(system.k, family.candidates.k_rho) * integral


def approximate_dispersion(roots: Sequence[Eigenpair], guide: Waveguide, frequency: float) -> np.ndarray:
    """d(kz²)/df of many roots at once.

    It takes k_rho to depend on frequency only through k·Z_z and k/Z_τ. That is exact for a ray that meets the
    wall squarely in the section's plane, and k_rho's drift is a small part of the whole in any case.
    """
    step = FREQUENCY_STEP * frequency
    k, above, below = (guide.wavenumber(f) for f in (frequency, frequency + step, frequency - step))
    changes: dict[Family, np.ndarray] = {}
    for family in {root.family for root in roots}:
        upper, lower = (wall_impedances(guide, f, family.system.wall) for f in (frequency + step, frequency - step))
        change_of_z_z = (above * upper[0] - below * lower[0]) / k
        change_of_z_tau = (upper[1] / above - lower[1] / below) * k
        changes[family] = _change_of_square(family, change_of_z_z, change_of_z_tau)
    return (above**2 - below**2 - np.array([changes[root.family][root.member] for root in roots])) / (2 * step)

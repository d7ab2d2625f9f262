"""Modal excitation: the field of a dipole as a coherent sum of modes, and where that sum may be cut off.

By Lorentz's reciprocity theorem, a current element p in A·m at r₀ drives towards +z the field

    E(r, z) = −¼·Σ (p·E⁻_m(r₀))·E_m(r)·exp(−j·kz_m·z),

where E⁻_m is mode m with the sign of its E_z turned, and each mode has ½·∫ (E × H)·ẑ dA = 1. A `Store` keeps the
modes of one guide at one frequency, for all of its links.

Source: Svendsen, Haakestad and Skaar (2013), for the theorem with lossy and evanescent modes.
Chapter: book/radio/sources, which derives the sum.
"""

import math
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property, lru_cache
from weakref import WeakValueDictionary

import numpy as np
from cachetools import LRUCache
from scipy.optimize import brentq

from .._util.progress import progress
from .._util.warnings import warn
from ..geometry.section import boundary_of
from ..modes import MAX_COUNT, Modes, fields_at, group_velocities, solve
from ..walls import reflection
from ..waveguide import Waveguide, check_models, fill_permittivity, plain_wall, wall_impedances
from .antenna import Antenna, are_crossed, axis_of, beam_amplitude, place_of
from .fan import Fan, Optics
from .split import Split, choose_split, hangs_on_diffraction

FIRST = 40
"""The lowest modes, which reach furthest, are solved to the solver's default tolerance."""

_RUNGS = (FIRST, 70, 90, *range(100, 1000, 50), *range(1000, MAX_COUNT + 1, 100))  # counts of modes
_PHASE_ERROR = 0.03  # radians by which a higher mode may drift while it loses a neper
_LOOSEST = 1e-3  # a looser tolerance saves no more time
_KEPT_GUIDES, _KEPT_FANS = 6, 2  # a fan takes 20 to 60 MB

# The part of the power that the highest modes may hold. The modes left out hold less, and change the gain
# by about √part dB at the nearest distance, and six times that in a fade.
_ENOUGH, _TOO_FEW = 4e-4, 2e-3
_NEGLIGIBLE = 1e-8  # a mode with a smaller part of the power is left out
_MATTERS = 1e-6  # and one with a smaller part than this needs no warning
_TOP_BAND = 3.2  # its width in k_rho times the section's radius: enough to hold every kind of ray path
_BLOCK = 1_000_000  # complex numbers held at once


class Store:
    """The modes of a guide at one frequency, solved in fixed steps so that no result depends on earlier calls.

    Attributes:
        k: The wavenumber of the filling, in 1/m.
        impedance: The magnitude of its wave impedance, in ohms.
        radius: From the section's centroid to its farthest point, in metres.
        to_gain: From the product of a mode's fields at two antennas to its part of the gain's root.
        cache_key: Stands for the store in a cache that must not keep it alive.
    """

    def __init__(self, guide: Waveguide, frequency: float) -> None:
        self.guide, self.frequency, self.cache_key = guide, frequency, object()
        self.k, self.impedance = guide.wavenumber(frequency), abs(guide.wave_impedance(frequency))
        self.to_gain = math.pi / (2 * self.impedance * abs(self.k) ** 2)
        self._spectrum, self._lock = solve.start(guide, frequency, None), threading.RLock()
        self._tightest, self.radius = self._spectrum.tolerance, self._spectrum.region.radius
        self._modes, self._slowness, self._splits = Modes([]), np.zeros(0), dict[tuple[int, bool], Split]()

    def ladder(self, most: int) -> Iterator[Modes]:
        """Ever longer lists of the lowest modes, up to `most`."""
        with progress(most, "modes") as report:
            for count in _RUNGS:
                with self._lock:
                    if count > len(self._modes):
                        self._extend(count)
                report(min(count, most))
                yield self._modes[: min(count, most)]
                if count >= most:
                    return

    def up_to(self, k_rho: float, most: int) -> Modes:
        """The modes below abs(k_rho) = `k_rho`, but at least one, and no more than `most`."""
        for modes in self.ladder(most):
            if abs(modes[-1].k_rho) >= k_rho:
                break
        return modes[: max(1, np.count_nonzero(abs(modes.k_rho) < k_rho))]

    def fields(self, modes: Modes, points: np.ndarray, approximate: bool = True) -> np.ndarray:
        """The six components of `modes` at `points` x + jy inside the section, shaped (6, mode, point).

        `approximate` fields are Ritz vectors. They are good to about a per cent of the largest component.
        """
        with self._lock:
            return fields_at(modes, points, approximate)

    def taken(self, modes: Modes, antenna: Antenna, approximate: bool) -> np.ndarray:
        """What an antenna takes from each mode. By reciprocity, it sends `to_gain` times as much into each."""
        fields = self.fields(modes, np.array([place_of(antenna)]), approximate)[..., 0]
        return along_dipole(fields, antenna) * beam_factor(modes.k_rho / self.k, [antenna])

    def slowness(self, count: int) -> np.ndarray:
        """One over the group velocity of the `count` lowest modes; NaN for those that do not travel."""
        with self._lock:
            for rung in _RUNGS:
                if len(self._slowness) < min(count, rung):
                    more = 1 / group_velocities(self._modes[len(self._slowness) : rung])
                    self._slowness = np.append(self._slowness, more)
            return self._slowness[:count]

    def pass_on_warnings(self, modes: Modes) -> None:
        """Give the solver's warnings about these `modes`."""
        for message in solve.warnings_about(self._spectrum, modes):
            warn(message)

    def split(self, most: int, crossed: bool = False) -> Split:
        if (most, crossed) not in self._splits:
            self._splits[most, crossed] = choose_split(self.guide, self.frequency, most, crossed)
        return self._splits[most, crossed]

    @cached_property
    def slowness_of_filling(self) -> float:
        """d(Re k)/dω in s/m, which is that of a ray."""
        below, above = (self.guide.wavenumber(self.frequency * ratio).real for ratio in (0.9999, 1.0001))
        return (above - below) / (2 * math.pi * self.frequency * 0.0002)

    @cached_property
    def optics(self) -> Optics:
        """The wall as rays see it."""
        return Optics(self.guide, self.frequency)

    def _extend(self, count: int) -> None:
        if self._modes:
            self._spectrum.tolerance = max(self._tightest, _tolerance_beyond(self._modes))
        self._modes = Modes([*self._modes, *solve.lowest(self._spectrum, count)[len(self._modes) :]])


def _tolerance_beyond(modes: Modes) -> float:
    """The tolerance that suits the modes after these. A lossy mode dies before a small error can turn its phase.

    A relative error δ in k_rho turns the phase by δ·|k_rho|/Im k_rho for each neper of loss in the wall.
    """
    k_rho = modes.k_rho[len(modes) // 2 :]
    return min(_PHASE_ERROR * float(np.quantile(k_rho.imag / abs(k_rho), 0.1)), _LOOSEST)


fan_of = lru_cache(maxsize=_KEPT_FANS)(Fan)
_stores: LRUCache[Hashable, Store] = LRUCache(_KEPT_GUIDES)
_alive: WeakValueDictionary[Hashable, Store] = WeakValueDictionary()  # also any that somebody else still holds
_stores_lock = threading.Lock()


def store_for(guide: Waveguide, frequency: float) -> Store:
    """The store of this guide, or of any other that gives the same fields. It warns of a poor wall model."""
    check_models(guide, frequency)
    key = _fingerprint(guide, frequency)
    with _stores_lock:
        store = _alive.get(key)
        # The store solves more modes with its own walls, which their owner may have changed since.
        if store is None or _fingerprint(store.guide, frequency) != key:
            store = _alive[key] = Store(guide, frequency)
        _stores[key] = store
    return store


def forget() -> None:
    """Drop all the kept modes and rays, so that the next link starts from the geometry."""
    with _stores_lock:
        _stores.clear()
        _alive.clear()
        fan_of.cache_clear()


def _fingerprint(guide: Waveguide, frequency: float) -> Hashable:
    """What the walls and the filling give. A user's own wall may be changed in place, and may have no hash."""
    points, values = boundary_of(guide.section).quadrature, []
    for nearby in (frequency, 1.001 * frequency):  # delays depend on the change with frequency
        fill = fill_permittivity(guide, nearby)
        values += [np.array([fill]), *wall_impedances(guide, nearby, points)]
        for wall in (plain_wall(guide), guide.floor):
            values += (wall and reflection(wall, nearby, [0.3, 0.9], fill)) or ()
    return guide.section, guide.floor is None, frequency, np.concatenate(values).tobytes()


def kz_error(modes: Modes) -> np.ndarray:
    """The error of each mode's kz in 1/m, which follows from that of its k_rho."""
    return modes.error * abs(modes.k_rho) ** 2 / np.maximum(abs(modes.kz), 1e-30)


def ritz_vectors_suffice(store: Store, tx: Antenna, rx: Antenna) -> bool:
    """Crossed antennas in a box or a smooth section hear a part of the field that is too small for Ritz vectors."""
    return not are_crossed(tx, rx) or hangs_on_diffraction(store.guide.section, tx, rx)


def driven_by(moment: np.ndarray, side: float, fields: np.ndarray) -> np.ndarray:
    """The amplitudes that a dipole gives to modes whose `fields` at its place are shaped (6, mode).

    The field behind the dipole, on the `side` −1, is the `mirrored_field` of that in front of its mirror image.
    """
    return -0.25 * (moment * [1, 1, -side]) @ fields[:3]


def mirrored_field(fields: np.ndarray, side: float) -> np.ndarray:
    """The six components on the first axis of `fields`, mirrored in the plane z = 0 if `side` is −1."""
    return (fields.T * [1, 1, side, side, side, 1]).T


def beam_factor(sine: np.ndarray, antennas: Sequence[Antenna]) -> np.ndarray:
    """What the beams of `antennas` leave of the field of modes, whose waves travel at these sin θ = k_rho/k."""
    theta = np.where(abs(sine) < 1, np.arcsin(sine), np.pi / 2)
    return np.prod([np.ones(len(sine)), *(beam_amplitude(antenna, theta) for antenna in antennas)], axis=0)


def along_dipole(fields: np.ndarray, antenna: Antenna) -> np.ndarray:
    """The electric field along `antenna`, from the six components on the first axis of `fields`."""
    axis = axis_of(antenna)
    return axis.real * fields[0] + axis.imag * fields[1]


class Truncation:
    """The modes that a coherent sum between `antennas` needs from the distance `nearest` on, up to `most`.

    The sum is cut by the power that is left at that distance, and not by k_rho.
    """

    def __init__(self, store: Store, antennas: Sequence[Antenna], nearest: float, most: int) -> None:
        self._store, self._nearest = store, nearest
        for self._modes in store.ladder(most):
            self._decay, self._size = self._modes.kz.imag, abs(self._modes.k_rho)
            self._strength = abs(beam_factor(self._modes.k_rho / store.k, antennas)) ** 2 + 1e-300
            if self._top_share(nearest) < _ENOUGH:
                break

    @property
    def modes(self) -> Modes:
        """Those that matter."""
        power = self._powers(self._nearest)
        return Modes(mode for i, mode in enumerate(self._modes) if i < FIRST or power[i] > _NEGLIGIBLE)

    @property
    def holds_from(self) -> float:
        """The distance from which the modes are enough, rounded up to two digits; `nearest` if they are there."""
        nearest, farthest = self._nearest, 1e9 * self._nearest
        if self._top_share(nearest) <= _TOO_FEW:
            return nearest
        if self._top_share(farthest) > _TOO_FEW:
            return math.inf
        valid = brentq(lambda z: self._top_share(z) - _TOO_FEW, nearest, farthest, maxiter=200)
        return float(f"{1.05 * valid:.2g}")

    def warn(self, farthest: float) -> None:
        """Warn if the modes are too few for the nearest distance, or too inaccurate for the `farthest`."""
        modes = self._modes
        self._store.pass_on_warnings(modes[self._powers(self._nearest) > _MATTERS])
        if (valid := self.holds_from) > self._nearest:
            holds = f"only from {valid:g} m on" if math.isfinite(valid) else "at no distance"
            warn(
                f"the gain with its fading holds {holds}: nearer distances, down to {self._nearest:.4g} m, need "
                f"more than the {len(modes)} modes that max_modes allows. The local mean has no such limit"
            )
        if (phase := farthest * np.sqrt(self._powers(farthest) @ kz_error(modes) ** 2)) > 1:
            warn(f"at {farthest:.4g} m the modes' phases are uncertain by {phase:.2g} rad: trust only the mean gain")

    def _top_share(self, distance: float) -> float:
        """The part of the power in the top band of modes."""
        size = self._size
        top = size > min(0.9 * size.max(), size.max() - _TOP_BAND / self._store.radius)
        return float(self._powers(distance)[top].sum())

    def _powers(self, distance: float) -> np.ndarray:
        """Each mode's part of the power at `distance`, if all start equal but for the beams."""
        power = self._strength * np.exp(2 * (self._decay - self._decay.max()) * distance)
        return power / power.sum()


def mode_sum(
    store: Store,
    modes: Modes,
    drive: np.ndarray,
    points: np.ndarray,
    z: np.ndarray,
    pick: Callable[[np.ndarray], np.ndarray],
    lift: float = 0.0,
    approximate: bool = True,
) -> np.ndarray:
    """Σ drive·field(point)·exp((lift − j·kz)·z), shaped (component, ...); NaN outside the section.

    `points` are x + jy, and broadcast with `z`. `pick` makes the wanted components from the six.
    """
    shape, inside = np.broadcast_shapes(points.shape, z.shape), store.guide.section.contains(points.real, points.imag)
    step, rate, total = max(1, _BLOCK // max(6 * points.size, z.size)), lift - 1j * modes.kz, np.zeros(())
    with progress(len(modes), "fields") as report:
        for start in range(0, len(modes), step):
            part = slice(start, start + step)
            values = np.moveaxis(pick(store.fields(modes[part], points[inside], approximate)), 1, -1)
            across = np.full((len(values), *points.shape, values.shape[-1]), complex(np.nan, np.nan))
            across[:, inside] = values
            across = across.reshape(len(across), *[1] * (len(shape) - points.ndim), *across.shape[1:])
            total = total + np.einsum("...m,...m->...", across, drive[part] * np.exp(np.multiply.outer(z, rate[part])))
            report(min(start + step, len(modes)))
    return total

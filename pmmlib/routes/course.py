"""The way from a transmitter to one end of a route, and the band of modes that is used along it.

A *passage* is a segment as the waves from one transmitter meet it, and a *course* is the list of them. In each passage,
modes carry the waves whose transverse wavenumber stays below the *top* of a band, and rays carry the others. A bend of
radius R gives a wave along the axis a transverse wavenumber of up to k·√(2·width/R), so it may need a wider band.

The constants are empirical. Chapter: book/routes/bends.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from .._util.warnings import warn
from ..geometry import Section
from ..propagation.link import DB_PER_NEPER
from ..propagation.mode_sums import Store, store_for
from ..propagation.split import Split, k_rho_of, smooth_step
from .coupled_modes.basis import BEND_MARGIN, ModalBasis, bend_wavenumber
from .coupled_modes.metal import MOST_MODES, MetalBasis
from .route import Route
from .segments import Segment, segments_of
from .stretch import TESTED_RADIUS, Roughness

_MEAN_MODES = 185  # that carry the mean, unless a bend needs more. Each bend takes time as the cube of this
_OVER_STRAIGHT = 1.03  # and their k_rho is at most this times that of the straight guide's, which may be fewer
_LAUNCH = 0.55, 0.95  # of the band's top: between these the transmitter's power passes from modes to rays
_FADE = 0.9  # of the band's top: from here up, modes hand their power to rays
_HOPELESS = 1.3  # a bend's `turn` over the band's top. Beyond it the modes would keep too little to be worth solving
_SHORT_BEND = 0.5  # a bend that can add less than this part of k·√(2·width/R) is too short for waves to cross it
_MOST_MEAN_MODES = 580  # in the mean. Each bend then takes about a second
_RAYS_SUFFICE_DB = 4.5  # rays are good to about a decibel until the lowest mode has lost this much

STEEPEST_WALL = 0.35  # the rms slope of a rough wall. Steeper ones shadow themselves, and scatter backwards
DEEPEST_WALL = 0.07  # the rms over √area. Deeper roughness changes the shape of the modes
_LOWEST = 40  # modes, which reach furthest: the solver's warnings about them are passed on

_latest_stores: list[Store] = []  # holds those of the latest route, which may have more guides than are kept otherwise


@dataclass(frozen=True)
class Passage:
    """A segment as the waves from one transmitter meet it.

    Attributes:
        near: The distance from the transmitter at which they enter it, in metres.
        far: That at which they leave.
        number: Of its first stretch.
        store: The modes of its straight guide.
        curvature: As in `Segment`. The section is drawn the same way in both directions, so the sign stays.
        roughness: None if the wall is smooth.
        bodies: The outlines of the absorbing obstacles that run along it.
        metal: Those of the metal ones.
        screens: Those of the screens where the waves enter.
        top: The transverse wavenumber up to which modes carry the mean, in 1/m.
        turn: The greatest transverse wavenumber that its bend can give to a wave that enters along the axis, in 1/m.
        most: The most modes that may be used.
    """

    near: float
    far: float
    number: int
    store: Store
    curvature: float
    roughness: Roughness | None
    bodies: tuple[Section, ...]
    metal: tuple[Section, ...]
    screens: tuple[Section, ...]
    top: float
    turn: float
    most: int

    @property
    def section(self) -> Section:
        return self.store.guide.section

    @property
    def size(self) -> float:
        """The square root of the section's area, in metres."""
        return math.sqrt(self.section.area)

    @property
    def k(self) -> float:
        """The real wavenumber of the filling, in 1/m."""
        return self.store.k.real

    @property
    def is_plain(self) -> bool:
        """Whether it is straight, smooth and empty."""
        return not (self.curvature or self.roughness or self.bodies or self.metal)

    @property
    def is_short_bend(self) -> bool:
        """Whether it ends before a wave can drift across to the outer wall."""
        return self.turn < bend_wavenumber(self.section, self.k, self.curvature)

    @property
    def has_modes(self) -> bool:
        """Whether modes carry any of the mean through it."""
        return bool(self.turn < _HOPELESS * self.top)

    @cached_property
    def split(self) -> Split:
        """How a transmitter that stands in it shares its power between modes and rays."""
        straight = self.store.split(self.most)
        if not straight.has_rays and straight.stop <= self.top:
            return straight
        return Split(self.k, _LAUNCH[0] * self.top, _LAUNCH[1] * self.top)

    @cached_property
    def basis(self) -> ModalBasis:
        """The straight modes that carry the mean."""
        return self.basis_up_to(self.top, quick=True)

    def basis_up_to(self, k_rho: float, quick: bool = False) -> ModalBasis:
        """The straight modes below `k_rho`, as far as they can be afforded."""
        if not self.metal:
            return ModalBasis.up_to(self.store, k_rho, self.most, quick)
        k_rho = max(k_rho, k_rho_of(_MEAN_MODES, self.section))  # fewer would not resolve the bodies
        return MetalBasis.beside(ModalBasis.up_to(self.store, k_rho, min(self.most, MOST_MODES)), self.metal)

    def modal_share(self, peak: np.ndarray) -> np.ndarray:
        """The part of its power that a wave may keep in modes, if it reaches this transverse wavenumber here."""
        return (1 - smooth_step(peak, _FADE * self.top, self.top)) * self.has_modes


Course = tuple[Passage, ...]
"""The passages from a transmitter to one end of the route. The first holds the transmitter."""


class Receivers(NamedTuple):
    """Some receivers on one course."""

    members: np.ndarray  # their indices among all the receivers
    points: np.ndarray  # x + jy
    chainage: np.ndarray
    distance: np.ndarray  # from the transmitter
    passage: np.ndarray  # its index in the course. At a junction, that is the passage nearer the transmitter


def course_of(route: Route, frequency: float, tx_at: float, sign: int, max_modes: int) -> Course:
    """The course from the chainage `tx_at` towards the end of the route, or if `sign` is −1 towards its start."""
    segments = segments_of(route.stretches, route.obstacles)
    guides = {id(segment.guide): segment.guide for segment in segments}  # a user's wall may have no hash
    by_guide = {key: store_for(guide, frequency) for key, guide in guides.items()}
    stores = _latest_stores[:] = [by_guide[id(segment.guide)] for segment in segments]
    bends = _whole_bends(segments, stores)
    tops, passages = _tops(segments, stores, bends, max_modes), list[Passage]()
    for i, segment in list(enumerate(segments))[::sign]:
        ends = sorted([sign * (segment.start - tx_at), sign * (segment.stop - tx_at)])
        if ends[1] <= 0:
            continue
        bend = np.ptp(np.maximum(sign * (bends[i] - tx_at), 0))  # the length of it that these waves meet
        passage = Passage(
            near=max(ends[0], 0.0),
            far=ends[1],
            number=segment.number,
            store=stores[i],
            curvature=segment.curvature,
            roughness=segment.roughness,
            bodies=segment.bodies,
            metal=segment.metal,
            screens=segments[i if sign > 0 else i + 1].screens if passages else (),
            top=tops[stores[i]],
            turn=_turn(segment.guide.section, stores[i].k.real, segment.curvature, float(bend)),
            most=max_modes,
        )
        passages.append(passage)
    return tuple(passages)


def edges_of(course: Course) -> list[bool]:
    """Whether each passage starts at an edge that cuts the field: a change of guide, or an obstacle."""
    return [False] + [
        bool(after.screens) or (before.store, before.bodies, before.metal) != (after.store, after.bodies, after.metal)
        for before, after in pairwise(course)
    ]


def runs_of(course: Course) -> list[range]:
    """The indices of the passages from each edge to the next. A plain first passage is left to the straight guide."""
    first = int(course[0].is_plain)
    starts = [i for i, edge in enumerate(edges_of(course)) if edge or i == first]
    return [range(*ends) for ends in pairwise([*starts, len(course)])]


def warn_of_course(course: Course, bases: Sequence[ModalBasis]) -> None:
    """Warn of the first bend and the first wall that are beyond the model, and pass on warnings about low modes."""
    for store, basis in {basis.store: basis for basis in bases}.items():
        store.pass_on_warnings(basis.modes[:_LOWEST])
    for passage in course:
        left, _, right, _ = passage.section.bounds
        if (tightness := abs(passage.curvature) * (right - left)) * TESTED_RADIUS > 1 + 1e-9:
            warn(
                f"the bend of stretch {passage.number} has a radius of only {1 / tightness:.2g} widths, and the model "
                f"has been checked down to {TESTED_RADIUS:g}: it leaves out the power that such a corner sends back"
            )
            break
    for passage in course:
        if rough := passage.roughness:
            slope, depth = math.sqrt(2) * rough.rms / min(rough.along, rough.around), rough.rms / passage.size
            if slope > STEEPEST_WALL or depth > DEEPEST_WALL:
                warn(
                    f"the wall of stretch {passage.number} is too rough for the model, so the gain may be off by "
                    f"several dB: its rms slope is {slope:.2g} and its rms is {depth:.2g} of the root of the "
                    f"section's area, but the model holds up to {STEEPEST_WALL:g} and {DEEPEST_WALL:g}"
                )
                return


def _turn(section: Section, k: float, curvature: float, length: float) -> float:
    across, along = bend_wavenumber(section, k, curvature), k * abs(curvature) * length
    return along if along < _SHORT_BEND * across else across


def _whole_bends(segments: Sequence[Segment], stores: Sequence[Store]) -> np.ndarray:
    """For each segment, the chainages at which its curvature and its guide begin and end."""
    bends = []
    for _, group in groupby(zip(segments, stores, strict=True), lambda pair: (pair[0].curvature, pair[1])):
        alike = [segment for segment, _ in group]
        bends += [(alike[0].start, alike[-1].stop)] * len(alike)
    return np.array(bends)


def _tops(segments: Sequence[Segment], stores: Sequence[Store], bends: np.ndarray, most: int) -> dict[Store, float]:
    """The top of each guide's band: the usual one, or more if a bend needs it and rays would not do."""
    tops = {store: _usual_top(store, most) for store in dict.fromkeys(stores)}
    for segment, store, (start, stop) in zip(segments, stores, bends.tolist(), strict=True):
        section, k = store.guide.section, store.k.real
        turn = _turn(section, k, segment.curvature, stop - start)
        needed = BEND_MARGIN * turn
        if turn < bend_wavenumber(section, k, segment.curvature):  # a short bend adds to every wave's wavenumber
            needed = turn + _FADE * _usual_top(store, most)
        affordable = k_rho_of(0.95 * min(most, _MOST_MEAN_MODES), section)
        if tops[store] < needed < BEND_MARGIN * affordable and not _rays_suffice(segments, stores):
            tops[store] = max(tops[store], min(needed, affordable))
    return tops


def _usual_top(store: Store, max_modes: int) -> float:
    """The top of a band. Where the straight guide needs no rays, it holds all the modes that this uses."""
    straight = store.split(max_modes)
    usual = k_rho_of(min(_MEAN_MODES, 0.95 * max_modes), store.guide.section)
    return min(usual, _OVER_STRAIGHT * straight.stop) if straight.has_rays else max(usual, straight.stop)


def _rays_suffice(segments: Sequence[Segment], stores: Sequence[Store]) -> bool:
    """Whether many modes are alive even at the end of the route."""
    least = {store: next(store.ladder(2)).kz.imag.min() for store in dict.fromkeys(stores)}
    nepers = sum(-least[store] * (each.stop - each.start) for each, store in zip(segments, stores, strict=True))
    return DB_PER_NEPER * nepers < _RAYS_SUFFICE_DB

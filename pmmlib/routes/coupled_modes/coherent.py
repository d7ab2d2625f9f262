"""Eigenmode expansion: the field with its fading along a course, by modes alone.

In each passage the field is a sum of local modes, and each of those gains the factor exp(−j·kz·s). At each junction the
mode-matching matrix T takes it into the next basis. With V the local modes as columns, one passage thus gives

    a ← V·exp(−j·kz·s)·V⁻¹·T·a.

Too small a basis fails in silence, so every sum is made twice: with all the modes, and with about two thirds of
them. The basis grows until the two agree.

Source: the documentation of EMEpy. Chapters: book/routes/bends and book/routes/steps.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...propagation.antenna import Antenna
from ...propagation.billiard import rows_in
from ...propagation.link import DB_PER_NEPER
from ...propagation.mode_sums import Truncation, driven_by
from ...propagation.split import modes_up_to
from ..course import Course, Passage, Receivers, edges_of
from .basis import BEND_MARGIN, FEWER, GROWTH, OUT_OF_REACH, LocalModes, ModalBasis, local_modes, matching_matrix
from .scattering import scattering

# Differences between the two sums, as parts of the field's local level. The larger sum errs by much less.
_AGREED, _UNSETTLED = 0.05, 0.15
_PROBES, _QUANTILE = 150, 0.9  # how many receivers are checked, and the part of them that must agree
_BEHIND_EDGE = 3.0  # times √area. So close behind an edge, steep waves still matter that no affordable basis holds
_VALUES_AT_ONCE = 1_000_000


class Ends(NamedTuple):
    """What drives the straight modes of a basis, and what reads them."""

    antennas: list[Antenna]  # whose beams weaken the higher modes
    sent: Callable[[ModalBasis], np.ndarray]  # gives the amplitudes at the source
    received: Callable[[ModalBasis, np.ndarray], np.ndarray]  # gives (component, mode, point) at some points


def between(tx: Antenna, rx: Antenna) -> Ends:
    """For the gain between two antennas, without their own gains. It has one component."""
    return Ends([tx, rx], lambda basis: basis.sent(tx), lambda basis, points: basis.received(rx, points)[None])


def from_dipole(position: complex, moment: np.ndarray, side: int) -> Ends:
    """For the six components of a dipole's field; see `driven_by`."""

    def sent(basis: ModalBasis) -> np.ndarray:
        return driven_by(moment, side, basis.fields(np.array([position]))[..., 0])

    return Ends([], sent, lambda basis, points: basis.fields(points))


class Sum(NamedTuple):
    """The field (component, receiver), and the root of the sum of its modes' powers, both relative to `level_db`."""

    level_db: np.ndarray
    field: np.ndarray
    scale: np.ndarray


def modes_needed(passage: Passage) -> int:
    """About how many modes the bend of `passage` needs."""
    return modes_up_to(BEND_MARGIN * passage.turn, passage.section)


def within_reach(course: Course) -> int:
    """How many passages come before the first bend that needs far more modes than are allowed."""
    return next((i for i, each in enumerate(course) if modes_needed(each) > OUT_OF_REACH * each.most), len(course))


def converged_sum(course: Course, ends: Ends, receivers: Receivers) -> tuple[Sum, Receivers, list[ModalBasis]]:
    """The mean field, with as many modes as it needs, up to those that the course allows.

    Also returns some receivers at which it is still unsettled, and the basis that it took in each passage.
    """
    course = course[: receivers.passage.max() + 1]
    clear = ~_just_behind_an_edge(course, receivers)
    probes = _probes(receivers, clear if clear.any() else ~clear)
    agreed = _AGREED if clear.any() else _UNSETTLED
    top, bases = _first_top(course, ends, receivers), list[ModalBasis]()
    while True:
        before, bases = bases, [passage.basis_up_to(top) for passage in course]
        total, fewer = (_sum(course, each, ends, probes) for each in (bases, [b.lowered(FEWER) for b in bases]))
        other = fewer.field * 10 ** np.minimum((fewer.level_db - total.level_db) / 20, 10)
        error = np.linalg.norm(total.field - other, axis=0) / (total.scale + 1e-300)
        settled = np.quantile(error, _QUANTILE) < agreed and error.max() < 2 * _UNSETTLED
        if settled or bases == before or any(basis.count >= course[0].most for basis in bases):
            unsettled = rows_in(probes, (error > _UNSETTLED) & (not settled))
            return _sum(course, bases, ends, receivers), unsettled, bases
        top *= GROWTH


def _first_top(course: Course, ends: Ends, receivers: Receivers) -> float:
    """The k_rho to try first: enough for the bends, and for the nearest receiver if no edge lies before it."""
    tops = [min(passage.top for passage in course), *(BEND_MARGIN * passage.turn for passage in course)]
    if not any(edges_of(course)[: receivers.passage.min() + 1]):
        first, nearest = course[0], float(receivers.distance.min())
        tops.append(abs(Truncation(first.store, ends.antennas, nearest, first.most).modes.k_rho).max())
    return max(tops)


def _probes(receivers: Receivers, among: np.ndarray) -> Receivers:
    """A few of the receivers that the mask `among` marks, from the nearest to the farthest."""
    order = np.flatnonzero(among)[np.argsort(receivers.distance[among], kind="stable")]
    return rows_in(receivers, order[np.unique(np.linspace(0, len(order) - 1, _PROBES).astype(int))])


def _just_behind_an_edge(course: Course, receivers: Receivers) -> np.ndarray:
    """Whether each receiver is in the near field of a change of section, or of an obstacle."""
    clear_from = np.array([passage.near + _BEHIND_EDGE * passage.size for passage in course]) * edges_of(course)
    return np.asarray(receivers.distance < np.maximum.accumulate(clear_from)[receivers.passage])


def _sum(course: Course, bases: Sequence[ModalBasis], ends: Ends, receivers: Receivers) -> Sum:
    count, components = len(receivers.distance), 1 if ends.antennas else 6
    total = Sum(np.zeros(count), np.zeros((components, count), complex), np.zeros(count))
    straight, level_db = ends.sent(bases[0]), 0.0
    for index, (passage, basis) in enumerate(zip(course, bases, strict=True)):
        if index:
            straight = matching_matrix(bases[index - 1], basis, passage.screens) @ straight
        local = local_modes(basis, passage.curvature, passage.bodies)
        amplitudes, kz = local.from_straight(straight), _mean_field_kz(passage, basis, local)
        lift = -kz.imag.max()  # the least attenuation is taken out, as the field would underflow far away
        here = np.flatnonzero(receivers.passage == index)
        here = here[np.argsort(receivers.points[here], kind="stable")]
        step = max(1, _VALUES_AT_ONCE // (components * basis.count))
        for part in (here[start : start + step] for start in range(0, len(here), step)):
            points, which = np.unique(receivers.points[part], return_inverse=True)
            travelled = receivers.distance[part] - passage.near
            terms = local.combine(ends.received(basis, points))[..., which] * amplitudes[:, None]
            terms *= np.exp(np.outer(lift - 1j * kz, travelled))
            total.field[:, part], total.scale[part] = terms.sum(axis=1), np.linalg.norm(terms, axis=(0, 1))
            total.level_db[part] = level_db - DB_PER_NEPER * lift * travelled

        length = passage.far - passage.near
        straight = local.to_straight(amplitudes * np.exp((lift - 1j * kz) * length))
        norm = np.linalg.norm(straight) + 1e-300
        straight, level_db = straight / norm, level_db + 20 * math.log10(norm) - DB_PER_NEPER * lift * length
    return total


def _mean_field_kz(passage: Passage, basis: ModalBasis, local: LocalModes) -> np.ndarray:
    """The modes' kz, with the loss of what a rough wall scatters out of the mean field."""
    if not passage.roughness:
        return local.kz
    top = min(passage.top, FEWER * basis.whole.top)  # the same for both sums, so that they differ only in the basis
    return local.kz - 0.5j * scattering(basis, passage.curvature, passage.bodies, passage.roughness, top).rate

"""Polishing: Rayleigh quotient iteration, which refines modes and gives their accurate fields.

Least squares at an approximate k_rho = q gives a field like the mode's. By reciprocity, its residual r and its
current H on the wall then correct the value, which leaves an error of the residual squared:

    k_rho² = q² + j·kz·∮ r·H ds / ∫ (e × h)·ẑ dA.

Close neighbours are solved for together, as a block. A mode far below the top of its band, such as a TEM mode, gets
weights of its own. Chapter: book/beyond/sections.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from .._util.warnings import warn
from ..geometry.interior import holes_of
from ..geometry.section import Section, boundary_of
from .basis import Expansion, axial_wavenumber, off_cutoff, transverse_wavenumber
from .ritz import Candidates, signs
from .system import Solutions, System

# Lengths in the plane of k_rho, times the section's radius.
_WIDEST_LINK = 0.03  # a value reaches no farther into a cluster, however poor: one shift serves only close modes
_NARROWEST_LINK = 1e-7  # and no less far: rounding splits a degenerate pair by so much
_NEIGHBOURHOOD = 0.5  # modes within this are kept out of a mode's field by solving for them too,
_NEIGHBOURS = 3  # but only so many of them
_SECOND_ORDER = 3.0  # a step s leaves the error s² over this, which is about the spacing of the modes that it couples
_ROUNDING = 1e-9  # lossy modes that are nearer than this are one degenerate value
_STRAYED = 0.03  # see `_STRAYED_ERRORS`
_CONVERGED = 1e-6  # a smaller step leaves an error at the level of rounding
_GOOD_VECTOR = 0.03  # the defect up to which a Ritz vector is within a few per cent

_WEIGHTS_PER_BLUR = 30  # near zero, a step converges only with weights for a k_rho far above its own error
_LEAST_SHIFT = 1e-3  # over the k_rho of the weights; the norm is a limit that loses its digits as k_rho goes to zero

_ERRORS_PER_LINK = 2  # values within so many of their errors may be each other's modes
_ERRORS_IF_DEGENERATE = 10  # polished values within so many are one degenerate value

_FAVOURED_NORMAL = 0.84 + 0.35j  # any will do that is shorter than 1, and lies along no axis of a usual section
_NO_H_Z = 1e-2  # a field is TM if it has less than this part of the ∮ H_z² ds of a TE field

_VECTOR_GAP = 3  # times the defect; a nearer neighbour mixes into a Ritz vector by more than a per cent
_MOST_STEPS = 5  # of polishing; it converges quadratically, so two are usual
_STRAYED_ERRORS = 10  # a step of so many errors, and `_STRAYED` more, leads towards another mode
_WORTH_A_STEP = 0.1  # the part of the error that the last step must account for, for another to help
_FIELDS_AT_ONCE = 8  # neighbouring clusters whose fields are made together, which saves calls


class _Polished(NamedTuple):
    """A mode, with the meanings of `Candidates`, and its field."""

    k_rho: complex
    error: float
    loss_error: float
    current: np.ndarray
    expansion: Expansion

    def overwrite(self, candidates: Candidates, i: int) -> None:
        candidates.k_rho[i], candidates.current[i] = self.k_rho, self.current
        candidates.error[i], candidates.loss_error[i] = self.error, self.loss_error


def _clusters(system: System, candidates: Candidates) -> list[np.ndarray]:
    """Groups of indices of values in one class that their errors do not tell apart."""
    k_rho, symmetry, radius = candidates.k_rho, candidates.symmetry, system.radius
    reach = np.minimum(_ERRORS_PER_LINK * candidates.error, _WIDEST_LINK / radius)
    reach += _NARROWEST_LINK / radius * system.fineness(k_rho)
    return _connected((system.apart(k_rho[:, None], k_rho) <= reach[:, None] + reach) & (symmetry[:, None] == symmetry))


def _connected(linked: np.ndarray) -> list[np.ndarray]:
    """The groups of indices that a symmetric matrix of booleans links, directly or through others."""
    count = len(linked)
    label = np.arange(count)
    while (label != (lowest := np.where(linked, label, count).min(axis=1, initial=count))).any():
        label = lowest
    return [np.flatnonzero(label == first) for first in np.unique(label)]


def polish(system: System, candidates: Candidates, groups: list[np.ndarray]) -> dict[int, _Polished]:
    """One step for each group of `candidates`, at the group's mean k_rho. The result is by their indices."""
    members = defaultdict(list)
    for group in groups:
        members[_weighted_for(system, candidates.k_rho[group], candidates.error[group])].append(group)
    result: dict[int, _Polished] = {}
    for own, alike in members.items():
        ratio = own.current_per_field / system.current_per_field
        reweighted = candidates if own is system else candidates._replace(current=candidates.current * ratio)
        modes = _step(own, reweighted, alike)
        result |= {i: mode._replace(current=mode.current / ratio) for i, mode in modes.items()}
    return result


def _weighted_for(system: System, k_rho: np.ndarray | complex, error: np.ndarray | float) -> System:
    """The system whose weights suit values near zero too, where the error may be most of the value."""
    blur = np.minimum(_WEIGHTS_PER_BLUR * np.sqrt(error / system.radius), min(abs(system.k), 1 / system.radius))
    return system.suiting(float(np.max(np.maximum(np.abs(k_rho), blur))))


def _step(system: System, candidates: Candidates, groups: list[np.ndarray]) -> dict[int, _Polished]:
    shifts = transverse_wavenumber(np.array([(candidates.k_rho[group] ** 2).mean() for group in groups]))
    least = _LEAST_SHIFT * system.weighted_for
    shifts = off_cutoff(system.k, np.where(abs(shifts) < least, least, shifts))
    classes = candidates.symmetry[[group[0] for group in groups]]
    blocks = [_with_neighbours(system, candidates, *pair) for pair in zip(groups, shifts, strict=True)]
    result: dict[int, _Polished] = {}
    for batch, matrices in system.matrices(shifts, classes[:, None]):
        solutions = matrices.resemble([candidates.current[block] for block in blocks[batch]])
        amplitudes = system.columns.amplitudes(solutions.coefficients, classes[batch, None])
        for i, (group, block, shift) in enumerate(zip(groups[batch], blocks[batch], shifts[batch], strict=True)):
            n = len(block)
            coefficients, residual, current, overlap = (array[i, :n] for array in solutions)
            fields = Solutions(coefficients, residual, current, overlap[:, :n])
            modes = _modes_of(system, shift, fields, amplitudes[i, :, :n], candidates, block, len(group))
            result.update(zip(group.tolist(), modes, strict=True))
    return result


def _with_neighbours(system: System, candidates: Candidates, group: np.ndarray, shift: complex) -> np.ndarray:
    """The indices of `group`, and then of its nearest neighbours in its class. All line modes may be neighbours."""
    distance = system.apart(candidates.k_rho, shift) * system.radius
    distance[candidates.symmetry != candidates.symmetry[group[0]]] = np.inf
    distance[group] = np.inf
    nearest = np.argsort(distance, kind="stable")[: max(_NEIGHBOURS, len(system.basis.poles))]
    return np.append(group, nearest[distance[nearest] < _NEIGHBOURHOOD])


def _modes_of(
    system: System,
    shift: complex,
    fields: Solutions,
    amplitudes: np.ndarray,
    candidates: Candidates,
    block: np.ndarray,
    wanted: int,
) -> list[_Polished]:
    """The modes of the first `wanted` candidates of `block`, as sums of the `fields` that resemble the block."""
    k_rho, mix = _ritz_step(system, shift, fields)
    if len(block) > 1:
        partners = linear_sum_assignment(np.sqrt(system.apart(candidates.k_rho[block, None], k_rho)))[1][:wanted]
        k_rho, mix = k_rho[partners], mix[partners]
    mix = mix / np.sqrt(((mix @ fields.overlap) * mix).sum(axis=1))[:, None]
    to_compare = candidates.current[block[:wanted]]
    if wanted > 1:
        mix = _orthonormal(mix, fields.overlap)
        for rows in _degenerate_sets(system, k_rho, *_errors(system, shift, k_rho, mix @ fields.residual)):
            k_rho[rows] = sorted(k_rho[rows], key=abs)
            mix[rows] = _canonical(system, shift, mix[rows] @ fields.current) @ mix[rows]
            current = mix[rows] @ fields.current
            to_compare[rows] = signs(system, k_rho[rows], current)[:, None] * current
    mix = mix * np.where(np.vecdot(to_compare, mix @ fields.current).real >= 0, 1, -1)[:, None]
    error, loss_error = _errors(system, shift, k_rho, mix @ fields.residual)

    to_whole = len(system.mirrors.classes) ** -0.5  # the norm so far is over the matched part of the section
    expansions = [Expansion(system.basis, system.k, shift, to_whole * (row @ amplitudes)) for row in mix]
    return list(map(_Polished, k_rho, error, loss_error, mix @ fields.current, expansions))


def _ritz_step(system: System, shift: complex, fields: Solutions) -> tuple[np.ndarray, np.ndarray]:
    """The Ritz values of fields that share one k_rho, and the rows that mix the fields into Ritz vectors."""
    reaction = fields.residual @ fields.current.T
    reaction = 0.5j * axial_wavenumber(system.k, shift) * (reaction + reaction.T)
    if len(reaction) == 1:  # the usual case, in which LAPACK's overhead would add a few per cent to a small solve
        change, vectors = reaction[0] / fields.overlap[0], np.ones((1, 1))
    else:
        change, vectors = np.linalg.eig(np.linalg.solve(fields.overlap.T, reaction))
    return transverse_wavenumber(shift**2 + change), vectors.T


def _errors(system: System, shift: complex, k_rho: np.ndarray, residual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The absolute errors of k_rho and of its imaginary part, after a step from `shift`, for fields of unit norm."""
    by_point = abs(residual) ** 2 * system.error_per_residual(shift)
    error = by_point.sum(axis=1) + system.apart(k_rho, shift) ** 2 * system.radius / _SECOND_ORDER
    return error, by_point @ system.weights.lossy_part + error * abs(np.sin(np.angle(k_rho)))


def _degenerate_sets(system: System, k_rho: np.ndarray, error: np.ndarray, loss_error: np.ndarray) -> list[np.ndarray]:
    """Groups of two or more indices of values that agree within their errors, and so do their losses."""
    unit = system.fineness(k_rho).max() / system.radius
    gap, rounding = system.apart(k_rho[:, None], k_rho), _ROUNDING * unit
    same = gap < _ERRORS_IF_DEGENERATE * error.max() + _NARROWEST_LINK * unit
    if system.z_z.any() or system.z_tau.any():
        loss_gap = abs((k_rho[:, None] ** 2 - k_rho**2).imag) / (2 * system.scale(k_rho).max())
        same &= (gap < error.max() + rounding) & (loss_gap < loss_error.max() + rounding)
    return [rows for rows in _connected(same) if len(rows) > 1]


def _canonical(system: System, k_rho: complex, current: np.ndarray) -> np.ndarray:
    """The rows that mix orthonormal, degenerate fields of this `current` into a basis that rounding cannot change.

    Any mixture of such fields is a mode. We take the eigenvectors of ∮ w·H_z² ds, which parts TE from TM, and among
    the TM fields those of ∮ w·H_τ² ds. The weight w differs from side to side, so a rectangle gets its textbook modes.
    """
    weight = system.wall.weight / (1 - (system.wall.normal * np.conj(_FAVOURED_NORMAL)).real)
    h_tau, h_z = np.split(current / system.current_per_field, 2, axis=1)

    def eigenvectors(h: np.ndarray) -> np.ndarray:
        values, vectors = np.linalg.eig((h * weight) @ h.T)
        return _orthonormal(vectors.T[np.argsort(-abs(values))], np.eye(len(h)))

    mix = eigenvectors(h_z)
    of_a_te_field = abs(mix @ h_tau) ** 2 @ weight / (1 + abs(system.k / k_rho) ** 2)  # at the least
    tm = abs(mix @ h_z) ** 2 @ weight < _NO_H_Z * of_a_te_field
    if tm.any():
        mix[tm] = eigenvectors(mix[tm] @ h_tau) @ mix[tm]
    return mix


def _orthonormal(mix: np.ndarray, overlap: np.ndarray) -> np.ndarray:
    """Gram and Schmidt's process, with the overlap as its product."""
    overlap = (overlap + overlap.T) / 2
    rows: list[np.ndarray] = []
    for row in mix:
        for earlier in rows:
            row = row - (earlier @ overlap @ row) * earlier
        rows.append(row / np.sqrt(row @ overlap @ row))
    return np.array(rows)


class Family:
    """Modes that were found together, and their fields. Candidates that are not `members` are only neighbours."""

    def __init__(self, system: System, candidates: Candidates, members: np.ndarray) -> None:
        self.system, self.candidates, self.members = system, candidates, members
        self._expansions: dict[int, Expansion] = {}
        self._strayed: dict[int, Expansion] = {}

    def refine(self, wanted: np.ndarray, unfinished: Callable[["Family"], np.ndarray] | None = None) -> None:
        """Polish the `wanted` modes. Repeat while the step limits their accuracy, and they are `unfinished`."""
        for _ in range(_MOST_STEPS):
            if not wanted.any():
                return
            groups = [group for group in _clusters(self.system, self.candidates) if wanted[group].any()]
            wanted = np.zeros(len(wanted), bool)
            for i, mode in polish(self.system, self.candidates, groups).items():
                if self._has_strayed(i, mode):
                    self._strayed[i] = mode.expansion
                    continue
                wanted[i] = self._would_gain(i, mode)
                mode.overwrite(self.candidates, i)
                self._expansions[i] = mode.expansion
            if unfinished and wanted.any():
                wanted &= unfinished(self)

    def _has_strayed(self, i: int, mode: _Polished) -> bool:
        allowed = _STRAYED_ERRORS * self.candidates.error[i] + _STRAYED / self.system.radius
        return bool(self.system.apart(mode.k_rho, self.candidates.k_rho[i]) > allowed)

    def _would_gain(self, i: int, mode: _Polished) -> bool:
        """Whether the error is still falling, and is due to the last step or its weights rather than to the basis."""
        system, before = self.system, self.candidates
        step, radius = float(system.apart(mode.k_rho, mode.expansion.k_rho)), system.radius
        weights = [_weighted_for(system, *pair) for pair in [(before.k_rho[i], before.error[i]), mode[:2]]]
        if weights[1].weighted_for < weights[0].weighted_for / 2:
            return True
        falling = mode.error < max(before.error[i], step) / 2
        fineness = system.fineness(mode.k_rho)
        unsettled = step * radius > _CONVERGED * fineness
        return bool(falling and unsettled and step**2 * radius > _WORTH_A_STEP * mode.error * fineness)

    def moved_to(self, system: System) -> "Family":
        """The same modes on another layout, ready to be refined there."""
        old = self.system
        nearest = abs(system.wall.point[:, None] - old.wall.point).argmin(axis=1)
        fields = self.candidates.current / old.current_per_field
        current = fields[:, np.append(nearest, nearest + len(old.wall.point))] * system.current_per_field
        moved = Family(system, self.candidates.copy()._replace(current=current), self.members)
        moved._expansions = dict(self._expansions)
        return moved

    def expansion(self, member: int) -> Expansion:
        """The polished field of one mode."""
        if member not in self._expansions and member not in self._strayed:
            batch = next(batch for batch in self._batches if batch[member])
            trial = Family(self.system, self.candidates.copy(), self.members)  # the values were given out, and stay
            trial.refine(batch)
            self._expansions |= {i: field for i, field in trial._expansions.items() if batch[i]}
            self._strayed |= {i: field for i, field in trial._strayed.items() if batch[i]}
        if member in self._expansions:
            return self._expansions[member]
        warn(f"the field of the mode with k_rho = {self.candidates.k_rho[member]:.5g} 1/m is unreliable")
        return self._strayed[member]

    @cached_property
    def _batches(self) -> list[np.ndarray]:
        """Masks that share out the modes without a field. A field then does not depend on which was needed first."""
        groups = [
            group
            for group in _clusters(self.system, self.candidates)
            if any(self.members[i] and i not in self._expansions for i in group)
        ]
        groups.sort(key=lambda group: abs(self.candidates.k_rho[group[0]]))
        every = np.arange(len(self.members))
        starts = range(0, len(groups), _FIELDS_AT_ONCE)
        return [np.isin(every, np.concatenate(groups[i : i + _FIELDS_AT_ONCE])) for i in starts]

    def vector_is_good(self) -> np.ndarray:
        """Whether each mode's Ritz vector is accurate enough, and not likely to be mixed with a neighbour's."""
        k_rho, symmetry, defect = self.candidates.k_rho, self.candidates.symmetry, self.candidates.defect
        rivals = (symmetry[:, None] == symmetry) & ~np.eye(len(k_rho), dtype=bool)
        mixed = rivals & (self.system.apart(k_rho[:, None], k_rho) < _VECTOR_GAP * np.maximum(defect[:, None], defect))
        return (defect * self.system.radius < _GOOD_VECTOR) & ~mixed.any(axis=1)


def line_modes(system: System, section: Section, symmetry: int) -> Candidates | None:
    """The TEM and quasi-TEM modes of a class, between good conductors; None if it has none.

    At a low frequency the probes hardly drive these. But there is one for each body that may carry a current, so
    polishing can start from k_rho = 0 and an even current on each.
    """
    (across, up), centre, currents = system.mirrors.classes[symmetry], system.mirrors.centre, []
    for hole, pieces in zip(holes_of(section), boundary_of(section).loops[1:], strict=True):
        left, bottom, right, top = hole.bounds
        is_earthed = (across < 0 and left < centre.real < right) or (up < 0 and bottom < centre.imag < top)
        if (own := np.isin(system.wall.piece, pieces)).any() and not is_earthed:
            currents.append(np.append(own, 0j * own) * system.current_per_field)
    if not (count := len(currents)):
        return None
    zeros, symmetries, vectors = np.zeros(count), np.full(count, symmetry), np.full(count, None)
    error = zeros + _WIDEST_LINK / system.radius
    start = Candidates(zeros + 0j, symmetries, zeros, error, error.copy(), np.array(currents), vectors, zeros)
    for i, mode in polish(system, start, [np.arange(count)]).items():
        mode.overwrite(start, i)
    return start._replace(defect=_ERRORS_PER_LINK * start.error)

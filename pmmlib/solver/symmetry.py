"""Mirror symmetry. Each mirror halves the wall and splits the modes into two classes."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..geometry.section import Section
from .basis import Basis
from .matching import Columns


class Mirrors(NamedTuple):
    """Whether a guide is unchanged when x, or y, changes sign about `centre`."""

    centre: complex
    x: bool
    y: bool

    @property
    def classes(self) -> list[tuple[int, int]]:
        """The parities of E_z under the two mirrors, with 0 for a mirror that is absent."""
        return list(product((1, -1) if self.x else (0,), (1, -1) if self.y else (0,)))

    def keeps(self, points: np.ndarray, slack: float = 0.0) -> np.ndarray:
        """Whether each point lies on the positive side of every mirror."""
        offset = points - self.centre
        return ((offset.real >= -slack) | (not self.x)) & ((offset.imag >= -slack) | (not self.y))

    def images(self, points: np.ndarray, slack: float) -> np.ndarray:
        """`points`, and the mirror images of those further than `slack` from the mirrors."""
        offset = points - self.centre
        if self.x:
            offset = np.append(offset, -offset[offset.real > slack].conj())
        if self.y:
            offset = np.append(offset, offset[offset.imag > slack].conj())
        return offset + self.centre


def find_mirrors(section: Section, floor: bool) -> Mirrors:
    """The mirrors that map the pieces of `section` onto each other, point by point."""
    centre = complex(*section.centroid)
    traces = [piece.at(np.linspace(0, 1, piece.resolution + 1)) - centre for piece in section.pieces]
    slack = 1e-12 * section.perimeter + 8 * np.spacing(abs(centre))

    def has_image(image: np.ndarray) -> bool:
        if not section.corners:  # one closed curve, cut by a mirror at its start or a quarter of the way
            candidates = [np.roll(traces[0][:-1], n * (len(image) // 2)) for n in (0, 1)]
            image = image[:0:-1]
        else:
            candidates, image = traces, image[::-1]
        return any(len(z) == len(image) and abs(z - image).max() < slack for z in candidates)

    return Mirrors(
        centre,
        all(has_image(-z.conj()) for z in traces),
        not floor and all(has_image(z.conj()) for z in traces),
    )


def stretches(section: Section, mirrors: Mirrors) -> list[tuple[int, float, float]]:
    """The wall on the positive side of the mirrors, as (piece, first t, last t)."""
    found = []
    for i, piece in enumerate(section.pieces):
        kept = mirrors.keeps(piece.at((np.arange(4) + 0.5) / 4))
        edges = np.flatnonzero(np.diff([0, *kept.astype(int), 0])) / 4
        found += [(i, first, last) for first, last in edges.reshape(-1, 2).tolist()]
    return found


def class_columns(basis: Basis, parity: tuple[int, int]) -> Columns:
    """Columns that span the fields of one symmetry class.

    A mirror turns the wave of order n into that of order −n about the mirrored pole, of the other hand.
    """
    n, pole = basis.members
    across, up = parity
    if not across and not up:
        row = np.tile(basis.row(n, pole), 2)
        return Columns(np.array([[row], [row]]), np.repeat(np.eye(2), len(n), axis=1)[:, None])
    offset = basis.poles - basis.centre

    def partner(image: np.ndarray) -> np.ndarray:
        index = abs(image[:, None] - offset).argmin(axis=1) if len(offset) else np.empty(0, int)
        return np.append(index, -1)[pole]

    sign = 1.0 - 2 * (n % 2)
    right = [(basis.row(n, pole), np.ones(len(n)))]
    left = [(basis.row(-n, partner(-offset.conj())), np.full(len(n), across))] if across else []
    left += [(basis.row(-n, partner(offset.conj())), up * sign)] if up else []
    kept = np.ones(len(n), bool)
    if across and up:
        opposite = partner(-offset)
        kept = np.where(pole < 0, sign == across * up, pole < opposite)
        right.append((basis.row(n, opposite), across * up * sign))
        if not len(offset):
            right, left = right[:1], left[:1]
    terms = np.array([right, left])[..., kept]
    return Columns(terms[:, :, 0].astype(int), terms[:, :, 1])

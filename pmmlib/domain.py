"""Which wall is where: the walls of a section's pieces, and the bodies inside it, made into one `Domain`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ._util.checks import finite_array, require
from .geometry.interior import Interior, require_free
from .geometry.pieces import Line, Piece, placed
from .geometry.section import MAX_PIECES, Outline, Section, sides_of
from .walls import Wall

MAX_BODIES = 32
"""The most bodies that a guide may hold."""

A_SECTION, A_WALL = "a cross-section, such as Circle(1)", "a wall model, such as Grazing(material)"
"""What an error asks for."""

_SMALLEST_BODY = 1e-5  # its perimeter over the section's; about a smaller one, the waves of high order overflow
_IN_LINE = 1e-10  # of the perimeter; a shorter side, or a vertex as near to the line of its neighbours, is none


@dataclass(frozen=True)
class Body:
    """Something that runs along the inside of a guide and touches nothing: a wire, an inner conductor or a train.

    Args:
        section: Its cross-section.
        wall: The wall model of its outside.
        centre: The (x, y) in metres by which `section` is moved.
    """

    section: Section
    wall: Wall
    centre: tuple[float, float] = (0, 0)

    def __post_init__(self) -> None:
        require("section", self.section, Section, A_SECTION)
        require("wall", self.wall, Wall, A_WALL)
        if (centre := finite_array("centre", self.centre)).shape != (2,):
            raise ValueError(f"centre must be one point (x, y), not {self.centre!r}")
        object.__setattr__(self, "centre", tuple(centre.tolist()))


class Domain(NamedTuple):
    """A guide as the numerical methods see it."""

    section: Section  # where the field is; a piece ends wherever the wall model changes, and each body is a hole
    walls: dict[str, Wall]  # the distinct wall models, by the name of the argument that first has each
    wall_of_piece: tuple[int, ...]  # for each piece of `section`, the index of its model among `walls`


def make_domain(section: Section, wall: Wall | Sequence[Wall], floor: Wall | None, bodies: Sequence[Body]) -> Domain:
    """The domain of a guide with these checked arguments. Bodies that do not stand free are refused."""
    if isinstance(wall, Wall):
        named = [("wall", wall)] * len(section.pieces)
        if floor is not None:
            named = [("floor", floor) if i in section.floor_pieces else each for i, each in enumerate(named)]
    else:
        section, named = _cut_where_walls_change(section, wall)
    holes = tuple(Outline(placed(piece, complex(*body.centre), 1) for piece in body.section.pieces) for body in bodies)
    require_free(section, holes)
    for i, body in enumerate(bodies):
        named += [(f"bodies[{i}].wall", body.wall)] * len(body.section.pieces)
    models = [model for _, model in named]
    firsts, wall_of_piece = np.unique([models.index(model) for model in models], return_inverse=True)
    section = Interior(section, holes) if holes else section
    return Domain(section, dict(named[i] for i in firsts), tuple(wall_of_piece.tolist()))


def checked_walls(section: Section, wall: Wall | Sequence[Wall]) -> Wall | tuple[Wall, ...]:
    """One wall, or a tuple of walls that are not all equal."""
    if isinstance(wall, str) or not isinstance(wall, Sequence | np.ndarray):
        require("wall", wall, Wall, A_WALL)
        return wall
    for i, each in enumerate(wall):
        require(f"wall[{i}]", each, Wall, A_WALL)
    sides = sides_of(section)
    closed_by_hand = _has_no_length(sides[-1], section)  # the last vertex repeats the first
    if len(wall) not in (len(sides), len(sides) - closed_by_hand):
        raise ValueError(f"wall lists {len(wall)} walls, but the section has {len(sides) - closed_by_hand} pieces")
    return wall[0] if all(each == wall[0] for each in wall) else tuple(wall)


def checked_bodies(section: Section, bodies: Iterable[Body]) -> tuple[Body, ...]:
    require("bodies", bodies, Iterable, "a list, such as [Body(Circle(0.01), wall)]")
    if len(bodies := tuple(bodies)) > MAX_BODIES:
        raise ValueError(f"bodies holds {len(bodies)} bodies, above the limit of {MAX_BODIES}")
    pieces = 0
    for i, body in enumerate(bodies):
        require(f"bodies[{i}]", body, Body, "a Body, such as Body(Circle(0.01), wall)")
        if body.section.perimeter < _SMALLEST_BODY * section.perimeter:
            raise ValueError(f"bodies[{i}] is too small: its perimeter is under {_SMALLEST_BODY:g} of the section's")
        if (pieces := pieces + len(body.section.pieces)) > MAX_PIECES:
            raise ValueError(f"bodies[{i}] brings the bodies to {pieces} corners, above the limit of {MAX_PIECES}")
    return bodies


def _has_no_length(side: Piece, section: Section) -> bool:
    return isinstance(side, Line) and abs(side.end - side.start) <= _IN_LINE * section.perimeter


def _cut_where_walls_change(section: Section, walls: Sequence[Wall]) -> tuple[Section, list[tuple[str, Wall]]]:
    """The section with a new piece wherever its wall changes, and for each piece the name and the model of its wall."""
    sides, named = list[Piece](), list[tuple[str, Wall]]()
    for i, (side, wall) in enumerate(zip(sides_of(section), walls, strict=False)):
        if _has_no_length(side, section):
            continue
        if named and named[-1][1] == wall and (both := _as_one_line(sides[-1], side, section)):
            sides[-1] = both
        else:
            sides.append(side)
            named.append((f"wall[{i}]", wall))
    outline = Outline(sides)
    return outline, named if outline.pieces[0] is sides[0] else named[::-1]


def _as_one_line(first: Piece, second: Piece, section: Section) -> Line | None:
    if not (isinstance(first, Line) and isinstance(second, Line)):
        return None
    chord = second.end - first.start
    offset = ((first.end - first.start) * chord.conjugate()).imag / abs(chord)
    return Line(first.start, second.end) if abs(offset) <= _IN_LINE * section.perimeter else None

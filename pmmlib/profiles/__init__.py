"""Sections from surveyed points and drawings.

This module opens a file and hands it on. For a table, `layout` finds the columns and the rows of each section, and
`lists` makes a `Profile` of them. For a drawing, `dxf` gives the curves, `network` joins them, and `loops` finds the
wall among them. `walls` makes a section of either, and calls on `fit` if there are many points.

The names in `__all__` are public. `read_profiles`, `profile_section` and `fit_pooled` serve surveys of whole tunnels.
"""

import numbers
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._io import file_bytes, naming_file, tables_in
from .._io.columns import Asked, Choices, check_asked, check_units, chosen_unit, described, unit_name
from .._io.formats import refuse_other_format
from .._util.checks import boolean, finite_array
from .._util.quantities import METRES
from .._util.warnings import warn
from ..geometry import Section
from ..geometry.pieces import placed
from .dxf import Document, Drawing
from .fit import FitReport, FittedSection, fit_section
from .fit import fit_pooled as fit_pooled
from .layout import slices_in
from .lists import profiles_in
from .loops import Choice, OpenWallError, choose_wall
from .rings import MAX_VERTICES, pairs
from .walls import Profile as Profile
from .walls import drawn_section
from .walls import profile_section as profile_section

__all__ = ["FitReport", "FittedSection", "fit_section", "read_section"]

_DXF_START = re.compile(rb"(\xef\xbb\xbf)?\s*(999\s[^\n]*\n[^\n]*\n\s*)?0\s+SECTION\s|AutoCAD Binary DXF")
_MOST_LISTED = 4  # sections that a message names

_LARGEST = 100.0  # metres across; the widest caverns are about 60 m
_LARGE = 40.0
_TUNNELS = 1.0, 20.0  # metres across, for nearly all
_SMALL = 0.02  # a tunnel drawn in metres on a template in millimetres comes out below this


def read_section(
    path: str | os.PathLike[str],
    units: str | None = None,
    *,
    layer: str | Sequence[str] | None = None,
    inside: Sequence[float] | None = None,
    mirror: bool = False,
    index: int | None = None,
    columns: Asked | None = None,
) -> Section:
    """The section in a profile file, in the file's own coordinates, converted to metres.

    Args:
        path: A list of points (text, CSV, TSV or xlsx) or a DXF drawing.
        units: "m", "cm", "mm", "ft" or "in". By default those that the file states, or else metres.
        layer: The layer of a drawing that holds the wall, or several.
        inside: A point (x, y) in metres. The wall is the smallest loop of the drawing that lies round it.
        mirror: Whether the file holds one half of a symmetric section, which is to be completed.
        index: Which of the file's sections to take, from 0. With `inside`, which of the loops round that point.
        columns: Those of a table that hold x and y, or x, y and z: each by its heading, or its number from 1.
            By default the headings decide. The result's `columns` says which were taken, and in what unit.

    Returns:
        A `Polygon` for a short list of vertices, an `Outline` for a drawing or a list with arcs, and a
        `FittedSection`, which reports and plots its fit, for a dense list or a scan.

    Raises:
        ValueError: If the file is broken, ambiguous or too large. The message gives the line and the cause.
    """
    check_units(units)
    check_asked(columns, (2, 3))
    mirror = boolean("mirror", mirror)
    if index is not None and (isinstance(index, bool) or not isinstance(index, numbers.Integral) or index < 0):
        raise ValueError(f"index must be a whole number from 0, not {index!r}")
    choice = Choice(_layer_names(layer), _point(inside), index, mirror)
    with naming_file(path) as file:
        data = file_bytes(file)
        if file.suffix.lower() == ".dxf" or _DXF_START.match(data):
            if columns:
                raise ValueError("columns chooses from a table, but this is a DXF drawing")
            return _read_drawing(Document(file, data), units, choice)
        if choice.layers or choice.inside:
            raise ValueError(
                "layer and inside choose from a DXF drawing, but this is a table; index chooses from those"
            )
        return _one_section(_table_profiles(data, file, Choices(units, columns)), units, choice)


def read_profiles(path: str | os.PathLike[str], choices: Choices) -> list[Profile]:
    """Every section in a text file or a workbook, in metres and not yet fitted, each with any chainage."""
    with naming_file(path) as file:
        return [_in_metres(profile, choices.units) for profile in _table_profiles(file_bytes(file), file, choices)]


def _layer_names(layer: object) -> set[str] | None:
    if layer is None:
        return None
    names = [layer] if isinstance(layer, str) else layer
    if not (isinstance(names, list | tuple | set) and names and all(isinstance(name, str) for name in names)):
        raise ValueError(f"layer must be the name of a layer, or a list of names, not {layer!r}")
    return {name.lower() for name in names}


def _point(inside: Sequence[float] | None) -> tuple[complex, ...]:
    if inside is None:
        return ()
    if (xy := finite_array("inside", inside)).shape != (2,):
        raise ValueError(f"inside must be a point (x, y), not {inside!r}")
    return (complex(*xy),)


def _table_profiles(data: bytes, file: Path, choices: Choices) -> list[Profile]:
    try:
        return profiles_in(tables_in(data), choices)
    except ValueError:
        refuse_other_format(data, file.suffix, is_unreadable=True)
        raise


def _one_section(profiles: list[Profile], units: str | None, choice: Choice) -> Section:
    count = len(profiles)
    if choice.index is None and count > 1:
        names = [profile.name for profile in profiles[:_MOST_LISTED]] + ["..."] * (count > _MOST_LISTED)
        which = f"the sheets {', '.join(names)} all hold points" if names[0].startswith("'") else ", ".join(names)
        raise ValueError(f"it holds several sections ({which}): choose one with index, from 0 to {count - 1}")
    if (index := choice.index or 0) >= count:
        raise ValueError(f"index is {index}, but it holds only {count} section{'s' * (count > 1)}, numbered from 0")
    profile = _in_metres(profiles[index], units)
    section = profile_section(profile, choice.is_half)
    vars(section).update(columns=described(profile.columns))
    return section


def _in_metres(profile: Profile, units: str | None) -> Profile:
    metres = _scale(_extent(profile.points), units, profile.unit)
    columns = {name: (label, metres * factor) for name, (label, factor) in profile.columns.items()}
    return replace(profile, points=metres * profile.points, unit=1.0, columns=columns)


def _scale(extent: float, asked: str | None, stated: float | None, from_template: bool = False) -> float:
    """Metres per unit of a section `extent` units across, if that gives it a believable size.

    A drawing's unit comes `from_template`, and often nobody has chosen it.
    """
    unit = chosen_unit(asked, stated)
    size = extent * unit
    reading = f"read in {unit_name(unit)}, the section is {size:{',.0f' if size > 10 else '.3g'}} m across"
    is_tunnel_in_metres = _TUNNELS[0] < extent < _TUNNELS[1]
    if size > _LARGEST:
        likely = "millimetres" if extent > 2000 else "millimetres, centimetres or inches"
        if not asked:
            raise ValueError(f"{reading}; it is probably in {likely}: give the units, such as 'mm'")
        warn(f"{reading}; it is probably in {likely}")
    elif size > _LARGE and not (asked or stated):
        warn(f"{reading}; give the units if they are millimetres, centimetres, inches or feet")
    elif not asked and ((size < _SMALL and unit < 1) or (from_template and unit < 0.1 and is_tunnel_in_metres)):
        warn(f"{reading}; give the units as 'm' if it is a tunnel in metres, or has lost its thousands")
    return unit


def _extent(z: np.ndarray) -> float:
    """The greater of the width and the height, without the few wildest points of a scan."""
    low, high = np.quantile(pairs(z), [0.01, 0.99] if len(z) > 500 else [0, 1], axis=0)
    return float((high - low).max())


def _read_drawing(document: Document, units: str | None, choice: Choice) -> Section:
    drawing, stated = document.drawing(choice.layers), document.unit(units)
    if choice.layers and not drawing.curves and not len(drawing.points):
        shown = ", ".join(sorted({repr(curve.layer) for curve in document.drawing().curves})[:20])
        raise ValueError(f"nothing is drawn on layer {', '.join(map(repr, sorted(choice.layers)))}; it has {shown}")
    if len(drawing.points) > max(MAX_VERTICES, len(drawing.curves)) and not choice.inside:
        return _one_section(_point_profiles(drawing, stated), units, choice)

    # A point that is in no loop when read in metres may have been read off the drawing, in its units.
    metres = METRES[units] if units else stated or 1.0
    choice = replace(choice, inside=tuple(z / unit for z in choice.inside for unit in (metres, 1)))
    try:
        pieces = choose_wall(drawing.curves, replace(choice, layers=None))
    except OpenWallError:
        if not choice.layers:
            raise
        pieces = choose_wall(document.drawing().curves + drawing.curves, choice)  # its floor may be on another layer
    z = np.concatenate([piece.at(np.linspace(0, 1, 9)) for piece in pieces])
    factor = _scale(max(np.ptp(z.real), np.ptp(z.imag)), units, stated, from_template=True)
    return drawn_section([placed(piece, 0, factor) for piece in pieces], choice.is_half)


def _point_profiles(drawing: Drawing, unit: float | None) -> list[Profile]:
    """The slices of a scan that was saved as a drawing."""
    if drawing.curves:
        warn(f"the drawing's {len(drawing.points):,} points were fitted, and its {len(drawing.curves)} curves ignored")
    slices = slices_in(drawing.points, ["x", "y", "z"])
    if not slices:
        raise ValueError("its points do not lie in slices: cut one from the cloud")
    return [Profile(z, unit, name=f"at {position:g}") for _, z, position in slices]

"""The curves and points that a DXF file shows in its model space, through ezdxf."""

import io
import itertools
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from .._util.checks import optional
from .._util.warnings import warn
from ..geometry.pieces import Arc, Line, Piece, Spline
from .network import Clip, Curve
from .rings import pairs

_MAX_BYTES = 50_000_000
_MAX_CURVES = 100_000  # with the blocks expanded
_DEEPEST_BLOCK = 20
_FURTHEST = 1e30  # a coordinate beyond this is damage, and its powers would overflow

_GUIDE_LINETYPE = re.compile(r"cent(er|re)|dashdot|phantom|iso0[48]", re.IGNORECASE)
_GUIDE_LAYER = re.compile(r"(?<![a-z])(cl|cent(er|re)\w*|axis|axes|achse|grid|dim\w*)(?![a-z])", re.IGNORECASE)
_PADDED = re.compile(rb"\n *0 *\r?\n[A-Z]+[ \t]+\r?\n")
_MAY_BE_CLIPPED = re.compile(rb"\nINSERT\s.{0,80}ACAD_XDICTIONARY", re.DOTALL)  # clips are kept in the last section

# Metres for each value of the header variable $INSUNITS. The table in ezdxf is rounded, and lacks six of them.
_IMPERIAL = {1: 0.0254, 2: 0.3048, 3: 1609.344, 8: 2.54e-8, 9: 2.54e-5, 10: 0.9144}
_METRIC = {4: 1e-3, 5: 0.01, 6: 1.0, 7: 1e3, 11: 1e-10, 12: 1e-9, 13: 1e-6, 14: 0.1, 15: 10.0, 16: 100.0, 17: 1e9}
_ASTRONOMICAL = {18: 1.495978707e11, 19: 9.4607304725808e15, 20: 3.085677581491367e16}
_US_SURVEY = {21: 1200 / 3937, 22: 100 / 3937, 23: 3600 / 3937, 24: 6336000 / 3937}
_UNITS = _IMPERIAL | _METRIC | _ASTRONOMICAL | _US_SURVEY


class _DrawingError(ValueError):
    """A drawing that is well formed, but of no use."""


class Drawing(NamedTuple):
    """The `curves`, and the `points` as rows (x, y, z)."""

    curves: list[Curve]
    points: np.ndarray


class _Shown(NamedTuple):
    """An `entity`, its `layer`, and the `contents` that it shows if it inserts a block."""

    entity: Any
    layer: str
    contents: list["_Shown"]


class Document:
    """An open DXF file."""

    def __init__(self, path: Path, data: bytes) -> None:
        if len(data) > _MAX_BYTES:
            raise ValueError(f"it is above the limit of {_MAX_BYTES // 10**6} MB for a drawing")
        ezdxf = optional("ezdxf", "dxf")
        try:
            if _PADDED.search(data):
                raise ValueError("its lines end in blanks")  # ezdxf would pass over such entities
            self._document = ezdxf.readfile(path)
        except Exception as error:  # ezdxf meets damage with errors of many kinds
            try:
                self._document = optional("ezdxf.recover", "dxf").read(io.BytesIO(_mended(data)))[0]
            except Exception:
                raise _unreadable(str(error).replace(str(path), path.name)) from error
        self._unit_code = self._document.units if b"$INSUNITS" in data else 0  # or ezdxf would supply one

    def unit(self, asked: str | None) -> float | None:
        """The drawing's unit in metres, if it states one. An unknown one is refused, unless another is `asked` for."""
        if self._unit_code and self._unit_code not in _UNITS and not asked:
            raise ValueError(f"its $INSUNITS is {self._unit_code}, which is no unit: give the units, such as 'm'")
        return _UNITS.get(self._unit_code)

    def drawing(self, layers: set[str] | None = None) -> Drawing:
        """What shows; or what is on the `layers`, named in lower case, whether they show or not."""
        try:
            with np.errstate(divide="raise", over="raise", invalid="raise"):
                return self._drawn(self._shown(layers), optional("ezdxf.math", "dxf").Matrix44(), itertools.count())
        except _DrawingError:
            raise
        except Exception as error:
            raise _unreadable(str(error)) from error

    def _shown(self, wanted: set[str] | None) -> list[_Shown]:
        """The tree of the visible entities. Its branches are shared, so it is small even if its blocks multiply."""

        @cache
        def contents(block: str, block_layer: str, is_block_wanted: bool, depth: int) -> tuple[list[_Shown], int]:
            """What a block shows, and the number of curves that this makes."""
            if depth > _DEEPEST_BLOCK:
                raise _DrawingError(f"its blocks contain themselves, or lie more than {_DEEPEST_BLOCK} deep")
            shown, count = [], 0
            for entity in self._document.blocks[block]:
                if not entity.dxf.is_supported("invisible") or entity.dxf.invisible:
                    continue
                name = block_layer if entity.dxf.layer == "0" else entity.dxf.layer
                layer = self._layer(name)
                if wanted is None and (name.lower() == "defpoints" or (layer and layer.is_frozen())):
                    continue
                is_wanted = is_block_wanted or name.lower() in (wanted or ())
                if entity.dxftype() == "INSERT":  # a layer that is off hides only what is on it, not a whole block
                    inner, each = contents(entity.dxf.name, name, is_wanted, depth + 1)
                    copies = entity.dxf.row_count * entity.dxf.column_count if entity.mcount > 1 else 1
                    shown.append(_Shown(entity, name, inner))
                    count += abs(copies) * (1 + each)
                elif is_wanted if wanted else not (layer and layer.is_off()):
                    shown.append(_Shown(entity, name, []))
                    count += _curve_count(entity)
                if count > _MAX_CURVES:
                    raise _DrawingError(f"it holds more than the limit of {_MAX_CURVES:,} lines and curves")
            return shown, count

        return contents("*Model_Space", "0", False, 0)[0]

    def _drawn(self, shown: list[_Shown], matrix: Any, numbers: Iterator[int]) -> Drawing:
        """The entities of a block, which the `matrix` places in the world. Each takes one of the `numbers`."""
        curves, points = list[Curve](), [np.empty((0, 3))]
        for entity, layer, contents in shown:
            if entity.dxftype() == "INSERT":
                for insert in entity.multi_insert() if entity.mcount > 1 else [entity]:
                    placing = insert.matrix44() @ matrix
                    block = _clipped(self._drawn(contents, placing, numbers), entity, placing)
                    curves += block.curves
                    points.append(block.points)
            elif entity.dxftype() == "POINT":
                points.append(_in_world(entity, matrix, [entity.dxf.location]))
            else:
                number, is_guide = next(numbers), self._is_guide(entity, layer)
                pieces = (piece for piece in _pieces(entity, matrix) if piece.at(0.5) != piece.at(0.0))
                curves += [Curve(piece, layer, number, is_guide) for piece in pieces]
        return Drawing(curves, np.concatenate(points))

    def _layer(self, name: str) -> Any:
        return self._document.layers.get(name) if name in self._document.layers else None

    def _is_guide(self, entity: Any, layer: str) -> bool:
        """Whether its line type or its layer marks an entity as a centre line, a grid or a dimension."""
        linetype = entity.dxf.linetype
        if linetype.upper() == "BYLAYER" and (record := self._layer(layer)):
            linetype = record.dxf.linetype
        return bool(_GUIDE_LINETYPE.search(linetype) or _GUIDE_LAYER.search(layer))


def _unreadable(cause: str) -> ValueError:
    printable = " ".join(cause.encode(errors="replace").decode().split())[:120]
    return ValueError(f"it is not a readable DXF drawing: {printable or 'it ends early'}")


def _mended(data: bytes) -> bytes:
    """A text drawing with no byte-order mark or padding, and a proper end, if its entities and clips are there."""
    data = b"\n".join(line.rstrip() for line in data.removeprefix(b"\xef\xbb\xbf").lstrip(b"\r\n").splitlines())
    end = data.rfind(b"ENDSEC")
    if not 0 <= data.find(b"\nOBJECTS" if _MAY_BE_CLIPPED.search(data) else b"\nENTITIES") < end:
        raise ValueError("it ends early")
    return data[:end] + b"ENDSEC\n  0\nEOF\n"


def _curve_count(entity: Any) -> int:
    """What an entity counts for against the limit. A cubic curve has four control points."""
    if entity.dxftype() == "SPLINE":
        return 1 + (len(entity.control_points) or len(entity.fit_points)) // 4
    return max(1, len(entity)) if entity.dxftype() in ("LWPOLYLINE", "POLYLINE") else 1


def _clipped(block: Drawing, insert: Any, matrix: Any) -> Drawing:
    """What shows of a block, if its `insert` has a clip (the command XCLIP) that is turned on."""
    xclip = optional("ezdxf.xclip", "dxf").XClip(insert)
    if not xclip.is_clipping_enabled:
        return block
    boundary = xclip.get_spatial_filter()
    boundary.set_boundary_vertices(_polygon(boundary.boundary_vertices))  # before ezdxf turns it with the block
    corners = _in_world(insert, matrix, _polygon(xclip.get_block_clipping_path().inner_polygon()))
    clip = Clip(corners @ [1, 1j, 0], xclip.is_inverted_clip)
    return Drawing(clip.parts_shown(block.curves), block.points[clip.shows(block.points @ [1, 1j, 0])])


def _polygon(vertices: Any) -> Any:
    """The corners of a clip. Two vertices stand for an upright rectangle."""
    return optional("ezdxf.math", "dxf").BoundingBox2d(vertices).rect_vertices() if len(vertices) == 2 else vertices


def _in_world(entity: Any, matrix: Any, vertices: Iterable[Any]) -> np.ndarray:
    """Rows (x, y, z) for vertices in the coordinates of the entity's block."""
    xyz = np.array([vertex.xyz for vertex in matrix.transform_vertices(vertices)])
    if not (abs(xyz) < _FURTHEST).all():
        raise _DrawingError(f"one {entity.dxftype()} on layer '{entity.dxf.layer}' has a coordinate that is not finite")
    return xyz


def _in_plane(entity: Any, matrix: Any, vertices: Iterable[Any]) -> list[complex]:
    """The same as x + jy, if the vertices lie level."""
    xyz = _in_world(entity, matrix, vertices)
    width, height, depth = np.ptp(xyz, axis=0)
    if depth > 0.01 * math.hypot(width, height):
        raise _DrawingError(
            f"one {entity.dxftype()} on layer '{entity.dxf.layer}' leaves the x-y plane: "
            "draw the section flat, or switch that layer off"
        )
    return [complex(x, y) for x, y, _ in xyz]


def _pieces(entity: Any, matrix: Any) -> Iterator[Piece]:
    """The curves of one entity, in world coordinates."""
    kind, dxf = entity.dxftype(), entity.dxf
    if kind == "LINE":
        yield Line(*_in_plane(entity, matrix, [dxf.start, dxf.end]))
    elif kind in ("ARC", "CIRCLE", "ELLIPSE"):
        if kind == "ELLIPSE":
            ellipse = entity.construction_tool()
        else:
            angles = (dxf.start_angle, dxf.end_angle) if kind == "ARC" else (0, 360)
            from_arc = optional("ezdxf.math", "dxf").ConstructionEllipse.from_arc
            ellipse = from_arc(dxf.center, dxf.radius, dxf.extrusion, *angles)
        axes = ellipse.major_axis, ellipse.minor_axis
        centre = _in_plane(entity, matrix, [ellipse.center, *(ellipse.center + axis for axis in axes)])[0]
        u, v = (complex(axis.x, axis.y) for axis in matrix.transform_directions(axes))
        yield Arc(centre, u, v, ellipse.start_param, ellipse.start_param + ellipse.param_span)
    elif kind == "SPLINE":
        spline = _by_control_points(entity) if len(entity.control_points) else _by_fit_points(entity)
        control = np.array(_in_plane(entity, matrix, spline.control_points))
        weight = np.array(spline.weights() or np.ones(len(control)))
        yield from _spline_pieces(np.array(spline.knots()), control, weight, spline.degree)
    elif kind == "LWPOLYLINE" or (kind == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline)):
        if kind == "POLYLINE":  # a smoothed polyline also lists the frame that it was smoothed from
            entity.vertices[:] = [vertex for vertex in entity.vertices if not vertex.dxf.flags & 16]
        for part in entity.virtual_entities():
            yield from _pieces(part, matrix)


def _is_closed(spline: Any) -> bool:
    return bool(spline.dxf.flags & (spline.CLOSED | spline.PERIODIC))


def _by_fit_points(entity: Any) -> Any:
    """The cubic spline through the fit points, by length of chord. That of ezdxf is the same, but never closes."""
    points = np.array(list(entity.fit_points))
    if _is_closed(entity):
        is_repeated = math.dist(points[0], points[-1]) < 1e-9 * np.ptp(points, axis=0).max()
        points = np.vstack([points[: len(points) - is_repeated], points[0]])
    t, first = np.unique(np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()), return_index=True)
    tangents = [entity.dxf.get(name) for name in ("start_tangent", "end_tangent")]
    ends: Any = "periodic" if _is_closed(entity) else "natural"
    if all(tangents):
        ends = [[(1, tangent.normalize().xyz)] for tangent in tangents]
    spline = make_interp_spline(t, points[first], 3, bc_type=ends)
    return optional("ezdxf.math", "dxf").BSpline(spline.c, 4, spline.t)


def _by_control_points(entity: Any) -> Any:
    """The spline that the knots define; or the uniform periodic one, if it is marked as closed and they leave a gap."""
    if not _is_closed(entity):
        return entity.construction_tool()
    control, degree = np.array(list(entity.control_points)), entity.dxf.degree
    is_uniform = np.allclose(np.diff(entity.knots, 2), 0, atol=1e-5)
    if len(entity.knots) == len(control) + degree + 1 or not is_uniform:
        spline = entity.construction_tool()
        start, end = spline.points([spline.knots()[degree], spline.knots()[-degree - 1]])
        if start.distance(end) < 1e-3 * np.ptp(control, axis=0).max():
            return spline
    if not is_uniform:
        warn(f"a spline on layer '{entity.dxf.layer}' is marked as closed, but has open knots; it was closed smoothly")
    count = len(control) - next((n for n in (degree, 1) if np.array_equal(control[:n], control[-n:])), 0)
    weights = list(entity.weights)[:count] or None
    return optional("ezdxf.math", "dxf").closed_uniform_bspline(control[:count], degree + 1, weights)


def _spline_pieces(knots: np.ndarray, control: np.ndarray, weight: np.ndarray, degree: int) -> Iterator[Piece]:
    """A NURBS curve cut at its kinks: lines, arcs, itself, or splines of degree 5 that follow it closely."""
    top, bottom = BSpline(knots, (control - control[0]) * weight, degree), BSpline(knots, weight, degree)
    breaks, repeats = np.unique(knots[degree : len(knots) - degree], return_counts=True)
    cuts = [0, *(1 + np.flatnonzero(repeats[1:-1] >= degree)), len(breaks) - 1]
    for first, last in itertools.pairwise(cuts):
        t = np.interp(np.linspace(first, last, max(8 * (last - first), 32) + 1), np.arange(len(breaks)), breaks)
        z = top(t) / bottom(t)
        chord = z[-1] - z[0]
        if abs(((z - z[0]) * chord.conjugate()).imag).max() < 1e-9 * abs(chord) ** 2 or not np.ptp(z):
            yield Line(complex(z[0] + control[0]), complex(z[-1] + control[0]))
        elif (arc := _circular(z)) is not None:
            yield replace(arc, centre=complex(arc.centre + control[0]))
        elif degree >= 3 and np.ptp(weight) == 0 and len(cuts) == 2:
            yield Spline(BSpline(knots, control, degree))
        else:
            yield Spline(make_interp_spline(t, z + control[0], 5))


def _circular(z: np.ndarray) -> Arc | None:
    """The circular arc through points in order, if they lie on one."""
    x, y, _ = np.linalg.lstsq(np.column_stack([2 * pairs(z), np.ones(len(z))]), abs(z) ** 2)[0]
    spoke = z - complex(x, y)
    if np.ptp(abs(spoke)) >= 1e-9 * abs(z - z[0]).max():
        return None
    sweep = float(np.angle(spoke[1:] / spoke[:-1]).sum())
    return Arc(complex(x, y), complex(spoke[0]), complex(1j * spoke[0]), 0.0, sweep)

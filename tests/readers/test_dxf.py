"""Walls in DXF drawings."""

import itertools
import math
import pickle

import numpy as np
import pytest
from ezdxf.math import rational_bspline_from_arc

import pmmlib as pmm
from pmmlib.geometry import Arc, Line, Outline

ARCH = [(-2, 0, 0), (2, 0, 0), (2, 3, 1), (-2, 3, 0)]  # x, y, bulge
ARCH_AREA = 12 + 2 * math.pi


def add_arch(space, scale=1, **attributes):
    points = [(x * scale, y * scale, bulge) for x, y, bulge in ARCH]
    return space.add_lwpolyline(points, "xyb", close=True, dxfattribs=attributes)


def assert_arch(section, left=-2):
    assert sorted(type(piece).__name__ for piece in section.pieces) == ["Arc", "Line", "Line", "Line"]
    assert section.area == pytest.approx(ARCH_AREA, rel=1e-4)
    assert section.bounds == pytest.approx((left, 0, left + 4, 5), abs=1e-3)


@pytest.mark.parametrize(("code", "metres"), [(0, 1), (6, 1), (4, 1e-3), (5, 0.01), (2, 0.3048), (1, 0.0254)])
def test_polyline_with_a_bulge_in_the_units_of_the_drawing(drawing, space, read, code, metres):
    drawing.units = code
    add_arch(space, 1 / metres)
    assert_arch(pickle.loads(pickle.dumps(read())))


def test_binary_file_and_old_polyline(space, read):
    space.add_polyline2d(ARCH, "xyb", close=True)
    assert_arch(read(fmt="bin"))


def test_unitless_millimetres_are_not_guessed(drawing, space, read):
    drawing.units = 0
    add_arch(space, 1000)
    with pytest.raises(ValueError, match=r"5,000 m across.*millimetres"):
        read()
    assert_arch(read("mm"))


def test_metres_on_a_template_in_millimetres(drawing, space, read):
    drawing.units = 4
    add_arch(space)
    with pytest.warns(pmm.AccuracyWarning, match="tunnel in metres"):
        read()
    with pytest.warns(pmm.AccuracyWarning, match="marked as in millimetres"):
        assert_arch(read("m"))


def test_loose_segments_with_annotation(drawing, space, read):
    space.add_arc((0, 3), 2, 90, 180)
    space.add_line((2, 0), (0, 0))
    space.add_line((-2, 0), (-2, 3.0002))
    space.add_arc((0, 3), 2, 0, 90)
    space.add_line((-2, 0), (0, 0))
    space.add_line((2, 3), (2, 0))
    space.add_line((2, 0), (2, 3))  # drawn twice
    space.add_line((0, -1), (0, 6))  # the centre line
    space.add_line((2, 0), (3, 0))
    space.add_text("Section A")
    space.add_linear_dim((0, -1), (-2, 0), (2, 0)).render()
    drawing.layers.add("old").off()
    add_arch(space, 1.1, layer="old")
    assert_arch(read())


def test_mirrored_extrusion(space, read):
    add_arch(space, extrusion=(0, 0, -1)).translate(10, 0, 0)
    assert_arch(read(), left=8)


def test_mirrored_arc(space, read):
    space.add_arc((-5, 0), 2, 0, 90, dxfattribs={"extrusion": (0, 0, -1)})
    space.add_lwpolyline([(3, 0), (5, 0), (5, 2)])
    section = read()
    assert section.area == pytest.approx(math.pi)
    assert section.bounds == pytest.approx((3, 0, 5, 2))


def test_scaled_and_mirrored_block(drawing, space, read):
    add_arch(drawing.blocks.new("lining"))
    space.add_blockref("lining", (500_000, 100), {"xscale": -2})
    section = read()
    assert section.area == pytest.approx(2 * ARCH_AREA)
    assert section.bounds == pytest.approx((499_996, 100, 500_004, 105), abs=1e-4)


def test_circle(space, read):
    space.add_circle((1, 2), 3)
    section = read()
    assert (section.area, *section.centroid) == pytest.approx((9 * math.pi, 1, 2))
    assert not section.corners


@pytest.mark.parametrize("turns", [1, 0.5])
def test_ellipse(space, read, turns):
    space.add_ellipse((0, 0), (4, 0), 0.5, 0, 2 * math.pi * turns)
    space.add_line((-4, 0), (4 * (turns < 1), 0))
    assert read().area == pytest.approx(8 * math.pi * turns)


def test_spline(space, read):
    space.add_open_spline([(-3, 0), (-1, 4), (1, 4), (3, 0)])  # a parabola 3 high
    space.add_line((-3, 0), (3, 0))
    assert read().area == pytest.approx(2 / 3 * 6 * 3)


def test_rational_spline(space, read):
    space.add_spline().apply_construction_tool(rational_bspline_from_arc((0, 0), 3, 0, 360))
    section = read()
    assert section.area == pytest.approx(9 * math.pi, rel=1e-7)
    assert not section.corners


def test_spline_through_fit_points(space, read):
    angle = np.linspace(0, math.pi, 15)
    space.add_spline(np.column_stack([3 * np.cos(angle), 3 * np.sin(angle)]))
    space.add_line((-3, 0), (3, 0))
    assert read().area == pytest.approx(4.5 * math.pi, rel=2e-3)


def test_straight_polyline_is_a_polygon(space, read):
    space.add_lwpolyline([(0, 0), (4, 0), (4, 3), (0, 3), (0, 0)])
    assert isinstance(section := read(), pmm.Polygon)
    assert section.area == pytest.approx(12)


def test_many_chords_are_fitted(space, read):
    roof = 3j + 2 * np.exp(1j * np.linspace(0, math.pi, 300))
    space.add_lwpolyline([(-2, 0), (2, 0), *zip(roof.real, roof.imag, strict=True)], close=True)
    assert_arch(read())


def test_points_are_fitted(space, read):
    for z in Outline([Line(-2, 2), Arc(0, 2, 2j, 0, math.pi)]).wall_points(200).point:
        space.add_point((z.real, z.imag))
    assert read().area == pytest.approx(2 * math.pi, rel=1e-4)


def test_small_loops_are_ignored_with_a_warning(space, read):
    add_arch(space)
    space.add_circle((1, 4), 0.1)
    with pytest.warns(pmm.AccuracyWarning, match="largest of the drawing's 2 closed loops"):
        assert_arch(read())


def test_a_line_across_the_wall(space, read):
    add_arch(space)
    space.add_line((-2, 3), (2, 3))
    with pytest.warns(pmm.AccuracyWarning, match="branch"):
        assert_arch(read())


def test_two_linings_are_ambiguous(space, read):
    space.add_circle((0, 0), 3, dxfattribs={"layer": "inner"})
    space.add_circle((0, 0), 3.3, dxfattribs={"layer": "outer"})
    with pytest.raises(ValueError, match=r"2 closed loops.*'inner'.*'outer'"):
        read()


@pytest.mark.parametrize("duct", [False, True])
def test_open_wall(space, read, duct):
    space.add_arc((0, 0), 2, 0, 180)
    if duct:
        space.add_circle((0, 1), 0.2)
    with pytest.raises(ValueError, match="gap of 4 from"):
        read()


def test_empty_upright_and_damaged_drawings(space, read, tmp_path):
    with pytest.raises(ValueError, match="shows no lines"):
        read()
    add_arch(space, extrusion=(0, 1, 0))
    with pytest.raises(ValueError, match="x-y plane"):
        read()
    path = tmp_path / "wall.dxf"
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(ValueError, match="not a readable DXF"):
        pmm.read_section(path)


def add_sheet(space, scale=1):
    """Two linings in a frame, with a title block, a ground line from side to side and a centre line."""
    add_arch(space, scale, layer="Inner")
    outer = [(-2.3, -0.3, 0), (2.3, -0.3, 0), (2.3, 3, 1), (-2.3, 3, 0)]
    space.add_lwpolyline(
        [(x * scale, y * scale, b) for x, y, b in outer], "xyb", close=True, dxfattribs={"layer": "Outer"}
    )
    for path in [(-9, -4), (9, -4), (9, 9), (-9, 9), (-9, -4)], [(3, -4), (3, -2), (9, -2)], [(-9, 7), (9, 7)]:
        for start, end in itertools.pairwise(np.array(path) * scale):
            space.add_line(start, end)
    space.add_line((0, -scale), (0, 6 * scale))


@pytest.mark.parametrize("choice", [{"layer": "inner"}, {"inside": (0, 2)}, {"inside": (1000, 2000)}, {"index": 0}])
def test_a_sheet(drawing, space, read, choice):
    drawing.units = 4
    add_sheet(space, 1000)
    with pytest.raises(ValueError, match=r"closed loops.*layer=.*inside="):
        read()
    assert_arch(read(**choice))


@pytest.mark.parametrize(
    ("layer", "gauge"),
    [
        ("0", [(-1.5, 0.2, 0), (1.5, 0.2, 0), (1.5, 3.5, 0), (0.8, 4.2, 0), (-0.8, 4.2, 0), (-1.5, 3.5, 0)]),
        ("0", [(-1.7, 0, 0), (1.7, 0, 0), (1.7, 3.7, 0), (-1.7, 3.7, 0)]),
        ("Structure gauge", [(-1.7, 0.3, 0), (1.7, 0.3, 0), (1.7, 3, 1), (-1.7, 3, 0)]),
    ],
)
def test_a_clearance_gauge_round_the_point(space, read, layer, gauge):
    add_arch(space, layer="Wall")
    space.add_lwpolyline(gauge, "xyb", close=True, dxfattribs={"layer": layer})
    with pytest.warns(pmm.AccuracyWarning, match=rf"smallest of 2 .* layer '{layer}', 18.2. on layer 'Wall'.*index=1"):
        taken = read(inside=(0, 2))
    assert read(inside=(0, 2), index=0).area == taken.area < 15
    assert_arch(read(inside=(0, 2), index=1))
    with pytest.raises(ValueError, match="only 2 closed loops round the point"):
        read(inside=(0, 2), index=2)


def test_a_frame_does_not_make_the_wall_a_gauge(space, read):
    add_arch(space)
    space.add_lwpolyline([(-9, -4), (9, -4), (9, 9), (-9, 9)], close=True)
    assert_arch(read(inside=(0, 2)))


def test_choices_that_find_nothing(space, read):
    add_sheet(space)
    with pytest.raises(ValueError, match=r"nothing is drawn on layer 'wall'; it has '0', 'Inner', 'Outer'"):
        read(layer="wall")
    with pytest.raises(ValueError, match="lies round the point"):
        read(inside=(50, 0))


def add_open_arch(space, half=2, **attributes):
    space.add_lwpolyline([(half, 0, 0), (half, 3, 1), (-half, 3, 0), (-half, 0, 0)], "xyb", dxfattribs=attributes)


def test_linings_that_stand_on_one_long_floor(space, read):
    add_open_arch(space)
    space.add_line((-4, 0), (4, 0))
    space.add_line((0, -1), (0, 6))
    assert_arch(read())
    add_open_arch(space, 2.4)
    assert_arch(read(inside=(0.5, 1)))


def test_lines_that_overshoot_their_corners(space, read):
    for start, end in [((-2.1, 0), (2.1, 0)), ((2, -0.1), (2, 3)), ((-2, -0.1), (-2, 3))]:
        space.add_line(start, end)
    space.add_arc((0, 3), 2, 0, 180)
    assert_arch(read())


def test_a_spring_line_between_loose_segments(space, read):
    add_arch(space).explode()
    space.add_line((-2, 3), (2, 3))
    with pytest.warns(pmm.AccuracyWarning, match="branches"):
        assert_arch(read(inside=(0, 1)))


@pytest.mark.parametrize("choice", [{}, {"inside": (0, 2)}])
def test_a_walkway_drawn_against_a_closed_wall(space, read, choice):
    add_arch(space)
    space.add_lwpolyline([(1, 0), (1, 0.5), (2, 0.5)])
    with pytest.warns(pmm.AccuracyWarning, match="branch.*the whole was taken"):
        assert_arch(read(**choice))


def test_a_vault_on_a_closed_box(space, read):
    space.add_lwpolyline([(-2, 0), (2, 0), (2, 3), (-2, 3)], close=True)
    space.add_lwpolyline([(2, 3, 0.5), (-2, 3, 0)], "xyb")
    with pytest.raises(ValueError, match="closed loops that could be the wall"):
        read()


def test_a_road_deck_in_a_bore(space, read):
    space.add_circle((0, 0), 2)
    space.add_line((-math.sqrt(3), -1), (math.sqrt(3), -1))
    assert read(inside=(0, 0)).area == pytest.approx(8 * math.pi / 3 + math.sqrt(3))
    with pytest.warns(pmm.AccuracyWarning, match="crosses the section"):
        assert read().area == pytest.approx(4 * math.pi)


@pytest.mark.parametrize("radius", [0.3, 1.2])
def test_a_wall_left_open_round_a_duct(space, read, radius):
    add_open_arch(space)
    space.add_circle((0, 3), radius)
    with pytest.raises(ValueError, match="gap of 4 from"):
        read()


def test_a_frame_does_not_stand_in_for_an_open_wall(space, read):
    add_open_arch(space)
    space.add_lwpolyline([(-9, -4), (9, -4), (9, 9), (-9, 9)], close=True)
    with pytest.raises(ValueError, match="not closed: there is a gap of 4"):
        read(inside=(0, 2))
    with pytest.warns(pmm.AccuracyWarning, match="open curves were ignored: there is a gap of 4"):
        read()


@pytest.mark.parametrize("close", [False, True])
def test_half_a_section(space, read, close):
    space.add_lwpolyline([(0, 0, 0), (2, 0, 0), (2, 3, math.tan(math.pi / 8)), (0, 5, 0)], "xyb", close=close)
    assert_arch(read(mirror=True))
    with pytest.warns(pmm.AccuracyWarning, match="mirror") if close else pytest.raises(ValueError, match="mirror"):
        read()


def test_metres_on_a_template_in_inches(drawing, space, read):
    drawing.units = 1
    add_arch(space)
    with pytest.warns(pmm.AccuracyWarning, match="inches.*tunnel in metres"):
        read()


@pytest.mark.parametrize("damage", ["mark", "padding", "no last line", "no end"])
def test_slight_damage(space, read, tmp_path, damage):
    add_arch(space)
    read()
    path = tmp_path / "wall.dxf"
    data = path.read_bytes()
    lines = data.splitlines(keepends=True)
    cut = {"no last line": b"".join(lines[:-1]), "no end": b"".join(lines[:-2])}
    path.write_bytes({"mark": b"\xef\xbb\xbf" + data, "padding": b"  \n".join(data.splitlines()), **cut}[damage])
    assert_arch(pmm.read_section(path))


def test_a_block_on_a_layer_that_is_off(drawing, space, read):
    block = drawing.blocks.new("lining")
    add_arch(block, layer="wall")
    add_arch(block, 1.2)  # on layer 0, so it goes with the block's layer
    layer = drawing.layers.add("blocks")
    layer.off()
    space.add_blockref("lining", (0, 0), {"layer": "blocks"})
    assert_arch(read())
    layer.freeze()
    with pytest.raises(ValueError, match="shows no lines"):
        read()
    assert_arch(read(layer="wall"))


def test_an_l_shaped_wall_has_no_crown_to_make_it_a_half(space, read, tmp_path):
    corners = [(0, 0), (6, 0), (6, 2), (3, 2), (3, 4), (0, 4)]
    space.add_lwpolyline(corners, close=True)
    assert read().area == pytest.approx(18)
    np.savetxt(path := tmp_path / "wall.txt", corners)
    with pytest.warns(pmm.AccuracyWarning, match="half a section.*repeat the first point"):
        pmm.read_section(path)
    np.savetxt(path, [*corners, corners[0]])
    assert pmm.read_section(path).area == pytest.approx(18)

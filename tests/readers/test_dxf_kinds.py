"""Units, closed splines and clipped blocks in DXF drawings; and drawings that are damaged or too large."""

import contextlib
import math
import subprocess
import sys
import warnings

import ezdxf
import numpy as np
import pytest
from ezdxf import path as ezdxf_path
from ezdxf.math import Matrix44, area
from ezdxf.xclip import XClip
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants

import pmmlib as pmm

BOX = np.array([(-2, 0), (2, 0), (2, 4), (-2, 4)])
OCTAGON = 2 * np.array([(math.cos(angle), math.sin(angle), 0) for angle in np.arange(8) * math.pi / 4])


def flattened_area(entity):
    """The area inside a spline, as ezdxf draws it."""
    return area(list(ezdxf_path.make_path(entity, segments=8).flattening(1e-6)))


C = constants
METRES = [C.inch, C.foot, C.mile, C.milli, C.centi, 1, C.kilo, C.micro * C.inch, C.mil, C.yard, C.angstrom, C.nano]
METRES += [C.micron, C.deci, C.deka, C.hecto, C.giga, C.au, C.light_year, C.parsec]
METRES += [C.survey_foot, C.survey_foot / 12, 3 * C.survey_foot, C.survey_mile]


@pytest.mark.parametrize(("code", "metres"), list(enumerate(METRES, 1)))
def test_every_unit(drawing, space, read, code, metres):
    drawing.units = code
    space.add_lwpolyline(BOX / metres, close=True)
    assert read().area == pytest.approx(16, rel=1e-9)


def test_a_code_that_is_no_unit(drawing, space, read):
    drawing.header["$INSUNITS"] = 77
    space.add_lwpolyline(BOX, close=True)
    with pytest.raises(ValueError, match=r"\$INSUNITS is 77.*give the units"):
        read()
    assert read(units="ft").area == pytest.approx(16 * 0.3048**2)


@pytest.mark.parametrize(("header", "radius"), [("", 10), ("9\n$INSUNITS\n70\n2\n", 3.048)])
def test_the_unit_of_an_old_drawing(tmp_path, header, radius):
    (tmp_path / "wall.dxf").write_text(
        f"0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n{header}0\nENDSEC\n"
        "0\nSECTION\n2\nENTITIES\n0\nCIRCLE\n8\n0\n10\n0\n20\n0\n40\n10\n0\nENDSEC\n0\nEOF\n"
    )
    assert pmm.read_section(tmp_path / "wall.dxf").area == pytest.approx(math.pi * radius**2)


def uniform_cubic_area(radius, count):
    """The area of the periodic cubic B-spline on a regular polygon, from the harmonics of the basis function."""
    order = 1 + count * np.arange(-200, 201)
    return math.pi * radius**2 * np.sum(order * np.sinc(order / count) ** 8)


@pytest.mark.parametrize("flags", [1, 2, 11])
@pytest.mark.parametrize("points", [OCTAGON, OCTAGON[[*range(8), 0]], OCTAGON[[0, 7, 6, 6, 5, 4, 3, 2, 1]]])
def test_a_closed_spline_through_fit_points(space, read, flags, points):
    space.add_spline(points, dxfattribs={"flags": flags})
    section = read()
    control_radius = 2 * 3 / (2 + math.cos(math.pi / 4))
    assert section.area == pytest.approx(uniform_cubic_area(control_radius, 8))
    assert not section.corners


@pytest.mark.parametrize("tangents", [{}, {"start_tangent": (0, 3), "end_tangent": (-1, -2)}])
def test_an_open_spline_through_fit_points(space, read, tangents):
    spline = space.add_spline([(3, 0), (2.5, 2), (0.5, 4), (-2, 3), (-3, 0)], dxfattribs=tangents)
    space.add_line((-3, 0), (3, 0))
    assert read().area == pytest.approx(flattened_area(spline), rel=1e-5)


@pytest.mark.parametrize(("repeated", "knots"), [(3, 15), (3, 0), (1, 0), (1, 9), (0, 0), (0, 9), (0, 12)])
@pytest.mark.parametrize("weight", [[], [2]])
def test_a_periodic_spline_by_control_points(space, read, repeated, knots, weight):
    spline = space.add_spline(dxfattribs={"flags": 3})
    spline.control_points = [*OCTAGON, *OCTAGON[:repeated]]
    spline.knots, spline.weights = range(knots), weight * (8 + repeated)
    section = read()
    assert section.area == pytest.approx(uniform_cubic_area(2, 8))
    assert not section.corners


def test_a_closed_spline_with_open_knots(space, read):
    spline = space.add_open_spline(OCTAGON)
    spline.closed = True
    with pytest.warns(pmm.AccuracyWarning, match="marked as closed, but has open knots"):
        assert read().area == pytest.approx(uniform_cubic_area(2, 8))
    spline.set_open_uniform([*OCTAGON, OCTAGON[0]])  # now its ends meet, in a corner
    spline.closed = True
    assert read().area == pytest.approx(flattened_area(spline), rel=1e-5)


def insert(layout, name, clip=None, at=(0, 0), **attributes):
    reference = layout.add_blockref(name, at, attributes)
    if clip is not None:
        XClip(reference).set_block_clipping_path(clip)
    return reference


@pytest.fixture
def sheet(drawing):
    """A block with the box, and a circle beside it."""
    block = drawing.blocks.new("sheet", base_point=(1, 1))
    block.add_lwpolyline(BOX, close=True)
    block.add_circle((10, 0), 3)
    return block


@pytest.mark.parametrize("clip", [[(-3, -1), (3, 5)], BOX, [(-9, -1), (5, -1), (0, 20), (-9, -1)], [(-3, -1), (7, 5)]])
@pytest.mark.parametrize("placing", [{}, {"at": (5e5, 100), "rotation": 30, "xscale": -1}])
def test_a_clip_hides_the_rest_of_a_block(drawing, space, sheet, read, clip, placing):
    insert(space, "sheet", clip, **placing)
    assert read().area == pytest.approx(16)


def test_a_clip_that_is_turned_off_or_inverted(drawing, space, sheet, read):
    clip = XClip(insert(space, "sheet", [(-3, -1), (3, 5)]))
    clip.disable_clipping()
    with pytest.raises(ValueError, match="2 closed loops"):
        read()
    clip.enable_clipping()
    clip.invert_clipping_path(ignore_acad_compatibility=True)
    assert read().area == pytest.approx(9 * math.pi)


def test_a_rectangle_that_was_drawn_on_a_turned_block(drawing, space, sheet, read):
    reference = insert(space, "sheet", [(-6, -4), (2, 4)], rotation=45)
    placing = Matrix44(reference.matrix44())
    placing.inverse()
    XClip(reference).get_spatial_filter().set_inverse_insert_matrix(placing)
    assert read().area == pytest.approx(16)


def test_clips_of_nested_blocks_that_are_sheared(drawing, space, sheet, read):
    outer = drawing.blocks.new("outer")
    insert(outer, "sheet", [(-3, -1), (3, 5)], rotation=30)
    outer.add_circle((-20, 0), 3)
    insert(space, "outer", [(-10, -10), (30, 30)], xscale=2)
    assert read().area == pytest.approx(32)


@pytest.mark.parametrize("kind", ["circle", "spline"])
def test_a_clip_cuts_curves(drawing, space, read, kind):
    block = drawing.blocks.new("bore")
    circle = block.add_circle((0, 0), 2)
    if kind == "spline":
        block.add_spline(list(circle.vertices(range(0, 360, 5))), dxfattribs={"flags": 1})
        block.delete_entity(circle)
    insert(space, "bore", [(-3, -1), (3, 3)])
    with pytest.raises(ValueError, match=r"gap of 3\.464"):
        read()
    space.add_line((-3, -1), (3, -1))
    assert read().area == pytest.approx(8 * math.pi / 3 + math.sqrt(3), rel=1e-6)


def test_a_clip_hides_points(drawing, space, read):
    block = drawing.blocks.new("scans")
    for z in np.exp(2j * math.pi * np.arange(100) / 100):
        block.add_point((2 * z.real, 2 * z.imag))
        block.add_point((3 * z.real + 10, 3 * z.imag))
    insert(space, "scans", [(-3, -3), (3, 3)])
    assert read().area == pytest.approx(4 * math.pi)


def test_a_drawing_that_has_lost_its_clips(drawing, space, sheet, read, tmp_path):
    insert(space, "sheet", [(-3, -1), (3, 5)])
    read()
    path = tmp_path / "wall.dxf"
    path.write_bytes(path.read_bytes().partition(b"\nOBJECTS")[0])
    with pytest.raises(ValueError, match="not a readable"):
        pmm.read_section(path, index=1)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """A drawing with every kind of curve in a clipped block, as text and in binary; and a path to write to."""
    drawing, path = ezdxf.new(units=6), tmp_path_factory.mktemp("damage") / "wall.dxf"
    block = drawing.blocks.new("wall")
    block.add_lwpolyline([(-2, 2, 0), (-2, 0, 0.1), (2, 0, 0)], "xyb")
    block.add_line((2, -0.5), (2, 2))
    block.add_arc((0, 2), 2, 0, 90)
    block.add_spline([(0, 4), (-1.4, 3.4), (-2, 2)])
    block.add_ellipse((20, 0), (3, 0), 0.5)
    block.add_spline().set_closed_rational(OCTAGON + 30, [1, 2] * 4)
    block.add_polyline2d(BOX + 40, close=True)
    insert(drawing.modelspace(), "wall", [(-3, -1), (3, 5)], rotation=10)
    contents = {}
    for form in "asc", "bin":
        drawing.saveas(path, fmt=form)
        assert pmm.read_section(path).area == pytest.approx(14.7, abs=0.2)
        contents[form] = path.read_bytes()
    return contents, path


@pytest.mark.parametrize("form", ["asc", "bin"])
@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(random=st.randoms(use_true_random=True), changes=st.integers(0, 4))
def test_damage_gives_a_section_or_a_value_error(samples, form, random, changes):
    contents, path = samples
    data = bytearray(contents[form])
    for _ in range(changes):  # most of the file is tables that nothing reads
        first, last = random.choice([(0, len(data)), *[(data.find(b"BLOCKS"), data.rfind(b"OBJECTS"))] * 3])
        data[random.randrange(first, last)] = random.choice([random.randrange(256), *b"019e-"])
    path.write_bytes(data if changes else data[: random.randrange(len(data))])
    with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore", category=pmm.AccuracyWarning):
        assert pmm.read_section(path).area > 0


def nested(drawing):
    drawing.blocks.new("0").add_circle((0, 0), 1)
    for level in range(1, 13):
        block = drawing.blocks.new(str(level))
        for i in range(10):
            block.add_blockref(str(level - 1), (i, 0))
    drawing.modelspace().add_blockref("12", (0, 0))


def circular(drawing):
    block = drawing.blocks.new("self")
    for layout in block, block, drawing.modelspace():
        layout.add_blockref("self", (1, 0))


def array(drawing):
    drawing.blocks.new("empty")
    drawing.modelspace().add_blockref("empty", (0, 0)).grid((30_000, 30_000), (0, 1))


def long_splines(drawing):
    drawing.blocks.new("spline").add_spline([(i, i % 2) for i in range(1000)])
    drawing.modelspace().add_blockref("spline", (0, 0)).grid((100, 100), (1, 1))


def grid(drawing):
    for i in range(500):
        drawing.modelspace().add_line((i, -1), (i, 500))
        drawing.modelspace().add_line((-1, i), (500, i))


CAPPED = """
import resource, sys
import ezdxf, pmmlib.profiles
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
for path in sys.argv[1:]:
    try:
        print(pmmlib.read_section(path))
    except ValueError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
def test_drawings_past_the_limits_are_refused_under_a_cap_on_memory(tmp_path, monkeypatch):
    too_many = "limit of 100,000 lines"
    causes = {nested: too_many, array: too_many, long_splines: too_many, circular: "themselves", grid: "cross more"}
    paths = [tmp_path / f"{fill.__name__}.dxf" for fill in causes]
    for fill, path in zip(causes, paths, strict=True):
        fill(drawing := ezdxf.new(units=6))
        drawing.saveas(path)
    with (tmp_path / "large.dxf").open("wb") as large:
        large.truncate(51_000_000)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # each thread reserves memory
    command = [sys.executable, "-c", CAPPED, *paths, large.name]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    for line, cause in zip(lines, [*causes.values(), "50 MB"], strict=True):
        assert cause in line

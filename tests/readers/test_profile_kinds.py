"""Tables that are more than a list of x and y: arcs, widths, halves, slices and several sections."""

import math

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmmlib as pmm
from pmmlib._io import find_dialect, read_tables
from pmmlib._io.columns import Choices
from pmmlib.profiles import read_profiles

HOUSE = np.array([(-2.3, 0), (2.3, 0), (2.45, 1.5), (2.1, 3.4), (0.7, 4.45), (-0.7, 4.45), (-2.1, 3.4), (-2.45, 1.5)])
HOUSE_SIZE = 18.71, 4.9, 4.45
ARCH_SIZE = 7.2 * 2.4 + math.pi * 3.6**2 / 2, 7.2, 6
_WALL = pmm.Arch(7.2, 6).wall_points(400).point + 3j
_RNG = np.random.default_rng(0)
SCAN = np.column_stack([_WALL.real, _WALL.imag]) + _RNG.normal(0, 0.002, (400, 2))
LEVELS = _RNG.integers(0, 256, 400)
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=25)


def rows(form, points=HOUSE, **more):
    lines = (form.format(x=x, y=y, i=i + 1, n=LEVELS[i], m=LEVELS[-i], **more) for i, (x, y) in enumerate(points))
    return "\n".join(lines) + "\n"


def assert_size(section, size, scale=1, rel=2e-3):
    left, bottom, right, top = section.bounds
    found = section.area / scale**2, (right - left) / scale, (top - bottom) / scale
    assert found == pytest.approx(size, rel=rel)


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kinds")

    def save(content, name="profile.txt"):
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, table in content.items():
                sheet = book.create_sheet(title)
                for row in table:
                    sheet.append(list(row))
            book.save(folder / "profile.xlsx")
            return folder / "profile.xlsx"
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return folder / name

    return save


@pytest.fixture(scope="module")
def read(save):
    return lambda content, *units, **choices: pmm.read_section(save(content), *units, **choices)


ARCS = {
    "bulge": "x,y,bulge\n-3.6,0,0\n3.6,0,0\n3.6,2.4,1\n-3.6,2.4,0\n",
    "clockwise, closed, blank": "No;X;Y;Bulge\n1;-3,6;0;\n2;-3,6;2,4;-1\n3;3,6;2,4;\n4;3,6;0;\n5;-3,6;0;\n",
    "cells left out": "x y bulge\n-3.6 0\n3.6 0\n3.6 2.4 0.41421356\n0 6 0.41421356\n-3.6 2.4\n",
    "bulge first, with z": "Bulge factor,X,Y,Z\n0,-3.6,0,0\n0,3.6,0,0\n1,3.6,2.4,0\n0,-3.6,2.4,0\n",
    "radius": "x,y,radius\n-3.6,0,0\n3.6,0,0\n3.6,2.4,3.6\n-3.6,2.4,0\n",
    "radius, clockwise": "Offset,Level,R\n-3.6,0,-\n-3.6,2.4,3.6\n3.6,2.4,-\n3.6,0,-\n",
    "signed radius": "x,y,r\n-3.6,0,inf\n-3.6,2.4,-3.6\n0,6,-3.6\n3.6,2.4,inf\n3.6,0,inf\n",
    "radius in its own unit": "x (mm),y (mm),Arc radius (m)\n-3600,0,\n3600,0,\n3600,2400,3.6\n-3600,2400,\n",
    "included angle": "x,y,Included angle (deg)\n-3.6,0,0\n3.6,0,0\n3.6,2.4,180\n-3.6,2.4,0\n",
}


@pytest.mark.parametrize("form", ARCS)
def test_arcs(read, form):
    section = read(ARCS[form])
    assert_size(section, ARCH_SIZE, rel=1e-4)
    assert len(section.pieces) == 4


@pytest.mark.parametrize(("at_start", "message"), [("", "ends in its row"), ("3.6", "both give it")])
def test_a_radius_in_the_row_where_its_arc_ends(read, at_start, message):
    with pytest.warns(pmm.AccuracyWarning, match=message):
        assert_size(read(f"x,y,radius\n-3.6,0,\n3.6,0,\n3.6,2.4,{at_start}\n-3.6,2.4,3.6\n"), ARCH_SIZE)


def test_two_vertices_and_two_arcs_are_a_circle(read):
    assert read("x,y,bulge\n-2,0,1\n2,0,1\n").area == pytest.approx(4 * math.pi)


STEPS = np.array([(4.6, 0), (4.9, 1.5), (4.2, 3.4), (1.4, 4.45)])  # width and height
HOUSES = {
    "height, width": "Height,Width\n" + rows("{y},{x}", STEPS),
    "width, depth": "Top width (m)\tFlow depth (m)\n" + rows("{x}\t{y}", STEPS),
    "from the top down": "Level;Breadth\n" + rows("{y};{x}", STEPS[::-1]),
    "depth below the crown": "Depth below crown,Width\n" + rows("{y},{x}", (STEPS * [1, -1] + [0, 4.45])[::-1]),
    "half width": "h,half-width\n" + rows("{y},{x}", STEPS / [2, 1]),
    "width over two": "Height,Width/2\n" + rows("{y},{x}", STEPS / [2, 1]),
    "a mean below": "P,x,y\n" + rows("P{i},{x},{y}") + "Média,0,2.3\n",
    "left and right": "Height,Left,Right\n" + rows("{y},{x},{x}", STEPS / [2, 1]),
    "signed left": "Left offset,Right offset,Elevation\n" + rows("-{x},{x},{y}", STEPS / [2, 1]),
    "coordinates named width and height": "Width,Height\n" + rows("{x},{y}"),
    "name of several words": "Reduced level  Offset from axis\n" + rows("{y} {x}"),
    "grid and offsets": "Easting,Northing,Level,Offset\n" + rows("41000{i}.5,53000{n}.1,{y},{x}"),
    "a note of two lines": 'x,y,note\n-2.3,0,"drain, 2\n3 covers"\n' + rows("{x},{y},", HOUSE[1:]),
    "headings of two lines": '"Height\r\n(mm)";"Offset\r\n(mm)"\r\n' + rows("{y:.0f};{x:.0f}", HOUSE * 1000),
    "inch marks": "x,y,note\n" + rows('{x},{y},pipe 5"'),
    "thousands points": "x (mm);y (mm)\n" + rows("{x:,.0f};{y:,.0f}", HOUSE * 1000).replace(",", "."),
    "thousands commas": "x (mm)\ty (mm)\n" + rows("{x:,.0f}\t{y:,.0f}", HOUSE * 1000),
    "z and B": "z,B\n" + rows("{y},{x}", STEPS),
    "radius at each height": "Height,Radius\n" + rows("{y},{x}", STEPS / [2, 1]),
    "short PTS": "8\n" + rows("{x} 1.0 {y} -{n} {n} {m} {n}"),
    "blank line within": rows("{x},{y}", HOUSE[:4]) + "\n# roof\n" + rows("{x},{y}", HOUSE[4:]),
    "codes of parts": rows("{x},{y},wall", HOUSE[:4]) + rows("{x},{y},roof", HOUSE[4:]),
    "a constant x beside the offset": "X,Offset,Level\n" + rows("120,{x},{y}"),
    "one chainage": "Chainage,Offset,Level\n" + rows("1+250.0,{x},{y}"),
    "stations that number the points": "Station,x,y\n" + rows("{i},{x},{y}"),
}


@pytest.mark.parametrize("form", HOUSES)
def test_forms_of_one_polygon(read, form):
    section = read(HOUSES[form])
    assert_size(section, HOUSE_SIZE, rel=1e-9)
    assert section.centroid[1] - section.bounds[1] == pytest.approx(pmm.Polygon(HOUSE).centroid[1])


@pytest.mark.parametrize("across", ["Offset", "Station", "Distance", "x", "Dist. from CL", "Abstand", "Pos"])
@pytest.mark.parametrize(
    "up", ["Elevation", "Elev.", "RL", "Height above rail (m)", "Z", "Höhe", "cota", "ReducedLevel", "高程", "ALT_M"]
)
def test_the_height_in_either_column(read, across, up):
    assert_size(read(f"{up},{across}\n" + rows("{y},{x}")), HOUSE_SIZE)
    assert_size(read(f"{across},{up}\n" + rows("{x},{y}")), HOUSE_SIZE)


@pytest.mark.parametrize(
    "content",
    [
        "0,0\n0.5,1\n1,1.3\n1.5,1.4\n2,0.7\n2.1,0\n",
        "0,4\n2.5,4.2\n3.6,2\n",
        "0,0\n0.3,1.43\n1,2\n1.7,1.43\n2,0\n",
        rows("{y},{x}", STEPS),
        rows("{x},{y}", STEPS[::-1] + np.array([0, 100])),
    ],
)
def test_a_table_of_widths_with_no_header(read, content):
    with pytest.warns(pmm.AccuracyWarning) as caught:
        read(content)
    assert "head them height and width" in str(caught[-1].message)


@pytest.mark.parametrize("content", ["0,0\n0.4,2\n3,3.5\n5.6,2\n6,0\n", "0,0\n0,3\n2,4\n5,3.2\n5,0\n"])
def test_a_roof_from_left_to_right_is_not_taken_for_widths(read, content):
    assert read(content).bounds[:2] == pytest.approx((0, 0))


def test_a_long_table_of_widths(read):
    height = np.linspace(0, 3, 151)
    table = np.column_stack([2 * np.sqrt(height * (3 - height)), height])
    assert read("depth,width\n" + rows("{y:.3f},{x:.3f}", table)).area == pytest.approx(math.pi * 1.5**2, rel=3e-3)


HALF = np.vstack([(0, 0), HOUSE[1:5], (0, 4.45)])
HALVES = {
    "right": (rows("{x},{y}", HALF), HOUSE_SIZE),
    "left, from the crown": (rows("{x},{y}", HALF[::-1] * [-1, 1]), HOUSE_SIZE),
    "closed": (rows("{x},{y}", HALF[[*range(6), 0]]), HOUSE_SIZE),
    "no floor": (rows("{x},{y}", HALF[1:]), HOUSE_SIZE),
    "off the origin": (rows("{x},{y}", HALF + np.array([20, 100])), HOUSE_SIZE),
    "box with a comment": ("# right half\n0,0\n3,0\n3,4\n0,4\n", (24, 6, 4)),
    "box from the crown": ("0,4\n3,4\n3,0\n0,0\n", (24, 6, 4)),
    "box on the left": ("0,0\n-3,0\n-3,4\n0,4\n", (24, 6, 4)),
    "box about its middle": ("0,-2\n3,-2\n3,2\n0,2\n", (24, 6, 4)),
    "box with points along it": ("0,0\n1.5,0\n3,0\n3,2\n3,4\n1.5,4\n0,4\n", (24, 6, 4)),
    "box with a walkway": ("0,0\n5,0\n5,0.6\n6,0.6\n6,4\n0,4\n", (46.8, 12, 4)),
    "arcs": ("x,y,radius\n0,0,\n3.6,0,\n3.6,2.4,3.6\n0,6,\n", ARCH_SIZE),
    "scan": (rows("{x:.3f},{y:.3f}", SCAN[SCAN[:, 0] > 0]), ARCH_SIZE),
}


@pytest.mark.parametrize("form", HALVES)
def test_half_sections(read, form):
    content, size = HALVES[form]
    with pytest.warns(pmm.AccuracyWarning) as caught:
        read(content)
    assert "half a section" in str(caught[0].message)
    assert_size(read(content, mirror=True), size)


def test_whole_sections_are_not_taken_for_halves(read):
    assert read("0,0\n5,0\n5,0.6\n6,0.6\n6,4\n0,4\n0,0\n").area == pytest.approx(23.4)
    for box in "0,0\n3,0\n3,4\n0,4\n", "0,4\n3,4\n3,0\n0,0\n0,4\n", "0,0\n0,4\n3,4\n3,0\n":
        assert read(box).area == pytest.approx(12)
    assert_size(read("# symmetric\n" + rows("{x},{y}")), HOUSE_SIZE)
    with pytest.raises(ValueError, match="do not end on an upright centre line"):
        read(rows("{x},{y}"), mirror=True)


def on_grid(points, bearing, chainage=0.0, gradient=0.0):
    """Rows of easting, northing and elevation for a slice square to a tunnel."""
    ahead = chainage - gradient * points[:, 1]
    plan = 410_000 + 5_300_000j + (points[:, 0] + 1j * ahead) * np.exp(1j * bearing)
    return np.column_stack([plan.real, plan.imag, 212 + points[:, 1] * math.sqrt(1 - gradient**2)])


def text(table, form="{0:.4f},{1:.4f},{2:.4f}"):
    return "".join(form.format(*row, i=i + 1, n=LEVELS[i % 400]) + "\n" for i, row in enumerate(table))


SCANS = {
    "x y intensity": rows("{x:.3f} {y:.3f} {n}", SCAN),
    "x y z intensity": rows("{x:.3f} {y:.3f} 12.5 {n}", SCAN),
    "x y reflectance": rows("{x:.3f} {y:.3f} 0.{n}", SCAN),
    "two constants": rows("{i} 7 {x:.3f} 3.0 {y:.3f}", SCAN),
    "colour": rows("7.00{i} {x:.3f} {y:.3f} {n} {m} {n}", SCAN),
    "named colour": "//X,Y,Z,R,G,B,Intensity\n" + rows("{x:.3f},0,{y:.3f},{n},{m},{n},0.{m}", SCAN),
    "PTS": "400\n" + rows("{x:.3f} 840.000 {y:.3f} -{n} {n} {m} {n}", SCAN),
    "normals": rows("{x:.3f} 3 {y:.3f} 0.{n} 0.0 -0.{m}", SCAN),
    "grid": text(on_grid(SCAN, 0.7)),
    "grid, numbered, with intensity": text(on_grid(SCAN, 2.1), "{i} {0:.3f} {1:.3f} {2:.3f} {n}"),
    "grid, named": "Pt,Level,Northing,Easting,Code\n" + text(on_grid(SCAN, -0.4), "{i},{2:.3f},{1:.3f},{0:.3f},W"),
    "grid, by initials": "P,N,E,H\n" + text(on_grid(SCAN, 1.0), "{i},{1:.3f},{0:.3f},{2:.3f}"),
    "grid, nearly north, on a gradient": "X,Y,Z\n" + text(on_grid(SCAN, 0.05, gradient=0.1)),
    "two laps of one wall": rows("{x:.3f} {y:.3f}", SCAN[::2]) + rows("{x:.3f} {y:.3f}", SCAN[1::2]),
    "PLY": "ply\nformat ascii 1.0\nelement vertex 400\nend_header\n" + rows("{x:.3f} {y:.3f} 0", SCAN),
}


@pytest.mark.parametrize("form", SCANS)
def test_forms_of_one_scan(read, form):
    assert_size(read(SCANS[form]), ARCH_SIZE)


@SEEDED
@given(bearing=st.floats(-4, 4), header=st.sampled_from(["", "E,N,Z\n", "x,y,z\n"]))
def test_a_polygon_at_any_bearing(read, bearing, header):
    assert_size(read(header + text(on_grid(HOUSE, bearing))), HOUSE_SIZE)


SCALES = 1, 1.1, 0.9


def each(form, points=HOUSE, above=""):
    blocks = (above.format(k=k, c=10 * k) + rows(form, points * s, k=k, c=10 * k) for k, s in enumerate(SCALES, 1))
    return "".join(blocks)


def beside(form, points=HOUSE):
    blocks = [rows(form, points * scale).splitlines() for scale in SCALES]
    return "".join(",".join(parts) + "\n" for parts in zip(*blocks, strict=True))


SEVERAL = {
    "chainage column": ("Chainage,x,y\n" + each("{c},{x:.3f},{y:.3f}"), [10, 20, 30]),
    "rings and chainages": ("Ring,Chainage,x,y\n" + each("{k},{c},{x:.3f},{y:.3f}"), [10, 20, 30]),
    "surveyor's chainage": ("Station,Offset,Elevation\n" + each("0+0{c},{x:.3f},{y:.3f}"), [10, 20, 30]),
    "chainage given once": ("ch,x,y\n" + each(",{x:.3f},{y:.3f}", above="{c}"), [10, 20, 30]),
    "unnamed chainage": (each("{c} {x:.3f} {y:.3f}"), [10, 20, 30]),
    "names": ("Profile,x,y\n" + each("S{k},{x:.3f},{y:.3f}"), None),
    "unnamed names": (each("S{k},{x:.3f},{y:.3f}"), None),
    "titles": (each("{x:.3f} {y:.3f}", above="Section {k} at chainage {c} m\n"), [10, 20, 30]),
    "titles and headers": (each("{x:.3f},{y:.3f}", above="CH {c}\nx,y\n"), [10, 20, 30]),
    "comments": (each("{x:.3f},{y:.3f}", above="# km 0.0{c}\n"), [10, 20, 30]),
    "blank lines": (each("{x:.3f},{y:.3f}", above="\n"), None),
    "counts": (each("{x:.3f} {y:.3f}", above="8\n"), None),
    "numbered afresh": (each("{i},{x:.3f},{y:.3f}"), None),
    "closed rings": (each("{x:.3f},{y:.3f}", HOUSE[[*range(8), 0]]), None),
    "nothing between": (each("{x:.3f},{y:.3f}"), None),
    "side by side": ("x1,y1,x2,y2,x3,y3\n" + beside("{x:.3f},{y:.3f}"), None),
    "side by side, titled": (
        "CH 10,,,CH 20,,,CH 30,,\n" + "Offset,Level,," * 3 + "\n" + beside("{x},{y},"),
        [10, 20, 30],
    ),
    "side by side, unnamed": (beside("{x:.3f},{y:.3f}"), None),
    "widths side by side": ("h,w1,h,w2,h,w3\n" + beside("{y:.3f},{x:.3f}", STEPS), None),
    "grid": ("".join(text(on_grid(HOUSE * s, 0.6, 10 * k)) for k, s in enumerate(SCALES)), None),
    "scans": (each("{x:.3f} {y:.3f}", SCAN), None),
    "scans with intensity": (each("{x:.3f} {c}.00{n} {y:.3f} {n}", SCAN), [10, 20, 30]),
    "scans round a bend": (
        "".join(text(on_grid(SCAN * s, 0.6 + 0.03 * k, 10 * k)) for k, s in enumerate(SCALES)),
        None,
    ),
}


def chainages_in(path):
    return [profile.chainage for profile in read_profiles(path, Choices(is_series=True))]


@pytest.mark.parametrize(
    ("titles", "chainages"),
    [
        (["CH -0+050", "CH-0+020", "K1+250.5", "Chainage 1,300 m"], [-50, 20, 1250.5, 1300]),
        (["E10+00", "Estaca 12+5", "Station 100 (ft)"], [200, 245, 30.48]),
    ],
)
def test_chainages_in_titles(save, titles, chainages):
    assert chainages_in(save("".join(f"{title}\nx,y\n" + rows("{x},{y}") for title in titles))) == chainages


@pytest.mark.parametrize("title", ["Sta 12+0{k}", "Chainage 1,00{k} m"])
def test_a_doubtful_chainage_matters_only_to_a_series(save, title):
    path = save(each("{x};{y}", above=title + "\nx;y\n"))
    assert_size(pmm.read_section(path, index=0), HOUSE_SIZE)
    with pytest.warns(pmm.AccuracyWarning, match="chainages such as"):
        chainages_in(path)


@pytest.mark.parametrize("form", SEVERAL)
def test_several_sections(save, form):
    content, chainages = SEVERAL[form]
    path = save(content)
    with pytest.raises(ValueError, match=r"several sections.*from 0 to 2"):
        pmm.read_section(path)
    for index, scale in enumerate(SCALES):
        assert_size(pmm.read_section(path, index=index), ARCH_SIZE if "scans" in form else HOUSE_SIZE, scale)
    with pytest.raises(ValueError, match="only 3 sections"):
        pmm.read_section(path, index=3)
    if chainages:
        assert chainages_in(path) == pytest.approx(chainages, abs=0.02)


def test_sections_on_sheets_and_side_by_side_in_a_workbook(save):
    path = save({f"CH {100 * k}": [("x", "y"), *(HOUSE * scale)] for k, scale in enumerate(SCALES)})
    assert chainages_in(path) == [0, 100, 200]
    assert_size(pmm.read_section(path, index=1), HOUSE_SIZE, 1.1)
    box = [(0, 0), (4, 0), (4, 3), (0, 3)]
    path = save(
        {"Both": [("x", "y", None, "x", "y"), *((*p, None, *b) for p, b in zip(HOUSE, box + [()] * 4, strict=True))]}
    )
    assert [pmm.read_section(path, index=i).area for i in (0, 1)] == pytest.approx([18.71, 12])


def test_thousands_points_in_a_workbook(read):
    as_text = [[f"{v:,.0f}".replace(",", ".") if abs(v) > 999 else round(v) for v in row] for row in HOUSE * 1000]
    assert_size(read({"A": [("x (mm)", "y (mm)"), *as_text]}), HOUSE_SIZE)
    with pytest.raises(ValueError, match=r"row 2 has -2.3 and row 6 has 700: thousands"):
        read({"A": [("x (mm)", "y (mm)"), *([float(cell) for cell in row] for row in as_text)]})


@pytest.mark.parametrize("at", [1, 4, 9])
def test_formulas_without_results(read, at):
    table = [("x", "y"), *HOUSE]
    table.insert(at, ("=A2+1", "=B2"))
    with pytest.raises(ValueError, match=f"row {at + 1}: a formula has no stored result"):
        read({"A": table})


def test_formulas_in_other_columns_do_no_harm(read):
    assert_size(read({"A": [("x", "y", "note"), *((x, y, "=A1") for x, y in HOUSE)]}), HOUSE_SIZE)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y,overbreak\n" + rows("{x},{y},0.{n}"), r"column 3 \('overbreak'\) holds numbers that were not used"),
        ("offset,level,depth\n" + rows("{x},{y},{n}"), "holds numbers that were not used"),
        ("Quer,Soll\n" + rows("{x},{y}"), "taken in that order"),
        ("12\n" + rows("{x} {y}"), "number of points as 12, but there are 8"),
        ("offset,depth\n" + rows("{x},{y}"), "measured downwards"),
        ("x (mm);y (mm)\n" + rows("{x:.3f};{y:.3f}", HOUSE + 5), "taken to mark thousands"),
    ],
)
def test_no_number_is_ignored_in_silence(read, content, message):
    with pytest.warns(pmm.AccuracyWarning, match=message):
        assert_size(read(content), HOUSE_SIZE)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("-3.6,0,0\n3.6,0,0\n3.6,2.4,1\n-3.6,2.4,0\n", "column 3 may give arcs"),
        ("-3.6,0,0\n3.6,0,0\n3.6,2.4,3.6\n-3.6,2.4,0\n", "column 3 may give arcs"),
        ("-30,0,0\n30,0,0\n30,20,0.2\n-30,20,0\n", "column 3 may give arcs"),
        ("x,y,radius\n-3.6,0,0\n3.6,0,0\n3.6,2.4,1\n-3.6,2.4,0\n", "line 4: a radius of 1 cannot reach"),
        ("x,offset,y\n" + rows("{x},{n},{y}"), "may each hold the offset: choose one with columns"),
        ("x,z,level\n" + rows("{x},{y},{n}"), "may each hold the height"),
        ("x,y,z,i\n0,0,0,1\n#N/A,0,#N/A,1\n5,0,0,1\n5,4,0,1\n0,4,0,1\n", "line 3: '#N/A'"),
        ("x,y,fillet\n" + rows("{x},{y},0.5"), "arcs in a way that is not read"),
        ("x,roof level,floor level\n" + rows("{x},{y},0"), "two columns as height"),
        (text(np.column_stack([SCAN[:, 0], _RNG.uniform(0, 30, 400), SCAN[:, 1]])), "cut a slice"),
        ("chainage,x,y\n" + rows("{n}.5,{x},{y}", SCAN), "not in sections"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("name", "content", "format_name"),
    [
        ("a.xml", '<?xml version="1.0"?>\n<!-- x -->\n<LandXML>'.encode("utf-16"), "LandXML"),
        ("a.txt", "ISO-10303-21;\nHEADER;\nFILE_SCHEMA(('IFC4'));\n#1=IFCCARTESIANPOINT((0.,0.));", "IFC"),
        ("a.stp", "ISO-10303-21;\nHEADER;", "STEP"),
        ("a.svg", '<svg xmlns="http://www.w3.org/2000/svg">', "SVG"),
        ("a.json", '{"type": "Polygon", "coordinates": [[[0, 0], [1, 0]]]}', "GeoJSON"),
        ("a.dat", b"LASF\x00\x00", "LAS"),
        ("a.e57", b"ASTM-E57\x01\x00", "E57"),
        ("a.ply", b"ply\nformat binary_little_endian 1.0\n\x00\x01", "PLY"),
        ("a.shp", b"\x00\x00\x27\x0a\x00", "shapefile"),
        ("a.pdf", "%PDF-1.7\n1 0 obj\n", "PDF"),
        ("a.dxf", b"AC1032\x00\x00", "DWG"),
        ("a.ods", b"PK\x03\x04mimetypeapplication/vnd.oasis.opendocument.spreadsheet", "OpenDocument"),
        ("a.xls", "<HTML><table>", "HTML"),
    ],
)
def test_other_formats_are_named(save, name, content, format_name):
    with pytest.raises(ValueError, match=rf"it is .*{format_name}.*: .*(export|save)"):
        pmm.read_section(save(content, name))


@pytest.mark.parametrize(
    "choice", [{"index": -1}, {"index": 1.0}, {"mirror": "yes"}, {"inside": (1,)}, {"layer": 3}, {"layer": "wall"}]
)
def test_bad_choices(read, choice):
    with pytest.raises(ValueError, match=next(iter(choice))):
        read(rows("{x},{y}"), **choice)


def test_a_table_of_other_things(save):
    (table,) = read_tables(save("Drive test\nChainage (km);Rx level\n0,10;-61,5 dBm\n0,15;-70 dBm\n"))
    assert (table.roles, table.unit(0), table.notes[0]) == (["section", "height"], "km", (1, ["Drive test"]))
    np.testing.assert_array_equal(table.numbers([0, 1]), [[0.1, 0.15], [-61.5, -70]])


@pytest.mark.parametrize(("encoding", "found"), [("utf-8", "utf-8-sig"), ("utf-16", "utf-16")])
def test_the_dialect_of_a_large_cloud(save, encoding, found):
    content = "Cloud\nX (mm);Y (mm);Z (mm);Intensity\n" + "1,5;22,25;3;40\n" * 30_000
    dialect = find_dialect(save(content.encode(encoding)))
    assert (*dialect[:3], dialect.head.lines[0]) == (found, ";", ",", 3)
    assert dialect.head.roles == ["x", "y", "z", "attribute"]
    assert len(dialect.head.lines) < 30_000

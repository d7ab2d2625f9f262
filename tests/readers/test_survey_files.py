"""The files that surveys come in: clouds as people save them, and series of sections."""

import warnings

import ezdxf
import numpy as np
import openpyxl
import pytest
from survey_trial.clouds import Piece, Tunnel, area, outline, write_las

import pmmlib as pmm
from pmmlib._io.columns import Choices
from pmmlib.routes.survey import clouds

WALL = pmm.Grazing(pmm.Material(6, 0.01))
ARCH = outline("arch", 5, 4.5)
POINTS = Tunnel([Piece(ARCH, 40, rms=0.03)]).scan(6000).round(3)


def lines(form, points=POINTS):
    return "".join(form.format(*point, i=i + 1) + "\n" for i, point in enumerate(points))


PLAIN = "{0:.3f} {1:.3f} {2:.3f}"
TEXTS = {
    "colours": lambda: lines(PLAIN + " -1021 200 180 90").encode(),
    "two scans of PTS": lambda: f"4000\n{lines(PLAIN, POINTS[:4000])}2000\n{lines(PLAIN, POINTS[4000:])}".encode(),
    "CloudCompare": lambda: ("//X,Y,Z,Intensity\n6000\n" + lines("{0:.3f},{1:.3f},{2:.3f},0.5")).encode(),
    "numbered": lambda: lines("{i},{0:.3f},{1:.3f},{2:.3f},WALL").encode(),
    "north first": lambda: ("Point\tNorthing\tEasting\tLevel\n" + lines("P{i}\t{1:.3f}\t{0:.3f}\t{2:.3f}")).encode(),
    "German": lambda: ("Tunnel Süd\nX;Y;Z\n" + lines("{0:.3f};{1:.3f};{2:.3f}").replace(".", ",")).encode("cp1252"),
    "UTF-16": lambda: lines(PLAIN).replace("\n", "\r\n").encode("utf-16"),
    "millimetres": lambda: ("x (mm),y (mm),z (mm)\n" + lines("{0:.0f},{1:.0f},{2:.0f}", 1000 * POINTS)).encode(),
    "thousands": lambda: lines('"{0:,.3f}","{1:,.3f}","{2:,.3f}"').encode(),
    "no returns": lambda: (lines(PLAIN) + "nan nan nan\nEnd of file\n").encode(),
}


@pytest.mark.parametrize("kind", TEXTS)
def test_text_as_people_save_it(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(clouds, "_TEXT_CHUNK", 2500)
    (tmp_path / "cloud.txt").write_bytes(TEXTS[kind]())
    read = np.concatenate(list(clouds.text_points(tmp_path / "cloud.txt", Choices(), lambda done: None)))
    np.testing.assert_allclose(read, POINTS, rtol=0, atol=1e-6)


def test_a_broken_line_far_down_is_named(tmp_path):
    (tmp_path / "cloud.xyz").write_text(lines(PLAIN) * 2 + "512345.1 74567x9.2 310.0\n" + lines(PLAIN))
    with pytest.raises(ValueError, match=r"cloud\.xyz: line 12001: '74567x9\.2'"):
        pmm.read_survey(tmp_path / "cloud.xyz", WALL)


def test_too_many_points_are_refused_before_they_are_read(tmp_path, monkeypatch):
    monkeypatch.setattr(clouds, "MAX_POINTS", 5000)
    write_las(tmp_path / "cloud.las", POINTS)
    with pytest.raises(ValueError, match="limit of 5,000"):
        pmm.read_survey(tmp_path / "cloud.las", WALL)


def check(route):
    (stretch,) = route.stretches
    assert (route.length, stretch.guide.section.area) == pytest.approx((40, area(ARCH)), rel=0.02)


def test_laz_in_feet_and_a_folder_of_tiles(tmp_path):
    wkt = 'PROJCS["grid",GEOGCS["datum",UNIT["degree",0.01745329]],UNIT["foot",0.3048]]'
    write_las(tmp_path / "feet.laz", POINTS / 0.3048, wkt)
    check(pmm.read_survey(tmp_path / "feet.laz", WALL))
    (tmp_path / "tiles").mkdir()
    is_west = POINTS[:, 0] < POINTS[:, 0].mean()
    write_las(tmp_path / "tiles/west.las", POINTS[is_west])
    np.savetxt(tmp_path / "tiles/east.xyz", POINTS[~is_west], "%.3f")
    check(pmm.read_survey(tmp_path / "tiles", WALL))


@pytest.mark.parametrize("name", ["cut.las", "cut.laz"])
@pytest.mark.parametrize("size", [100, 5000])
def test_a_las_file_that_is_cut_short(tmp_path, name, size):
    write_las(tmp_path / name, POINTS)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:size])
    with pytest.raises(ValueError, match="cut short"):
        pmm.read_survey(tmp_path / name, WALL)


@pytest.mark.parametrize("body", [b"1 2 3\n" * 9, POINTS.tobytes()], ids=["text", "binary"])
@pytest.mark.parametrize(
    ("kind", "head"),
    [
        ("PLY", b"ply\r\nformat ascii 1.0\nend_header\n"),
        ("PCD", b"# .PCD v0.7\n"),
        ("PCD", b"VERSION .7\nFIELDS x y z\n"),
    ],
)
def test_the_formats_of_hand_held_scanners_are_named(tmp_path, kind, head, body):
    (tmp_path / f"scan.{kind}").write_bytes(head + body)
    for path in tmp_path / f"scan.{kind}", tmp_path:
        with pytest.raises(ValueError, match=f"a {kind} point cloud.*export it as LAS, LAZ, XYZ.*CloudCompare"):
            pmm.read_survey(path, WALL)


def test_wrong_arguments_and_formats(tmp_path):
    (tmp_path / "scan.e57").write_bytes(b"ASTM-E57" + bytes(100))
    with pytest.raises(ValueError, match="an E57 point cloud: export it as LAS"):
        pmm.read_survey(tmp_path / "scan.e57", WALL)
    with pytest.raises(ValueError, match="wall must be a wall model"):
        pmm.read_survey(tmp_path / "scan.e57", "rock")
    with pytest.raises(ValueError, match="units must be"):
        pmm.read_survey(tmp_path / "scan.e57", WALL, "yards")
    with pytest.raises(FileNotFoundError):
        pmm.read_survey(tmp_path / "none.xyz", WALL)


def box(width, height, level=0.0):
    return [(-width / 2, level), (width / 2, level), (width / 2, level + height), (-width / 2, level + height)]


@pytest.mark.parametrize("gradient", [None, 0.03])
def test_a_workbook_of_drawn_sections(tmp_path, gradient):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for at, width in (40, 6), (0, 4), (20, 4), (60, 6), (80, 6):
        sheet = book.create_sheet(f"CH 1+{200 + at}")
        for row in [("offset (m)", "level (m)"), *box(width, 3, 0 if gradient is None else 300 + gradient * at)]:
            sheet.append(row)
    book.save(tmp_path / "sections.xlsx")
    route = pmm.read_survey(tmp_path / "sections.xlsx", WALL)
    assert (route.start, [stretch.length for stretch in route.stretches]) == (1200, [30, 50])
    for stretch, width in zip(route.stretches, (4, 6), strict=True):
        assert stretch.guide.section.bounds == pytest.approx((-width / 2, 0, width / 2, 3), abs=0.01)
        assert stretch.roughness is None


def scanned_sections(spacing):
    chainage, z = Tunnel([Piece(ARCH, 60, rms=0.08)]).unrolled(100_000, np.random.default_rng(1), "mobile")
    return {at: z[chainage == at] for at in np.arange(spacing, 60, spacing)}


def test_a_table_of_scanned_sections(tmp_path):
    rows = [(at, z.real, z.imag) for at, points in scanned_sections(0.5).items() for z in points[:200]]
    np.savetxt(tmp_path / "all.csv", rows, "%.3f", ",", header="chainage,offset,height", comments="")
    (stretch,) = pmm.read_survey(tmp_path / "all.csv", WALL).stretches
    assert (stretch.length, stretch.guide.section.area) == pytest.approx((59, area(ARCH)), rel=0.02)
    assert (stretch.roughness.rms, stretch.roughness.along) == pytest.approx((0.08, 1), rel=0.25)


def test_a_folder_of_sections_too_far_apart_to_show_the_correlation(tmp_path):
    for at, z in scanned_sections(5).items():
        np.savetxt(tmp_path / f"ch_{at:g}.csv", np.column_stack([z.real, z.imag]), "%.3f", ",")
    with pytest.warns(pmm.AccuracyWarning, match="do not show how far the roughness runs"):
        (stretch,) = pmm.read_survey(tmp_path, WALL).stretches
    assert (stretch.length, stretch.roughness.rms) == (50, pytest.approx(0.08, rel=0.25))

    np.savetxt(tmp_path / "portal.csv", box(4, 3), "%.3f", ",")
    with pytest.raises(ValueError, match=r"portal\.csv: it has no chainage"):
        pmm.read_survey(tmp_path, WALL)


def test_slices_in_grid_coordinates_that_are_too_far_apart_for_a_cloud(tmp_path):
    tunnel = Tunnel([Piece(ARCH, 200, 200)])
    for at in range(0, 201, 25):
        np.savetxt(tmp_path / f"section_{at}m.xyz", tunnel.placed(np.full(len(ARCH), float(at)), ARCH), "%.3f")
    with pytest.warns(pmm.AccuracyWarning, match="any bend is lost"):
        (stretch,) = pmm.read_survey(tmp_path, WALL).stretches
    assert (stretch.length, stretch.guide.section.area) == pytest.approx((200, area(ARCH)), rel=0.01)


def test_a_cloud_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["east", "north", "height"], *POINTS.tolist()]:
        book.active.append(row)
    book.save(tmp_path / "cloud.xlsx")
    (tmp_path / "cloud.txt").write_text(lines(PLAIN))
    with warnings.catch_warnings(action="ignore", category=pmm.AccuracyWarning):
        from_workbook, from_text = (pmm.read_survey(tmp_path / name, WALL) for name in ("cloud.xlsx", "cloud.txt"))
    assert from_workbook.summary == from_text.summary


def test_a_folder_of_drawings_named_by_their_chainages(tmp_path):
    for chainage in 100, 120, 140:
        drawing = ezdxf.new()
        drawing.modelspace().add_circle((0, 0), 2)
        drawing.saveas(tmp_path / f"CH {chainage}.dxf")
    survey = pmm.read_survey(tmp_path, WALL)
    assert (survey.start, survey.length) == (100, 40)
    assert [stretch.guide.section.area for stretch in survey.stretches] == pytest.approx([4 * np.pi])
    assert "no bends" in survey.summary

"""What holds for every reader of tables: the choice of columns, damage, and limits."""

import contextlib
import io
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pmmlib as pmm
from pmmlib._io.columns import Choices
from pmmlib.routes.survey.clouds import text_points

pytestmark = pytest.mark.filterwarnings("ignore::pmmlib.AccuracyWarning")
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=120)

HOUSE = np.array([(-2.3, 0), (2.3, 0), (2.45, 1.5), (2.1, 3.4), (0.7, 4.45), (-0.7, 4.45), (-2.1, 3.4), (-2.45, 1.5)])
ALONG = np.array([20, 45, 90, 130, 200, 260, 310, 400.0])
LEVELS = np.array([-41, -48, -55, -53, -62, -66, -71, -75.0])


def section(path):
    return np.sort(pmm.read_section(path).vertices @ [1, 1j])


def drive_test(path):
    test = pmm.read_drive_test(path)
    return test.chainage + 1j * test.level_db


def cloud(path):
    return np.concatenate(list(text_points(path, Choices(), lambda done: None)))


# For each reader: its result, the usual headings and the values of its lengths, and the same for any other column.
READERS = {
    section: (
        np.sort(HOUSE @ [1, 1j]),
        [(["x", "Offset", "Abstand"], HOUSE[:, 0]), (["y", "z", "Height", "Level", "Höhe"], HOUSE[:, 1])],
        [],
    ),
    drive_test: (
        ALONG + 1j * LEVELS,
        [(["Chainage", "distance", "Station", "CH", "Position", "x", "Distância"], ALONG)],
        [(["RSSI", "Level", "Signal (dBm)", "rx_power", "Pegel", "Antenna 1 [dBm]"], LEVELS)],
    ),
    cloud: (
        np.column_stack([HOUSE[:, 0], ALONG, HOUSE[:, 1]]),
        [(["X", "Easting", "Y (East)"], HOUSE[:, 0]), (["Y", "Northing", "Norte"], ALONG), (["Z"], HOUSE[:, 1])],
        [],
    ),
}
UNITS = {"": 1, " (m)": 1, "_mm": 1e-3, " [ft]": 0.3048, " in cm": 0.01, " (km)": 1e3}
UNRELATED = {
    **{name: np.arange(1, 9) for name in ("No", "packet", "Zähler", "ID", "Station", "Ring", "")},
    **{name: np.arange(40, 80, 5) for name in ("Speed (km/h)", "Time (s)", "Battery level (%)", "Temperatur", "foo")},
    **{name: np.resize([1, 6, 11], 8) for name in ("CH", "Channel", "TM", "packet loss", "Satellites")},
    **{name: -90.5 - np.arange(8) for name in ("Noise (dBm)", "Longitude", "RSRQ (dB)", "Bruit")},
    **{name: np.full(8, 240) for name in ("Level", "Tx power (dBm)", "Frequency (MHz)", "UTC offset")},
    **{name: np.sqrt(np.arange(2, 10)) for name in ("Accuracy (m)", "log distance", "Water level (m)", "Intensity")},
    "Date": ["4 Mar 2026 10:00"] * 8,
    "Note": ["wet", "", "niche 2", "", "", "dry", "", ""],
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("columns") / "table.csv"


def as_text(columns, delimiter=","):
    rows = zip(*([heading, *values] for heading, values in columns), strict=True)
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def as_workbook(rows, prepare=lambda sheet: None):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(list(row))
    prepare(book.active)
    book.save(data)
    return data.getvalue()


def clean_columns(reader):
    _, lengths, others = READERS[reader]
    return [(names[0], values) for names, values in lengths + others]


@pytest.mark.parametrize("reader", READERS)
def test_other_columns_orders_and_units_never_give_another_number(path, reader):
    expected, lengths, others = READERS[reader]
    outcomes = []

    @SEEDED
    @given(st.data(), st.sampled_from(list(UNITS)), st.lists(st.sampled_from(list(UNRELATED)), max_size=3, unique=True))
    def trial(data, unit, unrelated):
        columns = [(data.draw(st.sampled_from(names)) + unit, values / UNITS[unit]) for names, values in lengths]
        columns += [(data.draw(st.sampled_from(names)), values) for names, values in others]
        columns += [(name, UNRELATED[name]) for name in unrelated]
        path.write_text(as_text(data.draw(st.permutations(columns)), data.draw(st.sampled_from(",;\t"))), "utf-8")
        try:
            result = reader(path)
        except ValueError:
            outcomes.append(False)
        else:
            outcomes.append(True)
            np.testing.assert_allclose(result, expected, atol=1e-9)

    trial()
    assert np.mean(outcomes) > 0.6  # so a reader that refuses everything does not pass


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("form", ["text", "UTF-16", "workbook", "sheet"])
@settings(SEEDED, max_examples=30)
@given(st.lists(st.tuples(st.floats(0, 1), st.binary(max_size=2)), max_size=4), st.floats(0, 3))
def test_any_damage_gives_a_result_or_a_value_error(path, reader, form, edits, end):
    def damaged(data):
        for at, new in edits:
            data = data[: int(at * len(data))] + new + data[int(at * len(data)) + 1 :]
        return data[: int(end * len(data))]

    columns = clean_columns(reader)
    book = as_workbook(zip(*([name, *values] for name, values in columns), strict=True))
    if form == "sheet":  # inside an archive that is whole
        path.write_bytes(with_sheet(book, damaged))
    else:
        text = as_text(columns).encode("utf-16" if form == "UTF-16" else "utf-8")
        path.write_bytes(damaged(book if form == "workbook" else text))
    with contextlib.suppress(ValueError):
        assert np.isfinite(reader(path)).all()


def with_sheet(book, change):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as source, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, change(source.read(name)) if "sheet1" in name else source.read(name))
    return changed.getvalue()


CAPPED = """
import resource, sys, pmmlib as pmm
readers = pmm.read_section, pmm.read_drive_test
resource.setrlimit(resource.RLIMIT_DATA, (1_000_000_000, resource.getrlimit(resource.RLIMIT_DATA)[1]))
for path in sys.argv[1:]:
    for reader in readers:
        try:
            reader(path)
        except ValueError as error:
            print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it caps the memory as Linux does")
def test_input_past_the_limits_is_refused_under_a_cap_on_memory(tmp_path):
    small = as_workbook([("x", "y"), *HOUSE])
    files = {
        "rows.csv": b"1,2\n" * 15_000_000,
        "blank.csv": b"\n" * 20_000_000,
        "one_wide_row.csv": b"1,2\n" * 50 + b"1," * 4000 + b"\n" + b"1,2\n" * 500_000,
        "far_cell.xlsx": with_sheet(small, lambda xml: xml.replace(b'"B9"', b'"XFD9"').replace(b'"9"', b'"999999"')),
        "unpacks.xlsx": with_sheet(small, lambda xml: xml + b" " * 200_000_000),
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    done = subprocess.run([sys.executable, "-c", CAPPED, *files], cwd=tmp_path, capture_output=True, text=True)
    assert ["limit of" in line for line in done.stdout.splitlines()] == [True] * 2 * len(files), done.stderr


def test_a_section_says_which_columns_it_took_and_takes_those_asked_for(path):
    x, y = 1000 * HOUSE.T
    columns = [("Ist", 0.9 * y), ("Soll", y), ("Rest", 0.1 * y), ("Quer", x)]
    path.write_text("Units: mm\n" + as_text(columns))
    with pytest.raises(ValueError, match=r"column 2 \('Soll'\).*name them with columns"):
        pmm.read_section(path)
    for asked in ("quer", "soll"), (4, 2):
        read = pmm.read_section(path, columns=asked)
        assert read.area == pytest.approx(18.71)
        assert read.columns == {"x": "column 4 ('Quer'), in millimetres", "y": "column 2 ('Soll'), in millimetres"}
    with pytest.raises(ValueError, match="one column twice"):
        pmm.read_section(path, columns=(4, "Quer"))


@pytest.mark.parametrize("header", ["X (North),Y (East),Z", "x_north,y_east,h", "X [N],Y [E],Z", "Norte,Este,Cota"])
def test_a_grid_whose_x_is_north(path, header):
    path.write_text(header + "\n1,2,3\n4,5,6.5\n")
    np.testing.assert_array_equal(cloud(path), [(2, 1, 3), (5, 4, 6.5)])


@pytest.mark.parametrize("error", ["#N/A", "#NV", "Err:502", "#WERT!", "#¡VALOR!", "#DIV/0!"])
def test_a_last_corner_of_errors_is_refused(path, error):
    path.write_bytes(as_workbook([("x", "y"), *HOUSE, (error, error)]))
    with pytest.raises(ValueError, match=f"cell A10: '{error}'"):
        pmm.read_section(path)
    path.write_text(as_text(clean_columns(section), ";") + f"{error};{error}\n", "utf-8")
    with pytest.raises(ValueError, match=f"line 10: '{error}'"):
        pmm.read_section(path)


def test_hidden_rows_are_warned_of(path):
    path.write_bytes(as_workbook([("x", "y"), *HOUSE], lambda sheet: setattr(sheet.row_dimensions[4], "hidden", True)))
    with pytest.warns(pmm.AccuracyWarning, match="hidden rows, such as row 4"):
        assert pmm.read_section(path).area == pytest.approx(18.71)


@pytest.mark.parametrize(
    ("shown", "metres"),
    [('0.00" ft"', 0.3048), (r"#,##0\ \m\m;\-#,##0\ \m\m", 1e-3), (r"0.0\"", 0.0254), ('0.000,"km"', 1), ("0.00", 1)],
)
def test_a_unit_in_the_format_of_the_cells(path, shown, metres):
    def prepare(sheet):
        for cell in sheet["A"] + sheet["B"]:
            cell.number_format = shown

    path.write_bytes(as_workbook([("x", "y"), *HOUSE / metres], prepare))
    assert pmm.read_section(path).area == pytest.approx(18.71)


@pytest.mark.parametrize("above", [(100, None, 120, None, 140), (100, 100, 120, 120, 140, 140), ("CH 100", 0, "0+120")])
def test_sections_side_by_side_under_a_row_of_chainages(path, above):
    path.write_bytes(as_workbook([["Tunnel A"], above, "XYXYXY", *np.hstack([HOUSE, 2 * HOUSE, 3 * HOUSE])]))
    assert pmm.read_section(path, index=1).area == pytest.approx(4 * 18.71)


def test_a_series_whose_chainages_may_be_kilometres(tmp_path):
    for name in "611.200", "611.250", "611.300":
        (tmp_path / f"{name}.csv").write_text(as_text(clean_columns(section)))
    with pytest.raises(ValueError, match=r"span only 0\.1 m: give chainage_units"):
        pmm.read_survey(tmp_path, pmm.PerfectConductor())
    survey = pmm.read_survey(tmp_path, pmm.PerfectConductor(), chainage_units="km")
    assert (survey.start, survey.length) == pytest.approx((611_200, 100))
    assert survey.columns["y"] == "column 2 ('y'), in metres"
